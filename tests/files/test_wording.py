"""A refusal by the operating system, or past a limit, names its cause and its remedy."""

import errno
import os

import pytest

import seisdask
from seisdask.attributes.framework.specs import parse_spec
from seisdask.runners import failures
from seisdask_ingest.io.local import LocalLocation
from tests.support import as_volume, wavy_layers

VOLUME = as_volume(wavy_layers((4, 5, 20)))


@pytest.mark.parametrize(
    ("number", "remedy", "is_bad_input"),
    [
        (errno.EROFS, "another place", True),
        (errno.ENAMETOOLONG, "shorter name", True),
        (errno.ENOTDIR, "is a file", True),
        (errno.EMFILE, "ulimit -n", False),
        (errno.ESTALE, "connection", False),
        (errno.EFBIG, "FAT32", False),
    ],
)
def test_an_errno_is_put_in_words(number, remedy, is_bad_input):
    error = OSError(number, os.strerror(number), "a.zarr")
    said = failures.explained(error)
    assert said.startswith("Cannot use a.zarr: ") and remedy in said and "Errno" not in said
    assert failures.is_bad_input(error) == is_bad_input


def test_a_small_export_on_a_full_disk_gives_sizes_that_differ(tmp_path, monkeypatch):
    monkeypatch.setattr(LocalLocation, "free_bytes", lambda place: 4000)
    with pytest.raises(seisdask.SegyError, match=r"needs 10\.0 kB, but .* only 4\.0 kB free"):
        seisdask.to_segy(VOLUME, tmp_path / "a.sgy")


@pytest.mark.parametrize("brackets", ["[]", "()"])
def test_deep_brackets_in_a_spec_are_refused(brackets):
    with pytest.raises(seisdask.InputError, match="nested more than 10 deep"):
        parse_spec("semblance:radius=" + 3000 * brackets[0] + 3000 * brackets[1])


def test_a_survey_is_not_read_as_a_scheduler_file(tmp_path):
    (file := tmp_path / "a.sgy").touch()
    os.truncate(file, 100 << 20)
    with pytest.raises(seisdask.InputError, match="too large to be a scheduler file"):
        seisdask.save(VOLUME, tmp_path / "a.zarr", scheduler=str(file))
