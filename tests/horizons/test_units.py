"""Horizons, windows and picks on axes of every unit. Each sample holds its own index."""

import numpy as np
import pytest
import xarray as xr

import seisdask

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
AXES = [(4, "ms"), (0.004, "s"), (20, "µs"), (0.4, "ns"), (10, "ft"), (5, "m"), (0.005, "km")]
each_axis = pytest.mark.parametrize(("step", "unit"), AXES, ids=[unit for _, unit in AXES])


def ramp(step, unit):
    axis = "time" if unit.endswith("s") else "depth"
    coords = {"inline": range(1, 5), "crossline": range(1, 6)}
    coords[axis] = xr.Variable(axis, step * np.arange(200), {"units": unit})
    return xr.DataArray(np.tile(np.arange(200, dtype="f4"), (4, 5, 1)), coords, list(coords))


@each_axis
def test_bare_numbers_are_in_the_unit_of_the_axis(step, unit):
    volume = ramp(step, unit)
    methods, level = volume.seisdask, xr.full_like(volume[..., 0], 100 * step)
    level = level.reset_coords(drop=True)
    wells = {"inline": [2], "crossline": [3]}
    for found, wanted in [
        (methods.along_horizon(100 * step), 100),
        (methods.along_horizon(level, shift=2.5 * step), 102.5),
        (methods.around_horizon(level, above=2 * step, below=6 * step, statistic="max"), 106),
        (methods.between_horizons(60 * step, level, statistic="mean"), 80),
        (methods.stratal_slices(60 * step, level, count=3)[1], 80),
        (methods.at_wells(wells, at=100 * step), 100),
    ]:
        np.testing.assert_allclose(found, wanted, atol=0.01)


@each_axis
def test_flattening_keeps_the_unit(step, unit):
    flat = ramp(step, unit).seisdask.flatten(100 * step, above=step, below=step, datum=50 * step)
    np.testing.assert_allclose(flat[0, 0], [99, 100, 101], atol=0.01)
    np.testing.assert_allclose(flat[flat.dims[-1]], step * np.array([49, 50, 51]))
    assert flat[flat.dims[-1]].units == unit


@each_axis
def test_picks_and_wells_that_state_no_unit(saved, step, unit):
    volume = ramp(step, unit)
    picks = saved("".join(f"{i} {c} {100 * step}\n" for i in range(1, 5) for c in range(1, 6)))
    top = seisdask.read_horizon(picks, volume)
    for horizon in (top, (top + top) / 2):
        np.testing.assert_allclose(volume.seisdask.along_horizon(horizon), 100, atol=0.01)
    wells = seisdask.read_wells(saved(f"Well,IL,XL,Z\nA,2,3,{100 * step}\n", "w.csv"), volume)
    np.testing.assert_allclose(volume.seisdask.at_wells(wells, at="z"), 100, atol=0.01)

    axes = volume.seisdask.plot(inline=2, horizons=100 * step, wells=wells)
    middle = np.mean(axes.get_ylim()) * 100 / 99.5
    heights = [line.get_ydata()[0] for line in axes.lines]
    assert heights[0] == pytest.approx(middle, 1e-4) == heights[-1]


def test_a_title_is_in_the_unit_of_the_axis():
    found = ramp(0.4, "ns").seisdask.around_horizon(40, above=2, below=4)
    assert found.extraction == "RMS over 40 ns -2 to +4 ns"


def test_milliseconds_on_an_axis_in_seconds_are_taken_with_a_warning(saved):
    methods = ramp(0.004, "s").seisdask
    picks = saved("".join(f"{i} {c} 400\n" for i in range(1, 5) for c in range(1, 6)))
    for arguments, shift in [((400,), 0), ((0.392,), 8), ((picks,), 0)]:
        with pytest.warns(UserWarning, match="taken.* ms"):
            found = methods.along_horizon(*arguments, shift=shift)
        np.testing.assert_allclose(found, 100, atol=0.01)


def test_a_horizon_that_was_divided_into_seconds_is_in_seconds(saved):
    picks = saved("".join(f"{i} {c} 400\n" for i in range(1, 5) for c in range(1, 6)))
    top = seisdask.read_horizon(picks, ramp(4, "ms"))
    np.testing.assert_allclose(ramp(0.004, "s").seisdask.along_horizon(top / 1000), 100, atol=0.01)


def test_a_horizon_on_cdps_is_matched_by_their_numbers():
    line = seisdask.from_array(np.tile(np.arange(50.0), (5, 1)), 4)
    line = line.assign_coords(cdp=("trace", [7, 5, 3, 1, -1]))
    top = xr.DataArray([40.0, 80], {"cdp": [1, 3]}, "cdp")
    np.testing.assert_array_equal(line.seisdask.along_horizon(top), [np.nan] * 2 + [20, 10, np.nan])
