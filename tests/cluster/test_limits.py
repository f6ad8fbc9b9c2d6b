"""Memory limits however they are set, and clusters that start with no worker."""

import sys

import dask
import distributed
import numpy as np
import pytest
import xarray as xr

import seisdask
from seisdask.runners import compiler_memory
from seisdask.runners.budget import PROCESS_BYTES, machine_memory
from seisdask.runners.choosing import open_runner
from seisdask.writing.running import _Fenced
from tests.engine.toys import box
from tests.support import as_volume, wavy_layers


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        (
            "0::/slurm/job_7/step_0",
            {"slurm/job_7/step_0/memory.max": "max", "slurm/job_7/memory.max": 5000},
        ),
        (
            "0::/system.slice/a.service",
            {"system.slice/a.service/memory.high": 5000, "memory.max": 9000},
        ),
        (
            "5:cpu:/x\n4:blkio,memory:/slurm/job_7",
            {"memory/slurm/job_7/memory.limit_in_bytes": 5000},
        ),
        ("0::/not/mounted/here", {"memory.max": 5000}),
    ],
)
def test_the_tightest_control_group_sets_the_budget(tmp_path, membership, limits):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert machine_memory(tmp_path) == 5000


@pytest.mark.skipif(sys.platform == "win32", reason="no resource limits")
def test_a_resource_limit_sets_the_budget(monkeypatch):
    import resource

    limits = {resource.RLIMIT_AS: 800_000_000}
    monkeypatch.setattr(
        resource, "getrlimit", lambda k: (limits.get(k, resource.RLIM_INFINITY), -1)
    )
    with open_runner() as runner:
        assert runner.budget.memory == 600_000_000


def test_compiling_stops_before_it_exceeds_the_limit(monkeypatch):
    import numba

    resident = [200_000_000]
    monkeypatch.setattr(compiler_memory, "resident", lambda: resident[0])
    with open_runner(memory="400MB") as runner:
        assert runner.map(numba.njit(lambda x: x + 1), [1]) == [2]
        resident[0] = 390_000_000
        with pytest.raises(seisdask.InputError, match="seisdask compile"):
            runner.map(numba.njit(lambda x: x + 2), [1, 2, 3])


@pytest.mark.parametrize(("room", "skipped"), [(4_500_000, 1), (2_000_000, 0)])
def test_an_interrupted_run_goes_on_with_less_memory(tmp_path, monkeypatch, room, skipped):
    samples = np.random.default_rng(0).standard_normal((64, 130, 64))
    seisdask.save(as_volume(samples), tmp_path / "in.zarr", block=(64, 64))
    amplitude = seisdask.open_survey(tmp_path / "in.zarr").amplitude
    results = xr.Dataset({"near": box(amplitude), "far": box(box(amplitude), radius=2)})
    write, written = _Fenced.__call__, []

    def once(self, *arguments):
        if written:
            raise MemoryError
        written.append(write(self, *arguments))

    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(_Fenced, "__call__", once)
        seisdask.save(results, tmp_path / "out.zarr", workers=1)
    report = seisdask.save(results, tmp_path / "out.zarr", memory=PROCESS_BYTES + room)
    assert report.blocks_skipped == skipped and report.peak_memory <= PROCESS_BYTES + room
    xr.testing.assert_allclose(seisdask.open_survey(tmp_path / "out.zarr"), results, atol=1e-6)


def test_a_cluster_that_adapts_from_no_workers(tmp_path):
    seisdask.to_segy(volume := as_volume(wavy_layers()), tmp_path / "in.sgy")
    where = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **where) as c,
        distributed.Client(c),
        dask.config.set({"seisdask.timeout": 20}),
    ):
        amplitude = seisdask.open_survey(tmp_path / "in.sgy").amplitude
        c.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1)
        seisdask.save(box(amplitude), tmp_path / "out.zarr", block=(8, 8))
    np.testing.assert_allclose(
        seisdask.open_survey(tmp_path / "out.zarr").box, box(volume), atol=1e-6
    )
