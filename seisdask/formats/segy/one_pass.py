"""Converting a file while reading it once.

Blocks are written where a few headers predict, under a provisional name and unpublished. Beside
each block goes a record of what its traces held. From those records follows all that a scan would
have found, and only if that agrees with the prediction are the blocks given their true name.
"""

import copy
import os
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.headers import Headers, attach
from seisdask.core.regions import Index, Region
from seisdask.errors import DamagedStoreError
from seisdask.formats.segy import scanned
from seisdask.formats.segy.scanned import FileSource, Samples
from seisdask.runners.runner import Runner
from seisdask.store import lock
from seisdask.store.blocks import StoredCube
from seisdask.store.transaction import Transaction
from seisdask.writing.contents import contents_of
from seisdask.writing.running import run
from seisdask.writing.saving import RUN_CHOICES, RunReport, planned, report_of, request_of
from seisdask_ingest import Scan, SegyError
from seisdask_ingest.io.location import Location
from seisdask_ingest.reading.grid import Grid
from seisdask_ingest.reading.header_pass import FACTS, Piece, facts_of
from seisdask_ingest.reading.identity import spelt
from seisdask_ingest.reading.index import ABSENT, TraceIndex
from seisdask_ingest.reading.keys import Keys
from seisdask_ingest.reading.reader import BlockReader
from seisdask_ingest.reading.scanning import Detection
from seisdask_ingest.standard.fields import Bytes, Integers

_FACTS = "facts"
_PATH = f"headers/{_FACTS}"
_PIECE_TRACES = 1 << 15


class _MispredictedError(SegyError):
    """A trace is not where it was expected."""


@dataclass(frozen=True, eq=False)
class _Checked(Samples):
    """Samples that refuse to be read from traces with other line numbers than expected."""

    keys: Keys
    inlines: NDArray[np.int32]
    crosslines: NDArray[np.int32]

    def read(self, region: Region) -> NDArray[Any]:
        facts = np.zeros(regions.extent(region[:2]), FACTS)
        inlines, crosslines = self.inlines[region[0]], self.crosslines[region[1]]

        def watch(raw: Bytes, rows: Integers, targets: Integers) -> None:
            found = facts_of(raw, self.reader.layout, self.keys).take(rows)
            row, column = np.divmod(targets, crosslines.size)
            astray = (found["inline"] != inlines[row]) | (found["crossline"] != crosslines[column])
            if self.keys.lines and astray.any():
                raise _MispredictedError
            facts.put(targets, found)

        samples = self.watched(region, watch)
        self.leave(_FACTS, region, facts[..., None].view(np.uint8))
        return samples


@dataclass(frozen=True, eq=False)
class _Facts(FileSource):
    samples: _Checked
    content = _FACTS
    needs_sync = False  # it is never published, and a torn one only has the file scanned
    dtype: ClassVar[np.dtype[Any]] = np.dtype(np.uint8)

    @property
    def shape(self) -> Index:
        return (*self.reader.shape[:2], FACTS.itemsize)

    def read(self, region: Region) -> NDArray[Any]:
        if (facts := self.left(region)) is not None:
            return facts
        self.samples.read((*region[:2], slice(0, 0)))
        return self.read(region)


def _provisional(detection: Detection, reader: BlockReader, grid: Grid, name: str) -> xr.Dataset:
    samples = _Checked(reader, name, name, detection.keys, grid.inlines, grid.crosslines)
    survey = scanned.amplitudes(samples, grid, is_2d=not detection.keys.lines)
    # Any mask will do, but without one it would be worked out from the samples.
    along = str(survey["amplitude"].dims[0])
    survey.coords["trace_mask"] = along, np.ones(survey.sizes[along], bool)
    per_trace = scanned.per_trace(samples) | {_FACTS: _Facts(reader, name, name, samples)}
    attach(survey, Headers(per_trace, {}, {}))
    return survey


def _piece(facts: StoredCube, index: TraceIndex, region: Region) -> Piece:
    numbers = index.lookup(index.positions(*region[:2]).ravel())
    (present,) = np.nonzero(numbers != ABSENT)
    present = present[np.argsort(numbers[present], kind="stable")]
    return Piece.of(numbers[present], facts.read(region).view(FACTS).take(present))


def is_under_way(transaction: Transaction) -> bool:
    """Whether the store holds an interrupted conversion of this kind."""
    return transaction.draft is not None and _PATH in transaction.draft.entries


@dataclass
class OnePass:
    detection: Detection
    root: Location
    runner: Runner
    saving: dict[str, Any]

    def convert(self, resuming: bool) -> tuple[Scan | None, RunReport] | None:
        """Write the file's blocks, for a save to publish.

        Gives the scan that they amount to, unless this is a dry run, and the work that they took.
        Gives None, and leaves nothing, if the file has to be scanned first.
        """
        detection, root, runner = self.detection, self.root, self.runner
        expected = detection.expected(partial(scanned.afford, runner, detection))
        if expected is None:
            return None
        reader, grid = expected
        name = digest(detection.mark.sampled, reader.way, spelt(detection.keys), FACTS.names)
        survey = _provisional(detection, reader, grid, name)
        choices = {k: v for k, v in self.saving.items() if k not in RUN_CHOICES}
        is_dry = bool(self.saving.get("dry_run"))
        plan = planned(request_of(survey, root, **choices), runner, is_dry)
        work = report_of(plan, runner, True, time.monotonic())
        if is_dry:
            return None, work
        is_new = not root.names() and not os.path.isdir(root.url)
        try:
            run(plan, runner, progress=self.saving.get("progress"), publish=False)
            return self._adopt(reader, resuming), work
        except SegyError as error:
            with lock.exclusive(root) as claim:
                transaction = Transaction(root, claim)
                transaction.begin([])
            if is_new and transaction.published is None:
                root.remove_tree()
            if not isinstance(error, _MispredictedError):
                raise
        return None

    def _adopt(self, expected: BlockReader, resuming: bool) -> Scan:
        """Give the blocks the name that they would have had after a scan."""
        with lock.exclusive(self.root) as claim:
            transaction = Transaction(self.root, claim)
            if not (transaction.draft and is_under_way(transaction)):
                raise OSError(f"Another run has changed {self.root}. Run the command again.")
            written = transaction.draft.entries
            try:
                found = self._conclude(StoredCube(self.root, written[_PATH]), expected.index)
            except DamagedStoreError:  # torn by a power cut
                raise _MispredictedError from None
            if digest(found.reader.way) != digest(expected.way):
                raise _MispredictedError
            # Only reading them again shows that the earlier run's blocks are of this very file.
            if resuming and found.identity != self._scan().identity:
                raise _MispredictedError
            survey = scanned.survey_of(found, {}).drop_vars(["cdp_x", "cdp_y"])
            items = (
                item
                for item in contents_of(survey, self.saving.get("compress")).items
                if item.table is None
            )
            transaction.begin([replace(written[item.path], recipe=item.recipe) for item in items])
        return found

    def _scan(self) -> Scan:
        detection = copy.copy(self.detection)
        detection.notes = copy.deepcopy(detection.notes)
        return scanned.scan(detection, self.runner, self.saving.get("progress"))

    def _conclude(self, facts: StoredCube, index: TraceIndex) -> Scan:
        rows, columns, size = facts.shard
        group = (rows, columns * max(1, _PIECE_TRACES // (rows * columns)), size)
        cells = regions.cells_touching(regions.whole(facts.shape), group)
        boxes = [regions.cell(cell, group, facts.shape) for cell in cells]
        pieces = self.runner.map(partial(_piece, facts, index), boxes)
        afford = partial(scanned.afford, self.runner, self.detection)
        return self.detection.conclude(pieces, afford, copy.deepcopy(self.detection.notes))
