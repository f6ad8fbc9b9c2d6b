"""Aberrancy of surfaces whose derivatives are known."""

import numpy as np
import pytest
import xarray as xr

from seisdask import attributes

BIN, SIDE, DEPTHS = 10.0, 41, 5.0 * np.arange(80)
LATERAL = ("inline", "crossline")


def grid(rotation=0.0, ratio=1.0):
    """East and north from the middle trace, and the coordinates of a depth cube."""
    row, column = np.indices((SIDE, SIDE)) - SIDE // 2
    place = BIN * (column + 1j * ratio * row) * np.exp(1j * rotation)
    coords = {
        "inline": np.arange(SIDE),
        "crossline": np.arange(SIDE),
        "depth": ("depth", DEPTHS, {"units": "m"}),
        "cdp_x": (LATERAL, 6e5 + place.real),
        "cdp_y": (LATERAL, 6e6 + place.imag),
    }
    return place.real[..., None], place.imag[..., None], coords


def dips_of(surface, rotation=0.0, ratio=1.0):
    """The exact slopes of z = surface(east, north), copied to every depth."""
    east, north, coords = grid(rotation, ratio)
    steps = BIN * np.exp(1j * rotation) * np.array([1, 1j * ratio]) * 1e-4
    slopes = [
        (surface(east + s.real, north + s.imag) - surface(east - s.real, north - s.imag)) / 2e-4
        for s in steps
    ]
    return as_dips(slopes, coords)


def as_dips(slopes, coords):
    volumes = ((*LATERAL, "depth"), (slope + 0 * DEPTHS for slope in slopes))
    names = ("inline_dip", "crossline_dip")
    pairs = zip(names, volumes[1], strict=True)
    return xr.Dataset({n: (volumes[0], v, {"units": "m/trace"}) for n, v in pairs}, coords)


def at_the_centre(volume, **parameters):
    result = attributes.aberrancy(volume, **parameters)
    middle = result.isel({name: size // 2 for name, size in result.sizes.items()})
    return float(middle.aberrancy), float(middle.aberrancy_azimuth)


@pytest.mark.parametrize(
    "surface",
    [
        lambda x, y: 0.3 * x - 0.5 * y,
        lambda x, y: -np.sqrt(800**2 - (x - 200) ** 2 - (y + 150) ** 2),
        lambda x, y: -np.sqrt(800**2 - (0.6 * x + 0.8 * y - 300) ** 2),
    ],
    ids=["plane", "sphere", "cylinder"],
)
def test_constant_curvature_gives_zero(surface):
    # The flanks' bare third derivative is about 2e-6.
    assert at_the_centre(dips_of(surface, 0.4), smooth=0)[0] < 1e-8


@pytest.mark.parametrize(("rotation", "ratio"), [(0, 1), (0.7, 2), (2.5, -1)])
@pytest.mark.parametrize("azimuth", [0, 64, 203])
def test_a_cubic_gives_its_coefficient_and_direction(azimuth, rotation, ratio):
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    dips = dips_of(lambda x, y: -2e-6 * (x * sin + y * cos) ** 3 / 6, rotation, ratio)
    size, way = at_the_centre(dips)
    assert size == pytest.approx(2e-6, rel=0.01) and abs((way - azimuth + 180) % 360 - 180) < 0.5


def test_a_tilted_surface_matches_a_search_along_its_normal_sections():
    """Seen from its own tangent plane, a surface's aberrancy is its bare third derivative."""

    def surface(x, y):
        return 0.6 * x - 0.4 * y + 4e-4 * x * y + 3e-4 * x**2 + 1e-6 * (x**3 - 2 * x * y**2 + y**3)

    normal = np.array([-0.6, 0.4, 1]) / np.sqrt(1.52)
    azimuths = np.radians(np.arange(0, 360, 0.5))
    east, north = np.sin(azimuths), np.cos(azimuths)
    tangents = np.stack([east, north, 0.6 * east - 0.4 * north], 1)
    along = np.array([-2, -1, 1, 2])[:, None, None] * tangents
    along /= np.linalg.norm(tangents, axis=1, keepdims=True)
    height = np.zeros(along.shape[:2])
    for _ in range(20):
        x, y, z = np.moveaxis(along + height[..., None] * normal, -1, 0)
        height += (surface(x, y) - z) * normal[2]
    third = np.array([-0.5, 1, -1, 0.5]) @ height
    size, way = at_the_centre(dips_of(surface, 1.0), smooth=0)
    assert size == pytest.approx(-third.min(), rel=0.01)
    assert way == pytest.approx(np.degrees(azimuths[third.argmin()]), abs=1)


def test_derivatives_follow_the_reflection_where_layers_fan_out():
    """Planes through one line have slopes that change at a fixed depth, but no aberrancy."""
    east, _, coords = grid()
    slope = BIN * (DEPTHS + 100) / (east + 600)
    assert at_the_centre(as_dips([slope, 0 * slope], coords), smooth=0)[0] < 1e-8


def test_a_small_step_in_amplitudes_points_to_its_lower_side():
    east, _, coords = grid(0.5)
    age = DEPTHS - 4 * np.tanh(east / 150)
    samples = np.cos(age / 8) + np.cos(age / 13 + 1)
    depth = xr.DataArray(samples.astype(np.float32), coords, (*LATERAL, "depth"))
    size, way = at_the_centre(depth, smooth=0)
    assert size == pytest.approx(2 * 4 / 150**3, rel=0.07) and way == pytest.approx(90, abs=2)
    time = depth.rename(depth="time").assign_coords(time=4.0 * np.arange(DEPTHS.size))
    assert at_the_centre(time, smooth=0, velocity=2500)[0] == pytest.approx(size, rel=0.02)
