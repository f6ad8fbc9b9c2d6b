"""Outlines, line numbers, repeats and coordinates."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from seisdask_ingest import SegyError
from tests.segy.files import Segy, amplitudes, cube, read, text_record, warned

PLACES = np.arange(30).reshape(5, 6)
NO_COORDINATES = {181: 0, 185: 0}
ORDERS = {
    "by inline": PLACES,
    "by crossline": PLACES.T,
    "decreasing": PLACES[::-1, ::-1],
    "serpentine": np.array([row[:: (-1) ** k] for k, row in enumerate(PLACES)]),
    "shuffled": np.random.default_rng(1).permutation(30),
}


@pytest.mark.parametrize("at", [(189, 193), (9, 21)])
@pytest.mark.parametrize("order", ORDERS)
def test_any_trace_order_with_steps_and_negative_numbers(path, order, at):
    file, values = cube(range(-8, 12, 4), range(-3, 15, 3), at=at)
    found, samples = read(file.keep(ORDERS[order].ravel()).write(path))
    assert_array_equal(samples, values)
    assert_array_equal(found.grid.inlines, range(-8, 12, 4))
    assert_array_equal(found.grid.crosslines, range(-3, 15, 3))
    assert not found.notes.warnings


def test_ragged_edges_holes_and_absent_lines_are_nan(path):
    file, values = cube()
    present = ~np.isin(PLACES, [0, 1, 8, 29, *PLACES[3]])
    found, samples = read(file.keep(PLACES[present]).write(path))
    assert_array_equal(samples, np.where(present[..., None], values, np.nan))
    assert_array_equal(found.grid.trace_mask.read(), present)
    assert_array_equal(np.isfinite(found.grid.cdp_x.read()), present)
    assert warned(found, "1 of the 5 inlines")


def test_a_file_cut_between_two_traces_is_warned_of(path):
    assert warned(read(cube()[0].keep(np.arange(27)).write(path))[0], "last 3 traces")


def test_a_diagonal_strip_is_a_cube(path):
    file, values = cube(range(200), range(200), 2)
    present = abs(np.subtract.outer(range(200), range(200))) < 4
    found, samples = read(file.keep(present.ravel()).write(path))
    assert_array_equal(samples, np.where(present[..., None], values, np.nan))
    assert warned(found, "mostly empty")


@pytest.mark.parametrize(("northing", "unit"), [(2.1e7, "arcsec"), (6.1e8, "m")])
def test_geographic_coordinates_are_labelled_unless_they_cannot_be(path, northing, unit):
    file, _ = cube()
    file.headers |= {71: -100, 89: 2, 185: int(northing) + 100 * file.headers[189]}
    found, _ = read(file.write(path))
    assert found.coordinate_unit == unit
    assert warned(found, "longitude and latitude") == (unit == "arcsec")


def test_a_dead_flag_counts_only_on_a_zero_trace(path):
    file, values = cube(headers={29: np.where(np.isin(range(30), [3, 4]), 2, 1)})
    file.traces[[3, 5]] = 0
    values[0, 3], values[0, 5] = np.nan, 0
    found, samples = read(file.write(path))
    assert_array_equal(samples, values)
    assert np.flatnonzero(~found.grid.trace_mask.read()).tolist() == [3]
    assert warned(found, "1 traces are flagged dead")


def test_dead_traces_with_blank_line_numbers_do_not_stretch_the_grid(path):
    file, values = cube(headers={29: np.where(np.isin(range(30), [0, 7]), 2, 1)})
    for column in (file.traces, *(file.headers[byte] for byte in (181, 185, 189, 193))):
        column[[0, 7]] = 0
    values[0, 0] = values[1, 1] = np.nan
    assert_array_equal(read(file.write(path))[1], values)


@pytest.mark.parametrize("coordinates", [{}, NO_COORDINATES])
@pytest.mark.parametrize(
    "at",
    [
        (9, 21),
        (5, 21),
        (221, 21),
        (17, 21),
        (233, 237),
        (205, 41),
        ((171, 2), (173, 2)),
        ((189, 2), (193, 2)),
    ],
)
def test_line_numbers_are_found_elsewhere(path, at, coordinates):
    file, values = cube(at=at, headers=coordinates | {1: np.arange(30)})
    found, samples = read(file.write(path))
    assert_array_equal(samples, values)
    assert (found.grid.inlines[0], found.grid.crosslines[0]) == (10, 20)
    assert f"inline at bytes {np.ravel(at[0])[0]}-" in found.notes.detected["geometry"]


def test_a_count_of_traces_is_not_taken_for_the_crossline(path):
    counts = np.arange(30) % 6 + 1
    found, _ = read(cube(at=(205, 225), headers={1: counts, 13: counts})[0].write(path))
    assert_array_equal(found.grid.crosslines, range(20, 26))


def test_an_unrotated_grid_of_coordinates_is_not_taken_in_silence(path):
    file, _ = cube(at=(9, 21))
    file.headers |= {189: 6_000_000 + 25 * file.headers[9], 193: 500_000 + 25 * file.headers[21]}
    assert_array_equal(read(file.write(path))[0].grid.inlines, range(10, 15))
    file.headers |= {9: 0, 21: 0}
    assert warned(read(file.write(path))[0], "If they are coordinates")


def test_the_text_header_settles_which_number_is_which(path):
    text = text_record("C 1 XLINE: BYTES 9-12\nC 2 INLINE NUMBER : BYTES 21-24")
    file, values = cube(at=(21, 9), text=text)
    assert_array_equal(read(file.write(path))[1], values)


@pytest.mark.parametrize(
    ("at", "names"),
    [
        ((9, 13), ("FieldRecord", "tracf")),
        ((191, 202), (191, "202")),
        (((29, 2), (71, 2)), (29, 71)),
        (((201, 2), (203, 2)), ("201:2", "203-204")),
        (((201, 2), (203, 2)), (201, 203)),
    ],
)
def test_any_byte_width_or_name_can_be_given(path, at, names):
    file, values = cube(range(1, 6), at=at, headers=NO_COORDINATES)
    file.headers = {k: v for k, v in file.headers.items() if k in at}
    found, samples = read(file.write(path), inline_byte=names[0], crossline_byte=names[1])
    assert_array_equal(samples, values)
    assert_array_equal(found.grid.inlines, range(1, 6))


@pytest.mark.parametrize("byte", [0, 240, "189:3", "inlin"])
def test_a_field_that_cannot_exist_is_refused(path, byte):
    with pytest.raises(SegyError, match="--inline-byte"):
        read(path, inline_byte=byte)


def test_coordinates_named_as_line_numbers_are_refused_before_allocating(path):
    file, _ = cube(range(0, 5000, 1000), [0, 1, 700, 2001, 3000, 4003])
    file.headers[181][0] += 1
    with pytest.raises(SegyError, match=r"too sparse.*coordinates"):
        read(file.write(path), inline_byte=181, crossline_byte=185, allow_sparse=True)


def test_coordinates_at_189_give_way_to_true_line_numbers(path):
    file, values = cube(at=(9, 21))
    file.headers |= {189: file.headers[181], 193: file.headers[185]}
    assert_array_equal(read(file.write(path))[1], values)
    for unnumbered in ({9: 0, 21: 0}, NO_COORDINATES):
        file.headers |= unnumbered
        with pytest.raises(SegyError, match="--inline-byte"):
            read(file.write(path))


@pytest.mark.parametrize("at", [(189, 193), (9, 21)])
def test_one_damaged_coordinate_does_not_turn_a_cube_into_a_line(path, at):
    file, values = cube(at=at)
    file.headers[181][7] += 5_000_000
    assert_array_equal(read(file.write(path))[1], values)


def test_one_damaged_line_number_is_refused_and_a_crop_settles_it(path):
    file, values = cube()
    file.headers[189][7] = 9_000_000
    with pytest.raises(SegyError, match=r"too sparse.*--inlines"):
        read(file.write(path))
    values[1, 1] = np.nan
    assert_array_equal(read(path, inlines=":100")[1], values)


def shots():
    shot, channel = np.divmod(np.arange(48), 8)
    return Segy(amplitudes(48, 12), {9: shot + 100, 13: channel + 1}), shot, channel


@pytest.mark.parametrize("extras", ["none", "offsets", "cdps", "everything"])
def test_a_shot_and_channel_grid_is_no_cube(path, extras):
    file, shot, channel = shots()
    if extras in ("offsets", "everything"):
        file.headers[37] = 25 * channel
    if extras in ("cdps", "everything"):
        file.headers[21] = 2 * shot + channel
    if extras == "everything":
        file.headers |= {181: 500_000 + 12 * file.headers[21], 185: 6_000_000}
    with pytest.raises(SegyError, match=r"prestack.*--geometry 2d"):
        read(file.write(path))
    assert_array_equal(read(path, geometry="2d")[1][0], file.traces)


@pytest.mark.parametrize("at", [(189, 193), (9, 21)])
@pytest.mark.parametrize("keep", ["first", "last", "mean"])
def test_prestack_is_refused_unless_repeats_are_settled(path, keep, at):
    file, values = cube(at=at)
    file.keep(np.repeat(range(30), 3))
    file.headers[37] = np.tile([100, 200, 300], 30)
    file.traces += np.tile([0, 1, 5], 30)[:, None]
    with pytest.raises(SegyError, match=r"prestack: 60 of 90.*inline 10, crossline 20.*--repeats"):
        read(file.write(path))
    found, samples = read(path, repeats=keep)
    assert_array_equal(samples, values + {"first": 0, "last": 5, "mean": 2}[keep])
    assert_array_equal(found.reader.read(slice(1, 3), slice(2, 4), slice(5)), samples[1:3, 2:4, :5])


def test_a_single_repeated_position_is_refused(path):
    file = cube()[0].keep([*range(30), 8])
    with pytest.raises(SegyError, match=r"1 of 31.*traces 9 and 31.*inline 11, crossline 22"):
        read(file.write(path))


@pytest.mark.parametrize(
    "cdps", [[5, 6, 6, 7, 8, 8, 9, 10], [1, 1, 2, 2, 3, 3, 4, 4], range(9, 1, -1)]
)
def test_a_line_keeps_file_order_and_repeated_cdps(path, cdps):
    file = Segy(amplitudes(8, 12), {1: np.arange(8), 21: np.array(cdps)})
    found, samples = read(file.write(path))
    assert found.is_2d
    assert_array_equal(samples[0], file.traces)
    assert_array_equal(found.grid.crosslines, cdps)


def test_a_path_through_a_cube_is_a_line(path):
    steps = np.arange(60)
    file = Segy(amplitudes(60, 12), {189: 100 + steps // 2, 193: 300 + steps * 2 // 3 + steps // 2})
    found, samples = read(file.write(path))
    assert found.is_2d
    assert warned(found, "--geometry 3d")
    assert_array_equal(samples[0], file.traces)


def test_one_inline_is_a_line_or_on_request_a_cube(path):
    file, values = cube([7])
    assert read(file.write(path))[0].is_2d
    found, samples = read(path, geometry="3d")
    assert found.grid.inlines.tolist() == [7]
    assert_array_equal(samples, values)


@pytest.mark.parametrize(("scalar", "factor"), [(-100, 0.01), (0, 1), (10, 10), (-37, 1)])
def test_coordinate_scalars(path, scalar, factor):
    file, _ = cube(headers={71: scalar})
    found, _ = read(file.write(path))
    np.testing.assert_allclose(
        found.grid.cdp_y.read().ravel(), file.headers[185] * factor, rtol=1e-15
    )
    assert warned(found, "no power of ten") == (scalar == -37)
    assert warned(found, "unlike a survey") == (scalar != -100)
    assert_array_equal(
        read(path, coordinate_scalar=-4)[0].grid.cdp_x.read().ravel(), file.headers[181] / 4
    )


@pytest.mark.parametrize(("at", "options"), [(73, {}), (201, {"x_byte": 201, "y_byte": 205})])
def test_coordinates_elsewhere(path, at, options):
    file, _ = cube()
    file.headers |= {at: file.headers[181], at + 4: file.headers[185], **NO_COORDINATES}
    found, _ = read(file.write(path), **options)
    assert_array_equal(found.grid.cdp_x.read().ravel(), file.headers[at] / 100)


def test_crops(path):
    file, values = cube()
    found, samples = read(file.write(path), inlines="11:13", crosslines=(22, None), times="7:20")
    assert_array_equal(samples, values[1:4, 2:, 2:6])
    assert found.axis.values.tolist() == [8, 12, 16, 20]
    for crop in ({"inlines": "1:2"}, {"times": "900:"}, {"crosslines": "25:20"}):
        with pytest.raises(SegyError, match=f"--{next(iter(crop))}"):
            read(path, **crop)


@pytest.mark.parametrize("order", ["by inline", "by crossline", "shuffled"])
def test_a_file_larger_than_the_sample_and_than_a_piece(path, monkeypatch, order):
    monkeypatch.setattr("seisdask_ingest.reading.trace_sample._MOST_TRACES", 256)
    monkeypatch.setattr("seisdask_ingest.reading.header_pass._PIECE_TRACES", 333)
    file, values = cube(range(40), range(0, 128, 2), 3, at=(9, 21))
    places = np.arange(40 * 64).reshape(40, 64)
    orders = {"by crossline": places.T, "shuffled": np.random.default_rng(0).permutation(2560)}
    found, samples = read(file.keep(orders.get(order, places).ravel()).write(path))
    assert_array_equal(samples, values)
    assert order == "shuffled" or len(pickle.dumps(found.reader)) < 2000
