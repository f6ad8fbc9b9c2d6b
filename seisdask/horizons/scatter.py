"""Picks that are on no grid: how they are spread, and the surface of triangles between them."""

from typing import Any

import numpy as np

from seisdask.horizons.geometry import Array

# A triangle this many times the usual size spans a fault gap or a bay in the outline.
_GAP = 2.0
_PATCH = 3000
# Qhull needs about a kilobyte for each point, so a large horizon is taken in strips.
_STRIP = 100_000


def patch_of(points: Array) -> Array:
    """Distinct picks around one in the middle, the nearest first."""
    spread = points[:: len(points) // _PATCH + 1]
    centre = spread[np.abs(spread - np.median(spread, axis=0)).sum(axis=1).argmin()]
    away = np.hypot(points[:, 0] - centre[0], points[:, 1] - centre[1])
    nearest = np.argpartition(away, _PATCH)[:_PATCH] if len(points) > _PATCH else slice(None)
    patch = np.unique(points[nearest], axis=0)
    return np.asarray(patch[np.argsort(np.hypot(*(patch - centre).T), kind="stable")])


def lies_along_lines(patch: Array) -> bool:
    """Whether many picks are in a row with their nearest four, as on picked lines or contours."""
    from scipy.spatial import KDTree

    if len(patch) < 8:
        return False
    groups = patch[KDTree(patch).query(patch, 5)[1]]
    length, width = np.linalg.svd(groups - groups.mean(axis=1, keepdims=True), compute_uv=False).T
    return bool(np.mean(width < 0.15 * length) > 0.3)


def _mesh(points: Array) -> tuple[Any, Array] | None:
    """The triangles, and the size of each."""
    from scipy.spatial import Delaunay, QhullError

    try:
        mesh = Delaunay(points) if len(points) > 2 else None
    except QhullError:  # all in one row
        return None
    if mesh is None:
        return None
    corners = points[mesh.simplices]
    return mesh, np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=(1, 2))


def triangulated(points: Array, z: Array, traces: Array, max_gap: float | None) -> Array:
    """The values at `traces`, in triangles of up to `max_gap`, or twice the usual size."""
    out, centre = np.full(len(traces), np.nan), np.rint(points[0])
    if max_gap is None:
        sample = _mesh(patch_of(points) - centre)
        max_gap = _GAP * float(np.median(sample[1])) if sample else 0
    order, trace_order = np.argsort(points[:, 0]), np.argsort(traces[:, 0], kind="stable")
    heights, trace_heights = points[order, 0], traces[trace_order, 0]
    # Strips far wider than their margins, so that no pick is triangulated many times.
    edges = [-np.inf]
    for height in heights[_STRIP::_STRIP]:
        edges += [height] * bool(height > max(edges[-1], heights[0]) + 4 * max_gap)
    for low, high in zip(edges, [*edges[1:], np.inf], strict=True):
        wanted = trace_order[slice(*np.searchsorted(trace_heights, (low, high)))]
        near = order[slice(*np.searchsorted(heights, (low - 2 * max_gap, high + 2 * max_gap)))]
        if wanted.size and (found := _mesh(points[near] - centre)):
            wanted = np.sort(wanted)  # the search walks on from one trace to the next
            good = found[1] <= max_gap + 1e-6
            out[wanted] = _inside(found[0], good, z[near], traces[wanted] - centre)
    return out


def _inside(mesh: Any, good: Array, z: Array, traces: Array) -> Array:
    triangles = np.full(len(traces), -1)
    # A trace on the side of a good triangle counts as inside it.
    for nudge in ((1, 0.3), (-1, -0.3), (0.3, -1), (-0.3, 1)):
        rest = np.flatnonzero(triangles < 0)
        found = mesh.find_simplex(traces[rest] + 1e-6 * np.array(nudge))
        triangles[rest] = np.where(good[found], found, -1)
    transform = mesh.transform[triangles]
    shares = np.einsum("ijk,ik->ij", transform[:, :2], traces - transform[:, 2])
    corners = z[mesh.simplices[triangles]]
    values = corners[:, 2] + (shares * (corners[:, :2] - corners[:, 2:])).sum(axis=1)
    return np.where(triangles >= 0, values, np.nan)
