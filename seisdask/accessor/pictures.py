"""The accessor's methods that draw."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from seisdask.accessor.base import Methods
from seisdask.accessor.horizons import Horizon

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


class PictureMethods(Methods):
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
