"""A volume to a file of any format, and the writing of those that hold a regular cube."""

import contextlib
import io
import time
import warnings
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.grid import Grid
from seisdask.core.regions import Block, Index, Region
from seisdask.core.sources import check_unchanged
from seisdask.engine import walks
from seisdask.formats import table
from seisdask.formats.export_passes import ExportPasses, ExportReport, member_labels, only_volume
from seisdask.formats.magnitudes import Magnitudes
from seisdask.runners.choosing import open_runner
from seisdask.runners.runner import Runner
from seisdask.store import ownership
from seisdask.store.ownership import Standing
from seisdask.writing.contents import standardised
from seisdask_ingest.errors import SegyWarning
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Fill, Location, PathLike, StorageOptions
from seisdask_ingest.writing.sinks import Comparison, DiffersError, Sink, sink_for, staged

# Arrays of what a task found in its block, for the parts of the file that are written last.
Tally = Mapping[str, Any]
# Picklable. It writes a block through `Fill`, in calls of about as many bytes as it is told.
BlockWriter = Callable[[Fill, int, Region, NDArray[np.float32]], Tally]
_TYPES = {"ieee": "<f4", "int16": "<i2", "int8": "i1"}
# The tallies of this many blocks are held at once.
_BATCH = 512


def export(
    volume: xr.DataArray | xr.Dataset,
    path: PathLike,
    *,
    format: Literal["ieee", "ibm", "int16", "int8"] | None = None,
    preserve: bool = False,
    fields: Mapping[str, int | str] | Sequence[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    storage_options: StorageOptions | None = None,
) -> ExportReport:
    """Write a volume as ZGY, NumPy, bare floats or SEG-Y.

    The file appears under its name only when whole. Calling this again resumes an interrupted
    export of a stored or lazy volume, and writes nothing if the same samples are already there.

    Parameters
    ----------
    volume
        With a `mode` or `frequency` dimension it makes a file for each.
    path
        A file name or a URL. The endings ``.zgy``, ``.npy`` and ``.f32`` give ZGY, NumPy and bare
        floats, and any other gives SEG-Y. ZGY has no NaN, and gets zero in its place.
    format
        The samples: ``"ieee"`` floats by default, or ``"int16"`` or ``"int8"``, scaled so that
        none is clipped. NumPy keeps no scale, and so takes those only for whole numbers.
    preserve, fields
        For SEG-Y only, as for `to_segy`.
    overwrite
        Allow replacing an earlier export.
    workers, memory, scheduler, progress, storage_options
        As for `save`.

    Examples
    --------
    >>> import seisdask
    >>> survey = seisdask.synthetic_survey((20, 30, 100))
    >>> seisdask.export(survey.amplitude, "exported.zgy", format="int16").traces
    600
    """
    choices: dict[str, Any] = {"format": format, "preserve": preserve, "fields": fields}
    place = locate(path, storage_options)
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        return write_file(volume, place, runner, overwrite=overwrite, progress=progress, **choices)


def write_file(
    volume: xr.DataArray | xr.Dataset,
    output: Location,
    runner: Runner,
    *,
    format: str | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    **of_segy: Any,
) -> ExportReport:
    """`export` on a runner that is already open."""
    write = table.format_for(output, format, **of_segy).function("write_file")
    choices = {"format": format, "overwrite": overwrite, "progress": progress}
    given = {name: value for name, value in of_segy.items() if value}
    report: ExportReport = write(volume, output, runner, **choices, **given)
    return report


@dataclass(frozen=True)
class Member:
    """What goes into one file. `look` gives the sizes of its samples, at the cost of a pass."""

    grid: Grid
    label: str
    dtype: np.dtype[Any]
    look: Callable[[], Magnitudes]


class CubeFile(ABC):
    """One file to write. Its size is known beforehand, and each byte is written exactly once."""

    runs_along_inlines: ClassVar[bool] = False
    size: int

    def __init__(self, member: Member) -> None:
        self.doubts: list[str] = []

    @property
    @abstractmethod
    def token(self) -> Any:
        """All that the bytes of a block depend on, besides its samples."""

    def block_near(self, preferred: Block) -> Block:
        return preferred

    @abstractmethod
    def writer(self, block: Block) -> BlockWriter:
        """Asked for once, when the size of the blocks is settled."""

    @abstractmethod
    def add(self, region: Region, tally: Tally) -> None: ...

    @abstractmethod
    def finish(self, fill: Fill, *, comparing: bool) -> None:
        """Write the rest. When `comparing`, leave out what may differ between equal files."""


def write_cubes(
    kind: type[CubeFile],
    data: xr.DataArray | xr.Dataset,
    output: Location,
    runner: Runner,
    *,
    format: str | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> ExportReport:
    """A format's `write_file`, given the kind of its files."""
    started, grid = time.monotonic(), only_volume(standardised(data))
    with contextlib.closing(ExportPasses.of(grid, output, runner, progress)) as passes:
        existing = [_in_the_way(file, overwrite) for file in passes.files]
        cubes = [*map(kind, _members(passes, np.dtype(_TYPES[format or "ieee"])))]
        for file, cube, there in zip(passes.files, cubes, existing, strict=True):
            if there and there.size != cube.size:
                ownership.check_file(file, overwrite=False)
        try:
            computed, resumed = _write(passes, cubes, existing)
        except DiffersError as error:
            differing = next(file for file in passes.files if str(file) == str(error))
            ownership.check_file(differing, overwrite=False)
            raise
    for doubt in dict.fromkeys(doubt for cube in cubes for doubt in cube.doubts):
        warnings.warn(doubt, SegyWarning, stacklevel=4)
    skipped = sum(there is not None for there in existing)
    if skipped == len(cubes):
        computed, resumed = 0, computed
    return ExportReport(
        files=tuple(map(str, passes.files)),
        files_written=len(cubes) - skipped,
        files_skipped=skipped,
        blocks_computed=computed,
        blocks_skipped=resumed,
        traces=grid.shape[0] * grid.shape[1],
        size=cubes[0].size,
        seconds=round(time.monotonic() - started, 3),
    )


def _in_the_way(file: Location, overwrite: bool) -> InputFile | None:
    """The file that is there, if it may not be replaced. It may still be just what is wanted."""
    standing = ownership.standing_of(file)
    is_free = standing is Standing.FREE or (standing is Standing.OURS and overwrite)
    return None if is_free else InputFile.at(file)


def _members(passes: ExportPasses, dtype: np.dtype[Any]) -> Iterator[Member]:
    seen: list[Magnitudes] = []

    def look(number: int) -> Magnitudes:
        if not seen:
            stream = passes.stream(passes.fitted(passes.preferred_block()), _magnitudes)
            found = stream.run(passes.runner, "looking at the samples", passes.progress)
            seen.extend(sum(others, first) for first, *others in zip(*found, strict=True))
        return seen[number]

    for number, label in enumerate(member_labels(passes.grid)):
        yield Member(passes.grid, label, dtype, partial(look, number))


def _magnitudes(index: Index, members: list[NDArray[Any]]) -> list[Magnitudes]:
    return [Magnitudes.of(block[np.isfinite(block)]) for block in members]


def _write(
    passes: ExportPasses, cubes: list[CubeFile], existing: list[InputFile | None]
) -> tuple[int, int]:
    """Write the blocks that an interrupted run has not. Gives those written and those skipped."""
    preferred = passes.preferred_block(wide=cubes[0].runs_along_inlines)
    block, values = passes.fitted(cubes[0].block_near(preferred)), passes.values_token()
    sinks: list[Sink] = [
        Comparison(there) if there else sink_for(file, cube.size, digest(values, block, cube.token))
        for file, cube, there in zip(passes.files, cubes, existing, strict=True)
    ]
    size, shape = (*block, passes.grid.shape[2]), passes.grid.shape
    writers = [(sink, cube.writer(block)) for sink, cube in zip(sinks, cubes, strict=True)]
    stream = passes.stream(block, partial(_write_box, writers, size, shape))

    def add(index: Index, tallies: list[Tally]) -> None:
        for cube, tally in zip(cubes, tallies, strict=True):
            cube.add(stream.region(index), tally)

    with contextlib.ExitStack() as stack:
        for file, sink in zip(passes.files, sinks, strict=True):
            stack.enter_context(_published(file, sink, passes))
        marked, due = set.intersection(*(set(sink.marks()) for sink in sinks)), []
        for index in stream.indices:
            if _name(index) in marked and (tallies := _recorded(sinks, index)):
                add(index, tallies)
            else:
                due.append(index)
        fresh, label = replace(stream, indices=due, batch=_BATCH), str(passes.grid.ordered.name)
        for index, tallies in fresh.results(passes.runner, label, passes.progress) if due else ():
            add(index, tallies)
        for cube, sink in zip(cubes, sinks, strict=True):
            with sink.writing() as fill:
                cube.finish(fill, comparing=isinstance(sink, Comparison))
        check_unchanged(walks.origins_of(passes.steps))
    return len(due), len(stream.indices) - len(due)


@contextlib.contextmanager
def _published(file: Location, sink: Sink, passes: ExportPasses) -> Iterator[None]:
    with staged(sink, passes.runner.map, passes.is_resumable):
        yield
    if not isinstance(sink, Comparison):
        ownership.record(file)


def _name(index: Index) -> str:
    return f"{index[0]}-{index[1]}"


def _write_box(
    writers: list[tuple[Sink, BlockWriter]],
    size: Index,
    shape: Index,
    index: Index,
    members: list[NDArray[Any]],
) -> list[Tally]:
    tallies = []
    for (sink, write), samples in zip(writers, members, strict=True):
        samples = np.require(samples, np.float32, ["C", "W"])
        with sink.writing() as fill:
            tallies.append(write(fill, sink.batch_bytes, regions.cell(index, size, shape), samples))
        np.savez(note := io.BytesIO(), **tallies[-1])
        sink.mark(_name(index), note.getvalue())
    return tallies


def _recorded(sinks: list[Sink], index: Index) -> list[Tally] | None:
    try:
        return [dict(np.load(io.BytesIO(sink.note(_name(index))))) for sink in sinks]
    except (ValueError, EOFError, zipfile.BadZipFile):  # marks do not outlive a power cut
        return None
