"""Grids and wells beside xtgeo, which reads and writes them independently."""

import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seisdask import InputError, read_horizon
from tests.horizons.picked import METRES, TIME, TRUTH, TURN, rows, survey, world

xtgeo = pytest.importorskip("xtgeo")
XTGEO_NAMES = {"irap": "irap_ascii", "gri": "irap_binary", "zmap": "zmap_ascii"}


def folded_surface(rotation=52, yflip=1):
    i, j = np.indices((50, 60))
    values = 1000 + 30 * np.sin(i / 7) * np.cos(j / 9) + i
    corner = (25 * 31 + 30j * 22 * yflip) * np.exp(1j * np.radians(rotation))
    x, y = np.round(world(112, 315)) - np.round([corner.real, corner.imag])
    values = np.ma.masked_where(np.hypot(i - 27, j - 31) < 3, values)
    size = {"ncol": 50, "nrow": 60, "xinc": 31, "yinc": 22}
    return xtgeo.RegularSurface(
        **size, xori=x, yori=y, rotation=rotation, yflip=yflip, values=values
    )


def at_traces(surface, cube):
    """xtgeo's own bilinear values."""
    places = zip(cube.cdp_x.values.ravel(), cube.cdp_y.values.ravel(), strict=True)
    values = [surface.get_value_from_xy(place) for place in places]
    return np.array(values, float).reshape(cube.cdp_x.shape)


def assert_same(ours, theirs, atol):
    both = ~np.isnan(np.asarray(ours) + theirs)
    assert (np.isnan(ours) != np.isnan(theirs)).mean() < 0.01 and both.mean() > 0.8
    np.testing.assert_allclose(np.asarray(ours)[both], theirs[both], atol=atol, rtol=0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("rotation", "yflip"), [(52, 1), (200, -1)])
@pytest.mark.parametrize(
    "fformat",
    [
        "irap_ascii",
        "irap_binary",
        "zmap_ascii",
        "storm_binary",
        "ijxyz",
        "petromod",
        "gxf",
        "xtgregsurf",
        "hdf",
    ],
)
def test_every_format_of_xtgeo_gives_its_own_values(tmp_path, fformat, rotation, yflip):
    yflip = 1 if fformat == "petromod" else yflip  # xtgeo does not write its flip
    surface, path = folded_surface(rotation, yflip), tmp_path / "surface"
    if fformat == "hdf":
        surface.to_hdf(path)
    else:
        surface.copy().to_file(path, fformat=fformat)
    if fformat in ("zmap_ascii", "storm_binary"):  # xtgeo resamples these, as they cannot be turned
        surface.unrotate()
    elif fformat in ("petromod", "gxf"):
        surface = xtgeo.surface_from_file(path, fformat=fformat)
    assert_same(read_horizon(path, TIME), at_traces(surface, TIME), 0.03)


@pytest.mark.parametrize("suffix", ["irap", "gri", "zmap"])
@pytest.mark.parametrize(
    "change",
    [
        lambda m: m,
        lambda m: m.T[::-1],
        lambda m: m.rename(inline="crossline", crossline="inline"),
        lambda m: m.isel(inline=slice(0, None, 2)),
    ],
)
@pytest.mark.parametrize("turn", [TURN, TURN**7, 1j])
def test_xtgeo_reads_our_grids_back(tmp_path, suffix, change, turn):
    cube, path = survey(turn=turn), tmp_path / f"map.{suffix}"
    truth = TRUTH.assign_coords(cube.cdp_x.coords).where(
        (TRUTH.inline < 116) | (TRUTH.crossline < 320)
    )
    truth = change(truth.assign_attrs(units="ms"))
    truth.seisdask.to_grid(path)
    theirs = xtgeo.surface_from_file(path, fformat=XTGEO_NAMES[suffix])
    nodes = theirs.get_dataframe()
    place = (nodes.X_UTME + 1j * nodes.Y_UTMN - complex(*world(100, 300))).to_numpy() / turn / 25
    np.testing.assert_allclose(nodes.VALUES, 1000 + 1.5 * place.imag + 0.25 * place.real, atol=0.03)
    if suffix != "zmap" or turn == 1j:
        np.testing.assert_array_equal(np.sort(nodes.VALUES), np.sort(truth.values[truth.notnull()]))
    else:
        area = float(truth.count()) * 625 * 24 / truth.size * 30
        assert 0.8 * area < len(nodes) * theirs.xinc * theirs.yinc < area


@pytest.mark.parametrize("suffix", ["irap", "gri", "zmap"])
def test_a_horizon_for_petrel_comes_back_as_it_was(tmp_path, suffix):
    cube, path = survey(turn=1), tmp_path / f"top.{suffix}"
    top = TRUTH.assign_coords(cube.cdp_x.coords).where(TRUTH != 1003).assign_attrs(units="ms")
    top.rename("Top, @Å\n").seisdask.to_grid(path, positive="up")
    assert (
        xtgeo.surface_from_file(path, XTGEO_NAMES[suffix]).values.max() == -1000
        and top.min() == 1000
    )
    np.testing.assert_array_equal(read_horizon(path, cube), top)
    with pytest.raises(InputError, match="already exists"):
        top.seisdask.to_grid(path)


def test_grids_keep_tiny_values_and_angles_and_refuse_what_they_cannot_hold(tmp_path):
    flat = xr.zeros_like(TIME.isel(time=0, drop=True))
    (flat + 1.234e-9).seisdask.to_grid(tmp_path / "k.zmap")
    np.testing.assert_allclose(
        xtgeo.surface_from_file(tmp_path / "k.zmap").values.compressed(), 1.234e-9
    )
    north = (flat + 1 + 358 * (flat.inline % 2)).assign_attrs(palette="cyclic")
    north.seisdask.to_grid(tmp_path / "a.zmap")
    assert set(xtgeo.surface_from_file(tmp_path / "a.zmap").values.compressed()) == {1, 359}
    for data, message in (
        (flat + 2e7, "for gaps"),
        (TIME, "one map"),
        (flat.drop_vars("cdp_x"), "needs X and Y"),
    ):
        with pytest.raises(InputError, match=message):
            data.seisdask.to_grid(tmp_path / "no.gri")


UPRIGHT = "500000, 500050, 6100000, 6100025"
SMALL_GRIDS = {
    "abutting": f"@a, GRID, 2\n8, -999.999, , 3, 1\n2, 3, {UPRIGHT}\n0,0,0\n@\n"
    "1001.5001000.000\n1001.7501000.250\n1002.0001000.500\n",
    "implied point": f"! c\r\n@a,GRID,4\r\n8,,9999999,2,1\r\n2,3,{UPRIGHT}\r\n0,0,0\r\n@\r\n"
    "  100150  100000  100175  100025\r\n  100200  100050\r\n",
    "surfer": "DSAA\n3 2\n500000 500050\n6100000 6100025\n0 0\n"
    "1000 1000.25 1000.5\n1001.5 1001.75 1002\n",
}


@pytest.mark.parametrize("kind", SMALL_GRIDS)
def test_grids_that_xtgeo_does_not_write(saved, kind):
    found = read_horizon(saved(SMALL_GRIDS[kind]), survey(turn=1))
    np.testing.assert_allclose(found[:2, :3], TRUTH[:2, :3])
    assert found.count() == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("GOCAD TSurf 1\nVRTX 1 5e5 6e6 1000\n", "GOCAD.*Export the surface"),
        ("FSASCI 0 1 COMPUTED 0 1E30\nFSNROW 2 2\n1 2 3 4\n", "CPS-3.*Export"),
        ("#POINTS\n2\n#ROWS\n1\n#GTYPE\n3\n#GRID\n%%%&&&\n", "GXF grid that is compressed"),
        ("~Version\nVERS. 2.0 :\n~A\n1 2 3\n", "LAS"),
        (b"DSRB\4\0\0\0", "Surfer binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Excel.*CSV"),
        (b"VBS\0\3\0\0\0", "ZGY.*Give it as the survey"),
        (b"HueDataStoreFile", "VDS.*Give it as the survey"),
        ("-996 2 25 25\n0 25 0 25\n2 0 0 0\n0 0 0 0 0 0 0\n1 2 3\n", "has 3 values.*cut short"),
    ],
    ids=range(9),
)
def test_another_format_is_named(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_horizon(saved(content), TIME)


def test_without_xtgeo(tmp_path, monkeypatch):
    for fformat in ("irap_binary", "xtgregsurf"):
        folded_surface().to_file(tmp_path / fformat, fformat=fformat)
    monkeypatch.setitem(sys.modules, "xtgeo", None)
    assert read_horizon(tmp_path / "irap_binary", TIME).count() > 600
    with pytest.raises(InputError, match=r"pip install 'seisdask\[horizons\]'"):
        read_horizon(tmp_path / "xtgregsurf", TIME)


def test_iesx_as_opendtect_writes_it(saved):
    pick = "{x:16.8E}{y:16.8E}  0 14{ft:9.2f}{c:10.2f}{c:10.2f}{c:5d}"
    pick += " 5.39E+03 I{i:7d} XX\n\t{ft}\t53.5"
    header = "PROFILE Top   TYPE 1  4    3d_ci7m.ifdf     m ft\nSNAPPING PARAMETERS 5     0 1\n"
    path = saved(header + rows(pick).replace("53.5\n", "53.5\nEOD"))
    np.testing.assert_allclose(read_horizon(path, METRES), TRUTH, atol=0.01)


def test_an_rms_well_and_polygons_from_xtgeo(tmp_path):
    x, y = world(np.linspace(102, 112, 41), np.full(41, 305))
    z, gamma = np.linspace(-20, 1980, 41), np.r_[np.nan, np.arange(40.0)]
    frame = pd.DataFrame({"X_UTME": x, "Y_UTMN": y, "Z_TVDSS": z, "GR": gamma})
    xtgeo.Well(rkb=20, xpos=x[0], ypos=y[0], wname="A 1", df=frame).to_file(tmp_path / "well")
    found = METRES.seisdask.at_wells(tmp_path / "well", at="Z")
    np.testing.assert_allclose(found, np.where(z < 0, np.nan, z), atol=0.05)
    np.testing.assert_array_equal(found.GR, gamma)
    assert set(found.well.values) == {"A 1"}
    assert METRES.seisdask.along_polyline(tmp_path / "well").sizes["trace"] == 11
    corners = [(x[k], y[k], 0, part) for k, part in ((0, 0), (40, 0), (0, 1), (8, 1))]
    xtgeo.Polygons(corners).to_file(tmp_path / "fences")
    with pytest.raises(InputError, match=r"several lines.*from: 1, 2"):
        METRES.seisdask.along_polyline(tmp_path / "fences")
    assert METRES.seisdask.along_polyline(tmp_path / "fences", name="2").sizes["trace"] == 3
