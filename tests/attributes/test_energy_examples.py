"""The examples run, draw their pictures and support what the method pages say."""

import json
import runpy
import sys
from pathlib import Path

from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_example(script, stem, folder, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script, str(folder), "--quick"])
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")
    assert imread(folder / f"{stem}.png")[..., :3].std() > 0.1
    return json.loads((folder / f"{stem}.json").read_text())


def test_teager_kaiser_noise(tmp_path, monkeypatch):
    rows = run_example("teager_kaiser_noise.py", "teager-kaiser", tmp_path, monkeypatch)
    for name in ("white noise 0.25", "cross terms, 20 + 90 Hz"):
        assert rows[name]["discrete"] > 2 * rows[name]["complex"]


def test_gas_indicators(tmp_path, monkeypatch):
    scores = run_example("gas_indicators.py", "gas-indicators", tmp_path, monkeypatch)
    assert scores["envelope"]["sand 0.2"][0] > 0.95
    assert scores["cepstrum_high"]["sand 0.2"][0] < 0.05
    assert scores["frequency_shadow"]["below 0.2"][0] > 0.8
