"""`map_overlap` of a user's function, `check_halo`, and attributes that packages add."""

import functools
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
import scipy.ndimage

import seisdask
from seisdask.accessor import Accessor
from seisdask.attributes.framework import extensions
from seisdask.attributes.framework.declaration import REGISTRY
from tests.support import no_compute, run_cli

GAIN = 2.0


def blurred(samples, other=0, *, radius=1, offset=0):
    ones = np.ones((2 * radius + 1, 2 * radius + 1, 1))
    return scipy.ndimage.correlate(np.nan_to_num(samples - other), ones) + offset


def amplified(samples):
    samples *= GAIN  # in place, as users do
    return samples


def test_a_function_of_several_volumes_chains_previews_and_saves(volume, stored, tmp_path):
    def chain(a):
        first = a.seisdask.map_overlap(blurred, 2 * a, halo=2, radius=2, offset=a.fillna(1))
        return first.seisdask.map_overlap(amplified, 0).seisdask.rms() + a

    plain = 2 * blurred(volume.values, 2 * volume.values, radius=2, offset=volume.fillna(1).values)
    expected = volume.copy(data=plain).seisdask.rms() + volume
    with no_compute():
        result = chain(stored)
    report = seisdask.save(result.rename("mine"), tmp_path / "out.zarr")
    assert report.overlap == "stored"
    for actual in (chain(volume), result, seisdask.open_survey(tmp_path / "out.zarr").mine):
        np.testing.assert_allclose(actual, expected, atol=1e-4)
    assert seisdask.save(chain(stored).rename("mine"), tmp_path / "out.zarr").blocks_computed == 0


def closure(gain):
    return lambda samples: gain * samples


class Scaler:
    gain = 2

    def __call__(self, samples):
        return self.gain * samples


def is_computed_anew(result, store):
    """`overwrite` computes any function again, so it is used only once a plain save is refused."""
    try:
        return seisdask.save(result.rename("x"), store).blocks_computed > 0
    except seisdask.InputError as error:
        assert "--overwrite" in str(error)
        return seisdask.save(result.rename("x"), store, overwrite=True).blocks_computed > 0


def test_overwrite_runs_a_function_again_and_outdates_what_was_made_from_it(
    volume, stored, tmp_path
):
    def gained(samples):
        return samples * np.loadtxt(str(file), "f4")

    file, first, second = (str(tmp_path / name) for name in ("gain.txt", "1.zarr", "2.zarr"))
    for gain in (2, 5):
        np.savetxt(file, [gain])
        seisdask.save(result := stored.seisdask.map_overlap(gained, halo=0), first, overwrite=True)
        assert not seisdask.save(result, first).blocks_computed
        seisdask.save(seisdask.open_survey(first).gained + 1, second)
        np.testing.assert_array_equal(seisdask.open_survey(second).gained, gain * volume + 1)


def test_a_changed_function_is_never_taken_for_the_old_one(volume, stored, tmp_path, monkeypatch):
    def check(result, gain, skipped=False):
        assert is_computed_anew(result, tmp_path / "out.zarr") != skipped
        np.testing.assert_array_equal(seisdask.open_survey(tmp_path / "out.zarr").x, gain * volume)

    mapped = functools.partial(stored.seisdask.map_overlap, halo=0)
    check(mapped(closure(2)), 2)
    check(mapped(closure(2)), 2, skipped=True)
    check(mapped(closure(np.array([3], "f4"))), 3)
    check(mapped(closure(np.array([4], "f4"))), 4)
    check(mapped(lambda samples, gain=5: gain * samples), 5)
    check(mapped(lambda samples, gain=6: gain * samples), 6)
    check(earlier := mapped(lambda samples: amplified(samples)), 2)
    monkeypatch.setitem(globals(), "GAIN", 7.0)
    check(earlier, 7)
    check(mapped(lambda samples: amplified(samples)), 7)
    check(mapped(Scaler()), 2)
    monkeypatch.setattr(Scaler, "gain", 8)
    check(mapped(Scaler()), 8)


def test_a_numba_function_is_known_by_what_it_was_compiled_with(stored, tmp_path, monkeypatch):
    def save(function):
        return is_computed_anew(
            stored.seisdask.map_overlap(function, halo=0), tmp_path / "out.zarr"
        )

    compiled = numba.njit(amplified)
    assert save(compiled) and not save(compiled)
    monkeypatch.setitem(globals(), "GAIN", 7.0)
    assert save(compiled)  # which still multiplies by 2
    assert save(numba.njit(amplified))
    np.testing.assert_array_equal(seisdask.open_survey(tmp_path / "out.zarr").x, 7 * stored)


def test_check_halo(stored):
    assert stored.seisdask.check_halo(amplified) == 0
    assert stored.seisdask.check_halo(blurred, halo=3, radius=2) == 2
    assert stored[0].seisdask.check_halo(blurred, stored[1]) == 1
    with pytest.raises(seisdask.InputError, match="needs halo=3"):
        stored.seisdask.check_halo(blurred, radius=3)
    with pytest.raises(seisdask.InputError, match="whole array"):
        stored.seisdask.check_halo(lambda samples: samples / samples.std())


def test_mistakes_are_named(volume):
    with pytest.raises(seisdask.InputError, match="same shape"):
        volume.seisdask.map_overlap(lambda samples: samples[1:])
    with pytest.raises(seisdask.InputError, match=r"(?s)same grid.*100 to 139.*101 to 139"):
        volume.seisdask.map_overlap(blurred, volume[1:])
    with pytest.raises(seisdask.InputError, match="halo is -1"):
        volume.seisdask.map_overlap(blurred, halo=-1)


@pytest.mark.parametrize("name", ["semblance", "azimuth", "plot", "calc"])
def test_an_extension_cannot_take_a_built_in_name(name):
    def function(samples):
        return samples

    function.__name__ = name
    with pytest.raises(seisdask.InputError, match="already defined by seisdask"):
        seisdask.extend.attribute()(function)


@pytest.mark.parametrize("name", ["view", "of_a_later_release"])
def test_a_name_that_a_later_release_took_stays_the_users(name, volume, monkeypatch):
    def function(samples):
        return 2 * samples

    function.__name__ = name
    monkeypatch.setitem(REGISTRY, "of_a_later_release", REGISTRY["rms"])
    with pytest.warns(UserWarning, match=f"now has a '{name}'"):
        seisdask.extend.attribute()(function)
    try:
        np.testing.assert_array_equal(getattr(volume.seisdask, name)(), 2 * volume)
        np.testing.assert_array_equal(getattr(seisdask.attributes, name)(volume), 2 * volume)
    finally:
        del REGISTRY[name], extensions.USERS[name]


def test_a_number_by_position_is_not_a_second_halo(volume):
    with pytest.raises(seisdask.InputError, match="by keyword"):
        volume.seisdask.map_overlap(np.multiply, 3, halo=0)


def test_every_method_of_the_accessor_is_reserved():
    methods = {name for name in dir(Accessor) if not name.startswith("_")}
    assert methods - set(REGISTRY) <= extensions.TAKEN | extensions.METHODS


def test_the_example_package_adds_its_attribute_everywhere(volume, stored, tmp_path):
    example, site = Path(__file__).parents[2] / "examples/extension", tmp_path / "site"
    install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--target", site, example]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    where = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    (tmp_path / "job.toml").write_text(
        'inputs = "in.zarr"\noutput = "job/{name}.zarr"\nsettle = 0\n'
        'attributes = ["roughness:radius=2"]\n'
    )
    for command in ("compute in.zarr cli.zarr -a roughness:radius=2", "run job.toml"):
        done = run_cli(*command.split(), **where)
        assert done.returncode == 0, done.stderr
    script = (
        "import numpy, seisdask_roughness as own, seisdask;"
        "a = seisdask.open_survey('in.zarr').amplitude;"
        "seisdask.save(a.seisdask.roughness(radius=2), 'python.zarr');"
        "numpy.save('whole.npy', own.roughness(a.values, interval=4, radius=2))"
    )
    subprocess.run([sys.executable, "-c", script], check=True, **where)
    expected = np.where(volume.isnull(), np.nan, np.load(tmp_path / "whole.npy"))
    for store in ("cli.zarr", "job/in.zarr", "python.zarr"):
        result = seisdask.open_survey(tmp_path / store).roughness
        np.testing.assert_allclose(result, expected, atol=1e-6)
