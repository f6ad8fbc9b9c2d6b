import functools

import numpy as np
import pytest
import xarray as xr
from skimage.feature import graycomatrix, graycoprops

import seisdask
from seisdask.attributes import glcm
from seisdask.kernels.glcm import join_spreads, measure_spread
from tests.support import as_volume, wavy_layers

PAIRED_AXES = {"lateral": (0, 1), "inline": (1,), "crossline": (0,), "vertical": (2,)}


def scikit_matrix(window, levels, axes, distance):
    """Missing samples have a level of their own, which is then dropped."""
    images = (np.moveaxis(window, axis, -1).reshape(-1, window.shape[axis]) for axis in axes)
    counts = sum(graycomatrix(np.array(i), [distance], [0], levels + 1, True) for i in images)
    return counts[:levels, :levels]


@pytest.mark.parametrize(
    ("direction", "levels", "radius", "half", "distance"),
    [
        ("lateral", 16, 2, 4, 1),
        ("lateral", 256, 1, 0, 1),
        ("inline", 5, 1, 2, 1),
        ("crossline", 32, 3, 1, 2),
        ("vertical", 16, 1, 4, 1),
        ("vertical", 2, 2, 3, 3),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is one sample")
def test_agrees_with_scikit_image_at_edges_and_holes_too(direction, levels, radius, half, distance):
    samples = wavy_layers((9, 10, 40))
    samples[..., 1:9] = 0
    samples[3, 4] = samples[6, 2, 20:23] = np.nan
    grey = np.clip((samples.astype(float) + 2) * levels / 4.5, 0, levels - 1)
    grey = np.nan_to_num(grey, nan=levels).astype(np.uint16)
    result = glcm(
        as_volume(samples),
        levels=levels,
        radius=radius,
        window=8 * half + 1,
        direction=direction,
        distance=distance,
        amplitude_range=(-2, 2.5),
    )
    places = np.random.default_rng(0).permutation(np.argwhere(np.isfinite(samples)))[:40]
    for place in [(0, 0, 0), (8, 9, 39), (3, 5, 20), (6, 2, 23), *map(tuple, places)]:
        sides = zip(place, (radius, radius, half), strict=True)
        window = grey[tuple(slice(max(at - side, 0), at + side + 1) for at, side in sides)]
        matrix = scikit_matrix(window, levels, PAIRED_AXES[direction], distance)
        for name, values in result.data_vars.items():
            expected = graycoprops(matrix, name.removeprefix("glcm_"))[0, 0]
            assert values.values[place] == pytest.approx(expected, rel=1e-5, abs=1e-6), name


def test_a_window_of_one_sample_warns_and_gives_the_texture_of_each_slice():
    volume, options = as_volume(wavy_layers()), {"amplitude_range": (-2, 2)}
    with pytest.warns(UserWarning, match="one sample.*at least 8"):
        result = glcm(volume, window=4, **options)
    expected = glcm(volume.isel(time=5), **options)
    np.testing.assert_array_equal(result.glcm_contrast.isel(time=5), expected.glcm_contrast)


def test_a_chequerboard_map_in_closed_form():
    board = xr.DataArray(np.indices((8, 9)).sum(axis=0) % 2, dims=("inline", "crossline"))
    expected = [9, 3, 0.1, np.sqrt(0.5), np.log(2), -1, 1.5, 2.25]
    for values, value in zip(glcm(board, levels=4).data_vars.values(), expected, strict=True):
        np.testing.assert_allclose(values, value, rtol=1e-6)


def test_a_lone_trace_is_uniform():
    samples = np.full((5, 5, 12), np.nan)
    samples[2, 2] = np.arange(12) + 0.5
    result = glcm(as_volume(samples), amplitude_range=(0, 16)).isel(inline=2, crossline=2)
    expected = [0, 0, 1, 1, 0, 1, np.arange(12), 0]
    for values, value in zip(result.data_vars.values(), expected, strict=True):
        np.testing.assert_array_equal(values, value)


def test_the_range_is_the_whole_surveys_however_it_is_cut(tmp_path):
    samples = wavy_layers() * np.linspace(0.1, 3, 21, dtype=np.float32)[:, None, None] + 1
    samples[4, 4] = np.nan
    mean, deviation = np.nanmean(samples, dtype=float), np.nanstd(samples, dtype=float)
    volume = as_volume(samples)
    expected = glcm(volume, amplitude_range=(mean - 3 * deviation, mean + 3 * deviation))
    seisdask.save(volume, tmp_path / "in.zarr", block=(8, 8))
    seisdask.save(glcm(seisdask.open_survey(tmp_path / "in.zarr")), tmp_path / "out.zarr")
    saved = seisdask.open_survey(tmp_path / "out.zarr")
    for result in (glcm(volume), glcm(volume.chunk(inline=5, time=30)), saved):
        for name in expected.data_vars:
            np.testing.assert_array_equal(result[name], expected[name])


def test_sums_for_the_range_are_exact():
    values = np.array([3e38, 1e-45, -3e38, -1.5, 0, np.nan, np.inf, 7e-39], np.float32)
    whole = measure_spread(values)
    exact = [int(float(value) * 2.0**149) for value in values if np.isfinite(value)]
    assert whole[:3] == (6, sum(exact), sum(value**2 for value in exact))
    assert functools.reduce(join_spreads, map(measure_spread, values[::-1, None])) == whole


def test_a_line_is_a_cube_of_one_inline():
    cube = as_volume(wavy_layers()[:1])
    np.testing.assert_array_equal(glcm(cube[0]).glcm_entropy, glcm(cube).glcm_entropy[0])


@pytest.mark.parametrize(
    ("where", "parameters", "message"),
    [
        ({}, {"amplitude_range": (1, 1)}, "must rise"),
        ({}, {"levels": 1}, "levels"),
        ({}, {"distance": 5}, "raise radius"),
        ({}, {"direction": "vertical", "window": 4}, "raise window"),
        ({"inline": 0}, {"direction": "crossline"}, "line has no crossline"),
        ({"crossline": 0}, {"direction": "inline"}, "line has no inline"),
        ({"time": 0}, {"direction": "vertical"}, "map has no vertical"),
    ],
)
def test_impossible_requests_are_explained(where, parameters, message):
    with pytest.raises(ValueError, match=message):
        glcm(as_volume(wavy_layers()).isel(where), **parameters)
