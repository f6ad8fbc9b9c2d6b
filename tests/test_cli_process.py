"""Failures, signals, code pages, help and completion."""

import http.server
import io
import json
import os
import signal
import subprocess
import sys
import threading

import pytest

import seisdask
from seisdask.cli.app import app
from tests.support import as_volume, run_cli, wavy_layers
from tests.test_cli import cli as cli


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("compute absent.zarr out.zarr -a envelope", 2, "does not exist"),
        ("compute in.zarr out.zarr", 2, "--attribute"),
        ("compute in.zarr out.zarr --atribute rms", 2, "--atribute"),
        ("copmute in.zarr", 2, "copmute"),
        ("run absent.toml", 2, "no job file"),
    ],
)
def test_json_is_one_object_on_failure_too(cli, line, status, message):
    code, printed, _ = cli(f"{line} --json")
    failure = json.loads(printed)
    assert code == failure["exit_status"] == status and not failure["ok"]
    assert message in failure["error"]


def test_a_bug_gives_json_and_a_traceback(cli, monkeypatch):
    monkeypatch.setattr("seisdask.writing.verify._inspect", lambda *_: 1 / 0)
    code, printed, errors = cli("verify in.zarr --json")
    assert (
        code == 1 and "ZeroDivisionError" in json.loads(printed)["error"] and "Traceback" in errors
    )


@pytest.mark.parametrize(
    "line", ["info absent", "info absent --traceback", "--traceback info absent"]
)
def test_a_traceback_is_shown_when_wanted(cli, line):
    code, _, errors = cli(line)
    assert code == 2 and ("Traceback" in errors) == ("--traceback" in line)


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("module", ["typer", "numpy._core._multiarray_umath"])
def test_ctrl_c_while_the_program_loads(module):
    script = (
        # A test run in the background inherits an ignored SIGINT.
        "import os, signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from seisdask.cli import main; sys.argv[1:] = ['list', '--json'];"
        f"sys.addaudithook(lambda event, about: event == 'import' and about[0] == {module!r}"
        f" and os.kill(os.getpid(), {int(signal.SIGINT)})); main()"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "SIGINT" in json.loads(done.stdout)["error"]


@pytest.mark.parametrize(
    "line", ["list", "list dip", "--help", "compute in.zarr Ω -a rms --dry-run"]
)
@pytest.mark.parametrize("code_page", ["cp1252", "cp437", "ascii"])
def test_redirected_output_in_a_code_page(cli, monkeypatch, line, code_page):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), code_page))
    assert cli(line)[0] == 0
    stream.flush()
    assert len(stream.buffer.getvalue()) > 100


@pytest.mark.parametrize(
    "command", ["", *(c.name or c.callback.__name__ for c in app.registered_commands)]
)
def test_flags_show_no_type_in_help(cli, command):
    code, printed, _ = cli(f"{command} --help")
    assert code == 0 and "--traceback" in printed and "bool" not in printed


def test_the_shell_completes_commands():
    asking = {
        "_SEISDASK_COMPLETE": "complete_bash",
        "COMP_WORDS": "seisdask comp",
        "COMP_CWORD": "1",
    }
    assert run_cli(env=os.environ | asking).stdout.split() == ["compute", "compile"]


def test_a_run_names_what_it_drops(cli):
    cli("compute in.zarr out.zarr -a envelope -a rms")
    assert "would drop" in cli("compute in.zarr out.zarr -a rms --overwrite --dry-run")[1]
    assert "Dropped envelope." in cli("compute in.zarr out.zarr -a rms --overwrite")[1]


@pytest.fixture
def refusing_server():
    class Refusal(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(403)

        do_HEAD = do_PUT = do_POST = do_GET

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Refusal) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_storage_options_reach_the_store_and_no_file(
    cli, s3, refusing_server, monkeypatch, tmp_path
):
    """The server's address is known only from them."""
    address = os.environ["AWS_ENDPOINT_URL"]
    monkeypatch.setenv("AWS_ENDPOINT_URL", refusing_server)
    options = {"endpoint_url": address, "key": "testing", "secret": "a-dummy-secret"}
    seisdask.save(as_volume(wavy_layers()), "s3://seismic/in.zarr", storage_options=options)
    given = " ".join(f"--storage-option {key}={value}" for key, value in options.items())
    assert cli(f"verify s3://seismic/in.zarr {given}")[0] == 0
    table = "\n".join(f"{key} = '{value}'" for key, value in options.items())
    (tmp_path / "job.toml").write_text(
        "inputs = 's3://seismic/*.zarr'\noutput = 's3://seismic/out/{name}.zarr'\n"
        f"attributes = 'rms'\nsettle = 0\n[export]\n[storage_options]\n{table}"
    )
    assert cli("run job.toml")[0] == 0 and "1 unchanged" in cli("run job.toml")[1]
    assert "rms" in seisdask.open_survey("s3://seismic/out/in.zarr", storage_options=options)
    assert b"a-dummy-secret" not in b"".join(s3.cat(s3.find("seismic")).values())
