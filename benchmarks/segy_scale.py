"""What limits SEG-Y at full size: bytes read, and memory for each trace. Linux only.

python -m benchmarks.segy_scale [--quick] [--json] [bytes] [memory]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil

import seisdask
from benchmarks import commands, harness

# Traces so short that tens of millions fit on a disk.
SHORT = 8
SIDES = (1500, 4000)


def figure(work, ours, notes):
    return {"work": work, "figure": ours, "notes": notes}


def bytes_read(folder, quick):
    source, store = folder / "in.sgy", folder / "out.zarr"
    shape = commands.shape_of(0 if quick else 1)
    volume = commands.located(commands.generated_survey(shape))
    across, along = np.ogrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j]
    for outline, mask in (("rectangular", across + along < 3), ("round", across**2 + along**2 < 1)):
        mask = volume.trace_mask.copy(data=mask)
        masked = volume.where(mask).assign_coords(trace_mask=mask)
        seisdask.to_segy(masked, source, format="ibm", overwrite=True, progress=False)
        before = psutil.Process().io_counters().read_chars
        seisdask.segy_to_zarr(source, store, progress=False)
        read = psutil.Process().io_counters().read_chars - before
        commands.remove(store)
        size = source.stat().st_size
        yield figure(
            f"ingest of a {outline} survey of {size / 1e9:.1f} GB: bytes read",
            f"{read / size:.2f} times the file",
            "Every byte that the process reads, from any file.",
        )


def turned(volume):
    """With the coordinates of a grid at an angle, rounded to centimetres, as real ones are."""
    inline, crossline = np.ogrid[: volume.shape[0], : volume.shape[1]]
    places = 6e5 + 6.1e6j + (12.5 * crossline + 25j * inline) * np.exp(0.4j)
    lateral = volume.dims[:2]
    return volume.assign_coords(cdp_x=(lateral, places.real), cdp_y=(lateral, places.imag))


def memory(folder, quick):
    source, store, out = (folder / name for name in ("in.sgy", "out.zarr", "out.sgy"))
    sides, peaks = (40, 80) if quick else SIDES, []
    for side in sides:
        volume = turned(commands.located(commands.generated_survey((side, side, SHORT))))
        seisdask.to_segy(volume, source, progress=False)
        del volume
        ingest = commands.cost_of(*commands.SEISDASK, "ingest", source, store)
        export = commands.cost_of(*commands.SEISDASK, "export", store, "amplitude", out)
        with open(source, "rb") as first, open(out, "rb") as second:
            first.seek(3600), second.seek(3600)
            while part := first.read(1 << 24):
                assert part == second.read(1 << 24), "the traces did not come back"
        commands.remove(source, store, out)
        peaks.append((ingest.peak_bytes, export.peak_bytes))
    few, many = (side**2 for side in sides)
    for work, (low, high) in zip(("ingest", "export"), zip(*peaks, strict=True), strict=True):
        yield figure(
            f"{work}: memory for each trace",
            f"{(high - low) / (many - few):.1f} bytes",
            f"The command's peak is {low / 1e6:.0f} MB for {few / 1e6:.1f} million traces and "
            f"{high / 1e6:.0f} MB for {many / 1e6:.1f} million.",
        )


def rows(quick):
    parts = {"bytes": bytes_read, "memory": memory}
    commands.warm_up_segy()
    for name in [name for name in parts if name in sys.argv] or parts:
        with tempfile.TemporaryDirectory() as folder:
            yield from parts[name](Path(folder), quick)


if __name__ == "__main__":
    harness.main(rows)
