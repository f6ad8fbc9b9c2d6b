"""Carrying out a plan: under the store's lock, run its passes in turn, and publish."""

import contextlib
import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from seisdask.core.regions import Index
from seisdask.core.sources import check_unchanged
from seisdask.engine import walks
from seisdask.engine.passes import Consumer
from seisdask.runners import failures
from seisdask.runners.runner import Runner
from seisdask.store import lock, records, statistics
from seisdask.store.claims import Claim
from seisdask.store.manifest import Manifest, StoredArray
from seisdask.store.transaction import Transaction
from seisdask.writing import rounds
from seisdask.writing.contents import ArraySpec
from seisdask.writing.plan import SavePlan
from seisdask.writing.planning import plan_save
from seisdask_ingest.io.location import Location, redacted


def run(
    plan: SavePlan,
    runner: Runner,
    *,
    progress: bool | None = None,
    confirm: Callable[[], None] = lambda: None,
    publish: bool = True,
) -> SavePlan:
    """Gives the plan that was followed. By raising, `confirm` stops the publication."""
    request, root = plan.request, plan.request.root
    if not (plan.entries or plan.found.is_untidy) and product(plan) == plan.found.published:
        return plan
    runner.check_paths(request.inputs)
    with _naming_full_disk(root), lock.exclusive(root) as claim:
        # The claim, not the folder: a worker may have a folder of its own under that name.
        runner.check_paths([claim.file])
        store = Transaction(root, claim)
        store.recover()
        if not store.holds_as(plan.found):  # another run has changed it since it was read
            plan = plan_save(request, store, runner.budget)
        _write(plan, store, claim, runner, progress)
        if publish:
            check_unchanged(request.sources)
            confirm()
            store.publish(product(plan))
    return plan


@contextlib.contextmanager
def _naming_full_disk(root: Location) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if failures.is_disk_full(error):
            error.filename, error.filename2 = str(root), None
        raise


@dataclass(frozen=True)
class _Fenced:
    """A task of a run that was killed or cut off must not write over the next run's blocks."""

    claim: Claim
    consume: Consumer

    def __call__(self, index: Index, results: list[Any]) -> Any:
        self.claim.check()
        return self.consume(index, results)


def _write(
    plan: SavePlan, store: Transaction, claim: Claim, runner: Runner, progress: bool | None
) -> None:
    root, count = store.root, len(plan.rounds)
    names = ", ".join(spec.path for spec in plan.specs if spec.kind == "volume")[:40]

    def runs_through(work: SavePlan) -> bool:
        """False if a round has lost blocks, which may need earlier rounds again."""
        for number, each in enumerate(work.rounds, 1):
            label = f"{names} ({number}/{count})" if count > 1 else names
            for one in each.passes:
                replace(one, consume=_Fenced(claim, one.consume)).run(runner, label, progress)
            if _forgets_lost_blocks(root, [target.entry for target in each.wanted]):
                return False
            if number < count:
                store.discard(target.entry for target in rounds.spent(plan.targets, number))
        return True

    def write_table(spec: ArraySpec) -> None:
        array = plan.entries[spec.path].array
        for index in array.indices():
            assert spec.table is not None
            array.write_shard(root, index, np.asarray(spec.table[array.region(index)].values))

    scratch = (target.entry for targets in plan.targets[:-1] for target in targets)
    store.begin([*plan.entries.values(), *scratch])
    retries = (plan.with_work_left(plan.targets) for _ in plan.rounds)
    if not (runs_through(plan) or any(map(runs_through, retries))):
        raise OSError(
            f"Blocks vanish from {root} once written. Check that nothing else changes "
            "it and that every worker writes to the same storage, then run the command again."
        )
    claim.check()
    root.each(write_table, [spec for spec in plan.specs if spec.table is not None])


def _forgets_lost_blocks(root: Location, entries: list[StoredArray]) -> bool:
    """Whether any recorded blocks turn out not to be there."""
    found = root.each(partial(records.lost_blocks, root), entries)
    for entry, blocks in zip(entries, found, strict=True):
        records.forget(root, entry, blocks)
    return any(found)


def product(plan: SavePlan) -> Manifest:
    """The manifest to publish. Refuses unless every block is on record."""
    request, contents, before = plan.request, plan.request.contents, plan.found.published
    finished = {e.array.path: e for e in request.root.each(partial(_finished, plan), plan.specs)}
    asked = {spec.path: (plan.changes.kept | finished)[spec.path] for spec in contents.items}
    entries = (before.entries if before and request.mode == "a" else {}) | asked | plan.changes.left
    return Manifest(entries, contents.attributes, contents.header_attributes)


def _finished(plan: SavePlan, spec: ArraySpec) -> StoredArray:
    root, entry = plan.request.root, plan.entries[spec.path]
    if spec.table is not None:
        return entry
    done = records.finished_blocks(root, entry)
    if missing := set(rounds.boxes(root, entry, plan.request.contents.shape)) - set(done):
        raise OSError(
            f"{len(missing)} blocks of {spec.path} are not on record in {root}. Check "
            "that every worker writes to the same storage, then run the command again."
        )
    if spec.kind != "volume":
        return entry
    inputs = {redacted(s.place.url): s.identity for s in walks.origins_of(spec.steps) if s.place}
    provenance = entry.provenance | {
        "inputs": [{"path": path, "identity": identity} for path, identity in inputs.items()],
        "seisdask": version("seisdask"),
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
    }
    if entry.recipe == spec.recipe:  # and so not an entry of release 1.0.0 that was mended
        provenance["request"] = spec.request
    if spec.path in plan.changes.stale:  # by which an export of the earlier values is recognised
        earlier = plan.changes.lost[spec.path]
        provenance["corrects"] = [*earlier.provenance.get("corrects", ()), earlier.statistics]
    moments = statistics.combine(done[index] for index in sorted(done))
    return replace(entry, statistics=statistics.summary(moments), provenance=provenance)
