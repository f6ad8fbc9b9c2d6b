import re
import runpy
from pathlib import Path

import matplotlib.image
import numpy as np
from scipy import stats

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def run_quickly(name, folder, monkeypatch):
    monkeypatch.setattr("sys.argv", [name, "--quick", str(folder)])
    namespace = runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    pictures = list(folder.glob("*.png"))
    assert pictures and all(matplotlib.image.imread(path).std() > 0.1 for path in pictures)
    return namespace


def test_the_cylinder_and_cube_are_outlined(tmp_path, monkeypatch, capsys):
    run_quickly("phase_congruency_shapes.py", tmp_path, monkeypatch)
    means = re.findall(r"pc_edge ([\d.]+) on the outlines, ([\d.]+)", capsys.readouterr().out)
    assert len(means) == 2
    assert all(float(on) > 0.15 and float(off) < 0.02 for on, off in means)


def test_the_detectors_are_scored_on_faults_and_karst(tmp_path, monkeypatch):
    example = run_quickly("fault_detection.py", tmp_path, monkeypatch)
    at_one_half, best = (tmp_path / "fault-detection.md").read_text().split("\n\n")
    (unfaulted,) = (line for line in at_one_half.splitlines() if "cubes, unfaulted" in line)
    network, likelihood = map(float, re.findall(r"([\d.]+)%", unfaulted))
    assert network <= min(likelihood, 0.5)
    cells = [line.strip("| ").split(" | ") for line in best.splitlines()[2:]]
    scores = {name: np.array(row, float) for name, *row in cells}
    assert len(scores) == 17 and all(row.shape == (3,) for row in scores.values())
    assert (scores["`faults`"][:2] > scores["`sobel`"][:2] + 0.1).all()
    assert scores["`curvedness`"][2] > 0.9

    targets, others = [1, 2, 2, 5], [0, 2, 2, 3, 1]
    expected = stats.mannwhitneyu(targets, others).statistic / 20
    assert example["area_under_curve"](targets, others) == expected
