"""AVO intercept and gradient from angle stacks, by least squares on Shuey's two terms.

python examples/avo.py OUTPUT_FOLDER [--quick]
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import seisdask

ANGLES = {"near": 8, "mid": 20, "far": 32}


def make_stacks(survey, folder):
    """Brine dims with angle, and the gas sand brightens. Use your own stores in their place."""
    gas = survey.gas.rolling(time=9, center=True, min_periods=1).max()
    gradient = survey.amplitude * (2.5 * gas - 1)
    for name, angle in ANGLES.items():
        stack = survey.amplitude + gradient * np.sin(np.radians(angle)) ** 2
        seisdask.save(stack.drop_attrs(deep=False).rename("amplitude"), folder / f"{name}.zarr")


def intercept_and_gradient(stacks, angles):
    """R(θ) = A + B sin²θ. Each term is a weighted sum of the stacks, and so stays lazy."""
    design = np.column_stack([np.ones(len(angles)), np.sin(np.radians(angles)) ** 2])
    terms = {
        name: sum(float(weight) * stack for weight, stack in zip(weights, stacks, strict=True))
        for name, weights in zip(("intercept", "gradient"), np.linalg.pinv(design), strict=True)
    }
    return xr.Dataset(terms)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    survey = seisdask.synthetic_survey(*[(32, 40, 120)] * arguments.quick)
    make_stacks(survey, folder)

    stacks = [seisdask.open_survey(folder / f"{name}.zarr").amplitude for name in ANGLES]
    seisdask.save(intercept_and_gradient(stacks, list(ANGLES.values())), folder / "avo.zarr")

    avo = seisdask.open_survey(folder / "avo.zarr")
    on_sand = avo.seisdask.along_horizon(survey.sand_horizon).compute()
    figure = Figure(figsize=(11, 4), layout="constrained")
    plan, crossplot = figure.subplots(1, 2)
    product = (on_sand.intercept * on_sand.gradient).rename("intercept × gradient")
    product.seisdask.plot(ax=plan)
    crossplot.scatter(on_sand.intercept, on_sand.gradient, s=3)
    crossplot.set(title="Top of the sand", xlabel="Intercept", ylabel="Gradient")
    figure.savefig(folder / "avo.png")


if __name__ == "__main__":
    main()
