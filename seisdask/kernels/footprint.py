"""Acquisition footprint: finding its wavenumbers, in cycles a trace, and removing it.

Stripes stand still: they have one wavenumber at all frequencies, and so show on both sides of the
spectrum of an analytic time slice. A dipping bed shows on one side, and along a ray.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import named
from seisdask.core.regions import Index, Region, within
from seisdask.kernels import filters
from seisdask.kernels.lateral_filters import across
from seisdask.kernels.regridding.vertical import read_at
from seisdask.kernels.toolkit import fourier
from seisdask.kernels.toolkit.jit import Floats, kernel

Doubles = NDArray[np.float64]
# Spectra are averaged over tiles of this many traces a side, padded to `_SIZE`.
TILE, _SIZE = 64, 128
_SLICES, _WINDOWS = 96, 6
# Their spectra take as much memory as a tile of this many samples.
SLICE_SAMPLES = 3000
# Added stripes are fitted to this many time slices at once.
SLAB = 256
_LONGEST_PERIOD, _NARROWEST_TILE = 17, 12
# A peak is this many times stronger than all of a ring around it, and at least this share of the
# data's amplitude.
_PROMINENCE, _FAINTEST = 3.0, 0.004
_MOST_WAVES, _ALIKE, _GAIN_SHARE = 8, 0.03, 0.75


def _power(slices: NDArray[Any], live: NDArray[Any], taper: Floats) -> Doubles:
    """The mean spectrum of (slice, row, column), less each one's mean. A cosine of 2 gives 1."""
    import scipy.fft

    weights = live * taper
    totals = np.maximum(weights.sum(axis=(1, 2), keepdims=True), 0.25 * taper.sum())
    means = (slices * weights).sum(axis=(1, 2), keepdims=True) / np.maximum(
        weights.sum(axis=(1, 2), keepdims=True), 1e-9
    )
    spectra = scipy.fft.fft2((slices - means) * (weights / totals), (_SIZE, _SIZE))
    return np.asarray(np.square(np.abs(spectra)).mean(axis=0), np.float64)


def _relative(slices: NDArray[Any], live: NDArray[Any]) -> NDArray[Any]:
    """Each over its mean magnitude, so that the shallow section counts as the deep does."""
    sizes = np.abs(slices).sum(axis=(1, 2), keepdims=True, dtype=np.float64)
    counts = live.sum(axis=(1, 2), keepdims=True)
    return np.asarray(slices * (counts / np.where(sizes > 0, sizes, np.inf)).astype(np.float32))


def _tile_spectra(tile: Floats) -> Doubles:
    """Of amplitudes: the mean and the lesser of its two sides. Then of levels, for a gain."""
    live, count = np.isfinite(tile), tile.shape[2]
    tile = np.where(live, tile, 0)
    taper = np.outer(*(np.hanning(n + 2)[1:-1] for n in tile.shape[:2])).astype(np.float32)
    picks = np.unique(((np.arange(_SLICES) + 0.5) * count / _SLICES).astype(int))
    analytic = np.moveaxis(tile[..., picks] + 1j * fourier.quadrature(tile)[..., picks], 2, 0)
    there = np.moveaxis(live[..., picks], 2, 0)
    added = _power(_relative(analytic, there), there, taper)
    sides = np.array([added, np.roll(added[::-1, ::-1], 1, (0, 1))])
    starts = np.unique(np.arange(_WINDOWS) * count // _WINDOWS)
    sums, counts = (np.add.reduceat(x, starts, 2, np.float32) for x in (np.abs(tile), live))
    levels, there = np.moveaxis(sums / np.maximum(counts, 1), 2, 0), np.moveaxis(counts > 0, 2, 0)
    return np.array([sides.mean(0), sides.min(0), _power(_relative(levels, there), there, taper)])


@named("footprint spectra")
def spectra(
    samples: Floats, *, box: Region, held: list[Region], shape: Index
) -> dict[str, NDArray[Any]]:
    """Sums over the tiles that begin in `box`. The array holds whole tiles."""
    wanted = within(box, held[0])[:2]
    total, weight = np.zeros((3, _SIZE, _SIZE)), 0
    starts = (range(-(-part.start // TILE) * TILE, part.stop, TILE) for part in wanted)
    rows, columns = starts
    for row in rows:
        for column in columns:
            tile = samples[row : row + TILE, column : column + TILE]
            traces = int(np.isfinite(tile).any(axis=2).sum())
            # A sliver at the survey's edge would only blur the peaks.
            if traces and all(
                2 * n >= min(TILE, m) for n, m in zip(tile.shape[:2], shape, strict=False)
            ):
                total, weight = total + traces * _tile_spectra(tile), weight + traces
    sides = np.minimum(shape[:2], TILE).astype(np.float64)
    half = total[..., : _SIZE // 2 + 1].astype(np.float32)  # the rest is its mirror image
    return {"spectra": half, "weight": np.array(float(weight)), "sides": sides}


def _peaks(power: Doubles, sides: Doubles) -> list[tuple[Index, tuple[float, float, float]]]:
    """The index of each, and its wavenumbers and amplitude."""
    import scipy.ndimage

    lobes = _SIZE / sides
    offsets = np.ogrid[tuple(slice(-n, n + 1) for n in np.ceil(3.2 * lobes).astype(int))]
    distance = np.hypot(offsets[0] / lobes[0], offsets[1] / lobes[1])
    ring = (distance >= 2.2) & (distance <= 3.2)
    highest = scipy.ndimage.maximum_filter(power, 5, mode="wrap")
    found = []
    for at in np.argwhere((power >= highest) & (power > (_FAINTEST / 2) ** 2)):
        around = power[tuple((at[k] + offsets[k]) % _SIZE for k in range(2))]
        if (top := power[tuple(at)]) > _PROMINENCE * around[ring].max():
            mass = np.maximum(around - top / 4, 0) * (distance < 2)
            centre = at + [np.sum(mass * offset) / mass.sum() for offset in offsets]
            first, second = (centre / _SIZE + 0.5) % 1 - 0.5
            if np.hypot(first, second) * _LONGEST_PERIOD >= 1:
                found.append((tuple(at), (first, second, 2 * np.sqrt(top))))
    return found


def _is_among(wave: Doubles, others: Iterable[Doubles]) -> bool:
    """A wave, its mirror image and their aliases are one."""
    twins = (other[:2] + sign * wave[:2] for other in others for sign in (1, -1))
    return any(np.hypot(*((apart + 0.5) % 1 - 0.5)) < _ALIKE for apart in twins)


@named("footprint waves")
def waves(parts: Iterable[tuple[Any, dict[str, Doubles]]]) -> Doubles:
    """Rows of two wavenumbers, an amplitude relative to the data's, and 1 for a gain."""
    half, weight, sides = np.zeros((3, _SIZE, _SIZE // 2 + 1)), 0.0, np.zeros(2)
    for _, part in parts:
        half, weight, sides = half + part["spectra"], weight + float(part["weight"]), part["sides"]
    if not weight or sides.min() < _NARROWEST_TILE:
        return np.zeros((0, 4))
    added, standing, levels = (
        np.concatenate([half, np.roll(half[:, ::-1, -2:0:-1], 1, 1)], 2) / weight
    )
    # A gain shows in amplitudes too, but no more strongly than in their level.
    is_gain = levels > _GAIN_SHARE**2 * added
    peaks = {at: peak for at, peak in _peaks(added, sides) if not is_gain[at]}
    found = [(*peak, 0) for at, peak in peaks.items() if standing[at] > added[at] / 2]
    # Those peaks change the level as well, at the sums of their wavenumbers.
    own = [np.array(peak[:2]) for peak in peaks.values()]
    echoes = [n * first for first in own for n in (1, 2, 3, 4)]
    echoes += [first + sign * second for first in own for second in own for sign in (1, -1)]
    strongest = max((peak[2] for peak in peaks.values()), default=0)
    for _, peak in _peaks(levels, sides):
        if peak[2] > strongest / 2 or not _is_among(np.array(peak), echoes):
            found.append((*peak, 1))
    kept: list[Doubles] = []
    for wave in np.round(sorted(found, key=lambda wave: -round(wave[2], 5)), 5):
        if not _is_among(wave, kept):
            kept.append(wave)
    return np.reshape(kept[:_MOST_WAVES], (-1, 4))


def _window(radius: int) -> Floats:
    taps = np.kaiser(2 * radius + 1, 3.0)
    return np.asarray(taps / taps.sum(), np.float32)


@kernel
def _add_times(values: Floats, factors: Floats, out: Floats) -> None:
    for i, j in np.ndindex(factors.shape):
        trace, result, factor = values[i, j], out[i, j], factors[i, j]
        for t in range(trace.size):
            result[t] += factor * trace[t]


def _fit(values: Floats, live: NDArray[Any], waves: Doubles, radius: int) -> tuple[Floats, Floats]:
    """Around each trace, a constant and each wave by least squares: the constant, and the waves.

    `values` are 0 in traces that are not `live`.
    """
    window, (rows, columns) = _window(radius), np.indices(live.shape)
    share = across(live[..., None], window)[..., 0].astype(np.float64) + 1e-12
    mean, stripes = across(values, window), np.zeros_like(values)
    mean /= share.astype(np.float32)[..., None]
    level = mean.copy()
    for first, second in waves[:, :2]:
        turns = np.exp(2j * np.pi * (first * rows + second * columns))
        parts = np.stack([turns.real, turns.imag, (turns**2).real, (turns**2).imag], -1)
        means = across(parts * live[..., None], window) / share[..., None]
        cosine, sine = means[..., 2], means[..., 3]
        products = np.moveaxis(
            np.array([[1 + cosine, sine], [sine, 1 - cosine]]) / 2, (0, 1), (2, 3)
        )
        offset = means[..., :2]
        # Damped, as a wave of two traces has no sine, and a hole may leave too few traces.
        inverse = np.linalg.inv(
            products - offset[..., None] * offset[..., None, :] + 3e-3 * np.eye(2)
        )
        here, shift = (np.einsum("ijk,ijkl->ijl", x, inverse) for x in (parts[..., :2], offset))
        for k in range(2):
            covariance = across(values * parts[..., k, None].astype(np.float32), window)
            _add_times(mean, (-offset[..., k] * share).astype(np.float32), covariance)
            _add_times(covariance, (here[..., k] / share).astype(np.float32), stripes)
            _add_times(covariance, (-shift[..., k] / share).astype(np.float32), level)
    return level, stripes


def _gains(
    samples: Floats, known: NDArray[Any], waves: Doubles, radius: int, sigma: float
) -> Floats:
    """The periodic part of the mean magnitude, over all of it, for each `sigma` samples."""
    cell = max(int(sigma), 1)
    starts = np.arange(0, samples.shape[2], cell)
    sums, counts = (
        filters.gaussian(np.add.reduceat(x, starts, 2, np.float32), sigma=sigma / cell)
        for x in (np.abs(samples), known)
    )
    levels = np.asarray(sums / np.maximum(counts, 1e-6), np.float32)
    usual, stripes = _fit(levels, np.asarray(counts.any(axis=2)), waves, radius)
    shares = np.divide(stripes, usual, out=np.zeros_like(usual), where=usual > 0)
    return np.asarray(np.clip(1 + shares, 0.25, 4), np.float32)


@named("footprint removal")
def removed(samples: Floats, *, waves: Doubles, radius: int, sigma: float) -> Floats:
    """Each wave is fitted within `radius`; a gain also over a Gaussian of `sigma` samples."""
    known = np.isfinite(samples)
    result = np.where(known, samples, np.float32(0))
    added, gained = (waves[waves[:, 3] == kind] for kind in (0, 1))
    # Both from the input, so that their halos do not add up.
    gains = _gains(result, known, gained, radius, sigma) if len(gained) else None
    live = np.asarray(known.any(axis=2))
    for top in range(0, result.shape[2] if len(added) else 0, SLAB):
        slab = result[..., top : top + SLAB]
        slab -= _fit(np.ascontiguousarray(slab), live, added, radius)[1]
    if gains is not None:
        at = (np.arange(result.shape[2]) + 0.5) / max(int(sigma), 1) - 0.5
        for line, gain in zip(result, gains, strict=True):
            line /= read_at(gain, np.clip(at, 0, gain.shape[1] - 1), "linear")
    return result
