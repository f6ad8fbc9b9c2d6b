"""The difference between what a store holds and what it should: keep, resume or compute."""

import datetime
import logging
from collections.abc import Collection
from dataclasses import replace
from importlib.metadata import version

from seisdask.compat import release_1_results
from seisdask.core import block_sizes
from seisdask.core.block_sizes import Block
from seisdask.engine import barriers
from seisdask.engine import steps as graph
from seisdask.engine.passes import Pass
from seisdask.errors import InputError, UnfinishedStoreError
from seisdask.lazy import arrays
from seisdask.runners.budget import Budget, format_bytes
from seisdask.store import holdings, records, statistics
from seisdask.store.blocks import StoredCube
from seisdask.store.compression import LOSSY
from seisdask.store.manifest import Manifest, StoredArray
from seisdask.store.transaction import Transaction
from seisdask.writing import losses, pieces, rounds
from seisdask.writing.contents import ArraySpec
from seisdask.writing.request import VARIABLES, SaveRequest, added_to, left_alone
from seisdask.writing.rounds import WriteTarget
from seisdask_ingest.io.location import redacted


class SavePlan:
    """Planning one reads the store and changes nothing."""

    def __init__(self, request: SaveRequest, transaction: Transaction, budget: Budget) -> None:
        self.transaction, self.root, self.shape = (
            transaction,
            transaction.root,
            request.contents.shape,
        )
        self._published = published = transaction.published or Manifest({})
        if request.mode == "a" and published.entries:
            request = replace(request, contents=added_to(self.root, published, request.contents))
        self.request = request
        if not transaction.is_switching:
            losses.check_names(transaction, [item.path for item in request.contents.items])
        self.kept = self._matching(
            published, release_1_results.still_right(request.contents, published)
        )
        mended = {path: self.kept.pop(path) for path in published.damaged if path in self.kept}
        self.edited = self._inspect_kept()
        self.items = [item for item in request.contents.items if item.path not in self.kept]
        changing = {item.path for item in self.items} - mended.keys()
        self._left = left_alone(request, published, changing)
        if damaged := self._left.keys() & set(published.damaged):
            raise UnfinishedStoreError(
                f"{self.root} is unfinished: damaged blocks of {losses.some(damaged)} are marked "
                "to be redone. First run the command that made them again."
            )
        staying = {*self.kept, *mended, *self._left}
        self._lost = {path: e for path, e in published.entries.items() if path not in staying}
        self.stale = self._outdated(published)
        losses.check_losses(request, transaction, self._lost, self.stale)
        drafted = self._matching(transaction.draft or Manifest({}))
        self._check_draft({*drafted, *mended})
        # Whether unfinished work is given up, because its blocks cannot fit in memory.
        self.restarts = False
        self._plan(drafted | mended, budget)
        if drafted and not self._fits(budget) and not request.block:
            self.restarts = True
            self._plan(mended, budget)

    def _plan(self, resumed: dict[str, StoredArray], budget: Budget) -> None:
        begun = (e for path, e in resumed.items() if e.kind == "volume" and path not in self.kept)
        steps = [step for item in self.request.contents.volumes for step in item.steps]
        sizes = (rounds.box_size(self.root, entry, self.shape) for entry in begun)
        rows, columns, *_ = next(sizes, None) or barriers.preferred_block(steps, self.shape)
        self.block = self.request.block or budget.block_for((rows, columns), self._largest_task)
        self.entries = {
            item.path: resumed.get(item.path) or self._entry(item, self.block)
            for item in self.items
        }
        self.rounds = self._rounds(self.entries, self.block)
        self._in_pieces = False
        self.find_work()
        if resumed and not self._fits(budget):
            self._in_pieces = True
            self.find_work()

    def find_work(self) -> None:
        """For each round, the targets that are still `wanted` and the `streams` that finish them.

        It goes backwards, so that scratch is not written again for a round that is finished.
        """
        streams_of = pieces.unfinished if self._in_pieces else rounds.unfinished
        self.wanted: list[list[WriteTarget]] = []
        self.streams: list[list[Pass]] = []
        read: set[str] = set()
        for targets in reversed(self.rounds):
            wanted = [t for t in targets if not self.wanted or t.entry.array.stamp in read]
            self.wanted.insert(0, wanted)
            self.streams.insert(0, streams_of(self.root, wanted, self.shape))
            if self.streams[0]:
                read |= rounds.scratch_read_by(wanted)

    def _fits(self, budget: Budget) -> bool:
        return all(budget.fits(s.task_bytes) for streams in self.streams for s in streams)

    def _entry(self, item: ArraySpec, block: Block) -> StoredArray:
        halo = block_sizes.DEFAULT_HALO if self.request.halo is None else self.request.halo
        entry = item.entry(block, min(halo, *block), self.transaction.free_separator(item.path))
        return self._marked(entry)

    def _marked(self, entry: StoredArray) -> StoredArray:
        if self.request.owner and entry.kind in VARIABLES:
            return replace(entry, provenance=entry.provenance | {"job": self.request.owner.mark})
        return entry

    def _matching(self, stored: Manifest, right: Collection[str] = ()) -> dict[str, StoredArray]:
        """The stored entries that hold, or are on their way to holding, what is asked for."""
        found, owner = {}, self.request.owner
        for item in self.request.contents.items:
            entry = stored.entries.get(item.path)
            if not entry or entry.kind != item.kind:
                continue
            if entry.recipe != item.recipe and item.path not in right:
                if not self._is_read_from(item, entry):
                    continue
            elif item.kind == "volume" and not self._has_layout(item, entry):
                continue
            # What is kept is not rounded again, whatever was asked for the rest.
            attributes = {k: v for k, v in item.attributes.items() if k != LOSSY}
            attributes |= {k: v for k, v in entry.attributes.items() if k == LOSSY}
            if not entry.request and "history" in entry.attributes:
                # It is all that release 1.0.0 kept of the request.
                attributes = attributes | {"history": entry.attributes["history"]}
            entry = replace(entry, attributes=attributes)
            is_ours = owner and (self.request.overwrite or owner.has_made(entry))
            found[item.path] = self._marked(entry) if is_ours else entry
        return found

    def _has_layout(self, item: ArraySpec, entry: StoredArray) -> bool:
        block, halo = rounds.box_size(self.root, entry, self.shape)[:2], self.request.halo
        has_halo = halo is None or item.halo_for(min(halo, *block)) == entry.halo
        return self.request.block in (None, block) and has_halo and item.is_packed_as(entry)

    def _is_read_from(self, item: ArraySpec, entry: StoredArray) -> bool:
        """Whether the item is this very array, as in a survey that was opened and added to."""
        return (
            self.request.mode == "a"
            and item.shape == entry.array.shape
            and bool(item.steps)
            and all(
                isinstance(cube := step.source, StoredCube)
                and (cube.entry.array, cube.member or 0) == (entry.array, number)
                and cube.root.is_same(self.root)
                for number, step in enumerate(item.steps)
            )
        )

    def _inspect_kept(self) -> list[str]:
        """Give up those that have lost files. Returns the volumes that hold others' edits."""
        kept, edited = list(self.kept.items()), []
        found = self.root.each(lambda pair: holdings.alterations(self.root, pair[1]), kept)
        for (path, entry), (rewritten, missing) in zip(kept, found, strict=True):
            if missing and not self.request.overwrite:
                raise InputError(
                    f"{self.root} lacks {losses.some(missing, 2)}: deleted, or set to NaN by "
                    "another program. To compute just those blocks, run `seisdask verify "
                    f"--repair` on it first. To compute all of {path}, pass --overwrite."
                )
            if missing:
                del self.kept[path]
            elif rewritten and entry.kind == "volume":
                edited.append(path)
        return edited

    def _outdated(self, stored: Manifest) -> list[str]:
        """The volumes that hold what is asked for, as an earlier algorithm computed it."""
        contents = self.request.contents
        return [
            item.path
            for item in self.items
            if item.kind == "volume"
            and (entry := stored.entries.get(item.path))
            and entry.recipe != item.recipe
            and (
                entry.request == item.request
                if entry.request
                else not item.compression
                and release_1_results.is_same_request(item, contents, stored)
            )
        ]

    def _check_draft(self, resumed: set[str]) -> None:
        draft, owner = self.transaction.draft, self.request.owner
        if not draft or self.request.overwrite:
            return
        going_on = {*resumed, *self._outdated(draft)}
        for path, entry in draft.of_kind("volume").items():
            is_theirs = path not in going_on and not (owner and owner.has_made(entry))
            if is_theirs and records.finished_blocks(self.root, entry):
                raise InputError(
                    f"{self.root} holds unfinished work on {path} from another input or other "
                    "parameters. Run that command again to resume it, or pass --overwrite "
                    "(overwrite=True in Python) to discard it."
                )

    def _rounds(self, entries: dict[str, StoredArray], block: Block) -> list[list[WriteTarget]]:
        blockwise = (item for item in self.items if item.table is None)
        targets = [WriteTarget(entries[item.path], item.steps, item.source) for item in blockwise]
        return rounds.staged(self.root, targets, self.shape, block)

    def _largest_task(self, block: Block) -> int:
        """Of the tasks whose size the block sets; those on slabs do not shrink with it."""
        entries = {item.path: self._entry(item, block) for item in self.items}
        costs = [0]
        for targets in self._rounds(entries, block):
            steps = [step for target in targets for step in target.steps]
            if targets and not graph.whole_slice_steps(steps):
                shape = rounds.cube_shape(targets[0].entry, self.shape)
                size = (*block_sizes.clamped(block, shape), shape[2])
                workspace = rounds.workspace(self.root, targets)
                costs.append(Pass(steps, shape, size, [], print, workspace).task_bytes)
        return max(costs)

    @property
    def replaced(self) -> list[str]:
        """The stored variables that other values will stand in for."""
        return [p for p, e in self._lost.items() if e.kind in VARIABLES and p in self.entries]

    @property
    def dropped(self) -> list[str]:
        return [p for p, e in self._lost.items() if e.kind in VARIABLES and p not in self.entries]

    @property
    def blocks(self) -> tuple[int, int]:
        """How many blocks are to be computed, and how many are there already."""
        pending = len({(s.size, index) for s in self.streams[-1] for index in s.indices})
        entries = [target.entry for target in self.rounds[-1]]
        entries = entries or [self.kept[self.request.contents.volumes[0].path]]
        sizes = {rounds.box_size(self.root, entry, self.shape): entry for entry in entries}
        total = sum(len(list(rounds.boxes(self.root, e, self.shape))) for e in sizes.values())
        return pending, max(total - pending, 0)

    def output_bytes(self) -> int:
        return sum(map(_stored_bytes, (self._left | self.kept | self.entries).values()))

    def check_room(self) -> None:
        """A warning only: dead traces take no room, and compression may beat its estimate."""
        free = self.root.free_bytes()
        if free is None or not self.items:
            return
        computed, skipped = self.blocks
        to_write = sum(map(_stored_bytes, self.entries.values())) + self.scratch_bytes()
        needed = to_write * computed // max(computed + skipped, 1)
        if needed <= free:
            return
        message = (
            f"{self.root} needs about {format_bytes(needed)}, but {format_bytes(free)} are free "
            "there. Make room, write it elsewhere, or use --compress."
        )
        logging.getLogger("seisdask").warning("warning: %s", message)

    def scratch_bytes(self) -> int:
        """The most room that the run takes beyond that of its result."""
        held: dict[str, int] = {}
        peak = 0
        for number, targets in enumerate(self.rounds, 1):
            held |= {target.entry.array.stamp: _stored_bytes(target.entry) for target in targets}
            peak = max(peak, sum(held.values()))
            for target in rounds.spent(self.rounds, number):
                held.pop(target.entry.array.stamp, None)
        return peak - sum(held.values())

    @property
    def is_empty(self) -> bool:
        return (
            not self.items
            and not self.transaction.is_untidy
            and (self.product() == self.transaction.published)
        )

    def product(self) -> Manifest:
        """The manifest to publish. Refuses unless every block is on record."""
        finished = {entry.array.path: entry for entry in self.root.each(self._finished, self.items)}
        contents = self.request.contents
        asked = {i.path: self.kept.get(i.path) or finished[i.path] for i in contents.items}
        entries = self._published.entries if self.request.mode == "a" else asked
        entries = entries | asked | self._left
        return Manifest(entries, contents.attributes, contents.header_attributes)

    def _finished(self, item: ArraySpec) -> StoredArray:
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
        provenance = entry.provenance | {
            "inputs": [{"path": path, "identity": identity} for path, identity in inputs.items()],
            "seisdask": version("seisdask"),
            "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        }
        if entry.recipe == item.recipe:  # and so not an entry of release 1.0.0 that was mended
            provenance["request"] = item.request
        moments = statistics.combine(done[index] for index in sorted(done))
        return replace(entry, statistics=statistics.summary(moments), provenance=provenance)


def _stored_bytes(entry: StoredArray) -> int:
    return sum(array.expected_bytes for array in entry.arrays)
