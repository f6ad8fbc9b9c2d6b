"""What a file states is used, what it leaves open is said, and both can be overridden."""

from contextlib import nullcontext

import numpy as np
import pytest

from seisdask import InputError, read_horizon
from tests.horizons.picked import METRES, TIME, TRUTH, plane, rows, survey, world

pytestmark = pytest.mark.filterwarnings("error")

IN_FEET = {
    "openworks": "@File_Version: 4\n#Export_XY_Unit____-> meters\n#Export_Z_Unit____-> feet\n"
    "#Horizon_data_domain___-> DEPTH\n" + rows("{i} {c} {x} {y} {ft}"),
    "petrel": "# Unit in X and Y direction: m\n# Unit in depth: ft\nBEGIN HEADER\nX\nY\nZ\n"
    "END HEADER\n" + rows("{x} {y} -{ft}"),
    "sentence": "! Water depth 95 m. Coordinates in metres, depths in feet\n"
    + rows("{x} {y} {ft}"),
    "defaults": "! default depth measure unit: feet\n! default seismic time unit: ms\n"
    "! dataDomain=TVD\n" + rows("{x} {y} {ft}"),
    "unknown headings": "Ost,Nord,Tiefe [ft]\n" + rows("{x},{y},{ft}"),
    "longer heading": "X,Y,Amp,Top Brent depth (ftUS)\n" + rows("{x},{y},7,{ft}"),
    "joined heading": "X_UTME Y_UTMN DepthFt\n" + rows("{x} {y} {ft}"),
    "row of units": "X;Y;Z\nm;m;ft\n" + rows("{x};{y};{ft}"),
    "datum": "# Depth below datum (ft)\n" + rows("{x} {y} {ft}"),
    "seven columns": "# Unit in X and Y direction: m\n# Unit in depth: ft\n"
    + "BEGIN HEADER\nX\nY\nZ\nA\nB\nC\nD\nEND HEADER\n"
    + rows("{x} {y} -{ft} 1 2 3 4"),
    "footer": rows("{x} {y} {ft}") + "# Z unit: ft\n",
}


@pytest.mark.parametrize("kind", IN_FEET)
def test_a_stated_unit_is_used_and_a_stated_domain_is_kept(saved, kind):
    path = saved(IN_FEET[kind])
    np.testing.assert_allclose(read_horizon(path, METRES), TRUTH)
    np.testing.assert_allclose(read_horizon(path, METRES, unit="m"), TRUTH / 0.3048)
    with pytest.raises(InputError, match="is in ft, and the survey is in ms"):
        read_horizon(path, TIME)


def test_a_heading_holds_beside_columns(saved):
    path = saved("A,B,Amp,Depth (ft)\n" + rows("{x},{y},1.5,{ft}"))
    np.testing.assert_allclose(read_horizon(path, METRES, columns="x,y,-,z"), TRUTH)


@pytest.mark.parametrize("header", ["X Y Z_TVDSS", "# Domain: depth", "# Top Åre depth map"])
def test_a_depth_without_a_unit_is_no_time(saved, header):
    with pytest.raises(InputError, match="is in depth, and the survey is in ms"):
        read_horizon(saved(f"{header}\n" + rows("{x} {y} {z}")), TIME)


def test_remarks_that_are_not_about_z_change_nothing(saved):
    header = "# Export time: 12:30\n# Water depth in m: 95\n# Sample interval in s\n# XY unit: m\n"
    np.testing.assert_allclose(read_horizon(saved(header + rows("{x} {y} {z}")), TIME), TRUTH)
    with pytest.warns(UserWarning, match="taken to be that of X and Y"):
        read_horizon(saved("# Units: m\n" + rows("{x} {y} {z}")), TIME)


def test_the_column_of_the_surveys_own_domain_is_taken(saved):
    path = saved("X,Y,Depth,TWT\n" + rows("{x},{y},1234,{z}"))
    np.testing.assert_allclose(read_horizon(path, TIME), TRUTH)
    np.testing.assert_allclose(read_horizon(path, METRES), 1234)


def test_coordinates_in_feet(saved):
    feet = TIME.assign_coords(
        {n: (TIME[n] / 0.3048).assign_attrs(units="ft") for n in ("cdp_x", "cdp_y")}
    )
    path = saved("X (m),Y (m),Z\n" + rows("{x},{y},{z}"))
    np.testing.assert_allclose(read_horizon(path, feet), TRUTH)


def test_the_sign_on_a_survey_that_reaches_above_its_datum(saved):
    land = survey("m", start=-2000)

    def read(header, form, **options):
        return read_horizon(saved(header + rows(form)), land, **options)

    np.testing.assert_allclose(read("X Y TVDSS\n", "{x} {y} {n}"), -TRUTH)
    np.testing.assert_allclose(read("X Y Elevation\n", "{x} {y} {z}"), -TRUTH)
    np.testing.assert_allclose(read("# Z is positive up\n", "{x} {y} {n}"), TRUTH)
    np.testing.assert_allclose(read("", "{x} {y} {n}", positive="down"), -TRUTH)
    np.testing.assert_allclose(read("X Y TVDSS\n", "{x} {y} {n}", positive="up"), TRUTH)
    for form, other in (("{x} {y} {n}", "down"), ("{x} {y} {z}", "up")):
        with pytest.warns(UserWarning, match=f"positive='{other}'"):
            np.testing.assert_allclose(read("", form), TRUTH)


def test_a_stated_sign_that_misses_the_survey(saved):
    path = saved("X Y TVDSS\n" + rows("{x} {y} {n}"))
    with pytest.warns(UserWarning, match="sign is changed"):
        np.testing.assert_allclose(read_horizon(path, METRES), TRUTH)
    with pytest.raises(InputError, match="misses the survey"):
        read_horizon(path, METRES, positive="down")


def halves(form, between=""):
    """Two horizons that share no trace."""
    top, base = (form.replace("NAME", name) for name in ("Top A", "Base"))
    return (
        between.replace("NAME", "Top A")
        + rows(top, range(100, 112))
        + between.replace("NAME", "Base")
        + rows(base, range(112, 124))
    )


SEVERAL = {
    "headed": "Horizon,X,Y,Z\n" + halves("NAME,{x},{y},{z}"),
    "no heading": halves("NAME {i} {c} {z}"),
    "opendtect": '# "Inline"\t"Crossline"\t"Z"\n# - - -\n' + halves('"NAME"\t{i}\t{c}\t{z}'),
    "last column": halves("{x};{y};{z};NAME"),
    "comments": halves("{i} {c} {z}", "#Horizon_name______-> NAME\n"),
    "titles": halves("{i} {c} {z}", "NAME\n"),
    "iesx": halves(
        "{x:16.8E}{y:16.8E}  1114{z:9.2f}{c:10.2f}{c:10.2f}{c:5d} 5.3956040E+03 I{i:7d} XX",
        "EOD\nPROFILE NAME      TYPE 1  4     3d_ci7m.ifdf     m  ms\nSNAPPING PARAMETERS 5 0 1\n",
    ),
}


@pytest.mark.parametrize("kind", SEVERAL)
def test_several_horizons_are_never_blended(saved, kind):
    path = saved(SEVERAL[kind])
    with pytest.raises(InputError, match=r"several horizons.*from: Top A, Base"):
        read_horizon(path, TIME)
    np.testing.assert_allclose(
        read_horizon(path, TIME, name="Base"), TRUTH.where(TRUTH.inline > 111)
    )
    with pytest.raises(InputError, match="It has: Top A, Base"):
        read_horizon(path, TIME, name="Top")


def test_horizons_side_by_side_and_text_that_names_none(saved):
    path = saved("X,Y,Top,Base\n" + rows("{x},{y},500,{z}"))
    np.testing.assert_allclose(read_horizon(path, TIME, name="Base"), TRUTH)
    path = saved("Interpreter,X,Y,Z\n" + halves("NAME,{x},{y},{z}"))
    np.testing.assert_allclose(read_horizon(path, TIME), TRUTH)
    path = saved(SEVERAL["last column"])
    np.testing.assert_allclose(read_horizon(path, TIME, columns="x,y,z,-"), TRUTH)


def test_minus_999_is_a_pick_only_among_its_like(saved):
    through = rows("{i} {c} {n}", surface=lambda i, c: 990 + i - 100)
    assert read_horizon(saved(through), TIME).count() == TRUTH.size
    holed = rows("{i} {c} {n}", surface=lambda i, c: 999 if i == 120 else 900.5 + 10 * (i - 100))
    assert read_horizon(saved(holed), TIME).count() == TRUTH.size - 30
    with pytest.warns(UserWarning, match="null=0"):
        read_horizon(saved(rows("{i} {c} {z}", surface=lambda i, c: plane(i, c) * (i > 101))), TIME)


@pytest.mark.parametrize("offset", [0, 0.4, 1])
@pytest.mark.parametrize("step", [0.5, 2, 3, 10])
def test_a_regular_grid_fills_the_survey_however_it_is_aligned(saved, step, offset):
    lines = np.arange(-10, 41, step) + offset
    path = saved(rows("{x:.2f} {y:.2f} {z}", 100 + lines, 300 + lines))
    is_aligned = step > 1 and offset != 0.4
    with pytest.warns(UserWarning, match="max_gap=0") if is_aligned else nullcontext():
        np.testing.assert_allclose(read_horizon(path, TIME), TRUTH, atol=0.002)


@pytest.mark.parametrize("offset", [0, 0.3])
@pytest.mark.parametrize("every", [2, 10])
@pytest.mark.parametrize("both_ways", [False, True])
def test_picked_lines_are_not_filled_in(saved, every, offset, both_ways):
    inlines, crosslines = np.arange(100, 124) + offset, np.arange(300, 330) + offset
    text, picked = rows("{x} {y} {z}", inlines[::every], crosslines), TRUTH.inline % every == 0
    if both_ways:
        text += rows("{x} {y} {z}", inlines, crosslines[::10])
        picked = picked | (TRUTH.crossline % 10 == 0)
    with pytest.warns(UserWarning, match="along lines") if offset else nullcontext():
        np.testing.assert_allclose(read_horizon(saved(text), TIME), TRUTH.where(picked), atol=0.6)
    filled = read_horizon(saved(text), TIME, max_gap=11)[1:20, 1:29]
    np.testing.assert_allclose(filled, TRUTH[1:20, 1:29], atol=1e-3)


def test_line_numbers_say_which_traces_are_picked(saved):
    path = saved(rows("{i} {c} {z}", range(100, 124, 2), range(300, 330, 2)))
    with pytest.warns(UserWarning, match="2 × 2 traces apart"):
        assert read_horizon(path, TIME).count() == 12 * 15


def test_scattered_picks_give_one_surface_in_any_number_of_strips(saved, monkeypatch):
    inline, crossline = np.random.default_rng(0).uniform(-5, 35, (2, 3000)) + np.c_[[100, 300]]
    z = plane(inline, crossline) + np.sin(inline) * np.cos(crossline)
    path = saved("".join(map("{} {} {}\n".format, *world(inline, crossline), z)))
    whole = read_horizon(path, TIME)
    assert whole.count() > 0.95 * whole.size and np.abs(whole - TRUTH).max() < 1.1
    monkeypatch.setattr("seisdask.horizons.scatter._STRIP", 200)
    np.testing.assert_allclose(read_horizon(path, TIME), whole)


@pytest.mark.parametrize("form", ["{i} {c} {z}", '"Top A",{x},{y},{z}', "{i};{c};{z}"])
def test_a_file_of_many_blocks_keeps_its_values_and_line_numbers(saved, monkeypatch, form):
    monkeypatch.setattr("seisdask.horizons.reading.cells.BLOCK", 130_000)
    large = survey(shape=(120, 200))
    lines = rows(form, range(100, 220), range(300, 500)).splitlines(True)
    lines = [line.replace(".", ",") for line in lines] if ";" in form else lines
    lines[15_000:15_000] = ["# a remark\n", "\n"]
    found = read_horizon(saved("".join(lines)), large)
    np.testing.assert_allclose(found, plane(large.inline, large.crossline))
    lines[23_000] = lines[23_000].rstrip() + "x\n"
    with pytest.raises(InputError, match="line 23001: "):
        read_horizon(saved("".join(lines)), large)


@pytest.fixture
def line():
    section = TIME.sel(inline=110, drop=True).rename(crossline="trace")
    return section.assign_coords(cdp=section.trace + 700, trace=np.arange(30))


def test_horizons_on_a_2d_line(saved, line):
    truth = TRUTH.sel(inline=110).values
    crossing = rows("L2 {x} {y} 500", range(100, 124), [310.4])
    for text in (
        rows("{x:.0f} {y:.0f} {z}", [110]),
        rows("L1 {x} {y} {z}", [110]) + crossing,
        "Line,X,Y,TWT\n" + (rows("L1 {x} {y} {z}", [110]) + crossing).replace(" ", ","),
        rows("{x} {y} {z}", np.arange(99.3, 125), np.arange(298.6, 332)),
        "CDP,TWT\n" + "".join(f"{1000 + n},{z}\n" for n, z in enumerate(truth)),
        "".join(f"{1000 + n} {z}\n" for n, z in enumerate(truth)),
    ):
        horizon = read_horizon(saved(text), line)
        np.testing.assert_allclose(horizon, truth)
        np.testing.assert_allclose(line.seisdask.along_horizon(horizon), truth, atol=0.05)
    with pytest.warns(UserWarning, match="5 traces apart"):
        sparse = read_horizon(saved(rows("{x} {y} {z}", [110], range(300, 330, 5))), line)
    np.testing.assert_allclose(sparse, np.where(line.trace <= 25, truth, np.nan))
    with pytest.raises(InputError, match="misses the survey"):
        read_horizon(saved(rows("{x} {y} {z}", [115])), line)


def test_a_file_on_a_section_of_a_cube(saved):
    path = saved(rows("{i} {c} {z}"))
    fence = TIME.seisdask.along_polyline([(102, 301), (110, 317), (102, 301)])
    np.testing.assert_allclose(read_horizon(path, fence), plane(fence.inline, fence.crossline))
    np.testing.assert_allclose(
        read_horizon(path, TIME.sel(crossline=305)), TRUTH.sel(crossline=305)
    )


@pytest.mark.parametrize("heading", ["Water depth", "Offset (m)"])
def test_another_length_is_not_taken_for_z(saved, heading):
    path = saved(f"X,Y,Pick,{heading}\n" + rows("{x},{y},{z},95"))
    with pytest.warns(UserWarning, match="taking column 3 as Z"):
        np.testing.assert_allclose(read_horizon(path, METRES), TRUTH)


def test_a_unit_of_nothing_in_particular(saved):
    path = saved("# All values are in feet\n" + rows("{x} {y} {ft}"))
    np.testing.assert_allclose(read_horizon(path, METRES), TRUTH)
    with pytest.warns(UserWarning, match="mentions ft"):
        read_horizon(saved("# Top Brent in feet\n" + rows("{x} {y} {z}")), METRES)


def test_names_that_end_in_a_number(saved):
    path = saved(halves("NAME {i} {c} {z}").replace("Top A", "Top 1").replace("Base", "Top 2"))
    with pytest.raises(InputError, match="from: Top 1, Top 2"):
        read_horizon(path, TIME)
    assert read_horizon(path, TIME, name="Top 2").count() == 12 * 30
