"""Recognising the results of release 1.0.0, which kept no request and knew inputs less well.

Its identities do not tell a base survey from its monitor. But every result carries a copy of its
input's header attributes, and those hold the SEG-Y file's name and a hash of its two ends.
"""

import dataclasses
import re
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, cast

from seisdask.compat import release_1
from seisdask.core.fingerprints import digest
from seisdask.core.sources import Source
from seisdask.engine import walks
from seisdask.engine.steps import Step
from seisdask.store.manifest import Manifest, StoredArray
from seisdask.writing.contents import ArraySpec, Contents
from seisdask_ingest.io.location import redacted


def still_right(contents: Contents, stored: Manifest) -> set[str]:
    """The arrays that the release computed from these very stores, by today's algorithms."""
    if _mark(stored.header_attributes) != _mark(contents.header_attributes):
        return set()
    recipes: dict[str, str | None] = {}
    for item in contents.items:
        entry = stored.entries.get(item.path)
        if item.source is not None:
            recipes[item.path] = digest(_trusted_identity(item.source), item.shape)
        elif item.kind == "volume" and entry and not entry.request:
            if len(_paths(item)) < 2 or _paths(item) == _recorded_paths(entry):
                steps = _as_released(item.steps)
                recipes[item.path] = digest(steps, item.dimensions, item.shape, None)
        elif item.steps and item.kind != "volume":
            recipes[item.path] = digest("trace_mask", recipes.get(contents.volumes[0].path))
    return {path for path, entry in stored.entries.items() if entry.recipe == recipes.get(path)}


def kept_history(entry: StoredArray) -> dict[str, Any]:
    """It is all that the release kept of a request, so it is never rewritten."""
    return {k: v for k, v in entry.attributes.items() if k == "history" and not entry.request}


def is_same_request(item: ArraySpec, contents: Contents, stored: Manifest) -> bool:
    """By the calls, the axes and the inputs, which the release did keep."""
    entry = stored.entries[item.path]
    axes = (
        i for i in contents.items if i.path in item.dimensions[-3:] and i.path in stored.entries
    )
    history, step = entry.attributes.get("history"), item.steps[0]
    is_crop = bool(step.pieces) and all(piece.step.source for piece in step.pieces)
    return (
        not item.compression
        and (
            history == item.attributes.get("history")
            if is_crop
            else _has_released_history(step, str(history))
        )
        and all(stored.entries[axis.path].recipe == axis.recipe for axis in axes)
        and entry.array.shape == item.shape
        # Unfinished work names no inputs.
        and ("inputs" not in entry.provenance or _are_same_inputs(item, entry, contents, stored))
    )


def _are_same_inputs(
    item: ArraySpec, entry: StoredArray, contents: Contents, stored: Manifest
) -> bool:
    """Each is the same data, or a result in the same place that was since computed again."""
    before, now = stored.header_attributes, contents.header_attributes
    in_place = _paths(item) == _recorded_paths(entry) and _file(before) == _file(now)
    if not (in_place or _mark(before) == _mark(now)):
        return False
    sources = walks.origins_of(item.steps)
    renewed = (s.place for s in sources if s.stored_as and "history" in s.stored_as.attributes)
    paths = {redacted(place.url) for place in renewed if place}
    identities = {source.released_identity for source in sources}
    made_from = entry.provenance["inputs"]
    return bool(made_from) and all(
        one["identity"] in identities or one["path"] in paths for one in made_from
    )


def _mark(header_attributes: dict[str, Any]) -> object:
    return header_attributes.get("request")


def _file(header_attributes: dict[str, Any]) -> object:
    return header_attributes.get("segy", {}).get("name")


def _paths(item: ArraySpec) -> set[str]:
    return {redacted(s.place.url) for s in walks.origins_of(item.steps) if s.place}


def _recorded_paths(entry: StoredArray) -> set[str]:
    return {one["path"] for one in entry.provenance.get("inputs", ())}


def _trusted_identity(source: Source) -> str:
    """Only a store's: that of a file was blind to its samples."""
    return (source.stored_as and source.released_identity) or source.identity


def _as_released(steps: Sequence[Step]) -> list[Step]:
    """The same steps, with the tokens that the release gave them."""
    leaves = {
        step: dataclasses.replace(
            step, source=cast(Source, SimpleNamespace(identity=_trusted_identity(source)))
        )
        for step, source in walks.leaves(steps).items()
    }
    return walks.substitute(steps, leaves)


def _has_released_history(step: Step, history: str) -> bool:
    """Whether release 1.0.0, which kept no request, gave this `history` to the same calls."""
    step = _uncropped(step)
    return step.call is not None and bool(re.fullmatch(_released_history(step, ""), history))


def _uncropped(step: Step) -> Step:
    """A history does not show a crop. The axes do."""
    return _uncropped(step.pieces[0].step) if len(step.pieces) == 1 else step


def _released_history(step: Step, stored: str) -> str:
    """A pattern. `stored` is the history of the step's values if they are read from a store."""
    step = _uncropped(step)
    call = step.call
    if call is None:
        name, derived, _ = stored.partition("(")
        is_stored = step.source is not None and step.source.place
        return re.escape(name) + r"\(.*\)" * bool(derived) if is_stored else "(?!)"
    defaults = release_1.DEFAULTS.get(call.attribute)
    if defaults is None or call.given.keys() - defaults.keys():
        return "(?!)"
    arguments = [_released_history(call.input, call.input_history)]
    for name, value in {**defaults, **call.given}.items():
        shown = re.escape(repr(value))
        if isinstance(value, Step):
            shown = f"['\"]{_released_history(value, 'dip(')}['\"]"
        arguments.append(f"{name}={shown}")
    return rf"{call.attribute}\({', '.join(arguments)}\)"
