"""The picture that `seisdask demo` leaves."""

import struct

import xarray as xr
from matplotlib.figure import Figure

from seisdask.viz.canvas import rendered
from seisdask.viz.faults import OVERLAY
from seisdask_ingest.io.location import Location


def is_demo_picture(file: Location) -> bool:
    """Whether it has the size and the maker of `draw_demo`'s, as an edited copy would not."""
    start = (file.read() or b"")[:200]
    return start[16:24] == struct.pack(">II", 1600, 840) and b"Software\0Matplotlib" in start


def draw_demo(
    amplitude: xr.DataArray, results: xr.Dataset, found: xr.Dataset, truth: xr.Dataset
) -> bytes:
    figure = Figure(figsize=(16, 8.4), layout="constrained")
    figure.suptitle(
        "seisdask: a synthetic survey, from SEG-Y to attributes", size=16, weight="bold"
    )
    (faults, gas, phase), (plan, blend, dips) = figure.subplots(2, 3)
    crest = truth.gas.sum(("crossline", "time")).idxmax().item()
    found.fault_score.seisdask.plot(inline=crest, over=amplitude, ax=faults, **OVERLAY)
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
    return rendered(figure, dpi=100)
