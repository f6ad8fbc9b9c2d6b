"""Drawn layouts survive a round trip; damaged files give a result or our own error."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import seisdask
from seisdask_ingest import SegyError, inspect_file
from tests.segy.files import cube, quietly, read, text_record


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("drawn")


@st.composite
def line_numbers(draw):
    first, step = draw(st.integers(-50, 5000)), draw(st.integers(1, 5))
    return range(first, first + step * draw(st.integers(3, 7)), step)


@st.composite
def surveys(draw):
    records = draw(st.integers(0, 2))
    interval = draw(st.sampled_from([250, 2000, 4000, 4994]))
    file, values = cube(
        draw(line_numbers()),
        draw(line_numbers()),
        draw(st.integers(1, 40)),
        at=draw(st.sampled_from([(189, 193), (9, 21)])),
        code=draw(st.sampled_from([1, 2, 3, 5, 6, 7, 8, 16])),
        endian=draw(st.sampled_from(["big", "little"])),
        revision=draw(st.sampled_from([(0, 0), (1, 0), (2, 0)])),
        extended=text_record("((Notes))") * records,
        tail=bytes(draw(st.sampled_from([0, 7, 1000]))),
        binary={3505: records, 3217: interval},
        headers={109: draw(st.integers(-300, 300)), 117: interval},
    )
    # The first inline and crossline stay whole, so that the grid keeps its extent and steps.
    places = np.arange(len(file.traces)).reshape(values.shape[:2])
    inner = st.sets(st.sampled_from(places[1:, 1:].ravel().tolist()), max_size=places.size // 4)
    absent, dead = draw(inner), sorted(draw(inner))
    file.headers[29] = np.where(np.isin(places.ravel(), dead), 2, 1)
    file.traces[dead] = 0
    values[np.isin(places, [*absent, *dead])] = np.nan
    order = draw(st.permutations([k for k in range(places.size) if k not in absent]))
    return file.keep(order), values


@settings(max_examples=40)
@given(surveys(), st.sampled_from(["ieee", "ibm"]))
def test_round_trips(folder, survey, form):
    file, values = survey
    source, copy, export = (folder / name for name in ("in.sgy", "copy.sgy", "export.sgy"))
    volume = quietly(seisdask.open_survey, file.write(source)).amplitude
    assert_array_equal(volume, values)
    seisdask.to_segy(volume, copy, preserve=True)
    assert copy.read_bytes() == source.read_bytes()
    seisdask.to_segy(volume, export, format=form)
    again = seisdask.open_survey(export).amplitude
    assert_array_equal(again, values)
    for name in ("inline", "crossline", "time", "trace_mask"):
        assert_array_equal(again[name], volume[name])
    assert_array_equal(again.cdp_x, volume.cdp_x.where(volume.trace_mask))
    copy.unlink()
    export.unlink()


slices = st.builds(
    slice,
    st.none() | st.integers(-8, 8),
    st.none() | st.integers(-8, 45),
    st.sampled_from([None, 2, -1]),
)


@settings(max_examples=60)
@given(surveys(), slices, slices, slices)
def test_any_block_equals_that_part_of_the_cube(folder, survey, inlines, crosslines, samples):
    file, values = survey
    found, _ = read(file.write(folder / "blocks.sgy"))
    assert_array_equal(
        found.reader.read(inlines, crosslines, samples), values[inlines, crosslines, samples]
    )


BINARY = [3216, 3220, 3224, 3254, 3268, 3270, 3272, 3296, 3500, 3504, 3506, 3508, 3518, 3526, 3530]
TRACE = [8, 20, 28, 36, 70, 108, 114, 116, 180, 188, 190, 192, 194, 214]
offsets = st.one_of(
    st.sampled_from(BINARY),
    st.builds(lambda k, at: 3600 + 288 * k + at, st.integers(0, 29), st.sampled_from(TRACE)),
    st.integers(3200, 3600 + 30 * 288),
)
extremes = [b"\0\0", b"\0\1", b"\0\2", b"\2\0", b"\xff\xff", b"\x7f\xff\xff\xff", b"\x80\0\0\0"]
patches = st.lists(
    st.tuples(offsets, st.sampled_from(extremes) | st.binary(max_size=8)), max_size=8
)
choices = st.fixed_dictionaries(
    {},
    optional={
        "allow_truncated": st.just(True),
        "repeats": st.just("mean"),
        "geometry": st.sampled_from(["2d", "3d"]),
    },
)


@settings(max_examples=400)
@given(
    st.sampled_from([(189, 193), (9, 21), (21,)]),
    patches,
    st.none() | st.integers(3500, 12240),
    choices,
)
def test_damaged_headers_give_a_result_or_our_own_error(folder, at, changes, length, options):
    path = cube(at=at, revision=(2, 0))[0].write(folder / "damaged.sgy")
    content = bytearray(path.read_bytes())
    for offset, patch in changes:
        content[offset : offset + len(patch)] = patch
    path.write_bytes(content[:length])
    with contextlib.suppress(SegyError):
        json.dumps(inspect_file(path), allow_nan=False)
    with contextlib.suppress(SegyError):
        found, samples = read(path, **options)
        assert samples.shape == (*found.grid.trace_mask.read().shape, found.axis.count)
        assert not np.isinf(samples).any()
        assert np.isnan(samples[~found.grid.trace_mask.read()]).all()
