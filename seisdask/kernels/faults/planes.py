"""The mean of a field over pieces of trial planes, and the plane on which it is greatest.

A plane is x = slant · y + lean · t, where x is the lateral axis nearer to its normal. So it is a
filter along strike in each time slice, then one down dip in each section, and both run along x.
The filters are finite and every lane adds in the same order: tiling cannot change a bit.
"""

from typing import Any

import numpy as np

from seisdask.core.fingerprints import named
from seisdask.kernels.faults.levels import everything, halves, packed
from seisdask.kernels.faults.search import GROUP, Filters, Integers, Search
from seisdask.kernels.toolkit.jit import Floats, kernel
from seisdask.kernels.toolkit.simd import LANES, aligned_zeros, load, spread, store
from seisdask.kernels.toolkit.simd_math import (
    any_less,
    divide,
    greater,
    if_less,
    lesser,
    vector_helper,
)
from seisdask.kernels.toolkit.traces import Wanted

_PAIR = 2 * LANES
# Levels of a section that are scanned together, so that they stay in the cache.
_TILE = 160


@vector_helper
def _filtered(values: Floats, at: int, offsets: Integers, weights: Floats, n: int, k: int) -> Any:
    """Two neighbouring vectors of the filter whose n taps start at position k of the tables."""
    first = second = spread(0)
    for tap in range(np.uint64(k), np.uint64(k + n)):
        ahead, behind, weight = at + offsets[tap], at - offsets[tap], weights[tap]
        first += (load(values, ahead) + load(values, behind)) * weight
        second += (load(values, ahead + LANES) + load(values, behind + LANES)) * weight
    return first, second


@vector_helper
def _keep_best(means: Floats, at: int, n: int, code: float, out: Floats, place: int) -> None:
    """Where one of n leans beats the best so far, note it, refined by a parabola."""
    top = load(means, at)
    for k in range(1, n):
        top = greater(top, load(means, at + k * _PAIR))
    known = load(out, place)
    if not any_less(known, top):
        return
    index = before = after = spread(0)
    for k in range(n):
        here = load(means, at + k * _PAIR)
        index = if_less(here, top, index, k)
        before = if_less(here, top, before, load(means, at + abs(k - 1) * _PAIR))
        after = if_less(here, top, after, load(means, at + (k + 1 if k + 1 < n else k - 1) * _PAIR))
    bend = greater((top + top - before - after) * 2.0, 1e-20)
    index += greater(lesser(divide(after - before, bend), 0.499), -0.499)
    store(out, place, greater(known, top))
    codes = place + out.size // 2
    store(out, codes, if_less(known, top, index + spread(code), load(out, codes)))


@vector_helper
def _group(sections: Floats, n_levels: int, left: int, right: int, most: int) -> None:
    """From section 0, make one for each slant up to `most` either way: means of three levels."""
    pitch, size = sections.shape[2], sections.shape[1] * sections.shape[2]
    for level in range(1, n_levels - 1):
        for slant in range(-most, most + 1):
            target, step = (len(sections) // 2 + slant) * size, pitch + slant
            for at in range(level * pitch + left, level * pitch + right, LANES):
                total = load(sections, at - step) + load(sections, at) + load(sections, at + step)
                store(sections, target + at, total * np.float32(1 / GROUP))


@kernel
def _scan(
    field: Floats, along: Filters, down: Filters, slants: Integers, rim: int, out: Floats
) -> None:
    """`field` is (y, level, x), with room for the filters around the samples of `out`."""
    _, n_rows, n_levels, width = out.shape
    n_along, (n_strikes, n_leans, n_down) = along.shifts.shape[1], down.shifts.shape
    first_row, pitch = (field.shape[0] - n_rows) // 2, field.shape[2]
    reach = GROUP * (n_down - 1) + 1
    strikes = (along.shifts + np.arange(n_along) * field[0].size).reshape(-1)
    dips = (down.shifts + np.arange(n_down) * GROUP * pitch).reshape(-1)
    along_weights, down_weights = along.weights.reshape(-1), down.weights.reshape(-1)
    tile = -(-n_levels // -(-n_levels // _TILE))
    count, size = 2 * np.abs(slants).max() + 2, (tile + 2 * reach) * pitch
    sections = aligned_zeros(count * size).reshape(count, -1, pitch)
    bases = (count // 2 + slants) * size
    means = aligned_zeros(n_leans * _PAIR)
    for top in range(0, n_levels, tile):
        levels = min(tile, n_levels - top)
        for row in range(n_rows):
            for strike in range(n_strikes):
                side, most = np.abs(down.shifts[strike]).max(), np.abs(slants[strike]).max()
                for level in range(levels + 2 * reach):
                    n = along.counts[strike] if 0 <= top + level - reach < n_levels else 0
                    start = ((first_row + row) * n_levels + top + level - reach) * pitch
                    for x in range(rim - side - most, rim + width + side + most, _PAIR):
                        k = strike * n_along
                        first, second = _filtered(field, start + x, strikes, along_weights, n, k)
                        store(sections, level * pitch + x, first)
                        store(sections, level * pitch + x + LANES, second)
                _group(sections, levels + 2 * reach, rim - side, rim + width + side, most)
                for level in range(levels):
                    for x in range(0, width, _PAIR):
                        for lean in range(n_leans):
                            at = bases[strike, lean] + (level + reach) * pitch + rim + x
                            k, n = (strike * n_leans + lean) * n_down, down.counts[strike, lean]
                            first, second = _filtered(sections, at, dips, down_weights, n, k)
                            store(means, lean * _PAIR, first)
                            store(means, lean * _PAIR + LANES, second)
                        place = (row * n_levels + top + level) * width + x
                        code = strike * n_leans + 0.5
                        _keep_best(means, 0, n_leans, code, out, place)
                        _keep_best(means, LANES, n_leans, code, out, place + LANES)


def _family(field: Floats, wanted: Wanted, search: Search) -> Floats:
    """The best (mean, code) of the planes whose normal is nearer to the second axis."""
    rows, columns = wanted
    rim, beside = search.halo, search.along.shifts.shape[1] - 1
    width = -(-(columns.stop - columns.start) // _PAIR) * _PAIR
    shape = rows.stop - rows.start + 2 * beside, field.shape[2], width + 2 * rim + _PAIR
    padded = np.zeros(shape, np.float32)
    y, x = max(rows.start - beside, 0), max(columns.start - rim, 0)
    known = field[y : rows.stop + beside, x : columns.stop + rim].transpose(0, 2, 1)
    y, x = y - rows.start + beside, x - columns.start + rim
    padded[y : y + known.shape[0], :, x : x + known.shape[2]] = known
    out = np.full((2, rows.stop - rows.start, field.shape[2], width), -np.inf, np.float32)
    _scan(padded, search.along, search.down, search.slants, rim, out)
    return out[..., : columns.stop - columns.start].transpose(0, 1, 3, 2)


def workspace(search: Search, shape: tuple[int, ...], stride: int) -> float:
    """Temporary memory in copies of the input. Padding makes it most for the smallest block."""
    rows, columns = (min(size, 2 * search.halo + 1) for size in shape[:2])
    beside, padding = 2 * search.along.shifts.shape[1] - 2, 2 * (search.halo + _PAIR)
    sections = (2 * np.abs(search.slants).max() + 2) * (min(shape[2], _TILE) + 2 * search.height)
    needs = (
        ((y + beside) * (x + padding) + 2 * y * (x + _PAIR)) * shape[2] / (2 * stride)
        + sections * (x + padding)
        for y, x in [(rows, columns), (columns, rows)][: search.n_strikes]
    )
    return float(max(needs) / (rows * columns * shape[2]))


def scanned(field: Floats, wanted: Wanted, search: Search) -> Floats:
    """The greatest mean of `field` on each wanted level, and the code of its plane."""
    best = _family(field, wanted, search).copy()
    if not search.is_line:
        other = _family(field.transpose(1, 0, 2), wanted[::-1], search).transpose(0, 2, 1, 3)
        other[1] += search.down.counts.size
        np.copyto(best, other, where=other[0] > best[0])
    return best


@named("fault planes")
def best_planes(
    evidence: Floats, *, search: Search, stride: int, wanted: Wanted | None = None
) -> Floats:
    """From packed evidence, the greatest mean on each level and the code of its plane, packed."""
    best = scanned(halves(evidence, stride)[0], wanted or everything(evidence), search)
    return packed(*best, n_samples=evidence.shape[2])
