"""`horizon` and `info` on files of picks, in this process."""

import json

import numpy as np
import pandas as pd
import pytest

import seisdask
from tests.horizons.picked import TIME, TRUTH, rows
from tests.segy.conftest import command  # noqa: F401

BOTH = rows("Top {x} {y} {n}") + rows("Base {x} {y} -1100")


@pytest.fixture
def run(command):  # noqa: F811
    return command


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("picks") / "survey.zarr"
    seisdask.save(TIME, path)
    return path


def test_a_base_from_the_same_file_and_grids_as_outputs(run, saved, store, tmp_path):
    path = saved(BOTH)
    start = ("horizon", store, "amplitude", path, "--name", "Top", "--statistic", "mean")
    code, _, error = run(*start, "--base", path, "-o", tmp_path / "m.csv")
    assert code == 2 and "--base-name" in error
    picture = ("-o", tmp_path / "m.png", "--wells", saved("Well,IL,XL\nA,105,305\n", "w.csv"))
    assert run(*start, "--base-name", "Base", "-o", tmp_path / "m.gri", *picture)[0] == 0
    found = seisdask.read_horizon(tmp_path / "m.gri", TIME)
    np.testing.assert_allclose(found, (TRUTH + 1100) / 2, atol=0.2)


def test_a_horizon_on_a_2d_line(run, saved, tmp_path):
    line = TIME.sel(inline=110, drop=True).rename(crossline="trace").drop_vars("trace")
    seisdask.save(line, tmp_path / "line.zarr")
    start = ("horizon", tmp_path / "line.zarr", "amplitude", saved(rows("{x} {y} {z}", [110])))
    assert run(*start, "-o", tmp_path / "m.csv", "-o", tmp_path / "m.png")[0] == 0
    table = pd.read_csv(tmp_path / "m.csv")
    np.testing.assert_allclose(table.amplitude, TRUTH.sel(inline=110), atol=0.05)
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")


def test_info_explains_a_horizon(run, saved, store):
    path = saved("# Z unit: ms\n" + BOTH)
    code, out, _ = run("info", path)
    assert code == 0 and "Top, Base" in out and "ms, by the file's header" in out
    report = json.loads(run("info", path, "--survey", store, "--name", "Top", "--json")[1])
    assert report["detected"]["result"].startswith("720 of 720 traces, at 1000 to")
    assert report["detected"]["Z grows"] == "Z is negative, so it is taken to grow upward"
    code, out, error = run("info", path, "--survey", store, "--name", "Top", "--unit", "ft")
    assert code == 2 and "column 4" in out and "is in ft" in error


@pytest.mark.parametrize(
    ("content", "kind", "words"),
    [
        ("Well,X,Y\nA\x1b[1m,500100,6100200\nB,,\n".encode("utf-16"), "wells or path", "1 have a"),
        ("500000 6100000 0\n500100 6100200 0\n999 999 999\n", "wells or path", "2, of which 2"),
        ("-996 2 25 50\n0 25 0 50\n2 30 0 0\n0 0 0 0 0 0 0\n1 2 3 4\n", "horizon", "by 30°"),
    ],
    ids=["wells", "polygon", "grid"],
)
def test_info_explains_other_files(run, saved, content, kind, words):
    code, out, _ = run("info", saved(content))
    assert code == 0 and f": {kind}" in out and words in out and "\x1b" not in out


def test_stratal_slices_and_a_flattened_store(run, saved, store, tmp_path):
    start = (store, "amplitude", saved(BOTH), "--name", "Top")
    outputs = [part for end in ("csv", "gri", "zarr") for part in ("-o", tmp_path / f"s.{end}")]
    assert run("horizon", *start, "--base-name", "Base", "--slices", 3, *outputs)[0] == 0
    middle = (TRUTH + 1100) / 2
    np.testing.assert_allclose(seisdask.read_horizon(tmp_path / "s-2.gri", TIME), middle, atol=0.2)
    slices = seisdask.open_survey(tmp_path / "s.zarr").amplitude
    np.testing.assert_allclose(slices.sel(fraction=0.5), middle, atol=0.2)
    assert set(pd.read_csv(tmp_path / "s.csv").fraction) == {0, 0.5, 1}

    window = ("--above", 16, "--below", 32, "-o", tmp_path / "flat.zarr")
    assert run("flatten", *start, *window)[0] == run("flatten", *start, *window)[0] == 0
    flat = seisdask.open_survey(tmp_path / "flat.zarr").amplitude
    np.testing.assert_allclose(flat, TRUTH + flat.time, atol=0.2)
    assert flat.time.values.tolist() == list(range(-16, 33, 8))


def test_maps_of_structure_thickness_and_blends(run, saved, store, tmp_path):
    def horizon(variable, *more):
        outputs = ("-o", tmp_path / "m.png", "-o", tmp_path / "m.csv", "--overwrite")
        code, _, error = run("horizon", store, variable, saved(BOTH), "--name=Top", *more, *outputs)
        assert code == 0, error
        return pd.read_csv(tmp_path / "m.csv")

    truth = TRUTH.values.ravel()
    np.testing.assert_allclose(horizon("time")["time (ms)"], truth)
    np.testing.assert_allclose(horizon("time", "--base-name=Base")["thickness (ms)"], 1100 - truth)
    total = horizon("amplitude", "--below=16", "--statistic=sum", "--contours").amplitude
    np.testing.assert_allclose(total, 2 * (truth + 8), atol=2)
    assert {"amplitude", "rms", "envelope"} < {
        *horizon("amplitude", "--green=rms", "--blue=envelope")
    }
