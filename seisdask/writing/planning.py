"""Making the plan of a save: what to keep, the size of blocks, and the rounds that write them."""

from collections.abc import Mapping
from dataclasses import replace

from seisdask.core import regions
from seisdask.core.regions import Block
from seisdask.engine import barriers, walks
from seisdask.runners.budget import Budget
from seisdask.store.manifest import StoredArray
from seisdask.store.transaction import Transaction
from seisdask.volumes import pass_over
from seisdask.writing import rounds
from seisdask.writing.comparing import compare
from seisdask.writing.plan import Arrays, Changes, SavePlan, SaveRequest
from seisdask.writing.rounds import WriteTarget


def plan_save(request: SaveRequest, found: Transaction, budget: Budget) -> SavePlan:
    """It reads the store and changes nothing."""
    changes = Changes()
    if found.published or found.draft:
        request, changes = compare(request, found)
    plan = _laid_out(request, found, changes, changes.drafted | changes.mended, budget)
    if changes.drafted and not plan.fits(budget) and not request.block:
        return replace(_laid_out(request, found, changes, changes.mended, budget), restarts=True)
    return plan


def _laid_out(
    request: SaveRequest, found: Transaction, changes: Changes, resumed: Arrays, budget: Budget
) -> SavePlan:
    root, contents, shape = request.root, request.contents, request.contents.shape
    specs = [spec for spec in contents.items if spec.path not in changes.kept]
    halo = regions.DEFAULT_HALO if request.halo is None else request.halo

    def new_entries(block: Block) -> Arrays:
        width, separator = min(halo, *block), found.free_separator
        return {s.path: request.marked(s.entry(block, width, separator(s.path))) for s in specs}

    def staged(entries: Mapping[str, StoredArray], block: Block) -> list[list[WriteTarget]]:
        targets = [
            WriteTarget(entries[s.path], s.steps, s.source) for s in specs if s.table is None
        ]
        return rounds.staged(root, targets, shape, block)

    def largest_task(block: Block) -> int:
        """Of the tasks whose size the block sets; those on slabs do not shrink with it."""
        costs = [0]
        for targets in staged(new_entries(block), block):
            steps = [step for target in targets for step in target.steps]
            if targets and not walks.whole_slice_steps(steps):
                cube = rounds.cube_shape(targets[0].entry, shape)
                size = (*regions.clamped(block, cube), cube[2])
                workspace = rounds.workspace(root, targets)
                costs.append(pass_over(steps, cube, size, workspace=workspace).task_bytes)
        return max(costs)

    begun = (e for path, e in resumed.items() if e.kind == "volume" and path not in changes.kept)
    sizes = (rounds.box_size(root, entry, shape) for entry in begun)
    preferred = barriers.preferred_block(contents.steps, shape, budget.all_threads)
    rows, columns, *_ = next(sizes, preferred)
    block = request.block or budget.block_for((rows, columns), largest_task)
    entries = {path: resumed.get(path, entry) for path, entry in new_entries(block).items()}
    targets = staged(entries, block)
    plan = SavePlan(request, found, changes, block, entries).with_work_left(targets)
    if resumed and not plan.fits(budget):
        return replace(plan, in_pieces=True).with_work_left(targets)
    return plan
