"""dask's graphs are understood by what they do, or else left alone, and cost what they are long."""

import json
import os
import pickle
import subprocess
import sys

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback

import seisdask
from seisdask.engine.program import Program
from seisdask.lazy import layers
from tests.engine.toys import box
from tests.support import run_cli


def saved(result, folder, **options):
    report = seisdask.save(result.rename("x"), folder / "out.zarr", overwrite=True, **options)
    return seisdask.open_survey(folder / "out.zarr").x, report


@pytest.mark.parametrize(
    "name", ["transpose", "broadcast_to", "stack", "concatenate", "getitem", "rechunk-merge", "sum"]
)
def test_a_function_with_the_name_of_one_of_dasks_is_applied(name, volume, stored, tmp_path):
    def function(samples):
        return 3 * samples

    function.__name__ = name
    result = stored.copy(data=stored.data.map_blocks(function))
    np.testing.assert_array_equal(saved(result, tmp_path)[0], 3 * volume)


def test_a_function_named_like_a_constant_is_applied(volume, stored, tmp_path):
    def ones(block_info=None):
        return np.full(
            block_info[None]["chunk-shape"], sum(block_info[None]["chunk-location"]), "f4"
        )

    steps = da.map_blocks(ones, chunks=stored.chunks, meta=np.empty((0, 0, 0), "f4"))
    np.testing.assert_array_equal(saved(stored + steps, tmp_path)[0], volume + steps.compute())


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.map_blocks(np.transpose, axes=(1, 0, 2)),
        lambda data: data.blocks[::-1],
        lambda data: da.concatenate([data.blocks[1:], data.blocks[:1]]),
    ],
)
def test_dasks_own_functions_used_otherwise_are_not_misread(change, stored, tmp_path):
    square = stored[:32, :32].chunk(inline=16, crossline=16)
    result = square.copy(data=change(square.data))
    np.testing.assert_array_equal(saved(result, tmp_path)[0], result.compute())


def _without_annotations(patch):
    patch.setattr(layers.Layer, "is_array", False)


def _with_other_functions(patch):
    patch.setattr(layers, "_functions_in", lambda task: iter(["dask.array.renamed"]))


def _without_blockwise_tokens(patch):
    def gone(layer):
        raise ImportError("blockwise_token")

    patch.setattr(layers, "elementwise_call", gone)


def _with_closed_layers(patch):
    patch.setattr(layers, "_MEMO", "__class__")
    patch.setattr(layers.Layer, "volume", None)


@pytest.mark.parametrize(
    "surprise",
    [_without_annotations, _with_other_functions, _without_blockwise_tokens, _with_closed_layers],
)
def test_graphs_of_an_unknown_dask_take_the_opaque_route(
    surprise, volume, stored, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        surprise(patch)
        opened = seisdask.open_survey(tmp_path / "in.zarr").amplitude
        report = seisdask.save(box(2 * opened[3:]).rename("x"), tmp_path / "out.zarr")
    assert report.overlap == "map_overlap"
    found = seisdask.open_survey(tmp_path / "out.zarr").x
    np.testing.assert_allclose(found, box(2 * volume[3:]), atol=1e-4)


@pytest.mark.parametrize("radius", [1, 20])
@pytest.mark.parametrize("overlap", ["stored", "map_overlap"])
def test_the_route_that_is_reported_is_the_one_that_ran(overlap, radius, volume, stored, tmp_path):
    names = set()
    with Callback(pretask=lambda key, *_: names.add(str(key))):
        found, report = saved(box(stored, radius=radius), tmp_path, overlap=overlap)
    assert report.overlap == overlap
    assert any(name.startswith("('overlap-") for name in names) == (overlap == "map_overlap")
    np.testing.assert_array_equal(found, box(volume, radius=radius))


def test_a_job_takes_the_route_that_it_names(stored, tmp_path):
    job = 'inputs = "in.zarr"\noutput = "o/{name}.zarr"\nsettle = 0\nattributes = ["semblance"]\n'
    (tmp_path / "job.toml").write_text(job + 'overlap = "map_overlap"\n')
    script = (
        "import dask.callbacks, runpy\n"
        "dask.callbacks.Callback(pretask=lambda key, *_: print(key)).register()\n"
        "runpy.run_module('seisdask', run_name='__main__')"
    )
    command = [sys.executable, "-c", script, "run", "job.toml"]
    assert "('overlap-" in subprocess.check_output(command, cwd=tmp_path, text=True)
    found = seisdask.open_survey(tmp_path / "o/in.zarr").semblance
    np.testing.assert_array_equal(found, stored.seisdask.semblance())


def test_a_command_builds_no_dask_array(stored, tmp_path):
    script = (
        "import dask.array, runpy\n"
        "dask.array.Array.__new__ = None\n"
        "runpy.run_module('seisdask', run_name='__main__')"
    )
    asked = ["-a", "semblance", "-a", 'c=calc:formula="where(time > 40, semblance, 2)"']
    command = [
        sys.executable,
        "-c",
        script,
        "compute",
        "in.zarr",
        "out.zarr",
        "--inlines",
        "103:120",
    ]
    subprocess.run([*command, *asked], cwd=tmp_path, check=True)
    crop = stored.sel(inline=slice(103, 120)).seisdask.semblance()
    found = seisdask.open_survey(tmp_path / "out.zarr").c
    np.testing.assert_array_equal(found, crop.where(crop.time > 40, 2))


@pytest.mark.skipif(not hasattr(da, "_array_expr_enabled"), reason="no query planning")
def test_with_query_planning_commands_work_and_lazy_arrays_name_the_setting(stored, tmp_path):
    where = {"cwd": tmp_path, "env": os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}}
    for command in (
        "compute in.zarr out.zarr -a rms --json",
        "plot out.zarr rms --time 40 -o a.png",
    ):
        assert (done := run_cli(*command.split(), **where)).returncode == 0, done.stderr
    script = "import seisdask; seisdask.open_survey('in.zarr')"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, **where)
    assert "InputError" in done.stderr and "array.query-planning" in done.stderr


def test_repeated_shifts_cost_in_proportion(volume, stored, tmp_path, monkeypatch):
    def smoothed(v, passes):
        for _ in range(passes):
            v = (v.shift(inline=1, fill_value=0) + v + v.shift(inline=-1, fill_value=0)) / 3
        return v

    evaluate, calls = Program.evaluate, []
    monkeypatch.setattr(Program, "evaluate", lambda *given: calls.append(1) or evaluate(*given))
    for passes in (3, 9, 27):
        calls.clear()
        found, report = saved(smoothed(stored, passes), tmp_path)
        assert len(calls) < 20 * passes * report.blocks_computed
        np.testing.assert_allclose(found, smoothed(volume, passes), atol=1e-5)
        assert not saved(smoothed(stored, passes), tmp_path)[1].blocks_computed


def test_no_length_of_a_sum_overflows_the_stack(volume, stored, tmp_path):
    total = small = stored[:4, :4, :20]
    for _ in range(599):
        total = total + small
    result = box(total)
    found, report = saved(result, tmp_path)
    assert report.overlap == "stored"
    np.testing.assert_allclose(found, box(600 * volume[:4, :4, :20]), rtol=1e-3, atol=0.5)
    with dask.config.set(scheduler="sync"):  # as on its way to a worker
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)), found)


def test_vintages_named_by_a_pandas_index(volume, stored, tmp_path):
    both = xr.concat([stored, 2 * stored], pd.Index(["base", "monitor"], name="vintage"))
    found, _ = saved(both, tmp_path)
    assert found.vintage.values.tolist() == ["base", "monitor"]
    np.testing.assert_array_equal(found, [volume, 2 * volume])


def test_plain_xarray_opens_a_store_quietly_from_its_root_alone(volume, stored, tmp_path, recwarn):
    store = tmp_path / "in.zarr"
    volume.rename("theirs").to_zarr(store, mode="a", consolidated=False)
    seisdask.save(box(stored), store, mode="a")
    listed = json.loads((store / "zarr.json").read_bytes())["consolidated_metadata"]["metadata"]
    assert {"amplitude", "box", "theirs", "halos/box"} <= listed.keys()
    recwarn.clear()
    np.testing.assert_array_equal(xr.open_zarr(store).box, box(stored))
    assert not recwarn.list
