"""Who gets an answer, and what can be had."""

import re
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import psutil
import pytest

import seisdask
from benchmarks.browser import serving
from tests.support import run_cli
from tests.viewer.screen import ask, request

SLICE = {
    "layer": {"volume": "amplitude"},
    "cut": {"kind": "inline", "at": 9},
    "x": {"start": 0, "stop": 44},
    "y": {"start": 0, "stop": 100},
}
ROUTES = [
    ("/", None),
    ("/static/main.js", None),
    ("/progress", None),
    ("/session", {}),
    ("/slice", SLICE),
    ("/marks", {}),
    ("/code", {"layers": [SLICE["layer"]], "cut": SLICE["cut"]}),
]


@pytest.mark.parametrize(("path", "body"), [*ROUTES, ("/save", {}), ("/elsewhere", None)])
def test_nothing_answers_without_the_token(link, path, body):
    query = urlsplit(link).query
    for wrong in ("", "token=", query[:-1], query + "x", "token=%C3%A9"):
        response, content = request(link, path, body, query=wrong)
        assert response.status == 403
        assert content.startswith(b"This link's token is missing")
        assert not response.getheader("Set-Cookie")


@pytest.mark.parametrize(("path", "body"), ROUTES)
def test_host_and_origin_are_checked(link, path, body):
    def status(**headers):
        return request(link, path, body, **headers)[0].status

    own = urlsplit(link).netloc
    assert status() == status(Origin=f"http://{own}") == 200
    assert status(Host="localhost:9", Origin="http://localhost:9") == 200, "through a tunnel"
    assert status(Host="hub.test", Origin="https://hub.test") == 200
    assert status(Origin="https://hub.test:8443") == 200, "from a proxy that replaces Host"
    for host in ("other.test", "localhost.other.test", "hub.test.other.test", "127.0.0.1.test"):
        assert status(Host=host) == status(Host=host, Origin=f"http://{host}") == 403
    for origin in ("http://other.test", "null", "http://127.0.0.1:9", f"http://{own}.test"):
        assert status(Origin=origin) == 403


def test_only_its_own_files_and_volumes_are_served(link, folder):
    for name in ("../server.py", "..%2Fserver.py", "%2e%2e/server.py", "index.html"):
        assert request(link, f"/static/{name}")[0].status == 404
    for name in ("/survey.zarr/zarr.json", "/sand.csv"):
        assert request(link, name)[0].status == 404
    for volume in (str(folder / "saved.zarr"), "saved.zarr", "cdp_x"):
        response, content = request(link, "/slice", SLICE | {"layer": {"volume": volume}})
        assert (response.status, content[:14]) == (400, b"Unknown volume")


@pytest.mark.parametrize(
    "change",
    [
        {"survey": 1},
        {"cut": {"kind": "inline", "at": 36}},
        {"cut": {"kind": "time", "at": -1}},
        {"cut": {"kind": "path", "corners": [[0, 0], [10**9, 0]]}},
        {"cut": {"kind": "horizon", "horizon": 1}, "y": {"start": 0, "stop": 9}},
        {"x": {"start": 0, "stop": 10**12}},
        {"x": {"start": 5, "stop": 5}},
        {"layer": {"volume": "amplitude", "attribute": "exec"}},
    ],
)
def test_a_question_that_misses_the_survey_is_refused(link, change):
    response, _ = request(link, "/slice", SLICE | change)
    assert response.status == 400
    assert response.getheader("Content-Type").startswith("text/plain")


def test_the_page_may_load_nothing_from_other_hosts(link):
    response, content = request(link)
    assert response.getheader("Content-Security-Policy").startswith("default-src 'none'; ")
    assert not re.findall(rb'(?:src|href)="(?:\w+:)?//', content)


@pytest.mark.skipif(sys.platform != "linux", reason="lists a process's sockets, and signals it")
def test_the_command_listens_on_loopback_writes_nothing_and_stops_quietly(folder, link):
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    with serving("survey.zarr", cwd=folder, stderr=subprocess.PIPE) as (process, own):
        listening = [c.laddr for c in psutil.Process(process.pid).net_connections() if not c.raddr]
        assert listening == [("127.0.0.1", urlsplit(own).port)]
        assert request(own, query=urlsplit(link).query)[0].status == 403, "another run's token"
        ask(own, "slice", **SLICE | {"layer": {"volume": "amplitude", "attribute": "rms"}})
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
        said = process.stderr.read()
    assert "Traceback" not in said
    assert urlsplit(own).query not in said
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


def test_bad_arguments_are_refused_with_a_remedy(truth, folder):
    in_use = pytest.raises(seisdask.InputError, match=r"is in use\. Give another, or 0")
    with socket.create_server(("127.0.0.1", 0)) as taken, in_use:
        truth.seisdask.view(port=taken.getsockname()[1])
    with pytest.raises(seisdask.InputError, match="Give its name alone"):
        truth.seisdask.view(allow_host="https://hub.test/")
    with pytest.raises(seisdask.InputError, match="holds no volume"):
        truth.sand_horizon.seisdask.view()
    missing = run_cli("view", folder / "absent.zarr", "--port", 0, "--no-browser")
    assert (missing.returncode, missing.stdout) == (2, "")
    assert "does not exist" in missing.stderr


def test_a_notebook_gets_a_frame_and_on_a_hub_the_proxy_s_path(truth, monkeypatch):
    with truth.seisdask.view() as viewer:
        assert f'<iframe src="{viewer.url}"' in viewer._repr_html_()
    viewer.close()
    monkeypatch.setenv("JUPYTERHUB_SERVICE_PREFIX", "/user/kim/")
    with truth.seisdask.view(allow_host="hub.test") as viewer:
        assert f'src="/user/kim/proxy/{viewer.port}/?token=' in viewer._repr_html_()
