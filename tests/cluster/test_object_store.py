"""S3, as moto serves it on loopback."""

import json
import threading

import dask.config
import pytest
import xarray as xr

import seisdask
from seisdask.errors import BusyError
from seisdask.runners import failures
from seisdask.store import lease, lock
from seisdask.store.claims import Claim, ClaimLostError
from seisdask_ingest.io.locating import locate
from tests.cluster.processes import Cluster, until

SECRET = "dummy/secret+key-0123456789"


def test_a_job_goes_from_s3_to_s3_on_a_cluster(case, s3, launch, tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    s3.put(str(case.segy), "seismic/in/north.sgy")
    (job := tmp_path / "job.toml").write_text(f"""
        inputs = "s3://seismic/in/*.sgy"
        output = "s3://seismic/out/{{name}}.zarr"
        attributes = ["semblance:window=20"]
        settle = 0
        ingest.block = [32, 32]
        cluster.scheduler = "{Cluster(launch, 2).file.name}"
        [export]
    """)
    run = launch("run", job, "--json")
    until(lambda: s3.glob("seismic/out/ingested/north.zarr/records/claim-*") or not run.running)
    run.kill()
    run = launch("run", job, "--json")
    report = run.report()
    assert json.loads(s3.cat("seismic/out/job.report.json")) == report
    expected = seisdask.open_survey(case.result).semblance
    plain = xr.open_zarr("s3://seismic/out/north.zarr", consolidated=False)
    xr.testing.assert_allclose(plain.semblance, expected, atol=1e-6)
    assert (
        seisdask.open_survey("s3://seismic/out/north_semblance.sgy").amplitude == plain.semblance
    ).all()
    written = b"".join(s3.cat(s3.find("seismic/out")).values())
    assert SECRET.encode() not in written and SECRET not in run.errors
    s3.rm("seismic/out/north.zarr/halos/semblance/c.0.1.0.0.0.0")
    verdict = launch("verify", "s3://seismic/out/north.zarr", "--repair", "--json").report(1)
    assert [damage["block"] for damage in verdict["damage"]] == [[0, 1]]
    assert launch("run", job, "--json").report()["blocks_computed"] == 1
    assert not [name for name in s3.find("seismic") if "claim-" in name or "/work/" in name]


@pytest.fixture
def root(s3):
    with dask.config.set({"seisdask.lease": 2}):
        yield locate("s3://seismic/out.zarr")


def test_a_living_holder_keeps_its_lease(root):
    with lock.exclusive(root) as claim:
        with pytest.raises(BusyError), lock.exclusive(root):
            pass
        claim.check()
    with lock.exclusive(root), pytest.raises(ClaimLostError):
        claim.check()


def test_the_lease_of_a_silent_holder_on_another_machine_lapses(root):
    silent = Claim.new(root)
    silent.file.write(json.dumps({"seconds": 0.5, "pid": 1, "processes": "elsewhere"}).encode())
    with lock.exclusive(root):
        silent.pulse.write(b"it wakes up")
        with pytest.raises(ClaimLostError):
            silent.check()


def test_runs_that_start_together_never_hold_a_lease_together(root, monkeypatch):
    together, holders, counts = threading.Barrier(3), [], []
    first_look, looked = Claim.rivals, threading.local()

    def rivals(claim):
        found = first_look(claim)
        if not vars(looked):  # all of them see a free store
            looked.once = together.wait()
        return found

    def contend():
        try:
            with lease.leased(root) as claim:
                holders.append(claim)
                claim.check()
                counts.append(len(holders))
                holders.remove(claim)
        except BusyError:
            pass

    monkeypatch.setattr(Claim, "rivals", rivals)
    threads = [threading.Thread(target=contend) for _ in range(3)]
    for action in (threading.Thread.start, threading.Thread.join):
        list(map(action, threads))
    assert set(counts) == {1}


def test_passing_errors_are_retried(root, s3, monkeypatch):
    put, errors = type(s3)._pipe_file, [ConnectionResetError(), OSError("Internal Error")]

    async def flaky(*arguments, **keywords):
        if errors:
            raise errors.pop()
        return await put(*arguments, **keywords)

    monkeypatch.setattr(type(s3), "_pipe_file", flaky)
    type(s3).clear_instance_cache()
    (root / "file").write(b"kept")
    assert not errors and (root / "file").read() == b"kept"


def test_a_missing_bucket_credentials_or_library_is_named(case, s3, monkeypatch, tmp_path):
    volume = seisdask.open_survey(case.store).amplitude
    with pytest.raises(seisdask.InputError, match="bucket s3://absent does not exist"):
        seisdask.save(volume, "s3://absent/out.zarr")
    with pytest.raises(seisdask.InputError, match="cannot carry credentials") as caught:
        seisdask.save(volume, f"s3://key:{SECRET}@seismic/out.zarr")
    assert "secret+" not in str(caught.value)
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "")
    for name in ("AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / "none"))
    with monkeypatch.context() as patch:
        patch.setattr(type(s3), "cachable", False)
        patch.setattr(type(s3), "_cache", {})
        with pytest.raises(seisdask.InputError, match=r"No access .* Set AWS_ACCESS_KEY_ID"):
            seisdask.open_survey("s3://seismic/in.zarr")

    def absent(*arguments, **keywords):
        raise ImportError("Install s3fs to access S3")

    monkeypatch.setattr("fsspec.url_to_fs", absent)
    with pytest.raises(seisdask.InputError, match=r"Install 'seisdask\[s3\]'"):
        seisdask.open_survey("s3://seismic/in.zarr")


def test_messages_lose_their_credentials(monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    error = OSError(f"403 for https://me:word@127.0.0.1/a.sgy?Signature=abc with {SECRET}")
    assert (
        failures.explained(error) == "403 for https://127.0.0.1/a.sgy with $AWS_SECRET_ACCESS_KEY"
    )
