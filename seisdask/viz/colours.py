"""The colour map and the range of values that suit a quantity."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, ListedColormap, Normalize

from seisdask.core.meaning import CLASSES, Meaning
from seisdask.errors import InputError, unknown
from seisdask.horizons.geometry import Array

_MAPS = {
    "diverging": "RdBu_r",
    "sequential": "magma",
    "cyclic": "twilight",
    "coherence": "gray",
    "discontinuity": "gray_r",
    # Of a horizon's own times or depths: the crest is warm and bright.
    "structure": "Spectral",
}
# Class 0 is pale, and -1 is blue beside the red of 1, as in a section. The rest go round, so
# a class has one colour on every slice and neighbouring numbers never share one.
CLASS_COLOURS = (
    *("#f2f2f2", "#a6cff2", "#dc3b30", "#f5c431", "#2f9e55", "#1f4e9c", "#a45cc7", "#f28522"),
    *("#35c6d0", "#8c5a33", "#f48fc0", "#a6d854", "#7a1237", "#0b7a75", "#c9b8f0", "#7d7a1c"),
    *("#d6259b", "#3d8bff", "#ffc9a0", "#4b2a8a", "#7dffb8"),
)
_PERCENTILE_SAMPLES = 250_000
_USUAL_CLIP = 99


def class_slots(numbers: Array) -> Array:
    """The place of each class number in `CLASS_COLOURS`."""
    whole = np.nan_to_num(numbers).astype(np.int64)
    turns = 2 + np.where(whole > 0, whole - 1, whole + 1) % (len(CLASS_COLOURS) - 2)
    return np.where((whole == 0) | (whole == -1), -whole, turns)


class _ClassNorm(Normalize):
    def __call__(self, value: Any, clip: bool | None = None) -> Any:
        numbers = np.ma.masked_invalid(np.ma.asarray(value, np.float64))
        places = (class_slots(numbers.filled(0)) + 0.5) / len(CLASS_COLOURS)
        return np.ma.masked_array(places, np.ma.getmaskarray(numbers))


@dataclass(frozen=True)
class Scale:
    palette: str
    colours: Colormap
    low: float
    high: float
    # For classes: the names that they have, and whether 0 is the background.
    names: Mapping[int, str] = field(default_factory=dict)
    zero_is_none: bool = False

    @property
    def is_classes(self) -> bool:
        return self.palette == CLASSES

    @property
    def norm(self) -> Normalize:
        own = self.is_classes and self.colours.name == CLASSES
        return (_ClassNorm if own else Normalize)(self.low, self.high)

    def fraction(self, values: Array) -> Array:
        return np.asarray(np.clip((values - self.low) / (self.high - self.low), 0, 1))

    def opacity(self, values: Array) -> Array:
        """For laying over amplitude: clear where nothing happens, solid at anomalies."""
        if self.is_classes:
            return np.where(np.nan_to_num(values) == 0, 0, 0.9 if self.zero_is_none else 0.6)
        level = self.fraction(values)
        strength = {
            "coherence": 1 - level,
            "diverging": np.abs(2 * level - 1),
            "cyclic": 0 * level + 0.6,
        }.get(self.palette, level)
        return np.asarray(np.nan_to_num(0.92 * np.clip(1.5 * strength - 0.3, 0, 1)))


def colour_map(name: str | Colormap) -> Colormap:
    if isinstance(name, Colormap):
        return name
    if name.startswith("cet_"):
        import colorcet  # noqa: F401  (registers its maps, which takes a moment)
    if name not in matplotlib.colormaps:
        raise unknown("colour map", name, matplotlib.colormaps)
    return matplotlib.colormaps[name]


def _palette(meaning: Meaning, values: Array) -> str:
    if meaning.palette in _MAPS:
        return meaning.palette
    is_signed = (values < 0).sum() >= 0.02 * np.count_nonzero(values)
    return "diverging" if is_signed and not meaning.is_classes else "sequential"


def _robust_range(palette: str, values: Array, clip: float, limits: Any) -> tuple[float, float]:
    if palette == "cyclic" and limits:
        return limits[0], limits[1]
    if not values.size:
        values = np.array(limits or (-1, 1))
    if palette == "diverging":
        sizes = np.abs(values[values != 0])  # a mute would pull the clip down
        reach = float(np.percentile(sizes, clip)) if sizes.size else 1.0
        return -reach, reach
    low, high = np.percentile(values, (100 - clip, clip))
    if low == high:
        low, high = values.min(), values.max()
    if palette == "coherence" and limits:
        high = limits[1]
    if palette == "discontinuity":
        low = limits[0] if limits else min(low, 0)
    if low >= high:
        margin = abs(low) / 10 or 1.0
        return tuple(limits) if limits else (low - margin, high + margin)
    return float(low), float(high)


def _class_scale(meaning: Meaning, finite: Array, cmap: str | Colormap | None) -> Scale:
    ends = [*meaning.class_names, *([finite.min(), finite.max()] if finite.size else [0])]
    colours = ListedColormap(CLASS_COLOURS, CLASSES) if cmap is None else colour_map(cmap)
    low, high = float(min(ends)), float(max(*ends, min(ends) + 1))
    colours = colours.with_extremes(bad=(0, 0, 0, 0))
    return Scale(CLASSES, colours, low, high, meaning.class_names, meaning.zero_is_none)


def scale_for(
    values: Array,
    attrs: Mapping[str, Any],
    clip: float | None = None,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
) -> Scale:
    """The quantity's own palette, on a score's bounds or else between two percentiles.

    `attrs` are those of a `Meaning`. A `clip` stretches a score like any other quantity.
    """
    if clip is not None and not 50 < clip <= 100:
        raise InputError(f"clip is {clip}. Give a percentile above 50 and up to 100, such as 99.")
    meaning, finite = Meaning(None, dict(attrs)), values[np.isfinite(values)]
    if meaning.is_classes and vmin is None and vmax is None:
        return _class_scale(meaning, finite, cmap)
    # What a mute reads would set an end of the range.
    is_muted = "neutral" in attrs and not meaning.is_classes
    if is_muted and (live := finite[finite != np.float32(attrs["neutral"])]).size:
        finite = live
    # A quantity that is mostly spikes names a lower clip, and a crest is never cut off.
    usual = 100 if meaning.palette in ("structure", CLASSES) else attrs.get("clip", _USUAL_CLIP)
    percentile = usual if clip is None else clip
    if percentile < 100:  # an odd stride does not lock on to the rows of a slice
        finite = finite[:: finite.size // _PERCENTILE_SAMPLES | 1]
    palette = _palette(meaning, finite)
    if meaning.bounds and clip is None:
        low, high = meaning.bounds
    else:
        low, high = _robust_range(palette, finite.astype(np.float64), percentile, meaning.limits)
    if palette == "diverging" and vmin is None and vmax is not None:
        vmin = -vmax
    low, high = low if vmin is None else vmin, high if vmax is None else vmax
    if not -np.inf < low < high < np.inf:
        raise InputError(f"The colours would run from {low:g} to {high:g}. Put vmin below vmax.")
    colours = colour_map(cmap or _MAPS[palette]).with_extremes(bad=(0, 0, 0, 0))
    return Scale(palette, colours, low, high)
