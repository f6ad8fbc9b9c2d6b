"""Commands run again after an upgrade. The zip files, by release 1.0.0, are never written again."""

import dataclasses
import json
import os
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import seisdask
from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.core.fingerprints import declaration_of, named
from seisdask.core.sources import MemorySource
from seisdask.engine.steps import apply, leaf
from seisdask.engine.walks import in_order
from seisdask.jobs.job import Job
from seisdask.jobs.running import run_job
from seisdask.kernels import structure_tensor, teager_kaiser, windows
from seisdask.kernels.toolkit import fourier
from tests.support import as_volume, run_cli, wavy_layers

SPECS = [
    "envelope",
    "coh=semblance:window=20",
    "sobel:input=tkv",
    "tk=teager_kaiser:method=discrete",
    "dip",
    "steered=semblance:steer=dip",
]


def requested(amplitude):
    methods = amplitude.seisdask
    dips = methods.dip()
    return dips.assign(
        envelope=methods.envelope(),
        coh=methods.semblance(window=20),
        sobel=methods.tkv().seisdask.sobel(),
        tk=methods.teager_kaiser(method="discrete"),
        steered=methods.semblance(steer=dips),
    )


def unpack(name, folder, was):
    def located(match):
        return json.dumps(str(Path(was, match[1])))[1:-1]

    with zipfile.ZipFile(Path(__file__).with_name(name)) as archive:
        archive.extractall(folder)
    for file in folder.rglob("*.json"):
        file.write_text(re.sub(r'@FOLDER@/?([^"]*)', located, file.read_text()))
    for file in folder.glob("*.sgy"):
        os.utime(file, (1.7e9, 1.7e9))


@pytest.fixture
def released(tmp_path, monkeypatch):
    """The folder in which the release ran `ingest`, two `compute` commands and a job."""
    unpack("results_1.zip", tmp_path, tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["in place", "moved"])
def twins(request, tmp_path, monkeypatch):
    """A base and a monitor to which the release gave one identity, and results of the base."""
    unpack("twins_1.zip", tmp_path, tmp_path if request.param == "in place" else "/archive")
    monkeypatch.chdir(tmp_path)
    return request.param


def energy(path):
    """An attribute that is still computed as the release did."""
    return seisdask.open_survey(path).amplitude.seisdask.teager_kaiser(method="discrete")


def test_what_is_still_right_is_kept_run_after_run(twins):
    for _ in range(2):
        assert not seisdask.segy_to_zarr("base.sgy", "base.zarr").blocks_computed
        assert not seisdask.save(energy("base.zarr"), "out.zarr").blocks_computed
        assert not seisdask.save(seisdask.open_survey("base.zarr"), "copy.zarr").blocks_computed


@pytest.mark.parametrize("is_corrected", [False, True])
def test_a_result_of_the_base_is_not_one_of_the_monitor(twins, monkeypatch, is_corrected):
    if is_corrected:
        raise_version(monkeypatch, teager_kaiser.discrete)
    with pytest.raises(seisdask.InputError, match="--overwrite"):
        seisdask.save(energy("monitor.zarr"), "out.zarr")
    assert bool(seisdask.save(energy("base.zarr"), "out.zarr").recomputed) == is_corrected
    with pytest.raises(seisdask.InputError, match="--overwrite"):
        seisdask.save(energy("monitor.zarr"), "out.zarr")
    seisdask.save(energy("monitor.zarr"), "out.zarr", overwrite=True)
    assert_current("out.zarr", {"teager_kaiser": energy("monitor.sgy")})


def test_results_of_crops_and_straight_from_segy_need_no_flag(twins):
    crop = seisdask.open_survey("base.zarr").amplitude.sel(inline=slice(101, 103))
    results = {"crop.zarr": crop, "cropped_rms.zarr": crop.seisdask.rms()}
    if twins == "in place":
        results["direct.zarr"] = energy("base.sgy")
    for store, result in results.items():
        seisdask.save(result, store)
        assert_current(store, {result.name: result})
        assert not seisdask.save(result, store).blocks_computed


def test_a_job_goes_on_with_its_own_store_export_and_page(twins):
    def run():
        (survey,) = run_job(Job.load("job.toml"))["surveys"]
        return survey["error"] or survey["status"]

    assert run() == run() == "unchanged"
    page = Path("products/base.html").read_bytes()
    shutil.copyfile("monitor.sgy", "base.sgy")
    assert run() == "done" and Path("products/base.html").read_bytes() != page
    assert Path("products/base_amplitude.sgy").read_bytes() == Path("monitor.sgy").read_bytes()


def succeed(*arguments):
    done = run_cli(*arguments)
    assert done.returncode == 0, done.stderr
    return done


def fresh():
    return requested(seisdask.open_survey("survey.sgy").amplitude.load())


def assert_current(store, expected):
    for name, values in seisdask.open_survey(store).items():
        np.testing.assert_allclose(values, expected[name], atol=1e-3, rtol=1e-4, err_msg=name)


def raise_version(monkeypatch, function):
    name, version = declaration_of(function)
    monkeypatch.setattr(function, "_seisdask_step", (name, version + 1, function.__code__))


def test_the_same_commands_succeed_with_no_new_flag(released):
    again = json.loads(succeed("ingest", "survey.sgy", "survey.zarr", "--json").stdout)
    assert again["blocks_computed"] == 0
    succeed("compute", "survey.zarr", "out.zarr", *(f"-a{spec}" for spec in SPECS))
    succeed("compute", "out.zarr", "second.zarr", "-a", "rms:input=envelope")
    succeed("run", "job.toml")
    expected = fresh()
    assert_current("out.zarr", expected)
    assert_current("second.zarr", {"rms": expected.envelope.seisdask.rms()})
    sobel = seisdask.open_survey("survey.sgy").amplitude.seisdask.sobel()
    assert_current("products/survey.zarr", {"envelope": expected.envelope, "sobel": sobel})
    exported = seisdask.open_survey("products/survey_envelope.sgy").amplitude
    np.testing.assert_allclose(exported, expected.envelope, atol=1e-4)


def test_a_released_result_is_replaced_only_where_its_algorithm_changed(released, monkeypatch):
    raise_version(monkeypatch, structure_tensor.slopes)
    raise_version(monkeypatch, fourier.quadrature)
    report = seisdask.save(requested(seisdask.open_survey("survey.zarr").amplitude), "out.zarr")
    assert {"envelope", "sobel", "dip", "steered"} <= set(report.recomputed)
    assert "tk" not in report.recomputed
    assert_current("out.zarr", fresh())
    second = seisdask.open_survey("out.zarr").envelope.seisdask.rms()
    assert seisdask.save(second, "second.zarr").recomputed == ("rms",)


@pytest.mark.parametrize(
    "other",
    [
        lambda volume: {"coh": volume.seisdask.semblance(window=28)},
        lambda volume: {"coh": volume.seisdask.semblance()},
        lambda volume: {"sobel": volume.seisdask.sobel()},
        lambda volume: {"envelope": volume.seisdask.rms()},
        lambda volume: {"envelope": (2 * volume).seisdask.envelope()},
    ],
)
def test_another_request_still_needs_overwrite(released, other):
    amplitude = seisdask.open_survey("survey.zarr").amplitude
    with pytest.raises(seisdask.InputError, match="--overwrite"):
        seisdask.save(requested(amplitude).assign(other(amplitude)), "out.zarr")


@pytest.fixture
def amplitude(tmp_path):
    seisdask.save(as_volume(wavy_layers((8, 9, 48))), tmp_path / "in.zarr")
    return seisdask.open_survey(tmp_path / "in.zarr").amplitude


@pytest.mark.parametrize("raised", ["attribute", "step"])
def test_a_version_of_dip_reaches_all_that_is_built_on_it(
    amplitude, tmp_path, monkeypatch, caplog, raised
):
    def save():
        methods = amplitude.seisdask
        bent = methods.curvature(velocity=2000, bin_size=25).k_mean
        results = xr.Dataset({"sobel": methods.sobel(), "bent": bent, "rms": methods.rms()})
        return seisdask.save(results, tmp_path / "out.zarr")

    save()
    if raised == "step":
        raise_version(monkeypatch, structure_tensor.slopes)
    else:
        newer = dataclasses.replace(REGISTRY["dip"], version=REGISTRY["dip"].version + 1)
        monkeypatch.setitem(REGISTRY, "dip", newer)
    assert save().recomputed == ("sobel", "bent")
    assert "sobel, bent will be computed again" in caplog.text
    assert save().blocks_computed == 0


def test_a_result_of_a_result_follows_it_through_an_upgrade(amplitude, tmp_path, monkeypatch):
    def save_both():
        seisdask.save(amplitude.seisdask.rms(), tmp_path / "first.zarr")
        first = seisdask.open_survey(tmp_path / "first.zarr").rms
        return seisdask.save(first.seisdask.envelope(), tmp_path / "second.zarr")

    save_both()
    raise_version(monkeypatch, windows.rms)
    assert save_both().recomputed == ("envelope",)


def test_a_step_is_known_by_its_declaration_or_its_code_and_never_by_its_place():
    samples = leaf(MemorySource(np.zeros((1, 1, 1))))

    def scaling(gain):
        return lambda values: gain * values

    def token(function):
        return apply(function, samples).token

    assert token(scaling(2)) == token(scaling(2)) != token(scaling(3))
    assert token(lambda values: values + 1) != token(lambda values: values + 2)
    assert token(named("gain")(scaling(2))) == token(named("gain")(lambda values: 2 * values))
    assert token(named("gain")(scaling(2))) != token(named("gain", 2)(scaling(2)))


def test_every_built_in_step_declares_a_name_of_its_own():
    from seisdask.attributes.framework.examples import every_result
    from seisdask.core.grid import Grid
    from seisdask.lazy import arrays

    functions = {
        step.function
        for result in every_result(lazy=True)
        for values in result.values()
        for step in in_order(arrays.volume_of(Grid.of(values)).split())
        if step.source is None
    }
    declarations = list(map(declaration_of, functions))
    assert None not in declarations
    assert len({name for name, _ in declarations}) == len(functions)
