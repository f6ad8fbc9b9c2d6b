"""What a result is: classes or a quantity, its bounds, and which of its labels still hold.

xarray carries `attrs` through arithmetic, so `1 - semblance` still calls itself semblance. The
labels that seisdask gives are therefore strings that remember the values they were given to.
Labels that the user sets are plain strings, and are always believed.

Whatever shows or stores a result asks `Meaning.of(array)`, and never reads `array.attrs` itself.
Whatever makes a result passes it through `seisdask.labels.vouched`.
"""

import enum
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

CLASSES = "classes"
# Add these to whole numbers that count from 1, with 0 for none, such as bodies or faults.
NUMBERED: Mapping[str, Any] = {"palette": CLASSES, "neutral": 0}
# Classes are named as in the CF conventions.
MASK: Mapping[str, Any] = {**NUMBERED, "flag_values": [0, 1], "flag_meanings": "false true"}
_TEXTS = ("long_name", "units", "palette", "attribute", "extraction", "history", "flag_meanings")
_LOOKS = ("palette", "limits", "neutral", "clip", "signed", "flag_values", "flag_meanings")
_RECIPE = ("attribute", "parameters", "algorithm_version")
_NO_UNIT = (None, "", "1", "amplitude")
_DERIVED = "Derived from "
# xarray keeps `encoding` through selections and `compute`, and drops it in any calculation.
_MARK = "seisdask_vouched"
_FEW_CLASSES = 32
_SAMPLED = 1 << 16
_PROBES_PER_SLICE, _MOST_PROBES = 6, 1 << 14


class Change(enum.IntEnum):
    """What has been done to values since they were labelled."""

    # They were selected, masked or cast.
    NONE = 0
    # A calculation that left no evidence, which may have been a mere mask.
    UNKNOWN = 1
    # Sums and differences, which keep the unit.
    SHIFTED = 2
    OTHER = 3


class Witness(Protocol):
    def change(self, array: xr.DataArray) -> Change | None:
        """None if this witness cannot tell."""


class _Label(str):
    name: Hashable
    witness: Witness | None

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


@dataclass(frozen=True, eq=False)
class Probes:
    """A few values of an array in memory, some on every slice, by the labels of their places."""

    places: Mapping[Hashable, NDArray[Any]]
    values: NDArray[np.float64]
    extent: tuple[Any, ...]

    @classmethod
    def of(cls, array: xr.DataArray) -> "Probes | None":
        if not (array.size and array.ndim and array.dtype.kind in "fiub"):
            return None
        count = min(_PROBES_PER_SLICE * max(*array.shape, 64), _MOST_PROBES)
        shuffle = np.random.default_rng(0).permutation
        at = [shuffle(np.arange(count) * size // count) for size in array.shape]
        places = {name: array[name].values[k] for name, k in zip(array.dims, at, strict=True)}
        return cls(places, array.values[tuple(at)].astype(np.float64), _extent(array))

    def change(self, array: xr.DataArray) -> Change | None:
        if not array.variable._in_memory or array.dtype.kind not in "fiub":
            return None
        if not (array.size and array.ndim and set(array.dims) <= self.places.keys()):
            return None
        if _MARK in array.encoding and _extent(array) != self.extent:
            return None  # it may have been renumbered, and then the probes are not found
        inside, found = np.ones(self.values.size, bool), {}
        for name, labels in self.places.items():
            if name in array.dims and (index := array.get_index(name)).is_unique:
                found[name] = index.get_indexer(labels)
                inside &= found[name] >= 0
            elif name in array.coords and array[name].ndim == 0:
                inside &= labels == array[name].values
            else:
                return None
        now = array.values[tuple(found[name][inside] for name in array.dims)].astype(np.float64)
        then = self.values[inside]
        telling = np.isfinite(now) & np.isfinite(then) & (then != 0) & (then != 1)
        now, then = now[telling], then[telling]
        if not now.size:
            return None
        same = np.isclose(now, then, rtol=1e-6, atol=0)
        # `where` and `clip` put one or two values in the place of others, and leave the rest.
        if same.mean() > 0.9 or (same.any() and np.unique(now[~same]).size <= 2):
            return Change.NONE
        slack = 1e-5 * np.abs(now).max()
        is_moved = np.ptp(then) > 0 and min(np.ptp(now - then), np.ptp(now + then)) <= slack
        return Change.SHIFTED if is_moved else Change.OTHER


def _extent(array: xr.DataArray) -> tuple[Any, ...]:
    return array.shape, [array[name].values[[0, -1]].tolist() for name in array.dims]


def stamp(array: xr.DataArray, witness: Witness | None) -> None:
    """Record, in place, that the array's labels are true of its present values."""
    attrs = dict(array.attrs)
    for key in _TEXTS:
        if isinstance(attrs.get(key), str):
            attrs[key] = label = _Label(attrs[key])
            label.name, label.witness = array.name, witness
    array.attrs, array.encoding = attrs, {**array.encoding, _MARK: True}


def _change(array: xr.DataArray, label: _Label) -> Change:
    seen = label.witness.change(array) if label.witness else None
    if seen is None:
        return Change.NONE if _MARK in array.encoding else Change.UNKNOWN
    return seen


def _sample(array: xr.DataArray, values: NDArray[Any] | None) -> NDArray[Any] | None:
    """Some whole rows of the values, if they can be had without computing."""
    if values is None and not array.variable._in_memory:
        return None
    values = np.atleast_1d(array.values if values is None else values)
    if values.dtype.kind not in "fiub":
        return None
    if values.size > _SAMPLED and values.ndim > 1:
        rows = np.prod(values.shape[:-1])
        kept = np.random.default_rng(0).integers(0, rows, max(_SAMPLED // values.shape[-1], 16))
        values = values[np.unravel_index(kept, values.shape[:-1])]
    return values.astype(np.float64)


def _belies(attrs: Mapping[str, Any], finite: NDArray[Any]) -> bool:
    """Whether the values cannot be what an attribute's labels say."""
    low, high = attrs.get("limits", (-np.inf, np.inf))
    slack = 1e-3 * (high - low)
    is_positive = attrs.get("palette") == "sequential" and not attrs.get("signed")
    is_negative = (finite < 0).sum() > max(0.25 * np.count_nonzero(finite), 20)
    is_outside = ((finite < low - slack) | (finite > high + slack)).any()
    return bool(is_outside or (is_positive and is_negative))


def _true_attrs(array: xr.DataArray, finite: NDArray[Any] | None) -> dict[str, Any]:
    attrs = dict(array.attrs)
    ours = {key: value for key, value in attrs.items() if isinstance(value, _Label)}
    label = ours.get("long_name", next(iter(ours.values()), None))
    change = Change.NONE if label is None else _change(array, label)
    is_tested = array.dtype.kind == "b" and attrs.get("palette") != CLASSES
    if "attribute" in attrs and (is_tested or (finite is not None and _belies(attrs, finite))):
        change = Change.OTHER
        # Labels that came through a file or a pickle no longer say who gave them.
        stale = set(ours or attrs)
    else:
        stale = set(ours)
    if change == Change.NONE:
        return attrs
    if attrs.get("palette") == "cyclic" and finite is not None and (np.abs(finite) < 7).all():
        change = Change.OTHER  # radians, most likely
    dropped = {*_RECIPE} if "attribute" in stale else set()
    # Two quantities in one calculation lose the palette, but may keep the rest of a look.
    if change > Change.UNKNOWN and ("palette" in stale or "palette" not in attrs):
        dropped.update(_LOOKS)
    if change != Change.SHIFTED and "units" in stale:
        dropped.add("units")
    is_renamed = label is not None and array.name not in (None, label.name)
    if "long_name" in stale and is_renamed:
        dropped.add("long_name")
    elif "long_name" in stale:
        attrs["long_name"] = _DERIVED + str(attrs["long_name"]).removeprefix(_DERIVED)
    if "extraction" in stale and (is_renamed or "long_name" not in stale):
        attrs["extraction"] = attrs["extraction"].rpartition(" over ")[2]
    if "history" in stale:
        attrs["history"] = f"derived({attrs['history']})"
    return {key: value for key, value in attrs.items() if key not in dropped}


def _looks_like_classes(sample: NDArray[Any]) -> bool:
    """Whole numbers that are few, or that run on unchanged as no wave does."""
    finite = sample[np.isfinite(sample)]
    if not finite.size or (finite % 1).any():
        return False
    count = np.unique(finite).size
    first, second = sample[..., :-1], sample[..., 1:]
    live = np.isfinite(first + second) & ((first != 0) | (second != 0))
    is_blocky = 2 * np.count_nonzero(first[live] == second[live]) > live.sum()
    is_sparse = finite.min() == 0 and 4 * np.count_nonzero(finite) < finite.size
    is_few = count <= _FEW_CLASSES and 4 * count <= finite.size and not _is_ramp(sample)
    return is_few or ((is_blocky or is_sparse) and finite.min() >= -1)


def _is_ramp(sample: NDArray[Any]) -> bool:
    steps = np.diff(sample)
    return sample.shape[-1] > 8 and bool((steps > 0).all() or (steps < 0).all())


def _is_classes(
    array: xr.DataArray, attrs: Mapping[str, Any], sample: NDArray[Any] | None, shown: bool
) -> bool:
    """For an array that does not say. Seismic samples come as whole numbers too."""
    if "palette" in attrs or attrs.get("units") not in _NO_UNIT:
        return False
    is_unnamed = array.name in (None, "amplitude")
    if array.dtype.kind in "iu":
        if sample is None:
            return not (is_unnamed and array.dtype.itemsize <= 2)
        return _looks_like_classes(sample)
    if sample is None or (is_unnamed and not shown):
        return False
    finite = sample[np.isfinite(sample)]
    return bool(finite.size and -1 <= finite.min() < finite.max()) and _looks_like_classes(sample)


@dataclass(frozen=True)
class Meaning:
    """`attrs` are the array's own, less what is no longer true, and marked if it holds classes."""

    name: Hashable
    attrs: dict[str, Any]

    @classmethod
    def of(cls, array: xr.DataArray, values: NDArray[Any] | None = None) -> "Meaning":
        """Nothing is computed. Pass the `values` of a slice of it, if you have them anyway."""
        sample = _sample(array, values)
        finite = None if sample is None else sample[np.isfinite(sample)]
        attrs = _true_attrs(array, finite)
        attrs = {k: str(v) if isinstance(v, _Label) else v for k, v in attrs.items()}
        if array.dtype.kind == "b":
            kept = {key: value for key, value in attrs.items() if key not in ("limits", "units")}
            attrs = {**MASK, **kept, "palette": CLASSES}
        elif "flag_values" in attrs or _is_classes(array, attrs, sample, values is not None):
            attrs["palette"] = CLASSES
        if attrs.get("palette") == CLASSES and finite is not None and finite.size:
            is_wave = (finite < -1).mean() > 0.1 and np.unique(finite).size > _FEW_CLASSES
            if is_wave or (finite % 1).any():
                attrs = {key: value for key, value in attrs.items() if key not in _LOOKS}
        return cls(array.name, attrs)

    @property
    def plain_attrs(self) -> dict[str, Any]:
        """Without those that give a range, a palette or classes."""
        return {key: value for key, value in self.attrs.items() if key not in _LOOKS}

    @property
    def title(self) -> str:
        title = str(self.attrs.get("long_name") or self.name or "Value")
        return "Amplitude" if title == "amplitude" else title

    @property
    def units(self) -> str | None:
        """None if there is none worth showing."""
        units = self.attrs.get("units")
        return None if units in _NO_UNIT else str(units)

    @property
    def palette(self) -> str | None:
        """None if the array does not say how it is coloured."""
        return self.attrs.get("palette")

    @property
    def limits(self) -> tuple[float, ...]:
        """The least and the most that the definition allows, or nothing."""
        return tuple(self.attrs.get("limits", ()))

    @property
    def bounds(self) -> tuple[float, ...]:
        """The limits of a score or an angle, on which it is drawn whatever its values."""
        is_score = self.palette in ("coherence", "discontinuity") or self.attrs.get("units") == "1"
        return self.limits if is_score or self.palette == "cyclic" else ()

    @property
    def is_classes(self) -> bool:
        """Whether the values are names, which must never be averaged, interpolated or rounded."""
        return self.palette == CLASSES

    @property
    def zero_is_none(self) -> bool:
        """Whether class 0 is the background, as in a mask or among numbered bodies."""
        return self.is_classes and self.attrs.get("neutral") == 0

    @property
    def is_mask(self) -> bool:
        return self.zero_is_none and list(self.class_names) == [0, 1]

    @property
    def class_names(self) -> dict[int, str]:
        numbers = np.atleast_1d(self.attrs.get("flag_values", ())).astype(int).tolist()
        names = self.attrs.get("flag_meanings", ())
        names = names.split() if isinstance(names, str) else list(map(str, names))
        words = names if len(names) == len(numbers) else map(str, numbers)
        return {n: word.replace("_", " ") for n, word in zip(numbers, words, strict=True)}
