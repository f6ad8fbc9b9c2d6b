"""What is learnt from each trace as it goes by, whether in a scan or in a conversion."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_layout import Layout, read_traces
from seisdask_ingest.reading.keys import Keys
from seisdask_ingest.reading.no_data import NoData
from seisdask_ingest.reading.packed import Packed
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import CENSUS, census, find_nulls, sum_in_place
from seisdask_ingest.standard.fields import Bytes, Field, Integers

_PIECE_TRACES = 1 << 15
_PIECE_BYTES = 128 << 20

_PLACE = ("inline", "crossline", "x", "y")
_SHORT = {
    "scalar": fields.COORDINATE_SCALAR,
    "length": fields.SAMPLE_COUNT,
    "interval": fields.INTERVAL,
    "delay": fields.DELAY,
    "time_scalar": fields.TIME_SCALAR,
}
# One record a trace. On a 2D line, `crossline` holds the CDP.
FACTS = np.dtype(
    [
        ("hash", "<u8"),
        *((name, "<i4") for name in (*_PLACE, "missing", "altered", "suspects", "nulled")),
        *((name, "<i2" if field.signed else "<u2") for name, field in _SHORT.items()),
        ("has_data", "?"),
        ("flagged", "?"),
        ("emptied", "?"),  # dead because of what the user says is no data
        ("suspect", "u1"),
    ]
)
Facts = NDArray[np.void]


def facts_of(raw: Bytes, layout: Layout, keys: Keys) -> Facts:
    """A record for each of these whole traces."""
    facts, counts = np.zeros(len(raw), FACTS), np.empty((len(raw), len(CENSUS)), np.int64)
    facts["hash"] = census(raw, layout.header_bytes, layout.format, layout.endian, counts)
    if layout.nulls:
        samples, facts["nulled"], facts["emptied"] = layout.whole_traces(raw, np.arange(len(raw)))
        counts[facts["emptied"], 0] = False
        find_nulls(samples, counts)
    for name, column in zip(CENSUS, counts.T, strict=True):
        facts[name] = column
    headers = np.ascontiguousarray(layout.standard(raw))
    places: list[Field | None] = [*(keys.lines or (None, keys.cdp)), *(keys.coordinates or ())]
    for name, field in (*zip(_PLACE, places, strict=False), *_SHORT.items()):
        if field:
            facts[name] = field.read(headers, layout.endian)
    if not keys.uses(fields.TRACE_KIND):
        facts["flagged"] = fields.TRACE_KIND.read(headers, layout.endian) == fields.DEAD
    return facts


def no_data_in(facts: Facts) -> NoData:
    """Sum up what is, or may be, no data."""
    suspected = facts[facts["suspects"] > 0]
    samples = np.bincount(suspected["suspect"], suspected["suspects"]).astype(np.int64)
    return NoData(
        suspect_samples=+Counter(dict(enumerate(samples.tolist()))),
        suspect_traces=+Counter(dict(enumerate(np.bincount(suspected["suspect"]).tolist()))),
        zero_traces=int(
            np.count_nonzero(~(facts["has_data"] | facts["flagged"] | facts["emptied"]))
        ),
        nan_samples=int(facts["missing"].sum(dtype=np.int64)),
        nulled_samples=int(facts["nulled"].sum(dtype=np.int64)),
        nulled_traces=int(np.count_nonzero(facts["emptied"] & ~facts["flagged"])),
    )


@dataclass(frozen=True)
class Piece:
    """What some of a file's traces hold."""

    columns: dict[str, Packed]
    content: int  # their `sum_in_place`
    # Of the live traces:
    lengths: dict[int, int]  # each sample count, and the first trace that claims it
    intervals: set[int]
    starts: set[float]
    with_data: int
    flagged_with_data: int
    no_data: NoData
    altered_samples: int

    @classmethod
    def of(cls, numbers: Integers, facts: Facts) -> "Piece":
        """Sum up the traces that have these rising places in the file."""
        has_data, flagged = facts["has_data"], facts["flagged"]
        live = has_data | ~(flagged | facts["emptied"])
        columns = {name: facts[name] for name in (*_PLACE, "scalar")}
        sampling = {name: facts[name][live] for name in _SHORT if name != "scalar"}
        changes = np.ones(np.count_nonzero(live), bool)
        changes[1:] = np.any([values[1:] != values[:-1] for values in sampling.values()], axis=0)
        length, interval, delay, scalar = (values[changes] for values in sampling.values())
        lengths, firsts = np.unique(length, return_index=True)
        return cls(
            {k: Packed.of(v) for k, v in (columns | {"number": numbers, "live": live}).items()},
            content=sum_in_place(facts["hash"], numbers),
            lengths=dict(
                zip(lengths.tolist(), numbers[live][changes][firsts].tolist(), strict=True)
            ),
            intervals=set(interval.tolist()),
            starts=set(fields.scaled(delay, fields.legal_scalars(scalar)).tolist()),
            with_data=int(has_data.sum()),
            flagged_with_data=int((flagged & has_data).sum()),
            no_data=no_data_in(facts),
            altered_samples=int(facts["altered"].sum(dtype=np.int64)),
        )


class Traces(dict[str, NDArray[Any]]):
    """The columns of a piece, each unpacked when it is first asked for."""

    def __init__(self, columns: dict[str, Packed]) -> None:
        self._columns = columns

    def __missing__(self, name: str) -> NDArray[Any]:
        values = self._columns[name].values()
        return self.setdefault(name, values != 0 if name == "live" else values)


def unpacked(pieces: list[dict[str, Packed]]) -> Iterator[Traces]:
    """One piece after another, so that only one is ever unpacked."""
    return map(Traces, pieces)


def split(layout: Layout) -> list[range]:
    """The runs of traces to scan as separate tasks."""
    step = max(1, min(_PIECE_TRACES, _PIECE_BYTES // layout.trace_bytes))
    return [range(k, min(k + step, layout.traces)) for k in range(0, layout.traces, step)]


def scan_piece(source: InputFile, layout: Layout, keys: Keys, traces: range) -> Piece:
    """Read a run of traces from end to end, which disks and object stores do fastest."""
    numbers = np.arange(traces.start, traces.stop)
    batches = read_traces(source, layout, numbers)
    return Piece.of(numbers, np.concatenate([facts_of(raw, layout, keys) for raw, *_ in batches]))
