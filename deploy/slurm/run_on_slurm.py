"""Run a job file on workers that SLURM starts. Needs dask-jobqueue.

    deploy/make-certificates.sh ~/seisdask-tls
    python run_on_slurm.py job.toml --tls ~/seisdask-tls --interface ib0 --jobs 8

The Python environment, the certificates and any local data must be on a disk that the nodes share.
"""

import argparse
import os
import subprocess
import sys

from dask_jobqueue import SLURMCluster
from distributed.security import Security


def arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("job", help="the job file")
    parser.add_argument("--tls", required=True, help="the folder from make-certificates.sh")
    parser.add_argument("--interface", required=True, help="the network that joins the nodes")
    parser.add_argument("--jobs", type=int, default=2, help="SLURM jobs, each one worker")
    parser.add_argument("--cores", type=int, default=8, help="for each SLURM job")
    parser.add_argument("--memory", default="16GB", help="for each SLURM job")
    parser.add_argument("--walltime", default="12:00:00")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--timeout", default="3600", help="seconds to wait in the queue")
    return parser.parse_args()


def main():
    given = arguments()
    folder = os.path.abspath(given.tls)
    authority, certificate, key = (f"{folder}/{name}" for name in ("ca.crt", "tls.crt", "tls.key"))
    files = {"tls_ca_file": authority}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": certificate, f"tls_{role}_key": key}
    with SLURMCluster(
        job_name="seisdask",
        cores=given.cores,
        processes=1,  # the kernels release the GIL
        memory=given.memory,
        walltime=given.walltime,
        queue=given.queue,
        account=given.account,
        interface=given.interface,
        protocol="tls://",
        security=Security(require_encryption=True, **files),
        scheduler_options={"dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--dashboard-address", "127.0.0.1:0"],
    ) as cluster:
        cluster.scale(jobs=given.jobs)
        command = [sys.executable, "-m", "seisdask", "run", given.job, "--timeout", given.timeout]
        command += ["--scheduler", cluster.scheduler_address, "--tls-ca-file", authority]
        return subprocess.call([*command, "--tls-cert", certificate, "--tls-key", key])


if __name__ == "__main__":
    sys.exit(main())
