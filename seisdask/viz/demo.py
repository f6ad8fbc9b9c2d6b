"""The picture that `seisdask demo` leaves."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure


def draw_demo(amplitude: xr.DataArray, results: xr.Dataset, truth: xr.Dataset, path: Path) -> None:
    figure = Figure(figsize=(15, 8.5), layout="constrained")
    axes = figure.subplots(2, 3)
    inline = truth.gas.sum(("crossline", "time")).idxmax().item()
    panels = (amplitude, results.envelope, results.semblance)
    for column, (volume, colours) in enumerate(
        zip(panels, ("RdBu_r", "magma", "gray"), strict=True)
    ):
        style = {"cmap": colours, "robust": True}
        section = volume.sel(inline=inline).compute().T
        section.plot.imshow(ax=axes[0, column], yincrease=False, **style)
        horizon = truth.sand_horizon if column == 1 else truth.channel_horizon
        volume.compute().sel(time=horizon, method="nearest").plot.imshow(
            ax=axes[1, column], **style
        )
    figure.savefig(path, dpi=100)
