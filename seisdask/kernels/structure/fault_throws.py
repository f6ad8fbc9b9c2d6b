"""The throw of a fault, by correlating the amplitudes that lie along its two walls."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from seisdask.core.fingerprints import named
from seisdask.core.regions import Index, Region
from seisdask.kernels.structure.fault_sheets import SPACING
from seisdask.kernels.toolkit.jit import Floats

Array = NDArray[Any]
# Traces from the fault. The inner two give the offset, and each outer one its side's own dip.
_OFFSETS = np.array([-6, -3, 3, 6])
# Along strike. These are stacked against noise.
_NEIGHBOURS = np.array([-1.5, 0, 1.5])
_MOST_COLUMNS, _LARGEST_THROW, _STEEPEST = 24, 48, 5
# In columns and samples: of the correlation, and of the gain that evens out strong and weak layers.
_GAIN = (0, 1, 8)
_WINDOW = (1.5, 18)
_LEAST_CORRELATION, _BEYOND_LUCK, _LEAST_SHARE = 0.25, 0.03, 0.3
# The correlation that a sample more of lag must gain, since many long lags give luck more chances.
_LAG_COST = 0.004


def walls(nodes: Array) -> Array:
    """Where to read beside a sheet, on (neighbour, offset, column, sample, axis); NaN for none."""
    columns = np.flatnonzero(np.isfinite(nodes[..., 0]).sum(axis=1) > 1)
    ends = np.nanmean(nodes[columns[[0, -1]], :, :2], axis=1)
    across = np.append((ends[1] - ends[0])[::-1] * [1, -1], 0)
    across /= max(np.linalg.norm(across), 1e-9)
    times = np.arange(np.ceil(np.nanmin(nodes[..., 2])), np.nanmax(nodes[..., 2]) + 1e-6)
    sticks = []
    for column in nodes[columns[:: -(-len(columns) // _MOST_COLUMNS)]]:
        x, y, z = column[np.isfinite(column[:, 0])].T
        # A little beyond the tips, or a short stick would hold no layer on both its sides.
        is_near = np.abs(times[:, None] - z).min(axis=1) <= SPACING / 2
        stick = np.column_stack([np.interp(times, z, x), np.interp(times, z, y), times])
        sticks.append(np.where(is_near[:, None], stick, np.nan))
    steps = _NEIGHBOURS[:, None, None] * [-across[1], across[0], 0] + _OFFSETS[:, None] * across
    return np.asarray(np.array(sticks) + steps[:, :, None, None])


@named("samples at places")
def samples_at(
    volume: Floats, *, wanted: Region, box: Region, shape: Index, places: Array
) -> dict[str, Array]:
    """The values at those of some sorted flat indices that lie in the block, and where they go."""
    rows = np.arange(box[0].start, box[0].stop)[wanted[0], None] * shape[1] + box[1].start
    spans = np.searchsorted(places, np.add(rows, [wanted[1].start, wanted[1].stop]) * shape[2])
    i, j, t = np.unravel_index(np.concatenate([places[low:high] for low, high in spans]), shape)
    return {"spans": spans, "values": volume[i - box[0].start, j - box[1].start, t]}


def _offsets(first: Array, second: Array, most: int) -> tuple[Array, Array]:
    """How much later `second` is, every few samples; and how well it then correlates."""
    lags, size = np.arange(-most, most + 1)[:, None], first.shape[1]
    first, second = (
        np.pad(side, ((0, 0), (most, most)), constant_values=np.nan) for side in (first, second)
    )
    times = most + np.arange(size)
    first, second = first[:, times - lags // 2], second[:, times + lags - lags // 2]
    is_live = np.isfinite(first + second)
    terms = np.where(is_live, [first * second, first * first, second * second, is_live], 0)
    terms = np.add.reduceat(terms, np.arange(0, size, SPACING), axis=-1) / SPACING
    widths = (0, _WINDOW[0], 0, _WINDOW[1] / SPACING)
    cross, one, other, cover = ndimage.gaussian_filter(terms, widths, mode="constant", truncate=3)
    local = cross / np.sqrt(one * other + 1e-20)
    # A lag at which little overlaps correlates by chance, and the whole fault knows the cycle.
    likely = local * np.sqrt(cover / (cover[:, [most]] + 1e-9)).clip(0, 1)
    here = terms[3][:, [most]] > 0.5
    likely += 0.5 * (likely * here).sum(axis=(0, 2), keepdims=True) / max(here.sum(), 1)
    best = (likely - _LAG_COST * np.abs(lags))[:, 1:-1].argmax(axis=1, keepdims=True) + 1
    before, peak, after = (np.take_along_axis(local, best + k, 1) for k in (-1, 0, 1))
    fraction = ((after - before) / np.maximum(2 * (2 * peak - before - after), 1e-6)).clip(-1, 1)
    return (best + fraction - most)[:, 0], np.where(here, peak, np.nan)[:, 0]


def throw(amplitudes: Array) -> float:
    """The median size of the offset in samples, from the amplitudes at `walls`. NaN if unsure."""
    stacked = amplitudes.mean(axis=0, dtype=np.float64)
    is_live = np.isfinite(stacked) & (stacked != 0)
    energy, cover = (
        ndimage.gaussian_filter(np.where(is_live, v, 0.0), _GAIN) for v in (stacked**2, 1)
    )
    with np.errstate(all="ignore"):
        balanced = np.where(is_live, stacked * np.sqrt(cover / energy), np.nan)
    outer, first, second, other = balanced.astype(np.float32)
    most = min(max(first.shape[1] // 3, 2), _LARGEST_THROW)
    offsets, fit = _offsets(first, second, most)
    for pair in ((outer, first), (second, other)):
        dip, sureness = _offsets(*pair, _STEEPEST)
        offsets -= np.where(sureness > _LEAST_CORRELATION, dip, np.nan)
    # What a wall that cannot match achieves, as the best of so many lags.
    decoy = second.copy()
    for column in decoy:
        column[np.isfinite(column)] = column[np.isfinite(column)][::-1]
    luck = _offsets(first, decoy, most)[1]
    if not (luck := luck[np.isfinite(luck)]).size:
        return np.nan
    known = offsets[np.isfinite(offsets) & (fit > np.quantile(luck, 0.9) + _BEYOND_LUCK)]
    return float(np.median(np.abs(known))) if known.size > _LEAST_SHARE * luck.size else np.nan
