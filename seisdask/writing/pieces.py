"""Going on with a run whose blocks are too large for the memory that is now allowed.

The blocks are the store's files and cannot change, so each is filled piece by piece, and for one
volume at a time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import CHUNK_TRACES, Block, Index, Region
from seisdask.core.sources import Source
from seisdask.engine import walks
from seisdask.engine.passes import Pass, reads_storage
from seisdask.engine.program import Program
from seisdask.engine.steps import Step, leaf
from seisdask.writing import rounds
from seisdask.writing.rounds import WriteTarget
from seisdask_ingest.io.location import Location

_PIECE = (CHUNK_TRACES, CHUNK_TRACES)


@dataclass(frozen=True, eq=False)
class _InPieces(Source):
    """A step as a source."""

    step: Step
    size: Index

    @property
    def shape(self) -> Index:
        return self.size

    @property
    def block(self) -> Block:
        return _PIECE

    @property
    def identity(self) -> str:
        return digest("in pieces", self.step)

    def read(self, region: Region) -> NDArray[Any]:
        program, size = Program([self.step], self.shape), (*_PIECE, self.shape[2])
        out = np.empty(regions.extent(region), self.dtype)
        for index in regions.cells_touching(region, size):
            part = regions.intersection(region, regions.cell(index, size, self.shape))
            out[regions.within(part, region)] = program.evaluate(part)[0]
        return out


def unfinished(root: Location, targets: Sequence[WriteTarget], shape: Index) -> list[Pass]:
    """As `rounds.unfinished`, in less memory and more time."""
    streams = []
    for target in targets:
        steps, sizes = target.steps, rounds.cube_shape(target.entry, shape)
        is_blockwise = rounds.box_size(root, target.entry, shape)[2] >= sizes[2]
        is_direct = steps and reads_storage(steps) and not walks.values(steps, sizes)
        if not (is_blockwise and is_direct):
            streams += rounds.unfinished(root, [target], shape)
            continue
        piece_bytes = Program(steps, sizes).peak_bytes((*_PIECE, sizes[2]))
        pieced = replace(target, steps=tuple(leaf(_InPieces(s, sizes)) for s in steps))
        for stream in rounds.unfinished(root, [pieced], shape):
            workspace = stream.workspace + piece_bytes / (4 * math.prod(stream.size))
            streams.append(replace(stream, workspace=workspace))
    return streams
