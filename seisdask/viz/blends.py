"""Pictures that show several volumes at once: three frequencies, or dip with azimuth."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colorbar import make_axes
from matplotlib.patches import Patch

from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.viz.canvas import Canvas, name_of, plain, with_unit
from seisdask.viz.colours import colour_map, scale_for
from seisdask.viz.slices import axes_of, take


def _brightness(values: Array, clip: float) -> tuple[Array, float]:
    """Magnitudes from 0 to 1, and the magnitude that 1 stands for."""
    top = scale_for(values, {"palette": "diverging"}, clip).high
    return np.clip(np.abs(values) / top, 0, 1), top


def _with_blanks(colours: Array) -> Array:
    known = np.isfinite(colours).all(axis=-1, keepdims=True)
    return np.concatenate([np.nan_to_num(colours), known], axis=-1, dtype=np.float32)


def plot_rgb(
    volume: xr.DataArray,
    where: Mapping[str, Any],
    *,
    members: Sequence[float] | None = None,
    ax: Axes | None = None,
    world: bool = False,
    clip: float = 99,
) -> Axes:
    axis = next((axis for axis in axes_of(volume).values() if axis.is_member), None)
    if axis is None:
        raise InputError(
            "An RGB blend needs three frequencies or modes, as from "
            "spectral_decomposition(frequencies=[15, 30, 45])."
        )
    chosen = list(axis.labels if members is None else members)
    if len(chosen) != 3:
        raise InputError(f"Give three members for red, green and blue, from: {axis.choices}.")
    views = take([(volume, {**where, axis.name: member}) for member in chosen])
    positions = [np.arange(axis.labels.size)[axis.find(member)] for member in chosen]
    captions = [axis.caption(int(position)) for position in positions]
    place = ", ".join(part for part in views[0].caption.split(", ") if part != captions[0])
    canvas = Canvas(views[0], ax, "", world)
    title = ", ".join(filter(None, (name_of(volume), place)))
    canvas.ax.set_title(plain(title), parse_math=False)
    canvas.image(_with_blanks(np.stack([_brightness(v.values, clip)[0] for v in views], axis=-1)))
    legend = canvas.ax.legend(
        [Patch(color=colour) for colour in ("red", "lime", "blue")],
        [plain(text.removeprefix(f"{axis.name} ") if axis.unit else text) for text in captions],
        loc="lower right",
        fontsize="small",
        handlelength=1,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return canvas.finish()


def _shaded(azimuth: Array, steepness: Array) -> Array:
    """Hues of equal lightness, so that brightness means dip alone."""
    wheel = colour_map("cet_cyclic_isoluminant")
    brightest = wheel(np.arange(wheel.N))[:, :3].max()
    hues = wheel(np.nan_to_num(azimuth) % 360 / 360)[..., :3] / brightest
    return np.asarray(hues * (steepness + 0 * azimuth)[..., None] ** 0.7)


def plot_dip_azimuth(
    dips: xr.Dataset | xr.DataArray,
    where: Mapping[str, Any],
    *,
    ax: Axes | None = None,
    world: bool = False,
    clip: float = 99,
) -> Axes:
    if not isinstance(dips, xr.Dataset) or not {"dip", "azimuth"} <= set(dips.data_vars):
        raise InputError("Expected a Dataset with `dip` and `azimuth`, as dip() returns.")
    dip, azimuth = take([(dips["dip"], where), (dips["azimuth"], where)])
    steepness, top = _brightness(dip.values, clip)
    canvas = Canvas(dip, ax, "Dip and azimuth", world)
    canvas.image(_with_blanks(_shaded(azimuth.values, steepness)))
    key = make_axes(canvas.ax, fraction=0.1, pad=0.03, aspect=10)[0]
    angles, levels = np.meshgrid(np.linspace(0, 360, 181), np.linspace(0, 1, 32), indexing="ij")
    key.imshow(_shaded(angles, levels), extent=(0, top, 0, 360), origin="lower", aspect="auto")
    key.set_xticks([0, top], ["0", f"{top:.2g}"])
    key.set_yticks(range(0, 361, 90))
    key.yaxis.tick_right()
    key.yaxis.set_label_position("right")
    key.set_ylabel("Down-dip azimuth (degrees)")
    key.set_xlabel(with_unit("Dip", dip.array.attrs.get("units")), parse_math=False)
    return canvas.finish()
