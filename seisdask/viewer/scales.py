"""All that the page needs to colour a slice at any clip, so that it never has to ask again."""

import functools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import Colormap

from seisdask.core.meaning import Meaning
from seisdask.horizons.geometry import Array
from seisdask.viz.colours import CLASS_COLOURS, Scale, class_slots, colour_map, scale_for

# 0 is the quantity's own: the bounds of a score, and for most others 99.
CLIPS = (80, 85, 90, 93, 95, 97, 98, 0, 99.5, 99.9, 100)
_COLOUR_MAPS = (
    *("gray", "gray_r", "RdBu_r", "RdGy", "seismic", "PuOr_r", "coolwarm"),
    *("magma", "viridis", "cividis", "turbo", "Spectral_r", "twilight"),
)
# Grey would be lost on the grey of amplitude.
_OVER_GREY = {"gray": "YlOrRd_r", "gray_r": "YlOrRd"}
_LEVELS = np.linspace(0, 1, 256)
_SAMPLES = 20_000


def _as_hex(colours: Colormap) -> str:
    return np.asarray(colours(_LEVELS, bytes=True))[:, :3].tobytes().hex()


@functools.cache
def colour_maps() -> dict[str, str]:
    return {name: _as_hex(colour_map(name)) for name in _COLOUR_MAPS}


def _sampled(values: Array) -> Array:
    """An odd stride does not lock on to the rows. The extremes are for a clip of 100."""
    flat = values.ravel()
    return np.append(
        flat[:: flat.size // _SAMPLES | 1], [np.fmin.reduce(flat), np.fmax.reduce(flat)]
    )


def _classes(scale: Scale, values: Array) -> dict[str, dict[int, str]]:
    """The colour of each class that is named, or is on this slice."""
    numbers = np.union1d(list(scale.names), np.unique(values[np.isfinite(values)])).astype(int)
    colours = [CLASS_COLOURS[slot] for slot in class_slots(numbers)]
    return {
        "names": dict(scale.names),
        "colours": dict(zip(numbers.tolist(), colours, strict=True)),
    }


class Colouring:
    """A volume that declares no palette keeps that of a wave once a slice has shown it to be one.

    Otherwise amplitude would change its colours on a horizon that follows a peak.
    """

    def __init__(self, array: xr.DataArray) -> None:
        self._array, self._is_signed = array, False

    def described(self, values: Array) -> dict[str, Any]:
        """`values` are (member, y, x). Three members are magnitudes, to blend."""
        samples, is_blend = [_sampled(member) for member in values], len(values) > 1
        meaning = Meaning.of(self._array, values[0].T)
        attrs = {"palette": "diverging"} if is_blend or self._is_signed else meaning.attrs
        scales = [[scale_for(sample, attrs, clip or None) for clip in CLIPS] for sample in samples]
        usual = scales[0][CLIPS.index(0)]
        # For classes there are two opacities: that of class 0, and that of the rest.
        levels = _LEVELS if usual.is_classes else usual.low + _LEVELS * (usual.high - usual.low)
        least, most = samples[0][-2:]
        if meaning.palette is None and usual.palette == "diverging" and least < 0 and not is_blend:
            self._is_signed = True
        return {
            "title": meaning.title,
            "unit": meaning.units or "",
            "colours": _as_hex(usual.colours),
            "overColours": _as_hex(colour_map(_OVER_GREY.get(usual.colours.name, usual.colours))),
            "opacity": np.rint(255 * usual.opacity(levels)).astype(np.uint8).tobytes().hex(),
            "ranges": [
                [[0 if is_blend else float(scale.low), float(scale.high)] for scale in member]
                for member in scales
            ],
            "classes": _classes(usual, values) if usual.is_classes else None,
            "isBlank": not most > least,
            "isSmooth": usual.palette != "cyclic" and not usual.is_classes,
        }
