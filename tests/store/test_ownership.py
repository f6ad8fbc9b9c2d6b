"""The one rule for replacing files."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from seisdask import InputError
from seisdask.store import ownership, receipts
from seisdask.store.ownership import NotOursError, Standing
from seisdask_ingest.io.locating import locate


@pytest.fixture(params=["attribute", "hidden file"])
def file(request, tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EOPNOTSUPP, "not supported")

    if request.param == "hidden file":
        monkeypatch.setattr(os, "setxattr", unsupported, raising=False)
    return locate(tmp_path / "picks.csv")


def test_our_own_file_is_replaced_only_when_asked(file):
    ownership.write_file(file, b"first", overwrite=False)
    ownership.write_file(file, b"first", overwrite=False)
    with pytest.raises(InputError, match="Pass --overwrite"):
        ownership.write_file(file, b"second", overwrite=False)
    os.utime(file.url, (1e9, 1e9))
    ownership.write_file(file, b"second", overwrite=True)
    ownership.write_file(file, b"third", overwrite=True)
    assert file.read() == b"third"


def test_a_file_of_the_users_is_never_replaced(file):
    Path(file.url).write_bytes(b"mine")
    with pytest.raises(NotOursError, match="did not write it"):
        ownership.write_file(file, b"ours", overwrite=True)
    assert file.read() == b"mine"


def test_an_edit_under_the_old_size_and_time_is_kept_even_if_it_looks_like_ours(file):
    ownership.write_file(file, b"first", overwrite=False)
    before = os.stat(file.url)
    Path(file.url).write_bytes(b"fixed")
    os.utime(file.url, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(NotOursError, match="was changed"):
        ownership.write_file(file, b"other", overwrite=True, recognise=lambda _: True)


def test_an_edit_between_the_samples_of_a_large_file_is_seen(file, monkeypatch):
    monkeypatch.setattr(receipts, "_PIECE", 4)
    ownership.write_file(file, bytes(1000), overwrite=False)
    assert ownership.standing_of(file) is Standing.OURS
    Path(file.url).write_bytes(bytes(30) + b"!" + bytes(969))
    os.utime(file.url, (2e9, 2e9))
    assert ownership.standing_of(file) is Standing.CHANGED


def test_a_copy_of_the_folder_is_ours_too(file, tmp_path_factory):
    ownership.write_file(file, b"first", overwrite=False)
    copy = shutil.copytree(Path(file.url).parent, tmp_path_factory.mktemp("copy") / "all")
    assert ownership.standing_of(locate(copy / "picks.csv")) is Standing.OURS


def test_a_file_without_a_receipt_may_be_recognised(file):
    Path(file.url).write_bytes(b"written by an early release")
    ownership.write_file(file, b"new", overwrite=True, recognise=lambda f: b"release" in f.read())
    assert file.read() == b"new"


def test_an_input_is_not_replaced_though_we_wrote_it(file):
    ownership.write_file(file, b"first", overwrite=False)
    with pytest.raises(InputError, match="input"):
        ownership.write_file(file, b"second", overwrite=True, inputs=[file.url])


def test_a_receipt_in_a_bucket_leaves_no_other_object(s3):
    file = locate("s3://seismic/picks[1].csv")
    ownership.write_file(file, b"first", overwrite=False)
    ownership.write_file(file, b"second", overwrite=True)
    assert s3.find("seismic") == ["seismic/picks[1].csv"]
    s3.pipe_file("seismic/picks[1].csv", b"mine")
    with pytest.raises(NotOursError):
        ownership.write_file(file, b"third", overwrite=True)
