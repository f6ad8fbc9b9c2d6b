"""Axes for a slice: directions, labels, aspect, and images placed on them."""

import io
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from seisdask.core.meaning import Meaning
from seisdask.errors import InputError
from seisdask.horizons import geometry
from seisdask.horizons.geometry import Array
from seisdask.viz.colours import Scale
from seisdask.viz.slices import Axis, Slice
from seisdask_ingest.io.location import Location

# Shows where there is no data. It is in none of the colour maps, which all hold white.
BLANK = "#dcebd8"
SIZE = (9, 5.5)
FORMATS = ("png", "jpg", "jpeg", "webp", "pdf", "svg")
_LONGEST_AXIS = 4000
_LONGEST_LEGEND, _CONTOURS = 16, 12
HALO = [withStroke(linewidth=2.5, foreground="white")]


def plain(text: object) -> str:
    """One printable line. Pass it with `parse_math=False`, or dollar signs start formulae."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def with_unit(name: str, unit: object) -> str:
    return plain(name if unit in (None, "", "1", "amplitude") else f"{name} ({unit})")


def name_of(array: xr.DataArray) -> str:
    return plain(Meaning.of(array).title)


def label_of(array: xr.DataArray) -> str:
    meaning = Meaning.of(array)
    return with_unit(meaning.title, meaning.units)


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure that pyplot does not know of, so it needs no display and is never shown."""
    return Figure(figsize=size, layout="compressed")


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=SIZE, layout="compressed")[1]


def image_format(path: object) -> str:
    suffix = PurePath(str(path)).suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"{path} is not a picture's name. End it in .{', .'.join(FORMATS)}.")
    return suffix


def rendered(figure: Figure, kind: str = "png", dpi: int = 110) -> bytes:
    buffer = io.BytesIO()
    options: dict[str, Any] = {
        "png": {"pil_kwargs": {"compress_level": 3}},
        "jpg": {"pil_kwargs": {"quality": 88}},
    }.get(kind, {})
    figure.savefig(buffer, format=kind, dpi=dpi, **options)
    return buffer.getvalue()


def is_our_picture(file: Location) -> bool:
    """Whether a file with no receipt has the maker and the exact size of what `plot` writes."""
    from PIL import Image

    content, kind = file.read() or b"", image_format(file.name)
    if kind in ("pdf", "svg"):
        size = b"/MediaBox [ 0 0 648 396 ]" if kind == "pdf" else b'width="648pt" height="396pt"'
        return size in content and b"Matplotlib v" in content
    try:
        with Image.open(io.BytesIO(content)) as image:
            is_made = kind != "png" or "Matplotlib" in str(image.info.get("Software"))
            return is_made and image.size == (990, 605)
    except OSError:
        return False


def _even(labels: Array, blank_gaps: bool) -> tuple[Array, tuple[float, float]]:
    """For each pixel of an evenly spaced axis its position in `labels` or -1; and the edges."""
    first, last = float(labels[0]), float(labels[-1])
    if np.allclose(labels, np.linspace(first, last, labels.size), rtol=0, atol=1e-3):
        half = (last - first) / (labels.size - 1) / 2 if last > first else 0.5
        return np.arange(labels.size), (first - half, last + half)
    count = round((last - first) / geometry.step_of(labels)) + 1 if blank_gaps else 4 * labels.size
    pixels, step = np.linspace(first, last, min(count, _LONGEST_AXIS), retstep=True)
    edges = (first - float(step) / 2, last + float(step) / 2)
    if blank_gaps:
        return geometry.nearest(labels, pixels, float(step)), edges
    return np.rint(np.interp(pixels, labels, np.arange(labels.size))).astype(int), edges


class Canvas:
    """Axes set up for one slice. Time runs down; a map has true shape and is never mirrored."""

    def __init__(self, view: Slice, ax: Axes | None, title: str, world: bool = False) -> None:
        self.view = view
        self.place = geometry.placement_of(view.array) if view.is_map else None
        if world and not self.place:
            raise InputError("Only a map of a survey with coordinates can be drawn in X and Y.")
        ax = axes_or_new(ax)
        self.ax, self.world = ax, world
        along = view.array.coords.get("distance") if view.columns.name == "trace" else None
        self.across = view.columns
        self._contours: ContourSet | None = None
        if along is not None:
            self.across = Axis("distance", "distance", along.values, along.attrs.get("units", ""))
        self._columns, self._x = _even(self.across.labels, along is None)
        self._rows, self._y = _even(view.rows.labels, True)
        ax.set_facecolor(BLANK)
        ax.set_title(plain(", ".join(filter(None, (title, view.caption)))), parse_math=False)

    def image(self, values: Array, scale: Scale | None = None, alpha: Any = None) -> AxesImage:
        """Draw values through a scale, or RGBA colours as they are."""
        image = self.ax.imshow(
            self._spread(values),
            cmap=scale.colours if scale else None,
            norm=scale.norm if scale else None,
            alpha=None if alpha is None else np.nan_to_num(self._spread(alpha)),
            extent=(*self._x, *self._y),
            origin="lower",
            aspect="auto",
            interpolation="nearest" if scale and scale.is_classes else "hanning",
            # Blending values would draw a false contour wherever a phase wraps.
            interpolation_stage="rgba",
        )
        if self.world:
            image.set_transform(self._to_world + self.ax.transData)
        return image

    def _spread(self, values: Array) -> Array:
        """Thinned values span the same labels, so an evenly labelled axis needs nothing."""
        for number, (pixels, axis) in enumerate(
            ((self._rows, self.view.rows), (self._columns, self.across))
        ):
            size = axis.labels.size
            if not np.array_equal(pixels, np.arange(size)):
                values = values.take(pixels * values.shape[number] // size, number)
                values = values.astype(np.float32)
                values.swapaxes(0, number)[pixels < 0] = np.nan if values.ndim == 2 else 0
        return values

    @property
    def _to_world(self) -> Affine2D:
        assert self.place
        return Affine2D.from_values(*self.place.steps[::-1].ravel(), *self.place.origin)

    def colour_bar(self, mappable: ScalarMappable, scale: Scale, array: xr.DataArray) -> None:
        if scale.is_classes:
            self._class_legend(scale)
            return
        bar = self.ax.figure.colorbar(mappable, ax=self.ax, fraction=0.05, pad=0.02, aspect=24)
        bar.set_label(label_of(array), parse_math=False)
        if scale.palette == "structure":
            bar.ax.invert_yaxis()
        if scale.palette == "cyclic":
            bar.set_ticks(np.linspace(scale.low, scale.high, 5).tolist())

    def _class_legend(self, scale: Scale) -> None:
        """The classes on this slice and those with names; or the largest, if there are many."""
        values = self.view.values
        numbers, counts = np.unique(values[np.isfinite(values)].astype(int), return_counts=True)
        listed, title = sorted({*scale.names, *numbers.tolist()}), ""
        if len(listed) > _LONGEST_LEGEND:
            counts = np.where(scale.zero_is_none and numbers == 0, 0, counts)
            listed = sorted(numbers[np.argsort(-counts, kind="stable")[:_LONGEST_LEGEND]].tolist())
            if (count := np.count_nonzero(counts)) > len(listed):
                title = f"Largest {len(listed)}\nof {count:,} here"
        names = {0: "none"} if scale.zero_is_none else {}
        names.update(scale.names)
        colours = scale.colours(scale.norm(np.array(listed, np.float64)))
        texts = (plain(names.get(number, number)) for number in listed)
        self.legend(list(zip(texts, colours, strict=True)), title)

    def legend(self, entries: Sequence[tuple[str, Any]], title: str = "") -> None:
        legend = self.ax.legend(
            [Patch(facecolor=colour, edgecolor="#666666", linewidth=0.5) for _, colour in entries],
            [text for text, _ in entries],
            fontsize="small",
            title_fontsize="small",
            handlelength=1.2,
            title=title,
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            borderaxespad=0,
            frameon=False,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)

    def contours(self, values: Array, interval: float | None = None) -> None:
        """Labelled lines at whole multiples of the interval, or of a round one that suits."""
        values = self._spread(values)
        finite = values[np.isfinite(values)].astype(np.float64)
        if min(values.shape) < 2 or not finite.size or not np.ptp(finite):
            return
        low, high = finite.min(), finite.max()
        if interval is None:
            ticks = MaxNLocator(_CONTOURS, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
            interval = float(ticks[1] - ticks[0])
        if high - low > 500 * interval:
            raise InputError(
                f"contours={interval:g} would draw over 500 lines, as the values run from "
                f"{low:g} to {high:g}. Give a wider interval."
            )
        levels = interval * np.arange(np.ceil(low / interval), np.floor(high / interval) + 1)
        if not levels.size:
            return
        x, y = (
            edges[0] + (np.arange(count) + 0.5) * (edges[1] - edges[0]) / count
            for edges, count in ((self._x, values.shape[1]), (self._y, values.shape[0]))
        )
        places = np.stack(np.meshgrid(x, y), axis=-1)
        if self.world:
            places = self._to_world.transform(places.reshape(-1, 2)).reshape(places.shape)
        self._contours = self.ax.contour(
            *np.moveaxis(places, -1, 0), values, levels, colors="black", linewidths=0.5
        )
        self._contours.set_linestyle("solid")

    def _label_contours(self) -> None:
        """Last of all, because a label is turned to its line as that lies on the page."""
        if self._contours is not None:
            self.ax.apply_aspect()
            levels = np.asarray(self._contours.levels)
            labelled = levels[:: -(-levels.size // _CONTOURS)].tolist()
            self.ax.clabel(self._contours, labelled, fmt=lambda level: f"{level:.7g}", fontsize=7)

    def finish(self) -> Axes:
        ax = self.ax
        if self.world:
            self._finish_world()
            self._label_contours()
            return ax
        for side, axis in ((ax.xaxis, self.across), (ax.yaxis, self.view.rows)):
            name = axis.name[0].upper() + axis.name[1:]
            side.set_label_text(with_unit(name, axis.unit), parse_math=False)
            whole = axis.labels.dtype.kind in "iu"
            side.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
        ax.ticklabel_format(useOffset=False, style="plain")
        ax.set_xlim(self._x)
        ax.set_ylim(self._y if self.view.is_map else self._y[::-1])
        if self.view.is_map:
            self._finish_map()
        else:
            self._mark_bends(self.view.array.attrs)
        self._label_contours()
        return ax

    def _finish_world(self) -> None:
        assert self.place
        corners = self._to_world.transform([(x, y) for x in self._x for y in self._y])
        low, high = corners.min(axis=0), corners.max(axis=0)
        self.ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        self.ax.set_aspect(self.place.metric[1] / self.place.metric[0])
        self.ax.set_xlabel(with_unit("X", self.place.unit), parse_math=False)
        self.ax.set_ylabel(with_unit("Y", self.place.unit), parse_math=False)
        self.ax.ticklabel_format(useOffset=False, style="plain")
        self.ax.locator_params(nbins=4)

    def _finish_map(self) -> None:
        if not self.place:  # square bins are the best guess
            rows, columns = (geometry.step_of(a.labels) for a in (self.view.rows, self.across))
            self.ax.set_aspect(columns / rows)
            return
        spacing = self.place.spacing
        self.ax.set_aspect(spacing[0] / spacing[1])
        up, right = self.place.steps[:, 1] * self.place.metric[1] / spacing
        if np.linalg.det(self.place.steps) > 0:
            self.ax.invert_xaxis()
            right = -right
        for text, reach, size, angle in (("N", 12, 8, 0), ("→", 0, 15, np.arctan2(up, right))):
            self.ax.annotate(
                text,
                (1, 1),
                xycoords="axes fraction",
                xytext=(reach * right - 20, reach * up - 20),
                textcoords="offset points",
                ha="center",
                va="center",
                size=size,
                rotation=np.degrees(angle),
                path_effects=HALO,
            )

    def _mark_bends(self, attrs: Mapping[str, Any]) -> None:
        for distance in attrs.get("bends", ()) if self.across.name == "distance" else ():
            self.ax.axvline(distance, color="black", linewidth=0.7, linestyle=":")
