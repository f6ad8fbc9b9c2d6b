"""A synthetic survey whose geology is known exactly."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask._typing import Survey
from seisdask.errors import InputError
from seisdask.labels import vouched

_Array = NDArray[Any]
_INTERVAL = 4.0
_BIN_METRES = 25.0
_GRID_ROTATION = np.radians(20)
_FREQUENCY, _SHADOW_FREQUENCY = 35.0, 20.0
_OVERSAMPLING = 16
_MARGIN = 100
_SMALLEST = (16, 16, 64)
# Levels in the layer stack, as fractions of the trace; thicknesses in samples.
_CHANNEL_LEVEL, _SAND_LEVEL, _KARST_LEVEL = 0.30, 0.58, 0.72
_SAND_THICKNESS, _SHADOW_THICKNESS = 5.0, 22.0
# Where each fault crosses the map, its strike in degrees, and its throw in samples.
_FAULTS = ((0.50, 0.24, 12, 3.5), (0.50, 0.83, -18, -4.5), (0.80, 0.50, 78, 2.5))
_COLLAPSES = ((0.16, 0.42), (0.22, 0.66), (0.62, 0.10), (0.90, 0.38), (0.68, 0.68))


def _ricker(samples: _Array, frequency: float) -> _Array:
    square = (np.pi * frequency * _INTERVAL / 1000 * samples) ** 2
    return np.asarray((1 - 2 * square) * np.exp(-square))


@dataclass
class _Structure:
    """`age` is the sample at which the rock here would lie before folding and faulting."""

    age: _Array
    smooth_age: _Array
    fault: _Array
    karst: _Array
    dome: _Array


def _deform(shape: tuple[int, int, int]) -> _Structure:
    inline, crossline, sample = np.ogrid[: shape[0], : shape[1], : shape[2]]
    north, east, depth = inline / shape[0], crossline / shape[1], sample / shape[2]
    dome = np.exp(-(((north - 0.45) / 0.24) ** 2) - ((east - 0.54) / 0.22) ** 2)
    folds = 0.25 * np.sin(7 * east + 2 * north) + 0.2 * np.cos(5 * north) - dome
    relief = min(shape[0] / 11, shape[1] / 11, shape[2] / 12, 25)
    age = sample - relief * folds * (0.5 + 0.8 * depth)
    karst = np.zeros(shape, bool)
    radius = max(min(shape[:2]) / 28, 2.0)
    for row, column in _COLLAPSES:
        distance = np.hypot(inline - row * shape[0], crossline - column * shape[1])
        strength = np.clip((depth - _KARST_LEVEL) / 0.04, 0, 1)
        age = age - 3.5 * strength * (1 - np.tanh((distance - radius) / 1.2)) / 2
        karst |= (distance < radius + 1) & (strength > 0.5)
    smooth_age, fault = age, np.zeros(shape, bool)
    for row, column, strike, throw in _FAULTS:
        angle = np.radians(strike)
        across = (crossline - column * shape[1]) * np.cos(angle)
        across = across - (inline - row * shape[0]) * np.sin(angle)
        across = across - np.sign(throw) * 0.08 * (sample - shape[2] / 2)
        age = age - throw * (across > 0)
        fault |= np.abs(across) < 1
    return _Structure(age, smooth_age, fault, karst, dome)


def _layers(age: _Array, reflectivity: _Array, frequency: float) -> _Array:
    spikes = np.zeros(reflectivity.size * _OVERSAMPLING)
    spikes[::_OVERSAMPLING] = reflectivity
    lags = np.arange(-30 * _OVERSAMPLING, 30 * _OVERSAMPLING + 1) / _OVERSAMPLING
    trace = np.convolve(spikes, _ricker(lags, frequency), "same")
    ages = np.arange(trace.size) / _OVERSAMPLING - _MARGIN
    return np.asarray(np.interp(age, ages, trace / trace.std()))


def _bed(below_top: _Array, thickness: _Array | float) -> _Array:
    """A soft bed: a trough at its top and a peak at its base."""
    return _ricker(below_top - thickness, _FREQUENCY) - _ricker(below_top, _FREQUENCY)


def _horizon(age: _Array, level: float) -> _Array:
    """The time at which each trace first reaches an age."""
    after = np.maximum(np.argmax(age >= level, axis=-1, keepdims=True), 1)
    upper, lower = (np.take_along_axis(age, index, -1) for index in (after - 1, after))
    return np.asarray(_INTERVAL * (after - (lower - level) / (lower - upper))[..., 0])


def synthetic_survey(
    shape: tuple[int, int, int] = (160, 200, 200), *, noise: float = 0.1, seed: int = 0
) -> Survey:
    """A small survey in memory with folds, faults, a channel, karst and a gas sand.

    `shape` is (inlines, crosslines, samples at 4 ms), and `noise` is the RMS of white noise as a
    fraction of the layers' RMS. Beside `amplitude`, the Dataset holds the ground truth:

    - boolean volumes `fault`, `karst`, `channel`, `gas`, `brine` (the same sand, down dip) and
      `shadow` (below the gas, where the 35 Hz wavelet falls to 20 Hz);
    - `true_inline_dip` and `true_crossline_dip`, in ms a trace;
    - maps `channel_horizon` and `sand_horizon`, the tops of those beds in ms.

    Examples
    --------
    >>> import seisdask
    >>> survey = seisdask.synthetic_survey((20, 30, 100))
    >>> survey.amplitude.shape, survey.fault.dtype.name
    ((20, 30, 100), 'bool')
    """
    if len(shape) != 3 or any(size < least for size, least in zip(shape, _SMALLEST, strict=True)):
        raise InputError(f"shape is {shape}. Give three sizes of at least {_SMALLEST}.")
    rng = np.random.default_rng(seed)
    structure = _deform(shape)
    age, n_samples = structure.age, shape[2]
    inline, crossline = np.indices(shape[:2])

    below_sand = age - _SAND_LEVEL * n_samples
    below_channel = age - _CHANNEL_LEVEL * n_samples
    reflectivity = rng.laplace(size=n_samples + 2 * _MARGIN)
    for level in (_SAND_LEVEL, _CHANNEL_LEVEL):  # quiet shale around each target
        distance = np.arange(reflectivity.size) - _MARGIN - level * n_samples - 2
        reflectivity *= 1 - 0.8 * np.exp(-((distance / 7) ** 2))
    saturation = np.clip((structure.dome - 0.55) / 0.1 + 0.5, 0, 1)
    under = np.clip(
        1.5 - np.abs((below_sand - _SAND_THICKNESS - 2) / _SHADOW_THICKNESS * 2 - 1), 0, 1
    )
    shadow = saturation * np.clip(2 * under - 0.5, 0, 1)
    layers = (1 - shadow) * _layers(age, reflectivity, _FREQUENCY)
    layers += shadow * _layers(age, reflectivity, _SHADOW_FREQUENCY)

    meander = shape[0] * (
        0.30 + 0.13 * np.sin(14 * crossline / shape[1]) + 0.3 * crossline / shape[1]
    )
    width = max(shape[0] / 22, 2.0)
    fill = 4.5 * np.sqrt(np.clip(1 - ((inline - meander) / width) ** 2, 0, 1))[..., None]
    amplitude = layers + 1.8 * _bed(below_channel, fill)
    amplitude += (0.9 + 2.4 * saturation) * _bed(below_sand, _SAND_THICKNESS)
    amplitude += noise * rng.standard_normal(shape)

    sand = (below_sand >= 0) & (below_sand < _SAND_THICKNESS)
    by_inline, by_crossline, by_sample = np.gradient(structure.smooth_age)
    cube, lateral, per_trace = ("inline", "crossline", "time"), ("inline", "crossline"), "ms/trace"
    place = 5e5 + 6.1e6j + _BIN_METRES * (crossline + 1j * inline) * np.exp(1j * _GRID_ROTATION)
    masks = {
        "fault": structure.fault,
        "karst": structure.karst,
        "channel": (below_channel >= 0) & (below_channel < fill),
        "gas": sand & (saturation > 0.5),
        "brine": sand & (saturation <= 0.5),
        "shadow": shadow > 0.5,
    }
    dips = {"true_inline_dip": by_crossline, "true_crossline_dip": by_inline}
    tops = {"channel_horizon": _CHANNEL_LEVEL, "sand_horizon": _SAND_LEVEL}
    survey = Survey(
        {
            "amplitude": (cube, (1000 * amplitude).astype(np.float32), {"long_name": "Amplitude"}),
            **{name: (cube, mask) for name, mask in masks.items()},
            **{
                name: (cube, (-_INTERVAL * by / by_sample).astype(np.float32), {"units": per_trace})
                for name, by in dips.items()
            },
            **{
                name: (lateral, _horizon(age, level * n_samples), {"units": "ms"})
                for name, level in tops.items()
            },
        },
        {
            "inline": 100 + np.arange(shape[0]),
            "crossline": 300 + np.arange(shape[1]),
            "time": ("time", _INTERVAL * np.arange(n_samples), {"units": "ms"}),
            "cdp_x": (lateral, place.real.round(2), {"units": "m"}),
            "cdp_y": (lateral, place.imag.round(2), {"units": "m"}),
            "trace_mask": (lateral, np.ones(shape[:2], bool)),
        },
    )
    vouched(survey["amplitude"])
    return survey
