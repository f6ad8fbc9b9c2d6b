"""Writing volumes to a store: plan, resume, compute, publish."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from seisdask.core import block_sizes
from seisdask.core.block_sizes import Block
from seisdask.core.regions import Index
from seisdask.core.sources import Source
from seisdask.engine.passes import Consumer
from seisdask.errors import InputError
from seisdask.lazy import arrays, overlap
from seisdask.runners import failures
from seisdask.runners.choosing import open_runner
from seisdask.runners.runner import Runner
from seisdask.store import lock, records
from seisdask.store.blocks import StoredCube, check_unchanged
from seisdask.store.claims import Claim
from seisdask.store.ownership import refuse_own_input as refuse_own_input
from seisdask.store.transaction import Transaction, check_writable
from seisdask.writing.contents import ArraySpec, Contents, contents_of
from seisdask.writing.plan import SavePlan
from seisdask.writing.request import Mode, Owner, SaveRequest
from seisdask.writing.rounds import WriteTarget, spent
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike, StorageOptions

_log = logging.getLogger("seisdask")


@dataclass(frozen=True, kw_only=True)
class RunReport:
    """What a run did or, for a dry run, would do. Sizes are in bytes; `block` is in traces.

    `scratch_size` is the most room that the run takes, for a while, beyond `output_size`.
    """

    output: str
    variables: tuple[str, ...]
    block: Block
    blocks_computed: int
    blocks_skipped: int
    tasks: int
    threads: int
    overlap: str
    peak_memory: int
    output_size: int
    scratch_size: int
    dry_run: bool
    seconds: float
    # The stored variables that an earlier algorithm computed, and that this run replaces.
    recomputed: tuple[str, ...] = ()
    # All the stored variables that this run replaces, and those that it removes.
    replaced: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()


def save(
    data: xr.DataArray | xr.Dataset,
    path: PathLike,
    *,
    mode: Mode = "w",
    overwrite: bool = False,
    block: Block | None = None,
    halo: int | None = None,
    compress: str | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: Any = None,
    dry_run: bool = False,
    progress: bool | None = None,
    storage_options: StorageOptions | None = None,
) -> RunReport:
    """Compute volumes block by block and write them to a Zarr store.

    Calling it again resumes an interrupted run, computes only added variables, or does nothing.

    Parameters
    ----------
    data
        One volume, or a Dataset of volumes that are then computed in one pass.
    path
        A folder or a URL such as ``s3://bucket/faults.zarr``.
    mode
        With ``"w"`` the store is to hold just `data`. With ``"a"`` it also keeps its other
        variables, and may be the store that `data` was computed from. The grids must be the same.
    overwrite
        Allow replacing another seisdask result, which stays readable until this one is whole.
        What another program wrote or edited is never replaced.
    block, halo
        Inlines and crosslines in a block, and traces of stored halo. Planned if not given.
    compress
        ``"lossless"``, or a percentage such as ``"1%"``: every sample then stays within that share
        of its own size, in about a third of the room. By default nothing is compressed.
    workers, memory
        Threads, and memory for the whole run such as ``"4GB"``. By default one thread more than
        there are cores, and three quarters of the machine's memory.
    scheduler
        The address of a dask scheduler, a scheduler file, a cluster or a Client. By default the
        active Client, if any. `workers` is then the number of workers to wait for.
    dry_run
        Plan and report, but write nothing.
    progress
        Show a progress bar. By default, on a terminal or in a notebook.
    storage_options
        For fsspec to reach `path`, such as ``{"profile": "survey"}``.

    Examples
    --------
    >>> import seisdask
    >>> survey = seisdask.synthetic_survey((20, 30, 100))
    >>> seisdask.save(survey.amplitude, "saved.zarr", block=(16, 16)).blocks_computed
    4
    >>> seisdask.save(survey.amplitude, "saved.zarr").blocks_computed  # it is there already
    0
    """
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        return write_store(
            data,
            locate(path, storage_options),
            runner,
            mode=mode,
            overwrite=overwrite,
            block=block,
            halo=halo,
            compress=compress,
            dry_run=dry_run,
            progress=progress,
        )


def write_store(
    data: xr.DataArray | xr.Dataset,
    root: Location,
    runner: Runner,
    *,
    mode: Mode = "w",
    overwrite: bool = False,
    block: Block | None = None,
    halo: int | None = None,
    compress: str | None = None,
    dry_run: bool = False,
    progress: bool | None = None,
    confirm: Callable[[], None] = lambda: None,
    owner: Owner | None = None,
) -> RunReport:
    """`save` on a runner that is already open. By raising, `confirm` stops the publication."""
    started = time.monotonic()
    if mode not in ("w", "a"):
        raise InputError(f"mode is {mode!r}. Use 'w', or 'a' to keep what the store holds.")
    contents = contents_of(data, compress)
    layout = _checked_block(block, contents), _checked_halo(halo)
    request = SaveRequest(contents, *layout, overwrite=overwrite, mode=mode, owner=owner)
    steps = [step for item in contents.volumes for step in item.steps]
    sources = arrays.origins_of(steps)
    _check_unchanged([source for source in sources if not isinstance(source, StoredCube)])
    inputs = list({source.location: place_of(source) for source in sources}.values())
    refuse_own_input(root, [place for place in inputs if mode == "w" or not place.is_same(root)])
    check_writable(root)
    runner.expect([root, *inputs])
    stored = overlap.reads_storage(steps)
    update = SavePlan(request, Transaction(root), runner.budget)
    planned, budget = [stream for streams in update.streams for stream in streams], runner.budget
    threads = min((budget.threads_for(s.task_bytes) for s in planned), default=budget.threads)
    _announce(update, dry_run)
    update.check_room()
    if not dry_run and not update.is_empty:
        runner.check_paths(inputs)
        with _naming_full_disk(root), lock.exclusive(root) as claim:
            # The claim, not the folder: a worker may have a folder of its own under that name.
            runner.check_paths([claim.file])
            transaction = Transaction(
                root, claim
            )  # another run may have changed it since it was read
            transaction.recover()
            update = SavePlan(request, transaction, runner.budget)
            _carry_out(update, claim, runner, progress)
            _check_unchanged(sources)
            confirm()
            transaction.publish(update.product())
    computed, skipped = update.blocks
    return RunReport(
        output=str(root),
        variables=tuple(item.path for item in contents.volumes),
        block=update.block,
        blocks_computed=computed,
        blocks_skipped=skipped,
        tasks=sum(len(stream.indices) for streams in update.streams for stream in streams),
        threads=threads,
        overlap="stored" if stored else "map_overlap",
        peak_memory=max((s.peak_bytes(budget) for s in planned), default=budget.peak(0, 0)),
        output_size=update.output_bytes(),
        scratch_size=update.scratch_bytes(),
        dry_run=dry_run,
        seconds=round(time.monotonic() - started, 3),
        recomputed=tuple(update.stale),
        replaced=tuple(update.replaced),
        dropped=tuple(update.dropped),
    )


def _check_unchanged(sources: list[Source]) -> None:
    """Refuse an input that has been edited since it was opened."""
    check_unchanged(sources)
    for source in {id(s): s for s in sources if not isinstance(s, StoredCube)}.values():
        getattr(source, "check_unchanged", lambda: None)()


def place_of(source: Source) -> Location:
    """With its storage options, if it has any."""
    return getattr(source, "root", None) or locate(str(source.location))


def _announce(update: SavePlan, dry_run: bool) -> None:
    root, tense = update.root, "would" if dry_run else "will"
    if update.stale:
        message = "%s: %s %s be computed again, as the algorithm or the input was renewed."
        _log.warning(message, root, ", ".join(update.stale), tense)
    if update.edited:
        message = "%s: another program has edited %s. The edits are kept."
        _log.warning(message, root, ", ".join(update.edited))
    if update.restarts:
        message = "%s: the unfinished blocks do not fit in this memory, so it %s start again."
        _log.warning(message, root, tense)


def _checked_block(block: Block | None, contents: Contents) -> Block | None:
    if block is None:
        return None
    if np.shape(block) != (2,) or not all(isinstance(n, int | np.integer) and n > 0 for n in block):
        raise InputError(f"block is {block!r}. Give inlines and crosslines, such as 64,64.")
    return block_sizes.clamped((int(block[0]), int(block[1])), contents.shape)


def _checked_halo(halo: int | None) -> int | None:
    if halo is not None and not (isinstance(halo, int | np.integer) and halo >= 0):
        raise InputError(f"halo is {halo!r}. Give a number of traces, 0 or more.")
    return None if halo is None else int(halo)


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


def _forgets_lost_blocks(root: Location, targets: list[WriteTarget]) -> bool:
    """Whether any recorded blocks turn out not to be there."""
    entries = [target.entry for target in targets]
    found = root.each(partial(records.lost_blocks, root), entries)
    for entry, blocks in zip(entries, found, strict=True):
        records.forget(root, entry, blocks)
    return any(found)


def _runs_through(update: SavePlan, claim: Claim, runner: Runner, progress: bool | None) -> bool:
    """Run the rounds in turn. False if one has lost blocks, which may need earlier rounds again."""
    names = ", ".join(item.path for item in update.items if item.kind == "volume")[:40]
    count = len(update.rounds)
    for number, (targets, streams) in enumerate(zip(update.wanted, update.streams, strict=True), 1):
        label = f"{names} ({number}/{count})" if count > 1 else names
        for stream in streams:
            replace(stream, consume=_Fenced(claim, stream.consume)).run(runner, label, progress)
        if _forgets_lost_blocks(update.root, targets):
            return False
        if number < count:
            update.transaction.discard(target.entry for target in spent(update.rounds, number))
    return True


def _carry_out(update: SavePlan, claim: Claim, runner: Runner, progress: bool | None) -> None:
    scratch = (target.entry for targets in update.rounds[:-1] for target in targets)
    update.transaction.begin([*update.entries.values(), *scratch])
    for _ in range(len(update.rounds) + 1):
        if _runs_through(update, claim, runner, progress):
            break
        update.find_work()
    else:
        raise OSError(
            f"Blocks vanish from {update.root} once written. Check that nothing else changes "
            "it and that every worker writes to the same storage, then run the command again."
        )
    claim.check()

    def write_table(item: ArraySpec) -> None:
        array = update.entries[item.path].array
        for index in array.indices():
            assert item.table is not None
            values = np.asarray(item.table[array.region(index)].values)
            array.write_shard(update.root, index, values)

    update.root.each(write_table, [item for item in update.items if item.table is not None])
