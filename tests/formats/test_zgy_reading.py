"""ZGY files that OpenZGY wrote, whole and damaged."""

import sys
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import seisdask
from seisdask import InputError, SegyWarning
from seisdask.formats.zgy.layout import HEADER, levels_of, table_span
from tests.formats.cubes import located, read
from tests.support import no_compute, wavy_layers

CORNERS = [(1000, 5000), (1300, 5400), (1800, 4400), (2100, 4800)]
AXES = {"annotstart": (10, 200), "annotinc": (1, 2), "zstart": 8, "zinc": 4, "corners": CORNERS}


def written(openzgy, path, values, size=None, **choices):
    """Gives the samples as OpenZGY reads them back."""
    with openzgy.ZgyWriter(str(path), size=size or values.shape, **AXES | choices) as file:
        file.write((0, 0, 0), values)
    with openzgy.ZgyReader(str(path)) as file:
        file.read((0, 0, 0), back := np.empty(file.size, np.float32))
    return back


@pytest.mark.parametrize("kind", ["float", "int16", "int8"])
def test_any_part_is_what_openzgy_reads(openzgy, tmp_path, kind):
    values, path = wavy_layers((70, 66, 130)), tmp_path / "cube.dat"
    values[:64, :64, 64:128], values[:64, 64:, :64] = 1.5, 0
    limits = (-5.12, 5.08) if kind == "int8" else (-5, 6)
    coding = {"datatype": openzgy.SampleDataType[kind], "datarange": limits}
    truth = written(openzgy, path, values, (130, 66, 130), **coding)
    with no_compute():
        volume = read(path)
    if kind == "int16":  # no stored value stands for zero, so unwritten bricks are not given one
        truth[128:] = np.nan
    for part in (np.s_[:], np.s_[63:65, 5], np.s_[:, 60:, 127:129], np.s_[::9, -1, 3]):
        assert_allclose(volume[part], truth[part], atol=5e-6)
    assert kind == "int16" or not volume[:64, 64:, :64].any()
    assert_allclose([volume.cdp_x[-1, -1], volume.cdp_y[-1, -1]], CORNERS[3])
    crop = read(path, inlines="12:20", crosslines=(210, 220), times=(12, 20))
    assert_allclose(crop, truth[2:11, 5:11, 1:4], atol=5e-6)


def test_falling_line_numbers_rise(openzgy, tmp_path):
    values = wavy_layers((5, 6, 7))
    written(openzgy, tmp_path / "a.zgy", values, annotinc=(-1, 2))
    volume = read(tmp_path / "a.zgy")
    assert volume.inline.values.tolist() == [6, 7, 8, 9, 10]
    assert_array_equal(volume, values[::-1])
    assert (volume.cdp_x[-1, 0], volume.cdp_y[-1, 0]) == pytest.approx(CORNERS[0])


@pytest.mark.parametrize(
    ("stated", "options", "axis", "warning"),
    [
        (None, {}, ("ms", 8, 12), "ms is assumed"),
        (None, {"depth_unit": "ft"}, ("ft", 8, 12), None),
        (None, {"domain": "depth"}, ("m", 8, 12), "m is assumed"),
        (None, {"interval": 2, "start": 0}, ("ms", 0, 2), None),
        (("time", "s", 1), {}, ("ms", 8000, 12000), None),
        (("time", "", 1e-3), {}, ("ms", 8, 12), None),
        (("time", "", 1), {}, ("ms", 8, 12), "ms is assumed"),
        (("length", "ftUS", 0.3048006), {}, ("ft", 8, 12), None),
        (("length", "", 1), {}, ("m", 8, 12), "m is assumed"),
        (("time", "ms", 1e-3), {"inline_byte": 9}, ("ms", 8, 12), "no use for --inline-byte"),
    ],
)
def test_units_are_stated_given_or_assumed_aloud(openzgy, tmp_path, stated, options, axis, warning):
    kind, name, factor = stated or ("unknown", "", 1)
    unit = {"zunitdim": openzgy.UnitDimension[kind], "zunitname": name, "zunitfactor": factor}
    written(openzgy, tmp_path / "a.zgy", wavy_layers((3, 3, 3)), **unit)
    with warnings.catch_warnings(record=True, action="always") as said:
        volume = seisdask.open_survey(tmp_path / "a.zgy", coordinate_unit="m", **options).amplitude
    labels = volume[volume.dims[-1]]
    assert (labels.units, *labels.values[:2]) == axis
    assert [warning in str(one.message) for one in said] == [True] * bool(warning)


def test_zfp_bricks(openzgy, tmp_path, monkeypatch):
    pytest.importorskip("zfpy")
    path, zfp = tmp_path / "a.zgy", {"compressor": openzgy.ZgyCompressFactory("ZFP", snr=40)}
    truth = written(openzgy, path, wavy_layers((66, 20, 70)), **zfp)
    assert_array_equal(read(path), truth)
    written(openzgy, path, wavy_layers((30, 20, 60)), **zfp)
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(InputError, match="cut short"):
        read(path).load()
    monkeypatch.setitem(sys.modules, "zfpy", None)
    with pytest.raises(InputError, match="pip install zfpy"):
        read(path)


def test_null_values_are_suspected_and_can_be_named(tmp_path):
    volume, path = located((6, 7, 40)), tmp_path / "a.zgy"
    volume[:2, :3], volume[-1, -1] = -999.25, 0
    seisdask.export(volume, path)
    with pytest.warns(SegyWarning, match="--null-sample=-999.25"):
        seisdask.open_survey(path)
    expected = volume.where((volume != -999.25) & (volume != 0))
    assert_array_equal(
        read(path, null_sample=-999.25, zero_traces="dead")[1:, :, 5], expected[1:, :, 5]
    )


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A file of two bricks and a coarser one, and where its table is."""
    path = tmp_path_factory.mktemp("zgy") / "sound.zgy"
    seisdask.export(located((3, 4, 70)), path, format="int8")
    content = path.read_bytes()
    text_bytes = int(np.frombuffer(content, HEADER, 1)["text_bytes"][0])
    return content, table_span(levels_of((3, 4, 70), (64,) * 3), text_bytes)


@pytest.mark.parametrize("kept", [4, 100, 1000, 300_000, -1])
def test_a_truncated_file_is_called_that(sound, tmp_path, kept):
    (tmp_path / "a.zgy").write_bytes(sound[0][:kept])
    with pytest.raises(InputError, match="truncated"):
        seisdask.open_survey(tmp_path / "a.zgy")


def test_the_old_compressed_format_is_named(sound, tmp_path):
    (tmp_path / "a.zgy").write_bytes(b"VCS" + sound[0][3:])
    with pytest.raises(InputError, match="old compressed ZGY"):
        seisdask.open_survey(tmp_path / "a.zgy")


WORDS = [0, 1, 2, 63, 65, 4096, 10**6, 2**31 - 1, 2**31, 2**32 - 1, 0x7F800000, 0x7F7FFFFF, 3 << 30]


@settings(max_examples=200)
@given(st.data())
def test_damage_gives_an_error_or_a_cube_in_little_memory(sound, tmp_path, data):
    content, (start, end) = bytearray(sound[0]), sound[1]
    words = [
        at + k for kind, at in HEADER.fields.values() for k in range(0, min(kind.itemsize, 12), 4)
    ]
    places = st.sampled_from([*words[1:], *range(start, end, 4)]) | st.integers(4, HEADER.itemsize)
    damage = st.tuples(places, st.sampled_from(WORDS) | st.integers(0, 2**32 - 1))
    for at, word in data.draw(st.lists(damage, min_size=1, max_size=4)):
        content[at : at + 4] = word.to_bytes(4, "little")
    (tmp_path / "a.zgy").write_bytes(content[: data.draw(st.none() | st.integers(4, len(content)))])
    tracemalloc.start()
    try:
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", SegyWarning)
            volume = seisdask.open_survey(tmp_path / "a.zgy").amplitude
            assert volume.size < 1e9
            assert volume[-1, -1].compute(scheduler="synchronous").ndim == 1
    except InputError as error:
        assert "a.zgy" in str(error) or "--interval" in str(error)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 100e6
