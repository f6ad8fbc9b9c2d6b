"""Bin geometry from coordinates as surveys really have them."""

import numpy as np
import pytest

from seisdask.core.bins import bins_of
from seisdask.core.grid import Grid
from tests.attributes.dipping import LATERAL, on_map
from tests.support import as_volume, no_compute

STEPS = -25j * np.exp(0.4j), 12.5 * np.exp(0.4j)


def survey(shape=(150, 90), units="m"):
    return on_map(as_volume(np.zeros((*shape, 2))), *STEPS, units)


def steps_of(volume, bin_size=None):
    bins = bins_of(Grid.of(volume), bin_size)
    return complex(*bins.first), complex(*bins.second)


def test_a_crop_a_transpose_and_a_lazy_volume_agree():
    volume = survey()
    lazy = volume.copy(data=volume.chunk().data)
    with no_compute():
        for other in (volume, volume[3:9, 40:44], volume.transpose(), volume[::-1], lazy):
            assert steps_of(other) == pytest.approx(STEPS, rel=1e-6)
    assert steps_of(volume[::2]) == pytest.approx((2 * STEPS[0], STEPS[1]), rel=1e-6)
    assert steps_of(survey(units="ft")) == pytest.approx(np.multiply(STEPS, 0.3048), rel=1e-6)
    assert steps_of(volume, (50, 10)) == pytest.approx((2 * STEPS[0], 0.8 * STEPS[1]), rel=1e-6)


def test_missing_zero_rounded_and_wild_coordinates():
    volume, chance = survey(), np.random.default_rng(0).random((150, 90))
    for name in ("cdp_x", "cdp_y"):
        values = volume[name].values.round()
        values[chance < 0.3], values[chance > 0.7] = np.nan, 0
        values[abs(chance - 0.5) < 0.02] *= 100
        volume[name] = LATERAL, values
    assert steps_of(volume) == pytest.approx(STEPS, rel=1e-3)


def test_a_small_patch_in_a_large_grid():
    volume = survey((640, 640))
    values = np.full((640, 640), np.nan)
    values[11:18, 21:28] = volume.cdp_x[11:18, 21:28]
    assert steps_of(volume.assign_coords(cdp_x=(LATERAL, values))) == pytest.approx(STEPS, rel=1e-6)


@pytest.mark.parametrize("value", [0.0, np.nan, 5e5])
def test_useless_coordinates_give_the_fallback_north(value):
    constant = LATERAL, np.full((150, 90), value)
    volume = survey().assign_coords(cdp_x=constant, cdp_y=constant)
    bins = bins_of(Grid.of(volume))
    assert steps_of(volume) == (1j, 1) and "no coordinates" in bins.attrs["north"]
    assert not bins.is_measured and steps_of(volume, (25, 10)) == (25j, 10)


def test_degrees_are_projected_if_labelled_and_otherwise_ignored():
    volume = survey()
    east, north = (volume.cdp_x - 5e5) / 111_195, (volume.cdp_y - 6.2e6) / 111_195
    volume = volume.assign_coords(cdp_x=3 + 2 * east, cdp_y=60 + north)
    volume.cdp_x.attrs = {}
    assert not bins_of(Grid.of(volume)).is_oriented
    volume.cdp_x.attrs = {"units": "degrees_east"}
    assert steps_of(volume) == pytest.approx(STEPS, rel=1e-3)


def test_lines_straight_and_crooked():
    assert steps_of(survey().isel(inline=3))[1] == pytest.approx(STEPS[1], rel=1e-6)
    assert steps_of(survey().isel(crossline=3))[1] == pytest.approx(STEPS[0], rel=1e-6)
    place = 5e5 + 6e6j + np.cumsum(20 * np.exp(1j * np.sin(np.arange(628) / 50)))
    line = as_volume(np.zeros((628, 2)))
    line = line.assign_coords(cdp_x=("trace", place.real), cdp_y=("trace", place.imag))
    assert steps_of(line)[1] == pytest.approx(20, rel=0.01)
