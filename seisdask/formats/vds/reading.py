"""A VDS file as a lazy survey, through OpenVDS."""

import contextlib
import importlib
import math
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from seisdask.core import axes, regions
from seisdask.core.regions import Index, Region
from seisdask.errors import InputError
from seisdask.formats import reading
from seisdask.formats.reading import LONGEST_AXIS, FileCube, as_meant, damaged
from seisdask.formats.vds.container import Container
from seisdask.formats.vds.decoding import decoded
from seisdask_ingest.errors import Notes
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.reading.file_marks import FileMark
from seisdask_ingest.reading.options import ReadOptions

_MAP = "SurveyCoordinateSystem"
# A channel with one byte for each trace, which is 0 where there is none.
_LIVE = "Trace"
# CPU seconds after which a decoder has hung: far more than it needs.
_PATIENCE, _PATIENCE_PER_SAMPLE = 5, 1e-6
_VERTICAL = ("sample", "time", "depth")
_LATERAL = (["inline", "crossline"], ["crossline", "inline"], ["cdp"], ["trace"])


def _library(file: InputFile) -> Any:
    try:
        return importlib.import_module("openvds")
    except ImportError:
        raise InputError(
            f"{file.name} is VDS, which needs OpenVDS. Run: pip install 'seisdask[vds]'. It is "
            "built for Linux and Windows on x86-64; elsewhere, convert the file with SEGYExport."
        ) from None


@contextlib.contextmanager
def _on_disk(container: Container, wanted: Callable[[str, int], Sequence[int]]) -> Iterator[str]:
    """A path for OpenVDS, whose errors are explained."""
    file = container.file
    vds, path = _library(file), file.location
    with contextlib.ExitStack() as stack:
        if file.remote:
            path = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "part.vds")
            with open(path, "wb") as copy:
                container.copy(copy, wanted)
        try:
            yield path
        except (RuntimeError, UnicodeError, MemoryError, vds.Exception) as error:
            raise damaged(file.name, f"OpenVDS fails with {str(error).strip()!r}") from error


def _brick_counts(shape: Index, side: int, margins: Index) -> list[int]:
    return [max(-(-(size - sum(margins)) // side), 1) for size in shape]


def _description(layer: str, count: int) -> Sequence[int]:
    return range(0 if "Dimensions_" in layer else count)


@dataclass(frozen=True, eq=False)
class _Cube(FileCube):
    container: Container
    size: Index
    # Whether the file's slowest axis is the crosslines'.
    is_turned: bool
    # The traces along the side of a brick, without the margins that it shares with others.
    side: int
    margins: Index
    live_channel: int | None

    @property
    def reading(self) -> tuple[Any, ...]:
        return "vds", 1

    @property
    def shape(self) -> Index:
        return self.size

    @property
    def block(self) -> regions.Block:
        """No smaller than its bricks, each of which is decompressed whole."""
        rows, columns = (
            max(usual // self.side, 1) * self.side for usual in regions.default_block(self.size)
        )
        return regions.clamped((rows, columns), self.size)

    @property
    def _order(self) -> Index:
        return (1, 0, 2) if self.is_turned else (0, 1, 2)

    def _chunks(self, region: Region, layer: str, count: int) -> Sequence[int]:
        """Those of a layer that a region needs. They are numbered in C order."""
        channel, _, kind = layer.partition("Dimensions_")
        if channel not in ("", _LIVE) or kind not in ("012LOD0", "01LOD0"):
            return _description(layer, count)
        down = (slice(0, 1), 1) if channel else (region[2], self.size[2])
        box, shape = zip(*((region[n], self.size[n]) for n in self._order[:2]), down, strict=True)
        counts = _brick_counts(shape, self.side, self.margins)
        if math.prod(counts) != count or kind == "01LOD0":  # a 2D line is taken whole
            return range(count)
        ends = np.array([(part.start, part.stop - 1) for part in box]).T - self.margins[0]
        first, last = np.clip(ends // self.side, 0, np.subtract(counts, 1))
        return list(np.arange(count).reshape(counts)[*map(slice, first, last + 1)].ravel())

    def read(self, region: Region) -> NDArray[Any]:
        if 0 in regions.extent(region):
            return np.empty(regions.extent(region), np.float32)
        box = [region[axis] for axis in self._order]
        bricks = regions.grown(region, [self.side] * 3, self.size)
        patience = _PATIENCE + _PATIENCE_PER_SAMPLE * math.prod(regions.extent(bricks))
        with self.file.reading(), _on_disk(self.container, partial(self._chunks, region)) as path:
            samples = decoded(path, box, 0, patience)
            if self.live_channel is not None:
                live = decoded(path, [*box[:2], slice(0, 1)], self.live_channel, patience)
                samples[live[..., 0] == 0] = np.nan
        return np.ascontiguousarray(samples.transpose(self._order))


def _plane(layout: Any) -> NDArray[np.float64] | None:
    keys = ("Origin", "InlineSpacing", "CrosslineSpacing")
    plane = np.array([layout.getMetadataDoubleVector2(_MAP, key) for key in keys])
    return plane if np.isfinite(plane).all() and plane[1:].any() else None


def read_survey(file: InputFile, options: ReadOptions, notes: Notes) -> xr.Dataset:
    vds, container = _library(file), Container.of(file)
    if not {"Dimensions_012LOD0", "Dimensions_01LOD0"} & container.chunk_counts.keys():
        raise damaged(file.name, "it lists no bricks at full resolution")
    with _on_disk(container, _description) as path, vds.open(path) as handle:
        layout = vds.getLayout(handle)
        down, *across = map(layout.getAxisDescriptor, range(layout.dimensionality))
        across, names = across[::-1], [axis.name.lower() for axis in across[::-1]]
        if down.name.lower() not in _VERTICAL or names not in _LATERAL:
            raise InputError(
                f"{file.name} has the axes {[*names, down.name.lower()]}, so it is no post-stack "
                "cube or line. Stack it first."
            )
        if is_turned := names[0] == "crossline":
            across.reverse()
        shape = (1, *(axis.numSamples for axis in (*across, down)))[-3:]
        if not all(0 < count <= LONGEST_AXIS for count in shape):
            raise damaged(file.name, f"it claims a shape of {shape}")
        lines = [reading.line_numbers(one.name.lower(), *_sampling(one), notes) for one in across]
        axis = reading.vertical_axis(_sampling(down), axes.unit_of(down.unit), options, notes)
        bricks = layout.getLayoutDescriptor()
        margins = bricks.negativeMargin, bricks.positiveMargin
        side = max(2 ** int(bricks.brickSize) - sum(margins), 1)
        listed = container.chunk_counts.get("Dimensions_012LOD0")
        if len(lines) == 2 and listed != math.prod(_brick_counts(shape, side, margins)):
            raise damaged(file.name, f"its bricks do not make up a cube of {shape}")
        live = layout.getChannelIndex(_LIVE) if layout.isChannelAvailable(_LIVE) else None
        plane = _plane(layout) if len(lines) == 2 else None
        unit = axes.map_unit_of(layout.getMetadataString(_MAP, "Unit").replace("ftUS", "ft"))
        stored, method = layout.getChannelFormat(0).name, vds.getCompressionMethod(handle).name
    notes.detected["samples"] = f"{stored.removeprefix('Format_')}, compression {method}"
    cube = _Cube(file, FileMark.of(file), container, shape, is_turned, side, margins, live)
    return reading.survey_of(cube, lines, axis, options, plane, unit)


def _sampling(axis: Any) -> tuple[float, float, int]:
    """The ends are float32, and the step between them has no more digits than they have."""
    first, last, count = as_meant(axis.coordinateMin), as_meant(axis.coordinateMax), axis.numSamples
    step = (last - first) / (count - 1) if count > 1 else 1.0
    short = float(f"{step:.5g}")
    is_same = np.float32(first + short * (count - 1)) == np.float32(last)
    return first, short if is_same else step, count
