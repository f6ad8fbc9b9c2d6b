"""Stores that release 1.0.0 ingested. Their names for a file say nothing of its samples."""

from functools import partial
from typing import Any

import numpy as np

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Region
from seisdask.core.sources import Source
from seisdask.errors import DamagedStoreError
from seisdask.formats.segy import scanned
from seisdask.runners.runner import Runner
from seisdask.store.blocks import StoredCube
from seisdask.store.manifest import Manifest
from seisdask_ingest import ReadOptions, Scan
from seisdask_ingest.io.location import Location

_END_BYTES = 1 << 16
_OPTIONS = """inline_byte crossline_byte x_byte y_byte coordinate_scalar geometry repeats
    allow_sparse sample_format endian samples allow_truncated interval start domain depth_unit
    inlines crosslines times"""
_OPTIONS_OF_1_1 = """inline_byte crossline_byte geometry repeats allow_sparse x_byte y_byte
    coordinate_scalar sample_format endian samples allow_truncated interval start domain depth_unit
    inlines crosslines times"""


def spelt_out(options: ReadOptions, names: str = _OPTIONS_OF_1_1) -> str:
    """As a release wrote them in the mark of an ingest. A later option counts only if it is set."""
    later = (
        name for name, value in vars(options).items() if value is not None and value is not False
    )
    given = (
        f"{name}={getattr(options, name)!r}" for name in dict.fromkeys([*names.split(), *later])
    )
    return f"ReadOptions({', '.join(given)})"


def is_released(record: dict[str, Any]) -> bool:
    return "request" in record


def was_misread(stored: Manifest, found: Scan, options: ReadOptions) -> bool:
    """Whether the store is the release's answer to this very command, and now there is another."""
    record, file = stored.header_attributes, found.reader.source
    if record["identity"] == found.released_identity or len(stored.of_kind("volume")) > 1:
        return False
    ends = (file.read(offset, _END_BYTES) for offset in (0, max(file.size - _END_BYTES, 0)))
    content = np.frombuffer(b"".join(ends), np.uint8)
    request = digest(
        file.name, file.size, file.version, content, spelt_out(options, _OPTIONS), "1.0.0"
    )
    return bool(record["request"] == request)


def holds(root: Location, stored: Manifest, found: Scan, runner: Runner) -> bool:
    """Whether the store has this file's every sample and trace header."""
    if known := stored.header_attributes.get("content"):
        return bool(known == found.identity)
    samples = scanned.Samples(found.reader, found.identity, found.released_identity)
    sources = {f"headers/{name}": source for name, source in scanned.per_trace(samples).items()}
    pairs = [
        (source, StoredCube(root, stored.entries[path]))
        for path, source in ({"amplitude": samples} | sources).items()
        if path in stored.entries
    ]
    if len(pairs) <= len(sources) or any(ours.shape != theirs.shape for ours, theirs in pairs):
        return False

    def cost(block: tuple[int, int]) -> int:
        return 10 * block[0] * block[1] * samples.shape[2]

    block = runner.budget.block_for(pairs[0][1].block, cost)
    cells = regions.cells_touching(regions.whole(samples.shape[:2]), block)
    boxes = [regions.cell(cell, block, samples.shape[:2]) for cell in cells]
    runner.check_paths([root])
    threads = runner.budget.threads_for(cost(block))
    return all(runner.map(partial(_are_equal, pairs), boxes, threads=threads))


def _are_equal(pairs: list[tuple[Source, StoredCube]], lateral: Region) -> bool:
    for file, store in pairs:
        box = (*lateral, slice(0, file.shape[2]))
        try:
            if not np.array_equal(file.read(box).view(np.uint8), store.read(box).view(np.uint8)):
                return False
        except DamagedStoreError:
            return False
    return True
