"""The five promises, for every declared attribute and each of its methods."""

import dask.array
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import seisdask
from seisdask.attributes.framework import examples
from seisdask.attributes.framework.declaration import REGISTRY
from tests.support import as_volume, no_compute, wavy_layers

SHAPE = (21, 19, 96)


def variants():
    for name, attribute in REGISTRY.items():
        for choice in examples.variants(attribute):
            if choice.keys() <= {"steer", "method", "output"}:
                label = "".join(f"-{key}={option}" for key, option in choice.items())
                yield pytest.param((name, choice), id=name + label)


@pytest.fixture(params=variants())
def case(request):
    name, parameters = request.param
    attribute = REGISTRY[name]

    def compute(volume, **more):
        result = getattr(volume.seisdask, name)(**{**compute.parameters, **more})
        return result if isinstance(result, xr.Dataset) else result.to_dataset()

    compute.attribute, compute.parameters = attribute, {**attribute.example, **parameters}
    return compute


def located(samples):
    """A cube on a rotated grid of 25 by 12.5 m bins."""
    volume = as_volume(samples)
    row, column = np.indices(samples.shape[:2])
    place = 6e5 + 6.1e6j + (12.5 * column + 25j * row) * np.exp(0.5j)
    lateral = ("inline", "crossline")
    return volume.assign_coords(cdp_x=(lateral, place.real), cdp_y=(lateral, place.imag))


def awkward_cube():
    samples = wavy_layers(SHAPE)
    samples[:, :, :9] = 0  # a mute
    samples[2, 3] = samples[10:14, :4] = 0
    samples[15:, 14:] = samples[7] = np.nan  # a ragged corner and an absent line
    samples[4, 12, 40:44] = np.nan
    return samples


def differences(actual, expected):
    """Absolute differences as a fraction of the expected range; angles differ on a circle."""
    np.testing.assert_array_equal(np.isnan(actual.values), np.isnan(expected.values))
    difference = np.abs(actual.values.astype(float) - expected.values)
    if expected.attrs["palette"] == "cyclic":
        period = np.ptp(expected.attrs["limits"])
        return np.nan_to_num(np.minimum(difference, period - difference)) / period
    return np.nan_to_num(difference) / (float(np.abs(expected).max().fillna(0)) or 1)


def assert_same(actual, expected):
    actual = actual.compute()
    for name in expected.data_vars:
        assert differences(actual[name], expected[name]).max() <= 1e-4, name


def chunkings(size):
    cuts = st.sets(st.integers(1, size - 1), max_size=2)
    return cuts.map(lambda at: tuple(np.diff([0, *sorted(at), size]).tolist()))


boxes = st.tuples(*(st.tuples(st.integers(0, n - 1), st.integers(1, n)) for n in SHAPE[:2]))


@settings(max_examples=3)
@given(chunks=st.tuples(*map(chunkings, SHAPE)), holes=st.lists(boxes, max_size=3))
def test_any_chunks_and_holes_give_the_in_memory_answer(case, chunks, holes):
    samples = awkward_cube()
    for (row, rows), (column, columns) in holes:
        samples[row : row + rows // 2 + 1, column : column + columns // 2 + 1] = np.nan
    volume = located(samples)
    expected = case(volume)
    with no_compute():
        lazy = case(volume.copy(data=dask.array.from_array(samples, chunks)))
    for name, result in expected.data_vars.items():
        assert lazy[name].chunks is not None and result.chunks is None
        assert result.dtype == lazy[name].dtype == np.float32
        assert result.dims[-3:] == volume.dims and result.shape[-3:] == SHAPE
        assert all(result[label].equals(volume[label]) for label in volume.coords)
        assert result.attrs["units"] and result.attrs["long_name"]
        assert (np.isfinite(result.values) == np.isfinite(samples)).all(), name
        assert not np.isinf(result.values).any()
    assert_same(lazy, expected)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("promises") / "cube.zarr"
    seisdask.save(located(awkward_cube()), path, block=(8, 10), halo=2)
    return seisdask.open_survey(path).amplitude


def test_stored_cropped_and_edited_volumes_give_the_in_memory_answer(case, stored):
    in_memory = located(awkward_cube())
    expected = case(in_memory)
    with no_compute():
        lazy = case(stored)
    assert_same(lazy, expected)
    for window in ({"inline": 8}, {"time": slice(40, 43)}):
        assert_same(lazy.isel(window), expected.isel(window))
    with dask.config.set({"seisdask.overlap": "map_overlap"}):
        assert_same(case(stored), expected)
    crop = {"inline": slice(3, 17), "crossline": slice(1, 14), "time": slice(5, 90)}
    assert_same(case(stored.isel(crop)), case(in_memory.isel(crop)))
    edited = stored.copy()
    edited[8, 9:11] = in_memory[8, 9:11] = 2.0  # on the rim of a block, inside its stored halo
    assert_same(case(edited), case(in_memory))


def test_empty_and_silent_volumes(case):
    for value in (0.0, np.nan):
        for result in case(located(np.full(SHAPE, value))).data_vars.values():
            assert (np.isnan if np.isnan(value) else np.isfinite)(result.values).all()


def test_holes_in_flat_layers_draw_no_fault(case):
    flat = wavy_layers(SHAPE, relief=0, noise=0)
    holed = flat.copy()
    holed[5:8, 6:10] = holed[15:, 14:] = holed[12, 3] = np.nan
    typical, whole, result = (case(located(x)) for x in (wavy_layers(SHAPE), flat, holed))
    for name, values in result.data_vars.items():
        if values.attrs["palette"] == "cyclic" and name not in REGISTRY:
            continue  # flat layers have no direction
        centre = whole[name].isel(inline=10, crossline=9, drop=True)
        assert float(abs(values - centre).max()) <= 0.02 * float(abs(typical[name]).max()), name


@pytest.mark.parametrize("gain", [1e-9, 1e9])
def test_gain(case, gain):
    volume = located(awkward_cube())
    expected, scaled = case(volume), case(volume * np.float32(gain))
    for name, result in scaled.data_vars.items():
        assert (np.isfinite(result.values) == np.isfinite(volume.values)).all()
        if (power := case.attribute.scaling) is not None:
            # The gain rounds every sample, which can tip a sign or a peak that was nearly a tie.
            error = differences(result.astype(float) / gain**power, expected[name])
            assert np.quantile(error, 0.99) <= 1e-3, name


def test_lines_work_or_are_refused(case):
    samples = awkward_cube()[4]
    line = as_volume(samples).assign_coords(
        cdp_x=("trace", 25.0 * np.arange(SHAPE[1])), cdp_y=("trace", np.full(SHAPE[1], 5e3))
    )
    if not case.attribute.lines:
        with pytest.raises(ValueError, match="2D line"):
            case(line)
        return
    expected = case(line)
    for result in expected.data_vars.values():
        assert result.dims[-2:] == ("trace", "time")
        assert (np.isfinite(result.values) == np.isfinite(samples)).all()
    assert_same(case(line.chunk(trace=7)), expected)
