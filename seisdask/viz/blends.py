"""Several volumes in one picture: any three as red, green and blue, or dip with azimuth."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colorbar import make_axes

from seisdask.core.grid import is_volume
from seisdask.errors import InputError, unknown
from seisdask.horizons.geometry import Array
from seisdask.viz.canvas import Canvas, label_of, name_of, plain, with_unit
from seisdask.viz.colours import colour_map, scale_for
from seisdask.viz.slices import Slice, axes_of, matched, take


def _brightness(view: Slice, clip: float | None) -> tuple[Array, float]:
    """Magnitudes from 0 to 1, and the magnitude that 1 stands for."""
    top = scale_for(view.samples, {"palette": "diverging"}, clip).high
    return np.clip(np.abs(view.values) / top, 0, 1), top


def _with_blanks(colours: Array) -> Array:
    known = np.isfinite(colours).all(axis=-1, keepdims=True)
    return np.concatenate([np.nan_to_num(colours), known], axis=-1, dtype=np.float32)


_Channels = tuple[list[Slice], list[Array], list[str], str]


def _of_members(
    volume: xr.DataArray, where: Mapping[str, Any], members: Any, clip: float | None
) -> _Channels:
    axis = next((axis for axis in axes_of(volume).values() if axis.is_member), None)
    if axis is None:
        raise InputError(
            "An RGB blend needs three frequencies or modes, as from spectral_decomposition("
            "frequencies=[15, 30, 45]), or a Dataset of three attributes."
        )
    chosen = list(axis.labels if members is None else members)
    if len(chosen) != 3:
        raise InputError(f"Give three members for red, green and blue, from: {axis.choices}.")
    positions = [int(np.arange(axis.labels.size)[axis.find(member)]) for member in chosen]
    if axis.labels.dtype.kind not in "fiu":  # attributes that were stacked, with the first's labels
        parts = (volume.isel({axis.dimension: k}, drop=True) for k in positions)
        named = (part.rename(str(name)) for part, name in zip(parts, chosen, strict=True))
        return _of_attributes([part.drop_attrs(deep=False) for part in named], where, clip)
    views = take([(volume, {**where, axis.name: member}) for member in chosen])
    captions = [axis.caption(position) for position in positions]
    place = ", ".join(part for part in views[0].caption.split(", ") if part != captions[0])
    names = [text.removeprefix(f"{axis.name} ") if axis.unit else text for text in captions]
    title = ", ".join(filter(None, (name_of(volume), place)))
    return views, [_brightness(view, clip)[0] for view in views], [*map(plain, names)], title


def _of_attributes(
    volumes: Sequence[xr.DataArray], where: Mapping[str, Any], clip: float | None
) -> _Channels:
    """Each runs from dark to bright over its own range, which the legend states."""
    views, levels, names = take([(volume, where) for volume in volumes]), [], []
    for view in views:
        matched(view, views[0], str(view.array.name))
        attrs = view.array.attrs
        scale = scale_for(view.samples, attrs, clip or attrs.get("clip", 99))
        levels.append(scale.fraction(view.values))
        names.append(f"{label_of(view.array)}\n{scale.low:.4g} to {scale.high:.4g}")
    if len({name_of(view.array) for view in views}) < 3:
        names = [
            f"{plain(view.array.name)}: {name}" for view, name in zip(views, names, strict=True)
        ]
    return views, levels, names, ", ".join(filter(None, ("RGB blend", views[0].caption)))


def _channels(
    data: xr.DataArray | xr.Dataset, where: Mapping[str, Any], members: Any, clip: float | None
) -> _Channels:
    chosen = [] if members is None else list(members)
    if chosen and all(isinstance(member, xr.DataArray) and member.ndim for member in chosen):
        volumes = chosen
    elif isinstance(data, xr.DataArray):
        return _of_members(data, where, members, clip)
    elif chosen and all(isinstance(member, str) for member in chosen) and len(data) > 1:
        for name in (name for name in chosen if name not in data.data_vars):
            raise unknown("variable", name, map(str, data.data_vars))
        volumes = [data[name] for name in chosen]
    else:
        volumes = [*filter(is_volume, data.data_vars.values())] or [*data.data_vars.values()]
        stacks = [v for v in volumes if any(axis.is_member for axis in axes_of(v).values())]
        if len(stacks) == 1:
            return _of_members(stacks[0], where, members, clip)
    if len(volumes) != 3:
        names = ", ".join(str(volume.name) for volume in volumes)
        raise InputError(f"Name three attributes for red, green and blue. These are: {names}.")
    return _of_attributes(volumes, where, clip)


def plot_rgb(
    data: xr.DataArray | xr.Dataset,
    where: Mapping[str, Any],
    *,
    members: Sequence[Any] | None = None,
    ax: Axes | None = None,
    world: bool = False,
    clip: float | None = None,
) -> Axes:
    views, levels, names, title = _channels(data, where, members, clip)
    canvas = Canvas(views[0], ax, "", world)
    canvas.ax.set_title(plain(title), parse_math=False)
    canvas.image(_with_blanks(np.stack(levels, axis=-1)))
    canvas.legend(list(zip(names, ("red", "lime", "blue"), strict=True)))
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
    clip: float | None = None,
) -> Axes:
    if not isinstance(dips, xr.Dataset) or not {"dip", "azimuth"} <= set(dips.data_vars):
        raise InputError("Expected a Dataset with `dip` and `azimuth`, as dip() returns.")
    dip, azimuth = take([(dips["dip"], where), (dips["azimuth"], where)])
    steepness, top = _brightness(dip, clip)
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
