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
_MOST_COLUMNS, _LARGEST_THROW, _STEEPEST = 32, 48, 5
# In columns and samples.
_WINDOW = (2, 12)
_LEAST_CORRELATION, _BEYOND_LUCK = 0.25, 0.12


def walls(nodes: Array) -> Array:
    """Where to read beside a sheet, on (offset, column, sample, axis); NaN beyond its outline."""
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
    return np.asarray(np.array(sticks) + _OFFSETS[:, None, None, None] * across)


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
    best = likely[:, 1:-1].argmax(axis=1, keepdims=True) + 1
    before, peak, after = (np.take_along_axis(local, best + k, 1) for k in (-1, 0, 1))
    fraction = ((after - before) / np.maximum(2 * (2 * peak - before - after), 1e-6)).clip(-1, 1)
    return (best + fraction - most)[:, 0], np.where(here, peak, np.nan)[:, 0]


def throw(amplitudes: Array) -> float:
    """The median size of the offset in samples, from the amplitudes at `walls`. NaN if unsure."""
    if not (live := np.abs(amplitudes[np.isfinite(amplitudes) & (amplitudes != 0)])).size:
        return np.nan
    outer, first, second, other = amplitudes / live.mean()
    most = min(max(first.shape[1] // 2, 2), _LARGEST_THROW)
    offsets, fit = _offsets(first, second, most)
    for pair in ((outer, first), (second, other)):
        dip, sureness = _offsets(*pair, _STEEPEST)
        offsets -= np.where(sureness > _LEAST_CORRELATION, dip, np.nan)
    # What a wall that cannot match achieves, as the best of so many lags.
    decoy = second.copy()
    for column in decoy:
        column[np.isfinite(column)] = column[np.isfinite(column)][::-1]
    luck = _offsets(first, decoy, most)[1]
    known = np.abs(offsets[np.isfinite(offsets) & (fit > _LEAST_CORRELATION)])
    if not known.size or np.nanmean(fit - luck) < _BEYOND_LUCK:
        return np.nan
    return float(np.median(known))
