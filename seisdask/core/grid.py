"""What the labels of a DataArray mean: its axes, its sampling, and the order kernels need."""

import math
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core import axes
from seisdask.core.regions import Index
from seisdask.errors import InputError

# Defaults are written for this interval, in ms or m, and hold as they are over this range.
_USUAL_INTERVAL, _FINEST, _COARSEST = 4.0, 0.5, 9.0
_EXPECTED = "a cube has (inline, crossline, time or depth) and a line has (trace, time or depth)"


def is_volume(array: xr.DataArray) -> bool:
    return bool(axes.lateral_names(array.dims) and axes.vertical_name(array.dims))


def _is_stack(array: xr.DataArray, name: Hashable) -> bool:
    """Whether a third dimension holds several lines, and is no misspelt axis of a cube."""
    has_words = name in array.coords and array[name].dtype.kind in "USOTM"
    is_cut = any(array[c].ndim == 0 for c in axes.lateral_names(array.coords).values())
    return has_words or is_cut or str(name).endswith(("mode", "frequency"))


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
        named = axes.lateral_names(array.dims)
        lateral = tuple(name for role, name in named.items() if role != "trace" or len(named) == 1)
        vertical = axes.vertical_name(array.dims)
        others = [name for name in array.dims if name not in (*lateral, vertical)]
        is_map = allow_map and vertical is None and len(lateral) == 2
        twice = axes.lateral_names(others) or axes.vertical_name(others)
        if not (is_map or (lateral and vertical)) or len(others) > 1 or twice:
            raise InputError(f"The dimensions are {array.dims}, but {_EXPECTED}. Rename or select.")
        if others and len(lateral) == 1 and not _is_stack(array, others[0]):
            raise InputError(f"The dimensions are {array.dims}, but {_EXPECTED}. Rename them.")
        if 0 in array.shape:
            raise InputError(f"The array is empty: {dict(array.sizes)}. Check the selection.")
        if array.dtype.kind not in "fiub":
            raise InputError(f"Samples must be real numbers, not {array.dtype}.")
        spatial = (*lateral, vertical) if vertical else lateral
        if array.dims != (*others, *spatial):
            array = array.transpose(*others, *spatial)
        flipped = tuple(name for name in spatial if _is_descending(array, name))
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

    @property
    def is_ordinary(self) -> bool:
        """Whether it is sampled as seismic usually is, unlike radar or a coarse depth cube."""
        return _FINEST <= self.interval * axes.METRES.get(self.unit, 1) <= _COARSEST

    @property
    def usual_interval(self) -> float:
        """What 4 ms is to ordinary seismic: 4 ms or 4 m, or one sample of any other record."""
        usual = _USUAL_INTERVAL / axes.METRES.get(self.unit, 1)
        return usual if self.is_ordinary else self.interval

    @property
    def stride(self) -> float:
        """Samples in the usual interval, and at least 1. Finer sampling brings no finer beds."""
        return max(1.0, self.usual_interval / self.interval)

    def usual_length(self, length: float) -> float:
        """What a length in ms on ordinary seismic comes to on this record."""
        scale = self.usual_interval / _USUAL_INTERVAL
        return length if math.isnan(scale) else float(f"{length * scale:.7g}")

    def usual_window(self, window: float) -> float:
        """`usual_length`, but no longer than the trace."""
        whole = max(self.n_samples - 1, 2) * self.interval
        return min(self.usual_length(window), whole)

    def half_window(self, window: float, name: str = "window", least: int = 1) -> int:
        """Samples to each side of the centre of a window given in the vertical unit."""
        half = math.floor(window / (2 * self._known_interval()) + 1e-6)
        reminder = self._unit_reminder(window)
        if half < least:
            raise InputError(
                f"{name}={window:g} {self.unit} is too short for samples {self.interval:g} "
                f"{self.unit} apart. Use at least {2 * least * self.interval:g}, or leave it out."
                f"{reminder}"
            )
        if 2 * half + 1 > self.n_samples:
            raise InputError(
                f"{name}={window:g} {self.unit} is {2 * half + 1} samples, longer than the trace's "
                f"{self.n_samples}. Use at most {(self.n_samples - 1) * self.interval:g} "
                f"(in {self.unit}).{reminder}"
            )
        as_labelled = window * self._labels_unit()[1] / self.interval
        # Defaults span a few samples, and must not be taken for seconds on a long record.
        if reminder and 2 <= as_labelled < self.n_samples and not 2 < half < as_labelled:
            warnings.warn(f"{name}={window:g} is taken as {self.unit}.{reminder}", stacklevel=5)
        return half

    def _labels_unit(self) -> tuple[str | None, float]:
        """The unit of the array's own vertical labels, and its size in `unit`."""
        own = axes.unit_of(self.ordered[self.vertical].attrs.get("units"))
        return own, axes.ratio(own, self.unit) or 1

    def _unit_reminder(self, length: float) -> str:
        own, size = self._labels_unit()
        return (
            f" Lengths are given in {self.unit}, though this axis is labelled in {own}: for "
            f"{length:g} {own}, give {length * size:g}."
        ) * (size != 1)

    def cycles_per_sample(self, frequency: float, name: str = "frequency") -> float:
        if frequency > self.sampling_rate / 2:
            raise InputError(
                f"{name} of {frequency:g} {self.frequency_unit} is above the Nyquist frequency, "
                f"{self.sampling_rate / 2:g} {self.frequency_unit} at {self.interval:g} "
                f"{self.unit} sampling. Use a lower one."
            )
        return frequency / self.sampling_rate

    def on_kernel_axes(self, pair: int | tuple[int, int]) -> tuple[int, int]:
        """A count of traces, or of [inlines, crosslines], along the kernels' two lateral axes."""
        first, second = (pair, pair) if isinstance(pair, int) else pair
        if not self.is_line:
            return first, second
        along = first if axes.role_of(self.lateral[0]) == "inline" else second
        return along, along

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
    if name not in array.indexes or axes.role_of(name) == "trace" or array.sizes[name] < 2:
        return False
    index = array.indexes[name]
    if index.isna().any():
        raise InputError(f"Some {name} labels are NaN. Set them with .assign_coords() first.")
    if not index.is_unique:
        raise InputError(f"{name} repeats. Use .drop_duplicates({name!r}) first.")
    if not (index.is_monotonic_increasing or index.is_monotonic_decreasing):
        raise InputError(f"{name} is out of order. Use .sortby({name!r}) first.")
    return bool(index.is_monotonic_decreasing)


def _sampling(array: xr.DataArray, name: Hashable) -> tuple[float, float, str]:
    if name not in array.coords:
        raise InputError(
            f"{name} has no coordinate, so the sample interval is unknown. "
            f"Add one: .assign_coords({name}=interval * numpy.arange(n))."
        )
    values = array[name].values
    stated = array[name].attrs.get("units", "m" if name == "depth" else "ms")
    if values.dtype.kind == "m":
        values, stated = values / np.timedelta64(1, "ms"), "ms"
    if values.dtype.kind not in "fiu" or not (own := axes.unit_of(stated)):
        raise InputError(
            f"{name} must be numbers in s, ms, µs, ns, m, km or ft, not {values.dtype} in {stated}."
        )
    unit = "ms" if own in axes.MILLISECONDS else "ft" if own == "ft" else "m"
    values = values.astype(np.float64) * (axes.ratio(own, unit) or 1)
    if values.size == 1:
        interval = float(array[name].attrs.get("interval", math.nan))
    else:
        interval = float(f"{(values[-1] - values[0]) / (values.size - 1):.9g}")
        if not np.allclose(np.diff(values), interval, rtol=1e-2, atol=0):
            raise InputError(f"{name} is not evenly sampled. Resample it with .interp() first.")
    is_unlabelled = "units" not in array[name].attrs and array[name].dtype.kind != "m"
    if is_unlabelled and unit == "ms" and (interval < 0.1 or interval >= 100):
        likely = "s" if interval < 1 else "µs"
        warnings.warn(
            f"{name} has no units, so its interval of {interval:g} is taken as ms. If it is in "
            f'{likely}, say so: array.{name}.attrs["units"] = "{likely}".',
            stacklevel=5,
        )
    return float(values[0]), interval, unit
