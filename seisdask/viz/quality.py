"""What a new cube is judged by, measured in one pass over all its samples."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdask.attributes.families.conditioning import by_tiles
from seisdask.attributes.framework.volumes import InputVolume
from seisdask.core.fingerprints import named
from seisdask.core.grid import Grid
from seisdask.core.regions import Index, Region, within
from seisdask.engine.steps import apply
from seisdask.horizons.geometry import Array
from seisdask.kernels import conditioning, footprint
from seisdask.runners.runner import Runner
from seisdask.volumes import gather, volume_of

_WINDOWS, _SHORTEST_WINDOW = 3, 32
# Maps keep at most this many traces a side, and spectra take every so many traces.
_MAP_SIDE, _SPECTRUM_STRIDE = 1024, 4
# Of each block, this many samples are sorted to find the step between their values.
_SORTED = 1 << 17
# With more steps than this between the extremes, the samples are floating point.
_MOST_BITS = 20


@dataclass(frozen=True)
class Quality:
    # Traces that have a value other than 0, that have only zeros, and that have no value.
    traces: tuple[int, int, int]
    # Of the live traces: samples that have a value, that are 0, and that have none.
    samples: tuple[int, int, int]
    extremes: tuple[float, float]
    at_extremes: tuple[int, int]
    # The least step between two values.
    step: float
    windows: list[slice]
    # For each window: the power at each frequency, and the RMS of every `strides` traces.
    spectra: list[Array]
    maps: Array
    strides: Index
    # As `footprint.waves` gives them.
    waves: Array

    @property
    def bits(self) -> int | None:
        """That the values need; None for floating point."""
        bits = math.ceil(math.log2((self.extremes[1] - self.extremes[0]) / self.step + 1) - 0.02)
        return bits if bits <= _MOST_BITS else None


def _values(traces: Array) -> dict[str, Array]:
    known, is_zero = np.isfinite(traces), traces == 0
    counts, zeros = known.sum(axis=-1), is_zero.sum(axis=-1)
    live = counts > zeros
    ends = [
        end(traces, where=known, initial=-far) for end, far in ((np.min, -np.inf), (np.max, np.inf))
    ]
    some = traces[live][:: max(traces.size // _SORTED, 1)]
    steps = np.diff(np.unique(some[np.isfinite(some) & (some != 0)]).astype(np.float64))
    missing = traces.shape[-1] * live.sum() - counts[live].sum()
    return {
        "traces": np.array([live.sum(), (~live & (counts > 0)).sum(), (counts == 0).sum()]),
        "samples": np.array([counts[live].sum(), zeros[live].sum(), missing]),
        "extremes": np.array(ends, np.float64),
        "at_extremes": np.array([np.count_nonzero(traces == end) for end in ends]),
        "step": np.array(steps.min(initial=np.inf)),
    }


def _rms(traces: Array) -> Array:
    """Of the samples that are neither missing nor muted."""
    known = np.isfinite(traces)
    squares = np.square(traces, where=known, out=np.zeros(traces.shape), dtype=np.float64)
    counts = known.sum(axis=-1)
    return np.asarray(np.sqrt(squares.sum(axis=-1) / np.where(counts, counts, np.nan)), np.float32)


@named("quality control")
def _measured(
    raw: Array,
    unmuted: Array,
    *,
    box: Region,
    held: list[Region],
    shape: Index,
    edges: Index,
    strides: Index,
) -> dict[str, Array]:
    wanted = within(box, held[0])

    def every(steps: Index) -> Array:
        firsts = (-at.start % n for at, n in zip(box, steps, strict=False))
        return unmuted[wanted][tuple(map(slice, firsts, (None, None), steps))]

    found = _values(raw[wanted])
    mapped, some = every(strides), every((1, min(_SPECTRUM_STRIDE, shape[1])))
    for number, window in enumerate(map(slice, edges, edges[1:])):
        found[f"power {number}"] = conditioning.power_spectrum(some[..., window])
        rows = [_rms(line[:, window]) for line in mapped]
        found[f"rms {number}"] = np.reshape(rows, mapped.shape[:2])
    if shape[0] > 1:
        found |= footprint.spectra(unmuted, box=box, held=held, shape=shape)
    return found


@named("without nulls")
def _without(samples: Array, *, nulls: list[float]) -> Array:
    for null in nulls:
        samples = np.where(np.abs(samples - null) <= 1e-6 * abs(null), np.nan, samples)
    return samples


def quality_of(grid: Grid, nulls: list[float], runner: Runner, progress: bool | None) -> Quality:
    """Samples of the values `nulls` count as missing."""
    count = min(max(grid.n_samples // _SHORTEST_WINDOW, 1), _WINDOWS)
    edges = tuple(n * grid.n_samples // count for n in range(count + 1))
    strides = tuple(-(-side // _MAP_SIDE) for side in grid.shape[:2])
    volume = InputVolume(apply(_without, volume_of(grid), nulls=nulls), grid)
    step = by_tiles(
        _measured, grid.shape, volume.step, volume.samples, edges=edges, strides=strides
    )
    maps = np.full(
        (count, *(-(-n // k) for n, k in zip(grid.shape, strides, strict=False))), np.nan
    )
    sums: dict[str, Any] = {}
    ranges = []
    with gather(step, grid.shape, runner, "quality control", progress) as parts:
        for region, part in parts:
            for name in ("traces", "samples", *(f"power {n}" for n in range(count))):
                sums[name] = sums.get(name, 0) + part[name]
            ranges.append([*part["extremes"], *part["at_extremes"], part["step"]])
            place = (
                slice(-(-at.start // k), -(-at.stop // k))
                for at, k in zip(region, strides, strict=False)
            )
            maps[:, *place] = [part[f"rms {n}"] for n in range(count)]
        waves = footprint.waves(parts if grid.shape[0] > 1 else ())
    lows, highs, at_lows, at_highs, steps = np.array(ranges).T
    return Quality(
        tuple(sums["traces"].tolist()),
        tuple(sums["samples"].tolist()),
        (lows.min(), highs.max()),
        (int(at_lows[lows == lows.min()].sum()), int(at_highs[highs == highs.max()].sum())),
        steps.min(),
        list(map(slice, edges, edges[1:])),
        [sums[f"power {n}"] for n in range(count)],
        maps,
        strides,
        waves,
    )
