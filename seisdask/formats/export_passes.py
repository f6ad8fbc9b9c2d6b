"""What every export does, whatever its format: find the volume, name its files, pass over it."""

import contextlib
import posixpath
import re
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import xarray as xr

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.grid import Grid, is_volume
from seisdask.core.regions import Block
from seisdask.core.sources import MemorySource, check_unchanged
from seisdask.engine import barriers, walks
from seisdask.engine.passes import Consumer, Pass
from seisdask.engine.steps import Step
from seisdask.errors import InputError
from seisdask.formats.zarr.opening import open_store
from seisdask.runners.runner import Runner
from seisdask.store.ownership import refuse_own_input
from seisdask.volumes import pass_over, volume_of
from seisdask.writing.saving import write_store
from seisdask_ingest.io.location import Location


@dataclass(frozen=True, kw_only=True)
class ExportReport:
    """What an export did. `traces` and `size`, in bytes, are those of each file."""

    files: tuple[str, ...]
    files_written: int
    files_skipped: int
    blocks_computed: int
    blocks_skipped: int
    traces: int
    size: int
    seconds: float


def only_volume(survey: xr.Dataset) -> Grid:
    names = [str(name) for name, array in survey.data_vars.items() if is_volume(array)]
    if len(names) > 1:
        raise InputError(f"A file holds one volume. Pick one of {', '.join(names)}.")
    return Grid.of(survey[names[0]])


def member_labels(grid: Grid) -> list[str]:
    """Such as "frequency 15" for each member; one empty label for a plain volume."""
    if grid.member is None:
        return [""]
    values = grid.ordered[grid.member].values.tolist()
    return [f"{grid.member} {f'{v:.7g}' if isinstance(v, float) else v}" for v in values]


def file_names(output: Location, labels: list[str]) -> list[Location]:
    """`tones.sgy` becomes `tones_frequency_15.sgy` for a member."""
    stem, suffix = posixpath.splitext(output.name)
    tags = [re.sub(r"[^\w.+-]", "_", f"_{label}") if label else "" for label in labels]
    if len(set(tags)) < len(tags):
        raise InputError(f"Members must have different labels to name their files: {labels}.")
    return [output.parent / (stem + tag + suffix) if tag else output for tag in tags]


@dataclass
class ExportPasses:
    """Passes over a volume in blocks of whole traces. Closing it clears away any scratch."""

    steps: Sequence[Step]
    grid: Grid
    runner: Runner
    progress: bool | None
    output: Location
    files: list[Location]
    stack: contextlib.ExitStack

    @classmethod
    def of(cls, grid: Grid, output: Location, runner: Runner, progress: bool | None) -> Self:
        """Refuses an output that is an input, and inputs that have changed or are out of reach."""
        steps = volume_of(grid, brief=True).split()
        files = file_names(output, member_labels(grid))
        inputs = [source.place for source in walks.origins_of(steps) if source.place]
        for file in files:
            refuse_own_input(file, inputs)
        check_unchanged(walks.origins_of(steps))
        runner.expect([output, *inputs])
        runner.check_paths(inputs)
        return cls(steps, grid, runner, progress, output, files, contextlib.ExitStack())

    def close(self) -> None:
        self.stack.close()

    @property
    def _in_memory(self) -> bool:
        behind = walks.everything_behind(self.steps)
        return any(isinstance(step.source, MemorySource) for step in behind)

    @property
    def is_resumable(self) -> bool:
        return walks.is_repeatable(self.steps) and not self._in_memory

    def values_token(self) -> str:
        """The same for a later run only if that may take up what this one wrote."""
        return digest(list(self.steps)) if self.is_resumable else uuid.uuid4().hex

    def stream(self, block: Block, consume: Consumer) -> Pass:
        return pass_over(self.steps, self.grid.shape, consume=consume).by_blocks(block)

    def preferred_block(self, wide: bool = False) -> Block:
        """`wide` suits a file in which each inline is one range."""
        steps = self.steps
        if walks.whole_slice_steps(steps) or any(step.stage for step in walks.in_order(steps)):
            self.steps = self.stack.enter_context(self._stored())
        preferred = rows, columns = barriers.preferred_block(self.steps, self.grid.shape)
        trace_wise = not any(step.halo for step in walks.in_order(self.steps))
        if wide and trace_wise and walks.is_readable(self.steps) and not self._in_memory:
            # As many traces in fewer inlines: long ranges of the file are written twice as fast.
            folds = rows // regions.CHUNK_TRACES if rows % regions.CHUNK_TRACES == 0 else 1
            preferred = rows // folds, columns * folds
        return regions.clamped(preferred, self.grid.shape)

    def fitted(self, preferred: Block) -> Block:
        return self.runner.budget.block_for(preferred, lambda b: self.stream(b, print).task_bytes)

    @contextlib.contextmanager
    def _stored(self) -> Iterator[Sequence[Step]]:
        """A method that needs whole time slices cannot give blocks until it has been stored."""
        root, volume = self.output + ".partial.zarr", self.grid.ordered.rename("volume")
        write_store(volume, root, self.runner, overwrite=True, halo=0, progress=self.progress)
        try:
            yield volume_of(Grid.of(open_store(root)["volume"])).split()
        finally:
            root.remove_tree()
