"""Picks at any positions, put on the traces of a survey."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seisdask.horizons.geometry import Array, Outline
from seisdask.horizons.lattice import Lattice, fitted_nodes
from seisdask.horizons.options import Account
from seisdask.horizons.scatter import lies_along_lines, patch_of, triangulated
from seisdask.horizons.targets import Target, Track

# In traces: coordinates rounded to a metre still lie this near their bin's centre.
_ON_TRACE = 0.2
# In ms or depth units: picks closer than this are one pick written twice.
_SAME_PICK = 0.05
# No grid has cells this many times as long as they are wide.
_OBLONG = 4.5
_TO_FILL = "To fill the traces between, give max_gap= (--max-gap) in traces."
_TO_KEEP = "To keep only the picks, give max_gap=0 (--max-gap 0)."


@dataclass
class Picks:
    points: Array
    # "world", "lines" or "cdp".
    kind: str
    z: Array
    max_gap: float | None
    account: Account
    # The error for two rows that are picks of one place.
    clash: Callable[[int, int], Exception]
    # Set by `lattice`, if the picks fill only some rows and columns of a grid.
    is_mesh: bool = False

    def say(self, text: str) -> None:
        self.account.facts["placing"] = text

    def spread(self, shape: tuple[int, ...], cells: Array, rows: Array | None = None) -> Array:
        """An array with the picks, or those of `rows`, in these cells of its flat view."""
        z, surface = self.z if rows is None else self.z[rows], np.full(shape, np.nan)
        flat = surface.reshape(-1)
        flat[cells] = z
        for first in np.flatnonzero(np.abs(flat[cells] - z) > _SAME_PICK)[:1]:
            pair = np.array([first, np.flatnonzero(cells == cells[first])[-1]])
            raise self.clash(*(pair if rows is None else np.flatnonzero(rows)[pair]))
        return surface

    def refuse_clashes(self) -> None:
        order = np.lexsort(self.points.T)
        repeated = (np.diff(self.points[order], axis=0) == 0).all(axis=1)
        for first in np.flatnonzero(repeated & (np.abs(np.diff(self.z[order])) > _SAME_PICK)):
            raise self.clash(order[first], order[first + 1])

    def lattice(self, patch: Array) -> Lattice | None:
        """The grid that the picks are the nodes of, if there is one."""
        if len(patch) < 4 or not (nodes := fitted_nodes(self.points, patch)):
            return None
        origin, steps, indices = nodes
        shape = tuple(indices.max(axis=0) + 1)
        values = self.spread(shape, indices[:, 0] * shape[1] + indices[:, 1])
        known = ~np.isnan(values)
        whole_cells = known[1:, 1:] & known[:-1, 1:] & known[1:, :-1] & known[:-1, :-1]
        if 4 * whole_cells.sum() >= known.sum():
            return Lattice(origin, steps, values)
        links = (known[1:] & known[:-1]).sum() + (known[:, 1:] & known[:, :-1]).sum()
        self.is_mesh = bool(links > 0.8 * known.sum())
        return None


def gridded(picks: Picks, target: Target) -> Array:
    """Picks on traces stay as they are, and so do lines of picks; a grid is interpolated."""
    return _on_line(picks, target) if isinstance(target, Track) else _on_map(picks, target)


def resampled(lattice: Lattice, target: Target, max_gap: float | None, account: Account) -> Array:
    account.facts["placing"] = "interpolated between the nodes of the grid"
    if isinstance(target, Track):
        return _bridged(lattice.at(target.traces["world"]), max_gap or 0)
    assert target.place
    shape = [labels.size for labels in target.labels]
    surface = lattice.at(target.place.to_world(_every_trace(target))).reshape(shape)
    if max_gap:
        points, z = lattice.nodes()
        holes = np.isnan(surface)
        traces = _every_trace(target)[holes.ravel()] / target.steps
        surface[holes] = triangulated(
            target.place.to_lines(points) / target.steps, z, traces, max_gap
        )
    return surface


def _every_trace(outline: Outline) -> Array:
    rows, columns = (labels.astype(np.float64) for labels in outline.labels)
    return np.stack(np.broadcast_arrays(rows[:, None], columns), axis=-1).reshape(-1, 2)


def _on_map(picks: Picks, outline: Outline) -> Array:
    is_world = picks.kind == "world"
    lines = outline.lines_at(picks.points, picks.account.source) if is_world else picks.points
    first, shape = [n[0] for n in outline.labels], tuple(n.size for n in outline.labels)
    offsets = np.zeros(len(lines))
    for axis, step in enumerate(outline.steps):
        traces = (lines[:, axis] - first[axis]) / step
        np.maximum(offsets, np.abs(traces - np.rint(traces)), out=offsets)
    # Line numbers between the survey's own belong to lines that it does not have.
    is_numbered = not is_world and bool((lines == np.rint(lines)).all())
    exact = offsets < (1e-3 if is_numbered else _ON_TRACE)
    cells = outline.positions(lines) @ [shape[1], 1]
    on_traces = is_numbered or exact.mean() > 0.95
    if on_traces and picks.max_gap is None and not is_numbered and _has_no_lines(picks, outline):
        on_traces = False
    surface = np.full(shape, np.nan)
    if on_traces:
        picks.say("each pick on its own trace")
        surface = picks.spread(shape, cells[exact & (cells >= 0)], exact & (cells >= 0))
        if is_numbered and picks.max_gap is None:
            _mention_strides(picks, surface)
    elif picks.max_gap is None:
        patch = patch_of(picks.points)
        lattice = picks.lattice(patch)
        if not (picks.is_mesh or _is_lines(lattice, patch, outline, is_world)):
            return _interpolated(picks, lattice, lines, outline, bool(exact.mean() > 0.95))
        picks.say("each pick on the nearest trace, as the picks lie along lines")
        picks.account.doubt(f"the picks lie along lines, and go to the nearest traces. {_TO_FILL}")
    if not on_traces:
        picks.refuse_clashes()
    flat = surface.reshape(-1)
    if picks.max_gap:
        picks.say(f"interpolated across gaps of up to {picks.max_gap:g} traces")
        points, holes = (lines - first) / outline.steps, np.isnan(flat)
        traces = (_every_trace(outline)[holes] - first) / outline.steps
        corners = np.where(exact[:, None], np.rint(points), points) if on_traces else points
        flat[holes] = triangulated(corners, picks.z, traces, picks.max_gap)
    if not is_numbered:  # the nearest pick is written last
        rows = np.flatnonzero((cells >= 0) & np.isnan(flat[cells]))
        rows = rows[np.argsort(-offsets[rows], kind="stable")]
        flat[cells[rows]] = picks.z[rows]
    return surface


def _has_no_lines(picks: Picks, outline: Outline) -> bool:
    """Whether picks that fall on traces are a coarser grid, which only happens to be aligned."""
    patch = patch_of(picks.points)
    if len(patch) < 4 or not (nodes := fitted_nodes(patch, patch)):
        return False
    steps = _in_traces(nodes[1], outline, picks.kind == "world")
    if abs(np.linalg.det(steps)) < 1.5:
        return False
    lattice = picks.lattice(patch)
    return lattice is not None and not _is_lines(lattice, patch, outline, picks.kind == "world")


def _in_traces(steps: Array, outline: Outline, is_world: bool) -> Array:
    lines = steps @ np.linalg.inv(outline.place.steps) if is_world and outline.place else steps
    return np.asarray(lines / outline.steps)


def _is_lines(lattice: Lattice | None, patch: Array, outline: Outline, is_world: bool) -> bool:
    """Whether the picks are far closer in one direction than across it."""
    if lattice is None:
        return lies_along_lines(patch)
    along, across = np.abs(_in_traces(lattice.steps, outline, is_world))
    short, long = np.hypot(*lattice.steps.T)
    # The more they look like an interpreter's lines, the less oblong their cells need be.
    follows_a_line = along.min() < 0.02 * along.max()
    most = _OBLONG if not follows_a_line else 1.9 if along.max() < 1.2 else 2.9
    return bool(across.max() > 1.5 and long / short > most)


def _interpolated(
    picks: Picks, lattice: Lattice | None, lines: Array, outline: Outline, is_aligned: bool
) -> Array:
    traces, shape = _every_trace(outline), [labels.size for labels in outline.labels]
    if lattice is None:
        picks.refuse_clashes()
        picks.say("interpolated by triangles, as the picks are scattered")
        values = triangulated(lines / outline.steps, picks.z, traces / outline.steps, None)
        if np.isnan(values).all():  # too few picks for a triangle
            cells = outline.positions(lines) @ [shape[1], 1]
            values[cells[cells >= 0]] = picks.z[cells >= 0]
        return values.reshape(shape)
    size = " × ".join(f"{length:.4g}" for length in np.hypot(*lattice.steps.T))
    picks.say(f"interpolated, as the picks are the nodes of a {size} grid")
    if is_aligned:
        picks.account.doubt(f"the picks are a {size} grid, and are interpolated. {_TO_KEEP}")
    if picks.kind == "world" and outline.place:
        traces = outline.place.to_world(traces)
    return lattice.at(traces).reshape(shape)


def _mention_strides(picks: Picks, surface: Array) -> None:
    known = ~np.isnan(surface)
    strides = [int(np.gcd.reduce(np.diff(np.flatnonzero(known.any(axis=k))))) for k in (1, 0)]
    if min(strides) > 1:
        picks.account.doubt("it has picks {} × {} traces apart. ".format(*strides) + _TO_FILL)


def _on_line(picks: Picks, track: Track) -> Array:
    count = len(track.traces[picks.kind])
    if picks.kind != "world":
        picks.say("each pick on its own trace")
        # Several traces of a line may share one number, and each takes its pick.
        numbers, shared = np.unique(track.traces[picks.kind], axis=0, return_inverse=True)
        found = track.nearest(picks.points, picks.kind, 0.499)[0]
        values = picks.spread((len(numbers),), shared[found[found >= 0]], found >= 0)
        return _bridged(values[shared], picks.max_gap or 0)
    traces, patch = track.traces["world"], patch_of(picks.points)
    lattice = picks.lattice(patch)
    if lattice and np.divide(*np.hypot(*lattice.steps.T)) > 1 / _OBLONG:
        return resampled(lattice, track, picks.max_gap, picks.account)
    picks.refuse_clashes()
    found, away = track.nearest(picks.points, "world")
    rows = np.flatnonzero(found >= 0)
    if not lies_along_lines(patch) and 2 * rows.size < found.size:
        picks.say("interpolated by triangles, as the picks are scattered")
        size = track.spacing
        return triangulated(picks.points / size, picks.z, traces / size, picks.max_gap)
    picks.say("each pick on the nearest trace of the line")
    values, rows = np.full(count, np.nan), rows[np.argsort(-away[rows], kind="stable")]
    values[found[rows]] = picks.z[rows]
    # Coordinates that are rounded or logged seldom put several traces in one place.
    located = np.flatnonzero(~np.isnan(traces[:, 0]))
    values[located] = values[track.nearest(traces[located], "world")[0]]
    gaps = np.diff(np.flatnonzero(~np.isnan(values)))
    usual = float(np.median(gaps)) if gaps.size > 2 and picks.max_gap is None else 1
    if usual > 1:
        picks.account.doubt(
            f"the picks are {usual:g} traces apart, and are interpolated. {_TO_KEEP}"
        )
    return _bridged(values, picks.max_gap or 1.5 * usual)


def _bridged(values: Array, max_gap: float) -> Array:
    """A line's values, joined straight between those up to `max_gap` traces apart."""
    known, traces = np.flatnonzero(~np.isnan(values)), np.arange(values.size)
    if known.size < 2:
        return values
    widths = np.concatenate([[np.inf], np.diff(known), [np.inf]])[np.searchsorted(known, traces)]
    return np.where(widths <= max_gap, np.interp(traces, known, values[known]), values)
