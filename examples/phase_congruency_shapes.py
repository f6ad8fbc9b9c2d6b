"""The cylinder and cube of Russell, Hampson and Logel, clean and with noise.

python examples/phase_congruency_shapes.py [--quick] [FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import ndimage

import seisdask


def shapes(size):
    """A cylinder of height 2 that overlaps a cube of height 1, seen from above."""
    north, east = (np.indices((size, size)) + 0.5) / size
    cube = (abs(north - 0.40) < 0.22) & (abs(east - 0.40) < 0.22)
    cylinder = np.hypot(north - 0.62, east - 0.62) < 0.2
    return np.where(cylinder, 2.0, 1.0 * cube)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", default=".", type=Path)
    parser.add_argument("--quick", action="store_true", help="a smaller map")
    options = parser.parse_args()

    clean = shapes(64 if options.quick else 128)
    outline = ndimage.morphological_gradient(clean, 2) > 0
    elsewhere = ndimage.distance_transform_edt(~outline) > 4
    figure = Figure((10, 4.6), layout="constrained")
    for noise, axes in zip((0, 0.2), figure.subplots(2, 4), strict=True):
        values = clean + noise * np.random.default_rng(0).standard_normal(clean.shape)
        heights = xr.DataArray(values, dims=("inline", "crossline"))
        result = seisdask.attributes.phase_congruency(heights)
        edge = result.pc_edge.values
        print(
            f"noise {noise}: mean pc_edge {edge[outline].mean():.3f} on the outlines, "
            f"{edge[elsewhere].mean():.4f} more than 4 traces away"
        )
        panels = {
            f"height, noise {noise}": (heights, "gray", -0.5, 2.5),
            "pc_edge": (edge, "gray_r", 0, 0.6),
            "pc_corner": (result.pc_corner, "gray_r", 0, 0.3),
            "pc_orientation on edges": (result.pc_orientation.where(edge > 0.1), "hsv", 0, 180),
        }
        for ax, (title, (image, colours, low, high)) in zip(axes, panels.items(), strict=True):
            shown = ax.imshow(
                image, colours, vmin=low, vmax=high, origin="lower", interpolation="nearest"
            )
            ax.set(title=title, xticks=[], yticks=[])
            figure.colorbar(shown, shrink=0.8)
    options.folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.folder / "phase-congruency-shapes.png", dpi=90)


if __name__ == "__main__":
    main()
