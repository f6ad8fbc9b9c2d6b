"""The plan of a save: a plain value, made once, that a dry run prints and `run` carries out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol

from seisdask.core.regions import Block
from seisdask.core.sources import Source
from seisdask.engine import walks
from seisdask.engine.passes import Pass
from seisdask.runners.budget import Budget
from seisdask.store.manifest import StoredArray
from seisdask.store.transaction import Transaction
from seisdask.writing import pieces, rounds
from seisdask.writing.contents import ArraySpec, Contents
from seisdask.writing.rounds import WriteTarget
from seisdask_ingest.io.location import Location

Mode = Literal["w", "a"]
VARIABLES = ("volume", "table")
Arrays = dict[str, StoredArray]


class Owner(Protocol):
    """A job, which replaces its own earlier results without being told to."""

    @property
    def mark(self) -> dict[str, Any]:
        """Goes into the provenance of what it makes."""

    def has_made(self, entry: StoredArray) -> bool: ...


@dataclass(frozen=True)
class SaveRequest:
    root: Location
    contents: Contents
    block: Block | None = None
    halo: int | None = None
    overwrite: bool = False
    mode: Mode = "w"
    owner: Owner | None = None

    @property
    def sources(self) -> list[Source]:
        return walks.origins_of(self.contents.steps)

    @property
    def inputs(self) -> list[Location]:
        return list({s.place.url: s.place for s in self.sources if s.place}.values())

    def marked(self, entry: StoredArray) -> StoredArray:
        """As the owner's."""
        if self.owner and entry.kind in VARIABLES:
            return replace(entry, provenance=entry.provenance | {"job": self.owner.mark})
        return entry


@dataclass(frozen=True)
class Changes:
    """What becomes of the arrays that a store holds already, by path."""

    # Asked for, and there; not asked for, and staying; replaced or dropped.
    kept: Arrays = field(default_factory=dict)
    left: Arrays = field(default_factory=dict)
    lost: Arrays = field(default_factory=dict)
    # Begun by an earlier run; published, with blocks that are marked to be redone.
    drafted: Arrays = field(default_factory=dict)
    mended: Arrays = field(default_factory=dict)
    # Lost to a newer method; kept with another program's edits.
    stale: Sequence[str] = ()
    edited: Sequence[str] = ()


@dataclass(frozen=True)
class Round:
    """Arrays that are written together: those of its `targets` that are still `wanted`."""

    targets: list[WriteTarget]
    wanted: list[WriteTarget]
    passes: list[Pass]


@dataclass(frozen=True)
class SavePlan:
    """The last round writes the `entries`, and any before it write scratch."""

    request: SaveRequest
    # The store as it was found. The plan holds for as long as that is unchanged.
    found: Transaction
    changes: Changes
    block: Block
    entries: Arrays
    rounds: list[Round] = field(default_factory=list)
    # Whether unfinished blocks are too large for the memory, and so are filled piece by piece,
    # or else are given up.
    in_pieces: bool = False
    restarts: bool = False

    @property
    def specs(self) -> list[ArraySpec]:
        """Of the arrays to write."""
        return [spec for spec in self.request.contents.items if spec.path in self.entries]

    @property
    def passes(self) -> list[Pass]:
        return [one for each in self.rounds for one in each.passes]

    @property
    def targets(self) -> list[list[WriteTarget]]:
        return [each.targets for each in self.rounds]

    def with_work_left(self, targets: Sequence[list[WriteTarget]]) -> "SavePlan":
        """It goes backwards, so that scratch is not written again for a round that is finished."""
        unfinished = pieces.unfinished if self.in_pieces else rounds.unfinished
        work: list[Round] = []
        read: set[str] = set()
        for together in reversed(targets):
            wanted = [t for t in together if not work or t.entry.array.stamp in read]
            passes = unfinished(self.request.root, wanted, self.request.contents.shape)
            work.insert(0, Round(together, wanted, passes))
            if passes:
                read |= rounds.scratch_read_by(wanted)
        return replace(self, rounds=work)

    def fits(self, budget: Budget) -> bool:
        return all(budget.fits(one.task_bytes) for one in self.passes)

    @property
    def replaced(self) -> list[str]:
        """The stored variables that other values will stand in for."""
        lost = self.changes.lost.items()
        return [path for path, e in lost if e.kind in VARIABLES and path in self.entries]

    @property
    def dropped(self) -> list[str]:
        lost = self.changes.lost.items()
        return [path for path, e in lost if e.kind in VARIABLES and path not in self.entries]

    @property
    def blocks(self) -> tuple[int, int]:
        """How many blocks are to be computed, and how many are there already."""
        root, contents, last = self.request.root, self.request.contents, self.rounds[-1]
        pending = len({(one.size, index) for one in last.passes for index in one.indices})
        entries = [target.entry for target in last.targets]
        entries = entries or [self.changes.kept[contents.volumes[0].path]]
        sizes = {rounds.box_size(root, entry, contents.shape): entry for entry in entries}
        total = sum(len(list(rounds.boxes(root, e, contents.shape))) for e in sizes.values())
        return pending, max(total - pending, 0)

    @property
    def output_bytes(self) -> int:
        arrays = self.changes.left | self.changes.kept | self.entries
        return sum(map(_stored_bytes, arrays.values()))

    @property
    def scratch_bytes(self) -> int:
        """The most room that the run takes beyond that of its result."""
        held: dict[str, int] = {}
        peak = 0
        for number, targets in enumerate(self.targets, 1):
            held |= {target.entry.array.stamp: _stored_bytes(target.entry) for target in targets}
            peak = max(peak, sum(held.values()))
            for target in rounds.spent(self.targets, number):
                held.pop(target.entry.array.stamp, None)
        return peak - sum(held.values())

    @property
    def bytes_to_write(self) -> int:
        computed, skipped = self.blocks
        whole = sum(map(_stored_bytes, self.entries.values())) + self.scratch_bytes
        return whole * computed // max(computed + skipped, 1)


def _stored_bytes(entry: StoredArray) -> int:
    return sum(array.expected_bytes for array in entry.arrays)
