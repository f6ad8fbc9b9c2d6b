"""How well does each indicator tell a Class III gas sand, and its shadow, from brine?

python examples/gas_indicators.py OUTPUT_FOLDER [--quick]
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import mannwhitneyu

import seisdask

NOISE_LEVELS = [0.05, 0.2, 0.5]
# In ms below the top of the sand: inside the shadow, and clear of the sand's own reflection.
BELOW = (56, 112)


def indicators(amplitude):
    attributes = amplitude.seisdask
    bands = attributes.spectral_decomposition(frequencies=[15, 45], method="synchrosqueezed")
    low, high = bands.sel(frequency=15), bands.sel(frequency=45)
    return {
        **attributes.emd_tke_cepstrum().data_vars,
        "synchrosqueezed 15 Hz": low,
        "synchrosqueezed 45 Hz": high,
        "synchrosqueezed 15 − 45 Hz": low - high,
        "envelope": attributes.envelope(),
        "frequency_shadow": attributes.frequency_shadow(),
        "peak_frequency": attributes.peak_frequency(),
        "attenuation_gradient": attributes.attenuation_gradient(),
        "attenuation_gradient, 20 to 50 Hz": attributes.attenuation_gradient(
            frequencies=[20, 50], start=0, stop=1
        ),
    }


def zones(survey):
    """For each place to look, the samples that belong to gas and those that belong to brine."""
    depth = survey.time - survey.sand_horizon
    below = (depth >= BELOW[0]) & (depth < BELOW[1])
    return {
        "sand": (survey.gas, survey.brine),
        "below": (survey.shadow & below, ~survey.shadow.any("time") & below),
    }


def area_under_curve(values, gas, brine):
    """The chance that a gas sample reads higher than a brine sample: 0.5 is no separation."""
    gas, brine = (values.values[mask.transpose(*values.dims).values] for mask in (gas, brine))
    return float(mannwhitneyu(gas, brine).statistic / (gas.size * brine.size))


def draw(survey, path):
    line = {"inline": int(survey.gas.sum(["crossline", "time"]).argmax("inline"))}
    top = survey.sand_horizon.isel(line)
    window = {"time": slice(float(top.min()) - 100, float(top.max()) + 170)}
    volumes = {"amplitude": survey.amplitude, **indicators(survey.amplitude)}
    figure = Figure(figsize=(12, 6.2), layout="constrained")
    for panel, (name, volume) in zip(figure.subplots(3, 4).flat, volumes.items(), strict=True):
        section = volume.isel(line).sel(window).T
        low, high = section.quantile([0.01, 0.99]).values
        colours = "RdBu_r" if name == "amplitude" else "viridis"
        panel.imshow(section, cmap=colours, vmin=low, vmax=high, aspect="auto")
        for truth, style in (("gas", "solid"), ("shadow", "dashed")):
            outline = survey[truth].isel(line).sel(window).T
            panel.contour(outline, [0.5], colors="black", linewidths=0.8, linestyles=style)
        panel.set(xticks=[], yticks=[])
        panel.set_title(name, size="medium")
    figure.supxlabel("Solid outline: gas. Dashed: its shadow. Yellow is high.", size="medium")
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="use one small survey")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    # Every trace of a survey has the same layers, so one seed would measure luck as well.
    shape, n_seeds = ((16, 32, 250), 1) if arguments.quick else ((32, 48, 250), 12)

    scores = defaultdict(lambda: defaultdict(list))
    for noise in NOISE_LEVELS:
        for seed in range(n_seeds):
            survey = seisdask.synthetic_survey(shape, noise=noise, seed=seed)
            places = zones(survey)
            for name, values in indicators(survey.amplitude).items():
                for place, masks in places.items():
                    scores[name][f"{place} {noise}"].append(area_under_curve(values, *masks))
    (arguments.folder / "gas-indicators.json").write_text(json.dumps(scores, indent=1))
    pictured = seisdask.synthetic_survey(shape if arguments.quick else (48, 160, 250), noise=0.2)
    draw(pictured, arguments.folder / "gas-indicators.png")

    columns = [f"{place} {noise}" for place in places for noise in NOISE_LEVELS]
    print(f"| AUC at noise | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, row in scores.items():
        cells = (f"{np.mean(row[key]):.2f} ± {np.std(row[key]):.2f}" for key in columns)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
