"""A survey is one file."""

import pytest

import seisdask


def test_a_list_of_paths_is_refused_in_words(tmp_path):
    with pytest.raises(seisdask.InputError, match=r"one path.*concat"):
        seisdask.open_survey(["a.sgy", "b.sgy"])
    with pytest.raises(seisdask.InputError, match="one path"):
        seisdask.segy_to_zarr(("a.sgy", "b.sgy"), tmp_path / "out.zarr")
