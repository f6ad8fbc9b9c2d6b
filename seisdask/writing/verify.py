"""Checking a whole store, and marking its damaged blocks so that the next run redoes them."""

import contextlib
import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from seisdask.core.axes import LATERAL
from seisdask.core.regions import Index
from seisdask.errors import DamagedStoreError, InputError
from seisdask.runners.progress import tracking
from seisdask.runners.runner import Runner
from seisdask.store import lock, manifest, records
from seisdask.store.holdings import refuse_reshaped, structure
from seisdask.store.inspection import Finding, inspect_shard
from seisdask.store.manifest import Manifest, StoredArray
from seisdask.store.transaction import Transaction, zarr_documents
from seisdask_ingest.io.location import Location

_Findings = dict[str, dict[Index, Finding]]


@dataclass(frozen=True)
class Damage:
    """`block` is a block row and column; `covers` gives its first and last line numbers."""

    array: str
    problem: str
    block: Index | None = None
    covers: dict[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Verdict:
    store: str
    state: Literal["whole", "damaged", "unfinished"]
    shards_checked: int = 0
    shards_edited: int = 0
    damage: tuple[Damage, ...] = ()
    marked: bool = False
    # Of a run that is going or was interrupted: blocks done and in all, for each volume.
    pending: dict[str, tuple[int, int]] = field(default_factory=dict)


def verify_store(root: Location, runner: Runner, *, repair: bool = False) -> Verdict:
    if not manifest.is_store(root):
        manifest.published(root)  # says what it is instead
    with lock.exclusive(root) if repair else contextlib.nullcontext() as claim:
        transaction = Transaction(root, claim)
        if repair:
            transaction.recover()
        product, pending = transaction.published, _pending(transaction)
        if product is None or transaction.is_switching:
            return Verdict(store=str(root), state="unfinished", pending=pending)
        if repair:  # writing our metadata again would cut off what was appended
            refuse_reshaped(root, product.entries.values())
        findings = _inspect(root, product, runner)
        if Transaction(root).published != product:
            raise InputError(f"{root} was replaced while it was being checked. Check it again.")
        blocks, metadata = _damaged_blocks(root, product, findings), _bad_metadata(root, product)
        if repair and (blocks or metadata or product.damaged):
            _mark(transaction, product, findings)
            metadata = []  # written again now, or when the blocks have been redone
        elif product.damaged and not blocks:
            return Verdict(store=str(root), state="unfinished", marked=True)
    found = [finding for shards in findings.values() for finding in shards.values()]
    return Verdict(
        store=str(root),
        state="damaged" if blocks or metadata else "whole",
        shards_checked=len(found),
        shards_edited=sum(finding.edited for finding in found),
        damage=(*blocks, *metadata),
        marked=bool(blocks) and (repair or {d.array for d in blocks} <= set(product.damaged)),
        pending=pending,
    )


def _pending(transaction: Transaction) -> dict[str, tuple[int, int]]:
    counts = {}
    for path, entry in transaction.draft.of_kind("volume").items() if transaction.draft else ():
        blocks = {records.block_of(entry.array, shard) for shard in entry.array.indices()}
        done = blocks & set(records.finished_blocks(transaction.root, entry))
        counts[path] = len(done), len(blocks)
    return counts


def _inspect_one(root: Location, product: Manifest, item: tuple[str, Index, int]) -> Finding:
    path, shard, size = item
    return inspect_shard(root, product.entries[path], shard, size)


def _inspect(root: Location, product: Manifest, runner: Runner) -> _Findings:
    items = []
    for path, entry in product.entries.items():
        files = entry.array.files(root)
        for shard in entry.array.indices():
            info = files.get(entry.array.key(shard))
            items.append((path, shard, info.size if info else 0))
    largest = max(
        math.prod(e.array.shard) * e.array.item.itemsize for e in product.entries.values()
    )
    runner.expect([root])
    threads = runner.budget.threads_for(2 * largest)
    runner.check_paths([root])
    with tracking("verify", sum(size for *_, size in items), None) as advance:
        results = runner.map(
            partial(_inspect_one, root, product),
            items,
            threads=threads,
            on_done=lambda key: advance(items[key[-1]][2] or 1),
        )
    findings: _Findings = defaultdict(dict)
    for (path, shard, _), finding in zip(items, results, strict=True):
        findings[path][shard] = finding
    return findings


def _is_blockwise(entry: StoredArray) -> bool:
    return entry.kind in ("volume", "trace_header") or entry.array.path == "trace_mask"


def _damaged_blocks(root: Location, product: Manifest, findings: _Findings) -> list[Damage]:
    labels = {}
    for name in product.entries.keys() & set(LATERAL):
        array = product.entries[name].array
        with contextlib.suppress(DamagedStoreError):  # it is then among the damage itself
            labels[name] = array.read(root, (slice(0, array.shape[0]),)).tolist()
    damage = []
    for path, shards in findings.items():
        entry = product.entries[path]
        for shard, finding in shards.items():
            if finding.problem:
                spans = zip(entry.array.dimensions, entry.array.region(shard), strict=True)
                covers = {
                    name: (labels[name][span.start], labels[name][span.stop - 1])
                    for name, span in spans
                    if name in labels
                }
                block = records.block_of(entry.array, shard)[:2] if _is_blockwise(entry) else None
                damage.append(Damage(path, finding.problem, block, covers))
    return damage


def _bad_metadata(root: Location, product: Manifest) -> list[Damage]:
    damage = []
    documents = zarr_documents(product)
    contents = root.each(lambda name: (root / name).read(), documents)
    for (name, expected), content in zip(documents.items(), contents, strict=True):
        if content is None and not (product.damaged and name == "zarr.json"):
            damage.append(Damage(name, f"{name} is missing"))
        elif content is not None and structure(content) != structure(expected):
            damage.append(Damage(name, f"{name} does not match the manifest"))
    return damage


def _mark(transaction: Transaction, product: Manifest, findings: _Findings) -> None:
    """Put the good blocks of each damaged array on record, as if its run had been interrupted."""
    damaged = [path for path, found in findings.items() if any(f.problem for f in found.values())]
    for path in {*damaged, *product.damaged}:
        records.forget_all(transaction.root, product.entries[path])
    for entry in filter(_is_blockwise, (product.entries[path] for path in damaged)):
        blocks: dict[Index, list[Finding]] = defaultdict(list)
        for shard, finding in findings[entry.array.path].items():
            blocks[records.block_of(entry.array, shard)].append(finding)
        for block, members in blocks.items():
            if not any(finding.problem for finding in members):
                moments = (moment for finding in members for moment in finding.moments)
                records.mark_done(transaction.root, entry, block, moments)
    transaction.mark_damaged(damaged)
