"""The table of file formats: how each is recognised, opened, described, ingested and written."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from seisdask.errors import InputError
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike
from seisdask_ingest.standard.fields import TEXT_SIZE
from seisdask_ingest.standard.text import is_text

if TYPE_CHECKING:
    from seisdask.runners.runner import Runner
    from seisdask.writing.saving import RunReport


@dataclass(frozen=True)
class Format:
    """Its `module` is imported on first use, and has these functions.

    `open_file(place, runner, **options)` gives a Dataset of expressions, and reads no samples.
    `ingest(place, root, runner, options, **saving)` gives a `RunReport` and `Notes`.
    `describe(place, options)`, in all but SEG-Y's, gives what ``seisdask info --json`` prints.
    `write_file(data, place, runner, **choices)`, if it has `endings`, gives an `ExportReport`.
    """

    name: str
    module: str
    # How its files begin.
    signatures: tuple[bytes, ...] = ()
    # The names that it is written for, and the kinds of sample that it is written with.
    endings: tuple[str, ...] = ()
    sample_formats: tuple[str, ...] = ("ieee", "int16", "int8")

    def function(self, name: str) -> Callable[..., Any]:
        module = importlib.import_module(f"seisdask.formats.{self.module}")
        found: Callable[..., Any] = getattr(module, name)
        return found

    def describe(self, place: Location, options: Mapping[str, Any]) -> dict[str, Any]:
        if self is SEGY:  # without its module, whose import of xarray would take longer than this
            from seisdask_ingest import ReadOptions, inspect_file

            return {"kind": "segy", **inspect_file(place.url, ReadOptions(**options))}
        return dict(self.function("describe")(place, options))


SEGY = Format("SEG-Y", "segy", sample_formats=("ieee", "ibm", "int16", "int8"))
BARE = Format("bare floats", "arrays.bare", endings=(".f32",), sample_formats=("ieee",))
FORMATS = (
    Format("ZGY", "zgy", (b"VBS\0", b"VCS\0"), (".zgy",)),
    Format("VDS", "vds", (b"HueDataStore",)),
    Format("NumPy", "arrays.npy", (b"\x93NUMPY",), (".npy",)),
    BARE,
    SEGY,
)


def format_of(file: Location, options: Mapping[str, Any] | None = None) -> Format:
    """By its content, never by its name.

    Bare floats have no signature, and are known by the option `shape`. Nor has SEG-Y, which
    takes whatever is left and explains what it cannot read.
    """
    head = InputFile.at(file).read(0, TEXT_SIZE)
    for known in FORMATS:
        if head.startswith(known.signatures):
            return known
    # One run's options go to all its files, and some of those may be SEG-Y.
    has_text_header = b"\0" not in head and is_text(head) and len(set(head[:400])) > 4
    return SEGY if (options or {}).get("shape") is None or has_text_header else BARE


def format_for(output: Location, format: str | None = None, **of_segy: Any) -> Format:
    """The one to write, by the name's ending. Refuses the choices that it cannot take."""
    name = output.name.lower()
    known = next((known for known in FORMATS if name.endswith(known.endings)), SEGY)
    if format not in (None, *known.sample_formats):
        choices = ", ".join(known.sample_formats)
        raise InputError(f"format is {format!r}. Use one of {choices} for {known.name}.")
    for choice in (choice for choice, value in of_segy.items() if value and known is not SEGY):
        raise InputError(
            f"{choice} is for SEG-Y, and {output} is written as {known.name}. Leave it out, or "
            "end the name in .sgy."
        )
    return known


def ingest(
    source: PathLike | Location,
    output: PathLike | Location,
    runner: "Runner",
    options: Mapping[str, Any],
    **saving: Any,
) -> tuple["RunReport", Notes]:
    """Convert a file of any format to a store. `saving` goes to `write_store`."""
    place = locate(source)
    convert = format_of(place, options).function("ingest")
    report, notes = convert(place, locate(output), runner, options, **saving)
    return report, notes
