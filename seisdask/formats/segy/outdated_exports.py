"""Exports of a stored volume that has since been computed again by a corrected algorithm.

The store keeps the statistics of the values that it replaced. A file that seisdask wrote, and whose
samples have those statistics, is written again without --overwrite, as the volume itself was.
"""

import math
from collections.abc import Sequence

import numpy as np

from seisdask.engine.steps import Step
from seisdask.store import ownership, statistics
from seisdask.store.ownership import Standing
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_layout import read_traces
from seisdask_ingest.reading.header_pass import split
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import decode
from seisdask_ingest.standard.text import decode_text, stated_scale
from seisdask_ingest.writing.planning import Plan
from seisdask_ingest.writing.seal import is_standard_export

# IBM floats keep as few as 21 bits.
_TOLERANCE = 2e-6


def are_outdated(steps: Sequence[Step], files: Sequence[tuple[InputFile | None, Plan]]) -> bool:
    """Whether the files, one for each component, hold earlier values of this stored volume."""
    cubes = [step.source.stored_as for step in steps if step.source and step.source.stored_as]
    earlier = cubes[0].provenance.get("corrects", []) if len(cubes) == len(steps) else []
    present = [(file, plan) for file, plan in files if file]
    if not earlier or len(present) < len(files) or not all(_is_like(*pair) for pair in present):
        return False
    measured = [_moments(file, plan) for file, plan in present]
    found = statistics.combine(moments for moments, _ in measured)
    return any(_agree(found, summary, max(step for _, step in measured)) for summary in earlier)


def _is_like(file: InputFile, plan: Plan) -> bool:
    """Whether it is ours, and has the plan's size and sample format."""
    header, endian = file.read(0, fields.FILE_HEADER_SIZE), plan.layout.endian
    return (
        file.size == plan.size
        and fields.FILE_FORMAT.value(header, endian) == plan.layout.format.code
        and ownership.standing_of(file.place, lambda _: is_standard_export(file)) is Standing.OURS
    )


def _moments(file: InputFile, plan: Plan) -> tuple[statistics.Moments, float]:
    """Of the file's true values, and the step between two of them if they are whole numbers."""
    layout, parts = plan.layout, []
    stated = plan.is_standard and stated_scale(decode_text(file.read(0, fields.TEXT_SIZE)))
    scale = stated or layout.scale
    for run in split(layout):
        for raw, rows, _ in read_traces(file, layout, np.arange(run.start, run.stop)):
            samples, places = (
                np.empty((rows.size, layout.samples), np.float32),
                np.arange(rows.size),
            )
            decode(raw, layout.header_bytes, layout.format, layout.endian, rows, samples, places)
            parts.append(statistics.measure(np.float32(scale) * samples[None]))
    return statistics.combine(parts), 0 if layout.format.kind == "f" else scale


def _agree(found: statistics.Moments, summary: dict[str, float], step: float) -> bool:
    """By measures that the zeros which an export writes for NaN do not change."""
    if not (count := summary.get("count")):
        return False
    pairs = [
        (max(found.high, -found.low), max(summary["max"], -summary["min"])),
        (math.sqrt(found.squares / count), summary["rms"]),
        (found.total / count, summary["mean"]),
    ]
    return all(abs(a - b) <= step / 2 + _TOLERANCE * max(abs(b), summary["rms"]) for a, b in pairs)
