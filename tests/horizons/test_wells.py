import numpy as np
import pandas as pd
import pytest

from seisdask import InputError
from seisdask.horizons.wells import read_wells
from tests.horizons.picked import METRES, TIME, TRUTH, plane, world

pytestmark = pytest.mark.filterwarnings("error")
MAP = TRUTH.assign_coords(TIME.cdp_x.coords)
LINES = np.array([(102, 303), (110, 320), (120, 311)])
VALUES = plane(*LINES.T)


def wells(form, names=("A-1", "A-2", "A-3")):
    places = (world(*pair) for pair in LINES)
    return "".join(
        form.format(w=w, x=x, y=y) + "\n" for w, (x, y) in zip(names, places, strict=True)
    )


@pytest.mark.parametrize(
    "note", ["04.03.2019", "2019-03-04", '"two\nlines, 1 and 2\n\n# 3"', '12 1/4" hole', "007"]
)
def test_another_column_never_refuses_the_file(saved, note):
    found = MAP.seisdask.at_wells(saved("Well,X,Y,Note\n" + wells("{w},{x},{y}," + note)))
    np.testing.assert_array_equal(found, VALUES)
    assert found.Note.values.tolist() == [note.strip('"')] * 3


def test_a_stray_quote_swallows_no_well(saved):
    path = saved("Well,X,Y,Note\n" + wells('{w},{x},{y},"oil'))
    assert MAP.seisdask.at_wells(path).well.values.tolist() == ["A-1", "A-2", "A-3"]


@pytest.mark.parametrize(
    "blank", ["B-1,,", "B-1", "B-1,n/a,n/a", "B-1,500100,", "B-1,-999.25,-999.25"]
)
@pytest.mark.parametrize("place", [0, 2, 3])
def test_a_well_without_a_position_is_kept_and_named(saved, blank, place):
    lines = wells("{w},{x},{y}").splitlines()
    lines.insert(place, blank)
    with pytest.warns(UserWarning, match=rf"no position.*B-1 \(line {place + 2}\)"):
        found = MAP.seisdask.at_wells(saved("\n".join(["Well,X,Y", *lines])))
    np.testing.assert_array_equal(found, np.insert(VALUES, place, np.nan))


def test_a_bad_row_is_named(saved):
    with pytest.raises(InputError, match="line 5: 'soon' is not a number"):
        MAP.seisdask.at_wells(saved("Well,X,Y\n" + wells("{w},{x},{y}") + "B,soon,soon\n"))
    with pytest.raises(InputError, match=r"B \(line 5\) has no position"):
        TIME.seisdask.along_polyline(saved("Well,X,Y\n" + wells("{w},{x},{y}") + "B,,\n"))


def test_wells_take_the_options_of_a_horizon(saved):
    path = saved(wells("{w} {y} {x} -1.2 0", ("Ж-1", "Ж-2", "Ж-3")).encode("cp1251"))
    options = {"columns": "well,y,x,z,rate", "unit": "s", "positive": "up", "null": 0}
    found = TIME.seisdask.at_wells(path, at="z", encoding="cp1251", name="Ж-2", **options)
    assert found.to_series().to_dict() == {"Ж-2": 1200} and found.rate.isnull().all()
    with pytest.raises(InputError, match="Did you mean 'columns'"):
        TIME.seisdask.at_wells(path, colums="x,y")


@pytest.mark.parametrize("heading", ["", "Well X_UTME Y_UTMN\n", "Name Ost Nord\n"])
def test_any_headings_or_none(saved, heading):
    found = MAP.seisdask.at_wells(saved(heading + wells("{w} {x} {y}")))
    assert found.to_series().to_dict() == dict(zip(("A-1", "A-2", "A-3"), VALUES, strict=True))


def test_a_wells_stated_unit_and_domain(saved):
    for text in ("# Depths in feet\nWell,X,Y,Top\n", "Well,X,Y,Top (ft)\n"):
        path, at = saved(text + wells("{w},{x},{y},1000")), text.split(",")[-1].strip()
        np.testing.assert_allclose(METRES.seisdask.at_wells(path, at=at), 304.8, atol=0.05)
        with pytest.raises(InputError, match="is in ft, and the survey is in ms"):
            TIME.seisdask.at_wells(path, at=at)
    frame = pd.DataFrame({"inline": [105], "crossline": [305], "Elevation": [-800]}, ["A"])
    assert METRES.seisdask.at_wells(frame, at="Elevation").to_series().to_dict() == {"A": 800}


@pytest.fixture
def petrel(saved):
    """Vertical for 1,000 ft, and then curving away by at most 0.4 traces a station."""
    tvd = np.arange(0, 4000, 20.0)
    away = np.maximum(tvd - 1000, 0) ** 2 / 3e5
    inline, crossline = 102 + 0.6 * away, 301 + 0.8 * away
    header = (
        "# WELL TRACE FROM PETREL\n# WELL NAME:    F-1\n# WELL DATUM (KB, from MSL): 99.0 (ft)\n"
        "# MD AND TVD ARE REFERENCED (=0) AT WELL DATUM AND INCREASE DOWNWARDS\n"
        "# DX DY ARE GIVEN IN GRID NORTH IN m-UNITS\n# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS\n"
        "#=====\n   MD   X   Y   Z   TVD\n#=====\n"
    )
    stations = map("{} {} {} {} {}\n".format, tvd, *world(inline, crossline), 99 - tvd, tvd)
    return saved(header + "".join(stations)), inline, crossline, (tvd - 99) * 0.3048


def test_a_petrel_path_counts_upward_in_its_own_unit(petrel):
    path, inline, _, depth = petrel
    found = METRES.seisdask.at_wells(path, at="Z")
    np.testing.assert_allclose(found, np.where(depth < 0, np.nan, depth), atol=0.05)
    with pytest.warns(UserWarning, match="the well's datum, 99"):
        METRES.seisdask.at_wells(path, at="TVD")
    table = read_wells(path, METRES)
    assert list(table) == ["well", "inline", "crossline", "x", "y", "depth", "MD", "TVD"]
    np.testing.assert_allclose(table[["inline", "depth"]].T, [inline, depth])
    np.testing.assert_allclose(METRES.seisdask.at_wells(table, at="depth"), found)
    assert "time" not in read_wells(path, TIME)


def test_a_dense_path_meets_the_trace_of_every_station(petrel):
    path, inline, crossline, _ = petrel
    line = METRES.seisdask.along_polyline(path)
    met = list(zip(line.inline.values, line.crossline.values, strict=True))
    assert met == list(dict.fromkeys(zip(np.rint(inline), np.rint(crossline), strict=True)))
    assert (np.diff(line.distance) > 0).all() and not line.bends
    assert float(line.distance[-1]) == pytest.approx(25 * 29.6, abs=13)


def test_what_spreadsheets_add(saved):
    body = wells("{w},{x:.2f},{y:.2f},1.2 s", ("A\xa01", "Bø\0\0", "Total"))
    sums = np.sum(world(*LINES.T), axis=1)
    text = f"Well,X,Y,Top\n{body}Total,{sums[0]:.2f},{sums[1]:.2f},\n"
    found = TIME.seisdask.at_wells(saved(text), at="Top (s)")
    assert found.to_series().to_dict() == {"A 1": 1200, "Bø": 1200, "Total": 1200}
    with pytest.warns(UserWarning, match="not UTF-8"):
        found = MAP.seisdask.at_wells(saved(text.encode().replace(b"A", b"\xc5")))
    assert found.well.values.tolist() == ["Å 1", "Bø", "Total"]
    with pytest.raises(InputError, match="line 2: '#DIV/0!' is not a number"):
        TIME.seisdask.along_polyline(saved("X,Y\n#DIV/0!,6100000\n" + wells("{x},{y}")))


def test_names_with_spaces_between_spaces(saved):
    names = ("Big John", "Well 2", "A-3")
    found = MAP.seisdask.at_wells(saved("Well X Y\n" + wells("{w} {x} {y}", names)))
    assert found.to_series().to_dict() == dict(zip(names, VALUES, strict=True))


def test_petrel_tops(saved):
    header = "# Unit in X and Y direction: m\n# Unit in depth: m\nVERSION 2\nBEGIN HEADER\n"
    header += "X\nY\nZ\nTWT picked\nMD\nSurface\nWell\nEND HEADER\n"
    top = wells('{x} {y} -1504 1200 1530 "Top A" "{w}"').replace("1200", "-999", 1)
    path = saved(header + top + wells('{x} {y} -1700 1400 1730 "Base" "{w}"'))
    found = TIME.seisdask.at_wells(path, at="time", name="Top A")
    np.testing.assert_array_equal(found, [np.nan, 1200, 1200])
    assert found.well.values.tolist() == ["A-1", "A-2", "A-3"]
    np.testing.assert_array_equal(METRES.seisdask.at_wells(path, at="z", name="Top A"), 1504)


def test_a_deviation_survey_is_named(saved):
    with pytest.raises(InputError, match="deviation survey with no positions"):
        TIME.seisdask.along_polyline(saved("MD INC AZI\n0 0 0\n110 1 310\n"))
