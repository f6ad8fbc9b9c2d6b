"""How well each attribute finds the synthetic survey's faults and karst, at three noise levels.

python examples/fault_detection.py [--quick] [FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

import seisdask
from seisdask import attributes as a

NOISE_LEVELS = (0.1, 0.5, 1.0)
TARGETS = ("fault", "karst")


def detectors(amplitude):
    """Each attribute's name and a volume that is high where it sees a discontinuity."""
    yield "C1 cross-correlation", 1 - a.cross_correlation(amplitude)
    yield "C2 semblance", 1 - a.semblance(amplitude)
    yield "C2, steered", 1 - a.semblance(amplitude, steer=True)
    yield "C3 eigenstructure", 1 - a.eigenstructure(amplitude)
    yield "C3, steered", 1 - a.eigenstructure(amplitude, steer=True)
    yield "Sobel of amplitude", a.sobel(amplitude)
    yield "Sobel of TKV", a.sobel(a.tkv(amplitude))
    edge = a.phase_congruency(amplitude).pc_edge
    yield "Phase congruency", edge
    yield "Phase congruency, RMS", a.rms(edge)
    yield "Wigner-Radon dip", a.dip(amplitude, method="wigner_radon").dip
    yield "Curvedness", a.curvature(amplitude, velocity=3000).curvedness


def background(survey, target):
    """Samples at the target's times that lie over 3 traces or 4 samples from every feature."""
    features = (survey.fault | survey.karst | survey.channel).values
    return ~ndimage.maximum_filter(features, (7, 7, 9)) & survey[target].values.any(axis=(0, 1))


def area_under_curve(targets, others):
    """The chance that a target scores above another sample, with ties counting half."""
    others = np.sort(others)
    ranks = [np.searchsorted(others, targets, side).mean() for side in ("left", "right")]
    return np.mean(ranks) / others.size


def draw(slices, path):
    figure = Figure((10, 6.6), layout="constrained")
    for ax, (title, values) in zip(figure.subplots(3, 4).flat, slices.items(), strict=True):
        low, high = np.quantile(values, (0.02, 0.99))
        ax.imshow(values, "gray_r", vmin=low, vmax=high, origin="lower", interpolation="nearest")
        ax.set(title=title, xticks=[], yticks=[])
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", default=".", type=Path)
    parser.add_argument("--quick", action="store_true", help="a smaller survey")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)

    shape = (56, 64, 64) if options.quick else (160, 200, 200)
    through_karst = round(0.86 * shape[2])
    areas = {}
    for noise in NOISE_LEVELS:
        survey = seisdask.synthetic_survey(shape, noise=noise)
        unbroken = {target: background(survey, target) for target in TARGETS}
        slices = {"Truth": (survey.fault | survey.karst).values[..., through_karst].astype(float)}
        for name, volume in detectors(survey.amplitude):
            score = volume.values
            slices[name] = score[..., through_karst].copy()
            for target in TARGETS:
                scores = score[survey[target].values], score[unbroken[target]]
                areas.setdefault(name, {})[target, noise] = area_under_curve(*scores)
        draw(slices, options.folder / f"fault-detection-{noise}.png")

    columns = [(target, noise) for target in TARGETS for noise in NOISE_LEVELS]
    rows = [["attribute", *(f"{target}, {noise}" for target, noise in columns)]]
    rows.append(["---"] * len(rows[0]))
    rows += [[name, *(f"{row[column]:.3f}" for column in columns)] for name, row in areas.items()]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    (options.folder / "fault-detection.md").write_text(table)
    print(table, end="")


if __name__ == "__main__":
    main()
