"""Units of the vertical axis and of the map, as files state them and through round trips."""

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

import seisdask
from tests.segy.files import Segy, amplitudes, cube, quietly, read, text_record, warned
from tests.segy.test_dialects import seismic_unix

LATERAL = ("inline", "crossline")


def volume(unit="ms", map_unit="m", origin=(460_000, 5_930_000), step=25.0, interval=4, start=0):
    row, column = np.indices((5, 6))
    units = {"units": map_unit} if map_unit else {}
    return seisdask.from_array(
        amplitudes(5, 6, 12), interval, start=start, unit=unit
    ).assign_coords(
        cdp_x=(LATERAL, origin[0] + step * row, units),
        cdp_y=(LATERAL, origin[1] + step * column, units),
    )


def round_trips(data, folder):
    """What comes back from SEG-Y, from a store of that, and from exports of the store."""
    quietly(seisdask.to_segy, data, folder / "a.sgy")
    yield seisdask.open_survey(folder / "a.sgy")
    seisdask.segy_to_zarr(folder / "a.sgy", folder / "a.zarr")
    yield (stored := seisdask.open_survey(folder / "a.zarr"))
    for preserve in (False, True):
        quietly(seisdask.to_segy, stored.amplitude, folder / f"{preserve}.sgy", preserve=preserve)
        yield seisdask.open_survey(folder / f"{preserve}.sgy")
    assert (folder / "True.sgy").read_bytes() == (folder / "a.sgy").read_bytes()


@pytest.mark.filterwarnings("error::seisdask.SegyWarning")
@pytest.mark.parametrize("unit", ["ms", "m", "ft"])
@pytest.mark.parametrize(
    ("given", "back", "origin", "step"),
    [
        ("m", "m", (460_000, 5_930_000), 25),
        ("Feet", "ft", (460_000, 5_930_000), 82.5),
        ("km", "m", (460, 5930), 0.0125),
        ("degrees", "degrees", (3, 60), 0.001),
        ("degrees_east", "degrees", (-92.123456, 27.654321), 0.000225),
        ("arcsec", "arcsec", (10_800, 216_000), 0.81),
    ],
)
def test_the_unit_of_the_map_survives(tmp_path, unit, given, back, origin, step):
    data = volume(unit, given, origin, step)
    for survey in round_trips(data, tmp_path):
        assert (survey.cdp_x.units, survey[data.dims[-1]].units) == (back, unit)
        for name in ("cdp_x", "cdp_y"):
            factor = 1000 if given == "km" else 1
            assert_allclose(survey[name], factor * data[name], rtol=0, atol=1e-3 * step * factor)
    with segyio.open(tmp_path / "a.sgy") as file:
        assert (file.header[0][89] in (2, 3)) == (back in ("degrees", "arcsec"))
        assert back not in ("m", "ft") or file.bin[3255] == {"m": 1, "ft": 2}[back]


def test_coordinates_without_a_unit_do_not_become_feet(tmp_path):
    for survey in round_trips(volume("ft", None), tmp_path):
        assert (survey.depth.units, survey.cdp_x.attrs) == ("ft", {})


def test_unmarked_degrees_are_questioned_and_can_be_named(path):
    file, _ = cube(headers={71: -10000})
    file.headers |= {181: 30_000 + 4 * file.headers[193], 185: 600_000 + 2 * file.headers[189]}
    assert warned(read(file.write(path))[0], "--coordinate-unit degrees")
    found, _ = read(path, coordinate_unit="degrees")
    assert (found.coordinate_unit, found.notes.warnings) == ("degrees", [])


@pytest.mark.filterwarnings("error::seisdask.SegyWarning")
@pytest.mark.parametrize(
    ("unit", "interval", "start", "back", "factor"),
    [
        ("ns", 0.4, -5, "ns", 1),
        ("ns", 0.0977, 0, "ns", 1),
        ("ps", 98, 0, "ns", 1e-3),
        ("µs", 20, 500, "ms", 1e-3),
        ("s", 0.004, 1.2, "ms", 1e3),
    ],
)
def test_the_time_axis_survives(tmp_path, unit, interval, start, back, factor):
    data = volume(unit, interval=interval, start=start)
    seisdask.save(data, tmp_path / "saved.zarr")
    saved = seisdask.open_survey(tmp_path / "saved.zarr")
    for survey in (saved, *round_trips(data, tmp_path)):
        assert survey.time.units == back
        assert_allclose(survey.time, factor * data.time, rtol=1e-9, atol=1e-12)
    assert not seisdask.save(data, tmp_path / "saved.zarr").blocks_computed


def radar(path, text, held=400):
    headers = {21: 1 + np.arange(8), 117: held, 109: 5}
    file = Segy(amplitudes(8, 12), headers, {3217: held}, text=text_record(f"C 1 {text}"))
    return file.write(path)


@pytest.mark.parametrize(
    ("text", "held", "unit"),
    [
        ("SAMPLE INTERVAL IN PICOSECONDS", 400, "ns"),
        ("All times in picosec", 400, "ns"),
        ("Sample interval: 98 ps   Time window: 19.6 ns", 98, "ns"),
        ("SAMPLING RATE = 0.4 NS", 400, "ns"),
        ("dt = 400 ns", 400, "µs"),
        ("PS CONVERTED WAVE STACK, NS LINE, SAMPLE INTERVAL 4 MS PS TIME", 4000, "ms"),
    ],
)
def test_radar_that_states_its_unit(path, tmp_path, text, held, unit):
    found, _ = read(radar(path, text, held))
    assert (found.axis.unit, found.axis.interval, found.axis.start) == (unit, held / 1000, 5)
    assert warned(found, "--time-unit") == (unit != "ms")
    assert read(path, time_unit="ms")[0].axis.unit == "ms"
    quietly(seisdask.segy_to_zarr, path, tmp_path / "s.zarr")
    stored = seisdask.open_survey(tmp_path / "s.zarr").amplitude
    seisdask.to_segy(stored, tmp_path / "copy.sgy", preserve=True)
    assert (tmp_path / "copy.sgy").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("text", ["GPR LINE 3", "GEORADAR", "ANTENNA 250 MHz"])
def test_radar_that_does_not_is_questioned(path, text):
    found, _ = read(radar(path, text))
    assert found.axis.unit == "ms"
    assert warned(found, "--time-unit ns")
    found, _ = read(path, time_unit="ns", times="5.4:6.2")
    assert (found.axis.values.tolist(), found.notes.warnings) == ([5.4, 5.8, 6.2], [])


def bits(value):
    return int(np.float32(value).view("i4"))


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("dt", [0, 4000])
def test_seismic_unix_depth_through_a_crop(tmp_path, endian, dt):
    headers = {21: 1 + np.arange(8), 29: 130, 117: dt, 181: bits(12.5), 185: bits(500)}
    path = seismic_unix(Segy(amplitudes(8, 12), headers, endian=endian), tmp_path / "z.su")
    line = quietly(seisdask.open_survey, path).amplitude
    assert_array_equal(line.depth, 500 + 12.5 * np.arange(12))
    assert line.cdp_x.isnull().all()
    for name, preserve in (("crop.su", True), ("crop.sgy", False)):
        quietly(seisdask.to_segy, line[:, 3::2], tmp_path / name, preserve=preserve)
        assert_array_equal(quietly(seisdask.open_survey, tmp_path / name).depth, line.depth[3::2])


@pytest.mark.parametrize("traces", [1, 8])
def test_seismic_unix_time_in_d1_and_a_spectrum(tmp_path, traces):
    headers = {117: 0, 181: bits(0.002), 185: bits(0.1), 29: 118}
    found, _ = read(seismic_unix(Segy(amplitudes(traces, 12), headers), tmp_path / "t.su"))
    assert (found.axis.interval, found.axis.start, found.origin.keys.coordinates) == (2, 100, None)
    assert warned(found, "spectrum")
