"""Random lines of xarray, saved from stores and compared with the same lines on data in memory.

Each result is then saved over by a near twin, which must not be taken for it. SEISDASK_SEED and
SEISDASK_EXAMPLES choose other and more seeds.
"""

import os
import random

import dask
import numpy as np
import pytest
import xarray as xr

import seisdask
from tests.engine.expressions import AXES, in_memory_pair, stored_pair
from tests.engine.toys import box, levelled

# `v` is the volume so far, `b` another survey, `d` an axis of length `n`, and `k` a small number.
LINES = """
v.isel({d}=slice({k}, None))
v.isel({d}=slice(None, None, -{k}))
v.isel({d}=np.roll(np.arange({n}), {k})).assign_coords({d}=v.{d}.values)
v.drop_isel(inline=[{k}])
v.where(v > -{k} / 4)
v.where(b < 1, {k})
v.where(v.{d} > v.{d}[{k}], drop=True)
v.where(v.time.chunk() > 4 * {k} + v.{d} % 7)
xr.where(v > {k} / 4, b, v)
{k} * b - v
v / (abs(b) + {k})
v * v.{d} / {k}
v - v.isel({d}={k}, drop=True)
v + np.float64({k})
np.maximum(v, {k} * b)
v.rolling({d}={k} + 1, min_periods=1).max()
v.shift({d}={k})
v.shift({d}=-{k}, fill_value=1) + v
v.roll({d}={k})
v.diff("{d}") * {k}
v.cumsum("{d}") / {k}
v.reindex({d}=v.{d}.values + 4 * {k})
v.pad({d}=({k}, 1), mode="wrap").assign_coords({d}=4 * np.arange({n} + {k} + 1))
v - v.mean("{d}") / {k}
v / ({k} + v.std())
{k} * v.transpose("{d}", ...)
(v.fillna(0).clip(-9, 9) * {k}).astype("int8")
xr.concat([v.isel({d}=slice({k})), 2 * v.isel({d}=slice({k}, None))], "{d}")
xr.concat([v, v * {k}], "{d}").assign_coords({d}=4 * np.arange(2 * {n}))
xr.concat([v, v + {k}], "z").isel(z=1)
v.expand_dims(z={k} + 1).isel(z=1)
v.combine_first({k} * b)
v.coarsen({d}={k} + 1, boundary="trim").mean()
v.chunk({d}=2 + {k}) if v.chunks else v
{k} * v.persist()
xr.full_like(v, {k}) + v
v.stack(s=("inline", "crossline")).unstack("s") + {k}
box(v, radius={k})
box(v, radius={k})
box(v, radius={k})
levelled({k} + v).centred
""".strip().splitlines()
FIRST = int(os.environ.get("SEISDASK_SEED", "0"))


def run(lines, a, b):
    scope = {"v": a, "b": b, "np": np, "xr": xr, "box": box, "levelled": levelled}
    for line in lines:
        scope["v"] = eval(line, scope)
    return scope["v"].rename("result")


def drawn(seed, pair):
    """Some lines, and the same with one number changed."""
    rng, lines, twin = random.Random(seed), [], []
    for _ in range(rng.randint(2, 6)):
        axis, k, text = rng.choice(AXES), rng.randint(1, 3), rng.choice(LINES)
        size = run(lines, *pair).sizes[axis]
        one, other = (text.format(d=axis, n=size, k=k + more) for more in (0, lines == twin))
        results = (try_to_run(each, pair) for each in ([*lines, one], [*twin, other]))
        if all(result is not None and min(result.shape) > 5 for result in results):
            lines, twin = [*lines, one], [*twin, other]
    return lines, twin


def try_to_run(lines, pair):
    """None for what xarray refuses, or what is no evenly sampled volume."""
    try:
        box(result := run(lines, *pair))
    except (ValueError, IndexError):
        return None
    return result if np.isfinite(result).any() else None


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    return stored_pair(tmp_path_factory.mktemp("pair"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(FIRST, FIRST + int(os.environ.get("SEISDASK_EXAMPLES", 40))))
def test_a_saved_expression_is_what_numpy_gives(seed, stores, tmp_path):
    pair, block = in_memory_pair(), [None, (6, 9)][seed % 2]
    for lines in drawn(seed, pair):
        with dask.config.set(scheduler="sync"):
            seisdask.save(run(lines, *stores), tmp_path / "out.zarr", overwrite=True, block=block)
            found = seisdask.open_survey(tmp_path / "out.zarr").result.compute()
        expected = run(lines, *pair).transpose(*AXES).sortby(list(AXES))
        tolerance = 1e-4 * np.nanmax(np.abs(expected.values.astype(float)))
        np.testing.assert_allclose(found, expected, atol=tolerance, err_msg="\n".join(lines))
