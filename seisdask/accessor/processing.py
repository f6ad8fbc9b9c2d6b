"""The accessor's methods that change the grid, compare vintages, or work patch by patch."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, cast

import xarray as xr

from seisdask._typing import Volume
from seisdask.accessor.base import Methods
from seisdask_ingest.io.location import PathLike

Interpolation = Literal["smooth", "linear", "nearest"] | None
VelocityKind = Literal["interval", "average", "rms"]
Labelled = xr.DataArray | xr.Dataset
Sizes = int | Sequence[int]


def _run(volume: xr.DataArray, name: str, given: dict[str, Any]) -> Any:
    from seisdask.attributes.framework.operations import find_operation

    return find_operation(name)(volume, {k: v for k, v in given.items() if k != "self"})


class ProcessingMethods(Methods):
    def resample(self, interval: float, *, interpolation: Interpolation = None) -> Any:
        """The volume at another sample interval, band-limited and without aliasing.

        By default amplitudes are interpolated with a sinc, other quantities linearly, and
        classes and angles take the nearest sample.

        Examples
        --------
        >>> import seisdask
        >>> amplitude = seisdask.synthetic_survey((20, 30, 100)).amplitude
        >>> amplitude.seisdask.resample(interval=2).shape
        (20, 30, 199)
        """
        return self._each(_run, "resample", locals())

    def regrid(self, like: Labelled, *, interpolation: Interpolation = None) -> Any:
        """The volume on another survey's bins and samples, by X and Y, at any rotation.

        Examples
        --------
        >>> import seisdask
        >>> amplitude = seisdask.synthetic_survey((20, 30, 100)).amplitude
        >>> amplitude.seisdask.regrid(like=amplitude[::2, 5:, ::2]).shape
        (10, 25, 50)
        """
        return self._each(_run, "regrid", locals())

    def to_depth(
        self,
        velocity: Any,
        *,
        interval: float | None = None,
        kind: VelocityKind = "interval",
        units: str | None = None,
        interpolation: Interpolation = None,
    ) -> Any:
        """A volume or a horizon in depth, in m, or in ft if the velocity is.

        `velocity` is a number, a table or a cube in time or depth, in m/s unless it or `units`
        says otherwise. A cube is read once now, to find the range of depths.

        Examples
        --------
        >>> import seisdask
        >>> amplitude = seisdask.synthetic_survey((20, 30, 100)).amplitude
        >>> table = {"time": [0, 400], "velocity": [1500, 2500]}
        >>> float(amplitude.seisdask.to_depth(table, interval=5).depth[-1])
        395.0
        """
        return self._each(_run, "to_depth", locals())

    def to_time(
        self,
        velocity: Any,
        *,
        interval: float | None = None,
        kind: VelocityKind = "interval",
        units: str | None = None,
        interpolation: Interpolation = None,
    ) -> Any:
        """A volume or a horizon in two-way time, in ms: the inverse of `to_depth`.

        Examples
        --------
        >>> import seisdask, xarray
        >>> xarray.DataArray([1000, 1500], attrs={"units": "m"}).seisdask.to_time(2000).values
        array([1000., 1500.], dtype=float32)
        """
        return self._each(_run, "to_time", locals())

    def time_shift(
        self,
        base: Labelled,
        *,
        max_shift: float | None = None,
        window: float | None = None,
        radius: int = 6,
    ) -> Volume:
        """How much later this monitor is than `base`, on the base's times and in their unit.

        Shifts up to `max_shift` (30 ms) are found by dynamic warping, and refined over a `window`
        (64 ms) and `radius` traces to each side. Widen those two in noisy data.

        Examples
        --------
        >>> import seisdask
        >>> base = seisdask.synthetic_survey((20, 30, 100)).amplitude
        >>> round(float(base.shift(time=2).seisdask.time_shift(base).compute().median()))
        8
        """
        return cast(Volume, _run(self._single(), "time_shift", locals()))

    def warp(self, shift: xr.DataArray | float, *, interpolation: Interpolation = None) -> Any:
        """This monitor on the base's times: at each time t, its value at t + `shift`.

        Examples
        --------
        >>> import seisdask
        >>> base = seisdask.synthetic_survey((20, 30, 100)).amplitude
        >>> float(abs(base.shift(time=2).seisdask.warp(8) - base).max())
        0.0
        """
        return self._each(_run, "warp", locals())

    def nrms(
        self,
        base: Labelled,
        *,
        window: float | None = None,
        top: xr.DataArray | PathLike | float | None = None,
        bottom: xr.DataArray | PathLike | float | None = None,
    ) -> Volume:
        """200 RMS(monitor − base) / (RMS(monitor) + RMS(base)), in percent.

        It is a volume, from a sliding `window` (100 ms), or else a map between the horizons or
        times `top` and `bottom`.

        Examples
        --------
        >>> import seisdask
        >>> base = seisdask.synthetic_survey((20, 30, 100)).amplitude
        >>> round(float((-base).seisdask.nrms(base, top=100, bottom=300).mean()))
        200
        """
        return cast(Volume, _run(self._single(), "nrms", locals()))

    def map_patches(
        self,
        function: Callable[..., Any],
        *volumes: xr.DataArray,
        patch: Sizes = (128, 128, 128),
        overlap: Sizes = 16,
        outputs: Sequence[str] | None = None,
        workspace: float = 16,
        **parameters: Any,
    ) -> Any:
        """Apply your own function to float32 arrays of just the shape `patch`, lazily.

        It is called as `function(samples, *volumes, **parameters)`, on (inline, crossline, sample)
        arrays with zeros where there are no data; a `patch` of two numbers is part of one inline.
        It returns that shape, or one such array for each name in `outputs`. `overlap` samples are
        discarded at each inner side. `workspace` is its temporary memory, in copies of a patch.

        Examples
        --------
        >>> import numpy, seisdask
        >>> amplitude = seisdask.synthetic_survey((20, 30, 100)).amplitude
        >>> amplitude.seisdask.map_patches(numpy.tanh, patch=(16, 16, 64), overlap=4).shape
        (20, 30, 100)
        """
        from seisdask.networks.patches import map_patches

        inputs = [self._single(), *volumes]
        return map_patches(inputs, function, parameters, patch, overlap, outputs, workspace)

    def predict(
        self,
        model: PathLike,
        *volumes: xr.DataArray,
        patch: Sizes | None = None,
        overlap: Sizes = 16,
        normalise: Literal["survey", "patch", "none"] = "survey",
        axes: Sequence[str] | None = None,
        workspace: float = 64,
    ) -> Any:
        """Run an ONNX model patch by patch, on this volume and any further `volumes`.

        Each input is brought to mean 0 and standard deviation 1, over the whole survey or in each
        patch. `axes` is the model's order of "inline", "crossline" and "time". `patch` is in the
        volume's order, and is by default the model's own size, or 128. Several outputs or channels
        give a Dataset. It needs the extra `models`.
        """
        return _run(self._single(), "predict", locals())
