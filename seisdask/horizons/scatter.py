"""Picks that are on no grid: how they are spread, and the surface of triangles between them."""

from typing import Any

import numpy as np

from seisdask.horizons.geometry import Array

# A triangle this many times the usual size spans a fault gap or a bay in the outline.
_GAP = 2.0
_PATCH = 3000
_LONGEST_WALK = 1000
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
        mesh = Delaunay(points)
    except (QhullError, ValueError):  # too few, or all in one row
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
            good = found[1] <= max_gap + 1e-6
            out[wanted] = _inside(found[0], good, z[near], traces[wanted] - centre)
    return out


def _inside(mesh: Any, good: Array, z: Array, traces: Array) -> Array:
    from scipy.spatial import KDTree

    vertices, first = np.unique(mesh.simplices, return_index=True)
    starts = first[KDTree(mesh.points[vertices]).query(traces)[1]] // 3
    values, rest = np.full(len(traces), np.nan), np.arange(len(traces))
    # A trace on the side of a good triangle counts as inside it.
    for nudge in ((1, 0.3), (-1, -0.3), (0.3, -1), (-0.3, 1)):
        found = _walked(mesh, starts[rest], traces[rest] + 1e-6 * np.array(nudge))
        is_good = (found >= 0) & good[found]
        done, found, rest = rest[is_good], found[is_good], rest[~is_good]
        areas = _areas(mesh, found, traces[done])
        values[done] = (areas * z[mesh.simplices[found]]).sum(axis=1) / areas.sum(axis=1)
    return values


def _areas(mesh: Any, triangles: Array, places: Array) -> Array:
    """Twice the area between each place and the side facing each corner; negative beyond it."""
    x, y = np.moveaxis(mesh.points[mesh.simplices[triangles]] - places[:, None], 2, 0)
    return np.asarray(x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]])


def _walked(mesh: Any, starts: Array, places: Array) -> Array:
    """The triangle that holds each place, or -1.

    SciPy's own search first factors a matrix for every triangle, which takes far longer.
    """
    triangles, walking = starts.copy(), np.arange(len(places))
    for _ in range(_LONGEST_WALK):
        if not walking.size:
            break
        areas = _areas(mesh, triangles[walking], places[walking])
        beyond = areas.min(axis=1) < 0
        walking = walking[beyond]
        triangles[walking] = mesh.neighbors[triangles[walking], areas[beyond].argmin(axis=1)]
        walking = walking[triangles[walking] >= 0]
    triangles[walking] = -1
    return triangles
