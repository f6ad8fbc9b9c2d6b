"""Fault surfaces and bodies on a real scheduler and two workers."""

import dask
import numpy as np
import pandas as pd

import seisdask
from tests.structure.models import planted


def test_they_are_as_on_this_machine(cluster, tmp_path):
    amplitude = planted(6)
    volumes = amplitude.seisdask.faults()[["fault_score"]].assign(amplitude=amplitude)
    seisdask.save(volumes, tmp_path / "in.zarr", block=(16, 16))
    stored = seisdask.open_survey(tmp_path / "in.zarr")
    for name, find in {
        "fault": lambda data, **where: data.seisdask.fault_surfaces(**where),
        "body": lambda data, **where: (data.amplitude > 1).seisdask.bodies(26, **where),
    }.items():
        with dask.config.set({"seisdask.work-folder": str(tmp_path / "work")}):
            here, there = find(volumes), find(stored, scheduler=cluster.address)
        assert len(here) and here.table.notna().all(axis=None)
        pd.testing.assert_frame_equal(there.table, here.table)
        seisdask.save(there.labels, tmp_path / f"{name}.zarr", scheduler=cluster.address)
        labels = seisdask.open_survey(tmp_path / f"{name}.zarr")[name]
        np.testing.assert_array_equal(labels, here.labels)
