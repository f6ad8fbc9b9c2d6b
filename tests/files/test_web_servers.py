"""What web servers may do by the HTTP standard, and what is said when they refuse."""

import contextlib
import http.server
import re
import ssl
import threading
from urllib.parse import urlsplit

import numpy as np
import pytest

import seisdask
from seisdask_ingest.io import retrying
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.locating import locate
from tests.support import as_volume

VOLUME = as_volume(np.arange(96, dtype="f4").reshape(3, 4, 8))
CONTENT = bytes(range(256)) * 4


class Handler(http.server.BaseHTTPRequestHandler):
    """It serves ranges of the files in a folder, but for the server's quirks."""

    def log_message(self, *arguments):
        pass

    def answer(self):
        server = self.server
        if refusal := server.refuse(self):
            return (*refusal, b"")
        file = server.folder / urlsplit(self.path).path[1:]
        if not file.is_file():
            return server.absent, {}, b""
        whole, span = file.read_bytes(), re.findall(r"\d+", self.headers["Range"] or "")
        if not (span and server.longest_range):
            return 200, server.headers, whole
        first = int(span[0])
        part = whole[first : int(span[1]) + 1][: server.longest_range]
        place = f"bytes {first}-{first + len(part) - 1}/{len(whole)}"
        return 206 if part else 416, {"Content-Range": place}, part

    def do_GET(self):
        status, headers, body = self.answer()
        self.send_response_only(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        with contextlib.suppress(ConnectionError):
            self.wfile.write(body if self.command == "GET" else b"")

    do_HEAD = do_GET


class Server(http.server.ThreadingHTTPServer):
    request_queue_size = 128
    absent, longest_range = 404, 1 << 30

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.url = folder, f"http://127.0.0.1:{self.server_port}"
        self.headers, self.refuse = {}, lambda request: None


@contextlib.contextmanager
def running(server):
    with server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def web(tmp_path, monkeypatch):
    for name in ("http_proxy", "https_proxy", "no_proxy"):
        for spelling in (name, name.upper()):
            monkeypatch.delenv(spelling, raising=False)
    (tmp_path / "a.bin").write_bytes(CONTENT)
    with running(Server(tmp_path)) as server:
        yield server


@pytest.fixture
def pauses(monkeypatch):
    """The waits between attempts, which are noted and not kept."""
    noted = []
    monkeypatch.setattr(retrying, "time", type("Clock", (), {"sleep": noted.append}))
    return noted


@pytest.mark.parametrize(("longest_range", "length"), [(1 << 30, None), (100, len(CONTENT))])
def test_short_ranges_and_unstated_lengths_are_read(web, longest_range, length):
    web.longest_range, web.headers = longest_range, {"Content-Length": length}
    file = InputFile.at(f"{web.url}/a.bin")
    assert (file.size, file.read(300, 5000)) == (len(CONTENT), CONTENT[300:])


def test_a_whole_file_is_never_taken_for_a_range(web):
    web.longest_range, buffer = 0, np.zeros(2 * len(CONTENT), np.uint8)
    file = InputFile.at(f"{web.url}/a.bin")
    assert file.read(0, 10) == CONTENT[:10]
    with file.place.ranges() as read, pytest.raises(ValueError, match="ignores byte ranges"):
        read([(10, buffer)])


@pytest.mark.parametrize(
    ("status", "query", "message"),
    [
        (403, "X-Amz-Date=20200101T000000Z&X-Amz-Expires=3600", "expired on 2020-01-01 at 01:00"),
        (400, "X-Goog-Date=20200101T000000Z&X-Goog-Expires=60", "expired on 2020-01-01 at 00:01"),
        (403, "se=2020-02-03T04%3A05%3A00Z", "expired on 2020-02-03 at 04:05"),
        (403, "Expires=86400", "expired on 1970-01-02"),
        (410, "token=1", "410 Gone. The link may have expired"),
        (401, "", "401 Unauthorized.* login"),
    ],
)
def test_a_refused_link_is_explained_and_not_shown(web, status, query, message):
    web.refuse = lambda request: (status, {})
    with pytest.raises(seisdask.InputError, match=f"^No access .*{message}") as caught:
        seisdask.open_survey(f"{web.url}/a.sgy" + (query and f"?{query}&sig=hidden"))
    assert "hidden" not in str(caught.value)


def test_a_signature_is_sent_as_it_is_written(web):
    query = "?sig=a%2Fb%3A%7e/"
    web.refuse = lambda request: None if request.path.endswith(query) else (403, {})
    assert InputFile.at(f"{web.url}/a.bin{query}").read(1, 2) == CONTENT[1:3]


def test_a_login_page_is_not_an_absent_file(web):
    web.refuse = lambda request: (200, {"Content-Type": "text/html", "Content-Length": None})
    with pytest.raises(seisdask.InputError, match=r"a\.sgy is a web page"):
        seisdask.open_survey(f"{web.url}/a.sgy")


def test_a_store_opens_where_all_that_is_absent_is_refused(web, tmp_path):
    seisdask.save(VOLUME, tmp_path / "a.zarr")
    web.absent, store = 403, locate(f"{web.url}/a.zarr")
    np.testing.assert_array_equal(seisdask.open_survey(store).amplitude, VOLUME)
    assert (store / "records/work/commit.json").read() is None
    with pytest.raises(seisdask.InputError, match="No access"):
        (store / "amplitude/c/9/9/9").read()


def test_a_refused_file_of_a_store_is_not_called_absent(web, tmp_path):
    seisdask.save(VOLUME, tmp_path / "a.zarr")
    web.refuse = lambda request: (403, {}) if request.path.endswith("records/zarr.json") else None
    with pytest.raises(seisdask.InputError, match=r"No access .*records/zarr\.json"):
        seisdask.open_survey(f"{web.url}/a.zarr")


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("asked", ["20", "Wed, 01 Jan 2020 00:00:20 GMT"])
def test_the_wait_that_a_server_asks_for_is_kept(web, pauses, status, asked):
    headers = {"Retry-After": asked, "Date": "Wed, 01 Jan 2020 00:00:00 GMT"}
    web.refuse = lambda request: (status, headers) if len(pauses) < 8 else None
    assert locate(f"{web.url}/a.bin").read() == CONTENT
    assert all(20 <= pause < 21 for pause in pauses)


@pytest.mark.parametrize(
    ("refusal", "message"),
    [
        ((429, {"Retry-After": 3600}), "asks for a wait of 3600 s"),
        ((451, {}), "turned down: the server answered 451"),
        ((407, {}), "through the proxy"),
    ],
)
def test_what_will_not_pass_is_not_waited_for(web, pauses, refusal, message):
    web.refuse = lambda request: refusal
    with pytest.raises(OSError, match=message):
        seisdask.open_survey(f"{web.url}/a.sgy")
    assert not pauses


@pytest.mark.parametrize("options", [None, {"client_kwargs": {"headers": {"X-Ours": "1"}}}])
def test_the_proxy_of_the_environment_is_used(web, tmp_path, monkeypatch, options):
    with running(Server(tmp_path / "nothing")) as origin:
        monkeypatch.setenv("http_proxy", web.url)  # which answers from its own copy
        assert locate(f"{origin.url}/a.bin", options).read() == CONTENT
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        assert locate(f"{origin.url}/a.bin", options).read() is None


def test_an_unknown_certificate_is_not_blamed_on_the_network(web, tmp_path, pauses):
    context, server = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), Server(tmp_path)
    pytest.importorskip("trustme").CA().issue_cert("127.0.0.1").configure_cert(context)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    with running(server), pytest.raises(OSError, match=r"not trusted.* SSL_CERT_FILE"):
        seisdask.open_survey(f"https://127.0.0.1:{server.server_port}/a.sgy")
    assert not pauses
