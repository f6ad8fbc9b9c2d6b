"""Samples and traces that stand for no data: null values, and zeros that are not flagged dead."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask_ingest.errors import Notes
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.codecs import KNOWN_NULLS, Floats

# IBM floats hold six digits or seven, and nobody types all the digits of 3.4028235e38.
_TOLERANCE, _HUGE_TOLERANCE, _HUGE = 1e-6, 1e-3, 1e19
_MOST_NAMED = 4


@dataclass(frozen=True)
class Nulls:
    """What the user says is no data."""

    values: tuple[float, ...] = ()
    zero_traces: bool = False

    def __bool__(self) -> bool:
        return bool(self.values or self.zero_traces)

    def find(self, traces: Floats, is_ibm: bool) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Of these whole traces, the null samples, and the traces that are dead because of them.

        Amplitudes pass through zero, so zero is null only in the mutes at a trace's ends.
        """
        null, zero = np.zeros(traces.shape, bool), traces == 0
        for value in filter(None, self.values):
            tolerance = _HUGE_TOLERANCE if abs(value) > _HUGE else _TOLERANCE * is_ibm
            with np.errstate(over="ignore"):
                low, high = (value + abs(value) * tolerance * np.array([-1, 1])).astype(np.float32)
            null |= (traces >= low) & (traces <= high)
        empty = null | zero
        if 0 in self.values:
            null |= np.logical_and.accumulate(empty, axis=1)
            null |= np.logical_and.accumulate(empty[:, ::-1], axis=1)[:, ::-1]
        return null, empty.all(axis=1) & (null.any(axis=1) | self.zero_traces)


@dataclass
class NoData:
    """Counts of what is, or may be, no data."""

    suspect_samples: Counter[int] = field(default_factory=Counter)  # by place in `KNOWN_NULLS`
    suspect_traces: Counter[int] = field(default_factory=Counter)
    zero_traces: int = 0  # that are read as live
    nan_samples: int = 0
    nulled_samples: int = 0
    nulled_traces: int = 0

    def __add__(self, other: "NoData") -> "NoData":
        return NoData(**{name: mine + getattr(other, name) for name, mine in vars(self).items()})

    def to_json(self) -> dict[str, Any]:
        """As `info` prints them and a store keeps them."""
        suspects = [
            {"value": KNOWN_NULLS[k], "samples": count, "traces": self.suspect_traces[k]}
            for k, count in sorted(self.suspect_samples.items(), key=lambda kc: (-kc[1], kc[0]))
        ]
        names = ("zero_traces", "nan_samples", "nulled_samples", "nulled_traces")
        return {"null_values": suspects, **{name: getattr(self, name) for name in names}}

    def report(self, notes: Notes, ask_about_zeros: bool, scope: str = "") -> None:
        """Name them. `scope` says which traces were counted, if not all."""
        found = []
        for suspect in self.to_json()["null_values"][:_MOST_NAMED]:
            value = f"{suspect['value']:.10g}"
            found.append(
                f"{suspect['samples']:,} samples of {value} in {suspect['traces']:,} traces"
            )
            notes.warnings.append(
                f"There are {found[-1]}{scope}. Programs write that value for no data, but it is "
                f"read as an amplitude, and will show as edges and faults. To read it as NaN, use "
                f"--null-sample={value}."
            )
        if self.zero_traces:
            found.append(f"{self.zero_traces:,} zero traces that are not flagged dead")
        if self.zero_traces and ask_about_zeros:
            notes.warnings.append(
                f"{self.zero_traces:,} traces{scope} hold only zeros, but are not flagged dead "
                f"(bytes {fields.TRACE_KIND}), and so count as data. To read them as NaN, use "
                "--zero-traces dead."
            )
        if self.nan_samples:
            found.append(f"{self.nan_samples:,} samples that are NaN or infinite")
            notes.warnings.append(
                f"{self.nan_samples:,} samples{scope} are NaN, infinite or too large for float32. "
                "They read as NaN."
            )
        if self.nulled_samples:
            found.append(f"{self.nulled_samples:,} null samples read as NaN, as given")
        if self.nulled_traces:
            found.append(f"{self.nulled_traces:,} empty traces read as dead, as given")
        if found:
            notes.detected["no data"] = "; ".join(found) + scope
