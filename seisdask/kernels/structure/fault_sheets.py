"""A smooth sheet through the points of one fault, and triangles painted into a volume."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from seisdask.kernels.toolkit.jit import Floats
from seisdask_ingest.compiling import exact

Array = NDArray[Any]
# Nodes lie this far apart, along strike and down.
SPACING = 4
# In nodes: the width of the smoothing, and of the square that closes gaps.
_SMOOTH, _CLOSING = 1.2, 11
_TOUCHING = np.ones((3, 3), bool)


def sheet(points: Array, normals: Array, weights: Array, limits: Array) -> Array:
    """Nodes on (along strike, time, axis), NaN outside the outline, and within `limits`.

    The sheet is a height over one upright plane: a robust local mean of the points' own planes.
    """
    doubled = weights @ (normals[:, 0] + 1j * normals[:, 1]) ** 2
    x, y = np.cos(np.angle(doubled) / 2), np.sin(np.angle(doubled) / 2)
    axes = np.array([[-y, x, 0], [0, 0, 1], [x, y, 0]])
    points, normals = points @ axes.T, normals @ axes.T
    facing = np.copysign(np.maximum(np.abs(normals[:, 2:]), 0.4), normals[:, 2:])
    slopes, places = -normals[:, :2] / facing, np.rint(points[:, :2] / SPACING).astype(np.intp)
    origin = places.min(axis=0) - _CLOSING
    at, shape = tuple((places - origin).T), tuple(places.max(axis=0) - origin + _CLOSING + 1)
    flat, nodes = (
        np.ravel_multi_index(at, shape),
        (np.moveaxis(np.indices(shape), 0, -1) + origin) * SPACING,
    )
    planes = np.column_stack([slopes, points[:, 2] - (slopes * points[:, :2]).sum(axis=1)])
    trust = np.ones(len(points))
    for _ in range(3):
        terms = np.vstack([planes.T, np.ones(len(points))]) * weights * trust
        sums = np.stack(
            [np.bincount(flat, term, np.prod(shape)).reshape(shape) for term in terms], -1
        )
        sums = ndimage.gaussian_filter(sums, (_SMOOTH, _SMOOTH, 0), mode="constant")
        fitted = sums[..., :3] / np.maximum(sums[..., 3:], 1e-30)
        misfit = points[:, 2] - (fitted[at][:, :2] * points[:, :2]).sum(axis=1) - fitted[at][:, 2]
        trust = 1 / (1 + misfit**2) ** 2
    seen = np.bincount(flat, weights * trust, np.prod(shape)).reshape(shape) > 1
    closed = ndimage.minimum_filter(ndimage.maximum_filter(seen, _CLOSING), _CLOSING)
    inside = ndimage.binary_fill_holes(closed) & (sums[..., 3] > 1e-3)
    nodes = np.dstack([nodes, (fitted[..., :2] * nodes).sum(axis=-1) + fitted[..., 2]]) @ axes
    is_beyond = ((nodes < limits[0]) | (nodes > limits[1])).any(axis=-1)
    # One more node takes a fault that runs out of the survey right up to its edge.
    inside = np.where(is_beyond, ndimage.binary_dilation(inside & ~is_beyond, _TOUCHING), inside)
    inside &= sums[..., 3] > 0
    for axis, slope, step in ((2, 1, axes[1]), (0, 0, axes[0]), (1, 0, axes[0])):
        tangent = step + fitted[..., slope, None] * axes[2]
        excess = nodes[..., axis] - nodes[..., axis].clip(*limits[:, axis])
        rate = np.where(np.abs(tangent[..., axis]) > 0.4, tangent[..., axis], np.inf)
        nodes -= (excess / rate)[..., None] * tangent
    return np.where(inside[..., None], nodes.clip(*limits), np.nan)


def triangulated(nodes: Array) -> tuple[Array, Array]:
    """The vertices and the triangles of a lattice of nodes, without those that touch a NaN."""
    width, points = nodes.shape[1], nodes.reshape(-1, 3)
    corners = np.arange(len(points)).reshape(-1, width)[:-1, :-1].reshape(-1, 1, 1)
    triangles = (corners + np.array([[0, 1, width], [1, width + 1, width]])).reshape(-1, 3)
    sides = points[triangles[:, 1:]] - points[triangles[:, :1]]
    triangles = triangles[np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) > 1e-3]
    used, triangles = np.unique(triangles, return_inverse=True)
    return points[used], triangles.reshape(-1, 3).astype(np.int32)


@exact
def paint(vertices: Array, triangles: Array, number: float, origin: Array, out: Floats) -> None:
    """Set the sample nearest the surface in each row that crosses it. `out` starts at `origin`."""
    at = np.empty(3, np.int64)
    for triangle in triangles:
        a, b, c = vertices[triangle[0]], vertices[triangle[1]], vertices[triangle[2]]
        w, area = 0, 0.0
        for k in range(3):
            u, v = (k + 1) % 3, (k + 2) % 3
            seen = (b[u] - a[u]) * (c[v] - a[v]) - (b[v] - a[v]) * (c[u] - a[u])
            if abs(seen) > abs(area):
                w, area = k, seen
        u, v = (w + 1) % 3, (w + 2) % 3
        for p in range(*_covered(a[u], b[u], c[u], origin[u], out.shape[u] * (area != 0))):
            for q in range(*_covered(a[v], b[v], c[v], origin[v], out.shape[v])):
                s = ((p - a[u]) * (c[v] - a[v]) - (q - a[v]) * (c[u] - a[u])) / area
                t = ((b[u] - a[u]) * (q - a[v]) - (b[v] - a[v]) * (p - a[u])) / area
                r = int(np.floor(a[w] + s * (b[w] - a[w]) + t * (c[w] - a[w]) + 0.5)) - origin[w]
                if min(s, t, 1 - s - t) > -1e-3 and 0 <= r < out.shape[w]:
                    at[u], at[v], at[w] = p - origin[u], q - origin[v], r
                    out[at[0], at[1], at[2]] = number


@exact
def _covered(a: float, b: float, c: float, start: int, size: int) -> tuple[int, int]:
    low, high = int(np.ceil(min(a, b, c) - 1e-3)), int(np.floor(max(a, b, c) + 1e-3))
    return max(low, start), min(high + 1, start + size)
