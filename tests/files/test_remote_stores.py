"""Stores behind a URL: how many requests they take, and plain web servers."""

import collections
import functools
import http.server
import io
import os
import re
import threading

import numpy as np
import pytest
import zarr

import seisdask
from seisdask.store import records, shards
from seisdask.store.blocks import StoredCube
from tests.support import as_volume, wavy_layers

VOLUME = as_volume(wavy_layers((48, 64, 40)))
STORE, OUT = "s3://seismic/in.zarr", "s3://seismic/out.zarr"


def semblance(store):
    return seisdask.open_survey(store).amplitude.seisdask.semblance()


@pytest.fixture
def requests(s3, monkeypatch):
    """How often each key is asked about."""
    from aiobotocore.client import AioBaseClient

    call, counts = AioBaseClient._make_api_call, collections.Counter()

    async def counted(client, operation, parameters):
        counts[parameters.get("Key")] += 1
        return await call(client, operation, parameters)

    monkeypatch.setattr(AioBaseClient, "_make_api_call", counted)
    return counts


@pytest.mark.parametrize(("small", "compress", "most"), [(1 << 20, None, 6), (0, "lossless", 10)])
def test_a_block_takes_few_requests(requests, monkeypatch, small, compress, most):
    monkeypatch.setattr(shards, "_SMALL_SHARD", small)
    labelled = VOLUME.assign_coords(trace_mask=VOLUME.notnull().any("time"))
    seisdask.save(labelled, STORE, block=(16, 16), compress=compress)
    requests.clear()
    seisdask.save(semblance(STORE), OUT, compress=compress)
    by_block = re.compile(r"(amplitude|semblance)/c|work/blocks")
    assert sum(n for key, n in requests.items() if by_block.search(key or "")) <= most * 12
    expected = VOLUME.seisdask.semblance()
    np.testing.assert_allclose(seisdask.open_survey(OUT).semblance, expected, atol=1e-6)


def test_a_run_resumes_from_its_records_and_redoes_a_replaced_block(s3, monkeypatch, tmp_path):
    volume, write, allowed = VOLUME[:32, :32], StoredCube.write, [True] * 6
    seisdask.save(volume, tmp_path / "local.zarr")
    with monkeypatch.context() as patch, pytest.raises(IndexError):
        patch.setattr(StoredCube, "write", lambda *given: allowed.pop() and write(*given))
        seisdask.save(volume, OUT, block=(16, 16), workers=1)
    done = [name.rpartition("/")[2][:3] for name in s3.find(f"{OUT}/{records._NAMED}")]
    assert len(done) == 3
    shard = f"{OUT}/amplitude/c/{done[0].replace('.', '/')}/0"
    s3.pipe(shard, re.sub(b"seisdask.{32}", b"seisdask" + 32 * b"0", s3.cat(shard)))
    assert seisdask.save(volume, OUT, block=(16, 16)).blocks_skipped == 3
    np.testing.assert_array_equal(seisdask.open_survey(OUT).amplitude, volume)
    numbers = rb'"statistics": \{[^}]+\}'
    manifests = (
        s3.cat(f"{OUT}/records/zarr.json"),
        (tmp_path / "local.zarr/records/zarr.json").read_bytes(),
    )
    remote, local = (
        re.findall(rb"-?\d[\d.e-]*", re.findall(numbers, text)[0]) for text in manifests
    )
    np.testing.assert_allclose(np.array(remote, float), np.array(local, float), atol=1e-9)


def test_an_edit_in_a_bucket_never_meets_the_halo_of_the_old_block(s3):
    volume = VOLUME[:32, :32].copy()
    seisdask.save(volume, STORE, block=(16, 16))
    opened = semblance(STORE)
    opened[:3].compute()
    zarr.open_array(f"{STORE}/amplitude", mode="r+")[15, 15] = volume[15, 15] = 9
    with pytest.raises(seisdask.DamagedStoreError, match="after you opened it"):
        opened.compute()
    np.testing.assert_allclose(semblance(STORE), volume.seisdask.semblance(), atol=1e-6)


class Plain(http.server.SimpleHTTPRequestHandler):
    """Python's own, which ignores byte ranges and shows a page for a folder."""

    def log_message(self, *arguments):
        pass


class Strict(Plain):
    """It serves byte ranges, and refuses to list."""

    def list_directory(self, path):
        self.send_error(403)

    def send_head(self):
        path, wanted = self.translate_path(self.path), self.headers["Range"]
        if not (wanted and os.path.isfile(path)):
            return super().send_head()
        first, last = map(int, re.findall(r"\d+", wanted))
        with open(path, "rb") as file:
            part = file.read()[first : last + 1]
        self.send_response(206)
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return io.BytesIO(part)


@pytest.mark.parametrize(("handler", "compress"), [(Plain, None), (Strict, "lossless")])
def test_a_store_on_a_web_server_opens(handler, compress, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "_SMALL_SHARD", 0)
    volume = VOLUME[:32, :32]
    seisdask.save(volume, tmp_path / "a.zarr", block=(16, 16), compress=compress)
    serving = functools.partial(handler, directory=tmp_path)
    monkeypatch.setattr(http.server.ThreadingHTTPServer, "request_queue_size", 128)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), serving) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            site = f"http://127.0.0.1:{server.server_port}"
            seisdask.save(semblance(f"{site}/a.zarr?token=hidden"), tmp_path / "out.zarr")
            assert seisdask.save(semblance(tmp_path / "a.zarr"), tmp_path / "out.zarr").tasks == 0
            with pytest.raises(seisdask.InputError, match="does not exist"):
                seisdask.open_survey(f"{site}/absent.zarr")
            with pytest.raises(seisdask.InputError, match="cannot be written"):
                seisdask.save(volume, f"{site}/new.zarr")
        finally:
            server.shutdown()
    expected = volume.seisdask.semblance()
    np.testing.assert_allclose(
        seisdask.open_survey(tmp_path / "out.zarr").semblance, expected, atol=1e-6
    )
    assert "hidden" not in (tmp_path / "out.zarr/records/zarr.json").read_text()
