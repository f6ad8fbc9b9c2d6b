"""What a viewer was given, and its answer to each question of the page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdask.core.meaning import Meaning
from seisdask.core.regions import Index
from seisdask.engine.region_reader import RegionReader
from seisdask.engine.steps import SurveyValue
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array, own_unit
from seisdask.horizons.interpolation import Sampler
from seisdask.runners.runner import Runner
from seisdask.viewer import catalogue, code, cuts, marks, scales
from seisdask.viewer.faults import Faults
from seisdask.viewer.interpretation import Interpretation, interpretations
from seisdask.viewer.jobs import Job
from seisdask.viewer.layers import Layers, Volume
from seisdask.viewer.requests import Cut, ForCode, ForMarks, ForSlice, Question, Seeds, ToSave
from seisdask.viewer.surveys import Input, Survey, grouped
from seisdask.viewer.tracking import Tracker

# What becomes JSON, and any float32 values that follow it.
Answer = tuple[dict[str, Any], bytes]


@dataclass(frozen=True)
class _Opened:
    survey: Survey
    layers: Layers
    interpretation: Interpretation
    tracker: Tracker

    def horizon(self, chosen: int | Seeds, job: Job) -> marks.Horizon:
        if isinstance(chosen, Seeds):
            return self.tracker.horizon(chosen, job)
        if chosen >= len(self.interpretation.horizons):
            raise InputError("There is no such horizon. Give one with --horizon, or track one.")
        return self.interpretation.horizons[chosen]

    def samples_under(self, cut: Cut, job: Job) -> Array:
        grid = self.survey.grid
        shift = np.float32(cut.shift * own_unit(grid)[1] / grid.interval)
        return np.asarray(self.horizon(cut.horizon, job).samples + shift)


def _solved(value: SurveyValue, shape: Index) -> Any:
    from seisdask.lazy.overlap import delayed_value

    return delayed_value(value, shape).compute()


class Session:
    def __init__(
        self,
        inputs: Sequence[Input],
        runner: Runner,
        *,
        horizons: Sequence[Any] = (),
        wells: Sequence[Any] = (),
        faults: Sequence[Any] = (),
    ) -> None:
        self._reader = RegionReader(runner, _solved)
        beside = self._reader.runner_beside()
        self._surveys = [
            _Opened(found.survey, Layers(found.survey), found, Tracker(found.survey, beside))
            for found in interpretations(grouped(inputs), horizons, wells, faults)
        ]

    def close(self) -> None:
        self._reader.close()

    def _opened(self, asked: Question, cut: Cut | None = None) -> _Opened:
        if asked.survey >= len(self._surveys):
            raise InputError("There is no such survey.")
        opened = self._surveys[asked.survey]
        if cut:
            cuts.check(cut, opened.survey.grid.shape)
        return opened

    def describe(self, asked: Question, job: Job) -> Answer:
        surveys = [
            {
                **opened.survey.described(),
                **opened.interpretation.described(),
                "attributes": catalogue.forms(opened.survey.grid),
            }
            for opened in self._surveys
        ]
        return {"surveys": surveys, "colourMaps": scales.colour_maps(), "clips": scales.CLIPS}, b""

    def slice(self, asked: ForSlice, job: Job) -> Answer:
        opened, x, y = self._opened(asked, asked.cut), asked.x.positions, asked.y.positions
        cuts.check_window(asked.cut, opened.survey.grid.shape, x, y)
        volume = opened.layers.volume(asked.layer)
        steps = volume.steps_of(asked.layer.members)
        values = np.full((len(steps), len(y), len(x)), np.nan, "<f4")
        pieces = self._pieces(opened, volume, asked, job)
        regions, shape = [piece.region for piece in pieces], volume.grid.shape
        boxes = self._reader.read(
            steps, shape, regions, cancelled=job.is_dropped, progress=job.advance
        )
        for piece, box in zip(pieces, boxes, strict=True):
            values[:, piece.rows, piece.columns] = piece.take(box)
        header = {**volume.colouring.described(values), **volume.described()}
        if asked.cut.kind == "horizon":
            under = opened.samples_under(asked.cut, job)[np.ix_(y, x)]
            values = np.concatenate([values, under[None]], dtype="<f4")
        return header, values.tobytes()

    @staticmethod
    def _pieces(opened: _Opened, volume: Volume, asked: ForSlice, job: Job) -> list[cuts.Piece]:
        cut, x, y = asked.cut, asked.x.positions, asked.y.positions
        if cut.kind != "horizon":
            return (cuts.path_pieces if cut.kind == "path" else cuts.plane_pieces)(cut, x, y)
        sampler = Sampler.of(Meaning.of(volume.array), "smooth")
        samples = opened.samples_under(cut, job)
        return cuts.horizon_pieces(samples, sampler, volume.grid.n_samples, x, y)

    def marks(self, asked: ForMarks, job: Job) -> Answer:
        """Of the tracked horizon if there are seeds, as that is slow, and else of all the rest."""
        opened, cut = self._opened(asked, asked.cut), asked.cut
        horizons, faults = opened.interpretation.horizons, opened.interpretation.faults
        if asked.seeds:
            horizons, faults = [opened.horizon(asked.seeds, job)], Faults(opened.survey)
        if cut is None:
            surfaces = {"horizons": map(marks.horizon_mesh, horizons), "faults": faults.surfaces}
            return {
                kind: list(map(marks.described, found)) for kind, found in surfaces.items()
            }, b""
        under = opened.samples_under(cut, job) if faults and cut.kind == "horizon" else None
        return {
            "horizons": [marks.horizon_line(horizon, cut) for horizon in horizons],
            "faults": [marks.polyline(faults.segments(cut, under))] if faults else [],
        }, b""

    def code(self, asked: ForCode, job: Job) -> Answer:
        opened, cut = self._opened(asked, asked.cut), asked.cut
        volumes = [opened.layers.volume(layer) for layer in asked.layers]
        if asked.over:
            opened.survey.volume(asked.over)
        horizon = cut.horizon if isinstance(cut.horizon, Seeds) else ""
        if cut.kind == "horizon" and not horizon:
            horizon = opened.horizon(cut.horizon, job).code
        return {
            "command": code.command(opened.survey, asked.layers),
            "python": code.python(opened.survey, asked, volumes, horizon),
        }, b""

    def save(self, asked: ToSave, job: Job) -> Answer:
        path, is_saved = self._opened(asked).tracker.save(asked, job)
        return {"path": path, "isSaved": is_saved}, b""
