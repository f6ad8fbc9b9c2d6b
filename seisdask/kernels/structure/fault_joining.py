"""Patches joined into faults by average linkage, unless the result would fork or curl up.

Two groups are judged by all their pairs of nearby patches, and not by the best pair. A chain of
good pairs leads round any corner, and so from one fault on to another where they meet.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from seisdask.kernels.structure.fault_patches import CELL

Array = NDArray[Any]
_REACH = 5 * CELL
# Patches at a wider angle are plainly of two faults, and say nothing of a junction.
_WIDEST = 45
# The agreement of two patches falls to 1/e at this angle, or at this step between their planes.
_DEGREES, _STEP = 10, 2.2
_LEAST_AGREEMENT = 0.12
# The weight of disagreement that two groups start with, so that slight evidence counts for little.
_DOUBT = 20
# Two patches clash if one lies this far off the other's plane, and no further than that along it.
_OFF, _ALONG = 3.5, 0.75 * CELL
_MOST_CLASHES = 0.2
# The least mean resultant of doubled strikes. An arc of 90 degrees has 0.64.
_STRAIGHT = 0.66
# A group is slight beside one with this many times its patches.
_SLIGHT = 16
_CUBE, _PLAIN_AGREEMENT = 2 * CELL, 0.8
_AT_ONCE = 4096


def _compared(centres: Array, normals: Array, counts: Array, pairs: Array) -> tuple[Array, Array]:
    """The pairs that matter; and the weight, the weighted agreement and the clash of each."""
    first, second = pairs.T
    apart, one, other = centres[second] - centres[first], normals[first], normals[second]
    cosine, length = np.einsum("nk,nk->n", one, other), np.linalg.norm(apart, axis=1)
    gaps = np.stack([np.einsum("nk,nk->n", apart, normal) for normal in (one, other)])
    angle = np.degrees(np.arccos(np.minimum(np.abs(cosine), 1)))
    step = (gaps[0] + np.sign(cosine) * gaps[1]) / 2  # on an arc the two gaps cancel
    clashes = ((np.abs(gaps) > _OFF) & (length**2 - gaps**2 < _ALONG**2)).any(axis=0)
    weight = np.minimum(counts[first], counts[second]) * (angle < _WIDEST)
    agreement = np.exp(-((angle / _DEGREES) ** 2) - (step / _STEP) ** 2)
    matters = clashes | (weight > 0)
    sums = np.stack([weight, weight * agreement, clashes], axis=1, dtype=np.float32)
    return pairs[matters], sums[matters]


def _first_groups(patches: tuple[Array, Array, Array]) -> Array:
    """Patches of one cube that plainly agree. Starting from these saves most of the memory."""
    cubes = (patches[0] + 0.5) // _CUBE
    pairs, sums = _compared(*patches, KDTree(cubes).query_pairs(0.5, output_type="ndarray"))
    pairs = pairs[sums[:, 1] > _PLAIN_AGREEMENT * sums[:, 0]]
    links = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), (len(cubes),) * 2)
    return np.asarray(sparse.csgraph.connected_components(links, directed=False)[1], np.int32)


def _neighbours(patches: tuple[Array, Array, Array], groups: Array) -> tuple[Array, Array]:
    tree, found = KDTree(patches[0]), []
    for own in np.array_split(np.argsort(groups, kind="stable"), groups.size // _AT_ONCE + 1):
        near = KDTree(patches[0][own]).sparse_distance_matrix(tree, _REACH, output_type="ndarray")
        pairs = np.column_stack([own[near["i"]], near["j"]])
        pairs, sums = _compared(*patches, pairs[groups[pairs[:, 0]] < groups[pairs[:, 1]]])
        found.append(_summed(groups[pairs], sums))
    pairs, sums = map(np.concatenate, zip(*found, strict=True))
    found.clear()
    return _summed(pairs, sums)


def _summed(pairs: Array, sums: Array) -> tuple[Array, Array]:
    """One row for each pair of different groups."""
    pairs.sort(axis=1)
    keys = pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1]
    order = np.argsort(keys, kind="stable")
    order = order[(pairs[:, 0] != pairs[:, 1])[order]]
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return pairs[order[starts]], np.add.reduceat(sums[order], starts)


def groups_of(centres: Array, normals: Array, counts: Array) -> Array:
    """For each patch, a number that only the others of its fault share."""
    groups = _first_groups((centres, normals, counts))
    pairs, sums = _neighbours((centres, normals, counts), groups)
    sizes = np.bincount(groups)
    strikes = np.zeros(sizes.size, complex)
    np.add.at(strikes, groups, np.exp(2j * np.arctan2(normals[:, 1], normals[:, 0])))
    while True:
        fits = sums[:, 1] / (sums[:, 0] + _DOUBT)
        rows = np.flatnonzero(fits > _LEAST_AGREEMENT)
        first, second = pairs[rows].T
        is_whole = sums[rows, 2] <= _MOST_CLASHES * np.minimum(sizes[first], sizes[second])
        turn = np.abs(strikes[first] + strikes[second]) / (sizes[first] + sizes[second])
        rows = rows[is_whole & (turn > _STRAIGHT)]
        if not rows.size:
            return groups
        # In one round all groups join that are each other's best match, and the slight ones join
        # theirs anyway, or a large fault would take a round for each scrap around it.
        ranked, ranks = pairs[rows[np.argsort(-fits[rows], kind="stable")]], np.arange(rows.size)
        best = np.full(sizes.size, rows.size)
        np.minimum.at(best, ranked.ravel(), np.repeat(ranks, 2))
        is_best = best[ranked] == ranks[:, None]
        is_slight = is_best & (_SLIGHT * sizes[ranked] <= sizes[ranked[:, ::-1]])
        into = np.arange(sizes.size, dtype=np.int32)
        into[ranked[is_slight]] = ranked[:, ::-1][is_slight]
        first, second = ranked[is_best.all(axis=1) & ~is_slight.any(axis=1)].T
        into[second] = first
        while (into[into] != into).any():
            into = into[into]
        moved = np.flatnonzero(into != np.arange(into.size))
        np.add.at(sizes, into[moved], sizes[moved])
        np.add.at(strikes, into[moved], strikes[moved])
        groups, (pairs, sums) = into[groups], _summed(into[pairs], sums)
