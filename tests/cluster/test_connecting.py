"""What a run checks about a cluster before it starts."""

import socket

import distributed
import pytest

import seisdask
from seisdask.runners import on_workers
from tests.cluster.processes import Cluster


def test_an_absent_scheduler_is_a_message(case, launch, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*unused.getsockname())
        messages = {address: "Cannot connect", tmp_path / "none.json": "No scheduler wrote"}
        for scheduler, message in messages.items():
            command = case.command(tmp_path / "out.zarr", "--scheduler", scheduler, "--timeout", 1)
            assert message in launch(*command).failure(1)
    assert not (tmp_path / "out.zarr").exists()


def test_only_a_client_with_a_certificate_is_served(case, launch, tmp_path):
    trustme = pytest.importorskip("trustme")
    authority, ca = trustme.CA(), tmp_path / "ca.pem"
    authority.cert_pem.write_to_path(ca)
    for name, signer in (("ours", authority), ("foreign", trustme.CA())):
        signer.issue_cert("dask").private_key_and_cert_chain_pem.write_to_path(tmp_path / name)
    ours = ("--tls-ca-file", ca, "--tls-cert", tmp_path / "ours")
    cluster = Cluster(launch, 1, "--protocol", "tls", *ours)
    command = case.command(tmp_path / "out.zarr", "--scheduler", cluster.file)
    assert "only clients with a certificate" in launch(*command).failure(2)
    foreign = ("--tls-ca-file", ca, "--tls-cert", tmp_path / "foreign", "--timeout", 1)
    assert "Cannot connect" in launch(*command, *foreign).failure(1)
    assert launch(*command, *ours).report()["blocks_computed"] == 12
    case.assert_undisturbed(tmp_path / "out.zarr")


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster.address) as client:
        client.wait_for_workers(2)
        yield client


@pytest.fixture
def result(case):
    return seisdask.open_survey(case.store).amplitude.seisdask.semblance(window=20)


def test_another_release_is_refused_before_and_during_a_run(client, result, tmp_path, monkeypatch):
    release = on_workers.loaded_version()
    with monkeypatch.context() as patch:
        patch.setattr(on_workers, "_VERSION", "99")
        with pytest.raises(seisdask.InputError, match=f"has seisdask {release}, .* client has 99"):
            seisdask.save(result, tmp_path / "out.zarr")
    assert not (tmp_path / "out.zarr").exists()

    def load(version):
        from seisdask.runners import on_workers

        on_workers._VERSION = version

    client.run(load, "0.1")
    try:
        with pytest.raises(seisdask.InputError, match=r"A worker has seisdask 0\.1"):
            seisdask.save(result, tmp_path / "out.zarr")
    finally:
        client.run(load, release)


def test_paths_that_workers_cannot_see_are_refused(client, result):
    with pytest.raises(seisdask.InputError, match=r"cannot see memory://out\.zarr\."):
        seisdask.save(result, "memory://out.zarr")


def test_blocks_are_planned_for_the_smallest_worker(case, launch, tmp_path):
    cluster = Cluster(launch, 1)
    cluster.add_worker("--memory-limit", "400MB")
    command = case.command(tmp_path / "out.zarr", "--scheduler", cluster.file, "--workers", 2)
    assert "300.0 MB is allowed" in launch(*command).failure(2)
