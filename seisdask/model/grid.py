"""What the labels of a DataArray mean: its axes, its sampling, and the order kernels need."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from seisdask.errors import InputError
from seisdask.store.regions import Index

_ROLES = {
    "inline": ("inline", "iline"),
    "crossline": ("crossline", "xline"),
    "trace": ("trace", "cdp"),
    "vertical": ("time", "depth", "twt", "samples"),
}
_TO_MILLISECONDS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1.0),
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1e3),
    **dict.fromkeys(("us", "µs", "microsecond", "microseconds"), 1e-3),
}
_LENGTHS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("ft", "foot", "feet"), "ft"),
}
_EXPECTED = "a cube has (inline, crossline, time or depth) and a line has (trace, time or depth)"


def _named(array: xr.DataArray, role: str) -> Hashable | None:
    return next((name for name in _ROLES[role] if name in array.dims), None)


def is_volume(array: xr.DataArray) -> bool:
    lateral = any(_named(array, role) for role in ("inline", "crossline", "trace"))
    return lateral and _named(array, "vertical") is not None


@dataclass(frozen=True, eq=False)
class Grid:
    """The geometry of a cube, a 2D line (one lateral axis) or a map (no vertical axis)."""

    # The array as kernels see it: axes in order, line numbers rising.
    ordered: xr.DataArray
    lateral: tuple[Hashable, ...]
    vertical: Hashable | None
    member: Hashable | None
    reversed_axes: tuple[Hashable, ...]
    start: float
    interval: float
    unit: str

    @classmethod
    def of(cls, array: xr.DataArray, *, allow_map: bool = False) -> "Grid":
        if not isinstance(array, xr.DataArray):
            raise InputError(f"Expected an xarray DataArray, not a {type(array).__name__}.")
        lateral = tuple(name for role in ("inline", "crossline") if (name := _named(array, role)))
        if not lateral and (trace := _named(array, "trace")):
            lateral = (trace,)
        vertical = _named(array, "vertical")
        others = [name for name in array.dims if name not in (*lateral, vertical)]
        is_map = allow_map and vertical is None and len(lateral) == 2
        known = {name for names in _ROLES.values() for name in names}
        if not (is_map or (lateral and vertical)) or len(others) > 1 or known & set(others):
            raise InputError(f"The dimensions are {array.dims}, but {_EXPECTED}. Rename or select.")
        stray = others and not str(others[0]).endswith(("mode", "frequency"))
        if stray and len(lateral) == 1:  # more likely a misspelt axis than a stack of lines
            raise InputError(f"The dimensions are {array.dims}, but {_EXPECTED}. Rename them.")
        if 0 in array.shape:
            raise InputError(f"The array is empty: {dict(array.sizes)}. Check the selection.")
        if array.dtype.kind not in "fiub":
            raise InputError(f"Samples must be real numbers, not {array.dtype}.")
        axes = (*lateral, vertical) if vertical else lateral
        if array.dims != (*others, *axes):
            array = array.transpose(*others, *axes)
        flipped = tuple(name for name in axes if _is_descending(array, name))
        if flipped:
            array = array.isel(dict.fromkeys(flipped, slice(None, None, -1)))
        sampling = _sampling(array, vertical) if vertical else (0.0, 1.0, "")
        return cls(array, lateral, vertical, others[0] if others else None, flipped, *sampling)

    @property
    def is_line(self) -> bool:
        return len(self.lateral) == 1

    @property
    def is_depth(self) -> bool:
        return self.unit in ("m", "ft")

    @property
    def shape(self) -> Index:
        """(inlines, crosslines, samples); a line has one inline and a map has one sample."""
        sizes = self.ordered.sizes
        lateral = [sizes[name] for name in self.lateral]
        return (*[1] * self.is_line, *lateral, sizes[self.vertical] if self.vertical else 1)

    @property
    def n_samples(self) -> int:
        return self.shape[2]

    @property
    def frequency_unit(self) -> str:
        return f"1/k{self.unit}" if self.is_depth else "Hz"

    @property
    def sampling_rate(self) -> float:
        """Samples per second, or per 1000 units of depth."""
        return 1000 / self._known_interval()

    def _known_interval(self) -> float:
        if math.isnan(self.interval):
            raise InputError(
                f"This needs more than one sample along {self.vertical}. "
                "Apply it to the volume, and select the slice from the result."
            )
        return self.interval

    def half_window(self, window: float, name: str = "window") -> int:
        """Samples to each side of the centre of a window given in the vertical unit."""
        half = math.floor(window / (2 * self._known_interval()) + 1e-6)
        if 2 * half + 1 > self.n_samples:
            raise InputError(
                f"{name}={window:g} {self.unit} is {2 * half + 1} samples, longer than the trace's "
                f"{self.n_samples}. Use at most {(self.n_samples - 1) * self.interval:g}."
            )
        return half

    def cycles_per_sample(self, frequency: float, name: str = "frequency") -> float:
        if frequency > self.sampling_rate / 2:
            raise InputError(
                f"{name} of {frequency:g} {self.frequency_unit} is above the Nyquist frequency, "
                f"{self.sampling_rate / 2:g} {self.frequency_unit} at {self.interval:g} "
                f"{self.unit} sampling. Use a lower one."
            )
        return frequency / self.sampling_rate

    def matches(self, other: "Grid") -> bool:
        """Whether both have the same traces and samples."""
        pairs = zip(self.lateral, other.lateral, strict=True)
        return (
            (self.shape, self.is_line, self.unit) == (other.shape, other.is_line, other.unit)
            and np.allclose((self.start, self.interval), (other.start, other.interval))
            and all(np.array_equal(self.ordered[a], other.ordered[b]) for a, b in pairs)
        )

    def uneven_axes(self) -> list[Hashable]:
        steps = {name: np.diff(self.ordered[name].values) for name in self.lateral}
        return [n for n, step in steps.items() if step.size and not np.allclose(step, step[0])]

    def as_cube(self, data: Any) -> Any:
        """Give the data of a line or a map its missing axis."""
        if self.is_line:
            return data[..., None, :, :]
        return data if self.vertical else data[..., None]

    def from_cube(self, data: Any) -> Any:
        if self.is_line:
            return data[..., 0, :, :]
        return data if self.vertical else data[..., 0]


def _is_descending(array: xr.DataArray, name: Hashable) -> bool:
    if name not in array.indexes or name in _ROLES["trace"] or array.sizes[name] < 2:
        return False
    index = array.indexes[name]
    if not (index.is_unique and (index.is_monotonic_increasing or index.is_monotonic_decreasing)):
        raise InputError(f"{name} repeats or is out of order. Use .sortby({name!r}) first.")
    return bool(index.is_monotonic_decreasing)


def _sampling(array: xr.DataArray, name: Hashable) -> tuple[float, float, str]:
    if name not in array.coords:
        raise InputError(
            f"{name} has no coordinate, so the sample interval is unknown. "
            f"Add one: .assign_coords({name}=interval * numpy.arange(n))."
        )
    values = array[name].values
    unit = str(array[name].attrs.get("units", "m" if name == "depth" else "ms")).strip().lower()
    if values.dtype.kind == "m":
        values, unit = values / np.timedelta64(1, "ms"), "ms"
    if values.dtype.kind not in "fiu" or unit not in {**_TO_MILLISECONDS, **_LENGTHS}:
        raise InputError(f"{name} must be numbers in ms, s, m or ft, not {values.dtype} in {unit}.")
    values = values.astype(np.float64) * _TO_MILLISECONDS.get(unit, 1.0)
    if values.size == 1:
        interval = float(array[name].attrs.get("interval", math.nan))
    else:
        interval = float(f"{(values[-1] - values[0]) / (values.size - 1):.9g}")
        if not np.allclose(np.diff(values), interval, rtol=1e-2, atol=0):
            raise InputError(f"{name} is not evenly sampled. Resample it with .interp() first.")
    return float(values[0]), interval, _LENGTHS.get(unit, "ms")
