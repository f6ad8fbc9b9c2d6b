"""Rights, refusals and multipart uploads on S3, and joining parts on the other clouds."""

import contextlib
from types import SimpleNamespace

import fsspec
import numpy as np
import pytest
from fsspec.asyn import get_loop
from fsspec.implementations.memory import MemoryFileSystem

import seisdask
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.s3 import S3Location
from seisdask_ingest.writing import sinks
from tests.support import as_volume

VOLUME = as_volume(np.arange(96, dtype="f4").reshape(3, 4, 8))


@pytest.fixture
def gate(s3, monkeypatch):
    """`gate.check(operation, parameters)` sees each request, and may refuse it with a code."""
    from aiobotocore.client import AioBaseClient
    from botocore.exceptions import ClientError

    call, gate = AioBaseClient._make_api_call, SimpleNamespace(check=lambda *request: None)

    async def checked(client, operation, parameters):
        if refusal := gate.check(operation, parameters):
            status, code = refusal
            code = str(status) if operation == "HeadObject" else code  # which has no body
            answer = {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}
            raise ClientError(answer, operation)
        return await call(client, operation, parameters)

    with monkeypatch.context() as patch:
        patch.setattr(AioBaseClient, "_make_api_call", checked)
        s3.touch("seismic/other")
        yield gate


def uploads(s3):
    return s3.call_s3("list_multipart_uploads", Bucket="seismic").get("Uploads", [])


@pytest.mark.parametrize(
    ("refusal", "remedy"),
    [
        ((400, "ExpiredToken"), "Renew the credentials"),
        ((400, "InvalidToken"), "Renew the credentials"),
        ((403, "RequestTimeTooSkewed"), "clock"),
        ((301, "PermanentRedirect"), "region"),
        ((403, "AccessDenied"), "rights"),
    ],
)
def test_a_refusal_is_named_though_head_gives_no_reason(gate, refusal, remedy):
    gate.check = lambda *request: refusal
    with pytest.raises(seisdask.InputError, match=f"^No access to s3://seismic/a.sgy.*{remedy}"):
        seisdask.open_survey("s3://seismic/a.sgy")


def test_without_the_right_to_list_a_store_is_read_but_not_written(s3, gate, tmp_path):
    seisdask.save(VOLUME, "s3://seismic/a.zarr")
    keys = {name.removeprefix("seismic/") for name in s3.find("seismic")}

    def check(operation, parameters):
        if operation == "PutObject":
            keys.add(parameters["Key"])
        elif operation != "DeleteObjects" and parameters.get("Key") not in keys:
            return 403, "AccessDenied"

    gate.check = check
    seisdask.save(seisdask.open_survey("s3://seismic/a.zarr").amplitude, tmp_path / "a.zarr")
    np.testing.assert_array_equal(seisdask.open_survey(tmp_path / "a.zarr").amplitude, VOLUME)
    with pytest.raises(seisdask.InputError, match="list"):
        seisdask.save(2 * VOLUME, "s3://seismic/a.zarr", overwrite=True)


@pytest.mark.parametrize("failing", ["UploadPartCopy", "CompleteMultipartUpload"])
def test_a_failed_export_aborts_its_upload(s3, gate, failing):
    gate.check = lambda operation, _: (403, "AccessDenied") if operation == failing else None
    with pytest.raises(seisdask.InputError, match="No access"):
        seisdask.to_segy(VOLUME, "s3://seismic/a.sgy")
    assert not uploads(s3)


def test_the_next_export_aborts_the_upload_of_a_killed_one_and_no_other(s3, gate, monkeypatch):
    theirs = s3.call_s3("create_multipart_upload", Bucket="seismic", Key="a.sgy")["UploadId"]
    gate.check = lambda operation, _: (403, "AccessDenied") if "Complete" in operation else None
    with monkeypatch.context() as patch, pytest.raises(seisdask.InputError):
        patch.setattr(S3Location, "_abort", lambda *given: None)
        patch.setattr(sinks.RemoteSink, "discard", lambda *given: None)
        seisdask.to_segy(VOLUME, "s3://seismic/a.sgy")
    gate.check = lambda *request: None
    assert len(uploads(s3)) == 2
    seisdask.to_segy(2 * VOLUME, "s3://seismic/a.sgy")
    assert [upload["UploadId"] for upload in uploads(s3)] == [theirs]


def test_an_access_point_is_a_bucket_and_the_requester_pays_for_everything(gate):
    point = "arn:aws:s3:us-east-1:123456789012:accesspoint/seismic"

    def check(operation, parameters):
        assert parameters["RequestPayer"] == "requester", operation
        for named in filter(None, [parameters, parameters.get("CopySource")]):
            assert named["Bucket"] == point
            named["Bucket"] = "seismic"  # moto would want a host name of the access point's

    gate.check, paying = check, {"storage_options": {"requester_pays": True}}
    seisdask.save(VOLUME, store := f"s3://{point}/a@1.zarr", **paying)
    stored = seisdask.open_survey(store, **paying).amplitude
    seisdask.to_segy(stored, export := f"s3://{point}/a.sgy", **paying)
    np.testing.assert_array_equal(seisdask.open_survey(export, **paying).amplitude, VOLUME)


class Cloud(MemoryFileSystem):
    """Joins as gcsfs and Azure's blob client do, and lets no part be read back or copied."""

    cachable, loop = False, get_loop()

    def __init__(self):
        super().__init__()
        self.store, self.pseudo_dirs, self.blocks, self.service_client = {}, [""], {}, self

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.rpartition("://")[2])

    def split_path(self, path):
        return *path.lstrip("/").split("/", 1), None

    def cat_file(self, path, *span, **options):
        assert "/parts/" not in path
        return super().cat_file(path, *span, **options)

    def merge(self, path, sources):
        assert len(sources) <= 32
        found = (self.store[self._strip_protocol(source)].getvalue() for source in sources)
        self.pipe_file(path, b"".join(found))

    @contextlib.asynccontextmanager
    async def get_blob_client(self, container, name):
        async def stage_block(block, data, length):
            self.blocks[block] = data

        async def commit_block_list(blocks):
            assert len(set(map(len, blocks))) == 1
            self.pipe_file(f"{container}/{name}", b"".join(map(self.blocks.pop, blocks)))

        yield SimpleNamespace(stage_block=stage_block, commit_block_list=commit_block_list)


@pytest.fixture
def cloud(monkeypatch):
    system = Cloud()
    monkeypatch.setattr(fsspec, "url_to_fs", lambda url, **_: (system, system._strip_protocol(url)))
    return system


@pytest.mark.parametrize("scheme", ["gs", "az"])
def test_other_clouds_join_an_export_themselves(cloud, scheme, monkeypatch, tmp_path):
    monkeypatch.setattr(sinks, "_LEAST_PART", 100)
    seisdask.to_segy(VOLUME, tmp_path / "a.sgy")
    seisdask.to_segy(VOLUME, f"{scheme}://seismic/a.sgy")
    assert cloud.cat_file("seismic/a.sgy") == (tmp_path / "a.sgy").read_bytes()
    assert not [name for name in cloud.store if ".partial" in name]


@pytest.mark.parametrize("start", ["ftp://me:p*ss@host:21/", "abfss://data@account.example/"])
@pytest.mark.parametrize("pattern", ["in/*/a.sgy", "**/?.sgy", "i[mn]/2024/a.sgy"])
def test_a_pattern_s_matches_keep_its_host(cloud, start, pattern, monkeypatch):
    cloud.pipe_file("in/2024/a.sgy", b"")
    monkeypatch.setattr(fsspec, "url_to_fs", lambda url, **_: (cloud, url[len(start) - 1 :]))
    assert locate(start + pattern).matching() == [f"{start}in/2024/a.sgy"]
