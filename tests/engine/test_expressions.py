"""Any xarray expression over stores gives its in-memory answer, by every route."""

import tracemalloc

import dask
import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import seisdask
from seisdask.lazy.arrays import streamed
from seisdask.runners.budget import PROCESS_BYTES
from tests.engine.expressions import SHAPE, expressions, in_memory_pair, stored_pair
from tests.engine.toys import CALLS, box, levelled, modes
from tests.support import as_volume, no_compute, wavy_layers


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    return stored_pair(tmp_path_factory.mktemp("vintages"))


def assert_close(actual, expected):
    actual = actual.transpose(*expected.dims).sel({n: expected[n] for n in expected.indexes})
    scale = float(abs(expected).where(np.isfinite(expected)).max().fillna(1))
    np.testing.assert_allclose(actual, expected, atol=2e-5 * scale)


def saved(result, path, **options):
    report = seisdask.save(result.rename("result"), path, overwrite=True, **options)
    return seisdask.open_survey(path).result, report


@pytest.mark.filterwarnings("ignore:.*numbers have gaps")
@settings(max_examples=30)
@given(expression=expressions(), mode=st.sampled_from(["auto", "auto", "map_overlap"]))
def test_drawn_expressions(expression, mode, stores, tmp_path):
    expected = box(expression(*in_memory_pair()))
    with dask.config.set({"seisdask.overlap": mode}):
        with no_compute():
            result = box(expression(*stores))
        assert_close(result, expected)
        assert_close(streamed(2 * result), 2 * expected)
        assert_close(saved(result, tmp_path / "out.zarr", block=(8, 6))[0], expected)


def vintages(a, b):
    return xr.concat([a, b], pd.Index(["base", "monitor"], name="vintage"))


def map_of(volume):
    return as_volume(wavy_layers(SHAPE, seed=5)).isel(time=0, drop=True)


UNDERSTOOD = {
    "crop": lambda a, b: a[3:17, 1:14, 5:30],
    "steps and directions": lambda a, b: a[::-2, 1::3, ::-1],
    "a list": lambda a, b: a.sel(inline=[101, 102, 111, 119], crossline=[317, 309, 300]),
    "one inline": lambda a, b: a.isel(inline=4),
    "one crossline": lambda a, b: (a - b).isel(crossline=4),
    "transposed": lambda a, b: a.T + b,
    "difference": lambda a, b: b - a,
    "where": lambda a, b: a.where((map_of(a) > 0) & ~(b < -1), 3),
    "clip and ufuncs": lambda a, b: np.hypot(a.clip(-1, 1), b.fillna(0)).astype("f8").round(2),
    "a mask": lambda a, b: xr.where(a > b, 1, 0) + xr.zeros_like(a),
    "attributes": lambda a, b: box(a, radius=2) / (1 + abs(modes(b).isel(mode=0, drop=True))),
    "a crop of an attribute": lambda a, b: box(a, radius=2)[::5, 3:],
    "a crop of members": lambda a, b: modes(a)[:, 2:, :9],
    "a crop of whole slices": lambda a, b: levelled(modes(a).isel(mode=0)).scaled[2:, :9],
    "stacked": vintages,
    "one of a stack": lambda a, b: vintages(a, b).isel(vintage=1, drop=True),
    "normalised": lambda a, b: a / a.std(),
    "balanced in time": lambda a, b: a / abs(a).mean(["inline", "crossline"]),
    "joined": lambda a, b: xr.concat([a[:7], b[7:]], "inline").roll(crossline=3).shift(time=2),
    "with lines put in": lambda a, b: a[::2].reindex(inline=a.inline.values),
}
OTHERS = {
    "along traces": lambda a, b: a.cumsum("time") - b,
    "less its mean": lambda a, b: a - a.mean("time"),
    "rolling": lambda a, b: a.rolling(inline=3, center=True, min_periods=1).mean(),
    "normalised first": lambda a, b: (a / a.std()).cumsum("inline"),
    "a crop of an attribute of one": lambda a, b: box(a.cumsum("time"))[2:],
}


@pytest.mark.filterwarnings("ignore:.*numbers have gaps")
@pytest.mark.parametrize("name", {**UNDERSTOOD, **OTHERS})
def test_each_kind_is_right_and_the_understood_ones_are_skipped(name, stores, tmp_path):
    expression = {**UNDERSTOOD, **OTHERS}[name]
    for finish in (lambda volume: volume, box):
        expected = finish(expression(*in_memory_pair()))
        with no_compute():
            result = finish(expression(*stores))
        assert_close(streamed(result), expected)
        stored, report = saved(result, tmp_path / "out.zarr")
        assert_close(stored.squeeze(), expected.squeeze())
        assert (report.overlap == "stored") == (name in UNDERSTOOD)
        if name in UNDERSTOOD:
            assert saved(finish(expression(*stores)), tmp_path / "out.zarr")[1].blocks_computed == 0


def test_different_expressions_are_never_taken_for_each_other(stores, tmp_path):
    a, b = stores
    mask = map_of(a) > 0
    different = [
        *(a - b, b - a, 2 * a, 3 * a, 2 / a, a / 2, a.where(mask), a.where(~mask)),
        *(a / a.std(), a / b.std(), a / a.mean(), a.roll(inline=1), a.roll(inline=2)),
        *(a.round(1), a.round(2), a.astype("i2"), a.astype("f2")),
    ]
    for expression in different:
        stored, report = saved(expression, tmp_path / "out.zarr")
        assert report.blocks_skipped == 0
        np.testing.assert_allclose(stored, expression, rtol=1e-6)


def test_one_inline_of_an_expression_computes_only_that_inline(stores):
    a, b = stores
    for result in (box((b - a).where(map_of(a) > 0)[1:]), streamed((2 * box(a))[1:])):
        CALLS.clear()
        result.isel(inline=9).compute()
        assert {shape[0] for _, shape in CALLS} == {3}


def test_crops_of_one_attribute_share_its_work(stores, tmp_path):
    CALLS.clear()
    seisdask.save(modes(stores[0])[:, 2:], tmp_path / "out.zarr")
    assert sum(np.prod(shape) for _, shape in CALLS) == stores[0][2:].size


@pytest.mark.parametrize("chunks", [None, {}, {"time": 7}])
def test_a_store_that_xarray_opened_is_read_by_the_tasks(chunks, tmp_path):
    volume = in_memory_pair()[0]
    volume.to_zarr(tmp_path / "x.zarr", consolidated=False)
    opened = xr.open_dataset(tmp_path / "x.zarr", chunks=chunks, consolidated=False).amplitude
    for _ in range(2):
        stored, report = saved(box(opened[1:]), tmp_path / "out.zarr")
        assert_close(stored, box(volume[1:]))
        assert report.blocks_skipped == 0


@pytest.mark.parametrize(
    ("expression", "mode"),
    [
        (lambda a: (a[::2] * 2).where(a[::2] > 0), "auto"),
        (lambda a: a / a.std(), "auto"),
        (lambda a: a.cumsum("time"), "auto"),
        (lambda a: a.rolling(crossline=3, center=True).mean(), "auto"),
        (lambda a: a, "map_overlap"),
    ],
)
def test_measured_memory_keeps_to_the_plan(expression, mode, tmp_path):
    samples = dask.array.random.default_rng(0).random((256, 320, 100), "f4", chunks=(32, 32, 100))
    seisdask.save(seisdask.from_array(samples, interval=4), tmp_path / "in.zarr", block=(32, 32))
    amplitude = seisdask.open_survey(tmp_path / "in.zarr").amplitude
    with dask.config.set({"seisdask.overlap": mode}):
        result = expression(amplitude).seisdask.semblance()
        result[0, 0].compute()  # compiles
        tracemalloc.start()
        options = {"memory": PROCESS_BYTES + 30_000_000, "workers": 2, "block": (32, 32)}
        report = seisdask.save(result, tmp_path / "out.zarr", **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak <= report.peak_memory - PROCESS_BYTES <= 30e6 < samples.nbytes


def test_a_graph_that_cannot_fit_is_refused_before_it_starts(tmp_path):
    huge = dask.array.random.default_rng(0).random((2000, 2000, 500), "f4", chunks=-1)
    with pytest.raises(seisdask.InputError, match="of memory"), no_compute():
        seisdask.save(seisdask.from_array(huge, interval=4), tmp_path / "out.zarr", memory="1GB")
    assert not (tmp_path / "out.zarr").exists()
