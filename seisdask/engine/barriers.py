"""What cannot happen inside one block's task: survey-wide values, and steps on whole slices.

Each kind of run says only how it computes a value and where it keeps a result.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from seisdask.core import regions
from seisdask.core.regions import Index
from seisdask.engine import walks
from seisdask.engine.program import Program
from seisdask.engine.steps import WHOLE, Gathered, Step, SurveyValue, stacked

# Computes steps of a cube of this shape, by slabs of time slices or else by blocks of traces, and
# gives a step that reads each back.
Keep = Callable[[Sequence[Step], Index, bool], Sequence[Step]]

_SLAB_BYTES = 32 << 20
# Narrower halos cost little at any size of block that is worth storing.
_WIDE_HALO = 8
_LARGEST_SIDE = 256
# Sharing out less than this costs a cluster more than it gains.
_FEWEST_SAMPLES = 1 << 20


def slab_thickness(shape: Index) -> int:
    return min(max(_SLAB_BYTES // (4 * shape[0] * shape[1]), 1), shape[2])


def with_values(
    steps: Sequence[Step], shape: Index, compute: Callable[[SurveyValue, Index], Any]
) -> list[Step]:
    """The steps with each survey-wide value in its place."""
    values = {token: compute(*needed) for token, needed in walks.values(steps, shape).items()}
    return walks.substitute(steps, {}, values) if values else list(steps)


def passed(steps: Sequence[Step], shape: Index, keep: Keep, *, stages: bool = True) -> list[Step]:
    """The steps with every whole-slice step, and every stage, swapped for what `keep` gives."""
    while barrier := _first_barrier(steps, shape, stages):
        step, sizes = barrier
        components = used = _used_components(step, steps)
        if by_slabs := step.halo >= WHOLE:
            kept = dict(zip(step.inputs, keep(step.inputs, sizes, False), strict=True))
            components = walks.substitute(components, kept)
        done = keep(components, sizes, by_slabs)
        swapped = dict(zip(used, done, strict=True))
        if len(used) == step.components:
            swapped[step] = stacked(done)
        steps = walks.substitute(steps, swapped)
    return list(steps)


def _used_components(step: Step, outputs: Sequence[Step]) -> Sequence[Step]:
    users = {user for user in walks.everything_behind(outputs) if step in user.inputs}
    components = step.split()
    is_used_whole = step in outputs or not users <= set(components)
    return (
        components
        if is_used_whole
        else [component for component in components if component in users] or components
    )


def _first_barrier(steps: Sequence[Step], shape: Index, stages: bool) -> tuple[Step, Index] | None:
    program = Program(steps, shape)
    for step in program.steps:
        behind = [(v.step, shape) for v in step.parameters.values() if isinstance(v, Gathered)]
        for other, sizes in [(piece.step, piece.shape) for piece in step.pieces] + behind:
            if inner := _first_barrier([other], sizes, stages):
                return inner
        if step.halo >= WHOLE or (stages and step.stage and program.margin_of(step)[0]):
            return step, shape
    return None


def preferred_block(steps: Sequence[Step], shape: Index, threads: int = 1) -> regions.Block:
    """The input's own blocks, so that each is read once, or larger ones for a wide halo.

    They are smaller where that lets a cluster of so many threads finish sooner.
    """
    sources = [source for source in walks.leaves(steps).values() if source.shape == shape]
    rows, columns = sources[0].block if sources else regions.default_block(shape)
    every = walks.in_order(steps)
    halo = max((step.halo for step in every if step.halo < WHOLE), default=0)

    def share_of_halo() -> float:
        sides = zip((rows, columns), shape, strict=False)
        grown = [min(side + 2 * halo, size) / min(side, size) for side, size in sides]
        return 1 - 1 / (grown[0] * grown[1])

    while halo >= _WIDE_HALO and share_of_halo() >= 0.5 and min(rows, columns) < _LARGEST_SIDE:
        rows, columns = (2 * rows, columns) if rows <= columns else (rows, 2 * columns)
    rows, columns = _shared_out((rows, columns), halo, shape, threads)
    across, along = np.lcm.reduce([(1, 1), *(step.align[:2] for step in every)]).tolist()
    rows, columns = max(rows // across, 1) * across, max(columns // along, 1) * along
    return regions.clamped((rows, columns), shape)


def _shared_out(block: regions.Block, halo: int, shape: Index, threads: int) -> regions.Block:
    def duration(sides: regions.Block) -> int:
        turns = -(-math.prod(regions.cell_counts(shape[:2], sides)) // threads)
        # A kernel's work shrinks from the whole halo at its start to none at its end.
        return turns * math.prod(min(a + halo, b) for a, b in zip(sides, shape, strict=False))

    best = block
    while threads > 1 and max(block) > regions.CHUNK_TRACES:
        if math.prod(block := regions.halved(block)) * shape[2] < _FEWEST_SAMPLES:
            break
        best = block if duration(block) < 0.85 * duration(best) else best
    return best
