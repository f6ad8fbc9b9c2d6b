"""Sample formats, file structure, the vertical axis, and files that are broken."""

import gzip
import os
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from seisdask_ingest import SegyError, inspect_file
from tests.segy.files import Segy, cube, read, text_record, warned

REVISION_2 = {"revision": (2, 0)}


@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16])
def test_every_format_in_both_byte_orders(path, code, endian, marked):
    marks = {"binary": {(3297, 4): 0x01020304}, **REVISION_2} if marked else {}
    file, _ = cube(samples=13, code=code, endian=endian, **marks)
    size = {3: 2, 7: 3, 8: 1, 11: 2, 15: 3, 16: 1}.get(code, 4)
    file.traces *= 256 ** (size - 1) * (2 if code in (10, 11, 12, 15, 16) else -1)
    file.traces[:, 1::2] = abs(file.traces[:, 1::2]) // 64
    assert_array_equal(read(file.write(path))[1].reshape(30, 13), file.traces)


def of_words(words, code):
    return Segy([np.array(words, ">u4").tobytes()], {115: 0}, {3221: len(words)}, code)


def test_fixed_point_with_gain(path):
    found, samples = read(of_words([0x00000064, 0x00020064, 0x00038010], 4).write(path))
    assert samples.ravel().tolist() == [100, 25, -2]
    assert warned(found, "obsolete")


def test_ibm_floats_are_decoded_exactly_whatever_their_bits(path):
    words = [0x400CCCCC, 0xC276A000, 0x40000000, 0x7FFFFFFF, 0x60FFFFFF, 0x00100000, 0x1E123456]
    words += np.random.default_rng(0).integers(0, 2**32, 3000).tolist()
    exact = [
        float(
            (-1) ** (w >> 31)
            * Fraction(w & 0xFFFFFF, 2**24)
            * Fraction(16) ** ((w >> 24 & 127) - 64)
        )
        for w in words
    ]
    with np.errstate(over="ignore"):
        expected = np.array(exact, np.float32)
    expected[np.isinf(expected)] = np.nan
    assert_array_equal(read(of_words(words, 1).write(path))[1].ravel(), expected)


@pytest.mark.parametrize(
    ("true", "name", "declared"), [(5, "ieee", 1), (1, "ibm", 5), (2, "int32", 1), (5, "ieee", 2)]
)
def test_a_format_code_that_looks_wrong(path, true, name, declared):
    file, _ = cube(samples=60, code=true)
    file.traces = np.random.default_rng(0).normal(0, 3000, (30, 60)).astype(np.float32)
    found, values = read(file.write(path))
    assert not found.notes.warnings
    file.binary[3225] = declared
    assert warned(read(file.write(path))[0], f"--sample-format {name}")
    assert_array_equal(read(path, sample_format=name)[1], values)


@pytest.mark.parametrize("declared", [0, 1])
def test_a_format_code_that_is_missing_or_of_the_wrong_size(path, declared):
    file, values = cube(samples=50, code=3, endian="little", binary={3225: declared})
    with pytest.raises(SegyError, match=r"--sample-format.*int16"):
        read(file.write(path))
    assert_array_equal(read(path, sample_format="int16")[1], values)


@pytest.mark.parametrize(
    ("samples", "details"), [(40_000, {}), (70_000, {"binary": {(3269, 4): 70_000}, **REVISION_2})]
)
def test_long_traces(path, samples, details):
    file, values = cube(range(2), range(2), samples, **details)
    assert_array_equal(read(file.write(path))[1], values)


@pytest.mark.parametrize("code", [5, 6])
def test_nan_and_infinite_samples_read_as_nan(path, code):
    file, values = cube(code=code)
    file.traces[0, :3], values[0, 0, :3] = [np.nan, np.inf, -np.inf], np.nan
    found, samples = read(file.write(path))
    assert_array_equal(samples, values)
    assert warned(found, "3 samples are NaN")


def test_a_file_of_zeros(path):
    file, _ = cube()
    file.traces[:] = 0
    found, samples = read(file.write(path))
    assert_array_equal(samples, np.zeros((5, 6, 12)))
    assert found.grid.trace_mask.read().all()
    assert warned(found, "Every sample")


RECORD, END = text_record("((Processing))"), text_record("((SEG: EndText))", "ascii")
JUNK = {(3269, 4): 393216001, (3273, 8): 7 << 60, 3505: 2, 3507: 3, (3521, 8): 4000, (3529, 4): 1}
STRUCTURES = {
    "revision 0": {"revision": (0, 0)},
    "junk in revision 0": {"revision": (0, 0), "binary": JUNK},
    "junk in revision 1": {"binary": dict.fromkeys(range(3261, 3600, 2), 12336)},
    "junk in revision 2": {"binary": JUNK, **REVISION_2},
    "counted text": {"extended": RECORD * 2, "binary": {3505: 2}},
    "blank text": {"extended": bytes(3200), "binary": {3505: 1}},
    "uncounted text": {"extended": RECORD + END, "binary": {3505: -1}},
    "undeclared text": {"extended": RECORD},
    "stale text count": {"binary": {3505: 1}},
    "first trace offset": {"extended": bytes(100), "binary": {(3521, 8): 3700}, **REVISION_2},
    "extra headers 2.0": {"extra_header": b"x" * 480, "binary": {(3507, 4): 2}, **REVISION_2},
    "extra headers 2.1": {"extra_header": bytes(240), "binary": {3507: 1}, "revision": (2, 1)},
    "trailer": {"tail": RECORD * 2, "binary": {(3529, 4): 2}, **REVISION_2},
    "uncounted trailer": {"tail": RECORD, "binary": {(3529, 4): -1}, **REVISION_2},
    "stale trace count": {"binary": {(3513, 8): 999}, **REVISION_2},
    "stale binary length": {"binary": {3221: 1501}},
    "stale length that spans two traces": {"binary": {3221: 100}},
    "no binary length": {"binary": {3221: 0}},
    "stale trace length": {"headers": {115: 462}},
    "varying claims of length": {"headers": {115: np.arange(30) % 3 + 18}},
    "little padding": {"tail": bytes(100)},
    "much padding": {"tail": bytes(3200)},
}


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("name", STRUCTURES)
def test_what_fits_the_file_is_trusted(path, name, endian):
    # A trace of 20 samples takes 320 bytes, so a text record is just as long as ten of them.
    file, values = cube(samples=20, endian=endian, **STRUCTURES[name])
    found, samples = read(file.write(path))
    assert_array_equal(samples, values)
    assert (found.axis.start, found.axis.interval) == (0, 4)


@pytest.mark.parametrize("encoding", ["cp037", "latin-1", "utf-8"])
def test_text_headers_with_accents_nuls_and_escapes(path, encoding):
    text = "C 1 Société\0Générale \x1b[2J".encode(encoding).ljust(3200, b"\0")
    report = inspect_file(cube(text=text)[0].write(path))
    assert report["text_header"] == "C 1 Société Générale  [2J"


@pytest.mark.parametrize(
    ("details", "interval"),
    [
        ({"binary": {3217: 0}}, 4),
        ({"binary": {3217: 250}, "headers": {117: 0}}, 0.25),
        ({"binary": {3217: 50_000}, "headers": {117: 50_000}}, 50),
        (
            {"binary": {3217: 62}, "headers": {117: 63}, "exact_interval": 62.5, **REVISION_2},
            0.0625,
        ),
    ],
)
def test_the_interval(path, details, interval):
    found, _ = read(cube(**details)[0].write(path))
    assert found.axis.interval == interval
    assert not found.notes.warnings


@pytest.mark.parametrize(
    ("binary", "traces", "words"),
    [
        (0, 0, "missing"),
        (2000, 4000, "conflicts"),
        (0, np.arange(30) // 29 * 2000 + 2000, "conflicts"),
    ],
)
def test_an_interval_is_never_invented(path, binary, traces, words):
    cube(binary={3217: binary}, headers={117: traces})[0].write(path)
    with pytest.raises(SegyError, match=f"{words}.*--interval"):
        read(path)
    assert read(path, interval=0.1)[0].axis.values[3] == 0.3


@pytest.mark.parametrize(
    ("delay", "scalar", "start"), [(-200, 0, -200), (1005, -10, 100.5), (5, 100, 500), (8, 77, 8)]
)
def test_delays(path, delay, scalar, start):
    found, _ = read(cube(headers={109: delay, 215: scalar})[0].write(path))
    assert found.axis.start == start
    assert warned(found, "--start") == (scalar == 77)


def test_varying_delays_are_aligned_or_refused(path):
    file, values = cube(headers={109: np.where(np.arange(30) < 6, 92, 100)})
    expected = np.full((5, 6, 14), np.nan)
    expected[0, :, :12], expected[1:, :, 2:] = values[0], values[1:]
    found, samples = read(file.write(path))
    assert_array_equal(samples, expected)
    assert found.axis.start == 92
    assert_array_equal(read(path, times="96:140")[1], expected[..., 1:13])
    file.headers[109][0] = 93
    found, samples = read(file.write(path))
    assert_array_equal(samples, expected)
    assert warned(found, "nearest sample, up to 1 ms")
    file.headers[109][0] = 30_000
    with pytest.raises(SegyError, match=r"delay.*varies.*--start"):
        read(file.write(path))
    assert_array_equal(read(path, start=0)[1], values)


@pytest.mark.parametrize("changes", [{3: -2}, {29: -4}, {29: 4}, {10: -2, 11: 2}, {1: 2, 28: -2}])
def test_varying_lengths_are_refused_by_name(path, changes):
    file, _ = cube()
    file.traces = [np.resize(t, 12 + changes.get(k, 0)) for k, t in enumerate(file.traces)]
    with pytest.raises(SegyError, match=f"vary in length.*trace {min(changes) + 1} "):
        read(file.write(path))


@pytest.mark.parametrize(
    ("text", "system", "options", "unit", "warns"),
    [
        ("C 1 FINAL STACK IN DEPTH", 2, {}, "ft", True),
        ("C 1 SAMPLE INTERVAL: 4 M", 2, {}, "m", True),
        ("C 1 PSDM STRETCHED TO TWT", 1, {}, "ms", True),
        ("C 1 WATER DEPTH 100 M, SAMPLE RATE 4 MS", 1, {}, "ms", False),
        ("C 1 FINAL STACK IN DEPTH", 1, {"domain": "time"}, "ms", False),
        ("C 1 SAMPLE RATE 2 MS\nC18  Depth survey: 1 SEG-Y millisec = 1 ft", 1, {}, "ft", True),
        ("C18  Depth survey: 1 SEG-Y millisec = 1 (m)", 2, {}, "m", True),
        ("C 1 WATER DEPTH (M): 90\nC 2 SAMPLE INTERVAL 4 FT", 1, {}, "ft", True),
        ("C 1 MAX DEPTH IN M: 900\nC 2 SAMPLE INTERVAL (FT): 4", 1, {}, "ft", True),
        ("C 1 STREAMER DEPTH IN METRES: 7\nC 2 DOMAIN: DEPTH", 2, {}, "ft", True),
        ("C 1 WATER DEPTH MIN: 90", 1, {}, "ms", False),
        ("C 1", 2, {"domain": "depth"}, "ft", False),
        ("C 1", 1, {"depth_unit": "ft"}, "ft", False),
    ],
)
def test_depth(path, text, system, options, unit, warns):
    file, _ = cube(text=text_record(text), binary={3255: system})
    found, _ = read(file.write(path), **options)
    assert (found.axis.unit, found.axis.interval) == (unit, 4)
    assert warned(found, "--domain") == warns


def test_a_truncated_file(path):
    file, values = cube()
    os.truncate(file.write(path), 3600 + 28 * 288 + 250)
    with pytest.raises(SegyError, match=r"288 bytes.*28 whole traces and 250 bytes.*--allow-trunc"):
        read(path)
    values[4, 4:] = np.nan
    found, samples = read(path, allow_truncated=True)
    assert_array_equal(samples, values)
    assert warned(found, "truncated")


def test_a_cut_within_the_zeros_that_open_a_header_is_warned_of(path):
    os.truncate(cube()[0].write(path), 3600 + 24 * 288 + 3)
    assert warned(read(path)[0], "unfinished copy")


def test_a_copy_that_was_allocated_but_not_filled(path):
    os.truncate(cube()[0].write(path), 80 << 20)
    with pytest.raises(SegyError, match=r"zeros.*--allow-truncated"):
        read(path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"x" * 100, "only 100 bytes"),
        (b"plain text\n" * 1000, "not SEG-Y"),
        (gzip.compress(b"x"), "gzip"),
        (cube()[0].file_header(), "no traces"),
    ],
    ids=["empty", "short", "text", "gzip", "headers"],
)
def test_files_that_hold_no_survey(path, content, words):
    path.write_bytes(content)
    with pytest.raises(SegyError, match=words):
        read(path)


def test_absurd_sizes_are_refused_against_the_limit(path):
    claims = {3221: 0, (3269, 4): 2**31 - 1, 3505: 32767, 3507: 32767, (3529, 4): 2**31 - 1}
    file, _ = cube(binary=claims, headers={115: 0}, **REVISION_2)
    with pytest.raises(SegyError, match=r"2,147,483,647 samples.*1,000,000"):
        read(file.write(path))


def test_a_file_that_changes_after_its_scan_is_not_read(path):
    found, _ = read(cube()[0].write(path))
    os.utime(path, (1, 1))
    with pytest.raises(SegyError, match="changed"):
        found.reader.read()
    assert read(path)[0].identity == found.identity  # the same bytes, after all
