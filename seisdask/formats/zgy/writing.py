"""A volume as a ZGY file: what its header says, and what is written once all blocks are."""

import math
import uuid
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core import axes, regions
from seisdask.core.bins import fit_placement
from seisdask.core.grid import Grid
from seisdask.core.meaning import Meaning
from seisdask.core.regions import CHUNK_TRACES, Block, Region
from seisdask.errors import InputError
from seisdask.formats.exporting import BlockWriter, CubeFile, Member, Tally
from seisdask.formats.zgy import layout, loops
from seisdask.formats.zgy.histogram import Histogram
from seisdask.formats.zgy.layout import HEADER, HISTOGRAM, Coding
from seisdask.formats.zgy.levels import BRICK, SIDE, Levels
from seisdask_ingest.io.location import Fill
from seisdask_ingest.standard.formats import sample_format
from seisdask_ingest.writing.planning import scale_for

_CORNERS = [0, -1, 0, -1], [0, 0, -1, -1]
_BATCH_BYTES = 4 << 20
_AS_SEGY = "or export it as SEG-Y."
# The GUIDs are new each time, and the last digits of the sums depend on the size of the blocks.
_UNREPEATABLE = ("guids", "sums")


class ZgyFile(CubeFile):
    def __init__(self, member: Member) -> None:
        super().__init__(member)
        grid, meaning = member.grid, Meaning.of(member.grid.ordered)
        if grid.is_line:
            raise InputError(f"ZGY holds cubes, and this is a 2D line. Use .npy, {_AS_SEGY}")
        self._header = header = np.zeros((), HEADER)
        header["signature"], header["version"], header["brick"] = b"VBS", 3, BRICK
        types = {dtype: code for code, dtype in layout.SAMPLE_TYPES.items()}
        header["sample_type"] = header["source_type"] = types[member.dtype]
        _set_axes(header, grid)
        map_unit = self._set_corners(grid)
        about = (meaning.title, member.label, meaning.units and f"in {meaning.units}")
        texts = (grid.ordered.name, ", ".join(filter(None, about)), "", map_unit, grid.unit)
        self._text = b"".join(
            str(text).replace("\0", " ")[:1000].encode(errors="replace") + b"\0" for text in texts
        )
        header["text_bytes"] = len(self._text)
        by_picking = meaning.is_classes or meaning.palette == "cyclic"
        self._levels = Levels(grid.shape, self._coding(member), len(self._text), by_picking)
        self.size = self._levels.starts[-1]
        self._histogram: Histogram | None = None
        self._sums, self._gaps = np.zeros(2), 0

    def _coding(self, member: Member) -> Coding:
        """Zero is always among the values that can be stored, since it takes the place of NaN."""
        if member.dtype.kind == "f":
            return Coding(member.dtype)
        seen, limits = member.look(), np.iinfo(member.dtype)
        # What is never negative has twice as many steps.
        zero = limits.min if seen.least >= 0 else 0
        peak = seen.peak * limits.max / (limits.max - zero)
        step = scale_for(sample_format(member.dtype.name), peak, seen.are_whole)
        ends = np.array([limits.min - zero, limits.max - zero]) * step
        if not (step > 1e-37 and np.abs(ends).max() < np.finfo(np.float32).max):
            raise InputError(
                f"Samples as large as {seen.peak:g} cannot be scaled. Leave out --format."
            )
        self._header["coding_range"] = ends
        self.doubts.extend(seen.flattening(step, member.grid.ordered.attrs))
        return Coding.of(member.dtype, *self._header["coding_range"].tolist())

    def _set_corners(self, grid: Grid) -> str:
        """Gives the unit of X and Y."""
        header, array = self._header, grid.ordered
        lines = np.column_stack(
            [array[name].values[at] for name, at in zip(grid.lateral, _CORNERS, strict=True)]
        )
        header["grid_kind"], header["corner_lines"] = layout.FOUR_POINTS, lines.T
        header["horizontal_factor"] = 1
        if (places := _corner_places(grid, lines)) is None:
            header["corner_places"] = lines.T[::-1]
            self.doubts.append(
                "The volume has no cdp_x and cdp_y that form a regular grid, so the ZGY file's X "
                "and Y are its crossline and inline numbers."
            )
            return ""
        header["corner_places"] = places.T
        unit = axes.map_unit_of(array["cdp_x"].attrs.get("units", "m")) or ""
        if degrees := {"degrees": 1, "arcsec": 1 / 3600}.get(unit):
            header["horizontal_kind"] = layout.ANGLE
            header["horizontal_factor"] = math.radians(degrees)
        elif unit in axes.METRES:
            header["horizontal_kind"], header["horizontal_factor"] = (
                layout.LENGTH,
                axes.METRES[unit],
            )
        return unit

    @property
    def token(self) -> Any:
        return "zgy", self._header.tobytes().hex(), self._levels.by_picking

    def block_near(self, preferred: Block) -> Block:
        """Powers of two, so that blocks share no sample of a coarser level."""
        rows, columns = (max(1 << round(math.log2(side)), CHUNK_TRACES) for side in preferred)
        return rows, max(columns, SIDE)

    def writer(self, block: Block) -> BlockWriter:
        self._levels = replace(self._levels, reach=min(block).bit_length() - 1)
        halves = [2**self._levels.top] * 3
        self._top = np.empty(regions.cell_counts(self._levels.shape, halves), np.float32)
        return self._levels

    def add(self, region: Region, tally: Tally) -> None:
        part = Histogram.empty(*tally["range"].tolist())
        part.counts[:] = tally["counts"]
        self._histogram = self._histogram + part if self._histogram else part
        self._sums += tally["sums"]
        self._gaps += int(tally["gaps"])
        if (top := tally["top"]).size:
            row, column = (side.start >> self._levels.top for side in region[:2])
            self._top[row : row + top.shape[0], column : column + top.shape[1]] = top

    def finish(self, fill: Fill, *, comparing: bool) -> None:
        levels, samples = self._levels, self._top
        for level in range(levels.top + 1, len(levels.counts)):
            samples = loops.halved(samples, levels.by_picking)
            levels.write(fill, _BATCH_BYTES, level, (0, 0), samples)
        header, head = self._header.copy(), np.zeros(levels.starts[0], np.uint8)
        header["guids"][:2] = [list(uuid.uuid4().bytes_le) for _ in range(2)]
        histogram = self._set_statistics(header)
        opening = header.tobytes() + self._text + histogram.tobytes()
        head[: len(opening)] = np.frombuffer(opening, np.uint8)
        head[slice(*layout.table_span(levels.counts, len(self._text)))] = levels.table().view("u1")
        skipped = [HEADER.fields[name][:2] for name in _UNREPEATABLE if comparing]  # type: ignore[index]
        cuts = [0, *(n for kind, at in skipped for n in (at, at + kind.itemsize))]
        fill(cuts[::2], np.split(head, cuts[1:])[::2])
        if self._gaps:
            self.doubts.append(
                f"ZGY has no NaN, so {self._gaps:,} samples without data are written as zero."
            )

    def _set_statistics(self, header: Any) -> NDArray[Any]:
        """Of the samples as a reader gets them. Gives the histogram."""
        assert self._histogram
        coding, count = self._levels.coding, math.prod(self._levels.shape)
        (total, squares), zero = self._sums.tolist(), coding.zero
        header["count"] = count
        header["sums"] = coding.step * total, coding.step**2 * squares
        header["extremes"] = (
            np.array([self._histogram.low, self._histogram.high]) - zero
        ) * coding.step
        if coding.dtype.kind == "f":
            *centres, bins = self._histogram.of_floats()
            low, high = header["extremes"]
            # Readers take an empty range for a damaged one.
            header["coding_range"] = (low, high) if low < high else sorted([low, 0 if low else 1])
        else:
            *centres, bins = self._histogram.of_integers(8 * coding.dtype.itemsize)
        largest = float(np.finfo(np.float32).max)
        scaled = np.clip((np.array(centres) - zero) * coding.step, -largest, largest)
        return np.array((count, scaled, bins), HISTOGRAM)


def _set_axes(header: Any, grid: Grid) -> None:
    numbers = [grid.ordered[name].values for name in grid.lateral]
    if any(labels.dtype.kind not in "fiu" for labels in numbers):
        raise InputError("ZGY needs numbers for its inlines and crosslines. Give it those.")
    if uneven := grid.uneven_axes():
        raise InputError(
            f"ZGY needs evenly spaced lines, and some {uneven[0]} numbers are missing. Fill them "
            f"in with .reindex(), {_AS_SEGY}"
        )
    steps = [labels[1] - labels[0] if labels.size > 1 else 1 for labels in numbers]
    interval = 1 if math.isnan(grid.interval) else grid.interval
    header["first"] = header["first_again"] = (*(labels[0] for labels in numbers), grid.start)
    header["step"] = (*steps, interval)
    header["shape"] = header["shape_again"] = grid.shape
    header["lengths"] = header["step"] * grid.shape
    if max(np.abs(labels).max() for labels in numbers) > 2**24:
        raise InputError(f"ZGY cannot hold line numbers above 16,777,216. Renumber it, {_AS_SEGY}")
    header["vertical_kind"] = layout.DEPTH if grid.is_depth else layout.TWO_WAY_TIME
    header["vertical_factor"] = axes.METRES.get(grid.unit, 1e-3)


def _corner_places(grid: Grid, lines: NDArray[Any]) -> NDArray[np.float64] | None:
    array = grid.ordered
    if placement := fit_placement(array, grid.lateral):
        return placement.to_world(lines)
    # One line of a cube fixes no plane, but its ends are known.
    if 1 in grid.shape[:2] and {"cdp_x", "cdp_y"} <= array.coords.keys():
        traces = array[..., 0]
        ends = (traces[name].broadcast_like(traces).values[_CORNERS] for name in ("cdp_x", "cdp_y"))
        places = np.column_stack([*ends]).astype(np.float64)
        return places if np.isfinite(places).all() and places.any() else None
    return None
