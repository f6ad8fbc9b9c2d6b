"""`seisdask faults`, from a SEG-Y file to a store and a page."""

import sys
from pathlib import Path

import numpy as np
import pytest

import seisdask
from seisdask.cli import main
from seisdask.synthetic_faults import faulted_model
from tests.support import as_volume, shared_file
from tests.viz.test_commands import Page


@pytest.fixture
def faults(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["seisdask", "faults", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, "".join(capsys.readouterr())

    return run


def test_one_command_gives_the_volume_and_the_page_and_then_skips(faults):
    amplitude = as_volume(faulted_model((40, 48, 64), noise=0.3).amplitude.values)
    seisdask.to_segy(amplitude, "a&b.sgy", format="ieee")
    assert faults("a&b.sgy", "--dry-run")[0] == 0 and not list(Path().glob("*faults*"))
    code, said = faults("a&b.sgy")
    assert code == 0 and "a&b-faults.html" in said
    stored = seisdask.open_survey("a&b-faults.zarr")
    np.testing.assert_array_equal(stored.fault_score, amplitude.seisdask.faults().fault_score)
    page = Page("a&b-faults.html")
    assert len(page.pictures) == 3 and "Faults in a&b.sgy" in page.text
    assert all(link.startswith("data:") for link in page.links)
    assert "up to date" in faults("a&b.sgy")[1]
    assert faults("a&b.sgy", "coarse.zarr", "--every", 2, "--window", 200)[0] == 0
    expected = amplitude[::2, ::2].seisdask.faults(window=200).fault_score
    np.testing.assert_array_equal(seisdask.open_survey("coarse.zarr").fault_score, expected)


def test_a_page_of_the_users_is_refused_before_any_work(faults):
    seisdask.to_segy(as_volume(np.ones((4, 4, 32))), "in.sgy")
    Path("in-faults.html").write_text("my notes")
    code, said = faults("in.sgy")
    assert code == 2 and "in-faults.html" in said and not Path("in-faults.zarr").exists()
    assert Path("in-faults.html").read_text() == "my notes"
    assert faults("in.sgy", "other.zarr")[0] == 0
    assert "0.0% of samples" in Page("other.html").text


@pytest.mark.parametrize(
    "name", ["segysak_volve10r12-full-twt-arb.sgy", "segysak_volve10-migvel-depth-sub3d.sgy"]
)
def test_a_field_line_and_a_depth_cube(faults, name):
    assert faults(shared_file(f"data/segy/{name}"), "out.zarr")[0] == 0
    assert Page("out.html").pictures
