"""Seismic facies by k-means: fitted on a sample of a cube, and applied to all of it in blocks.

python examples/facies.py OUTPUT_FOLDER [--quick]

It needs scikit-learn.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.cluster import KMeans
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import seisdask

CLASSES, SAMPLED_LINES, SAMPLES = 4, 6, 20_000


def features_of(amplitude):
    attributes = amplitude.seisdask
    return {
        "RMS amplitude": attributes.rms(blank_mutes=True),
        "Semblance": attributes.semblance(blank_mutes=True),
        "Weighted frequency": attributes.weighted_frequency(blank_mutes=True),
    }


def sample_of(features):
    """Only a few inlines are read and computed, however large the cube is."""
    lines = np.linspace(0, features[0].sizes["inline"] - 1, SAMPLED_LINES, dtype=int)
    table = np.column_stack([feature.isel(inline=lines).values.ravel() for feature in features])
    return np.random.default_rng(0).permutation(table[np.isfinite(table).all(axis=1)])[:SAMPLES]


def facies(*blocks, model):
    table = np.stack(blocks, axis=-1)
    known = np.isfinite(table).all(axis=-1)
    classes = np.full(known.shape, np.nan)
    if known.any():
        classes[known] = 1 + model.predict(table[known])
    return classes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    survey = seisdask.synthetic_survey(*[(32, 40, 120)] * arguments.quick)
    seisdask.save(survey.amplitude, folder / "survey.zarr")

    named = features_of(seisdask.open_survey(folder / "survey.zarr").amplitude)
    first, *rest = features = list(named.values())
    sample = sample_of(features)
    model = make_pipeline(StandardScaler(), KMeans(CLASSES, random_state=0)).fit(sample)
    classes = first.seisdask.map_overlap(facies, *rest, halo=0, workspace=20, model=model)
    seisdask.save(classes.assign_attrs(palette="classes"), folder / "facies.zarr", overwrite=True)

    figure = Figure(figsize=(11, 4), layout="constrained")
    plan, crossplot = figure.subplots(1, 2)
    stored = seisdask.open_survey(folder / "facies.zarr").facies
    stored.seisdask.along_horizon(survey.sand_horizon).seisdask.plot(ax=plan)
    colours = plan.images[0].to_rgba(1 + model.predict(sample))
    crossplot.scatter(sample[:, 0], sample[:, 1], s=2, c=colours)
    across, up, _ = named
    crossplot.set(title="The sample", xlabel=across, ylabel=up)
    figure.savefig(folder / "facies.png")


if __name__ == "__main__":
    main()
