"""Commands in any order, mixed with what people do between them.

For a long run: SEISDASK_EXAMPLES=500 SEISDASK_SEED=1 pytest tests/jobs/test_state_machine.py
"""

import contextlib
import functools
import itertools
import os
import shutil
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import dask
import hypothesis
import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    rule,
    run_state_machine_as_test,
)

import seisdask
from seisdask.jobs.job import Job
from seisdask.jobs.running import run_job
from seisdask.store import receipts
from seisdask_ingest.io.disk import change_time
from seisdask_ingest.io.local import LocalLocation
from tests.support import as_volume

SHAPE = (18, 17, 12)
REFUSALS = (seisdask.InputError, seisdask.SegyError, seisdask.DamagedStoreError)
JOB = """
inputs = "surveys/**/*.sgy"
output = "products/{{name}}.zarr"
attributes = ["{name}=rms:window={window}"]
settle = 0
ingest.block = [16, 16]
export.preserve = {preserve}
cluster.workers = 1
"""

deliveries = st.sampled_from(["surveys/a.sgy", "surveys/a.sgy", "surveys/late/a.sgy", "loose.sgy"])
stores = st.sampled_from(["one.zarr", "two.zarr", "products/ingested/a.zarr", "products/a.zarr"])
exports = st.sampled_from(["out.sgy", "products/a_value.sgy", "loose.sgy"])
names = st.sampled_from(["value", "value", "other"])
windows = st.sampled_from([12, 20])
vintages = st.integers(0, 2)
# How many writes the process lives for.
lives = st.sampled_from([None] * 24 + list(range(1, 64, 3)))
choices = st.integers(0, 9)


class Killed(BaseException):
    pass


@contextlib.contextmanager
def living_for(writes):
    count = itertools.count()

    def mortal(action):
        def counted(place, *arguments, **keywords):
            # The system would release the lock of a killed process.
            if writes is not None and next(count) >= writes and place.name != "records":
                raise Killed
            return action(place, *arguments, **keywords)

        return counted

    with pytest.MonkeyPatch.context() as patch:
        for name in ("write", "remove", "remove_tree"):
            patch.setattr(LocalLocation, name, mortal(getattr(LocalLocation, name)))
        patch.setattr(receipts, "_attach", mortal(receipts._attach))
        yield


def traces_of(file):
    """Read without seisdask."""
    rows = np.fromfile(file, [("header", "V240"), ("samples", ">f4", SHAPE[2])], offset=3600)
    return rows["samples"].reshape(SHAPE).astype(np.float32)


def volumes_of(store):
    """As seisdask opens them; none if it does not."""
    files = (file for file in Path(store).absolute().rglob("*") if file.is_file())
    return opened(store, tuple((file, change_time(file), file.stat().st_ino) for file in files))


@functools.lru_cache
def opened(store, state):
    with contextlib.suppress(*REFUSALS):
        return {name: array.values for name, array in seisdask.open_survey(store).items()}
    return {}


def rms(values, window):
    return as_volume(values).seisdask.rms(window=window).values


def same(first, second):
    return second is not None and np.allclose(first, second, 1e-6, 1e-6, equal_nan=True)


class Operator(RuleBasedStateMachine):
    originals: list[bytes]
    tally: Counter

    def __init__(self):
        super().__init__()
        self.home = Path(tempfile.mkdtemp())
        (self.home / "0").mkdir()
        os.chdir(self.home / "0")
        self.mine = {}  # the user's files, by their full paths
        self.meddled = set()  # the outputs that another program has touched
        self.by_hand = set()
        self.made_from = {}  # the values that an interrupted command may yet publish

    def teardown(self):
        os.chdir(tempfile.gettempdir())
        shutil.rmtree(self.home)

    def keep(self, *files):
        self.mine |= {file.resolve(): file.read_bytes() for file in map(Path, files)}

    def remove(self, path):
        place = Path(path).absolute()
        self.mine = {
            file: text for file, text in self.mine.items() if not file.is_relative_to(place)
        }
        shutil.rmtree(place) if place.is_dir() else place.unlink(missing_ok=True)
        self.meddled.discard(path)
        self.by_hand = {(store, name) for store, name in self.by_hand if store != path}

    def existing(self, pattern, choice):
        found = sorted(str(path.as_posix()) for path in Path().glob(pattern) if path.exists())
        return found[choice % len(found)] if found else None

    def outputs(self):
        found = {
            (s.as_posix(), n): v for s in Path().glob("**/*.zarr") for n, v in volumes_of(s).items()
        }
        files = (f for f in Path().glob("**/*.sgy") if f.exists() and f.resolve() not in self.mine)
        return found | {(file.as_posix(), None): traces_of(file) for file in files}

    def command(self, kind, action, wanted, life, must_succeed=False):
        """`wanted` gives the right values of each output, from the inputs as they are by then."""
        before, outcome = self.outputs(), "done"
        # Where the publication of an earlier command waits to be finished.
        waiting = Path().glob("**/*.zarr/records/work/commit.json")
        self.excused = {file.parents[2].as_posix() for file in waiting}
        try:
            with living_for(life):
                action()
        except Killed:
            outcome = "killed"
        except REFUSALS:
            outcome = "refused"
            if must_succeed:
                raise
        self.tally[kind, outcome] += 1
        for file, content in self.mine.items():
            assert file.read_bytes() == content, f"{file} was changed"
        after, right = self.outputs(), wanted()
        for key, values in right.items():
            self.made_from.setdefault(key, []).append(values)
        for key, values in after.items():
            known = [before.get(key), *self.made_from.get(key, ())]
            assert key[0] in self.meddled or any(same(values, one) for one in known), (
                f"{key} is wrong"
            )
        if outcome == "done":
            for key, values in right.items():
                # An edit of an output is the user's to keep.
                assert key[0] in self.meddled or same(values, after.get(key)), f"{key} is stale"
                self.made_from[key] = []
        return outcome, before, after

    @initialize(vintage=vintages, ran=st.booleans())
    def start(self, vintage, ran):
        self.deliver("surveys/a.sgy", vintage)
        self.edit_job("value", 12, False)
        self.job(False, None) if ran else self.ingest(0, "one.zarr", False, None)

    @rule(path=deliveries, vintage=vintages)
    def deliver(self, path, vintage):
        """All vintages have the same headers and timestamp, and two differ in one sample."""
        if path.startswith("surveys"):
            self.remove("surveys/late/a.sgy" if path == "surveys/a.sgy" else "surveys/a.sgy")
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_bytes(self.originals[vintage])
        os.utime(path, (1.6e9, 1.6e9))
        self.keep(path)

    @rule(name=names, window=windows, preserve=st.booleans())
    def edit_job(self, name, window, preserve):
        self.asked = name, window
        Path("job.toml").write_text(JOB.format(name=name, window=window, preserve=int(preserve)))

    @rule(choice=choices, store=stores, overwrite=st.booleans(), life=lives)
    def ingest(self, choice, store, overwrite, life):
        file = self.existing("**/*.sgy", choice)
        options = {"overwrite": overwrite, "block": (16, 16), "workers": 1}
        _, before, after = self.command(
            "ingest",
            lambda: seisdask.segy_to_zarr(file, store, **options),
            lambda: {(store, "amplitude"): traces_of(file)},
            life,
            must_succeed=overwrite and store not in self.meddled,
        )
        self.note_hand_made(before, after, overwrite)

    def note_hand_made(self, before, after, overwrite):
        changed = {key for key in before if not same(before[key], after.get(key))}
        assert overwrite or all(key[0] in self.excused for key in changed), f"{changed} were lost"
        self.by_hand = (self.by_hand - changed) | {
            k for k in after if not same(after[k], before.get(k))
        }

    @rule(
        choice=choices,
        store=stores,
        name=names,
        window=windows,
        mode=st.sampled_from("wa"),
        overwrite=st.booleans(),
        life=lives,
    )
    def compute(self, choice, store, name, window, mode, overwrite, life):
        source = self.existing("**/*.zarr", choice)
        if not (volumes := volumes_of(source) if source else {}):
            return
        variable = min(volumes)
        options = {"mode": mode, "overwrite": overwrite, "workers": 1}

        def save():
            result = seisdask.open_survey(source)[variable].seisdask.rms(window=window)
            seisdask.save(result.rename(name), store, **options)

        wanted = {(store, name): rms(volumes[variable], window)}
        is_safe = overwrite and source != store and store not in self.meddled
        _, before, after = self.command("compute", save, lambda: wanted, life, is_safe)
        self.note_hand_made(before, after, overwrite)

    @rule(choice=choices, file=exports, preserve=st.booleans(), overwrite=st.booleans(), life=lives)
    def export(self, choice, file, preserve, overwrite, life):
        source = self.existing("**/*.zarr", choice)
        if not (volumes := volumes_of(source) if source else {}):
            return
        Path(file).parent.mkdir(exist_ok=True)
        volume = seisdask.open_survey(source)[min(volumes)]
        options = {"preserve": preserve, "overwrite": overwrite, "workers": 1}
        wanted = {} if Path(file).resolve() in self.mine else {(file, None): volume.values}
        _, before, after = self.command(
            "export", lambda: seisdask.to_segy(volume, file, **options), lambda: wanted, life
        )
        self.note_hand_made(before, after, overwrite)

    @rule(overwrite=st.sampled_from([False, False, False, True]), life=lives)
    def job(self, overwrite, life):
        def run():
            report = run_job(Job.load("job.toml"), overwrite=overwrite)
            for survey in report["surveys"]:
                assert "Error:" not in (survey["error"] or ""), survey["error"]
            if not report["ok"]:
                raise seisdask.InputError(report["surveys"])
            return report

        def wanted():
            right, (name, window) = {}, self.asked
            for file in filter(Path.exists, Path().glob("surveys/**/*.sgy")):
                ingested, product = (
                    f"products/ingested/{file.stem}.zarr",
                    f"products/{file.stem}.zarr",
                )
                right[ingested, "amplitude"] = samples = traces_of(file)
                if ingested in self.meddled:
                    samples = volumes_of(ingested).get("amplitude", samples)
                right[product, name] = values = rms(samples, window)
                if product in self.meddled:
                    values = volumes_of(product).get(name, values)
                if Path(exported := f"products/{file.stem}_{name}.sgy").resolve() not in self.mine:
                    right[exported, None] = values
            return right

        outcome, before, after = self.command("job", run, wanted, life)
        lost = {
            key for key in self.by_hand & before.keys() if not same(before[key], after.get(key))
        }
        assert overwrite or all(key[0] in self.excused for key in lost), f"the job replaced {lost}"
        self.by_hand -= lost | (wanted().keys() if overwrite else set())
        if outcome == "done":
            assert {survey["status"] for survey in run()["surveys"]} == {"unchanged"}

    @rule(choice=choices)
    def touch(self, choice):
        os.utime(self.existing("**/*.sgy", choice))

    @rule(keeping=st.booleans())
    def go_on_in_a_copy(self, keeping):
        """Nothing in the folder that is left behind may change."""
        old, new = Path.cwd(), self.home / str(len(os.listdir(self.home)))
        copy = shutil.copy2 if keeping else shutil.copyfile
        shutil.copytree(old, new, symlinks=True, copy_function=copy)
        mine = [new / file.relative_to(old) for file in self.mine if file.is_relative_to(old)]
        self.keep(*mine, *(file for file in old.rglob("*") if file.is_file()))
        os.chdir(new)

    @rule()
    def link(self):
        with contextlib.suppress(OSError):  # it is there, or Windows allows none
            Path("surveys/0-latest.sgy").symlink_to("a.sgy")

    @rule(choice=choices, how=st.sampled_from(["trace", "blank", "array", "note"]))
    def edit_store(self, choice, how):
        store = self.existing("**/*.zarr", choice)
        if not (store and (volumes := volumes_of(store)) and Path(store, "zarr.json").exists()):
            return
        if how == "note":
            (note := Path(store, min(volumes), "notes.txt")).write_text("mine")
            return self.keep(note)
        before = {file: file.read_bytes() for file in Path(store).rglob("*") if file.is_file()}
        if how == "array" and "other" not in volumes:
            added = xr.Dataset({"other": (as_volume(np.ones(SHAPE)).dims, np.ones(SHAPE, "f4"))})
            added.to_zarr(store, mode="a", consolidated=False)
        elif how == "blank":
            zarr.open_array(f"{store}/{min(volumes)}", mode="r+")[:16, :16] = np.nan
            self.mine = {file: content for file, content in self.mine.items() if file.exists()}
        else:
            zarr.open_array(f"{store}/{min(volumes)}", mode="r+")[choice, 3] = choice
        files = (file for file in Path(store).rglob("*") if file.is_file())
        self.keep(
            *(f for f in files if before.get(f) != f.read_bytes() and f.parent != Path(store))
        )
        self.meddled.add(store)

    @rule(choice=choices)
    def edit_file(self, choice):
        file = self.existing("**/*.sgy", choice)
        with open(file, "r+b") as stream:
            stream.seek(-4, os.SEEK_END)
            stream.write(np.array([choice + 10], ">f4").tobytes())
        self.keep(file)

    @rule(path=stores | exports)
    def delete(self, path):
        self.remove(path)


def test_no_order_of_commands_gives_wrong_data_or_loses_the_users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    samples = np.random.default_rng(0).standard_normal((3, *SHAPE)).astype(np.float32)
    samples[1] = samples[0]
    samples[1, 9, 9, 5] += 1
    for number, vintage in enumerate(samples):
        seisdask.to_segy(as_volume(vintage), f"{number}.sgy")
    text = "C 1 SURVEY".ljust(3200).encode("cp037")
    Operator.originals = [text + Path(f"{number}.sgy").read_bytes()[3200:] for number in range(3)]
    Operator.tally = tally = Counter()
    examples = int(os.environ.get("SEISDASK_EXAMPLES", "40"))
    settings = hypothesis.settings(
        max_examples=examples, stateful_step_count=20, phases=[hypothesis.Phase.generate]
    )
    with warnings.catch_warnings(action="ignore"), dask.config.set(scheduler="synchronous"):
        machine = hypothesis.seed(int(os.environ.get("SEISDASK_SEED", "0")))(Operator)
        run_state_machine_as_test(machine, settings=settings)
    print(sorted(tally.items()))
    assert all(tally[kind, "done"] for kind in ("ingest", "compute", "export", "job"))
