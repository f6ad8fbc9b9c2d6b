"""The picture that `seisdask demo` leaves."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from seisdask.viz.canvas import rendered


def draw_demo(amplitude: xr.DataArray, results: xr.Dataset, truth: xr.Dataset, path: Path) -> None:
    figure = Figure(figsize=(16, 8.4), layout="constrained")
    figure.suptitle(
        "seisdask: a synthetic survey, from SEG-Y to attributes", size=16, weight="bold"
    )
    (faults, gas, phase), (plan, blend, dips) = figure.subplots(2, 3)
    crest = truth.gas.sum(("crossline", "time")).idxmax().item()
    results.semblance.seisdask.plot(inline=crest, over=amplitude, ax=faults)
    results.envelope.seisdask.plot(inline=crest, over=amplitude, ax=gas)
    results.instantaneous_phase.seisdask.plot(
        inline=crest, time=slice(300, 640), horizons=truth.sand_horizon.rename("sand"), ax=phase
    )
    results.semblance.seisdask.plot(time=660, over=amplitude, ax=plan)
    tones = results.spectral_decomposition.seisdask
    channel = truth.channel_horizon.rename("channel")
    tones.along_horizon(channel, shift=6).seisdask.plot_rgb(ax=blend, clip=99.8)
    deep = (truth.sand_horizon + 170).rename("deep horizon")
    results[["dip", "azimuth"]].seisdask.along_horizon(deep).seisdask.plot_dip_azimuth(
        ax=dips, clip=95
    )
    stories = {
        faults: "Faults",
        gas: "A bright gas sand on the crest",
        phase: "Continuity, whatever the amplitude",
        plan: "Faults and karst in plan",
        blend: "A channel, tuned by its thickness",
        dips: "A dome and its collapses",
    }
    for ax, story in stories.items():
        ax.set_title(ax.get_title(), size=9, color="#555555")
        ax.annotate(
            story, (0.5, 1), (0, 20), "axes fraction", "offset points", ha="center", size=13
        )
    path.write_bytes(rendered(figure, dpi=100))
