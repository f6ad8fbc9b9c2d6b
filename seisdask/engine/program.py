"""Evaluating steps on one region: each on just the traces and samples that later steps need."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.fingerprints import digest
from seisdask.core.regions import CHUNK_TRACES, Index, Region
from seisdask.engine.steps import WHOLE, Footprint, Piece, Step
from seisdask.engine.views import View
from seisdask.engine.walks import in_order

Allocator = Callable[[Index, np.dtype[Any]], NDArray[Any]]
# Trace-wise steps run on this many samples at a time, so intermediates stay in the CPU's cache.
_TILE_SAMPLES = 1 << 17


@dataclass
class _Stage:
    """One whole-block step, trace-wise steps that run tile by tile, or crops of the same place."""

    steps: list[Step]
    kept: list[Step]
    released: list[Step]


class Program:
    def __init__(self, outputs: Sequence[Step], shape: Index) -> None:
        self.steps = in_order(outputs)  # first, so that pickling a long chain does not recurse
        self.outputs, self.shape = list(outputs), shape
        # How far beyond the asked region each result is needed: (traces, samples).
        self._margins: dict[Step, tuple[int, int]] = dict.fromkeys(self.steps, (0, 0))
        for step in reversed(self.steps):
            traces, samples = self._input_margin(step)
            for needed in step.inputs:
                known = self._margins[needed]
                self._margins[needed] = max(known[0], traces), max(known[1], samples)
        self._stages = self._schedule()
        # Crops of the same place, such as those of all the outputs of `dip`, share their work.
        self._inner = {
            stage.steps[0]: [
                Program([step.pieces[number].step for step in stage.steps], piece.shape)
                for number, piece in enumerate(stage.steps[0].pieces)
            ]
            for stage in self._stages
            if stage.steps[0].pieces
        }

    @property
    def halo(self) -> int:
        return max((traces for traces, _ in self._margins.values()), default=0)

    @property
    def needs_slices(self) -> bool:
        return self.halo >= WHOLE or any(inner.needs_slices for inner in self._all_inner)

    @property
    def needs_traces(self) -> bool:
        reaches = (samples >= WHOLE for _, samples in self._margins.values())
        return any(reaches) or any(inner.needs_traces for inner in self._all_inner)

    @property
    def _all_inner(self) -> list["Program"]:
        return [inner for programs in self._inner.values() for inner in programs]

    def margin_of(self, step: Step) -> tuple[int, int]:
        return self._margins[step]

    def region_of(self, step: Step, region: Region) -> Region:
        """Where a step's values are needed, for the outputs on `region`."""
        return self._grown(region, self._margins[step])

    def _input_margin(self, step: Step) -> tuple[int, int]:
        traces, samples = self._margins[step]
        across, down = max(step.align[:2]) - 1, step.align[2] - 1
        return traces + step.halo + across, samples + step.vertical_halo + down

    def _input_box(self, step: Step, wanted: Region) -> Region:
        box = zip(self._grown(wanted, (step.halo, step.vertical_halo)), step.align, strict=True)
        outward = tuple(slice(part.start // n * n, -(-part.stop // n) * n) for part, n in box)
        return regions.intersection(outward, regions.whole(self.shape))

    def _grown(self, region: Region, margin: tuple[int, int]) -> Region:
        return regions.grown(region, (margin[0], margin[0], margin[1]), self.shape)

    def _schedule(self) -> list[_Stage]:
        levels: dict[Step, int] = {}
        groups: dict[tuple[int, Any], list[Step]] = defaultdict(list)
        for step in self.steps:
            width = self._margins[step][0]
            levels[step] = max(
                (
                    levels[i] + (not (step.tiled and i.tiled and self._margins[i][0] == width))
                    for i in step.inputs
                ),
                default=0,
            )
            places = tuple(digest(piece.shape, piece.view, piece.place) for piece in step.pieces)
            alone = (places, self._margins[step]) if places else step
            groups[levels[step], width if step.tiled else alone].append(step)
        stages = []
        needed_later = set(self.outputs)
        for _, steps in sorted(groups.items(), key=lambda item: -item[0][0]):
            inputs = {needed for step in steps for needed in step.inputs} - set(steps)
            kept = [step for step in steps if step in needed_later]
            stages.append(_Stage(steps, kept, list(inputs - needed_later)))
            needed_later |= inputs
        return stages[::-1]

    def evaluate(
        self,
        region: Region,
        supplied: Mapping[Step, NDArray[Any]] | None = None,
        allocate: Allocator = np.empty,
    ) -> list[NDArray[Any]]:
        """The outputs on `region`. They may be views of larger arrays, or of the input.

        Each input that is `supplied` covers its `region_of`, and the others are read.
        """
        held = {step: self._grown(region, margin) for step, margin in self._margins.items()}
        values: dict[Step, Any] = {}
        # The steps whose arrays nothing else refers to.
        own: set[Step] = set()
        for stage in self._stages:
            step = stage.steps[0]
            if supplied and step in supplied:
                values[step] = supplied[step]
            elif step.pieces:
                gather = self._regridded if step.placed else self._assembled
                values.update(gather(stage.steps, held[step]))
            elif not step.inputs:
                values[step] = np.asarray(step.function(held[step], **step.arguments))
                own.update([step] if step.source and step.source.reads_afresh else [])
            elif step.tiled:
                self._run_tiled(stage, region, held, values, allocate)
                own.update(stage.kept)
            else:
                box = self._input_box(step, held[step])
                covered = (*held[step][:2], box[2]) if step.cropping else box
                spare = step.overwrites and step.inputs[0] in own.intersection(stage.released)
                result = self._call(step, box, held, values, spare)
                seen = [needed for needed in step.inputs if _shares(values[needed], result)]
                own.difference_update(seen)
                own.update([step] if spare or (not seen and _is_ours(step)) else [])
                values[step] = _crop(result, held[step], covered)
                del result
            for finished in stage.released:
                del values[finished]
        return [_crop(values[step], region, held[step]) for step in self.outputs]

    def _call(
        self, step: Step, box: Region, held: dict[Step, Region], values: Any, spare: bool
    ) -> Any:
        arrays = [_crop(values[needed], box, held[needed]) for needed in step.inputs]
        if not step.strided:
            arrays = [np.ascontiguousarray(array) for array in arrays]
        wanted = {"wanted": regions.within(held[step], box)[:2]} if step.cropping else {}
        place = {"box": box, "shape": self.shape} if step.placed else {}
        reuse = {"spare": True} if spare else {}
        return step.function(*arrays, **wanted, **place, **reuse, **step.arguments)

    def _regridded(self, steps: list[Step], box: Region) -> Iterator[tuple[Step, NDArray[Any]]]:
        held = [p.view(box) for p in steps[0].pieces if isinstance(p.view, Footprint)]
        inputs = [inner.evaluate(at) for inner, at in zip(self._inner[steps[0]], held, strict=True)]
        for number, step in enumerate(steps):
            arrays = (np.ascontiguousarray(results[number]) for results in inputs)
            yield step, step.function(*arrays, box=box, held=held, **step.arguments)

    def _assembled(self, steps: list[Step], region: Region) -> dict[Step, NDArray[Any]]:
        parts = []
        for piece, inner in zip(steps[0].pieces, self._inner[steps[0]], strict=True):
            own, place = _share_of(piece, region)
            if 0 not in regions.extent(own) and isinstance(piece.view, View):
                # A line that is skipped costs nothing to read, but may be another line's halo.
                gap = CHUNK_TRACES if len(inner.steps) == len(steps) else 2 * inner.halo + 2
                scattered = 0 if inner.needs_slices else 2
                parts.append((place, piece.view.gather(own, inner.evaluate, scattered, gap)))
        size = regions.extent(region)
        return {
            step: step.function([(at, arrays[n]) for at, arrays in parts], size, **step.arguments)
            for n, step in enumerate(steps)
        }

    def _run_tiled(
        self,
        stage: _Stage,
        region: Region,
        held: dict[Step, Region],
        values: dict[Step, Any],
        allocate: Allocator,
    ) -> None:
        lateral = held[stage.steps[0]][:2]
        size = regions.extent(lateral)
        # Everything that does not vary by tile is settled first: tiles take microseconds.
        slots = {step: number for number, step in enumerate(stage.steps)}
        outer: list[Any] = []
        calls = []
        longest = 1
        for step in stage.steps:
            vertical = self._grown(region, self._input_margin(step))[2]
            longest = max(longest, vertical.stop - vertical.start)
            for needed in step.inputs:
                if needed not in slots:
                    slots[needed] = len(slots)
                    outer.append(_crop(values[needed], (*lateral, held[needed][2]), held[needed]))
            arguments = [(slots[i], _cut(vertical, held[i][2])) for i in step.inputs]
            calls.append((step.function, arguments, step.arguments, _cut(held[step][2], vertical)))
        for tile in _tiles(size, longest):
            local: list[Any] = [None] * len(calls)
            local += [None if value is None else value[tile] for value in outer]
            for number, (function, arguments, parameters, cut) in enumerate(calls):
                arrays = [
                    None if local[slot] is None else np.ascontiguousarray(local[slot][part])
                    for slot, part in arguments
                ]
                local[number] = function(*arrays, **parameters)[cut]
            for step in stage.kept:
                result = local[slots[step]]
                if step not in values:
                    shape = (*result.shape[:-3], *size, result.shape[-1])
                    values[step] = allocate(shape, result.dtype)
                values[step][tile] = result

    def largest_box(self, size: Index, margin: tuple[int, int]) -> Index:
        """The most that a region of this size grows to."""
        sides = zip(size, (margin[0], margin[0], margin[1]), self.shape, strict=True)
        return tuple(min(side + 2 * width, limit) for side, width, limit in sides)

    def _read_for(self, piece: Piece, inner: "Program", size: Index) -> Index:
        """The largest box of a piece's cube that a region of this size needs."""
        if isinstance(piece.view, View):
            return piece.view.largest_box(size, 0 if inner.needs_slices else 2)
        last = np.subtract(regions.cell_counts(self.shape, size), 1)
        tried = {tuple(np.array(at) * last // 4) for at in np.ndindex(5, 5, 1 + 4 * (last[2] > 0))}
        boxes = (regions.cell(tuple(map(int, index)), size, self.shape) for index in tried)
        return max((regions.extent(piece.view(box)) for box in boxes), key=math.prod)

    def peak_bytes(self, size: Index) -> int:
        """An upper estimate of the memory that evaluating a region of this size takes."""

        def copy(margin: tuple[int, int]) -> int:
            return 4 * math.prod(self.largest_box(size, margin))

        held = transient = 0.0
        for stage in self._stages:
            held += sum(
                step.size * copy(self._margins[step] if step.cropping else self._input_margin(step))
                for step in stage.kept
            )
            step = stage.steps[0]
            if step.pieces:
                wanted = self.largest_box(size, self._margins[step])
                inner = self._inner[step]
                boxes = list(map(self._read_for, step.pieces, inner, [wanted] * len(inner)))
                reading = list(map(Program.peak_bytes, inner, boxes))
                made = sum(step.size for step in stage.steps) * copy(self._margins[step])
                own = 4 * step.workspace * max(map(math.prod, [wanted, *boxes]))
                transient = max(transient, (sum if step.placed else max)(reading) + made + own)
            elif step.tiled:
                copies = sum(s.size + s.workspace for s in stage.steps)
                transient = max(transient, 4 * copies * max(_TILE_SAMPLES, self.shape[2]))
            else:
                margin = self._input_margin(step)
                cropped = sum(
                    i.components or 1
                    for i in step.inputs
                    if not step.strided
                    and (i.halo or i.placed or i.strided or self._margins[i] != margin)
                )
                # A function of whole slices works through them one at a time.
                workspace = step.workspace / (size[2] if step.halo >= WHOLE else 1)
                transient = max(transient, (workspace + cropped) * copy(margin))
        return int(held + transient)


def _is_ours(step: Step) -> bool:
    """Whether its function is a kernel of ours, which keeps no array that it has returned."""
    return getattr(step.function, "__module__", "").startswith("seisdask.kernels.")


def _shares(first: Any, second: Any) -> bool:
    both_arrays = isinstance(first, np.ndarray) and isinstance(second, np.ndarray)
    return both_arrays and np.may_share_memory(first, second)


def _crop(value: Any, wanted: Region, held: Region) -> Any:
    if value is None or wanted == held:
        return value
    return value[..., *regions.within(wanted, held)]


def _share_of(piece: Piece, region: Region) -> tuple[Region, Any]:
    """The piece's own part of a region, and its index in an array that holds the region."""
    if piece.place is None or (along := piece.place.along) is None:
        return region, ...
    span, positions = region[along], piece.place.picks
    own = slice(*np.searchsorted(positions, (span.start, span.stop)).tolist())
    index = (slice(None),) * along + (positions[own] - span.start,)
    return (*region[:along], own, *region[along + 1 :]), index


def _cut(wanted: slice, held: slice) -> Any:
    return ... if wanted == held else (..., *regions.within((wanted,), (held,)))


def _tiles(size: Index, n_samples: int) -> Iterator[Any]:
    traces = max(_TILE_SAMPLES // n_samples, 1)
    rows = max(traces // size[1], 1)
    columns = -(-size[1] // -(-size[1] // traces))
    for row in range(0, size[0], rows):
        for column in range(0, size[1], columns):
            yield ..., slice(row, row + rows), slice(column, column + columns), slice(None)
