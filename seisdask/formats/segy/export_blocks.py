"""An export's passes over a volume. Each block is a task that writes its own traces."""

import contextlib
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index
from seisdask.core.sources import Source, check_unchanged
from seisdask.engine import walks
from seisdask.formats.export_passes import ExportPasses
from seisdask.formats.magnitudes import Magnitudes
from seisdask.formats.segy import outlines
from seisdask.store import ownership
from seisdask_ingest import SegyError
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.location import Location
from seisdask_ingest.reading.index import ABSENT
from seisdask_ingest.reading.packed import PackedGrid
from seisdask_ingest.writing.planning import Outline, Plan
from seisdask_ingest.writing.sinks import Comparison, sink_for
from seisdask_ingest.writing.writer import BlockWriter, writing

# A file, its plan, and what is there already if that is to be compared instead of written.
Output = tuple[Location, Plan, InputFile | None]
# A finished block's row and column, its samples that were written as zero, and its checksum.
_MARK = re.compile(r"(\d+)-(\d+)-(\d+)-(\d+)")


class StaleMaskError(SegyError):
    """A trace that was to be left out holds data."""


@dataclass(frozen=True)
class Overview:
    """What a look at every sample shows."""

    has_data: PackedGrid
    members: list[Magnitudes]


class Passes(ExportPasses):
    def overview(self, with_values: bool) -> Overview:
        block = self.fitted(self.preferred_block())
        stream = self.stream(block, partial(_look, with_values))
        found = stream.run(self.runner, "looking at the traces", self.progress)
        mask = np.empty(self.grid.shape[:2], bool)
        for index, (part, _) in zip(stream.indices, found, strict=True):
            mask[regions.cell(index, stream.size, stream.shape)[:2]] = part
        members = zip(*(magnitudes for _, magnitudes in found), strict=True)
        has_data = outlines.packed(self.grid, mask.__getitem__)
        return Overview(has_data, [sum(others, first) for first, *others in members])

    def write(
        self, outputs: list[Output], outline: Outline, headers: Source | None, *, checked: bool
    ) -> tuple[int, int, int]:
        """Write the blocks that an interrupted run has not, and publish the files.

        Gives the blocks written, the blocks skipped, and the samples zeroed. Unless the outline
        has been `checked` against the samples, it is on the way.
        """
        block = self.fitted(self.preferred_block(wide=outline.runs_along_inlines))
        resumable, values = self.is_resumable, self.values_token()
        work = digest(values, block, _fingerprint(outline), headers and headers.identity)
        with contextlib.ExitStack() as stack:
            writers = []
            for file, plan, existing in outputs:
                token = digest(work, plan.way)
                sink = Comparison(existing) if existing else sink_for(file, plan.size, token)
                if not existing:
                    stack.push(partial(_record, file))
                writers.append(stack.enter_context(writing(plan, sink, self.runner.map, resumable)))
            counts = self._write(_WriteBox(writers, outline, headers, block, checked), outputs)
            check_unchanged(walks.origins_of(self.steps))
        return counts

    def _write(self, box: "_WriteBox", outputs: list[Output]) -> tuple[int, int, int]:
        recorded = [_recorded(writer) for writer in box.writers]
        done = set.intersection(*map(set, recorded))
        stream = self.stream(box.block, box)
        stream = replace(stream, indices=[index for index in stream.indices if index not in done])
        label = str(self.grid.ordered.name)
        fresh = stream.run(self.runner, label, self.progress) if stream.indices else []
        blocks = fresh + [[marks[index] for marks in recorded] for index in done]
        for number, (writer, (_, plan, _)) in enumerate(zip(box.writers, outputs, strict=True)):
            writer.seal(plan, sum(block[number][1] for block in blocks))
        return len(fresh), len(done), sum(zeroed for block in blocks for zeroed, _ in block)


def _recorded(writer: BlockWriter) -> dict[Index, tuple[int, int]]:
    found = filter(None, map(_MARK.fullmatch, writer.sink.marks()))
    return {(int(mark[1]), int(mark[2]), 0): (int(mark[3]), int(mark[4])) for mark in found}


def _record(file: Location, failure: object, *_: object) -> None:
    if failure is None:
        ownership.record(file)


def _fingerprint(outline: Outline) -> str:
    index, stored = outline.index, outline.coordinates
    places = (outline.inlines, outline.crosslines, index.corners, index.numbers)
    extras = [(str(extra.word), extra.halves) for extra in outline.extras]
    return digest(places, outline.mask, stored and (stored.x, stored.y), extras)


def _look(
    with_values: bool, index: Index, members: list[NDArray[Any]]
) -> tuple[NDArray[np.bool_], list[Magnitudes]]:
    has_data, magnitudes = np.zeros(members[0].shape[:2], bool), []
    for block in members:
        known = np.isfinite(block)
        has_data |= known.any(axis=-1)
        magnitudes.append(Magnitudes.of(block[known] if with_values else np.zeros(0)))
    return has_data, magnitudes


@dataclass(frozen=True)
class _WriteBox:
    writers: list[BlockWriter]
    outline: Outline
    headers: Source | None
    block: regions.Block
    checked: bool

    def __call__(self, index: Index, members: list[NDArray[Any]]) -> list[tuple[int, int]]:
        lateral = regions.cell(index[:2], self.block, self.outline.index.shape)
        places = self.outline.places(*lateral)
        left_out = places.numbers == ABSENT
        if not self.checked and any(np.isfinite(block[left_out]).any() for block in members):
            raise StaleMaskError
        source = self.headers
        headers = source.read((*lateral, slice(0, source.shape[2]))) if source else None
        outcomes = []
        for writer, samples in zip(self.writers, members, strict=True):
            outcomes.append(writer.write(samples, headers, places))
            writer.sink.mark("-".join(map(str, (*index[:2], *outcomes[-1]))))
        return outcomes
