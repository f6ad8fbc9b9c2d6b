"""Picks at any positions, put on the traces of a survey."""

from collections.abc import Callable

import numpy as np

from seisdask.horizons.geometry import Array, Outline

# In traces: coordinates rounded to a metre still lie this near their bin's centre.
_ON_TRACE = 0.2
# In ms or depth units: picks closer than this are one pick written twice.
_SAME_PICK = 0.05
# A triangle this many times the usual size spans a fault gap or a bay in the outline.
_GAP = 2.0


def gridded(
    lines: Array,
    times: Array,
    outline: Outline,
    max_gap: float | None,
    world: bool,
    clash: Callable[[int, int], Exception],
) -> Array:
    """Picks on traces stay as they are; a grid of its own is interpolated by triangles."""
    points = (lines - [labels[0] for labels in outline.labels]) / outline.steps
    offsets = np.abs(points - np.rint(points)).max(axis=1)
    tolerance = _ON_TRACE if world else 1e-3
    # Line numbers between the survey's own belong to lines that it does not have.
    on_traces = np.mean(offsets < tolerance) > 0.95 or not (world or (lines % 1).any())
    _refuse_clashes(np.rint(points) if on_traces and world else points, times, clash)
    surface = np.full([labels.size for labels in outline.labels], np.nan)
    if max_gap or not on_traces:
        surface = _triangulated(
            np.rint(points) if on_traces and world else points, times, outline, max_gap
        )
    rows, columns = outline.positions(lines).T
    exact = (rows >= 0) & ((offsets < tolerance) if on_traces else np.isnan(surface).all())
    surface[rows[exact], columns[exact]] = times[exact]
    return surface


def _refuse_clashes(points: Array, times: Array, clash: Callable[[int, int], Exception]) -> None:
    order = np.lexsort(points.T)
    repeated = (np.diff(points[order], axis=0) == 0).all(axis=1)
    for first in np.flatnonzero(repeated & (np.abs(np.diff(times[order])) > _SAME_PICK)):
        raise clash(order[first], order[first + 1])


def _triangulated(points: Array, times: Array, outline: Outline, max_gap: float | None) -> Array:
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay, QhullError

    axes = [(n - n[0]) / step for n, step in zip(outline.labels, outline.steps, strict=True)]
    traces = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    try:
        mesh = Delaunay(points)
    except QhullError:  # too few picks, or all in one row
        return np.full(traces.shape[:2], np.nan)
    corners = points[mesh.simplices]
    sizes = np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=(1, 2))
    limit = _GAP * np.median(sizes) if max_gap is None else max_gap + 1e-6
    surface = LinearNDInterpolator(mesh, times)(traces)
    kept = np.zeros(surface.shape, bool)
    # A trace on the side of a good triangle counts as inside it.
    for nudge in ((1, 0.3), (-1, -0.3), (0.3, -1), (-0.3, 1)):
        triangle = mesh.find_simplex(traces + 1e-6 * np.array(nudge))
        kept |= (triangle >= 0) & (sizes[triangle] <= limit)
    return np.where(kept, surface, np.nan)
