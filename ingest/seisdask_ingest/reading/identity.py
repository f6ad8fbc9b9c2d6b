"""The names by which stores know a file and the way in which it is read.

They are spelt out here, so that no change to a class can alter them. What is added must leave the
text as it is for every file that does not use it.
"""

import hashlib
import json
from typing import Any

from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.keys import Keys
from seisdask_ingest.reading.no_data import Nulls
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard.coding import PLAIN
from seisdask_ingest.standard.fields import Field
from seisdask_ingest.standard.formats import SampleFormat

_SPELLINGS: dict[type, tuple[str, str]] = {
    Field: ("Field", "byte width signed"),
    Keys: ("Keys", "lines cdp coordinates"),
    Layout: ("Layout", "endian format revision start samples extra_headers traces trailer_bytes"),
    SampleFormat: ("SampleFormat", "code name kind size"),
    VerticalAxis: ("VerticalAxis", "start interval count unit"),
}


def spelt(value: Any) -> str:
    """The text of numbers, strings, the classes above, and tuples of those."""
    if spelling := _SPELLINGS.get(type(value)):
        title, names = spelling
        return f"{title}({', '.join(f'{n}={spelt(getattr(value, n))}' for n in names.split())})"
    if isinstance(value, tuple):
        return f"({', '.join(map(spelt, value))}{',' * (len(value) == 1)})"
    return repr(value)


def optional(layout: Layout, keys: Keys | None = None, coordinate_unit: str | None = None) -> str:
    """The choices that most files do without, and then an empty text."""
    nulls, coding = layout.nulls or Nulls(), keys.coding if keys else PLAIN
    choices = {
        "null_sample": nulls.values,
        "zero_traces": nulls.zero_traces,
        "coordinates": coding != PLAIN and (coding.kind, coding.is_scaled, coding.per_unit),
        "coordinate_unit": coordinate_unit,
    }
    return "".join(f"{name}={json.dumps(value)};" for name, value in choices.items() if value)


def hashed(values: tuple[Any, ...], choices: str, raw: bytes) -> str:
    """An identity of these values, `optional` choices and bytes."""
    return hashlib.sha256((spelt(values) + choices).encode() + raw).hexdigest()
