"""Volumes to SEG-Y: each block is one task, which writes its traces at their places in the file."""

import contextlib
import os
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.engine import arrays
from seisdask.engine import steps as graph
from seisdask.engine.contents import standardised
from seisdask.engine.grid import Grid, is_volume
from seisdask.engine.headers import headers_of
from seisdask.engine.runner import Runner, open_runner
from seisdask.engine.save import refuse_own_input, write_store
from seisdask.engine.sources import Source
from seisdask.engine.steps import WHOLE, Step
from seisdask.engine.streaming import Consumer, Stream
from seisdask.engine.surveys import open_store
from seisdask.errors import InputError
from seisdask.segy import outlines, targets
from seisdask.segy.sources import TRACE_HEADERS, origin_of
from seisdask.store import layout, regions
from seisdask.store.location import Location, PathLike, locate
from seisdask.store.regions import Index
from seisdask_ingest import SegyWarning
from seisdask_ingest.formats import IBM, IEEE
from seisdask_ingest.origin import Origin
from seisdask_ingest.planning import Outline, preserving_plan, standard_plan
from seisdask_ingest.sinks import Comparison, DiffersError
from seisdask_ingest.writer import BlockWriter, writing

Format = Literal["ieee", "ibm"]
_FORMATS = {None: None, "ieee": IEEE, "ibm": IBM}


@dataclass(frozen=True, kw_only=True)
class ExportReport:
    """What an export did. `traces` and `size`, in bytes, are those of each file."""

    files: tuple[str, ...]
    files_written: int
    files_skipped: int
    traces: int
    size: int
    seconds: float


def to_segy(
    data: xr.DataArray | xr.Dataset,
    path: PathLike,
    *,
    format: Format | None = None,
    preserve: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> ExportReport:
    """Write a volume as SEG-Y, with the trace headers of its source if it had one.

    The file appears under its name only when whole. If it is already there with the same bytes,
    nothing is written.

    Parameters
    ----------
    data
        A cube or a 2D line. With a `mode` or `frequency` dimension it makes one file a member,
        named like ``tones_frequency_15.sgy``.
    path
        A file name or a URL.
    format
        ``"ieee"``, the default, or ``"ibm"``.
    preserve
        Keep the source's file headers, sample format, byte order, trace order and dead traces.
    overwrite
        Allow replacing an earlier export.
    workers, memory, scheduler, progress
        As for `save`.
    """
    choices: dict[str, Any] = {"format": format, "preserve": preserve, "overwrite": overwrite}
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        return write_segy(data, locate(path), runner, progress=progress, **choices)


def write_segy(
    data: xr.DataArray | xr.Dataset,
    output: Location,
    runner: Runner,
    *,
    format: Format | None = None,
    preserve: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> ExportReport:
    """`to_segy` on a runner that is already open."""
    started = time.monotonic()
    if format not in _FORMATS:
        raise InputError(f"format is {format!r}. Use 'ieee' or 'ibm'.")
    survey = standardised(data)
    grid = _only_volume(survey)
    headers = headers_of(survey)
    origin = origin_of(headers) if headers else None
    steps = arrays.volume_of(grid, brief=True).steps
    labels = targets.member_labels(grid)
    files = targets.file_names(output, labels)
    inputs = {str(source.location) for source in arrays.origins_of(steps)}
    for file in files:
        refuse_own_input(file, inputs)
    runner.check_paths(inputs)
    if preserve and not (headers and origin):
        raise InputError(
            "--preserve needs the headers of a SEG-Y file, and this volume has none. Leave it out."
        )
    with contextlib.ExitStack() as stack:
        boxes = _Boxes(steps, grid, runner, progress, output, stack)
        if preserve and headers and origin:
            outline = outlines.original_outline(survey, grid, headers)
            plans = [preserving_plan(outline, _FORMATS[format], origin)] * len(files)
        else:
            outline = outlines.standard_outline(survey, grid, origin, boxes.find_traces)
            abouts = (_about(grid.ordered, label, origin) for label in labels)
            plans = [standard_plan(outline, about, _FORMATS[format], origin) for about in abouts]
        if not outline.traces:
            raise InputError("The volume has no live trace, so there is nothing to export.")
        pairs = list(zip(files, plans, strict=True))
        sinks = [targets.sink_at(file, plan, origin, overwrite) for file, plan in pairs]
        for warning in plans[0].warnings:
            warnings.warn(warning, SegyWarning, stacklevel=3)
        try:
            writers = [
                stack.enter_context(writing(plan, sink, runner.map))
                for plan, sink in zip(plans, sinks, strict=True)
            ]
            raw = headers.per_trace[TRACE_HEADERS] if headers else None
            zeroed = boxes.write(writers, outline, raw)
        except DiffersError as error:
            raise targets.already_there(error) from None
    if zeroed:
        message = f"{zeroed:,} samples of live traces are NaN or infinite, and are written as zero."
        warnings.warn(message, SegyWarning, stacklevel=3)
    skipped = sum(isinstance(sink, Comparison) for sink in sinks)
    return ExportReport(
        files=tuple(map(str, files)),
        files_written=len(files) - skipped,
        files_skipped=skipped,
        traces=outline.traces,
        size=plans[0].size,
        seconds=round(time.monotonic() - started, 3),
    )


def _only_volume(survey: xr.Dataset) -> Grid:
    names = [str(name) for name, array in survey.data_vars.items() if is_volume(array)]
    if len(names) > 1:
        raise InputError(f"A SEG-Y file holds one volume. Pick one of {', '.join(names)}.")
    return Grid.of(survey[names[0]])


def _about(volume: xr.DataArray, member: str, origin: Origin | None) -> list[str]:
    facts = {
        "Volume": f"{volume.name}, {member}" if member else volume.name,
        "Quantity": volume.attrs.get("long_name"),
        "Units": volume.attrs.get("units"),
        "Source": origin and os.path.basename(origin.name),
    }
    return [f"{name}: {fact}" for name, fact in facts.items() if fact]


@dataclass
class _Boxes:
    """Passes over a volume in blocks of whole traces."""

    steps: Sequence[Step]
    grid: Grid
    runner: Runner
    progress: bool | None
    output: Location
    stack: contextlib.ExitStack

    def _stream(self, block: layout.Block, consume: Consumer) -> Stream:
        shape = self.grid.shape
        size = (*block, shape[2])
        indices = list(regions.cells_touching(regions.whole(shape), size))
        return Stream(self.steps, shape, size, indices, consume)

    def _block(self) -> layout.Block:
        if any(step.halo >= WHOLE for step in graph.in_order(self.steps)):
            self.steps = self.stack.enter_context(self._stored())
        source = next(iter(graph.leaves(self.steps).values()))
        preferred = layout.clamped(source.block, self.grid.shape)
        return self.runner.budget.block_for(preferred, lambda b: self._stream(b, print).task_bytes)

    @contextlib.contextmanager
    def _stored(self) -> Iterator[Sequence[Step]]:
        """A method that needs whole time slices cannot give blocks until it has been stored."""
        root = locate(f"{self.output.url}.{uuid.uuid4().hex[:12]}.partial.zarr")
        try:
            volume = self.grid.ordered.rename("volume")
            write_store(volume, root, self.runner, halo=0, progress=self.progress)
            yield arrays.volume_of(Grid.of(open_store(root)["volume"])).steps
        finally:
            root.remove_tree()

    def find_traces(self) -> NDArray[np.bool_]:
        stream = self._stream(self._block(), _has_data)
        mask = np.empty(self.grid.shape[:2], bool)
        found = stream.run(self.runner, "finding traces", self.progress)
        for index, part in zip(stream.indices, found, strict=True):
            mask[regions.cell(index, stream.size, stream.shape)[:2]] = part
        return mask

    def write(self, writers: list[BlockWriter], outline: Outline, headers: Source | None) -> int:
        block = self._block()
        stream = self._stream(block, _WriteBox(writers, outline, headers, block))
        return sum(stream.run(self.runner, str(self.grid.ordered.name), self.progress))


def _has_data(index: Index, members: list[NDArray[Any]]) -> NDArray[np.bool_]:
    return np.asarray(np.any([np.isfinite(block).any(axis=-1) for block in members], axis=0))


@dataclass(frozen=True)
class _WriteBox:
    writers: list[BlockWriter]
    outline: Outline
    headers: Source | None
    block: layout.Block

    def __call__(self, index: Index, members: list[NDArray[Any]]) -> int:
        lateral = regions.cell(index[:2], self.block, self.outline.index.shape)
        places = self.outline.places(*lateral)
        source = self.headers
        headers = source.read((*lateral, slice(0, source.shape[2]))) if source else None
        pairs = zip(self.writers, members, strict=True)
        return sum(writer.write(samples, headers, places) for writer, samples in pairs)
