"""The difference between what a store holds and what it should: keep, resume, replace or drop."""

from collections.abc import Collection
from dataclasses import replace

from seisdask.compat import release_1_results
from seisdask.errors import InputError, UnfinishedStoreError
from seisdask.store import holdings, records
from seisdask.store.compression import LOSSY
from seisdask.store.manifest import Manifest, StoredArray
from seisdask.store.transaction import Transaction
from seisdask.writing import losses, rounds
from seisdask.writing.appending import added_to
from seisdask.writing.contents import ArraySpec
from seisdask.writing.plan import VARIABLES, Arrays, Changes, SaveRequest


def compare(request: SaveRequest, store: Transaction) -> tuple[SaveRequest, Changes]:
    """Refuses what may not be lost. The request comes back without what an append leaves be."""
    root, published = request.root, store.published or Manifest({})
    if request.mode == "a" and published.entries:
        request = replace(request, contents=added_to(root, published, request.contents))
    asked = request.contents.items
    if not store.is_switching:
        losses.check_names(store, [spec.path for spec in asked])
    kept = _matching(request, published, release_1_results.still_right(request.contents, published))
    mended = {path: kept.pop(path) for path in published.damaged if path in kept}
    kept, edited = _inspected(request, kept)
    specs = [spec for spec in asked if spec.path not in kept]
    left = _left_alone(request, published, {spec.path for spec in specs} - mended.keys())
    if damaged := left.keys() & set(published.damaged):
        raise UnfinishedStoreError(
            f"{root} is unfinished: damaged blocks of {losses.some(damaged)} are marked "
            "to be redone. First run the command that made them again."
        )
    lost = {path: e for path, e in published.entries.items() if path not in kept | mended | left}
    stale = _outdated(request, specs, published)
    losses.check_losses(request, store, lost, stale)
    drafted = _matching(request, store.draft or Manifest({}))
    if store.draft and not request.overwrite:
        going_on = {*drafted, *mended, *_outdated(request, specs, store.draft)}
        _check_draft(request, store.draft, going_on)
    return request, Changes(kept, left, lost, drafted, mended, stale, edited)


def _matching(request: SaveRequest, stored: Manifest, right: Collection[str] = ()) -> Arrays:
    """The stored arrays that hold, or are on their way to holding, what is asked for."""
    found, owner = {}, request.owner
    for spec in request.contents.items:
        entry = stored.entries.get(spec.path)
        if not entry or entry.kind != spec.kind or spec.computation:
            continue
        if entry.recipe != spec.recipe and spec.path not in right:
            if not _is_read_from(request, spec, entry):
                continue
        elif spec.kind == "volume" and not has_layout(request, spec, entry):
            continue
        # What is kept is not rounded again, whatever was asked for the rest.
        attributes = {k: v for k, v in spec.attributes.items() if k != LOSSY}
        attributes |= {k: v for k, v in entry.attributes.items() if k == LOSSY}
        entry = replace(entry, attributes=attributes | release_1_results.kept_history(entry))
        is_ours = owner and (request.overwrite or owner.has_made(entry))
        found[spec.path] = request.marked(entry) if is_ours else entry
    return found


def has_layout(request: SaveRequest, spec: ArraySpec, entry: StoredArray) -> bool:
    block, halo = rounds.box_size(request.root, entry, request.contents.shape)[:2], request.halo
    has_halo = halo is None or spec.halo_for(min(halo, *block)) == entry.halo
    return request.block in (None, block) and has_halo and spec.is_packed_as(entry)


def _is_read_from(request: SaveRequest, spec: ArraySpec, entry: StoredArray) -> bool:
    """Whether it is this very array, as in a survey that was opened and added to."""
    sources = [step.source for step in spec.steps]
    return (request.mode, spec.shape, bool(sources)) == ("a", entry.array.shape, True) and all(
        source
        and (stored := source.stored_as)
        and (stored.stamp, stored.member) == (entry.array.stamp, number)
        and source.place
        and source.place.is_same(request.root)
        for number, source in enumerate(sources)
    )


def _inspected(request: SaveRequest, kept: Arrays) -> tuple[Arrays, list[str]]:
    """Those that have lost no files, and the volumes among them that hold others' edits."""
    root, whole, edited = request.root, {}, []
    found = root.each(lambda entry: holdings.alterations(root, entry), kept.values())
    for (path, entry), (rewritten, missing) in zip(kept.items(), found, strict=True):
        if missing and not request.overwrite:
            raise InputError(
                f"{root} lacks {losses.some(missing, 2)}: deleted, or set to NaN by "
                "another program. To compute just those blocks, run `seisdask verify "
                f"--repair` on it first. To compute all of {path}, pass --overwrite."
            )
        if not missing:
            whole[path] = entry
            edited += [path] if rewritten and entry.kind == "volume" else []
    return whole, edited


def _left_alone(request: SaveRequest, stored: Manifest, changing: Collection[str]) -> Arrays:
    """The stored arrays that stay though they were not asked for."""
    asked = {spec.path for spec in request.contents.items}
    others = {path: entry for path, entry in stored.entries.items() if path not in asked}
    if request.mode == "a":
        return others
    if request.overwrite or not request.owner:
        return {}
    staying: set[str] = set()
    for path, entry in others.items():
        if entry.kind in VARIABLES and not request.owner.has_made(entry):
            needed = _describing(entry, stored)
            if needed.isdisjoint(changing):
                staying |= {path, *needed}
    return {path: entry for path, entry in others.items() if path in staying}


def _describing(entry: StoredArray, stored: Manifest) -> set[str]:
    """The axes, coordinates and headers without which a variable would be another."""
    names = {*entry.array.dimensions, *str(entry.attributes.get("coordinates", "")).split()}
    return (names & stored.entries.keys()) | stored.of_kind("trace_header", "file_header").keys()


def _outdated(request: SaveRequest, specs: list[ArraySpec], stored: Manifest) -> list[str]:
    """The volumes that hold what is asked for, as an earlier algorithm computed it."""
    return [
        spec.path
        for spec in specs
        if spec.kind == "volume"
        and (entry := stored.entries.get(spec.path))
        and entry.recipe != spec.recipe
        and (
            entry.request == spec.request
            if entry.request
            else release_1_results.is_same_request(spec, request.contents, stored)
        )
    ]


def _check_draft(request: SaveRequest, draft: Manifest, going_on: set[str]) -> None:
    for path, entry in draft.of_kind("volume").items():
        is_theirs = path not in going_on and not (request.owner and request.owner.has_made(entry))
        if is_theirs and records.finished_blocks(request.root, entry):
            raise InputError(
                f"{request.root} holds unfinished work on {path} from another input or other "
                "parameters. Run that command again to resume it, or pass --overwrite "
                "(overwrite=True in Python) to discard it."
            )
