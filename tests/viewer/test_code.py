"""The command and the Python that the page offers are run, and give what was on the screen."""

import shlex

import matplotlib.pyplot as plt
import numpy as np
import pytest

import seisdask
from seisdask.attributes.framework.parameters import validate
from seisdask.attributes.framework.specs import parse_spec
from tests.support import run_cli
from tests.viewer.screen import ask

SWEEP = [
    {"volume": "saved.semblance", "attribute": "rms", "parameters": [["window", window]]}
    for window in ("16", "40.5")
]
TONES = {
    "volume": "amplitude",
    "attribute": "spectral_decomposition",
    "parameters": [["frequencies", "[15, 30, 45, 60]"], ["method", "stft"]],
}
INLINE = {"kind": "inline", "at": 9}


def values_of(link, layer, cut, width, height):
    x, y = ({"start": 0, "stop": size} for size in (width, height))
    return ask(link, "slice", layer=layer, cut=cut, x=x, y=y)[1].reshape(-1, height, width)


def test_the_command_of_a_sweep_saves_every_panel(link, folder, tmp_path):
    words = shlex.split(
        ask(link, "code", layers=SWEEP, cut=INLINE)[0]["command"].replace("\\\n", "")
    )
    assert words[:4] == ["seisdask", "compute", str(folder / "survey.zarr"), "rms.zarr"]
    run = run_cli(*words[1:3], tmp_path / "rms.zarr", *words[4:], cwd=folder)
    assert run.returncode == 0, run.stderr
    saved = seisdask.open_survey(tmp_path / "rms.zarr").isel(inline=9)
    for name, layer in zip(("rms_window_16", "rms_window_40_5"), SWEEP, strict=True):
        np.testing.assert_allclose(values_of(link, layer, INLINE, 44, 100)[0].T, saved[name], 1e-5)


@pytest.mark.parametrize(
    ("layer", "cut", "size"),
    [
        ({"volume": "amplitude"}, {"kind": "time", "at": 50}, (44, 36)),
        (SWEEP[1], {"kind": "crossline", "at": 7}, (36, 100)),
        (
            TONES | {"members": [2]},
            {"kind": "path", "corners": [[5, 3], [5, 30], [25, 30]]},
            (48, 100),
        ),
        (
            {"volume": "amplitude", "attribute": "dip", "output": "crossline_dip"},
            {"kind": "horizon", "horizon": 0, "shift": -6},
            (44, 36),
        ),
    ],
)
def test_the_python_draws_the_same_values(link, folder, monkeypatch, layer, cut, size):
    monkeypatch.chdir(folder)
    saved = []
    monkeypatch.setattr(seisdask, "save", lambda result, path: saved.append(path), raising=False)
    exec(ask(link, "code", layers=[layer], cut=cut)[0]["python"], {})
    (image,) = plt.gcf().axes[0].images
    plt.close("all")
    shown = values_of(link, layer, cut, *size)[0]
    np.testing.assert_allclose(image.get_array().filled(np.nan), shown, rtol=1e-4, atol=1e-4)
    assert len(saved) == ("attribute" in layer)


def test_every_form_starts_from_values_that_its_attribute_takes(link):
    forms = ask(link, "session")[0]["surveys"][0]["attributes"]
    assert len(forms) > 40
    for form in forms:
        starts = {field["name"]: field["start"] for field in form["fields"] if field["start"]}
        sliders = ((field["name"], field["slider"]) for field in form["fields"] if field["slider"])
        ends = [{name: f"{slider[end]:g}"} for name, slider in sliders for end in ("min", "max")]
        for changed in [{}, *ends]:
            pairs = ",".join(map("=".join, (starts | changed).items()))
            spec = parse_spec(f"{form['name']}:{pairs}")
            validate(form["name"], spec.attribute.parameters, spec.parameters)
