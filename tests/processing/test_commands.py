import json
import shlex
import sys

import numpy as np
import pytest

import seisdask
from seisdask.cli import main
from tests.processing.support import survey
from tests.processing.test_networks import network
from tests.processing.test_regridding import velocity_cube
from tests.processing.test_time_lapse import earth

SHAPE = (14, 16, 90)


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    volumes = {
        "base": survey(earth, SHAPE),
        "monitor": survey(lambda x, y, t: earth(x, y, t - 5), (30, 30, 130), 20, 5, -50 - 80j, 3),
        "velocity": velocity_cube("interval", "time"),
    }
    for name, volume in volumes.items():
        seisdask.save(volume, f"{name}.zarr")
    network(tmp_path / "m.onnx", (2, 1))
    return volumes.values()


@pytest.fixture
def run(monkeypatch, capsys):
    def command(line, status=0):
        monkeypatch.setattr(sys, "argv", ["seisdask", *shlex.split(line)])
        with pytest.raises(SystemExit) as stopped:
            main()
        said = capsys.readouterr().err
        assert stopped.value.code == status, said
        return said

    return command


def test_a_4d_chain_from_another_grid(inputs, run):
    base, monitor, _ = inputs
    run(
        "compute base.zarr out.zarr --with monitor=monitor.zarr "
        "-a regrid:input=monitor,like=amplitude -a shift=time_shift:input=monitor,base=amplitude "
        "-a warp:input=monitor,shift=shift -a nrms:input=monitor,base=amplitude "
        "-a 'change=calc:formula=monitor - amplitude'"
    )
    out = seisdask.open_survey("out.zarr")
    assert set(out) == {"monitor", "shift", "nrms", "change"} and out.nrms.max() < 8
    np.testing.assert_allclose(out["shift"], 5, atol=0.2)
    expected = monitor.seisdask.regrid(base).seisdask.warp(out["shift"]) - base
    np.testing.assert_allclose(out.change, expected, atol=1e-5)


def test_results_and_terms_on_two_grids_are_refused(inputs, run):
    for specs in ("-a envelope", "-a fine=resample:interval=1 -a 'calc:formula=fine-amplitude'"):
        assert "regrid" in run(f"compute base.zarr out.zarr {specs} -a resample:interval=2", 2)


def test_a_job_crops_the_survey_but_not_the_velocity_and_finds_its_files(
    inputs, run, tmp_path, monkeypatch
):
    base, _, velocity = inputs
    specs = [
        "resample:interval=2",
        "to_depth:velocity=v,interval=4",
        "envelope",
        "predict:model=m.onnx,volumes=envelope,normalise=none",
    ]
    (tmp_path / "job.toml").write_text(
        f'inputs = ["base.zarr"]\noutput = "out.zarr"\nattributes = {json.dumps(specs)}\n'
        '[with]\nv = "velocity.zarr"\n[ingest]\ntimes = "200:340"\n'
    )
    monkeypatch.chdir(tmp_path.parent)
    run(f"run {(tmp_path / 'job.toml').as_posix()}")
    deep = (
        base.sel(time=slice(200, 340)).seisdask.resample(2).seisdask.to_depth(velocity, interval=4)
    )
    out = seisdask.open_survey(tmp_path / "out.zarr")
    np.testing.assert_allclose(out.amplitude, deep, atol=1e-5)
    expected = deep.seisdask.predict(
        tmp_path / "m.onnx", deep.seisdask.envelope(), normalise="none"
    )
    np.testing.assert_allclose(out["predict"], expected, atol=1e-4)


def test_predict(inputs, run):
    base, *_ = inputs
    run("predict base.zarr out.zarr --model m.onnx --with b=base.zarr --patch 8,8,32 --overlap 2")
    expected = base.seisdask.predict("m.onnx", base)
    np.testing.assert_allclose(seisdask.open_survey("out.zarr").prediction, expected, atol=1e-4)
