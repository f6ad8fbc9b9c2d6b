"""Numbers that are, and are not, coordinates; and lines too long for half a field."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import seisdask
from seisdask_ingest import SegyError
from seisdask_ingest.standard.text import declared_coordinates
from tests.segy.files import Segy, amplitudes, cube, ibm_word, quietly, read, text_record, warned
from tests.segy.test_drawn_headers import write


def placed(found):
    return np.array([found.grid.cdp_x.read().ravel(), found.grid.cdp_y.read().ravel()])


def moved(to, **details):
    """A cube with its coordinates at other bytes, and their true values."""
    file, _ = cube(**details)
    x, y = file.headers.pop(181), file.headers.pop(185)
    file.headers |= dict(zip(to, (x, y), strict=True))
    return file, np.array([x, y]) / 100


def as_floats(values, kind):
    return values.astype("f4").view("i4") if kind == "ieee" else np.array([*map(ibm_word, values)])


@pytest.mark.parametrize("factor", [1, 100])
@pytest.mark.parametrize("steps", [(1, 1), (2, 1), (4, 4)])
@pytest.mark.parametrize("to", [(73, 77), (81, 85), (201, 205)])
def test_line_numbers_repeated_at_181_give_way(path, to, steps, factor):
    file, truth = moved(to, inlines=range(10, 30, steps[0]), crosslines=range(20, 44, steps[1]))
    file.headers |= {181: factor * file.headers[189], 185: factor * file.headers[193]}
    found, _ = read(file.write(path))
    assert_array_equal(placed(found), truth)
    assert warned(found, "--x-byte") == (to == (201, 205))


@pytest.mark.parametrize("copied", [(189, 193), (193, 189)])
def test_line_numbers_alone_are_no_coordinates_unless_named(path, copied):
    file, _ = cube(headers={71: 1})
    file.headers |= {181: file.headers[copied[0]], 185: file.headers[copied[1]]}
    found, _ = read(file.write(path))
    assert np.isnan(placed(found)).all()
    assert warned(found, "repeat the line or trace numbers")
    assert_array_equal(placed(read(path, x_byte=181, y_byte=185)[0])[0], file.headers[181])


def test_line_numbers_in_metres_are_kept_and_questioned(path):
    file, _ = cube(range(0, 125, 25), range(0, 150, 25), headers={71: 1})
    file.headers |= {181: file.headers[193], 185: file.headers[189]}
    found, _ = read(file.write(path))
    assert_array_equal(placed(found)[0], file.headers[193])
    assert warned(found, "equal the line or trace numbers")


@pytest.mark.parametrize(
    "text",
    [
        "C 1 X coordinate : bytes 201-204\nC 2 Y coordinate : bytes 209-212",
        "C 1 CDP-X BYTE 201    CDP-Y BYTE 209",
        "C 1 CMP UTM-X: 201, ALL COORDS SCALED BY: 10.0, CMP UTM-Y: 209",
        "C11 X 201 Integer - 4 byte\nC12 Y 209 Integer - 4 byte",
        "C 1 SOURCE X 73-76  SOURCE Y 77-80\nC 2 CDP_X 201-204  CDP_Y 209-212",
        "C21 BYTES 201-204 : BIN CENTRE EASTING\nC22 BYTES 209-212 : BIN CENTRE NORTHING",
        "C 1 X-LINE: 193-196\nC 2 X/Y COORDINATES IN BYTES 201/209",
        "C 1 X min: 100 max: 120\nC 2 Y min: 140 max: 160\nC 3 CDPX 201\nC 4 CDPY 209",
    ],
)
def test_the_text_header_says_where_they_are(path, text):
    file, truth = moved((201, 209), text=text_record(text))
    found, _ = read(file.write(path))
    assert [field.byte for field in declared_coordinates(text)] == [201, 209]
    assert_array_equal(placed(found), truth)
    assert not found.notes.warnings


@pytest.mark.parametrize("other", ["blank", "the same", "another map"])
def test_the_standard_place_against_the_text_header(path, other):
    file, _ = cube(text=text_record("C 1 X coordinate: bytes 73-76\nC 2 Y coordinate: bytes 77-80"))
    if other != "blank":
        file.headers |= {
            73: file.headers[181] + 10**6 * (other != "the same"),
            77: file.headers[185],
        }
    found, _ = read(file.write(path))
    assert found.origin.keys.coordinates[0].byte == (73 if other == "another map" else 181)
    assert warned(found, "hold others") == (other == "another map")


@pytest.mark.parametrize("scalar", [0, -100])
@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("at", [181, 73])
@pytest.mark.parametrize("kind", ["ieee", "ibm"])
def test_floats_are_read_and_written_back(path, tmp_path, kind, at, endian, scalar):
    file, truth = moved((at, at + 4), endian=endian, headers={71: scalar})
    file.headers |= {at: as_floats(truth[0], kind), at + 4: as_floats(truth[1], kind)}
    with pytest.warns(seisdask.SegyWarning, match=f"floating-point.*{kind.upper()}"):
        volume = seisdask.open_survey(file.write(path)).amplitude
    assert_allclose([volume.cdp_x.values.ravel(), volume.cdp_y.values.ravel()], truth, atol=1)
    copy, plain, shifted = (tmp_path / f"{name}.sgy" for name in ("copy", "plain", "shifted"))
    seisdask.to_segy(volume, copy, preserve=True)
    assert copy.read_bytes() == path.read_bytes()
    seisdask.to_segy(volume, plain)
    assert_allclose(placed(read(plain, x_byte=at, y_byte=at + 4)[0]), truth, atol=1)
    seisdask.to_segy(volume.assign_coords(cdp_x=volume.cdp_x + 500), shifted, preserve=True)
    assert_allclose(placed(read(shifted)[0]), truth + np.array([[500], [0]]), atol=1)


def test_integers_that_look_like_floats_stay_integers_and_a_type_can_be_given(path):
    file, _ = cube(headers={71: -1000})
    file.headers |= {
        k: 1_200_000_000 + 10 * (file.headers[k] - file.headers[k][0]) for k in (181, 185)
    }
    found, _ = read(file.write(path))
    assert_array_equal(placed(found)[0], file.headers[181] / 1000)
    assert not found.notes.warnings
    found, _ = read(path, x_byte="181:ieee", y_byte=185, coordinate_scalar=1)
    assert_array_equal(placed(found)[0], file.headers[181].astype("i4").view("f4"))
    with pytest.raises(SegyError, match="one type"):
        read(path, x_byte="181:ieee", y_byte="185:ibm")


@pytest.mark.parametrize(
    ("scalar", "interval", "is_odd"),
    [(-100, 4000, False), (-10000, 4000, True), (1, 4000, True), (-10000, 100, False)],
)
def test_bins_that_no_survey_has_are_questioned(path, scalar, interval, is_odd):
    file, _ = cube(headers={71: scalar, 117: interval}, binary={3217: interval})
    assert warned(read(file.write(path))[0], "unlike a survey") == is_odd
    assert not read(path, coordinate_scalar=scalar)[0].notes.warnings


def test_numbers_that_lie_on_no_grid_are_questioned(path):
    noise = np.random.default_rng(0).integers(1000, 6000, (2, 30))
    found, _ = read(cube(headers={181: noise[0], 185: noise[1]})[0].write(path))
    assert warned(found, "do not lie on a regular grid")


@pytest.mark.parametrize(
    ("count", "first", "step", "scalar"),
    [(70_000, 1, 25, 1), (70_000, 1, 1250, -100), (40_000, 50_000, 625, -100), (140_000, 1, 25, 1)],
)
@pytest.mark.parametrize("others", ["none", "one inline", "shots"])
def test_half_a_field_is_no_axis(path, count, first, step, scalar, others):
    k = np.arange(count)
    headers = {21: first + k, (71, 2): scalar, 181: 600_000 * abs(scalar) + step * k}
    headers |= {"one inline": {189: 1, 193: 1 + k}, "shots": {5: 1 + k, 17: k // 2}}.get(others, {})
    write(path, count, headers | {185: 6_100_000 * abs(scalar)}, "C 1 LINE")
    found, _ = read(path)
    assert found.is_2d
    assert_array_equal(found.grid.crosslines, first + k)
    assert not found.notes.warnings


def test_cdp_numbers_are_where_the_text_header_says(path):
    text = text_record("C 1 CDP X: BYTES 181-184\nC 2 CDP NUMBER: BYTES 17-20")
    found, _ = read(Segy(amplitudes(8, 12), {17: 500 + np.arange(8)}, text=text).write(path))
    assert_array_equal(found.grid.crosslines, range(500, 508))


@pytest.mark.parametrize("cdps", [range(101, 141, 2), range(139, 100, -2)])
def test_a_line_is_cropped_by_cdp_number_as_its_store_is(path, tmp_path, cdps):
    Segy(amplitudes(20, 12), {21: np.array(cdps)}).write(path)
    quietly(seisdask.segy_to_zarr, path, tmp_path / "whole.zarr")
    file, store = (
        seisdask.open_survey(p, crosslines="110:120") for p in (path, tmp_path / "whole.zarr")
    )
    assert sorted(file.cdp.values) == [111, 113, 115, 117, 119]
    assert_array_equal(file.cdp, store.cdp)
    assert_array_equal(file.amplitude, store.amplitude)
    with pytest.raises(SegyError, match="CDPs run from 101 to 139"):
        read(path, crosslines="1:20")


def test_a_grid_at_the_standard_place_whose_coordinates_are_a_path_is_questioned(path):
    k = np.arange(60)
    headers = {189: 1 + k // 10, 193: 1 + k % 10, 181: 600_000 + 12 * k, 185: 6_100_000 + 5 * k}
    assert warned(read(Segy(amplitudes(60, 12), headers).write(path))[0], "--geometry 2d")
