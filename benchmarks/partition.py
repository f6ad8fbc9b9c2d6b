"""Finish a job over TLS with S3 storage while one of two workers is cut off.

    python -m benchmarks.partition [--compress 1%]

Needs root, iproute2, openssl and the test extra. The scheduler, each worker, a moto server and
this client get a network namespace each, joined only to each other. dask keeps its default
time-outs, so most of the time goes on its noticing the silence.
"""

import argparse
import contextlib
import json
import os
import socket
import ssl
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HOSTS = ("client", "storage", "scheduler", "worker1", "worker2")
ADDRESS = {host: f"10.77.0.{number}" for number, host in enumerate(HOSTS, 1)}
SCHEDULER = f"tls://{ADDRESS['scheduler']}:8786"
TLS = ["--tls-ca-file", "tls/ca.crt", "--tls-cert", "tls/tls.crt", "--tls-key", "tls/tls.key"]
ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = {
    "PATH": os.environ["PATH"],
    "PYTHONPATH": str(ROOT),
    "AWS_ENDPOINT_URL": f"http://{ADDRESS['storage']}:5000",
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_EC2_METADATA_DISABLED": "true",
}
JOB = """
inputs = "s3://seismic/in/*.sgy"
output = "s3://seismic/out/{name}.zarr"
attributes = "eigenstructure"
ingest.block = [16, 16]
[export]
"""


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


def python_on(prefix, host, *arguments):
    return ["ip", "netns", "exec", f"{prefix}-{host}", sys.executable, "-m", *arguments]


@contextlib.contextmanager
def network(prefix):
    with contextlib.ExitStack() as stack:
        for host in ("switch", *HOSTS):
            ip(f"netns add {prefix}-{host}")
            stack.callback(ip, f"netns delete {prefix}-{host}")
        ip(f"-n {prefix}-switch link add name switch up type bridge")
        for host in HOSTS:
            here = f"-n {prefix}-{host}"
            ip(f"{here} link add eth0 type veth peer name {host} netns {prefix}-switch")
            ip(f"{here} address add {ADDRESS[host]}/24 dev eth0")
            ip(f"{here} link set eth0 up")
            ip(f"{here} link set lo up")
            ip(f"-n {prefix}-switch link set {host} master switch up")
        yield


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)


def listens(host, port):
    with socket.socket() as probe:
        return probe.connect_ex((ADDRESS[host], port)) == 0


def is_served(with_certificate):
    """Whether the scheduler greets this client, as it does every peer after the TLS handshake."""
    context = ssl.create_default_context(cafile="tls/ca.crt")
    context.check_hostname = False
    if with_certificate:
        context.load_cert_chain("tls/tls.crt", "tls/tls.key")
    plain = socket.create_connection((ADDRESS["scheduler"], 8786), timeout=30)
    try:
        with context.wrap_socket(plain) as connection:
            return bool(connection.recv(1))
    except (ssl.SSLError, ConnectionResetError):
        return False


def as_client(prefix, stack, compress):
    import fsspec
    import numpy as np

    import seisdask
    from benchmarks.soak import allowed_error

    def start(host, *arguments, **streams):
        log = stack.enter_context(Path(f"{host}.log").open("a"))  # noqa: SIM115
        streams = streams or {"stdout": log, "stderr": log}
        process = stack.enter_context(
            subprocess.Popen(python_on(prefix, host, *arguments), **streams)
        )
        stack.callback(process.kill)
        return process

    start("storage", "moto.server", "--host", ADDRESS["storage"], "--port", "5000")
    common = ["--dashboard-address", "127.0.0.1:0", *TLS]
    start("scheduler", "dask", "scheduler", "--host", SCHEDULER, *common)
    for host in ("worker1", "worker2"):
        sizes = ["--no-nanny", "--nthreads", "1", "--memory-limit", "2GB"]
        start(host, "dask", "worker", SCHEDULER, "--host", ADDRESS[host], *sizes, *common)
    volume = seisdask.synthetic_survey((96, 128, 100)).amplitude
    expected = volume.seisdask.eigenstructure().values
    until(lambda: listens("storage", 5000) and listens("scheduler", 8786))
    assert is_served(True) and not is_served(False)
    print("The scheduler serves a client with a certificate, and refuses one without.")
    s3 = fsspec.filesystem("s3", use_listings_cache=False)
    s3.mkdir("seismic")
    seisdask.to_segy(volume, "s3://seismic/in/survey.sgy")
    Path("job.toml").write_text(f'compress = "{compress}"{JOB}' if compress else JOB)
    where = ["--scheduler", SCHEDULER, "--workers", "2", *TLS]
    run = start("client", "seisdask", "run", "job.toml", "--json", *where, stdout=subprocess.PIPE)

    def recorded():
        assert run.poll() is None, "the job ended before the cut"
        return len(s3.find("seismic/out/survey.zarr/records/work/blocks")) >= 10

    until(recorded)
    # Off the bridge, with its link still up: packets vanish and nobody is told.
    ip(f"-n {prefix}-switch link set worker2 nomaster")
    cut = time.monotonic()
    report = json.loads(run.communicate(timeout=600)[0])
    assert run.returncode == 0 and report["ok"]
    print(f"The job finished {time.monotonic() - cut:.0f} s after the cut, with worker2 cut off.")
    log = Path("scheduler.log").read_text().splitlines()
    assert any("Remove worker" in line and ADDRESS["worker2"] in line for line in log)
    ip(f"-n {prefix}-switch link set worker2 master switch")
    time.sleep(5)
    assert start("client", "seisdask", "verify", "s3://seismic/out/survey.zarr").wait() == 0
    for path in ("survey.zarr", "survey_eigenstructure.sgy"):
        (found,) = seisdask.open_survey(f"s3://seismic/out/{path}").data_vars.values()
        np.testing.assert_allclose(found, expected, rtol=1e-7 + allowed_error(compress), atol=1e-5)
    print(f"Its {report['blocks_computed']} blocks and the export match the result in memory.")


def main():
    parser = argparse.ArgumentParser(description="Finish a job while a worker is cut off.")
    parser.add_argument("--compress", help="lossless or a percentage, as in a job file")
    parser.add_argument("--inside", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.inside:
        with contextlib.ExitStack() as stack:
            as_client(given.inside, stack, given.compress)
        return
    prefix = f"seisdask{os.getpid()}"
    with tempfile.TemporaryDirectory() as folder, network(prefix):
        certify = [ROOT / "deploy/make-certificates.sh", f"{folder}/tls"]
        subprocess.run(certify, check=True, capture_output=True)
        command = python_on(prefix, "client", "benchmarks.partition", "--inside", prefix)
        command += sys.argv[1:]
        if status := subprocess.call(command, cwd=folder, env=ENVIRONMENT | {"HOME": folder}):
            for log in Path(folder).glob("*.log"):
                print(f"--- {log.name}\n{log.read_text()[-2000:]}", file=sys.stderr)
            sys.exit(status)


if __name__ == "__main__":
    main()
