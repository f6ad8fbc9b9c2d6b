import json
import subprocess
import sys

import distributed
import numpy as np
import pytest
import scipy.signal
import segyio
import xarray as xr

import seisdask
from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.attributes.framework.specs import evaluate_specs, parse_spec
from seisdask.cli import main
from tests.support import as_volume, run_cli, wavy_layers


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """The command line in this process, in a folder with in.zarr: (exit code, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)
    seisdask.save(as_volume(wavy_layers()), "in.zarr", block=(8, 8))

    def run(line):
        monkeypatch.setattr(sys, "argv", ["seisdask", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def test_help_imports_no_heavy_library():
    script = (
        "import sys, atexit; from seisdask.cli import main; sys.argv[1:] = ['--help'];"
        "atexit.register(lambda: print({'numpy', 'dask', 'xarray', 'numba'} & set(sys.modules)));"
        "main()"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "compute" in printed.stdout and printed.stdout.strip().endswith("set()")


@pytest.mark.parametrize("overlap", ["auto", "stored", "map_overlap"])
def test_compute_names_chains_and_repeats(cli, overlap):
    line = (
        "compute in.zarr out.zarr -a envelope -a coh=semblance:window=20,input=envelope "
        f"-a rms:input=quadrature --json --overlap {overlap}"
    )
    first, second = (json.loads(cli(line)[1]) for _ in range(2))
    assert (first["blocks_computed"], first["blocks_skipped"]) == (9, 0)
    assert (second["blocks_computed"], second["blocks_skipped"]) == (0, 9)
    volume, out = as_volume(wavy_layers()).seisdask, seisdask.open_survey("out.zarr")
    assert list(out.data_vars) == ["envelope", "coh", "rms"]
    np.testing.assert_allclose(out.coh, volume.envelope().seisdask.semblance(window=20), atol=1e-5)
    np.testing.assert_allclose(out.rms, volume.quadrature().seisdask.rms(), atol=1e-5)


def test_compute_reads_segy_directly_with_its_options(cli):
    volume = as_volume(wavy_layers())
    seisdask.to_segy(volume, "in.sgy")
    assert cli("compute in.sgy out.zarr -a semblance --inlines 103:110 --block 4,8")[0] == 0
    expected = volume.sel(inline=slice(103, 110)).seisdask.semblance()
    np.testing.assert_allclose(seisdask.open_survey("out.zarr").semblance, expected, atol=1e-5)


def test_dry_run_writes_nothing(cli, tmp_path):
    code, printed, _ = cli("compute in.zarr out.zarr -a semblance --dry-run")
    assert code == 0 and not (tmp_path / "out.zarr").exists()
    assert all(word in printed for word in ("blocks", "tasks", "peak memory", "output size"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nowhere.sgy out.zarr -a envelope", "does not exist"),
        ("in.zarr/zarr.json out.zarr -a envelope", "SEG-Y"),
        ("in.zarr out.zarr -a envelop", "Did you mean 'envelope'"),
        ("in.zarr out.zarr -a semblance:windw=8", "Did you mean 'window'"),
        ("in.zarr out.zarr -a semblance:window=wide", "window='wide' is not valid"),
        ("in.zarr out.zarr -a semblance:window=nan", "finite"),
        ("in.zarr out.zarr -a semblance:window=4000", "longer than the trace"),
        ("in.zarr out.zarr -a bandpass:low=5,high=200", "Nyquist"),
        ("in.zarr out.zarr -a bandpass:low=5", "needs a value for high"),
        ("in.zarr out.zarr -a rms:input=nothing", "Unknown input"),
        ("in.zarr out.zarr -a rms -a rms:window=8", "is taken"),
        ("in.zarr out.zarr -a time=rms", "is taken"),
        ("in.zarr out.zarr -a rms --memory lots", "amount of memory"),
        ("in.zarr out.zarr -a rms --block 4", "two whole numbers"),
        ("in.zarr out.zarr -a rms --workers 0", "1 or more"),
        ("in.zarr in.zarr -a envelope --overwrite", "the input"),
        ("in.zarr out.zarr -a \x1b[2Jx", r"\x1b[2Jx"),
    ],
)
def test_bad_input_is_one_message_and_exit_2(cli, line, message, tmp_path):
    code, printed, complaint = cli(f"compute {line}")
    assert (code, printed) == (2, "")
    assert message in complaint and complaint.count("\n") == 1
    assert not (tmp_path / "out.zarr").exists()


def test_list_shows_every_declaration(cli):
    listed = json.loads(cli("list --json")[1])["attributes"]
    assert [entry["name"] for entry in listed] == [*REGISTRY, "calc"]
    assert seisdask.attributes.__all__ == [*REGISTRY, "wigner_radon_spectrum"]
    assert all(entry["summary"] for entry in listed)
    assert "radius" in cli("list semblance")[1] and "envelope" in cli("list")[1]


def test_specs_mean_what_python_calls_mean():
    survey = as_volume(wavy_layers()).to_dataset()
    results = evaluate_specs(survey, [parse_spec(" b = bandpass: low=8, high = 40 ")])
    xr.testing.assert_equal(results.b, survey.amplitude.seisdask.bandpass(low=8, high=40))


def test_demo_leaves_a_picture(tmp_path):
    done = run_cli("demo", tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "demo.png").stat().st_size > 100_000


def test_the_pipeline_on_worker_processes(tmp_path):
    volume = as_volume(wavy_layers())
    seisdask.to_segy(volume, tmp_path / "in.sgy")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        with distributed.get_task_stream(client) as stream:
            seisdask.segy_to_zarr(tmp_path / "in.sgy", tmp_path / "in.zarr", block=(8, 8))
            amplitude = seisdask.open_survey(tmp_path / "in.zarr").amplitude
            results = xr.Dataset(
                {
                    "envelope": amplitude.seisdask.envelope(wrap=True),
                    "edited": (-amplitude).seisdask.semblance(),
                }
            )
            seisdask.save(results, tmp_path / "out.zarr")
            seisdask.to_segy(results.envelope, tmp_path / "out.sgy")
            lazily = amplitude.seisdask.semblance().compute()
        assert len({task["worker"] for task in stream.data}) == 2
    expected = np.abs(scipy.signal.hilbert(volume.values))
    np.testing.assert_allclose(segyio.tools.cube(str(tmp_path / "out.sgy")), expected, atol=1e-5)
    for result in (lazily, seisdask.open_survey(tmp_path / "out.zarr").edited):
        np.testing.assert_allclose(result, volume.seisdask.semblance(), atol=1e-5)
