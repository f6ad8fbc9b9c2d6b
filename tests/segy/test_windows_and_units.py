"""A length is in ms on any time axis, and that is said where it could be meant otherwise."""

import numpy as np
import pytest

import seisdask
from seisdask.core.grid import Grid


def grid(interval, unit, samples):
    return Grid.of(seisdask.from_array(np.zeros((2, samples)), interval, unit=unit))


@pytest.mark.parametrize(
    ("interval", "unit", "window", "advice"), [(0.004, "s", 0.04, 40), (0.4, "ns", 4, 4e-6)]
)
def test_a_window_in_the_unit_of_the_axis_is_refused_with_its_value(interval, unit, window, advice):
    with pytest.raises(seisdask.InputError, match=f"for {window} {unit}, give {advice}"):
        grid(interval, unit, 100).half_window(window)
    assert grid(interval, unit, 100).half_window(advice) == 5


@pytest.mark.parametrize(("interval", "unit", "window"), [(20, "µs", 100), (0.00025, "s", 1)])
def test_a_window_that_fits_in_both_units_is_warned_of(interval, unit, window):
    with pytest.warns(UserWarning, match=f"taken as ms.*labelled in {unit}"):
        grid(interval, unit, 10_000).half_window(window)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("interval", "unit"), [(20, "µs"), (0.00025, "s"), (0.004, "s"), (4, "ms")]
)
def test_a_default_window_is_not(interval, unit):
    long = grid(interval, unit, 20_000)
    assert long.half_window(long.usual_window(40)) == 5
