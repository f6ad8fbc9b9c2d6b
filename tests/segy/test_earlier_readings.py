"""The same command corrects what release 1.1.0 read or wrote wrongly, and keeps the rest."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import seisdask
from seisdask.formats.segy import outlines, scanned
from seisdask_ingest.reading import scanning
from seisdask_ingest.reading.keys import Keys
from seisdask_ingest.standard.fields import CDP, CDP_XY, LINES, Field
from tests.segy.files import cube, quietly
from tests.segy.test_coordinates import as_floats, moved
from tests.segy.test_drawn_headers import write
from tests.segy.test_units import radar, volume

pytestmark = pytest.mark.filterwarnings("ignore::seisdask.SegyWarning")


@contextlib.contextmanager
def released_reader(keys):
    """It took these fields, knew no radar, and counted no nulls."""
    attach = scanned.attach

    def uncounted(survey, headers):
        attach(
            survey,
            replace(
                headers, attributes={k: v for k, v in headers.attributes.items() if k != "no_data"}
            ),
        )

    def find_keys(*arguments):
        arguments[-1].detected.update(geometry="as released", coordinates="as released")
        return keys

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scanned, "attach", uncounted)
        patch.setattr(scanning, "find_keys", find_keys)
        patch.setattr(scanning, "find_unit", lambda *_: "ms")
        yield


def misread(kind, path):
    """Write a file, and give the fields that the release took in it."""
    if kind == "radar":
        radar(path, "SAMPLE INTERVAL IN PICOSECONDS")
        return Keys(None, CDP, None)
    if kind == "halves":
        write(path, 70_000, {21: 1 + np.arange(70_000), 181: 25 * np.arange(70_000)}, "C 1 LINE")
        return Keys((Field(21, 2), Field(23, 2)), None, CDP_XY)
    file, truth = moved({"floats": (181, 185), "elsewhere": (201, 205)}.get(kind, (73, 77)))
    if kind == "floats":
        file.headers |= {71: 1, 181: as_floats(truth[0], "ieee"), 185: as_floats(truth[1], "ieee")}
    if kind == "line numbers":
        file.headers |= {181: file.headers[189], 185: file.headers[193]}
    file.write(path)
    return Keys(LINES, None, None if kind == "elsewhere" else CDP_XY)


@pytest.mark.parametrize("kind", ["line numbers", "floats", "elsewhere", "radar", "halves"])
def test_a_misread_file_is_ingested_again(path, tmp_path, kind):
    store = tmp_path / "s.zarr"
    block = {"block": (16, 8192)} if kind == "halves" else {}
    with released_reader(misread(kind, path)):
        seisdask.segy_to_zarr(path, store, **block)
    right = seisdask.open_survey(path).amplitude
    assert not seisdask.open_survey(store).amplitude.identical(right)
    computed = [seisdask.segy_to_zarr(path, store, **block).blocks_computed for _ in range(2)]
    assert (bool(computed[0]), computed[1]) == (True, 0)
    assert seisdask.open_survey(store).amplitude.equals(right)


def test_volumes_that_were_added_to_it_are_not_thrown_away(path, tmp_path):
    store = tmp_path / "s.zarr"
    with released_reader(misread("line numbers", path)):
        seisdask.segy_to_zarr(path, store)
    seisdask.save(seisdask.open_survey(store).amplitude.seisdask.envelope(), store, mode="a")
    with pytest.warns(seisdask.SegyWarning, match="since been corrected.*--overwrite"):
        seisdask.segy_to_zarr(path, store)
    assert "envelope" in seisdask.open_survey(store)


@pytest.mark.parametrize("at", [(189, 193), (9, 21)])
def test_a_file_that_was_read_rightly_is_not_looked_at_again(path, tmp_path, monkeypatch, at):
    cube(at=at)[0].write(path)
    with released_reader(Keys((Field(at[0]), Field(at[1])), None, CDP_XY)):
        seisdask.segy_to_zarr(path, tmp_path / "s.zarr")
    monkeypatch.setattr(scanning, "take_sample", None)
    assert not seisdask.segy_to_zarr(path, tmp_path / "s.zarr").blocks_computed


@pytest.mark.parametrize(
    ("unit", "map_unit", "written"), [("ft", "m", "ft"), ("ms", "degrees", None)]
)
def test_an_export_that_lost_its_unit_is_written_again(tmp_path, unit, map_unit, written):
    data, out = volume(unit, map_unit, (3, 60), 0.001 if unit == "ms" else 25), tmp_path / "a.sgy"
    stored = outlines._stored
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outlines, "_stored", lambda *given: (stored(*given)[0], written))
        seisdask.to_segy(data, out)
    assert seisdask.open_survey(out).cdp_x.attrs.get("units") == written
    with pytest.raises(seisdask.InputError, match="--overwrite"):
        seisdask.to_segy(data + 1, out)
    assert [quietly(seisdask.to_segy, data, out).files_written for _ in range(2)] == [1, 0]
    back = seisdask.open_survey(out)
    assert back.cdp_x.units == map_unit
    assert_array_equal(back.amplitude, data)
