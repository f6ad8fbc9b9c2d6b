"""How well each attribute finds faults and karst, on generated models and on labelled data.

python examples/fault_detection.py [--quick] [--labelled FILE.npz ...] [FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import ndimage

import seisdask
from seisdask import attributes as a
from seisdask.synthetic_faults import best_f1, faulted_model, hits_and_false_alarms

NOISE_LEVELS = (0.5, 1.0)
MIGRATED = {"noise": 0.2, "migration": 0.7}
# The detectors were tuned on models with lower seeds.
FIRST_SEED = 2000


def detectors(amplitude):
    """Each attribute's name and a volume that is high where it sees a discontinuity."""
    yield "`faults`", a.faults(amplitude).fault_score
    yield "`faults`, likelihood", a.faults(amplitude, method="likelihood").fault_score
    yield "`fault_thinned`", a.fault_likelihood(amplitude).fault_thinned
    sobel = a.sobel(amplitude)
    yield "`surface_voting` of `sobel`", a.surface_voting(sobel)
    yield "`sobel`", sobel
    yield "`sobel` of `tkv`", a.sobel(a.tkv(amplitude))
    yield "`semblance`", 1 - a.semblance(amplitude)
    yield "`semblance`, steered", 1 - a.semblance(amplitude, steer=True)
    yield "`eigenstructure`, steered", 1 - a.eigenstructure(amplitude, steer=True)
    yield "`energy_ratio`, steered", 1 - a.energy_ratio(amplitude, steer=True)
    yield "`cross_correlation`", 1 - a.cross_correlation(amplitude)
    yield "`tensor_coherence`", 1 - a.tensor_coherence(amplitude)
    yield "`chaos`", a.chaos(amplitude)
    yield "`dip`, Wigner-Radon", a.dip(amplitude, method="wigner_radon").dip
    if amplitude.ndim == 3:
        yield "`rms` of `pc_edge`", a.rms(a.phase_congruency(amplitude).pc_edge)
        yield "`curvedness`", a.curvature(amplitude, velocity=3000, bin_size=25).curvedness
        yield "`aberrancy`", a.aberrancy(amplitude, velocity=3000, bin_size=25).aberrancy


def labelled_models(path):
    """The cubes or lines in a file of arrays at 4 ms named NAMEamplitude and NAMEfault."""
    arrays, models = np.load(path), []
    for name in (key.removesuffix("amplitude") for key in arrays if key.endswith("amplitude")):
        amplitude, fault = arrays[f"{name}amplitude"].astype(np.float32), arrays[f"{name}fault"]
        dims = ("inline", "crossline", "time") if amplitude.ndim == 3 else ("trace", "time")
        volumes = {
            "amplitude": (dims, amplitude),
            "fault": (dims, fault),
            "fault_any_throw": (dims, arrays.get(f"{name}fault_any_throw", fault)),
        }
        models.append(xr.Dataset(volumes, {"time": 4.0 * np.arange(fault.shape[-1])}))
    return models


def fault_scores(models):
    results = {}
    for model in models:
        for name, volume in detectors(model.amplitude):
            results.setdefault(name, []).append((volume.values, model))
    return {name: best_f1(pairs) for name, pairs in results.items()}


def at_one_half(sets):
    """A table of what each method of `faults` finds, and marks in error, on each set of models."""
    methods = ("network", "likelihood")
    rows = [["set", *(f"{m}: {what}" for m in methods for what in ("found", "false"))], ["---"] * 5]
    for name, models in sets.items():
        rows.append([name])
        for method in methods:
            results = [(a.faults(m.amplitude, method=method).fault_score.values, m) for m in models]
            found, false = hits_and_false_alarms(results)
            rows[-1] += ["" if np.isnan(found) else f"{found:.0%}", f"{false:.2%}"]
    return markdown(rows)


def area_under_curve(targets, others):
    """The chance that a target scores above another sample, with ties counting half."""
    others = np.sort(others)
    ranks = [np.searchsorted(others, targets, side).mean() for side in ("left", "right")]
    return np.mean(ranks) / others.size


def karst_scores(survey):
    """Against samples at the same times that lie over 3 traces or 4 samples from every feature."""
    karst = survey.karst.values
    features = (survey.fault | survey.karst | survey.channel).values
    others = ~ndimage.maximum_filter(features, (7, 7, 9)) & karst.any(axis=(0, 1))
    return {
        name: area_under_curve(volume.values[karst], volume.values[others])
        for name, volume in detectors(survey.amplitude)
    }


def draw(model, path):
    volumes = {"Amplitude": model.amplitude, "Truth": model.fault.astype(float)}
    for name, volume in detectors(model.amplitude):
        volumes[name.replace("`", "")] = volume
        if len(volumes) == 6:
            break
    figure = Figure((13, 4.9), layout="constrained")
    for panels, (title, volume) in zip(figure.subplots(2, 6).T, volumes.items(), strict=True):
        low, high = np.quantile(volume, (0.02, 0.995))
        middle = volume.shape[0] // 2
        for ax, values in zip(panels, (volume[middle].T, volume[..., middle]), strict=True):
            ax.imshow(values, "gray_r", vmin=low, vmax=high, interpolation="nearest")
            ax.set(xticks=[], yticks=[])
        panels[0].set_title(title)
    figure.savefig(path, dpi=80)


def table(columns):
    names = max(columns.values(), key=len)
    rows = [["attribute", *columns], ["---"] * (1 + len(columns))]
    rows += [[n, *(f"{c[n]:.2f}" if n in c else "" for c in columns.values())] for n in names]
    return markdown(rows)


def markdown(rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", default=".", type=Path)
    parser.add_argument("--quick", action="store_true", help="fewer and smaller models")
    parser.add_argument("--labelled", nargs="+", default=[], type=Path, metavar="FILE.npz")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)

    shape, count = ((48, 48, 64), 1) if options.quick else ((96, 96, 96), 6)

    def generated(shape=shape, **settings):
        return [faulted_model(shape, seed=FIRST_SEED + k, **settings) for k in range(count)]

    sets = {path.stem: labelled_models(path) for path in options.labelled}
    for noise in NOISE_LEVELS:
        sets[f"generated, {noise}"] = models = generated(noise=noise)
        draw(models[0], options.folder / f"fault-detection-{noise}.png")
    columns = {name: fault_scores(models) for name, models in sets.items()}
    for name, size in (("cubes", shape), ("lines", (1, 3 * shape[1], 2 * shape[2]))):
        sets[f"migrated {name}"] = generated(size, **MIGRATED)
        sets[f"migrated {name}, unfaulted"] = generated(size, faults=[], **MIGRATED)
    survey = seisdask.synthetic_survey(
        (56, 64, 64) if options.quick else (112, 128, 128), noise=0.5
    )
    columns["karst"] = karst_scores(survey)
    text = f"{at_one_half(sets)}\n{table(columns)}"
    (options.folder / "fault-detection.md").write_text(text)
    print(text, end="")


if __name__ == "__main__":
    main()
