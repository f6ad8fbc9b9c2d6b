"""The line numbers of every trace, foretold from a few headers. It is a guess, to be checked."""

from dataclasses import dataclass

import numpy as np

from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_layout import Layout, read_headers
from seisdask_ingest.reading.header_pass import split
from seisdask_ingest.reading.packed import Packed
from seisdask_ingest.reading.patterns import spacing
from seisdask_ingest.reading.trace_sample import HeaderSample
from seisdask_ingest.standard.fields import TRACE_HEADER_SIZE, Integers, Pair

# Bytes that a scan reads in the time that one look at a header takes.
_LOCAL_LOOK, _REMOTE_LOOK = 32 * TRACE_HEADER_SIZE, 256 << 10
_FREE_LOOKS = 256


@dataclass(frozen=True)
class _Knots:
    """Rising trace numbers with their line numbers, which change evenly from one to the next."""

    traces: Integers
    lines: Integers  # a row of inline and crossline for each

    def at(self, numbers: Integers) -> Integers:
        columns = [np.interp(numbers, self.traces, line) for line in self.lines.T]
        return np.rint(columns).astype(np.int64).T


def predict(
    source: InputFile, layout: Layout, lines: Pair | None, sample: HeaderSample
) -> list[dict[str, Packed]] | None:
    """The columns that a scan is expected to give, or None if the traces are in no simple order."""
    knots = _Knots(np.array([0, layout.traces]), np.array([[1, 0], [1, layout.traces]]))
    if lines:
        seen = _Knots(sample.numbers, np.stack([sample[field] for field in lines], axis=1))
        found = _full_grid(seen, layout) or _runs(source, layout, lines, seen)
        if found is None:
            return None
        knots = found
    pieces = []
    for run in split(layout):
        numbers = np.arange(run.start, run.stop)
        inline, crossline = knots.at(numbers).T
        columns = {"number": numbers, "inline": inline, "crossline": crossline}
        same = dict.fromkeys(("live", "x", "y", "scalar"), Packed(numbers.shape, 1))
        pieces.append({name: Packed.of(values) for name, values in columns.items()} | same)
    return pieces


def _full_grid(seen: _Knots, layout: Layout) -> _Knots | None:
    """A rectangle with every line in the same order, if the sample shows one."""
    first, last = seen.lines[0], seen.lines[-1]
    counts = np.abs(last - first) // [spacing(line)[0] for line in seen.lines.T] + 1
    if int(counts[0]) * int(counts[1]) != layout.traces:
        return None
    for slow, fast in ((0, 1), (1, 0)):
        ends = np.empty((counts[slow], 2, 2), np.int64)
        ends[..., slow] = np.linspace(first[slow], last[slow], counts[slow]).round()[:, None]
        ends[..., fast] = first[fast], last[fast]
        traces = np.arange(counts[slow])[:, None] * counts[fast] + [0, counts[fast] - 1]
        knots = _Knots(traces.ravel(), ends.reshape(-1, 2))
        if np.array_equal(knots.at(seen.traces), seen.lines):
            return knots
    return None


def _runs(source: InputFile, layout: Layout, lines: Pair, seen: _Knots) -> _Knots | None:
    """Halve every stretch of the file that is not one unbroken part of a line, until all are."""
    steps = np.array([spacing(line)[0] for line in seen.lines.T])
    looks = _FREE_LOOKS + source.size // (_REMOTE_LOOK if source.remote else _LOCAL_LOOK)
    traces, numbers = seen.traces, seen.lines
    wanted = np.setdiff1d([0, layout.traces - 1], traces)
    while (looks := looks - wanted.size) >= 0:
        headers = read_headers(source, layout, wanted)
        found = np.stack([field.read(headers, layout.endian) for field in lines], axis=1)
        traces, order = np.unique(np.concatenate([traces, wanted]), return_index=True)
        numbers = np.concatenate([numbers, found])[order]
        apart, moved = np.diff(traces), np.abs(np.diff(numbers, axis=0))
        along = (moved == apart[:, None] * steps) & (moved[:, ::-1] == 0)
        wanted = (traces[:-1] + apart // 2)[(apart > 1) & ~along.any(axis=1)]
        if not wanted.size:
            return _Knots(traces, numbers)
    return None
