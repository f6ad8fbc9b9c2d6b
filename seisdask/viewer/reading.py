"""Reading boxes of steps for the page."""

from collections.abc import Callable, Sequence

import numpy as np

from seisdask.core.regions import Index, Region
from seisdask.engine.program import Program
from seisdask.engine.steps import Step
from seisdask.horizons.geometry import Array
from seisdask.lazy.arrays import source_of
from seisdask.runners.runner import Runner
from seisdask.viewer.jobs import Job


class Reader:
    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def read(
        self,
        steps: Sequence[Step],
        shape: Index,
        region: Region,
        job: Job,
        progress: Callable[[float], None],
    ) -> Array:
        """(member, inline, crossline, sample)."""
        job.check()
        for step in steps:
            source_of(step, shape)
        return np.stack(Program(steps, shape).evaluate(region))
