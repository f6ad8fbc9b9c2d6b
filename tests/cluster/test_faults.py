"""Whatever befalls a run, the same command ends with the undisturbed result."""

import os
import shutil
import signal
import subprocess

import distributed
import pytest
import xarray as xr

import seisdask
from tests.cluster.processes import Cluster, Gate, until


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.zarr"


def held(gate, tasks):
    """The process ids of the held tasks, once there are so many and all others have ended."""
    until(lambda: len(gate.visits("held")) >= tasks)
    until(lambda: len(gate.visits("left")) == len(gate.visits("passed")))
    return gate.visits("held")


def assert_unfinished(store):
    with pytest.raises(seisdask.UnfinishedStoreError):
        seisdask.open_survey(store)
    with pytest.raises((FileNotFoundError, ValueError)):
        xr.open_zarr(store, consolidated=False)


def test_a_killed_worker_costs_only_the_block_that_it_held(case, launch, out):
    cluster, gate = Cluster(launch, 2), Gate(out).close(after=6)
    run = launch(*case.command(out, "--scheduler", cluster.file, "--workers", 2))
    held(gate, 2)
    cluster.workers[max(gate.visits("passed"), key=gate.visits("passed").count)].kill()
    gate.open()
    assert run.report()["blocks_computed"] == 12
    assert len(gate.visits("passed")) <= 13  # one result may have been on its way to the client
    assert run.pid not in gate.visits("passed")
    case.assert_undisturbed(out)


def test_losing_every_worker_and_then_the_scheduler_are_messages(case, launch, out):
    cluster, gate = Cluster(launch, 1), Gate(out).close(after=4)
    command = case.command(out, "--scheduler", cluster.address, "--timeout")
    until(lambda: "Register worker" in cluster.scheduler.errors)
    run = launch(*command, 2)
    cluster.workers[held(gate, 1)[0]].kill()
    assert "no workers for 2 s" in run.failure(1)
    cluster.add_worker()
    run = launch(*command, 60)
    held(gate, 2)
    cluster.scheduler.kill()
    assert run.wait() == 1 and "error: The scheduler has gone" in run.errors
    assert_unfinished(out)
    gate.open()
    assert launch(*case.command(out)).report()["blocks_skipped"] == 4
    case.assert_undisturbed(out)


def test_a_killed_client_resumes(case, cluster, launch, out):
    gate = Gate(out).close(after=5)
    command = case.command(out, "--scheduler", cluster.address, "--workers", 2)
    run = launch(*command)
    held(gate, 2)
    run.kill()
    assert_unfinished(out)
    done = len(gate.visits("left"))
    gate.open()
    assert done <= launch(*command).report()["blocks_skipped"] < 12
    case.assert_undisturbed(out)


def test_tasks_that_outlive_their_client_cannot_spoil_the_next_run(case, cluster, launch, out):
    gate = Gate(out).close(after=3)
    run = launch(*case.command(out, "--scheduler", cluster.address, "--workers", 2, window=60))
    held(gate, 2)
    run.kill()
    volume = seisdask.open_survey(case.store).amplitude
    seisdask.save(volume.seisdask.semblance(window=20), out, overwrite=True)
    done = len(gate.visits("left"))
    gate.open()
    until(lambda: len(gate.visits("left")) >= done + 2)
    case.assert_undisturbed(out)


@pytest.mark.parametrize(
    ("number", "on_cluster"), [(signal.SIGINT, False), (signal.SIGTERM, True)], ids=str
)
def test_a_signal_lets_running_blocks_finish(number, on_cluster, case, cluster, launch, out):
    gate = Gate(out).close(after=4)
    command = case.command(out, "--workers", 2, *["--scheduler", cluster.address] * on_cluster)
    run = launch(*command)
    held(gate, 2)
    os.kill(run.pid, number)
    assert "Another run is writing" in launch(*case.command(out)).failure(2)
    assert run.running
    gate.open()
    assert f"Stopped by {number.name}. Run the same command again" in run.failure(1)
    assert_unfinished(out)
    done = len(gate.visits("left"))
    assert 6 <= done == launch(*command).report()["blocks_skipped"] < 12
    case.assert_undisturbed(out)


def test_of_two_runs_at_once_one_gives_way(case, cluster, launch, out):
    gate = Gate(out).close(after=2)
    runs = [launch(*case.command(out, "--scheduler", cluster.address)) for _ in range(2)]
    (loser,) = until(lambda: [run for run in runs if not run.running])
    assert "Another run is writing" in loser.failure(2)
    gate.open()
    runs.remove(loser)
    assert runs[0].report()["blocks_computed"] == 12
    case.assert_undisturbed(out)


def test_a_flipped_byte_is_found_and_only_its_block_is_redone(case, cluster, launch, out):
    shutil.copytree(case.result, out)
    content = bytearray((shard := out / "semblance/c/1/2/0").read_bytes())
    content[5000] ^= 4
    shard.write_bytes(content)
    on_cluster = ("--scheduler", cluster.address)
    check = launch("verify", out, "--repair", *on_cluster)
    assert check.wait() == 1
    assert "semblance block 1,2 (inline 116-131, crossline 332-347)" in check.output
    assert_unfinished(out)
    assert launch(*case.command(out, *on_cluster)).report()["blocks_computed"] == 1
    assert launch("verify", out, "--json").report()["state"] == "whole"
    case.assert_undisturbed(out)


def test_a_full_disk_is_a_message_and_loses_nothing(case, launch, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "tmpfs", disk, "-o"]
    if not shutil.which("mount") or subprocess.run([*mount, "size=800k"]).returncode:
        pytest.skip("cannot mount a small disk")
    try:
        with type(launch)(tmp_path) as here:  # started after the mount, and ended before it goes
            command = case.command(disk / "out.zarr", "--scheduler", Cluster(here, 2).address)
            assert f"The disk that holds {disk}/out.zarr is full" in here(*command).failure(1)
            assert_unfinished(disk / "out.zarr")
            subprocess.run([*mount, "remount,size=20m"], check=True)
            assert 0 < here(*command).report()["blocks_skipped"] < 12
        case.assert_undisturbed(disk / "out.zarr")
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_an_input_that_changes_under_a_run_is_never_mixed_in(case, launch, out, tmp_path):
    segy, gate = shutil.copy(case.segy, tmp_path), Gate(out).close(after=3)
    command = ("ingest", segy, out, "--block", "16,16", "--workers", 1, "--json")
    run = launch(*command)
    held(gate, 1)
    doubled = 2 * seisdask.open_survey(case.store).amplitude.compute()
    seisdask.to_segy(doubled, tmp_path / "new.sgy")
    os.replace(tmp_path / "new.sgy", segy)
    gate.open()
    assert "changed while it was being read" in run.failure(2)
    assert launch(*command).report()["blocks_skipped"] == 0
    assert (seisdask.open_survey(out).amplitude == doubled).all()


def test_a_passing_error_on_a_worker_is_tried_again(case, cluster, out):
    def fail_once():
        from seisdask.writing.running import _Fenced

        write = _Fenced.__call__

        def failing(*arguments):
            _Fenced.__call__ = write
            raise OSError("Stale file handle")

        _Fenced.__call__ = failing

    volume = seisdask.open_survey(case.store).amplitude
    with distributed.Client(cluster.address) as client:
        client.wait_for_workers(2)
        client.run(fail_once)
        seisdask.save(volume.seisdask.semblance(window=20), out)
        assert client.status == "running"
    assert "Stale file handle" in "".join(w.errors for w in cluster.workers.values())
    case.assert_undisturbed(out)
