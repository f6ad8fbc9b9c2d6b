"""Random faulted models with exact labels, to tune, test and score fault detectors on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import ndimage

_Array = NDArray[Any]
_INTERVAL = 4.0
_OVERSAMPLING = 8
# Samples above and below the model, which the wavelet reaches into.
_MARGIN = 12


@dataclass(frozen=True)
class Fault:
    """A fault on the index grid, where a sample is as long as a trace is wide.

    `strike` is in degrees from rising inline toward rising crossline, and the fault dips to its
    right. `throw` is in samples at the centre, and dies out at `extent` along strike and down dip.
    `bend` is the surface's curvature along the same two directions, per trace.
    """

    centre: tuple[float, float, float]
    strike: float
    dip: float
    throw: float
    extent: tuple[float, float] = (np.inf, np.inf)
    bend: tuple[float, float] = (0.0, 0.0)


def random_faults(shape: tuple[int, int, int], rng: np.random.Generator) -> list[Fault]:
    """Two to five faults that dip 60 to 85 degrees. Most are curved, and die out."""
    size = max(shape[:2])
    faults = []
    for _ in range(rng.integers(2, 6)):
        inline, crossline, sample = rng.uniform(0.15, 0.85, 3) * shape
        length, height = rng.uniform(0.35, 1.2, 2) * (size, shape[2])
        along, down = rng.normal(0, (0.012, 0.003)) * (rng.random() < 0.7)
        strike = rng.uniform(0, 360) if shape[0] > 1 else rng.choice([0, 180])
        throw = rng.uniform(2, 8) * rng.choice([1, 1, 1, -1])
        centre = inline, crossline, sample
        faults.append(
            Fault(centre, strike, rng.uniform(60, 85), throw, (length, height), (along, down))
        )
    return faults


def _restore(place: list[_Array], fault: Fault) -> tuple[_Array, _Array]:
    """Undo a fault's slip in `place`. Returns which samples it had moved, and its throw."""
    strike, dip = np.radians([fault.strike, fault.dip]).tolist()
    north, east, down = (axis - float(at) for axis, at in zip(place, fault.centre, strict=True))
    cos, sin, lean = (float(v) for v in (np.cos(strike), np.sin(strike), 1 / np.tan(dip)))
    along, across = north * cos + east * sin, east * cos - north * sin
    surface = lean * down + (fault.bend[0] * along**2 + fault.bend[1] * down**2) / 2
    radius = (along / fault.extent[0]) ** 2 + (down / fault.extent[1]) ** 2
    throw = fault.throw * np.clip(1 - radius, 0, 1) ** 1.5
    moved = across > surface
    slip = (throw * moved).astype(np.float32)
    for axis, share in zip(place, (-sin * lean, cos * lean, 1), strict=True):
        axis -= slip * share
    return moved, np.abs(throw)


def _beside_a_change(moved: _Array) -> _Array:
    changes = np.zeros(moved.shape, bool)
    changes[:-1] = moved[:-1] != moved[1:]
    changes[:, :-1] |= moved[:, :-1] != moved[:, 1:]
    return changes


def _folds(place: list[_Array], rng: np.random.Generator, steepness: float) -> _Array:
    relief = np.zeros_like(place[0])
    for _ in range(5):
        wavenumber, angle, phase = rng.uniform((0.03, 0, 0), (0.22, 6.3, 6.3)).tolist()
        along = place[0] * float(np.cos(angle)) + place[1] * float(np.sin(angle))
        relief += steepness / wavenumber / 2 * np.sin(wavenumber * along + phase)
    return np.asarray(relief * (0.6 + 0.6 * place[2] / place[2].shape[2]))


def _ricker(samples: _Array, frequency: float) -> _Array:
    square = (np.pi * frequency * _INTERVAL / 1000 * samples) ** 2
    return np.asarray((1 - 2 * square) * np.exp(-square))


def _swings(shape: tuple[int, ...], rng: np.random.Generator, frequency: float) -> _Array:
    """Steep, curved events that cross each other and the layers, of unit RMS together."""
    x, y, t = np.ix_(*(np.arange(size, dtype=np.float32) for size in shape))
    total = np.zeros(shape, np.float32)
    for _ in range(30):
        at_x, at_y, at_t, angle, dip = rng.uniform((0, 0, 0, 0, 0.6), (*shape, 6.3, 2.4)).tolist()
        run = (x - at_x) * float(np.cos(angle)) + (y - at_y) * float(np.sin(angle))
        spread = ((x - at_x) ** 2 + (y - at_y) ** 2) / 35**2
        delay = np.clip(t - at_t - dip * run + 8 * spread, -_MARGIN, _MARGIN)
        total += float(rng.normal()) * np.exp(-spread) * _ricker(delay, 0.8 * frequency)
    return np.asarray(total / total.std())


def faulted_model(
    shape: tuple[int, int, int] = (96, 96, 96),
    *,
    seed: int = 0,
    noise: float = 0.5,
    migration: float = 0,
    faults: Sequence[Fault] | None = None,
) -> xr.Dataset:
    """Folded layers at 4 ms, cut by `faults` or by random ones. One inline makes a 2D line.

    `noise` is the RMS of noise in the signal's own band, as a fraction of the signal's.
    `migration` is that of the noise that migration leaves: half is smooth from trace to trace, and
    half is dipping events. `fault` marks samples whose next neighbour is across a throw of a sample
    or more, and `fault_any_throw` those across any throw.
    """
    rng = np.random.default_rng(seed)
    frequency, steepness, blur = rng.uniform((22, 0.1, 0), (42, 0.7, 1)).tolist()
    place = list(np.indices((*shape[:2], shape[2] + 2 * _MARGIN), np.float32))
    place[2] -= _MARGIN
    labelled, broken = np.zeros((2, *place[0].shape), bool)
    for fault in random_faults(shape, rng) if faults is None else faults:
        moved, throw = _restore(place, fault)
        beside = _beside_a_change(moved)
        labelled |= beside & (throw >= 1)
        broken |= beside & (throw > 0)
    age = place[2] + _folds(place, rng, steepness)
    age = (_OVERSAMPLING * (age - age.min())).round().astype(int)
    # Two series, mixed across the map, so that the layers change slowly from place to place.
    series = ndimage.gaussian_filter1d(rng.laplace(size=(2, age.max() + 1)), 0.7 * _OVERSAMPLING)
    mix = 0.5 * np.sin(place[0] / 23 + place[1] / 31 + place[2] / 17)
    wavelet = _ricker(np.arange(-_MARGIN, _MARGIN + 1), frequency)
    inside = np.s_[..., _MARGIN:-_MARGIN]

    def recorded(reflectivity: _Array, width: float) -> _Array:
        traces = ndimage.convolve1d(reflectivity.astype(np.float32), wavelet)[inside]
        traces = ndimage.gaussian_filter(traces, (width, width, 0))
        return np.asarray(traces / traces.std())

    # Some intervals reflect weakly, so that noise is worse in them.
    strength = np.exp(0.5 * np.sin(age / (_OVERSAMPLING * rng.uniform(6, 16)) + rng.uniform(0, 7)))
    amplitude = recorded(strength * (series[0, age] + mix * series[1, age]), 0.6 * blur)
    amplitude += noise * recorded(rng.standard_normal(age.shape, np.float32), 1.3 * blur)
    if migration:
        smooth = recorded(rng.standard_normal(age.shape, np.float32), 1 + blur)
        amplitude += migration * 0.5**0.5 * (smooth + _swings(shape, rng, frequency))
    cube = ("inline", "crossline", "time")
    model = xr.Dataset(
        {
            "amplitude": (cube, amplitude, {"long_name": "Amplitude"}),
            "fault": (cube, labelled[inside]),
            "fault_any_throw": (cube, broken[inside]),
        },
        {
            "inline": np.arange(shape[0]),
            "crossline": np.arange(shape[1]),
            "time": ("time", _INTERVAL * np.arange(shape[2]), {"units": "ms"}),
        },
    )
    return model.isel(inline=0, drop=True).rename(crossline="trace") if shape[0] == 1 else model


def _matches(results: Iterable[tuple[_Array, xr.Dataset]], margin: int) -> list[_Array]:
    """Sorted values: of the samples near a label, of those far from one, and the best by each.

    A detection is right, and a label is found, if the other lies within two traces in the same time
    slice. Detections on a fault of too little throw to be labelled count neither way, and nor
    does anything within `margin` of a border.
    """
    right, wrong, found = [], [], []
    for values, model in results:
        inside = tuple(slice(margin, size - margin) for size in values.shape)
        close = (*[5] * (values.ndim - 1), 1)
        near, excused = (
            ndimage.maximum_filter(model[name].values, close)[inside]
            for name in ("fault", "fault_any_throw")
        )
        right.append(values[inside][near])
        wrong.append(values[inside][~near & ~excused])
        found.append(ndimage.maximum_filter(values, close)[inside][model.fault.values[inside]])
    return [np.sort(np.concatenate(parts)) for parts in (right, wrong, found)]


def hits_and_false_alarms(
    results: Iterable[tuple[_Array, xr.Dataset]], margin: int = 5
) -> tuple[float, float]:
    """At a score of 0.5, the share of labels found, and the share of unfaulted rock marked."""
    _, wrong, found = _matches(results, margin)
    return float(np.mean(found > 0.5)) if found.size else np.nan, float(np.mean(wrong > 0.5))


def best_f1(results: Iterable[tuple[_Array, xr.Dataset]], margin: int = 5) -> float:
    """The F1 score of detectors' results on labelled models, at the best threshold for them all."""
    groups = _matches(results, margin)
    thresholds = np.unique(groups[2])
    n_right, n_wrong, n_found = (part.size - np.searchsorted(part, thresholds) for part in groups)
    precision, recall = n_right / np.maximum(n_right + n_wrong, 1), n_found / groups[2].size
    return float(np.max(2 * precision * recall / (precision + recall)))
