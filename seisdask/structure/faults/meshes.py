"""A fault as triangles: cutting it into lines, making it from sticks, and measuring it."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisdask.horizons.geometry import Array

# A surface often ends exactly on the survey's last line or sample.
_NUDGE = 2e-3


@dataclass(frozen=True, eq=False)
class Mesh:
    """`vertices` are on (vertex, axis), with the third axis down. Its holder knows the axes."""

    name: str
    vertices: Array
    triangles: Array
    # The vertices of each stick, if it was picked as sticks.
    sticks: Sequence[Array] = ()

    def moved(self, vertices: Array) -> "Mesh":
        return replace(self, vertices=vertices)

    def normals(self) -> Array:
        """Of each triangle, as long as its area, and all on the same side."""
        sides = self.vertices[self.triangles[:, 1:], :3] - self.vertices[self.triangles[:, :1], :3]
        normals = np.cross(sides[:, 0], sides[:, 1]) / 2
        return np.asarray(normals * np.where(normals[:, :2] @ self.axes()[1] < 0, -1, 1)[:, None])

    def axes(self) -> Array:
        """The map directions along the fault and across it."""
        places = self.vertices - self.vertices.mean(axis=0)
        down = places[:, 2:3] / max(np.linalg.norm(places[:, 2]), 1e-30)
        level = places[:, :2] - down @ (down.T @ places[:, :2])
        x, y = np.linalg.eigh(level.T @ level)[1][:, 1]
        x, y = (-x, -y) if x + y < 0 else (x, y)
        return np.array([[x, y], [-y, x]])


def _cut_edges(mesh: Mesh, side: Array) -> tuple[Array, Array]:
    """The two edges of each triangle on which `side` changes sign, and the points where it does."""
    signs = (side > 0)[mesh.triangles]
    starts = mesh.triangles[signs.any(axis=1) & ~signs.all(axis=1)]
    starts = starts[np.isfinite(side[starts]).all(axis=1)]
    edges = np.stack([starts, np.roll(starts, 1, axis=1)], axis=-1)
    edges = np.sort(edges[(side[edges[..., 0]] > 0) != (side[edges[..., 1]] > 0)])
    first, second = edges.T
    share = (side[first] / (side[first] - side[second]))[:, None]
    return edges, mesh.vertices[first] * (1 - share) + mesh.vertices[second] * share


def crossings(mesh: Mesh, side: Array) -> Array:
    """The (segment, end, axis) along which a value of each vertex passes through zero."""
    return _cut_edges(mesh, side)[1].reshape(-1, 2, mesh.vertices.shape[1])


def through(mesh: Mesh, side: Array, reach: float) -> Array:
    """Where `side` is 0. A fault that only touches the cut, or is a lone stick, shows too.

    `reach` is what one trace or sample comes to in `side`.
    """
    for nudge in (0, _NUDGE, -_NUDGE):
        if len(segments := crossings(mesh, side + nudge * reach)):
            return segments
    near = [mesh.vertices[stick] for stick in mesh.sticks if np.abs(side[stick]).max() <= reach / 2]
    return np.concatenate([segments, *(np.stack([s[:-1], s[1:]], axis=1) for s in near)])


def _legs(places: Array, tolerance: float) -> Iterator[tuple[int, int]]:
    """The straight parts of a line, by their first and last traces (Douglas and Peucker)."""
    waiting = [(0, len(places) - 1)]
    while waiting:
        first, last = waiting.pop()
        away = np.abs(
            places[first : last + 1] - np.linspace(places[first], places[last], last - first + 1)
        )
        if away.max() > tolerance:
            waiting += itertools.pairwise((first, first + int(away.argmax()), last))
        elif places[first] != places[last]:
            yield first, last


def cutter_along(places: Array) -> Callable[[Mesh], Array]:
    """For a section whose traces lie at these (trace, 2) places, of which some may be NaN.

    The result gives a mesh's (segment, end, [fractional trace number, Z]) on that section.
    """
    traces = np.flatnonzero(np.isfinite(places).all(axis=1))
    path = places[traces] @ [1, 1j]
    legs = list(_legs(path, np.median(np.abs(np.diff(path))))) if traces.size > 1 else []

    def cut(mesh: Mesh) -> Array:
        found = [np.empty((0, 2, 2))]
        for first, last in legs:
            # The leg runs from 0 to 1 along the real axis.
            at = (mesh.vertices[:, :2] @ [1, 1j] - path[first]) / (path[last] - path[first])
            turned = mesh.moved(np.column_stack([at.real, mesh.vertices[:, 2]]))
            lines = through(turned, at.imag, 1 / (last - first))
            lines = _clipped(
                lines[(lines[..., 0] >= 0).any(axis=1) & (lines[..., 0] <= 1).any(axis=1)]
            )
            lines[..., 0] = np.interp(
                first + (last - first) * lines[..., 0], np.arange(traces.size), traces
            )
            found.append(lines)
        return np.concatenate(found)

    return cut


def _clipped(lines: Array) -> Array:
    """Segments of (x, z), cut off at x = 0 and x = 1."""
    run, rise = (lines[:, 1] - lines[:, 0]).T
    x = lines[..., 0].clip(0, 1)
    slope = rise / np.where(run == 0, np.inf, run)
    return np.stack([x, lines[..., 1] + (x - lines[..., 0]) * slope[:, None]], axis=-1)


def contours(mesh: Mesh, side: Array) -> Iterator[Array]:
    """The same segments, joined end to end into lines."""
    edges, points = _cut_edges(mesh, side)
    _, firsts, ends = np.unique(edges, axis=0, return_index=True, return_inverse=True)
    neighbours: dict[int, list[int]] = defaultdict(list)
    for one, other in ends.reshape(-1, 2).tolist():
        neighbours[one].append(other)
        neighbours[other].append(one)
    for start in sorted(neighbours, key=lambda end: len(neighbours[end])):
        line = [start]
        while neighbours[line[-1]]:
            line.append(neighbours[line[-1]].pop())
            neighbours[line[-1]].remove(line[-2])
        if len(line) > 1:
            yield points[firsts[line]]


def sticks_of(mesh: Mesh) -> list[Array]:
    """Its own sticks, or else upright cuts across it, about two triangles apart and top first."""
    if len(mesh.sticks) or not len(mesh.triangles):
        return [mesh.vertices[stick] for stick in mesh.sticks]
    along = (mesh.vertices[:, :2] - mesh.vertices[0, :2]) @ mesh.axes()[0]
    width, height = (
        np.median(np.ptp(v[mesh.triangles], axis=1)) for v in (along, mesh.vertices[:, 2])
    )
    count = max(round(np.ptp(along) / max(2 * width, 1e-9)), 1) + 1
    sticks = []
    for place in np.linspace(along.min() + width / 4, along.max() - width / 4, count):
        if len(points := _cut_edges(mesh, along - place)[1]):
            points = points[np.argsort(points[:, 2])]
            top, base = points[[0, -1], 2]
            levels = np.linspace(top, base, max(round((base - top) / max(2 * height, 1e-9)), 1) + 1)
            sticks.append(np.column_stack([np.interp(levels, points[:, 2], v) for v in points.T]))
    return sticks


def from_sticks(name: str, vertices: Array, sticks: Sequence[Array]) -> Mesh:
    """Triangles between neighbouring sticks, which may have been picked in any order."""
    mesh = Mesh(name, vertices, np.empty((0, 3), np.int32), sticks)
    lines = [stick for stick in sticks if len(stick) > 1]
    upright = [stick for stick in lines if np.ptp(vertices[stick, 2])]
    # Those picked on time slices cross the others, so only the commoner kind is joined.
    if 2 * len(upright) >= len(lines):
        lines, measure = upright, vertices[:, 2]
        order = vertices[:, :2] @ mesh.axes()[0]
    else:
        lines = [stick for stick in lines if not np.ptp(vertices[stick, 2])]
        order, measure = vertices[:, 2], vertices[:, :2] @ mesh.axes()[0]
    if len(lines) < 2:
        return mesh
    lines = [stick if measure[stick[0]] <= measure[stick[-1]] else stick[::-1] for stick in lines]

    def path(sticks: list[Array]) -> float:
        centres = [vertices[stick, :3].mean(axis=0) for stick in sticks]
        return float(np.linalg.norm(np.diff(centres, axis=0), axis=1).sum())

    lines = min(lines, sorted(lines, key=lambda stick: order[stick].mean()), key=path)
    strips = [_strip(first, second, measure) for first, second in itertools.pairwise(lines)]
    return replace(mesh, triangles=np.concatenate(strips).astype(np.int32))


def _strip(first: Array, second: Array, measure: Array) -> Array:
    """Step down whichever stick has the higher next point."""
    nexts = np.concatenate([np.maximum.accumulate(measure[stick[1:]]) for stick in (first, second)])
    is_first = np.argsort(nexts, kind="stable") < len(first) - 1
    i, j = np.cumsum(is_first), np.cumsum(~is_first)
    new = np.where(is_first, first[i], second[j])
    return np.column_stack([first[i - is_first], second[j - ~is_first], new])


def measures(mesh: Mesh, is_true: bool) -> dict[str, float]:
    """For vertices in (east, north, down). Unless `is_true`, the area is seen from the side."""
    normals = mesh.normals()
    east, north, down = normals.sum(axis=0) * (1 if normals[:, 2].sum() <= 0 else -1)
    upright = np.hypot(*normals[:, :2].T)
    if not upright.any():
        return dict.fromkeys(("area", "length", "strike", "dip"), np.nan)
    return {
        "area": float((np.linalg.norm(normals, axis=1) if is_true else upright).sum()),
        "length": float(np.ptp(mesh.vertices[:, :2] @ [-north, east]) / np.hypot(east, north)),
        "strike": float(np.degrees(np.arctan2(-north, east)) % 360),
        "dip": float(np.degrees(np.arctan2(upright.sum(), abs(down)))),
    }
