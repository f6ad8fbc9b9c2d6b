"""Values on a regular grid of their own, at any angle to the survey."""

from dataclasses import dataclass

import numpy as np

from seisdask.horizons.geometry import Array

# In cells. Rounded coordinates, as in an Irap binary header, stay this near their node.
_ON_NODE = 0.05
# A missing corner with no more weight than this is ignored, so that rounding loses no edge.
_NEGLIGIBLE = 0.005
_POINTS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Lattice:
    """Node (i, j) lies at origin + (i, j) @ steps. NaN marks a node without a value."""

    origin: Array
    steps: Array
    values: Array

    def indices(self, points: Array) -> Array:
        return np.asarray((points - self.origin) @ np.linalg.inv(self.steps))

    def nodes(self) -> tuple[Array, Array]:
        """The positions and the values of the nodes that have one."""
        known = ~np.isnan(self.values)
        return self.origin + np.argwhere(known) @ self.steps, self.values[known]

    def corners(self) -> Array:
        rows, columns = np.array(self.values.shape) - 1
        return np.asarray(
            self.origin + [(0, 0), (0, columns), (rows, 0), (rows, columns)] @ self.steps
        )

    def at(self, points: Array, *, nearest: bool = False) -> Array:
        """Bilinear values; NaN off the grid, and in a cell with a corner that has no value."""
        sample = self.indices(points[:: len(points) // 997 + 1])
        nearest = nearest or bool((np.abs(sample - np.rint(sample)) < _ON_NODE).all())
        out = np.empty(len(points))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            indices = np.nan_to_num(self.indices(points[part]), nan=-2).clip(-2, 2**31)
            out[part] = self._bilinear(np.rint(indices) if nearest else indices)
        return out

    def _bilinear(self, indices: Array) -> Array:
        low = np.floor(indices).astype(np.intp)
        (rows, columns), (down, across) = low.T, (indices - low).T
        total, weight = np.zeros((2, len(indices)))
        n_rows, n_columns = self.values.shape
        for i, row_share in ((rows, 1 - down), (rows + 1, down)):
            for j, column_share in ((columns, 1 - across), (columns + 1, across)):
                value = self.values[i.clip(0, n_rows - 1), j.clip(0, n_columns - 1)]
                known = (i >= 0) & (i < n_rows) & (j >= 0) & (j < n_columns) & ~np.isnan(value)
                share = row_share * column_share * known
                total += np.where(known, value, 0) * share
                weight += share
        return np.asarray(total / np.where(weight > 1 - _NEGLIGIBLE, weight, np.nan))


def fitted_nodes(points: Array, patch: Array) -> tuple[Array, Array, Array] | None:
    """The origin, the steps and each point's (i, j), if the points are nodes of a regular grid.

    `patch` holds neighbouring points, nearest first to the one that it starts with.
    """
    steps = _shortest_steps(patch)
    if steps is None:
        return None
    origin, spread = patch[0], points[:: len(points) // 20_000 + 1]
    sample = np.vstack([patch, spread])
    away = np.abs((sample - origin) @ np.linalg.inv(steps)).max(axis=1)
    # Coordinates are rounded, so steps that are found nearby are refined over ever more cells.
    for reach in 2.5 * 2.0 ** np.arange(np.ceil(np.log2(away.max() + 1)) + 1):
        near = sample[away <= reach]
        design = np.rint((near - origin) @ np.linalg.inv(steps))
        design = np.column_stack([design, np.ones(len(near))])
        solution, _, rank, _ = np.linalg.lstsq(design, near - origin, rcond=None)
        if rank < 3 or abs(np.linalg.det(solution[:2])) < 0.5 * abs(np.linalg.det(steps)):
            return None
        steps, origin = solution[:2], origin + solution[2]
    exact = (points - origin) @ np.linalg.inv(steps)
    indices = np.rint(exact)
    exact -= indices
    low, high = indices.min(axis=0), indices.max(axis=0)
    if np.abs(exact, out=exact).max() > 0.2 or (high - low + 1).prod() > 50 * len(points) + 1e6:
        return None
    indices -= low
    return origin + low @ steps, steps, indices.astype(np.intp)


def _shortest_steps(patch: Array) -> Array | None:
    """The shortest step between neighbours, and the shortest across it."""
    from scipy.spatial import KDTree

    centres = patch[:200]
    found = KDTree(patch).query(centres, list(range(2, min(len(patch), 64) + 1)))[1]
    offsets = (patch[found] - centres[:, None]).reshape(-1, 2)
    offsets = offsets[np.argsort(np.hypot(*offsets.T))]
    first = offsets[0]
    across = np.abs(offsets @ [first[1], -first[0]]) > 0.5 * first @ first
    return np.array([first, offsets[across.argmax()]]) if across.any() else None
