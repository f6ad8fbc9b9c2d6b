"""Which format a file is in, by its first bytes and never by its name."""

import re
import struct
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from seisdask.errors import InputError
from seisdask.horizons.options import NAME_THEM, Account, FileOptions, check
from seisdask.horizons.reading import cells, grids
from seisdask.horizons.reading.grids import Surface
from seisdask.horizons.reading.records import iesx, rms_well
from seisdask.horizons.reading.table import Table
from seisdask.horizons.reading.text import read_table
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike
from seisdask_ingest.reading.other_formats import stand_in

_AS_GRID = "Export the surface as an Irap or ZMAP+ grid, or as X Y Z points."
_AS_CSV = "Save the sheet as CSV."
_AS_POINTS = "Export it as X Y Z points."
_A_VOLUME = "It holds a volume, not picks. Give it as the survey."
_AS_PATH = "Export the well's path with X, Y and Z, as a Petrel or RMS well file or as CSV."
_HEAD = 100_000


class _Format(NamedTuple):
    kind: str
    signature: Any
    # Its reader, or else what to do about it.
    read: Callable[[Any], Table | Surface] | str


_BINARY = (
    _Format(
        "an Irap binary grid",
        rb"\0\0\0 \xff\xff\xfc\x1c| \0\0\0\x1c\xfc\xff\xff",
        grids.irap_binary,
    ),
    _Format("a Storm binary grid", rb"STORMGRID_BINARY", grids.storm),
    _Format("a PetroMod grid", rb"(?s).{4}Content=Map", partial(grids.by_xtgeo, "petromod")),
    _Format("an xtgeo surface", rb"\x01\0\0\0M\x04\0\0", partial(grids.by_xtgeo, "xtg")),
    _Format("an HDF5 file", rb"\x89HDF", partial(grids.by_xtgeo, "hdf")),
    _Format("a Surfer binary grid", rb"DSBB|DSRB", _AS_GRID),
    _Format("a netCDF file", rb"CDF[\x01\x02\x05]", _AS_GRID),
    _Format("a TIFF image", rb"II[*+]\0|MM\0[*+]", _AS_GRID),
    _Format("an Excel workbook", rb"(?s)PK\x03\x04.*(xl/|Content_Types)|\xd0\xcf\x11\xe0", _AS_CSV),
    _Format("a zip archive or a workbook", rb"PK\x03\x04", "Unpack it, or save it as CSV."),
    _Format("a gzip archive", rb"\x1f\x8b", "Unpack it first."),
    _Format("a shapefile", rb"\0\0\x27\x0a", _AS_POINTS),
    _Format("a ZGY file", rb"V[BC]S\0", _A_VOLUME),
    _Format("a VDS file", rb"HueDataStore", _A_VOLUME),
)
_TEXT = (
    _Format("an Irap text grid", r"\A\s*-996\s+\d+\s+\S+\s+\S+\s*\n", grids.irap_text),
    _Format("a ZMAP+ grid", grids.ZMAP_START.pattern, grids.zmap),
    _Format("a GXF grid", r"^#(POINTS|ROWS)\s*\n\s*\"?\d+\"?\s*\n\s*[#!]", grids.gxf),
    _Format("a Surfer text grid", r"\ADSAA\s", grids.surfer),
    _Format("an IESX horizon", r"^PROFILE .*(TYPE +\d|\.ifdf)", iesx),
    _Format("an RMS well", r"\A\s*1\.0+\s*\n.*\n.*\S +-?[\d.]+ +-?[\d.]+.*\n\s*\d+\s*\n", rms_well),
    _Format("a GOCAD object", r"^GOCAD +\w+", _AS_GRID),
    _Format("a CPS-3 grid", r"^FS(ASCI|NROW) ", _AS_GRID),
    _Format("a CPS-3 file of lines", r"^FFASCI ", _AS_POINTS),
    _Format(
        "a ZMAP+ file of points or lines", r"^@.*,\s*(DATA|POINT|FALT|VERT|CNTR)\s*,", _AS_POINTS
    ),
    _Format("an Esri ASCII grid", r"\A\s*ncols\s+\d+\s+nrows", _AS_GRID),
    _Format("a LAS well log", r"^~V.*\n(.*\n){0,5}\s*VERS\s*\.", _AS_PATH),
    _Format("an XML or JSON document", r"\A\s*(<\?xml|\{\s*\")", "Export it as CSV."),
)
# Tables that a line in them gives away.
_TABLES = {
    "a Petrel well path": "WELL TRACE FROM PETREL",
    "Petrel points": "BEGIN HEADER",
    "an OpenWorks horizon": "End_of_Horizon_ASCII_Header",
    "a Charisma horizon": "XLINE :",
}


def _binary_format(raw: bytes) -> _Format | None:
    return next((known for known in _BINARY if re.match(known.signature, raw[:_HEAD])), None)


def _holds_fault_sticks(table: Table) -> bool:
    """As Charisma writes them, `INLINE- 5 7 X Y Z NAME STICK`, or under headings that say so."""
    if any(re.search(r"(?<![a-z])stick", column.heading.casefold()) for column in table.columns):
        return True
    first = table.columns[0].texts[:1] if len(table.columns) > 6 else ()
    return any(re.fullmatch(r"(?i)(in|x|cross)line-", str(word)) for word in first)


def holds_picks(place: Location) -> bool:
    """Whether a file is for these readers, rather than for those of seismic volumes."""
    start = np.empty(4096, np.uint8)
    with place.ranges() as read:
        head = start.tobytes() if read([(0, start)]) else place.read() or b""
    if known := _binary_format(head):
        return known.read != _A_VOLUME
    text = head.decode(cells.marked_encoding(head) or "latin-1", "ignore").rstrip("\0")
    return "\0" not in text and bool(re.search(r"[0-9]", text))


def read_file(
    path: PathLike | Location, options: FileOptions, account: Account, *, named_rows: bool = False
) -> Table | Surface:
    check(options)
    place, source = locate(path), account.source
    content: Any = place.read() if place.is_file() else None
    if content is None:
        raise InputError(f"{place} is not a file. Check the path.")
    if what := stand_in(content[:_HEAD]):
        raise InputError(f"{source} is {what}")
    if not (known := _binary_format(content)):
        content, guessed = cells.decoded(content, options.get("encoding"), source)
        if guessed and named_rows:
            account.doubt(
                "it is not UTF-8, so names are read as Windows-1252. If they look wrong, give "
                "encoding= (--encoding), or save it as UTF-8."
            )
        head = content[:_HEAD]
        known = next((k for k in _TEXT if re.search(k.signature, head, re.M | re.I)), None)
    if not known:
        table = read_table(content, source, options.get("decimal"), named_rows)
        kind = next((kind for kind, mark in _TABLES.items() if mark in head), "a table")
        table.positive = "up" if "Petrel" in kind else None
        account.facts["format"] = kind
        if options.get("columns") is None and _holds_fault_sticks(table):
            account.facts["format"] = "fault sticks"
            raise InputError(
                f"{source} holds fault sticks, which are no horizon, wells or path. To use their "
                f"points all the same: {NAME_THEM}"
            )
        return table
    account.facts["format"] = known.kind
    if isinstance(known.read, str):
        raise InputError(f"{source} is {known.kind}, which is not read as picks. {known.read}")
    try:
        found = known.read(content)
    except NotImplementedError as error:
        raise InputError(f"{source} is {known.kind} that is {error}. {_AS_GRID}") from None
    except InputError as error:
        raise InputError(f"{source} is {known.kind}. {error}") from None
    except (ValueError, IndexError, struct.error) as error:
        raise InputError(
            f"{source} starts as {known.kind}, but cannot be read as one: {error}. "
            "If it was cut short or edited, export it again."
        ) from None
    if isinstance(found, Table):
        found.source = source
    return found
