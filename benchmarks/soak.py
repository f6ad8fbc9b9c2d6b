"""Kill runs at random moments, and look for wrong blocks, lost blocks and false wholes.

    python -m benchmarks.soak [KILLS] [SEED] [--compress 1%]

A job ingests a SEG-Y file, computes three attributes and exports one. Once it is complete, its
input or parameters change or its products are deleted, so that first runs, resumed runs and
replacements are all hit. Each run is forked from this warmed process: every kill lands in the work
and none in an import. A kill spares the page cache, so this says nothing about power cuts.
"""

import argparse
import json
import logging
import os
import random
import shutil
import signal
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import xarray as xr

import seisdask
from benchmarks.harness import survey_block
from seisdask.core import regions
from seisdask.jobs.job import Job
from seisdask.jobs.running import run_job
from seisdask.runners.choosing import open_runner
from seisdask.store import blocks, manifest, records
from seisdask.store.transaction import Transaction
from seisdask.writing.verify import verify_store
from seisdask_ingest.io.locating import locate

SHAPE = (48, 64, 120)
STORES = ("products/ingested/survey.zarr", "products/survey.zarr")
JOB = """
inputs = "survey.sgy"
output = "products/{{name}}.zarr"
attributes = ["envelope", "coh=semblance:window={window}", "both=semblance:input=envelope"]
settle = 0
ingest.block = [16, 16]
export.variables = "coh"
"""


def allowed_error(compress):
    return float(compress.rstrip("%")) / 100 if compress and compress.endswith("%") else 0


class Variant:
    """One input and one set of parameters, with the results computed in memory."""

    def __init__(self, folder, seed, window, compress):
        self.window, self.segy = window, folder / f"input-{seed}.sgy"
        self.settings = f'compress = "{compress}"' if compress else ""
        self.tolerance = 1e-5 + allowed_error(compress)
        labels = {"inline": range(1, 49), "crossline": range(1, 65), "time": range(0, 480, 4)}
        volume = xr.DataArray(survey_block(SHAPE, seed), labels, name="amplitude")
        seisdask.to_segy(volume, self.segy)
        envelope = volume.seisdask.envelope()
        self.truth = {
            "amplitude": volume.values,
            "envelope": envelope.values,
            "coh": volume.seisdask.semblance(window=window).values,
            "both": envelope.seisdask.semblance().values,
        }

    def install(self, folder):
        shutil.copy2(self.segy, folder / "survey.sgy")
        (folder / "job.toml").write_text(JOB.format(window=self.window) + self.settings)

    def matches(self, values, region=...):
        return all(
            np.allclose(array, self.truth[name][region], rtol=self.tolerance, atol=1e-5)
            for name, array in values.items()
        )


def run(folder, delay=None, number=signal.SIGKILL):
    """The run's report, or None if it was killed first."""
    (report := folder / "products/job.report.json").unlink(missing_ok=True)
    if not (pid := os.fork()):
        try:
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            os._exit(0 if run_job(Job.load(folder / "job.toml"))["ok"] else 3)
        except KeyboardInterrupt:
            os._exit(1)
        except BaseException:
            traceback.print_exc()
            os._exit(3)
    if delay is not None:
        time.sleep(delay)
        os.kill(pid, number)
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    assert status != 3, "a run failed"
    return None if status else json.loads(report.read_text())


def check_readers(store, allowed):
    """Whoever can open the store sees one whole product. Returns what state it is in."""
    opened = []
    for opener in (seisdask.open_survey, lambda s: xr.open_zarr(s, consolidated=False)):
        try:
            survey = opener(store)
        except (ValueError, FileNotFoundError):
            continue
        values = {name: array.values for name, array in survey.data_vars.items()}
        assert set(values) in ({"amplitude"}, {"envelope", "coh", "both"}), f"{store} lacks arrays"
        assert any(variant.matches(values) for variant in allowed), f"{store} is no whole product"
        opened.append(opener)
    revision = Transaction(locate(store))
    if revision.is_switching:
        return "publishing"
    if revision.draft:
        return "replacing" if opened else "writing"
    return "whole" if opened else "absent"


def check_records(store, variant):
    """Every block on record is right. Returns when each of their shards was written."""
    root = locate(store)
    draft, recorded = Transaction(root).draft, {}
    for name, entry in draft.of_kind("volume").items() if draft else ():
        (cube,) = blocks.cubes(root, entry)
        for index in records.finished_blocks(root, entry):
            region = regions.cell(index, cube.shard, cube.shape)
            assert variant.matches({name: cube.read(region)}, region), f"{name} {index} is wrong"
            shard = store / name / entry.array.key(index)
            recorded[shard] = shard.stat().st_mtime_ns
    return recorded


def check_finished(folder, variant):
    with open_runner(workers=1) as runner:
        for store in (folder / name for name in STORES):
            assert check_readers(store, [variant]) == "whole"
            assert verify_store(locate(store), runner).state == "whole"
            arrays = (
                a for e in manifest.published(locate(store)).entries.values() for a in e.arrays
            )
            shards = {f"{a.path}/{a.key(index)}" for a in arrays for index in a.indices()}
            litter = set(locate(store).files()) - shards - {"records/lock"}
            litter = {name for name in litter if not name.endswith("zarr.json")}
            assert not {name for name in litter if "claim-" not in name}, litter
    check_export(folder, [variant])


def check_export(folder, allowed):
    values = {"coh": seisdask.open_survey(folder / "products/survey_coh.sgy").amplitude.values}
    assert any(variant.matches(values) for variant in allowed), "the export is wrong"


def soak(folder, kills, rng, compress):
    variants = [Variant(folder, seed, window, compress) for seed in (0, 1) for window in (20, 44)]
    current = variants[0]
    current.install(folder)
    run_job(Job.load(folder / "job.toml"))  # loads every kernel before the first fork
    shutil.rmtree(folder / "products")
    started = time.monotonic()
    run(folder)
    duration, tally, recorded = time.monotonic() - started, Counter(), {}
    finished = True
    while tally["kills"] < kills or not finished:
        if finished:
            allowed = [current, current := rng.choice([v for v in variants if v is not current])]
            current.install(folder)
            recorded = {}
            if rng.random() < 0.3:
                shutil.rmtree(folder / "products")
        delay = rng.uniform(0, 0.8 * duration) if tally["kills"] < kills else None
        number = rng.choice([signal.SIGKILL] * 4 + [signal.SIGTERM])
        finished = run(folder, delay, number) is not None
        for shard, written in recorded.items():
            assert shard.stat().st_mtime_ns == written, f"{shard} was on record, and was redone"
        if finished:
            check_finished(folder, current)
            tally["jobs finished"] += 1
            tally["recorded blocks kept"] += len(recorded)
            continue
        tally.update(["kills", f"by {number.name}"])
        states = [check_readers(folder / name, allowed) for name in STORES]
        busy = [state for state in states if state not in ("whole", "absent")]
        tally[f"while {busy[0]}" if busy else "in a scan, an export or between steps"] += 1
        for name in STORES:
            recorded |= check_records(folder / name, current)
        if (folder / "products/survey_coh.sgy").exists():
            check_export(folder, allowed)
    return tally


def main():
    parser = argparse.ArgumentParser(description="Kill runs of a job at random moments.")
    parser.add_argument("kills", type=int, nargs="?", default=100)
    parser.add_argument("seed", type=int, nargs="?", default=0)
    parser.add_argument("--compress", help="lossless or a percentage, as in a job file")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.basicConfig(level=logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        tally = soak(Path(folder), given.kills, random.Random(given.seed), given.compress)
    print(", ".join(f"{count} {what}" for what, count in sorted(tally.items())))
    print("No wrong or lost block, and no unfinished store taken for finished.")


if __name__ == "__main__":
    main()
