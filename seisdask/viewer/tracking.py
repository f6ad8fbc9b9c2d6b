"""The horizon that follows from the seeds in the page's address, and saving it."""

from seisdask.errors import InputError
from seisdask.viewer.jobs import Job
from seisdask.viewer.marks import Horizon
from seisdask.viewer.requests import Seeds, ToSave
from seisdask.viewer.surveys import Survey


class Tracker:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey

    def horizon(self, seeds: Seeds, job: Job) -> Horizon:
        raise InputError("Horizons cannot be tracked yet.")

    def save(self, asked: ToSave, job: Job) -> str:
        raise InputError("Horizons cannot be tracked yet.")
