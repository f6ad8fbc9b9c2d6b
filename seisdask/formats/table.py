"""The table of file formats: how each is recognised, opened, ingested and written."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from seisdask_ingest.io.location import Location

# As much of a file's start as any format is recognised by.
HEAD_BYTES = 512


@dataclass(frozen=True)
class Format:
    """Its `module` is imported on first use, and has these functions.

    `open_file(place, runner, **options)` gives a Dataset of expressions, and reads no samples.
    `ingest(place, root, runner, options, **saving)` gives a `RunReport` and `Notes`.
    `write_file(data, place, runner, **choices)`, if it has `endings`, gives an `ExportReport`.
    """

    name: str
    module: str
    recognises: Callable[[bytes], bool]
    endings: tuple[str, ...] = ()

    def function(self, name: str) -> Callable[..., Any]:
        found: Callable[..., Any] = getattr(importlib.import_module(self.module), name)
        return found


# SEG-Y has no mark of its own, so it takes what no other format claims, and explains the rest.
SEGY = Format("SEG-Y", "seisdask.formats.segy", lambda head: True, (".sgy", ".segy"))
FORMATS: tuple[Format, ...] = (SEGY,)


def format_of(file: Location) -> Format:
    """By its content, never by its name."""
    claimants = FORMATS[:-1]
    head = _head(file) if claimants else b""
    return next((known for known in claimants if known.recognises(head)), SEGY)


def _head(file: Location) -> bytes:
    from seisdask_ingest.io.input_file import InputFile

    return bytes(InputFile.at(file).read(0, HEAD_BYTES))


def format_for(output: Location) -> Format:
    """The one to write, by the name's ending."""
    name = str(output).lower()
    return next((known for known in FORMATS if name.endswith(known.endings)), SEGY)
