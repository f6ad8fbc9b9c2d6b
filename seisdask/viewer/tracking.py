"""The horizon that follows from the seeds in the page's address, and saving it."""

import collections
import re
import threading
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import xarray as xr

from seisdask.engine.region_reader import awaited, in_background
from seisdask.errors import InputError
from seisdask.horizons.grid_files import SUFFIXES, write_grid
from seisdask.horizons.surfaces import samples_on
from seisdask.horizons.tables import write_csv
from seisdask.runners.runner import Runner
from seisdask.store import ownership
from seisdask.structure.tracking.tracker import track_horizon
from seisdask.viewer.jobs import Job
from seisdask.viewer.marks import Horizon
from seisdask.viewer.requests import Seeds, ToSave
from seisdask.viewer.surveys import Survey
from seisdask_ingest.io.locating import locate

# So that an undo is at once.
_REMEMBERED = 4
_FILE_NAME = re.compile(r"\w[\w .+()-]{0,120}")


@dataclass(frozen=True)
class _Tracked:
    times: xr.DataArray
    horizon: Horizon


class Tracker:
    """Tracks one horizon at a time. It goes on as the page steps, until there are other seeds."""

    def __init__(self, survey: Survey, runner: Runner) -> None:
        self._survey, self._runner, self._folder = survey, runner, Path.cwd()
        self._tracked: dict[Seeds, Future[_Tracked]] = {}
        self._waiting: collections.Counter[Seeds] = collections.Counter()
        self._lock, self._turn, self._share = threading.Lock(), threading.Lock(), 0.0

    def horizon(self, seeds: Seeds, job: Job) -> Horizon:
        return self._awaited(seeds, job).horizon

    def _awaited(self, seeds: Seeds, job: Job) -> _Tracked:
        def is_dropped() -> bool:
            job.advance(self._share)
            return job.is_dropped()

        with self._lock:
            self._waiting[seeds] += 1
            future = self._tracked.pop(seeds, None)
            if future is None or (future.done() and future.exception()):
                future = in_background(partial(self._track, seeds))
            self._tracked = dict([*self._tracked.items(), (seeds, future)][-_REMEMBERED:])
        try:
            return awaited(future, is_dropped)
        finally:
            with self._lock:
                self._waiting -= collections.Counter([seeds])

    def _track(self, seeds: Seeds) -> _Tracked:
        def on_share(share: float) -> None:
            with self._lock:
                self._share = share
                if self._waiting and seeds not in self._waiting:
                    self._tracked.pop(seeds, None)
                    raise CancelledError

        survey = self._survey
        volume = survey.volume(seeds.volume)
        faults = survey.volume(survey.fault_score) if survey.fault_score else None
        with self._turn:
            on_share(0)
            maps = track_horizon(
                volume, seeds.points, self._runner, faults=faults, progress=False, on_share=on_share
            )
        return _Tracked(maps.horizon, Horizon("tracked", samples_on(maps.horizon, survey.grid)))

    def save(self, asked: ToSave, job: Job) -> tuple[str, bool]:
        """The file, and False if an earlier result is there and may not be replaced."""
        suffix = Path(asked.name).suffix.lower()
        if not _FILE_NAME.fullmatch(asked.name) or suffix not in (".csv", *SUFFIXES):
            raise InputError(
                f"Give a file's name with no folder, ending in .csv, {', '.join(SUFFIXES)}. It is "
                f"written to {self._folder}."
            )
        path = self._folder / asked.name
        inputs = (one.path for one in (self._survey.main, *self._survey.others.values()))
        ownership.check_file(locate(path), overwrite=True, inputs=filter(None, inputs))
        if not asked.overwrite and ownership.standing_of(locate(path)) is ownership.Standing.OURS:
            return str(path), False
        times = self._awaited(asked.seeds, job).times
        if suffix == ".csv":
            write_csv(times, path, asked.overwrite)
        else:
            write_grid(times, path, None, "down", asked.overwrite)
        return str(path), True
