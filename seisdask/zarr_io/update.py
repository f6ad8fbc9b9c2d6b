"""The difference between what a store holds and what it should: keep, resume or compute."""

import datetime
import math
from dataclasses import dataclass, replace
from importlib.metadata import version

from seisdask.engine import arrays
from seisdask.engine import steps as graph
from seisdask.engine.requests import has_released_history
from seisdask.engine.streaming import Stream
from seisdask.errors import InputError
from seisdask.runners.budget import Budget
from seisdask.store import block_sizes, records, statistics
from seisdask.store.block_sizes import Block
from seisdask.store.blocks import StoredCube
from seisdask.store.manifest import Entry, Manifest
from seisdask.store.revision import Revision
from seisdask.zarr_io import rounds
from seisdask.zarr_io.rounds import Target
from seisdask.zarr_io.variables import Contents, Item
from seisdask_ingest.io.location import redacted


@dataclass(frozen=True)
class Request:
    contents: Contents
    block: Block | None
    halo: int | None
    overwrite: bool


class Update:
    """Planning one reads the store and changes nothing."""

    def __init__(self, request: Request, revision: Revision, budget: Budget) -> None:
        self.request, self.revision, self.root = request, revision, revision.root
        self.shape = request.contents.shape
        self.kept = self._matching(revision.published)
        damaged = revision.published.damaged if revision.published else ()
        self.mended = {path: self.kept.pop(path) for path in damaged if path in self.kept}
        resumed = self._matching(revision.draft) | self.mended
        self.items = [item for item in request.contents.items if item.path not in self.kept]
        self.stale = self._outdated(revision.published)
        if not request.overwrite:
            self._refuse_losses(resumed)
        preferred = self._preferred_block()
        self.block = request.block or budget.block_for(preferred, self._largest_task)
        self.entries = {
            item.path: resumed.get(item.path) or self._entry(item, self.block)
            for item in self.items
        }
        self.rounds = self._rounds(self.entries, self.block)
        self.streams: list[list[Stream]] = [
            rounds.unfinished(self.root, targets, self.shape) for targets in self.rounds
        ]

    def _entry(self, item: Item, block: Block) -> Entry:
        halo = block_sizes.DEFAULT_HALO if self.request.halo is None else self.request.halo
        return item.entry(block, min(halo, *block), self.revision.free_separator(item.path))

    def _matching(self, stored: Manifest | None) -> dict[str, Entry]:
        """The stored entries that hold, or are on their way to holding, what is asked for."""
        found = {}
        for item in self.request.contents.items:
            entry = stored.entries.get(item.path) if stored else None
            if entry and (entry.recipe, entry.kind) == (item.recipe, item.kind):
                if item.kind == "volume":
                    block = rounds.box_size(self.root, entry, self.shape)[:2]
                    halo = self.request.halo
                    if self.request.block not in (None, block):
                        continue
                    if halo is not None and item.halo_for(min(halo, *block)) != entry.halo:
                        continue
                found[item.path] = replace(entry, attributes=item.attributes)
        return found

    def _outdated(self, stored: Manifest | None) -> list[str]:
        """The volumes that hold what is asked for, as an earlier algorithm computed it."""
        entries = stored.entries if stored else {}
        return [
            item.path
            for item in self.request.contents.volumes
            if (entry := entries.get(item.path))
            and entry.recipe != item.recipe
            and self._is_same_request(item, entry, entries)
        ]

    def _is_same_request(self, item: Item, entry: Entry, entries: dict[str, Entry]) -> bool:
        if entry.request:
            return entry.request == item.request
        # Release 1.0.0 kept no request, but it did keep the calls, the axes and the inputs.
        axes = (i for i in self.request.contents.items if i.path in item.dimensions[-3:])
        made_from = entry.provenance.get("inputs")
        return (
            has_released_history(item.steps[0], str(entry.attributes.get("history")))
            and all(
                entries[axis.path].recipe == axis.recipe for axis in axes if axis.path in entries
            )
            and entry.array.shape == item.shape
            and (made_from is None or _are_same_inputs(item, made_from))
        )

    def _refuse_losses(self, resumed: dict[str, Entry]) -> None:
        published, draft = self.revision.published, self.revision.draft
        staying = {*self.kept, *self.mended, *self.stale}
        if self.stale:  # what describes a volume goes with it
            staying |= {item.path for item in self.items if item.kind != "volume"}
        lost = [path for path in (published.entries if published else ()) if path not in staying]
        if lost:
            raise InputError(
                f"{self.root} already holds another result ({', '.join(lost[:4])} would be "
                "replaced or dropped). Pass --overwrite (overwrite=True in Python) to replace "
                "it, or choose another output."
            )
        going_on = {*resumed, *self._outdated(draft)}
        for path, entry in draft.of_kind("volume").items() if draft else ():
            if path not in going_on and records.folder(self.root, entry).names():
                raise InputError(
                    f"{self.root} holds unfinished work on {path} from another input or other "
                    "parameters. Run that command again to resume it, or pass --overwrite "
                    "(overwrite=True in Python) to discard it."
                )

    def _preferred_block(self) -> Block:
        """The input's own blocks, so that each is read once."""
        sources = graph.leaves(self.request.contents.volumes[0].steps).values()
        return block_sizes.clamped(next(iter(sources)).block, self.shape)

    def _rounds(self, entries: dict[str, Entry], block: Block) -> list[list[Target]]:
        blockwise = (item for item in self.items if item.table is None)
        targets = [Target(entries[item.path], item.steps, item.source) for item in blockwise]
        return rounds.staged(self.root, targets, self.shape, block)

    def _largest_task(self, block: Block) -> int:
        """Of the tasks whose size the block sets; those on slabs do not shrink with it."""
        entries = {item.path: self._entry(item, block) for item in self.items}
        costs = [0]
        for targets in self._rounds(entries, block):
            steps = [step for target in targets for step in target.steps]
            if all(step.halo < graph.WHOLE for step in graph.in_order(steps)):
                size = (*block, self.shape[2])
                costs.append(Stream(steps, self.shape, size, [], print).task_bytes)
        return max(costs)

    @property
    def blocks(self) -> tuple[int, int]:
        """How many blocks are to be computed, and how many are there already."""
        pending = sum(len(stream.indices) for stream in self.streams[-1])
        entries = [target.entry for target in self.rounds[-1]]
        entries = entries or [self.kept[self.request.contents.volumes[0].path]]
        sizes = {rounds.box_size(self.root, entry, self.shape): entry for entry in entries}
        total = sum(len(list(rounds.boxes(self.root, e, self.shape))) for e in sizes.values())
        return pending, max(total - pending, 0)

    def output_bytes(self) -> int:
        return sum(_stored_bytes(e) for e in (*self.kept.values(), *self.entries.values()))

    def scratch_bytes(self) -> int:
        return sum(_stored_bytes(t.entry) for targets in self.rounds[:-1] for t in targets)

    @property
    def is_empty(self) -> bool:
        return (
            not self.items
            and not self.revision.is_untidy
            and (self.product() == self.revision.published)
        )

    def product(self) -> Manifest:
        """The manifest to publish. Refuses unless every block is on record."""
        finished = {item.path: self._finished(item) for item in self.items}
        contents = self.request.contents
        entries = {i.path: self.kept.get(i.path) or finished[i.path] for i in contents.items}
        return Manifest(entries, contents.attributes, contents.header_attributes)

    def _finished(self, item: Item) -> Entry:
        entry = self.entries[item.path]
        if item.table is not None:
            return entry
        done = records.finished_blocks(self.root, entry)
        if missing := set(rounds.boxes(self.root, entry, self.shape)) - set(done):
            raise OSError(
                f"{len(missing)} blocks of {item.path} are not on record in {self.root}. Check "
                "that every worker writes to the same storage, then run the command again."
            )
        if item.kind != "volume":
            return entry
        inputs = {redacted(str(s.location)): s.identity for s in arrays.origins_of(item.steps)}
        provenance = {
            "request": item.request,
            "inputs": [{"path": path, "identity": identity} for path, identity in inputs.items()],
            "seisdask": version("seisdask"),
            "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        }
        moments = statistics.combine(done[index] for index in sorted(done))
        return replace(entry, statistics=statistics.summary(moments), provenance=provenance)


def _are_same_inputs(item: Item, made_from: list[dict[str, str]]) -> bool:
    """Each is the same data, or a result in the same place that was since computed again."""
    sources = arrays.origins_of(item.steps)
    renewed = (s for s in sources if isinstance(s, StoredCube) and "history" in s.entry.attributes)
    paths = {redacted(source.location) for source in renewed}
    identities = {source.identity for source in sources}
    return bool(made_from) and all(
        one["identity"] in identities or one["path"] in paths for one in made_from
    )


def _stored_bytes(entry: Entry) -> int:
    return sum(math.prod(array.shape) * array.item.itemsize for array in entry.arrays)
