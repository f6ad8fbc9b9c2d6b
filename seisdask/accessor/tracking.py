"""The accessor's methods that make horizons."""

from typing import Any, Literal, cast

import xarray as xr

from seisdask._typing import Survey, Volume
from seisdask.accessor.base import Methods
from seisdask.accessor.horizons import Horizon

Event = Literal["peak", "trough", "zero_crossing", "rising", "falling"]


class TrackingMethods(Methods):
    def track_horizon(
        self,
        seeds: Any,
        *,
        faults: xr.DataArray | xr.Dataset | None = None,
        workers: int | None = None,
        memory: int | str | None = None,
        scheduler: Any = None,
        progress: bool | None = None,
    ) -> Survey:
        """The `horizon` that passes through the seeds, across faults, and its `confidence`.

        `seeds` are (inline, crossline, time) in the survey's own numbers, or (trace, time) on a
        line; or a file of picks, or a sparse horizon to fill in. The horizon is NaN where the
        reflection is lost. Trust picks above a confidence of 0.8, and add seeds where it is low.
        `faults` is a stored result of `faults`; a Dataset's own `fault_score` is found, and
        otherwise it is computed. The first call reads the survey, and later ones reuse that work.
        The other keywords are as for `save`.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> seed = survey.inline[9], survey.crossline[9], 200
        >>> list(survey.amplitude.seisdask.track_horizon([seed]))
        ['horizon', 'confidence']
        """
        from seisdask.runners.choosing import open_runner
        from seisdask.structure.tracking.tracker import track_horizon

        with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
            found = track_horizon(self._data, seeds, runner, faults=faults, progress=progress)
        return cast(Survey, found)

    def snap(
        self,
        horizon: Horizon,
        event: Event = "peak",
        *,
        within: float | None = None,
        workers: int | None = None,
        memory: int | str | None = None,
        scheduler: Any = None,
        progress: bool | None = None,
    ) -> Volume:
        """The horizon with each pick moved to the nearest `event`, between samples.

        `rising` and `falling` are the zero crossings from negative to positive downward, and the
        others. A pick with no such event `within` this distance, 24 ms by default, becomes NaN.

        Examples
        --------
        >>> import numpy, seisdask
        >>> wave = numpy.cos(2 * numpy.pi * (numpy.arange(0, 200, 4) - 101) / 40)
        >>> volume = seisdask.from_array(numpy.tile(wave, (3, 4, 1)), interval=4)
        >>> round(float(volume.seisdask.snap(92)[0, 0]), 1)
        101.0
        """
        from seisdask.runners.choosing import open_runner
        from seisdask.structure.tracking.picking import snap

        with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
            return cast(Volume, snap(self._single(), horizon, event, within, runner, progress))

    def horizon_at(
        self,
        values: Any,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        scheduler: Any = None,
        progress: bool | None = None,
    ) -> Volume:
        """Of a `geologic_time`, the horizon at one value, or those at a list of values.

        Several lie along a new dimension, `geologic_time`. A trace that lacks a value gives NaN.

        Examples
        --------
        >>> import numpy, seisdask
        >>> ramp = numpy.tile(numpy.arange(10.0, 210, 4), (3, 4, 1))
        >>> ages = seisdask.from_array(ramp, interval=4)
        >>> ages.seisdask.horizon_at([60, 101]).sel(inline=1, crossline=1).values.tolist()
        [50.0, 91.0]
        """
        from seisdask.runners.choosing import open_runner
        from seisdask.structure.tracking.picking import horizon_at

        is_stored = isinstance(self._data, xr.Dataset) and "geologic_time" in self._data
        ages = self._data["geologic_time"] if is_stored else self._single()
        with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
            return cast(Volume, horizon_at(ages, values, runner, progress))
