"""The accessor's methods that draw."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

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
        faults: Any = None,
        wells: Any = None,
        well_log: str | None = None,
        world: bool = False,
        contours: bool | Horizon | None = None,
        clip: float | None = None,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        **where: Any,
    ) -> "Axes":
        """Draw one slice, reading and computing only what it needs, and return the Axes.

        Choose it with `inline=`, `crossline=`, `time=` or `depth=`, and `frequency=`, `mode=` or
        `fraction=` if there is such an axis. A `slice(first, last)` crops an axis. A 2D line and
        a map need no choice, and `cdp=` crops a line by its CDP numbers.
        A time is in the unit of the volume's own axis.

        - `over`: a volume, usually amplitude, to show through where the attribute is quiet.
        - `wiggles`: True for wiggles alone, or a volume to draw as wiggles on the colours.
        - `horizons`: one or several, drawn as lines on a section.
        - `faults`: fault surfaces, their polygons or a file of faults, or a list of these.
        - `wells`: a file or table of wells, or a list of them, drawn on a map or a section.
          `well_log` names a column of theirs, to draw beside each well on a section.
        - `world`: draw a map in X and Y with north up, instead of in line numbers.
        - `contours`: True or an interval to contour the map, or a horizon to draw its contours
          on the map. A horizon's own map has them unless this is False.
        - `clip`: the percentile at which colours saturate. By default it is 99, a score is drawn
          on its bounds, and a horizon on its whole range. `cmap`, `vmin` and `vmax` replace the
          attribute's own colour map and range.

        Classes, such as a mask or integer facies, get a colour each and a legend.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> axes = survey.amplitude.seisdask.plot(inline=110, horizons=survey.sand_horizon)
        >>> axes.figure.savefig("inline.png")
        """
        from seisdask.viz.plots import plot

        colours: dict[str, Any] = {"clip": clip, "cmap": cmap, "vmin": vmin, "vmax": vmax}
        layers: dict[str, Any] = {"over": over, "wiggles": wiggles, "horizons": horizons}
        layers.update(faults=faults, wells=wells, well_log=well_log, contours=contours)
        return plot(
            self._single(), where, ax=ax, world=world, colorbar=colorbar, **layers, **colours
        )

    def plot_rgb(
        self,
        members: Sequence[float | str | xr.DataArray] | None = None,
        *,
        ax: "Axes | None" = None,
        world: bool = False,
        clip: float | None = None,
        **where: Any,
    ) -> "Axes":
        """Blend three frequencies, modes or attributes as red, green and blue.

        Each is scaled to its own clip. If there are more than three, `members` chooses them: by
        their frequencies, or by their names in a Dataset. The slice is chosen as for `plot`.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> tones = survey.amplitude.seisdask.spectral_decomposition(frequencies=[15, 30, 45])
        >>> axes = tones.seisdask.plot_rgb(time=200)
        >>> dips = survey.amplitude.seisdask.dip()
        >>> axes = dips.seisdask.plot_rgb(["inline_dip", "crossline_dip", "dip"], time=200)
        """
        from seisdask.viz.blends import plot_rgb

        return plot_rgb(self._data, where, members=members, ax=ax, world=world, clip=clip)

    def plot_dip_azimuth(
        self,
        *,
        ax: "Axes | None" = None,
        world: bool = False,
        clip: float | None = None,
        **where: Any,
    ) -> "Axes":
        """Draw the result of `dip` with dip as brightness and azimuth as hue; see `plot`.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> axes = survey.amplitude.seisdask.dip().seisdask.plot_dip_azimuth(time=200)
        """
        from seisdask.viz.blends import plot_dip_azimuth

        return plot_dip_azimuth(self._data, where, ax=ax, world=world, clip=clip)

    def amplitude_spectrum(self, **where: Any) -> xr.DataArray:
        """The RMS amplitude spectrum of the live traces, along `frequency`; a unit tone reads 1.

        Choose a window with `time=slice(first, last)`, and traces as for `plot`. A tenth of the
        window is tapered at each end. Of a large survey, about 2,300 traces are read, in patches
        that are spread evenly over it.

        Examples
        --------
        >>> import numpy, seisdask
        >>> tone = numpy.cos(2 * numpy.pi * 25 * numpy.arange(0, 2, 0.004))
        >>> volume = seisdask.from_array(numpy.tile(tone, (3, 4, 1)), interval=4)
        >>> round(float(volume.seisdask.amplitude_spectrum().idxmax()))
        25
        """
        from seisdask.viz.spectra import amplitude_spectrum

        return amplitude_spectrum(self._single(), where)

    def plot_spectrum(self, *, ax: "Axes | None" = None, **where: Any) -> "Axes":
        """Draw `amplitude_spectrum` in dB, to see which frequencies the data hold.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> axes = survey.amplitude.seisdask.plot_spectrum(time=slice(100, 300))
        """
        from seisdask.viz.spectra import plot_spectrum

        return plot_spectrum(self._single(), where, ax=ax)

    def plot_time_frequency(
        self,
        *,
        ax: "Axes | None" = None,
        method: Literal["stft", "cwt", "s_transform", "synchrosqueezed"] = "cwt",
        clip: float | None = None,
        cmap: "str | Colormap | None" = None,
        **where: Any,
    ) -> "Axes":
        """Draw the `spectral_decomposition` of one trace against time and frequency.

        Choose the trace with `inline=` and `crossline=`, or with `cdp=` or `trace=` on a line.

        Examples
        --------
        >>> import seisdask
        >>> survey = seisdask.synthetic_survey((20, 30, 100))
        >>> axes = survey.amplitude.seisdask.plot_time_frequency(inline=110, crossline=310)
        """
        from seisdask.viz.spectra import plot_time_frequency

        look: dict[str, Any] = {"method": method, "clip": clip, "cmap": cmap}
        return plot_time_frequency(self._single(), where, ax=ax, **look)

    def explore(self, *, over: xr.DataArray | None = None) -> Any:
        """A Jupyter widget with sliders through the volume, or through a Dataset's volumes."""
        from seisdask.viz.explorer import Explorer

        return Explorer(self._data, over).widget
