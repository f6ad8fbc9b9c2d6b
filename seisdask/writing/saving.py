"""Writing volumes to a store: plan, resume, compute, publish."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from seisdask.core import regions
from seisdask.core.regions import Block
from seisdask.engine import passes
from seisdask.errors import InputError
from seisdask.runners.budget import format_bytes
from seisdask.runners.choosing import open_runner
from seisdask.runners.runner import Runner
from seisdask.store.ownership import refuse_own_input
from seisdask.store.transaction import Transaction, check_writable
from seisdask.volumes import pass_over
from seisdask.writing.contents import Contents, contents_of
from seisdask.writing.plan import Mode, Owner, SavePlan, SaveRequest
from seisdask.writing.planning import plan_save
from seisdask.writing.running import run
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike, StorageOptions

_log = logging.getLogger("seisdask")
# The keywords of `write_store` that are no part of a request.
RUN_CHOICES = ("dry_run", "progress", "confirm")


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
    overlap: Literal["auto", "stored", "map_overlap"] | None = None,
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
        What another program wrote or edited is never replaced. A function of your own is always
        computed again.
    block, halo
        Inlines and crosslines in a block, and traces of stored halo. Planned if not given.
    compress
        ``"lossless"``, or a percentage such as ``"1%"``: every sample then stays within that share
        of its own size, in about a third of the room. By default nothing is compressed.
    overlap
        With ``"stored"`` each block reads its own halo. With ``"map_overlap"`` dask's overlap tasks
        bring it from the neighbouring blocks. By default the first, wherever that is possible.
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
    running = open_runner(workers=workers, memory=memory, scheduler=scheduler)
    with passes.on_route(overlap), running as runner:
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
    dry_run: bool = False,
    progress: bool | None = None,
    confirm: Callable[[], None] = lambda: None,
    **choices: Any,
) -> RunReport:
    """`save` on a runner that is already open. `choices` go to `request_of`."""
    started = time.monotonic()
    plan = planned(request_of(data, root, **choices), runner, dry_run)
    if not dry_run:
        plan = run(plan, runner, progress=progress, confirm=confirm)
    return report_of(plan, runner, dry_run, started)


def request_of(
    data: xr.DataArray | xr.Dataset,
    root: Location,
    *,
    mode: Mode = "w",
    overwrite: bool = False,
    block: Block | None = None,
    halo: int | None = None,
    compress: str | None = None,
    owner: Owner | None = None,
) -> SaveRequest:
    if mode not in ("w", "a"):
        raise InputError(f"mode is {mode!r}. Use 'w', or 'a' to keep what the store holds.")
    contents = contents_of(data, compress)
    contents = contents.with_users_code_due() if overwrite else contents
    layout = _checked_block(block, contents), _checked_halo(halo)
    return SaveRequest(root, contents, *layout, overwrite, mode, owner)


def planned(request: SaveRequest, runner: Runner, dry_run: bool = False) -> SavePlan:
    """The plan, after a word about whatever in it may come as a surprise."""
    root, inputs, tense = request.root, request.inputs, "would" if dry_run else "will"
    refuse_own_input(root, [at for at in inputs if request.mode == "w" or not at.is_same(root)])
    check_writable(root)
    runner.expect([root, *inputs])
    plan = plan_save(request, Transaction(root), runner.budget)
    for one in plan.passes:
        one.peak_bytes(runner.budget)  # refuses what cannot fit
    if stale := plan.changes.stale:
        message = "%s: %s %s be computed again, as the algorithm or the input was renewed."
        _log.warning(message, root, ", ".join(stale), tense)
    if edited := plan.changes.edited:
        message = "%s: another program has edited %s. The edits are kept."
        _log.warning(message, root, ", ".join(edited))
    if plan.restarts:
        message = "%s: the unfinished blocks do not fit in this memory, so it %s start again."
        _log.warning(message, root, tense)
    # No refusal: dead traces take no room, and compression may beat its estimate.
    if plan.entries and (free := root.free_bytes()) is not None and plan.bytes_to_write > free:
        message = (
            "warning: %s needs about %s, but %s are free there. Make room, write it elsewhere, "
            "or use --compress."
        )
        _log.warning(message, root, format_bytes(plan.bytes_to_write), format_bytes(free))
    return plan


def report_of(plan: SavePlan, runner: Runner, dry_run: bool, started: float) -> RunReport:
    budget, contents, (computed, skipped) = runner.budget, plan.request.contents, plan.blocks
    routes = {one.route for one in plan.passes or [pass_over(contents.steps, contents.shape)]}
    threads = (budget.threads_for(one.task_bytes) for one in plan.passes)
    return RunReport(
        output=str(plan.request.root),
        variables=tuple(spec.path for spec in contents.volumes),
        block=plan.block,
        blocks_computed=computed,
        blocks_skipped=skipped,
        tasks=sum(len(one.indices) for one in plan.passes),
        threads=min(threads, default=budget.threads),
        overlap="map_overlap" if "map_overlap" in routes else "stored",
        peak_memory=max((one.peak_bytes(budget) for one in plan.passes), default=budget.peak(0, 0)),
        output_size=plan.output_bytes,
        scratch_size=plan.scratch_bytes,
        dry_run=dry_run,
        seconds=round(time.monotonic() - started, 3),
        recomputed=tuple(plan.changes.stale),
        replaced=tuple(plan.replaced),
        dropped=tuple(plan.dropped),
    )


def _checked_block(block: Block | None, contents: Contents) -> Block | None:
    if block is None:
        return None
    if np.shape(block) != (2,) or not all(isinstance(n, int | np.integer) and n > 0 for n in block):
        raise InputError(f"block is {block!r}. Give inlines and crosslines, such as 64,64.")
    return regions.clamped((int(block[0]), int(block[1])), contents.shape)


def _checked_halo(halo: int | None) -> int | None:
    if halo is not None and not (isinstance(halo, int | np.integer) and halo >= 0):
        raise InputError(f"halo is {halo!r}. Give a number of traces, 0 or more.")
    return None if halo is None else int(halo)
