"""Buckets, as moto serves them on loopback, and what other clouds' libraries report."""

import os
import pickle
import traceback

import dask.config
import numpy as np
import pytest

import seisdask
from seisdask_ingest.io import retrying
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.remote import described
from tests.support import as_volume

VOLUME = as_volume(np.arange(96, dtype="f4").reshape(3, 4, 8))
SECRET = "dummy/secret+key-0123456789"


def stored_keys(s3):
    return [item["Key"] for item in s3.call_s3("list_objects_v2", Bucket="seismic")["Contents"]]


@pytest.mark.parametrize("name", ["run [1]/a*", "results//a"])
def test_an_odd_name_leaves_no_litter(s3, name):
    store, export = f"s3://seismic/{name}.zarr", f"s3://seismic/{name}.sgy"
    seisdask.save(VOLUME, store)
    seisdask.save(2 * VOLUME, store, overwrite=True)
    seisdask.to_segy(seisdask.open_survey(store).amplitude, export)
    np.testing.assert_array_equal(seisdask.open_survey(export).amplitude, 2 * VOLUME)
    litter = ("//", ".partial", "claim-", "/work/", "zarr/amplitude/c/")
    assert not [key for key in stored_keys(s3) if any(part in key for part in litter)]
    s3.call_s3(
        "delete_objects",
        Bucket="seismic",
        Delete={"Objects": [{"Key": k} for k in stored_keys(s3)]},
    )
    s3.touch("seismic/last")


def test_a_key_that_really_has_a_double_slash_is_read(s3):
    s3.call_s3("put_object", Bucket="seismic", Key="in//a.txt", Body=b"there")
    assert locate("s3://seismic/in//a.txt").read() == b"there"
    locate("s3://seismic/in//").remove(["/a.txt"])


def test_a_refused_delete_is_an_error(s3, monkeypatch):
    from aiobotocore.client import AioBaseClient

    call = AioBaseClient._make_api_call

    async def refusing(client, operation, parameters):
        if operation != "DeleteObjects":
            return await call(client, operation, parameters)
        keys = parameters["Delete"]["Objects"]
        return {"Errors": [{**key, "Code": "AccessDenied"} for key in keys]}

    with monkeypatch.context() as patch, dask.config.set({"seisdask.lease": 0.5}):
        patch.setattr(AioBaseClient, "_make_api_call", refusing)
        for _ in range(2):
            with pytest.raises(seisdask.InputError, match="No right to delete"):
                seisdask.save(VOLUME, "s3://seismic/a.zarr")


@pytest.fixture
def no_credentials(s3, monkeypatch, tmp_path):
    s3.pipe("seismic/public/a", b"for all", ACL="public-read")
    s3.pipe("seismic/private/a", b"for us")
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "")
    for name in ("AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / "none"))
    monkeypatch.setattr("seisdask_ingest.io.s3._public", set())
    type(s3).clear_instance_cache()


@pytest.mark.parametrize("options", [None, {"anon": True}, {"s3": {"anon": True}, "https": {}}])
def test_a_public_bucket_needs_no_credentials(no_credentials, options):
    bucket = locate("s3://seismic", options)
    assert (bucket / "public/a").read() == b"for all"
    assert (bucket / "public/absent").read() is None
    with pytest.raises(seisdask.InputError, match=r"No access .* Set AWS_ACCESS_KEY_ID"):
        (bucket / "private/a").read()


def test_options_reach_a_worker_but_no_message(no_credentials):
    options = {"key": "testing", "secret": SECRET, "endpoint_url": os.environ["AWS_ENDPOINT_URL"]}
    place = pickle.loads(pickle.dumps(locate("s3://seismic/private", options) / "a"))
    assert place.read() == b"for us"

    def indiscreet(system, path):
        raise PermissionError(f"bad signature of {system.secret}")

    with pytest.raises(seisdask.InputError, match="bad signature") as caught:
        place.request(indiscreet)
    assert SECRET not in "".join(traceback.format_exception(caught.value)) + repr(place)


def test_a_mistyped_option_is_named(s3):
    with pytest.raises(seisdask.InputError, match=r"storage_options .*annon"):
        locate("s3://seismic/a", {"annon": True}).read()


@pytest.mark.parametrize("key", ["ETag", "etag", "generation", "last_modified", "Last-Modified"])
def test_every_cloud_s_mark_of_a_rewritten_file_is_seen(key):
    """The names are those of s3fs, adlfs 2026.8, gcsfs 2026.10 and fsspec's web client."""
    before, after = ({"type": "file", "size": 1, key: mark} for mark in "ab")
    assert described(before) != described(after)


def test_google_s_refusal_is_not_retried():
    errors = [OSError("Forbidden: bucket/a")]

    def request():
        raise errors.pop()

    with pytest.raises(OSError, match="Forbidden"):
        retrying.retried(request)


def test_options_alone_carry_a_survey_in_and_out_and_are_stored_nowhere(s3, no_credentials):
    given = {"storage_options": {"key": "testing", "secret": SECRET}}
    segy, store, result = (f"s3://seismic/{name}" for name in ("a.sgy", "a.zarr", "b.zarr"))
    seisdask.to_segy(VOLUME, segy, **given)
    seisdask.segy_to_zarr(segy, store, **given)
    seisdask.save(2 * seisdask.open_survey(store, **given).amplitude, result, **given)
    np.testing.assert_array_equal(seisdask.open_survey(result, **given).amplitude, 2 * VOLUME)
    assert SECRET.encode() not in b"".join(s3.cat(s3.find("seismic")).values())
