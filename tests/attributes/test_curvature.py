"""Curvature against quadratic surfaces, from exact dips and from amplitudes."""

import numpy as np
import pytest
import xarray as xr

from seisdask import InputError
from seisdask.attributes import curvature, dip
from tests.attributes.dipping import draped, on_map, planes
from tests.support import as_volume

SIDE, VELOCITY, METRES_PER_SAMPLE = 25, 2500, 5.0
K = 4e-4
# The depth's second derivatives east-east, east-north and north-north; then k1, k2 and the index.
SHAPES = {
    "dome": ((K, 0, K), K, K, 1),
    "bowl": ((-K, 0, -K), -K, -K, -1),
    "saddle": ((K, 0, -K), K, -K, 0),
    "turned saddle": ((0, K, 0), K, -K, 0),
    "north ridge": ((K, 0, 0), K, 0, 0.5),
    "east ridge": ((0, 0, K), K, 0, 0.5),
    "diagonal valley": ((-K / 2, K / 2, -K / 2), 0, -K, -0.5),
}
GRIDS = {
    "plain": (25j, 25),
    "turned, unequal and left-handed": (-25j * np.exp(0.6j), 15 * np.exp(0.5j)),
}


def surface(bends, steps, tilt=0j):
    """Depth in metres, and its gradient as east + i north."""
    row, column = np.indices((SIDE, SIDE)) - SIDE // 2
    place = steps[0] * row + steps[1] * column
    x, y, (xx, xy, yy) = place.real, place.imag, bends
    depth = (xx * x * x + 2 * xy * x * y + yy * y * y) / 2 + (tilt.conjugate() * place).real
    return depth, xx * x + xy * y + 1j * (xy * x + yy * y) + tilt


def exact_dips(gradient, steps):
    slopes = {}
    for name, step in zip(("crossline_dip", "inline_dip"), steps, strict=True):
        per_trace = (gradient * np.conj(step)).real / METRES_PER_SAMPLE * 4
        cube = as_volume(np.repeat(per_trace[..., None], 5, 2))
        slopes[name] = on_map(cube, *steps).assign_attrs(units="ms/trace")
    return xr.Dataset(slopes)


@pytest.mark.parametrize("steps", GRIDS.values(), ids=GRIDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_crest_of_each_shape_from_amplitudes(shape, steps):
    bends, k1, k2, index = SHAPES[shape]
    volume = on_map(draped(surface(bends, steps)[0] / METRES_PER_SAMPLE), *steps)
    crest = curvature(volume, velocity=VELOCITY).isel(inline=12, crossline=12).median("time")
    expected = {"k1": k1, "k2": k2, "k_positive": k1, "k_negative": k2, "k_mean": (k1 + k2) / 2}
    for name, value in {**expected, "curvedness": np.hypot(k1, k2) / 2**0.5}.items():
        assert float(crest[name]) == pytest.approx(value, abs=0.03 * K), name
    assert float(crest.k_gaussian) == pytest.approx(k1 * k2, abs=0.05 * K**2)
    assert float(crest.shape_index) == pytest.approx(index, abs=0.03)


@pytest.mark.parametrize("steps", GRIDS.values(), ids=GRIDS)
def test_the_formulae_on_steep_flanks_at_edges_and_beside_holes(steps):
    bends = (2e-3, -7e-4, 5e-4)
    gradient = surface(bends, steps, tilt=0.5 - 0.8j)[1]
    dips = exact_dips(gradient, steps)
    for slope in dips.values():
        slope[4:7, 9:12] = np.nan
    found = curvature(dips, velocity=VELOCITY).isel(time=2)
    p, q, a, c, b = gradient.real, gradient.imag, bends[0] / 2, bends[1], bends[2] / 2
    metric = 1 + p**2 + q**2
    mean = (a * (1 + q**2) + b * (1 + p**2) - c * p * q) / metric**1.5
    gaussian = (4 * a * b - c**2) / metric**2
    k1, k2 = (mean + sign * np.sqrt(mean**2 - gaussian) for sign in (1, -1))
    expected = {
        "k_mean": mean,
        "k_gaussian": gaussian,
        "k1": k1,
        "k2": k2,
        "k_positive": a + b + np.hypot(a - b, c),
        "k_negative": a + b - np.hypot(a - b, c),
        "shape_index": 2 / np.pi * np.arctan2(k1 + k2, k1 - k2),
        "curvedness": np.sqrt((k1**2 + k2**2) / 2),
    }
    for name, values in expected.items():
        values = np.where(np.isnan(dips.inline_dip[..., 2]), np.nan, values)
        np.testing.assert_allclose(found[name], values, rtol=1e-3, err_msg=name)
    assert (found.k_mean.units, found.k_gaussian.units) == ("1/m", "1/m2")


def test_dips_in_any_units_and_depth_in_feet_give_one_answer():
    steps = GRIDS["turned, unequal and left-handed"]
    volume = on_map(draped(surface((K, 0, K / 2), steps)[0] / METRES_PER_SAMPLE), *steps)
    expected = curvature(volume, velocity=VELOCITY).k1
    feet = ("depth", np.arange(96) * METRES_PER_SAMPLE / 0.3048, {"units": "ft"})
    deep = volume.rename(time="depth").assign_coords(depth=feet)
    for found in (
        curvature(dip(volume), velocity=VELOCITY),
        curvature(dip(volume.chunk(inline=9), per="metre"), velocity=VELOCITY),
        curvature(dip(deep, window=140, per="metre")),
    ):
        np.testing.assert_allclose(found.k1.values, expected.values, atol=1e-4 * K)


def test_smoothing_halves_the_stated_wavelength_without_seams():
    _, column = np.indices((SIDE, SIDE))
    wavelength = 8 * 25
    dips = exact_dips(0.01 * np.sin(2 * np.pi * 25 * (column - 12) / wavelength) + 0j, (25j, 25))
    sharp, smooth = (curvature(dips, velocity=VELOCITY, smooth=s) for s in (0, wavelength / 5.3))
    assert float(smooth.k1[12, 12, 2] / sharp.k1[12, 12, 2]) == pytest.approx(0.5, abs=0.01)
    dips.inline_dip[3:6, 10:14] = np.nan
    whole, cut = (
        curvature(d, velocity=VELOCITY, smooth=40) for d in (dips, dips.chunk(crossline=7))
    )
    xr.testing.assert_allclose(cut.compute(), whole, atol=1e-9)
    assert (np.isfinite(whole.k1) == np.isfinite(dips.inline_dip)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bin_size": 25}, "velocity is needed"),
        ({"velocity": 2.5, "bin_size": 25}, "km/s"),
        ({"velocity": 2500}, "Give bin_size="),
        ({"velocity": 2500, "bin_size": 25, "smooth": 5000}, "at most 533"),
    ],
)
def test_missing_physics_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        curvature(planes(0, 0), **options)


def test_one_output_of_dip_is_not_taken_for_amplitudes():
    with pytest.raises(InputError, match="whole result"):
        curvature(dip(planes(0, 0)).dip, velocity=2500, bin_size=25)
