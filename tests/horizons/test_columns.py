"""Headings are ranked by what they mean, in whichever order they stand."""

import itertools
import unicodedata

import numpy as np
import pandas as pd
import pytest

import seisdask
from seisdask import InputError
from tests.horizons.picked import METRES, TIME, TRUTH, rows, world

pytestmark = pytest.mark.filterwarnings("ignore:.*counts from the well's datum")


def tables(columns):
    for order in itertools.permutations(columns):
        yield pd.DataFrame({"Inline": [103], "Crossline": [304], **{h: columns[h] for h in order}})


@pytest.mark.parametrize(
    ("best", "others"),
    [
        ("TVD", ["MD"]),
        ("True Vertical Depth (m)", ["Measured Depth (m)"]),
        ("TVD_RKB", ["MD_RKB", "Depth"]),
        ("TVDm", ["MDm", "AHD"]),
        ("TVDSS", ["MD", "TVD", "Depth"]),
        ("True Vertical Depth Subsea", ["MD", "TVD"]),
        ("Z", ["MD", "TVD", "Value"]),
    ],
)
def test_the_truest_depth_is_taken(saved, best, others, recwarn):
    for table in tables({best: [1000], **{other: [1500] for other in others}}):
        wells = seisdask.read_wells(saved(table.to_csv(index=False)), METRES)
        assert wells.depth.tolist() == [1000]
    assert not [warning for warning in recwarn if "taking column" in str(warning.message)]


@pytest.mark.parametrize("number", ["UWI", "API", "API Number", "Well ID", "WellID", "Well No."])
@pytest.mark.parametrize("name", ["Well", "Well Name", "Name", "Wellbore"])
def test_a_well_goes_by_its_name(saved, name, number):
    for table in tables({name: ["North 1"], number: ["04200001"]}):
        wells = seisdask.read_wells(saved(table.to_csv(index=False)), TIME)
        assert (wells.well[0], wells[number][0]) == ("North 1", "04200001")


def test_a_well_without_a_name_goes_by_its_number(saved):
    path = saved("UWI,Well,Inline,Crossline\n0421,North,103,304\n0422,,105,306\n")
    assert seisdask.read_wells(path, TIME).well.tolist() == ["North", "0422"]


def test_a_top_lies_at_its_own_position_and_not_at_the_wellhead(saved):
    head, top = world(101, 301), world(110, 320)
    path = saved("Well,Surface X,Surface Y,X,Y\nA,{},{},{},{}\n".format(*head, *top))
    assert seisdask.read_wells(path, TIME).loc[0, ["inline", "crossline"]].tolist() == (
        pytest.approx([110, 320])
    )


def test_inline_and_crossline_outrank_line_and_trace(saved):
    path = saved("Line,Trace,Inline,Xline,TWT\n" + rows("7,{i},{i},{c},{z}"))
    np.testing.assert_allclose(seisdask.read_horizon(path, TIME), TRUTH)


@pytest.mark.parametrize("read", [seisdask.read_wells, seisdask.read_horizon])
@pytest.mark.parametrize(
    "content",
    [
        rows("INLINE- {i} {c} {x} {y} {z} Main_fault 1", [104]),
        "Fault,Stick,X,Y,TWT\n" + rows("Main,1,{x},{y},{z}", [104]),
    ],
    ids=["Charisma", "table"],
)
def test_fault_sticks_are_called_that(saved, content, read):
    with pytest.raises(InputError, match="fault sticks"):
        read(saved(content), TIME)


def test_the_points_of_fault_sticks_can_be_asked_for(saved):
    path = saved(rows("INLINE- {i} {c} {x} {y} {z} Main 1", [104]))
    points = seisdask.read_wells(path, TIME, columns="-,-,-,x,y,z,name")
    assert set(points.well) == {"Main"}
    np.testing.assert_allclose(points.time, TRUTH.sel(inline=104))


@pytest.mark.parametrize("form", ["({z:.2f})", "{z:.2f}-"])
def test_negative_numbers_as_a_spreadsheet_writes_them(saved, form):
    path = saved("X,Y,Elevation\n" + rows("{x},{y}," + form))
    np.testing.assert_allclose(seisdask.read_horizon(path, TIME), TRUTH)


def test_a_dash_in_a_row_of_units_is_no_unit(saved):
    path = saved("Well,Inline,Crossline,TWT,Rate\n-,-,-,s,-\nA,103,304,1.1,7\n")
    assert seisdask.read_wells(path, TIME).loc[0, ["time", "Rate"]].tolist() == [1100, 7]


def test_a_name_with_a_loose_accent_is_found(saved):
    text = unicodedata.normalize("NFD", rows("Åre {x} {y} {z}") + rows("Tilje {x} {y} 1200"))
    np.testing.assert_allclose(seisdask.read_horizon(saved(text), TIME, name="Åre"), TRUTH)


def test_a_git_lfs_pointer_is_called_that(saved):
    path = saved(f"version https://git-lfs.github.com/spec/v1\noid sha256:{'5e' * 32}\nsize 734\n")
    with pytest.raises(InputError, match="LFS"):
        seisdask.read_horizon(path, TIME)
