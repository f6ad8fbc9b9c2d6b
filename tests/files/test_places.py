"""Whether two paths are one place, however they are spelt."""

import ntpath
import os
import sys
from types import SimpleNamespace

import pytest

from seisdask_ingest.io import locating
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import redacted
from tests.support import link


@pytest.fixture
def store(tmp_path):
    (tmp_path / "Survey.zarr").mkdir()
    (tmp_path / "Survey.zarr/zarr.json").touch()
    return tmp_path / "Survey.zarr"


@pytest.fixture(params=["one number", "a number for each spelling"])
def ignoring_case(request, tmp_path, monkeypatch):
    """`os.stat` as on a Mac's disk, or on a share that numbers a file by how it was asked for."""
    stat = os.stat

    def folded(path, **keywords):
        found = tmp_path.anchor
        for name in os.fspath(path).split(os.sep)[1:]:
            same = (entry for entry in os.listdir(found) if entry.lower() == name.lower())
            found = os.path.join(found, next(same, name))
        status = stat(found, **keywords)
        if request.param == "one number":
            return status
        return os.stat_result((status[0], hash(os.fspath(path)) % 2**40, *status[2:]))

    monkeypatch.setattr(os, "stat", folded)


def test_case_does_not_count_where_the_disk_ignores_it(store, ignoring_case):
    other = locate(store.with_name("SURVEY.zarr"))
    assert other.is_same(locate(store)) and locate(store).contains(other / "new/deeper")
    assert locate(store / "new").is_same(locate(store / "NEW"))
    assert not locate(store / "new").is_same(locate(store / "old"))
    assert not (other / "new").contains(locate(store))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a disk that heeds case")
def test_case_counts_where_the_disk_heeds_it(store):
    other = store.with_name("SURVEY.zarr")
    assert not locate(other).contains(locate(store))
    other.mkdir()
    assert not locate(other).contains(locate(store))
    assert not locate(store / "new").is_same(locate(store / "NEW"))


def test_a_symbolic_link_leads_to_the_same_place(store, tmp_path):
    link(tmp_path / "link", store)
    assert (locate(tmp_path) / "link").is_same(locate(store))


def test_hard_links_and_local_urls_lead_to_one_place(store, tmp_path):
    os.link(store / "zarr.json", tmp_path / "hard")
    assert locate(tmp_path / "hard").is_same(locate(store / "zarr.json"))
    for url in (store.as_uri(), f"local://{store}", f"simplecache::file://{store}"):
        assert locate(url) == locate(store)
    assert not locate(store).contains(locate(f"{store}2"))
    assert locate((tmp_path / "a b é.sgy").as_uri()) == locate(tmp_path / "a b é.sgy")
    (tmp_path / "50%25").mkdir()
    assert locate(f"file://{tmp_path}/50%25/new") == locate(tmp_path / "50%25/new")


@pytest.mark.parametrize(
    "other",
    [
        "s3a://bucket/a.zarr/",
        "simplecache::s3://bucket/a.zarr",
        "https://bucket.s3.eu-west-1.amazonaws.com/a.zarr",
        "https://s3.amazonaws.com/bucket/a.zarr?Signature=x",
    ],
)
def test_the_schemes_of_a_bucket_are_one(other):
    assert locate("s3://bucket/a.zarr").is_same(locate(other))
    assert locate(other).contains(locate("s3://bucket/a.zarr/b"))
    assert not locate(other).contains(locate("s3://bucket/a.zarr2"))
    assert not locate(other).contains(locate("gs://bucket/a.zarr"))


@pytest.mark.parametrize(
    ("written", "path"),
    [
        ("file:///C:/My%20Surveys/a.sgy", r"C:\My Surveys\a.sgy"),
        ("file://localhost/C:/a.sgy", r"C:\a.sgy"),
        ("file://C:/a.sgy", r"C:\a.sgy"),
        ("C://surveys/a.sgy", r"C:\surveys\a.sgy"),
        ("file://server/share/a.sgy", r"\\server\share\a.sgy"),
        ("file:////server/share/a.sgy", r"\\server\share\a.sgy"),
        ("//server/share/a.sgy", r"\\server\share\a.sgy"),
        (r"\\server\share\a.sgy", r"\\server\share\a.sgy"),
    ],
)
def test_windows_paths_and_their_urls(written, path, monkeypatch):
    monkeypatch.setattr(locating, "os", SimpleNamespace(path=ntpath, fspath=os.fspath))
    place = locate(written)
    assert not place.remote and place.url == path


def test_a_signed_query_stays_at_the_end_and_out_of_sight():
    place = locate("https://me:word@host/a.zarr?sig=a/b", {"headers": {"key": "secret"}}) / "c"
    assert place.url == "https://me:word@host/a.zarr/c?sig=a/b"
    assert (place.name, str(place.parent)) == ("c", "https://host/a.zarr")
    assert place.parent.options == {"headers": {"key": "secret"}}
    assert redacted("Is it https://host/a?token=x or b?") == "Is it https://host/a or b?"
