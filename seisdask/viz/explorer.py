"""Sliders through a survey in Jupyter."""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core.grid import is_volume
from seisdask.errors import DamagedStoreError, InputError
from seisdask.viz.canvas import Canvas, name_of, new_figure, plain, rendered
from seisdask.viz.colours import Scale, scale_for
from seisdask.viz.plots import draw_colours
from seisdask.viz.slices import Axis, Slice, axes_of, choose, cost_warning, take

try:
    import ipywidgets as widgets
except ImportError as error:
    raise ImportError("explore() needs ipywidgets. Install it: pip install ipywidgets") from error

# At this place of its slider, a quantity keeps its own range.
_USUAL_CLIP = 99


def _slider(axis: Axis, position: int) -> Any:
    order = axis.labels.argsort().tolist()
    return widgets.SelectionSlider(
        options=[(plain(axis.caption(k).removeprefix(f"{axis.name} ")), k) for k in order],
        value=position,
        description=_label(axis.name.capitalize()),
        continuous_update=False,
        layout={"width": "620px", "max_width": "100%"},
    )


def _label(text: object) -> str:
    """Widgets typeset whatever stands between dollar signs or escaped brackets."""
    return plain(text).replace("$", "＄").replace("\\", "＼")


class Explorer:
    """The controls and the picture. Only the slice on show is ever read."""

    def __init__(self, data: xr.DataArray | xr.Dataset, over: xr.DataArray | None) -> None:
        given = data.data_vars.values() if isinstance(data, xr.Dataset) else [data]
        self._volumes = [array for array in given if is_volume(array)]
        if not self._volumes:
            raise InputError("explore() needs a cube or a 2D line. Draw a map with plot().")
        self._over = over
        self._sliders: dict[tuple[str, Hashable], Any] = {}
        self._shown: tuple[Any, list[Slice]] | None = None
        self._scale: tuple[Any, Scale] | None = None
        names = [(plain(v.name or name_of(v)), k) for k, v in enumerate(self._volumes)]
        self._variable = widgets.Dropdown(options=names, description="Volume")
        axes = [axis for axis in axes_of(self._volumes[0]).values() if not axis.is_member]
        order = sorted(axes, key=lambda axis: (axis.is_vertical, axis.name != "inline"))
        directions = [(axis.name.capitalize(), axis.name) for axis in order] * (len(axes) == 3)
        self._direction = widgets.ToggleButtons(options=directions, style={"button_width": "90px"})
        self._clip = widgets.FloatSlider(
            _USUAL_CLIP, min=90, max=100, step=0.1, description="Clip %", continuous_update=False
        )
        self._hold = widgets.Checkbox(True, description="Same colours on every slice", indent=False)
        self._proceed = widgets.Button(description="Compute it", button_style="warning")
        self._note, self._positions = widgets.Label(), widgets.VBox()
        self._image = widgets.Image(format="png", layout={"max_width": "100%", "width": "900px"})
        for control in (self._variable, self._direction, self._clip, self._hold):
            control.observe(self._update, "value")
        self._proceed.on_click(lambda _: self._update(confirmed=True))
        choosers = [self._variable] * (len(names) > 1) + [self._direction] * bool(directions)
        self.widget = widgets.VBox(
            [
                widgets.HBox(choosers),
                self._positions,
                widgets.HBox([self._clip, self._hold]),
                widgets.HBox([self._proceed, self._note]),
                self._image,
            ]
        )
        self._draw(confirmed=False)

    def _where(self, volume: xr.DataArray) -> dict[str, Any]:
        """The slice that the controls ask for, with the sliders that this volume needs."""
        where, sliders = {}, []
        for name, axis in axes_of(volume).items():
            if axis.is_member or name == self._direction.value:
                key = (name, axis.dimension)
                if key not in self._sliders:
                    self._sliders[key] = _slider(
                        axis, 0 if axis.is_member else axis.labels.size // 2
                    )
                    self._sliders[key].observe(self._update, "value")
                sliders.append(self._sliders[key])
                where[name] = axis.given(sliders[-1].value)
        self._positions.children = sliders
        return where

    def _update(self, _change: Any = None, *, confirmed: bool = False) -> None:
        try:
            self._draw(confirmed)
        except (InputError, DamagedStoreError, OSError) as error:  # Jupyter would hide it in a log
            self._tell(str(error), picture=False)

    def _tell(self, text: str, *, picture: bool, asking: bool = False) -> None:
        self._note.value = _label(text)
        self._proceed.layout.display = None if asking else "none"
        self._image.layout.visibility = None if picture else "hidden"

    def _draw(self, confirmed: bool) -> None:
        volume = self._volumes[self._variable.value]
        where = self._where(volume)
        request = (self._variable.value, where)
        if self._shown is None or self._shown[0] != request:
            if not confirmed and (cost := cost_warning(volume, choose(volume, where))):
                self._tell(cost.partition(" For a quick")[0], picture=False, asking=True)
                return
            self._tell("Computing…", picture=True)
            plane = {name: at for name, at in where.items() if name == self._direction.value}
            under = [] if self._over is None else [(self._over, plane)]
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".* needs whole ")
                self._shown = request, take([(volume, where), *under])
        view, *ground = self._shown[1]
        members = [at for name, at in where.items() if name != self._direction.value]
        look = (self._variable.value, members, self._clip.value)
        if not (self._hold.value and self._scale and self._scale[0] == look):
            clip = None if self._clip.value == _USUAL_CLIP else self._clip.value
            scale = scale_for(view.samples, view.array.attrs, clip)
            # An empty or muted slice says nothing about the range.
            is_live = (np.abs(view.values - view.array.attrs.get("neutral", 0)) > 0).any()
            self._scale = look if is_live else None, scale
        figure = new_figure()
        canvas = Canvas(view, figure.subplots(), name_of(view.array))
        draw_colours(canvas, self._scale[1], ground[0] if ground else None)
        canvas.finish()
        self._image.value = rendered(figure, dpi=100)
        self._tell("", picture=True)
