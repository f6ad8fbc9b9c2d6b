"""A power cut, simulated: of the store there is left only what was synced."""

import os
import shutil
import stat
import sys
from pathlib import Path

import numpy as np
import pytest

import seisdask
from seisdask.store import blocks, records
from seisdask.store.transaction import Transaction
from seisdask_ingest.io.locating import locate
from tests.support import as_volume, wavy_layers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc/self/fd")


class Disk:
    """The entries of each folder and the bytes of each file, as they were when last synced."""

    def __init__(self, monkeypatch, top):
        self.top, self.synced, self.held, self.images = top, {}, [], []
        monkeypatch.setattr(os, "fsync", self.sync)

    def sync(self, descriptor):
        self.held.append(os.dup(descriptor))  # so that no other file gets its number
        path, status = Path(f"/proc/self/fd/{descriptor}"), os.fstat(descriptor)
        is_folder = stat.S_ISDIR(status.st_mode)
        self.synced[status.st_ino] = (
            {entry.name: (entry.inode(), entry.is_dir()) for entry in os.scandir(path)}
            if is_folder
            else path.read_bytes()
        )

    def cut(self):
        """The worst case: completion records, which are not synced, have all reached the disk."""
        image = self.top.with_name(f"cut-{len(self.images)}")
        self._restore(image, self.top.stat().st_ino, True)
        if (recorded := self.top / "out.zarr/records/work/blocks").exists():
            shutil.copytree(recorded, image / recorded.relative_to(self.top), dirs_exist_ok=True)
        self.images.append(image / "out.zarr")

    def _restore(self, path, number, is_folder):
        if not is_folder:
            return path.write_bytes(self.synced.get(number, b""))
        path.mkdir()
        for name, entry in self.synced.get(number, {}).items():
            self._restore(path / name, *entry)


@pytest.mark.parametrize("source", ["in.sgy", "in.zarr"])
def test_no_block_is_on_record_unless_it_is_whole(source, tmp_path, monkeypatch):
    seisdask.to_segy(as_volume(wavy_layers((32, 40, 50))), tmp_path / "in.sgy")
    seisdask.segy_to_zarr(tmp_path / "in.sgy", tmp_path / "in.zarr")
    expected = seisdask.open_survey(tmp_path / "in.zarr").amplitude

    def write(path):
        if source == "in.sgy":
            return seisdask.segy_to_zarr(tmp_path / source, path, block=(16, 16), workers=1)
        return seisdask.save(expected, path, block=(16, 16), workers=1)

    (top := tmp_path / "disk").mkdir()
    with monkeypatch.context() as patches:
        disk, mark = Disk(patches, top), records.mark_written
        patches.setattr(records, "mark_written", lambda *given: (mark(*given), disk.cut()))
        write(top / "out.zarr")
        disk.cut()
    for descriptor in disk.held:
        os.close(descriptor)

    *unfinished, finished = disk.images
    assert seisdask.open_survey(finished).amplitude.equals(expected)
    assert len(unfinished) == 6
    for count, image in enumerate(unfinished, 1):
        root = locate(image)
        entries = Transaction(root).draft.of_kind("volume", "trace_header")
        for path in entries.keys() - {"headers/facts"}:
            done = records.finished_blocks(root, entries[path])
            assert len(done) == count and not records.lost_blocks(root, entries[path]) & set(done)
        (cube,) = blocks.cubes(root, entries["amplitude"])
        for box in map(cube.entry.array.region, done):
            np.testing.assert_array_equal(cube.read(box), expected[box])
        write(image)
        assert seisdask.open_survey(image).amplitude.equals(expected)


@pytest.mark.parametrize("name", ["a.sgy", "a.zgy", "a.npy"])
def test_an_export_into_a_new_folder_is_there_after_the_cut(name, tmp_path, monkeypatch):
    (top := tmp_path / "disk").mkdir()
    with monkeypatch.context() as patches:
        disk = Disk(patches, top)
        seisdask.export(seisdask.synthetic_survey((16, 16, 64)).amplitude, top / "new" / name)
        disk.cut()
    for descriptor in disk.held:
        os.close(descriptor)
    assert (disk.images[0].with_name("new") / name).read_bytes() == (
        top / "new" / name
    ).read_bytes()
