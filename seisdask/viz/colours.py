"""The colour map and the range of values that suit a quantity."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, Normalize

from seisdask.errors import InputError
from seisdask.horizons.geometry import Array

_MAPS = {
    "diverging": "RdBu_r",
    "sequential": "magma",
    "cyclic": "twilight",
    "coherence": "gray",
    "discontinuity": "gray_r",
}
_PERCENTILE_SAMPLES = 250_000
_USUAL_CLIP = 99


@dataclass(frozen=True)
class Scale:
    palette: str
    colours: Colormap
    low: float
    high: float

    @property
    def norm(self) -> Normalize:
        return Normalize(self.low, self.high)

    def fraction(self, values: Array) -> Array:
        return np.asarray(np.clip((values - self.low) / (self.high - self.low), 0, 1))

    def opacity(self, values: Array) -> Array:
        """For laying over amplitude: clear where nothing happens, solid at anomalies."""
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
        from seisdask.errors import unknown

        raise unknown("colour map", name, matplotlib.colormaps)
    return matplotlib.colormaps[name]


def truthful(attrs: Mapping[str, Any], values: Array) -> dict[str, Any]:
    """xarray keeps an attribute's labels through arithmetic. Drop those that the values belie."""
    finite = values[np.isfinite(values)]
    low, high = attrs.get("limits", (-np.inf, np.inf))
    slack = 1e-3 * (high - low)
    is_outside = ((finite < low - slack) | (finite > high + slack)).any()
    is_positive = attrs.get("palette") == "sequential" and not attrs.get("signed")
    is_negative = (finite < 0).sum() > max(0.25 * np.count_nonzero(finite), 20)
    if "attribute" not in attrs or not (is_outside or (is_positive and is_negative)):
        return dict(attrs)
    stale = ("palette", "limits", "neutral", "clip")
    kept = {key: value for key, value in attrs.items() if key not in stale}
    return {**kept, "long_name": f"Derived from {attrs.get('long_name', attrs['attribute'])}"}


def _palette(attrs: Mapping[str, Any], values: Array) -> str:
    if attrs.get("palette") in _MAPS:
        return str(attrs["palette"])
    return "diverging" if (values < 0).sum() >= 0.02 * np.count_nonzero(values) else "sequential"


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


def scale_for(
    values: Array,
    attrs: Mapping[str, Any],
    clip: float = 99,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
) -> Scale:
    """The quantity's own palette, over the values between two percentiles."""
    if not 50 < clip <= 100:
        raise InputError(f"clip is {clip}. Give a percentile above 50 and up to 100, such as 99.")
    finite = values[np.isfinite(values)]
    # What a mute reads would set an end of the range.
    if "neutral" in attrs and (live := finite[finite != np.float32(attrs["neutral"])]).size:
        finite = live
    if clip == _USUAL_CLIP:  # a quantity that is mostly spikes names a lower one
        clip = attrs.get("clip", clip)
    if clip < 100:  # an odd stride does not lock on to the rows of a slice
        finite = finite[:: finite.size // _PERCENTILE_SAMPLES | 1]
    palette = _palette(attrs, finite)
    limits = list(attrs.get("limits", ()))
    low, high = _robust_range(palette, finite.astype(np.float64), clip, limits)
    if palette == "diverging" and vmin is None and vmax is not None:
        vmin = -vmax
    low, high = low if vmin is None else vmin, high if vmax is None else vmax
    if not -np.inf < low < high < np.inf:
        raise InputError(f"The colours would run from {low:g} to {high:g}. Put vmin below vmax.")
    colours = colour_map(cmap or _MAPS[palette]).with_extremes(bad=(0, 0, 0, 0))
    return Scale(palette, colours, low, high)
