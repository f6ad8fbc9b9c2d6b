"""The original test of the Wigner-Radon method: local Radon power spectra at four places on a ring.

    python examples/wigner_radon_ring.py [--quick] [FOLDER]

Each spectrum should gather at τ = 0 and at the slope of the ring's tangent.
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from seisdask.attributes import wigner_radon_spectrum

INTERVAL, CENTRE, RADIUS = 4.0, 80, 60
# Degrees clockwise from the top of the ring.
PLACES = {"a": 0, "b": 30, "c": 135, "d": 300}


def ring():
    """A Ricker profile around a circle, in a section with as many traces as samples."""
    axis = np.arange(2 * CENTRE + 1)
    square = ((np.hypot(*np.meshgrid(axis - CENTRE, axis - CENTRE)) - RADIUS) * np.pi * 0.13) ** 2
    coords = {"trace": axis, "time": ("time", INTERVAL * axis, {"units": "ms"})}
    return xr.DataArray((1 - 2 * square) * np.exp(-square), coords, ("trace", "time"))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path())
    parser.add_argument("--quick", action="store_true", help="a coarser grid and picture")
    arguments = parser.parse_args()

    section = ring()
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    axes = figure.subplot_mosaic("rrab;rrcd")
    style = {"yincrease": False, "add_colorbar": False}
    section.plot.imshow(x="trace", ax=axes["r"], cmap="gray_r", vmin=-0.5, vmax=1, **style)
    axes["r"].set(title="Ring-shaped profile", aspect=1 / INTERVAL)
    print("place  tangent  peak (ms/trace)  peak tau (ms)")
    for name, degrees in PLACES.items():
        angle = np.radians(degrees)
        trace = CENTRE + RADIUS * np.sin(angle)
        time = INTERVAL * (CENTRE - RADIUS * np.cos(angle))
        tangent = INTERVAL * np.tan(angle)
        spectrum = wigner_radon_spectrum(
            section, trace=trace, time=time, radius=5, dip_step=0.2 if arguments.quick else 0.05
        )
        peak = spectrum.isel(spectrum.argmax(...))
        print(f"{name:5}  {tangent:7.2f}  {float(peak.inline_dip):15.2f}  {float(peak.tau):13.0f}")
        axes["r"].plot(trace, time, "o", color="crimson", fillstyle="none", markersize=10)
        axes["r"].annotate(
            name, (trace, time), (-18, 8), textcoords="offset points", color="crimson"
        )
        spectrum.plot.imshow(x="inline_dip", ax=axes[name], cmap="gray_r", **style)
        axes[name].axvline(tangent, color="crimson", linewidth=0.8)
        axes[name].set(title=f"({name}) |S(p, τ)|", xlabel="p [ms/trace]", ylabel="τ [ms]")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.folder / "wigner-radon-ring.png", dpi=50 if arguments.quick else 90)


if __name__ == "__main__":
    main()
