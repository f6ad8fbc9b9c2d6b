"""The `.seisdask` accessor: every declared attribute as a method, then pictures and horizons."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from seisdask.attributes.declaration import FUNCTIONS
from seisdask.attributes.labelled import dataset_of, default_volume
from seisdask.attributes.local_spectrum import wigner_radon_spectrum
from seisdask.engine.grid import is_volume
from seisdask.errors import InputError
from seisdask.store.location import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

Horizon = xr.DataArray | PathLike | float
Interpolation = Literal["smooth", "linear", "nearest"]
Statistic = Literal["rms", "mean", "mean_abs", "std", "min", "max", "max_abs"]


class Accessor:
    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self._data = data

    def _single(self) -> xr.DataArray:
        data = self._data
        if isinstance(data, xr.DataArray):
            return data
        return next(iter(data.data_vars.values())) if len(data) == 1 else default_volume(data)

    def _each(self, function: Callable[..., xr.DataArray], *arguments: Any) -> Any:
        """Apply to the array, or to each volume of a Dataset; to each map if it has no volume."""
        if isinstance(self._data, xr.DataArray):
            return function(self._data, *arguments)
        arrays = {str(name): array for name, array in self._data.data_vars.items()}
        arrays = {name: array for name, array in arrays.items() if is_volume(array)} or arrays
        if not arrays:
            raise InputError("The Dataset has no variables.")
        return dataset_of({name: function(array, *arguments) for name, array in arrays.items()})

    def plot(
        self,
        *,
        ax: "Axes | None" = None,
        over: xr.DataArray | None = None,
        wiggles: bool | xr.DataArray = False,
        horizons: Horizon | Sequence[Horizon] = (),
        world: bool = False,
        clip: float = 99,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        **where: Any,
    ) -> "Axes":
        """Draw one slice, reading and computing only what it needs, and return the Axes.

        Choose it with `inline=`, `crossline=`, `time=` or `depth=`, and `frequency=`, `mode=` or
        `fraction=` if there is such an axis. A `slice(first, last)` crops an axis. A 2D line and
        a map need no choice.

        - `over`: a volume, usually amplitude, to show through where the attribute is quiet.
        - `wiggles`: True for wiggles alone, or a volume to draw as wiggles on the colours.
        - `horizons`: one or several, drawn as lines on a section.
        - `world`: draw a map in X and Y with north up, instead of in line numbers.
        - `clip`: the percentile at which colours saturate. `cmap`, `vmin` and `vmax` replace the
          attribute's own colour map and range.
        """
        from seisdask.viz.plots import plot

        colours: dict[str, Any] = {"clip": clip, "cmap": cmap, "vmin": vmin, "vmax": vmax}
        layers: dict[str, Any] = {"over": over, "wiggles": wiggles, "horizons": horizons}
        return plot(
            self._single(), where, ax=ax, world=world, colorbar=colorbar, **layers, **colours
        )

    def plot_rgb(
        self,
        members: Sequence[float] | None = None,
        *,
        ax: "Axes | None" = None,
        world: bool = False,
        clip: float = 99,
        **where: Any,
    ) -> "Axes":
        """Blend three frequencies or modes as red, green and blue, each scaled to its own clip.

        `members` chooses three if there are more. The slice is chosen as for `plot`.
        """
        from seisdask.viz.blends import plot_rgb

        return plot_rgb(self._single(), where, members=members, ax=ax, world=world, clip=clip)

    def plot_dip_azimuth(
        self, *, ax: "Axes | None" = None, world: bool = False, clip: float = 99, **where: Any
    ) -> "Axes":
        """Draw the result of `dip` with dip as brightness and azimuth as hue; see `plot`."""
        from seisdask.viz.blends import plot_dip_azimuth

        return plot_dip_azimuth(self._data, where, ax=ax, world=world, clip=clip)

    def explore(self, *, over: xr.DataArray | None = None) -> Any:
        """A Jupyter widget with sliders through the volume, or through a Dataset's volumes."""
        from seisdask.viz.explorer import Explorer

        return Explorer(self._data, over).widget

    def along_horizon(
        self, horizon: Horizon, *, shift: float = 0, interpolation: Interpolation = "smooth"
    ) -> Any:
        """The map of values on a horizon, or `shift` ms below it.

        `horizon` is a DataArray of times on (inline, crossline), or a file for `read_horizon`.
        Values are interpolated between samples, and angles the short way round. The map is NaN
        where there is no pick or no data.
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
        """The map of a statistic from `above` ms over a horizon to `below` ms under it.

        The default is the RMS of a signed quantity such as amplitude, and otherwise the mean.
        """
        from seisdask.horizons.extraction import around_horizon

        return self._each(around_horizon, horizon, above, below, statistic)

    def between_horizons(
        self, top: Horizon, base: Horizon, *, statistic: Statistic | None = None
    ) -> Any:
        """The map of a statistic between two horizons, as for `around_horizon`."""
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
        """`count` maps spaced evenly from `top` (`fraction` 0) to `base` (`fraction` 1)."""
        from seisdask.horizons.extraction import stratal_slices

        return self._each(stratal_slices, top, base, count, interpolation)

    def along_polyline(self, points: Any, *, world: bool = False) -> Any:
        """The traces nearest a path, as a 2D line with a `distance` coordinate.

        `points` are (inline, crossline) pairs, or (x, y) pairs with `world=True`. They may also
        be a DataFrame or a file with those headings.
        """
        from seisdask.horizons.paths import along_polyline

        return self._each(along_polyline, points, world)

    def at_wells(
        self, wells: Any, *, at: Any = None, interpolation: Interpolation = "smooth"
    ) -> Any:
        """The value of a map, or the trace of a volume, nearest each well.

        `wells` is a DataFrame, a dict of columns or a file, with `x` and `y` or `inline` and
        `crossline`. Its other columns become coordinates along `well`. For a volume, `at` takes
        one value from each trace: it is a column's name, one time, or a time for each well.
        """
        from seisdask.horizons.paths import at_wells

        return self._each(at_wells, wells, at, interpolation)

    def to_csv(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a map, or values at wells, as CSV with line numbers and coordinates."""
        from seisdask.horizons.tables import write_csv

        write_csv(self._data, path, overwrite)


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def method(self: Accessor, **parameters: Any) -> Any:
        return function(self._data, **parameters)

    return method


for _name, _function in {**FUNCTIONS, "wigner_radon_spectrum": wigner_radon_spectrum}.items():
    setattr(Accessor, _name, _method(_function))
