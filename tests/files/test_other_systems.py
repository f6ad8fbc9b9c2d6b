"""What Windows and macOS do differently, played on any system."""

import contextlib
import ctypes
import errno
import ntpath
import os
import sys
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr

import seisdask
from seisdask.writing import contents
from seisdask_ingest.io import disk, retrying
from seisdask_ingest.io.held_files import HeldOpenError
from seisdask_ingest.io.locating import locate
from tests.support import as_volume


@pytest.fixture
def held(monkeypatch):
    """How many more times each of these files refuses to be replaced or deleted."""
    refusals = {}

    def guarded(action):
        def act(*paths, **keywords):
            if refusals.get(path := os.path.normpath(paths[-1])):
                refusals[path] -= 1
                raise PermissionError(errno.EACCES, "Access is denied", paths[0], None, paths[-1])
            return action(*paths, **keywords)

        return act

    for name in ("replace", "remove"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(retrying, "time", Mock())
    return refusals


def test_a_file_that_is_held_briefly_is_waited_for(held, tmp_path):
    file = tmp_path / "a"
    held[str(file)] = 3
    locate(file).write(b"new")
    assert file.read_bytes() == b"new"
    held[str(file)] = 3
    locate(tmp_path).remove(["a"])
    assert not file.exists()


def test_a_file_that_stays_held_is_named_and_the_others_go(held, tmp_path):
    for name in "abc":
        (tmp_path / name).write_bytes(b"old")
    held[str(tmp_path / "b")] = 99
    folder = locate(tmp_path)
    for action in (lambda _: (folder / "b").write(b"new"), folder.check_free, folder.remove):
        with pytest.raises(HeldOpenError, match="b is open in another program"):
            action("abcd")
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"b": b"old"}


def test_a_held_export_stays_whole(held, tmp_path):
    volume, file = as_volume(np.ones((3, 4, 8), "f4")), tmp_path / "a.sgy"
    seisdask.to_segy(volume, file)
    before, held[str(file)] = file.read_bytes(), 99
    with pytest.raises(HeldOpenError, match=r"a\.sgy is open in another program"):
        seisdask.to_segy(2 * volume, file, overwrite=True)
    assert file.read_bytes() == before
    held.clear()
    seisdask.to_segy(2 * volume, file, overwrite=True)
    assert (seisdask.open_survey(file).amplitude == 2).all()


@pytest.mark.parametrize("root", ["Q:\\", "\\\\server\\share\\"])
def test_a_missing_drive_is_named(root, monkeypatch):
    absent = SimpleNamespace(dirname=ntpath.dirname, isdir=lambda path: False)
    monkeypatch.setattr(disk, "os", SimpleNamespace(path=absent))
    with pytest.raises(seisdask.InputError) as caught:
        disk.write_file(f"{root}reports\\r.json", b"", durable=True)
    assert f"no drive or share {root}" in str(caught.value)


def test_windows_extends_an_export_without_writing_to_it(tmp_path, monkeypatch):
    kernel, ends = Mock(), []
    kernel.SetEndOfFile = lambda handle: not ends.append(os.lseek(handle.value, 0, os.SEEK_CUR))
    monkeypatch.setattr(ctypes, "WinDLL", lambda name: kernel, raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=int))
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="win32"))
    disk.allocate(str(tmp_path / "a"), 5 << 30)
    assert kernel.DeviceIoControl.call_args.args[1] == 0x900C4 and ends == [5 << 30]
    assert (tmp_path / "a").stat().st_size == 0  # `truncate`, which writes zeros, was not called


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows lets a program bar all others")
def test_a_file_that_may_not_be_opened_still_tells_when_it_was_touched(tmp_path):
    import _winapi

    file = locate(tmp_path / "a.sgy")
    file.write(b"held")
    touched = file.change_time()
    viewer = _winapi.CreateFile(file.url, _winapi.GENERIC_READ, 0, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        with pytest.raises(PermissionError):
            file.read()
        assert file.change_time() == touched != os.stat(file.url).st_ctime_ns
    finally:
        _winapi.CloseHandle(viewer)


@pytest.mark.skipif(sys.platform == "win32", reason="folders are not synced there")
@pytest.mark.parametrize("supported", [True, False])
def test_macos_flushes_the_drive_if_it_can(supported, tmp_path, monkeypatch):
    fcntl, fsync = Mock(F_FULLFSYNC=51), Mock()
    fcntl.fcntl.side_effect = None if supported else OSError(errno.ENOTSUP, "not supported")
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(os, "fsync", fsync)
    locate(tmp_path / "a").write(b"kept")
    assert [call.args[1] for call in fcntl.fcntl.call_args_list] == [51, 51]  # file and folder
    assert fsync.call_count == (0 if supported else 2)


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("records/zarr.json", 1),
        ("zarr.json", 1),
        ("amplitude/zarr.json", 1),
        ("amplitude/c/0/0/0", 2),
    ],
)
def test_a_held_file_leaves_the_old_store_or_the_new_one(held, tmp_path, caplog, name, shown):
    volume, store = as_volume(np.ones((3, 4, 8), "f4")), tmp_path / "a.zarr"
    seisdask.save(volume, store)
    held[str(store / name)] = 99
    with pytest.raises(HeldOpenError) if shown == 1 else contextlib.nullcontext() as caught:
        seisdask.save(2 * volume, store, overwrite=True)
    assert str(store / name) in (str(caught.value) if caught else caplog.text)
    assert (seisdask.open_survey(store).amplitude == shown).all()
    assert (xr.open_zarr(store, consolidated=False).amplitude == shown).all()
    held.clear()
    seisdask.save(3 * volume, store, overwrite=True)
    assert (seisdask.open_survey(store).amplitude == 3).all()


@pytest.mark.parametrize("name", ["aux", "NUL", "com1.x"])
def test_a_device_s_name_is_refused_on_windows_and_doubted_elsewhere(name, monkeypatch):
    monkeypatch.setattr(contents, "sys", SimpleNamespace(platform="linux"))
    with pytest.warns(UserWarning, match="Windows keeps the name"):
        assert contents.check_name(name) == name
    contents.sys.platform = "win32"
    assert contents.check_name("auxiliary")
    with pytest.raises(seisdask.InputError, match="Windows keeps the name"):
        contents.check_name(name)
