"""A ZGY file as a lazy survey. Nothing that its header claims is used before it is checked."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.core import axes, regions
from seisdask.core.regions import Index
from seisdask.errors import InputError
from seisdask.formats import reading
from seisdask.formats.reading import LONGEST_AXIS, as_meant, damaged
from seisdask.formats.zgy import layout
from seisdask.formats.zgy.bricks import OFFSET_MASK, Bricks, zfp_library
from seisdask.formats.zgy.layout import COMPRESSED, CONSTANT, HEADER, KIND_SHIFT, Coding
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_marks import FileMark
from seisdask_ingest.reading.options import ReadOptions

_BRICK_SIDES = (4, 8, 16, 32, 64, 128, 256)
_LARGEST_BRICK = 128**3
_MOST_BRICKS = 1 << 24
_MOST_TEXT = 1 << 20
_TABLE_PIECE = 1 << 20
_AGAIN = "Export it from Petrel again, as uncompressed ZGY or as SEG-Y."


def read_survey(file: InputFile, options: ReadOptions, notes: Notes) -> xr.Dataset:
    header = _header(file)
    bricks = _bricks(file, header, notes)
    text = file.read(HEADER.itemsize, int(header["text_bytes"])).decode(errors="replace")
    *_, projection, across, down = [*text.split("\0"), *[""] * 5][:5]
    first, step, shape = header["first"].tolist(), header["step"].tolist(), bricks.shape
    lines = [
        reading.line_numbers(name, first[axis], step[axis], shape[axis], notes)
        for axis, name in enumerate(("inline", "crossline"))
    ]
    unit = _vertical_unit(header, down, notes)
    stated = as_meant(first[2]), as_meant(step[2]), shape[2]
    axis = reading.vertical_axis(stated, unit, options, notes)
    map_unit = _horizontal_unit(header, across)
    plane = _plane(header, map_unit)
    if plane is None:
        notes.detected["coordinates"] = "none"
    else:
        known = options.coordinate_unit or map_unit
        notes.detected["coordinates"] = f"from its corners, in {known or 'm, assumed'}"
        if not known:
            notes.warnings.append(
                "It states no unit for X and Y, so m is assumed. --coordinate-unit sets it."
            )
    reading.suspect_nulls(bricks, options, notes)
    survey = reading.survey_of(bricks, lines, axis, options, plane, map_unit)
    return survey.assign_attrs(projection=projection) if projection else survey


def _header(file: InputFile) -> Any:
    raw = file.read(0, HEADER.itemsize)
    if raw.startswith(b"VCS"):
        raise InputError(f"{file.name} is the old compressed ZGY, which is not read. {_AGAIN}")
    if len(raw) < HEADER.itemsize:
        raise damaged(file.name, f"it has only {len(raw)} bytes, too few for a ZGY header")
    header = np.frombuffer(raw, HEADER)[0]
    if header["version"] not in (2, 3, 4):
        raise InputError(
            f"{file.name} claims ZGY version {header['version']}, and 2 to 4 are read. {_AGAIN}"
        )
    brick, shape = header["brick"].tolist(), header["shape"].tolist()
    is_sound = {
        f"bricks of {brick}": {*brick} <= {*_BRICK_SIDES} and math.prod(brick) <= _LARGEST_BRICK,
        f"a shape of {shape}": all(0 < count <= LONGEST_AXIS for count in shape),
        f"sample type {header['sample_type']}": header["sample_type"] in layout.SAMPLE_TYPES,
        f"{header['text_bytes']:,} bytes of text": header["text_bytes"] <= _MOST_TEXT,
    }
    for claim in (claim for claim, sound in is_sound.items() if not sound):
        raise damaged(file.name, f"its ZGY header claims {claim}")
    return header


def _coding(file: InputFile, header: Any, notes: Notes) -> Coding:
    dtype = layout.SAMPLE_TYPES[int(header["sample_type"])]
    low, high = header["coding_range"].tolist()
    notes.detected["samples"] = dtype.name
    if dtype.kind == "f":
        return Coding(dtype)
    if not (math.isfinite(low + high) and low <= high):
        raise damaged(file.name, f"its samples are said to run from {low:g} to {high:g}")
    if low == high:
        notes.warnings.append("It states no range for its samples, so they are read unscaled.")
        return Coding(dtype)
    notes.detected["samples"] += f", scaled from {low:.7g} to {high:.7g}"
    return Coding.of(dtype, low, high)


def _bricks(file: InputFile, header: Any, notes: Notes) -> Bricks:
    shape, brick = tuple(header["shape"].tolist()), tuple(header["brick"].tolist())
    coding, levels = _coding(file, header, notes), layout.levels_of(shape, brick)
    brick_bytes = math.prod(brick) * coding.dtype.itemsize
    table = _table(file, levels, int(header["text_bytes"]), brick_bytes)
    entries = table[-math.prod(levels[0]) :].reshape(levels[0][::-1]).T
    if not entries.any():
        raise damaged(file.name, "none of its bricks has been written")
    again = tuple(header["shape_again"].tolist())  # Petrel rounds this one up to whole bricks
    if any(again) and regions.cell_counts(again, brick) != levels[0]:
        notes.warnings.append(f"Its header gives the shape as both {shape} and {again}.")
    kinds = table >> KIND_SHIFT
    ends = np.zeros(0, np.uint64)
    if (kinds == COMPRESSED).any():
        ends = np.union1d(table[kinds != CONSTANT] & OFFSET_MASK, np.uint64(file.size))
        notes.detected["samples"] += ", compressed with ZFP"
        zfp_library(file.name)
    unwritten = int(np.count_nonzero(entries == layout.UNWRITTEN))
    notes.detected["bricks"] = f"{entries.size:,}"
    if unwritten:
        filling = "0" if coding.holds_zero else "NaN"
        notes.detected["bricks"] += f", of which {unwritten:,} are unwritten and read as {filling}"
    notes.detected["levels"] = str(len(levels))
    return Bricks(file, FileMark.of(file), shape, brick, coding, entries, ends)


def _table(
    file: InputFile, levels: list[Index], text_bytes: int, brick_bytes: int
) -> NDArray[np.uint64]:
    """The entries of all levels. A table that is wrong anywhere is not read to its end."""
    start, end = layout.table_span(levels, text_bytes)
    if end > file.size or math.prod(levels[0]) > _MOST_BRICKS:
        raise damaged(file.name, f"it is too small for the {math.prod(levels[0]):,} bricks claimed")
    pieces, plain = [], []
    for at in range(start, end, _TABLE_PIECE):
        entries = np.frombuffer(file.read(at, min(_TABLE_PIECE, end - at)), "<u8")
        kinds, offsets = entries >> KIND_SHIFT, entries & OFFSET_MASK
        is_stored = (entries > layout.ZEROS) & (kinds != CONSTANT)
        if not np.isin(kinds, (0, CONSTANT, COMPRESSED)).all() or (offsets[is_stored] < end).any():
            raise damaged(file.name, "its table of bricks makes no sense")
        lengths = np.where(kinds == COMPRESSED, np.uint64(1), np.uint64(brick_bytes))
        if (last := int((offsets + lengths)[is_stored].max(initial=0))) > file.size:
            raise damaged(file.name, f"it has {file.size:,} bytes, and a brick runs to {last:,}")
        pieces.append(entries)
        plain.append(offsets[is_stored & (kinds == 0)])
    if (np.diff(np.unique(np.concatenate(plain))) < brick_bytes).any():
        raise damaged(file.name, "its bricks overlap")
    return np.concatenate(pieces)


def _named(name: str, factor: float, sizes: dict[str, float]) -> str | None:
    """A unit by its name, or else by its factor to SI, for which 1 is merely the default."""
    if (unit := axes.unit_of(name)) in sizes:
        return unit
    sized = (unit for unit, size in sizes.items() if math.isclose(size, factor, rel_tol=1e-4))
    return next(sized, None) if name or factor != 1 else None


def _vertical_unit(header: Any, name: str, notes: Notes) -> str | None:
    kind, factor = int(header["vertical_kind"]), float(header["vertical_factor"])
    if kind == layout.DEPTH:
        if not (unit := _named(name, factor, axes.METRES)):
            notes.warnings.append("It is in depth but names no unit, so m is assumed.")
        return unit or "m"
    if kind == layout.ONE_WAY_TIME:
        notes.warnings.append("Its times are one-way, and are left so.")
    if kind in (layout.TWO_WAY_TIME, layout.ONE_WAY_TIME):
        return _named(name, factor, {unit: ms / 1e3 for unit, ms in axes.MILLISECONDS.items()})
    return axes.unit_of(name)


def _horizontal_unit(header: Any, name: str) -> str | None:
    kind, factor = int(header["horizontal_kind"]), float(header["horizontal_factor"])
    if kind == layout.ANGLE:
        return "arcsec" if "sec" in name.lower() else "degrees"
    return _named(name, factor if kind == layout.LENGTH else 1, axes.METRES)


def _plane(header: Any, unit: str | None) -> NDArray[np.float64] | None:
    """Through the first three control points. None if they say nothing of the map."""
    with np.errstate(invalid="ignore"):
        lines, places = header["corner_lines"].T[:3].astype(float), header["corner_places"].T[:3]
    if not (np.abs([lines, places]) < 1e12).all() or (places == places[0]).all():
        return None
    if not unit and (places == lines[:, ::-1]).all():  # as we write a survey with no coordinates
        return None
    steps, _, rank, _ = np.linalg.lstsq(lines[1:] - lines[0], places[1:] - places[0], rcond=None)
    if rank < np.count_nonzero(header["shape"][:2] > 1):
        return None
    return np.vstack([places[0] - lines[0] @ steps, steps])
