"""What release 1.1.0 stored is not computed again: its recipes and requests are still ours.

recipes_1_1_0.json was written by that release. Remove a line only with a correction of that result.
"""

import contextlib
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import seisdask
from seisdask.cli.app import app
from seisdask.writing.contents import contents_of

PINNED = json.loads(Path(__file__).with_name("recipes_1_1_0.json").read_text("utf-8"))


def _cube(shift):
    i, x, t = np.ogrid[:20, :18, :96]
    samples = ((7 * i + 3 * x + t * t + shift) % 61 - 30).astype(np.float32)
    cube = seisdask.from_array(samples, 4)
    lateral, (rows, columns) = ("inline", "crossline"), np.indices(samples.shape[:2])
    return cube.assign_coords(
        cdp_x=(lateral, 6e5 + 25.0 * columns), cdp_y=(lateral, 6e6 + 25.0 * rows)
    )


def write_inputs():
    seisdask.save(_cube(0), "a.zarr", block=(16, 16))
    seisdask.save(_cube(5), "b.zarr", block=(16, 16))
    seisdask.to_segy(_cube(0), "a.sgy")
    seisdask.to_segy(seisdask.from_array(_cube(0).values[0], 4), "line.sgy")
    seisdask.segy_to_zarr("line.sgy", "line.zarr")
    modes = xr.concat([_cube(0), _cube(1)], xr.Variable("mode", [1, 2]))
    seisdask.save(modes.rename("modes").to_dataset().assign(amplitude=_cube(2)), "modes.zarr")


def of_expression(text):
    names = {n: seisdask.open_survey(f"{n}.zarr").amplitude for n in ("a", "b", "line")}
    result = eval(text, {"np": np, "xr": xr, **names})
    volumes = contents_of(result).volumes
    return " ".join(f"{volume.recipe[:12]}/{volume.request[:12]}" for volume in volumes)


def of_command(text, output):
    done = CliRunner().invoke(app, shlex.split(text.replace("OUT", str(output))))
    assert done.exit_code == 0, (done.output, done.exception)
    stored = json.loads((output / "records/zarr.json").read_bytes())["attributes"]["seisdask"]
    return {
        path: f"{entry['recipe'][:12]}/{entry['provenance'].get('request', '')[:12]}"
        for path, entry in stored["entries"].items()
    }


@pytest.fixture(scope="module", autouse=True)
def _among_inputs(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("inputs")):
        write_inputs()
        yield


@pytest.mark.parametrize("text", PINNED["expressions"])
def test_a_result_keeps_its_recipe(text):
    assert of_expression(text) == PINNED["expressions"][text]


@pytest.mark.parametrize("text", PINNED["commands"])
def test_a_command_keeps_its_recipes(text, tmp_path):
    assert of_command(text, tmp_path / "out.zarr") == PINNED["commands"][text]
