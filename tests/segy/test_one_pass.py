"""Ingest reads a file once if it can foretell the grid, and is right whether or not it can."""

import os
import struct
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import seisdask
from seisdask import InputError, SegyError
from seisdask.core.headers import headers_of
from seisdask.formats.segy import one_pass, scanned
from seisdask_ingest.io.local import LocalLocation
from tests.segy.files import Segy, amplitudes, cube, quietly

ROWS, COLUMNS = np.indices((20, 30))
NUMBERS = ROWS * 30 + COLUMNS
RAGGED = (COLUMNS >= ROWS // 3) & (COLUMNS < 30 - ROWS % 4) & (np.hypot(ROWS - 9, COLUMNS - 15) > 3)
ORDERS = {
    "by inline": NUMBERS.ravel(),
    "by crossline, backwards": NUMBERS.T.ravel()[::-1],
    "serpentine": np.where(ROWS % 2, NUMBERS[:, ::-1], NUMBERS).ravel(),
    "ragged": NUMBERS[RAGGED],
}


@pytest.fixture(autouse=True)
def scans(monkeypatch):
    """A note of each scan. The sample is made too small to show the whole file."""
    monkeypatch.setattr("seisdask_ingest.reading.trace_sample._MOST_TRACES", 128)
    monkeypatch.setattr("seisdask_ingest.reading.trace_sample._RUNS", 8)
    noted, scan = [], scanned.scan
    monkeypatch.setattr(scanned, "scan", lambda *given: noted.append(1) or scan(*given))
    return noted


@pytest.fixture
def store(tmp_path):
    return tmp_path / "s.zarr"


def survey_file():
    return cube(range(100, 140, 2), range(7, 37))[0]


def ingest(path, store, **options):
    return quietly(seisdask.segy_to_zarr, path, store, block=(8, 16), **options)


def assert_as_scanned(path, store, **options):
    stored, direct = seisdask.open_survey(store), quietly(seisdask.open_survey, path, **options)
    xr.testing.assert_identical(stored, direct)
    assert headers_of(stored).attributes.items() >= headers_of(direct).attributes.items()
    assert sorted(os.listdir(store / "headers")) == ["file", "trace", "trace_number", "zarr.json"]


@pytest.mark.parametrize("order", ORDERS)
def test_usual_orders_need_no_scan_even_with_dead_traces_and_gaps(path, store, scans, order):
    file = survey_file()
    file.headers[29] = np.where(NUMBERS.ravel() % 41 == 5, 2, 1)
    file.traces[file.headers[29] == 2], file.traces[100, 3] = 0, np.inf
    report = ingest(file.keep(ORDERS[order]).write(path), store, times=(4, 30))
    assert (scans, report.blocks_computed, report.blocks_skipped) == ([], 6, 0)
    assert_as_scanned(path, store, times=(4, 30))


def test_a_line_needs_no_scan(path, store, scans):
    ingest(Segy(amplitudes(300, 9), {21: np.arange(300) // 2 * 3}).write(path), store)
    assert not scans
    assert_as_scanned(path, store)


def unsampled(path):
    """A trace that neither the sample nor the one after it shows."""
    from seisdask_ingest import ReadOptions
    from seisdask_ingest.reading.scanning import Detection

    seen = Detection.of(survey_file().write(path), ReadOptions()).sample.numbers
    return next(n for n in range(300, 600) if n not in seen and n + 1 not in seen)


@pytest.mark.parametrize("surprise", ["swapped", "stray", "delay", "blank"])
def test_a_header_that_disagrees_leads_to_a_scan(path, store, scans, surprise):
    file, at = survey_file(), unsampled(path)
    if surprise == "swapped":
        file.keep([*range(at), at + 1, at, *range(at + 2, 600)])
    elif surprise == "stray":
        file.headers[189][at] = 150
    elif surprise == "delay":
        file.headers[109] = 8 * (np.arange(600) == at)
    else:
        file.headers[29] = 1 + (np.arange(600) == at)
        file.traces[at] = file.headers[189][at] = file.headers[193][at] = 0
    ingest(file.write(path), store)
    assert scans == [1]
    assert_as_scanned(path, store)


def test_a_late_refusal_leaves_nothing_and_keeps_what_was_there(path, store):
    file, at = survey_file(), unsampled(path)
    file.traces += 1
    bad = file.keep([*range(at), at + 1, *range(at + 1, 600)]).write(path.with_name("bad.sgy"))
    with pytest.raises(SegyError, match="--repeats"):
        ingest(bad, store)
    assert not store.exists()
    ingest(path, store)
    with pytest.raises(SegyError, match="--repeats"):
        ingest(bad, store, overwrite=True)
    assert_as_scanned(path, store)


@pytest.mark.parametrize("changed", [False, True])
def test_an_interrupted_conversion_resumes_only_with_the_same_bytes(
    path, store, monkeypatch, changed
):
    monkeypatch.setattr("seisdask_ingest.reading.file_marks._SPOTS", 1)
    file, working, allowed = survey_file(), one_pass._Checked.read, [True] * 4
    with monkeypatch.context() as patch, pytest.raises(IndexError):
        patch.setattr(one_pass._Checked, "read", lambda *given: allowed.pop() and working(*given))
        ingest(file.write(path), store, workers=1)
    with pytest.raises(InputError, match="unfinished"):
        seisdask.open_survey(store)
    assert ingest(path, store, dry_run=True).blocks_skipped == 4
    file.traces[2:] += changed
    assert ingest(file.write(path), store).blocks_skipped == (0 if changed else 4)
    assert_as_scanned(path, store)


def test_little_more_than_the_file_is_read(path, store, monkeypatch):
    monkeypatch.undo()
    cube(range(50), range(60), 1000)[0].write(path)
    sizes, ranges = [], LocalLocation.ranges

    class Counting:
        def __init__(self, *given, **keywords):
            self.inner = ranges(*given, **keywords)

        def __enter__(self):
            read = self.inner.__enter__()
            return lambda parts: sizes.extend(part.nbytes for _, part in parts) or read(parts)

        def __exit__(self, *failure):
            return self.inner.__exit__(*failure)

    monkeypatch.setattr(LocalLocation, "ranges", lambda *given, **more: Counting(*given, **more))
    seisdask.segy_to_zarr(path, store)
    assert 1 < sum(sizes) / path.stat().st_size < 1.15


def test_a_sparse_grid_takes_under_five_bytes_a_position_or_is_refused(path, store):
    content = bytearray(survey_file().write(path).read_bytes())
    struct.pack_into(">i", content, 3600 + 188, 800_100)
    path.write_bytes(content)
    options = {"allow_sparse": True, "inline_byte": "189:4", "crossline_byte": 193}
    with pytest.raises(InputError, match=r"12,000,030 positions.*--memory"):
        ingest(path, store, memory="380MB", dry_run=True, **options)
    tracemalloc.start()
    survey = quietly(seisdask.open_survey, path, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * 12_000_030
    assert_array_equal(survey.trace_mask[-1, :2], [True, False])
    assert_array_equal(survey.cdp_x[1, ::-7], survey_file().headers[181][59:29:-7] / 100)


@pytest.mark.parametrize(("compress", "error"), [("lossless", 0), ("1%", 0.01)])
def test_compressed_in_one_pass_and_recognised_again(path, store, scans, compress, error):
    file = survey_file()
    file.traces /= 7
    assert ingest(file.write(path), store, compress=compress).blocks_computed == 6
    assert (ingest(path, store, compress=compress).blocks_computed, scans) == (0, [])
    assert ingest(path, store, compress=compress, overwrite=True).blocks_computed == 0
    values = seisdask.open_survey(store).amplitude.values
    np.testing.assert_allclose(values.reshape(600, -1), file.traces, rtol=error)


def test_volumes_that_were_added_to_the_store_outlive_another_ingest(path, store):
    ingest(survey_file().write(path), store)
    seisdask.save(seisdask.open_survey(store).amplitude.seisdask.rms(), store, mode="a")
    for _ in range(2):
        assert ingest(path, store).blocks_computed == 0
        assert list(seisdask.open_survey(store)) == ["amplitude", "rms"]
        os.utime(path, (9, 9))
