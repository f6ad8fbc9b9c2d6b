import contextlib
import json
import os
import shutil
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import seisdask
from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.store.shards import ShardedArray
from seisdask.writing.running import _Fenced
from seisdask_ingest.io.local import LocalLocation
from seisdask_ingest.io.locating import locate
from tests.cluster.processes import Gate, Launcher, until

VOLUMES = ("envelope", "coh")
BOTH_DONE = {"north": "done", "south": "done"}


def assert_current(project, name, window=20):
    volume = seisdask.open_survey(project / f"surveys/{name}.sgy").amplitude
    expected = volume.seisdask.semblance(window=window)
    np.testing.assert_allclose(project.product(name).coh, expected, atol=1e-6)


def test_a_second_run_computes_nothing_and_reads_no_samples(project, monkeypatch):
    project.edit("[ingest]", "[export]\nvariables = 'coh'\n[ingest]")
    assert project.run() == BOTH_DONE and project.report["blocks_computed"] == 16
    assert_current(project, "south")
    exported = seisdask.open_survey(project / "products/north_coh.sgy").amplitude
    np.testing.assert_array_equal(exported, project.product("north").coh)
    assert json.loads((project / "products/job.report.json").read_text()) == project.report

    before, arrays, read_shard = locate(project / "products").files(), [], ShardedArray.read_shard
    monkeypatch.setattr(
        ShardedArray, "read_shard", lambda a, *rest: arrays.append(a.path) or read_shard(a, *rest)
    )
    sizes, ranges = [], LocalLocation.ranges

    @contextlib.contextmanager
    def counted(place):
        with ranges(place) as read:
            is_segy = place.name.endswith(".sgy")
            yield lambda pieces: sizes.extend(b.size for _, b in pieces if is_segy) or read(pieces)

    monkeypatch.setattr(LocalLocation, "ranges", counted)
    assert project.run() == {"north": "unchanged", "south": "unchanged"}
    assert (project.report["blocks_computed"], project.report["blocks_skipped"]) == (0, 16)
    assert 0 < sum(sizes) <= 2 * 80_000  # of two inputs and two exports, of 877 kB each
    assert arrays and not [a for a in arrays if a.endswith(("amplitude", "coh", "envelope"))]
    after = locate(project / "products").files()
    assert {n for n in after if after[n] != before[n] and "lock" not in n} == {"job.report.json"}


def test_only_what_changed_is_redone(project, surveys):
    project.edit("[ingest]", "[export]\n[ingest]")
    project.run()

    def shards_of(name):
        files = locate(project / f"products/north.zarr/{name}").files()
        return {key: info for key, info in files.items() if key != "zarr.json"}

    def changed_steps():
        project.run()
        steps = project.report["surveys"][0]["steps"]
        return [os.path.basename(s.get("files", [s["step"]])[0]) for s in steps if s["changed"]]

    envelope, coherence = shards_of("envelope"), shards_of("coh")
    project.edit('"envelope"', '"envelope", "sweetness"')
    assert changed_steps() == ["attributes", "north_sweetness.sgy"]
    assert shards_of("coh") == coherence
    project.edit("window=20", "window=44")
    assert changed_steps() == ["attributes", "north_coh.sgy"]
    assert shards_of("envelope") == envelope
    (project / "products/north_envelope.sgy").unlink()
    assert changed_steps() == ["north_envelope.sgy"]
    shutil.copyfile(surveys / "south.sgy", project / "surveys/north.sgy")
    assert project.run() == {"north": "done", "south": "unchanged"}
    assert_current(project, "north", window=44)


def test_a_new_algorithm_version_is_computed_again(project, monkeypatch):
    project.run()
    before = {name: locate(project / f"products/north.zarr/{name}/c").files() for name in VOLUMES}
    envelope = REGISTRY["envelope"]
    monkeypatch.setitem(REGISTRY, "envelope", replace(envelope, version=envelope.version + 1))
    assert project.run() == BOTH_DONE
    after = {name: locate(project / f"products/north.zarr/{name}/c").files() for name in VOLUMES}
    assert [name for name in VOLUMES if before[name] != after[name]] == ["envelope"]


def test_a_bad_survey_stops_no_other_and_keeps_its_last_product(project, tmp_path):
    project.run()
    before = project.product("north").compute()
    (north := project / "surveys/north.sgy").write_bytes(north.read_bytes()[:-100])
    escape = "\x9b" if os.name == "nt" else "\x1b["  # Windows allows no ESC in a name
    shutil.copy(project / "surveys/south.sgy", project / f"surveys/west {escape}31m.sgy")
    with Launcher(tmp_path) as launch:
        run = launch("run", project.file, "--json")
        report = run.report(1)
    assert [survey["status"] for survey in report["surveys"]] == ["failed", "unchanged", "done"]
    assert "truncated" in report["surveys"][0]["error"] and not report["ok"]
    assert "north: error:" in run.errors and escape[0] not in run.errors
    xr.testing.assert_identical(project.product("north"), before)


def test_a_result_made_by_hand_needs_overwrite(project):
    survey = seisdask.open_survey(project / "surveys/north.sgy")
    seisdask.save(
        survey.amplitude.seisdask.envelope().rename("mine"), project / "products/north.zarr"
    )
    assert project.run() == {"north": "failed", "south": "done"}
    assert list(project.product("north").data_vars) == ["mine"]
    assert project.run(overwrite=True) == {"north": "done", "south": "unchanged"}


def test_inputs_with_one_name_are_both_refused(project):
    shutil.copy(project / "surveys/south.sgy", project / "surveys/north.segy")
    project.edit("*.sgy", "*.s*gy")
    project.run()
    assert [s["status"] for s in project.report["surveys"]] == ["failed", "failed", "done"]


@pytest.fixture
def arriving(project):
    """North as it stands when half its inlines have been copied, and the bytes still to come."""
    whole = (file := project / "surveys/north.sgy").read_bytes()
    half = 3600 + (len(whole) - 3600) // 2
    file.write_bytes(whole[:half])
    with file.open("ab", buffering=0) as copy:
        yield copy, whole[half:]


def test_a_growing_input_is_waited_for(project, arriving):
    project.edit("settle = 0", "settle = 1")
    copy, rest = arriving

    def append():
        for piece in np.array_split(np.frombuffer(rest, np.uint8), 15):
            time.sleep(0.1)
            copy.write(piece)

    (thread := threading.Thread(target=append)).start()
    assert project.run() == BOTH_DONE
    thread.join()
    assert project.product("north").sizes["inline"] == 30


def test_a_copy_that_had_stalled_is_noticed_before_publishing(project, arriving, monkeypatch):
    copy, rest = arriving
    write, pieces, published = _Fenced.__call__, [rest], []

    def resuming(self, *arguments):
        if self.claim.root == locate(project / "products/north.zarr"):
            published.append((project / "products/north.zarr/zarr.json").exists())
            copy.write(pieces.pop() if pieces else b"")
        return write(self, *arguments)

    monkeypatch.setattr(_Fenced, "__call__", resuming)
    assert project.run(workers=1) == BOTH_DONE
    assert len(published) == 2 + 4 and not any(published)
    assert_current(project, "north")


def test_overlapping_runs_share_the_work_and_a_dead_one_blocks_nobody(project, tmp_path):
    gate = Gate(project / "products/north.zarr").close(after=2)
    with Launcher(tmp_path) as launch:
        first = launch("run", project.file, "--workers", 1)
        until(lambda: gate.visits("held"))
        project.edit("settle = 0", "settle = 0\nwait = 0")
        assert project.run() == {"north": "busy", "south": "done"} and not project.report["ok"]
        project.edit("wait = 0", "wait = 100")
        second = launch("run", project.file, "--json")
        until(lambda: "south: unchanged" in second.errors)
        first.kill()
        gate.open()
        assert second.report()["blocks_computed"] == 2
    assert_current(project, "north")


def test_a_job_can_only_ingest_take_stores_and_write_a_page(project):
    project.edit('["envelope", "coh=semblance:window=20"]', "[]")
    assert project.run() == BOTH_DONE
    project.file.write_text("""
        inputs = "products/n*.zarr"
        output = "envelopes/{name}.zarr"
        attributes = "envelope"
        html = "pages/{name}.html"
        settle = 0
    """)
    assert project.run() == {"north": "done"}
    assert "envelope" in (project / "pages/north.html").read_text("utf-8")
    assert project.run() == {"north": "unchanged"}
