"""Does the smooth complex Teager-Kaiser energy have less cross-term and noise energy?

python examples/teager_kaiser_noise.py OUTPUT_FOLDER [--quick]
"""

import argparse
import json
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import seisdask

METHODS = {"discrete": "#999999", "real": "#e69f00", "complex": "#0072b2"}
TONE_PAIRS = [(20, 30), (15, 45), (20, 60), (20, 90)]
NOISE_LEVELS = [0.1, 0.25, 0.5]
INSIDE = {"time": slice(20, -20)}


def two_tones(low, high):
    time = 4.0 * np.arange(1000)
    samples = np.cos(2 * np.pi * low * time / 1000) + np.cos(2 * np.pi * high * time / 1000 + 1)
    return xr.DataArray([samples], {"time": time}, ("trace", "time"))


def energy(volume, method):
    return volume.seisdask.teager_kaiser(method=method).astype(float)


def cross_terms(tones, method):
    """The variance of the energy over its mean squared.

    One tone's energy is constant, so this is all cross terms, but for some ripple with "real".
    """
    values = energy(tones, method).isel(INSIDE)
    return float(values.var() / values.mean() ** 2)


def noise_energy(clean, noisy, method):
    """The energy of the error that noise causes, over the energy of the clean attribute."""
    truth, found = (energy(volume, method).isel(INSIDE) for volume in (clean, noisy))
    return float(((found - truth) ** 2).mean() / (truth**2).mean())


def draw(clean, noisy, path):
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    panels = figure.subplot_mosaic("aabb;cdef", height_ratios=[1, 1.7])
    tones = two_tones(20, 60)
    for method in ("discrete", "complex"):
        values = energy(tones, method)[0]
        shown = (values / values.mean())[50:110]
        panels["a"].plot(shown.time, shown, color=METHODS[method], label=method)
        truth, found = (energy(volume, method)[0, 0, 60:180] for volume in (clean, noisy))
        panels["b"].plot(found.time, (found - truth) / truth.mean(), color=METHODS[method])
    panels["a"].set(title="20 Hz + 60 Hz: energy over its mean", xlabel="ms")
    panels["a"].legend(loc="upper right")
    panels["b"].set(title="Error from noise, over the mean energy", xlabel="ms")
    sections = {
        "Noisy amplitude": noisy,
        "Discrete energy": energy(noisy, "discrete"),
        "Complex energy": energy(noisy, "complex"),
        "TKV": noisy.seisdask.tkv(),
    }
    for name, (title, volume) in zip("cdef", sections.items(), strict=True):
        section = volume[len(volume) // 2].T
        limit, signed = float(abs(section).quantile(0.98)), "energy" not in title
        colours = {"cmap": "RdBu_r" if signed else "Greys", "vmin": -limit * signed, "vmax": limit}
        panels[name].imshow(section, aspect="auto", **colours)
        panels[name].set(title=title, xticks=[], yticks=[])
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="use a smaller survey")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    shape = (16, 32, 200) if arguments.quick else (48, 160, 250)

    rows = {
        f"cross terms, {low} + {high} Hz": {
            m: cross_terms(two_tones(low, high), m) for m in METHODS
        }
        for low, high in TONE_PAIRS
    }
    clean = seisdask.synthetic_survey(shape, noise=0).amplitude
    for level in NOISE_LEVELS:
        noisy = seisdask.synthetic_survey(shape, noise=level).amplitude
        rows[f"white noise {level}"] = {m: noise_energy(clean, noisy, m) for m in METHODS}
    in_band = (noisy - clean).seisdask.bandpass(low=10, high=50)
    in_band = clean + in_band * (0.25 * clean.std() / in_band.std())
    rows["10 to 50 Hz noise 0.25"] = {m: noise_energy(clean, in_band, m) for m in METHODS}
    draw(clean, noisy, arguments.folder / "teager-kaiser.png")
    (arguments.folder / "teager-kaiser.json").write_text(json.dumps(rows, indent=1))

    print(f"| | {' | '.join(METHODS)} | discrete / complex |\n|---|---|---|---|---|")
    for name, row in rows.items():
        cells = " | ".join(f"{value:.3g}" for value in row.values())
        print(f"| {name} | {cells} | {row['discrete'] / row['complex']:.1f} |")


if __name__ == "__main__":
    main()
