"""Placed steps, steps onto a new grid, and gathering: the same answer for any blocks."""

from dataclasses import dataclass

import numpy as np
import pytest

import seisdask
from seisdask import volumes
from seisdask.attributes.framework.declaration import attribute
from seisdask.core.fingerprints import named
from seisdask.core.grid import Grid
from seisdask.engine.steps import Footprint, Piece, Solution, apply, on_new_grid
from seisdask.runners.choosing import local_runner
from tests.engine.toys import CALLS, PLAIN, levelled, unregistered


@named("toy cell maxima")
def cell_maxima(samples, *, box, shape):
    assert all(part.start % n == 0 for part, n in zip(box, (3, 5, 4), strict=True))
    out = np.empty_like(samples)
    for corner in np.ndindex(*-(-np.array(samples.shape) // (3, 5, 4))):
        cell = tuple(slice(c * n, c * n + n) for c, n in zip(corner, (3, 5, 4), strict=True))
        out[cell] = samples[cell].max()
    return out


@named("toy totals")
def totals(samples, *, wanted, box, shape):
    CALLS.append(("totals", samples.shape))
    return {"total": samples[wanted].sum(axis=-1, dtype=float)}


@named("toy ranks")
def ranks(parts, *, lateral):
    whole = np.empty(lateral)
    for region, summary in parts:
        whole[region[:2]] = summary["total"]
    return whole.ravel().argsort(kind="stable").argsort().reshape(lateral)


@named("toy paint")
def painted(samples, *, box, shape, answer):
    return np.broadcast_to(answer[box[:2]][..., None], samples.shape).astype(np.float32)


@unregistered
@attribute(PLAIN, scaling=1)
def cells(volume):
    return apply(cell_maxima, volume.filled, vertical_halo=0, placed=True, align=(3, 5, 4))


@unregistered
@attribute(PLAIN, scaling=0)
def ranked(volume):
    gathering = apply(totals, volume.filled, halo=1, cropping=True, placed=True)
    answer = Solution(gathering, ranks, {"lateral": volume.grid.shape[:2]})
    return apply(painted, volume.filled, vertical_halo=0, placed=True, answer=answer)


@dataclass(frozen=True)
class Doubled(Footprint):
    token = "doubled"

    def __call__(self, box):
        return tuple(slice(2 * part.start, 2 * part.stop) for part in box)


@named("toy halving")
def halving(samples, *, box, held):
    return samples[::2, ::2, ::2] + samples[1::2, 1::2, 1::2]


def halved(volume):
    grid, coarse = Grid.of(volume), volume[1::2, 1::2, 1::2]
    step = on_new_grid(halving, Piece(volumes.volume_of(grid), grid.shape, Doubled()))
    return coarse.copy(data=volumes.arrays_of([step], coarse.shape, [grid], line=False)[0])


def expected_cells(volume):
    whole = tuple(map(slice, (0, 0, 0), volume.shape))
    return np.where(
        volume.isnull(), np.nan, cell_maxima(volume.fillna(0).values, box=whole, shape=0)
    )


def expected_ranks(volume):
    order = volume.astype(float).sum("time").values.ravel().argsort(kind="stable").argsort()
    return np.where(volume.isnull(), np.nan, order.reshape(*volume.shape[:2], 1))


def expected_halves(volume):
    ends = [size // 2 * 2 for size in volume.shape]
    return halving(volume.values[: ends[0], : ends[1], : ends[2]], box=0, held=0)


@pytest.mark.parametrize(
    "before",
    [lambda v: v, lambda v: v.cumsum("time", skipna=False), lambda v: levelled(v).scaled],
    ids=["stored", "opaque", "whole slices"],
)
@pytest.mark.parametrize(
    ("method", "truth"),
    [(cells, expected_cells), (ranked, expected_ranks), (halved, expected_halves)],
)
def test_in_memory_lazily_and_saved(method, truth, before, volume, stored, tmp_path):
    expected, lazy = truth(before(volume)), method(before(stored))
    np.testing.assert_allclose(method(before(volume)), expected, atol=1e-5)
    np.testing.assert_allclose(lazy[7, :, 9:11], expected[7, :, 9:11], atol=1e-5)
    for block, overlap in (((7, 11), "auto"), ((16, 16), "map_overlap")):
        store = tmp_path / f"{overlap}.zarr"
        seisdask.save(lazy.rename("x"), store, block=block, overlap=overlap)
        np.testing.assert_allclose(seisdask.open_survey(store).x, expected, atol=1e-5)


def test_gathering_resumes_and_is_reused_until_the_input_changes(volume, stored, tmp_path):
    def gather(survey):
        CALLS.clear()
        step = apply(totals, volumes.volume_of(Grid.of(survey)), cropping=True, placed=True)
        with volumes.gather(step, survey.shape, local_runner(), "totals") as parts:
            return parts, len(CALLS)

    parts, first = gather(stored * 1.5)
    assert first == len(parts) > 1 and gather(stored * 1.5)[1] == 0
    parts.file(parts.blocks.indices[-1]).unlink()
    assert gather(stored * 1.5)[1] == 1
    seisdask.save(2 * volume, tmp_path / "in.zarr", overwrite=True)
    assert gather(seisdask.open_survey(tmp_path / "in.zarr").amplitude * 1.5)[1]
