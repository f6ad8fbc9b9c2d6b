"""The accessor's methods for horizons, paths and wells."""

from typing import Any, Literal, Unpack, cast

import xarray as xr

from seisdask._typing import Survey
from seisdask.accessor.base import Methods
from seisdask.horizons.options import FileOptions, Statistic
from seisdask_ingest.io.location import PathLike

Horizon = xr.DataArray | PathLike | float
BinSize = float | tuple[float, float] | None
Interpolation = Literal["smooth", "linear", "nearest"]


class HorizonMethods(Methods):
    def along_horizon(
        self, horizon: Horizon, *, shift: float = 0, interpolation: Interpolation = "smooth"
    ) -> Any:
        """The map of values on a horizon, or `shift` below it.

        `horizon` is a DataArray of times on (inline, crossline), or a file for `read_horizon`.
        Values are interpolated between samples, and angles the short way round. Classes take the
        nearest sample. The map is NaN where there is no pick or no data. A number with no unit is
        in the unit of the volume's own axis.

        Examples
        --------
        >>> import numpy, seisdask
        >>> ramp = seisdask.from_array(numpy.tile(numpy.arange(0.0, 200, 4), (3, 4, 1)), interval=4)
        >>> on_top = ramp.seisdask.along_horizon(90, shift=8)
        >>> on_top.dims, round(float(on_top[0, 0]), 1)
        (('inline', 'crossline'), 98.0)
        """
        from seisdask.horizons.extraction import along_horizon

        return self._each(along_horizon, horizon, shift, interpolation)

    def around_horizon(
        self,
        horizon: Horizon,
        *,
        above: float = 0,
        below: float = 0,
        statistic: Statistic | None = None,
    ) -> Any:
        """The map of a statistic from `above` over a horizon to `below` under it.

        The default is the RMS of a signed quantity such as amplitude, the mode of classes, and
        otherwise the mean. A sample counts by the share of its interval that lies in the window.

        Examples
        --------
        >>> import numpy, seisdask
        >>> ramp = seisdask.from_array(numpy.tile(numpy.arange(0.0, 200, 4), (3, 4, 1)), interval=4)
        >>> highest = ramp.seisdask.around_horizon(100, above=8, below=24, statistic="max")
        >>> round(float(highest[0, 0]))
        124
        """
        from seisdask.horizons.extraction import around_horizon

        return self._each(around_horizon, horizon, above, below, statistic)

    def between_horizons(
        self, top: Horizon, base: Horizon, *, statistic: Statistic | None = None
    ) -> Any:
        """The map of a statistic between two horizons, as for `around_horizon`.

        Examples
        --------
        >>> import numpy, seisdask
        >>> ramp = seisdask.from_array(numpy.tile(numpy.arange(0.0, 200, 4), (3, 4, 1)), interval=4)
        >>> round(float(ramp.seisdask.between_horizons(60, 100, statistic="mean")[0, 0]))
        80
        """
        from seisdask.horizons.extraction import between_horizons

        return self._each(between_horizons, top, base, statistic)

    def stratal_slices(
        self,
        top: Horizon,
        base: Horizon,
        *,
        count: int = 11,
        interpolation: Interpolation = "smooth",
    ) -> Any:
        """`count` maps spaced evenly from `top` (`fraction` 0) to `base` (`fraction` 1).

        Examples
        --------
        >>> import numpy, seisdask
        >>> ramp = seisdask.from_array(numpy.tile(numpy.arange(0.0, 200, 4), (3, 4, 1)), interval=4)
        >>> ramp.seisdask.stratal_slices(60, 100, count=3).sel(inline=1, crossline=1).values.round()
        array([ 60.,  80., 100.], dtype=float32)
        """
        from seisdask.horizons.extraction import stratal_slices

        return self._each(stratal_slices, top, base, count, interpolation)

    def flatten(
        self,
        horizon: Horizon,
        *,
        above: float | None = None,
        below: float | None = None,
        datum: float = 0,
        interpolation: Interpolation = "smooth",
    ) -> Any:
        """The volume with each trace moved so that the horizon lies level at the time `datum`.

        It keeps `above` over the horizon and `below` under it, or else all the data, and is
        NaN on traces without a pick. It is lazy if the volume is, and saves block by block.
        Given a `geologic_time` in place of a horizon, it levels every bed: a Wheeler volume.

        Examples
        --------
        >>> import numpy, seisdask
        >>> ramp = seisdask.from_array(numpy.tile(numpy.arange(0.0, 200, 4), (3, 4, 1)), interval=4)
        >>> ramp.seisdask.flatten(100, above=4, below=8).time.values.tolist()
        [-4.0, 0.0, 4.0, 8.0]
        """
        from seisdask.horizons.flattening import flatten

        return self._each(flatten, horizon, above, below, datum, interpolation)

    def surface_dip(
        self, *, per: Literal["trace", "metre"] = "trace", bin_size: BinSize = None
    ) -> Survey:
        """A horizon's own `inline_dip`, `crossline_dip`, `dip` and `azimuth`, as in `dip`.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> list(survey.sand_horizon.seisdask.surface_dip())
        ['inline_dip', 'crossline_dip', 'dip', 'azimuth']
        """
        from seisdask.horizons.shape import surface_dip

        return cast(Survey, surface_dip(self._single(), per, bin_size))

    def surface_curvature(
        self, *, velocity: float | None = None, smooth: float = 0, bin_size: BinSize = None
    ) -> Survey:
        """Maps of a horizon's own curvature, with the outputs and keywords of `curvature`.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> survey.sand_horizon.seisdask.surface_curvature(velocity=2500).k_positive.shape
        (20, 30)
        """
        from seisdask.horizons.shape import surface_curvature

        return cast(Survey, surface_curvature(self._single(), velocity, smooth, bin_size))

    def along_polyline(
        self, points: Any, *, world: bool = False, **options: Unpack[FileOptions]
    ) -> Any:
        """The traces nearest a path, as a 2D line with a `distance` coordinate.

        `points` are (inline, crossline) pairs, or (x, y) pairs with `world=True`. They may also
        be a DataFrame or a file: a table, Irap polygons, or a Petrel or RMS well path. The other
        keywords say how to read that, as for `read_horizon`.

        Examples
        --------
        >>> import numpy, seisdask
        >>> ramp = seisdask.from_array(numpy.tile(numpy.arange(0.0, 200, 4), (3, 4, 1)), interval=4)
        >>> ramp.seisdask.along_polyline([(1, 1), (1, 4), (3, 4)]).crossline.values.tolist()
        [1, 2, 3, 4, 4, 4]
        """
        from seisdask.horizons.paths import along_polyline

        return self._each(along_polyline, points, world, options)

    def at_wells(
        self,
        wells: Any,
        *,
        at: Any = None,
        interpolation: Interpolation = "smooth",
        **options: Unpack[FileOptions],
    ) -> Any:
        """The value of a map, or the trace of a volume, nearest each well.

        `wells` is a DataFrame, a dict of columns or a file, with `x` and `y` or `inline` and
        `crossline`. Its other columns become coordinates along `well`. For a volume, `at` takes
        one value from each trace: it is a column's name, one time, or a time for each well.
        The other keywords say how to read the wells, as for `read_horizon`.

        Examples
        --------
        >>> import numpy, seisdask
        >>> ramp = seisdask.from_array(numpy.tile(numpy.arange(0.0, 200, 4), (3, 4, 1)), interval=4)
        >>> wells = {"well": ["A-1", "B-2"], "inline": [1, 3], "crossline": [2, 4]}
        >>> ramp.seisdask.at_wells(wells, at=[80, 120]).values.round().tolist()
        [80.0, 120.0]
        """
        from seisdask.horizons.paths import at_wells

        return self._each(at_wells, wells, at, interpolation, options)

    def to_csv(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a map, or values at wells, as CSV with line numbers and coordinates.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> survey.sand_horizon.seisdask.to_csv("sand.csv")
        """
        from seisdask.horizons.tables import write_csv

        write_csv(self._data, path, overwrite)

    def to_grid(
        self,
        path: PathLike,
        *,
        format: Literal["zmap", "irap", "irap_binary"] | None = None,
        positive: Literal["down", "up"] = "down",
        overwrite: bool = False,
    ) -> None:
        """Write a map as a ZMAP+ (.zmap), Irap text (.irap) or Irap binary (.gri) grid.

        Irap keeps the survey's own nodes. ZMAP+ cannot be rotated, so a rotated map is resampled.
        `positive="up"` changes the sign, as Petrel expects of times and depths.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> survey.sand_horizon.seisdask.to_grid("sand.irap", positive="up")
        """
        from seisdask.horizons.grid_files import write_grid

        write_grid(self._single(), path, format, positive, overwrite)
