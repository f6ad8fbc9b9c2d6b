"""How much smaller `compress=` makes a whole store, with its halos and labels."""

import tempfile
from pathlib import Path

import numpy as np

import seisdask
from benchmarks import harness
from tests.support import SHARED, as_volume

FIELD = {
    "field crop of whole numbers": "crop_100x100x100.npy",
    "field cube of floats": "real3d_10x100x300.npy",
}


def megabytes(volume, compress):
    """The size of its store, and the largest error as a share of the sample's own size."""
    with tempfile.TemporaryDirectory() as folder:
        seisdask.save(volume, folder, compress=compress, progress=False)
        (stored,) = seisdask.open_survey(folder).values()
        error = float((abs(stored - volume) / abs(volume).clip(1e-30)).max())
        files = filter(Path.is_file, Path(folder).rglob("*"))
        return sum(file.stat().st_size for file in files) / 1e6, error


def comparisons(quick):
    cubes = {"synthetic": harness.survey_block((32, 32, 128) if quick else (128, 128, 512))}
    for name, file in FIELD.items():
        if not quick and (path := SHARED / "data/field" / file).exists():
            cubes[name] = np.load(path)
    for name, samples in cubes.items():
        amplitude = as_volume(samples)
        for what, volume in (
            ("amplitude", amplitude),
            ("semblance", amplitude.seisdask.semblance()),
        ):
            exact, _ = megabytes(volume, None)
            for compress in ("lossless", "1%"):
                size, error = megabytes(volume, compress)
                note = f"Within {error:.2%}." if error else "Same samples."
                work = f"{name}, {what}, {compress}"
                yield harness.Comparison(work, "not compressed", "MB", size, exact, note, True)


if __name__ == "__main__":
    harness.main(comparisons)
