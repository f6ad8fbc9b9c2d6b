"""Results with a `mode` or `frequency` dimension, from the store to SEG-Y and the command line."""

import itertools
import json
import tracemalloc

import numpy as np
import pytest
import segyio
import xarray as xr

import seisdask
from seisdask.store.blocks import StoredCube
from tests.support import as_volume, run_cli, wavy_layers

CASES = {
    "emd": ({"n_imfs": 2}, ["mode_0", "mode_1", "mode_2"]),
    "vmd": ({"n_modes": 2}, ["mode_0", "mode_1"]),
    "spectral_decomposition": ({"frequencies": [45, 12.5]}, ["frequency_45", "frequency_12.5"]),
}


@pytest.fixture
def volume(tmp_path):
    seisdask.save(as_volume(wavy_layers()), tmp_path / "in.zarr", block=(8, 8))
    return seisdask.open_survey(tmp_path / "in.zarr").amplitude


@pytest.mark.parametrize("name", CASES)
def test_store_resume_and_export(name, volume, tmp_path, monkeypatch):
    parameters, labels = CASES[name]
    result, out = getattr(volume.seisdask, name)(**parameters), tmp_path / "out.zarr"
    write, calls = StoredCube.write, itertools.count()

    def failing(*arguments):
        if next(calls) > 4 * len(labels):
            raise OSError("interrupted")
        write(*arguments)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="interrupted"):
        patch.setattr(StoredCube, "write", failing)
        seisdask.save(result, out, workers=1)
    report = seisdask.save(result, out)
    assert report.blocks_skipped >= 4 and report.blocks_computed == 9 - report.blocks_skipped
    assert seisdask.save(result, out).blocks_computed == 0

    expected = getattr(volume.compute().seisdask, name)(**parameters)
    plain = xr.open_zarr(out, consolidated=False)[name]
    np.testing.assert_array_equal(plain, expected)
    np.testing.assert_array_equal(plain[plain.dims[0]], expected[expected.dims[0]])
    seisdask.to_segy(seisdask.open_survey(out)[name], tmp_path / "member.sgy")
    assert len(list(tmp_path.glob("*.sgy"))) == len(labels)
    for label, member in zip(labels, expected, strict=True):
        np.testing.assert_array_equal(segyio.tools.cube(tmp_path / f"member_{label}.sgy"), member)


def test_members_feed_other_attributes_on_the_command_line(volume, tmp_path):
    def compute(source, target, *specs):
        options = (part for spec in specs for part in ("-a", spec))
        done = run_cli("compute", source, target, *options, "--json", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert json.loads(done.stdout)["blocks_computed"] == 9
        return seisdask.open_survey(tmp_path / target)

    first = compute(
        "in.zarr",
        "first.zarr",
        "high=teager_kaiser:input=emd[0]",
        "vmd",
        "each=teager_kaiser:input=vmd",
        "emd:n_imfs=3",
        "bands=spectral_decomposition:frequencies=[15,45],output=real",
        "emd_tke_cepstrum",
    )
    second = compute("first.zarr", "second.zarr", "tkv:input=bands[1]")
    attributes = volume.compute().seisdask
    band = attributes.spectral_decomposition(frequencies=[45], output="real")[0]
    np.testing.assert_array_equal(first.high, attributes.emd()[0].seisdask.teager_kaiser())
    np.testing.assert_array_equal(first.each, attributes.vmd().seisdask.teager_kaiser())
    np.testing.assert_array_equal(first.emd, attributes.emd(n_imfs=3))
    np.testing.assert_array_equal(first.cepstrum_low, attributes.emd_tke_cepstrum().cepstrum_low)
    np.testing.assert_allclose(second.tkv, band.seisdask.tkv(), atol=1e-5)


def test_transforms_with_equal_numbers_are_different_recipes(volume, tmp_path):
    def save(**parameters):
        result = volume.seisdask.spectral_decomposition(frequencies=[30], **parameters)
        return seisdask.save(result, tmp_path / "out.zarr")

    save(method="stft", window=32)
    with pytest.raises(seisdask.InputError, match="overwrite"):
        save(method="s_transform", stretch=8)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("emd", {"n_imfs": 11}),
        ("vmd", {"n_modes": 12, "alpha": 1}),
        ("spectral_decomposition", {"frequencies": range(5, 65, 5), "method": "synchrosqueezed"}),
    ],
)
def test_the_memory_plan_counts_members(name, parameters, tmp_path):
    samples = wavy_layers((32, 32, 600))
    seisdask.save(as_volume(samples), tmp_path / "in.zarr", block=(32, 32))
    volume = seisdask.open_survey(tmp_path / "in.zarr").amplitude
    getattr(volume[:1, :1].seisdask, name)(**parameters).compute()  # compile first
    result = getattr(volume.seisdask, name)(**parameters)
    plain = seisdask.save(
        volume.seisdask.envelope(), tmp_path / "out.zarr", dry_run=True, workers=1
    )
    tracemalloc.start()
    try:
        report = seisdask.save(result, tmp_path / "out.zarr", workers=1)
        measured = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert report.peak_memory - plain.peak_memory >= 11 * samples.nbytes
    assert 12 * samples.nbytes <= measured <= report.peak_memory
