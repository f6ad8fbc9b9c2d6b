"""Flattening on a horizon, and the horizon's own dip and curvature, against closed forms."""

import numpy as np
import pytest
import xarray as xr

import seisdask
from seisdask import InputError
from tests.horizons.picked import TIME, world
from tests.horizons.test_extraction import BELOW, SURFACE, ricker, tone
from tests.support import no_compute

HOLED = SURFACE.where((SURFACE.inline != 110) | (SURFACE.crossline != 320))


def test_flattening_levels_a_wavelet():
    flat = ricker(BELOW, 30).seisdask.flatten(HOLED, above=40, below=62, datum=500)
    np.testing.assert_array_equal(flat.time, np.arange(460, 561, 4))
    truth = (0 * HOLED + ricker((flat.time - 500) / 1000, 30)).transpose(*flat.dims)
    np.testing.assert_allclose(flat, truth, atol=0.003)


@pytest.mark.parametrize("interpolation", ["smooth", "linear", "nearest"])
@pytest.mark.parametrize(
    "attrs", [{}, {"palette": "sequential"}, {"palette": "cyclic", "limits": [-1, 1]}]
)
def test_each_flattened_slice_is_the_map_at_that_shift(attrs, interpolation):
    volume = tone(30)[:8, :9].assign_attrs(attrs).where(lambda v: v.time != 420).seisdask
    flat = volume.flatten(SURFACE, interpolation=interpolation)
    assert flat.count() >= 72 * 253
    for shift in (-400, 0, 8, 600):
        expected = volume.along_horizon(SURFACE, shift=shift, interpolation=interpolation)
        np.testing.assert_allclose(flat.sel(time=shift), expected, atol=1e-4)


def test_flattening_is_lazy_and_reads_only_its_window(tmp_path, chunk_reads):
    seisdask.save(tone(30), tmp_path / "in.zarr", block=(32, 32))
    stored, window = seisdask.open_survey(tmp_path / "in.zarr").amplitude, {"above": 8, "below": 8}
    flatter = 380 + (HOLED - 400) / 4
    for change in (lambda v: v, lambda v: v[::-1, 3:60].T, lambda v: 2 * v.sel(inline=110)):
        with no_compute():
            lazy = change(stored).seisdask.flatten(flatter, **window)
        eager = change(tone(30)).seisdask.flatten(flatter, **window)
        xr.testing.assert_allclose(lazy.drop_vars("trace_mask", errors="ignore").compute(), eager)
    chunk_reads.clear()
    flat = stored.seisdask.flatten(flatter, **window)
    seisdask.save(flat, tmp_path / "flat.zarr")
    assert len(chunk_reads) == 15 and {index[2] for index in chunk_reads} == {1}
    np.testing.assert_array_equal(seisdask.open_survey(tmp_path / "flat.zarr").amplitude, flat)
    assert seisdask.save(flat, tmp_path / "flat.zarr").blocks_computed == 0
    with pytest.raises(InputError, match="overwrite"):
        seisdask.save(stored.seisdask.flatten(flatter + 1, **window), tmp_path / "flat.zarr")
    level = stored.seisdask.flatten(SURFACE, above=100, below=100).seisdask.semblance()
    assert level.sel(time=0).min().compute() > 0.999


EAST, NORTH = TIME.cdp_x - world(112, 315)[0], TIME.cdp_y - world(112, 315)[1]


@pytest.mark.parametrize(
    "change", [lambda h: h, lambda h: h.T[::-1], lambda h: h.drop_sel(inline=105)]
)
def test_dip_of_a_plane(change):
    horizon = change((1 + 3e-5 * EAST - 4e-5 * NORTH).assign_attrs(units="s"))
    dips = horizon.seisdask.surface_dip(per="metre")
    assert dips.dip.dims == horizon.dims and dips.dip.units == "ms/m"
    np.testing.assert_allclose(dips.dip, 0.05, rtol=1e-5)
    np.testing.assert_allclose(dips.azimuth, np.degrees(np.arctan2(3, -4)), rtol=1e-5)
    along = 25 * (0.03 * np.cos(np.pi / 6) - 0.04 / 2)
    np.testing.assert_allclose(horizon.seisdask.surface_dip().inline_dip, along, rtol=1e-5)


@pytest.mark.parametrize(("unit", "per_metre"), [("m", 1), ("ft", 1 / 0.3048), ("ms", 0.8)])
def test_curvature_of_an_anticline_up_to_its_edges_and_holes(unit, per_metre):
    depth = (1000 + EAST**2 / 4000).where((EAST.inline != 110) | (EAST.crossline != 310))
    found = (depth * per_metre).assign_attrs(units=unit).seisdask.surface_curvature(velocity=2500)
    truth = 0 * depth + 5e-4 / (1 + (EAST / 2000) ** 2) ** 1.5
    np.testing.assert_allclose(found.k1, truth, rtol=1e-3)
    np.testing.assert_allclose(found.k2, 0 * truth, atol=1e-7)
    np.testing.assert_allclose(found.shape_index, 0 * truth + 0.5, atol=1e-3)


def test_what_is_no_surface_is_refused():
    for data, message in ((TIME, r"use dip\(\)"), (EAST.where(EAST.inline == 105), "max_gap")):
        with pytest.raises(InputError, match=message):
            data.seisdask.surface_dip()
    with pytest.raises(InputError, match="velocity"):
        EAST.assign_attrs(units="ms").seisdask.surface_curvature()
