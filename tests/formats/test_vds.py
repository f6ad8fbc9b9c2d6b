"""VDS files that OpenVDS wrote."""

import sys
from os.path import getsize

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import seisdask
from seisdask import InputError
from seisdask.formats.vds import reading
from seisdask.formats.vds.decoding import decoded
from tests.formats.cubes import read
from tests.support import shared_file, wavy_layers

vds = pytest.importorskip("openvds")
VALUES = wavy_layers((35, 60, 50))
FIRST = {"Sample": 0.1, "Depth": 0.1, "Inline": 10, "Crossline": 300, "CDP": 7, "Offset": 0}
STEP = {"Sample": 0.004, "Depth": 2.5, "Crossline": 2}
NO_VALUE = -7.0


def written(path, values, names=("Inline", "Crossline", "Sample"), unit="s", live=None):
    Layout, Channel = vds.VolumeDataLayoutDescriptor, vds.VolumeDataChannelDescriptor
    how = Layout.LODLevels.LODLevels_None, Layout.Options.Options_None
    bricks = Layout(Layout.BrickSize.BrickSize_32, 4, 4, 4, *how)
    axes = [
        vds.VolumeDataAxisDescriptor(
            n, name, unit, FIRST[name], FIRST[name] + STEP.get(name, 1) * (n - 1)
        )
        for name, n in zip(names[::-1], values.shape[::-1], strict=True)
    ]
    single, kinds = Channel.Components.Components_1, Channel.Format
    direct, per_trace = vds.VolumeDataMapping.Direct, vds.VolumeDataMapping.PerTrace
    plain = Channel.Flags.Default
    channels = [
        Channel(kinds.Format_R32, single, "Amplitude", "", -3, 3, direct, 1, plain, NO_VALUE, 1, 0)
    ]
    if live is not None:
        channels.append(
            Channel(
                kinds.Format_U8,
                single,
                "Trace",
                "",
                0,
                1,
                per_trace,
                1,
                Channel.Flags.DiscreteData,
                1,
                0,
            )
        )
    metadata = vds.MetadataContainer()
    plane = {"Origin": (5e5, 6e6), "InlineSpacing": (3, 4), "CrosslineSpacing": (8, -6)}
    for key, pair in plane.items():
        metadata.setMetadataDoubleVector2("SurveyCoordinateSystem", key, pair)
    metadata.setMetadataString("SurveyCoordinateSystem", "Unit", "ftUS")
    group = vds.DimensionsND.Dimensions_012 if values.ndim > 2 else vds.DimensionsND.Dimensions_01
    with vds.create(str(path), "", bricks, axes, channels, metadata) as handle:
        access = vds.getAccessManager(handle)
        for channel, data in enumerate([values] if live is None else [values, live[..., None]]):
            pages = access.createVolumeDataPageAccessor(
                group, 0, channel, 8, access.AccessMode.AccessMode_Create
            )
            for chunk in range(pages.getChunkCount()):
                page = pages.createPage(chunk)
                box = tuple(map(slice, *page.getMinMax()))[: values.ndim][::-1]
                np.array(page.getWritableBuffer(), copy=False)[...] = data[box]
                page.release()
            pages.commit()
    return path


@pytest.mark.parametrize("is_turned", [False, True])
def test_a_cube_with_gaps(tmp_path, is_turned):
    values, live = VALUES.copy(), np.ones(VALUES.shape[:2], np.uint8)
    values[5, 6, 7], live[20:, :3] = NO_VALUE, 0
    if is_turned:
        names = "Crossline", "Inline", "Sample"
        path = written(tmp_path / "a.vds", values.swapaxes(0, 1), names, live=live.T)
    else:
        path = written(tmp_path / "a.vds", values, live=live)
    values[5, 6, 7] = values[20:, :3] = np.nan
    volume = read(path)
    for part in (np.s_[:], np.s_[18:27, 1:30, 9]):
        assert_array_equal(volume[part], values[part])
    assert_array_equal(volume.time, 100 + 4 * np.arange(50))
    trace = volume.sel(inline=12, crossline=304)
    assert_allclose([trace.cdp_x, trace.cdp_y], [5e5 + 36 + 8 * 304, 6e6 + 48 - 6 * 304])
    assert volume.cdp_x.units == "ft"
    reports = [seisdask.segy_to_zarr(path, tmp_path / "a.zarr") for _ in range(2)]
    assert [bool(report.blocks_computed) for report in reports] == [True, False]
    assert_array_equal(read(tmp_path / "a.zarr"), values)


def test_a_line_in_depth(tmp_path):
    line = read(written(tmp_path / "a.vds", VALUES[0], ("CDP", "Depth"), "m"))
    assert (line.dims, line.cdp[0], line.depth[1]) == (("trace", "depth"), 7, 2.6)
    assert_array_equal(line, VALUES[0])


def test_from_a_bucket_only_the_bricks_that_are_needed_are_fetched(tmp_path, s3, monkeypatch):
    live = np.ones(VALUES.shape[:2], np.uint8)
    live[25:, 30:] = 0
    s3.put(str(written(tmp_path / "a.vds", VALUES, live=live)), "seismic/a.vds")
    volume, truth = read("s3://seismic/a.vds"), np.where(live[..., None], VALUES, np.nan)
    for part in (np.s_[:], np.s_[27:29, 51, 28], np.s_[28:, 52:, :28]):
        assert_array_equal(volume[part], truth[part])
    sizes = []
    monkeypatch.setattr(reading, "decoded", lambda *a: sizes.append(getsize(a[0])) or decoded(*a))
    assert_array_equal(volume[:24, :24, :24], truth[:24, :24, :24])
    assert max(sizes) < getsize(tmp_path / "a.vds") / 3


def test_gathers_are_refused(tmp_path):
    with pytest.raises(InputError, match="Stack it"):
        read(written(tmp_path / "a.vds", VALUES, ("CDP", "Offset", "Sample")))


@pytest.mark.parametrize("share", [0.0001, 0.01, 0.5, 0.999])
def test_a_truncated_file_is_called_that(tmp_path, share):
    content = written(tmp_path / "a.vds", VALUES).read_bytes()
    (tmp_path / "b.vds").write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path / "b.vds").load()


def test_a_shape_that_the_bricks_belie_is_refused(tmp_path):
    content = written(path := tmp_path / "a.vds", VALUES).read_bytes()
    path.write_bytes(content.replace(b'"numSamples" : 60', b'"numSamples":9960'))
    with pytest.raises(InputError, match="do not make up"):
        read(path)


def test_a_brick_that_crashes_the_decoder_is_an_error(tmp_path):
    sound = shared_file("data/volumes/small.vds")
    content = bytearray(sound.read_bytes())
    content[0x29BE:0x29C0] = b"\x7f\x7f"  # in the header of its wavelet stream
    (tmp_path / "a.vds").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / "a.vds").load()
    assert np.isfinite(read(sound)).all()


def test_without_the_extra_it_is_asked_for(tmp_path, monkeypatch):
    path = written(tmp_path / "a.vds", VALUES)
    monkeypatch.setitem(sys.modules, "openvds", None)
    with pytest.raises(InputError, match=r"seisdask\[vds\]"):
        read(path)
