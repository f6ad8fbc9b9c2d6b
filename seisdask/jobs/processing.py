"""One survey through ingest, attributes, export and its web page."""

import logging
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

from seisdask.attributes.framework.specs import evaluate_specs, on_own_grids
from seisdask.core.cropping import CROPS, without_crop
from seisdask.engine.passes import on_route
from seisdask.errors import InputError
from seisdask.formats.table import ingest
from seisdask.formats.zarr.opening import open_store
from seisdask.jobs import outputs, paths
from seisdask.jobs.deliveries import Survey, Watch
from seisdask.jobs.ledger import Ledger
from seisdask.runners.runner import Runner
from seisdask.store.ownership import refuse_own_input
from seisdask.store.transaction import Transaction, check_writable
from seisdask.survey import is_horizon, open_inputs
from seisdask.writing.saving import RunReport, write_store
from seisdask_ingest.io.location import Location

_log = logging.getLogger("seisdask")


@dataclass(kw_only=True)
class Outcome:
    """A survey's entry in the report. `blocks_computed` counts the steps that finished."""

    name: str
    input: str
    output: str
    status: Literal["done", "unchanged", "failed", "busy", "not run"] = "not run"
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    blocks_computed: int = 0
    blocks_skipped: int = 0
    seconds: float = 0
    steps: list[dict[str, Any]] = field(default_factory=list)


@dataclass
class Processing:
    survey: Survey
    runner: Runner
    ledger: Ledger
    watch: Watch
    outcome: Outcome
    overwrite: bool

    def run(self) -> None:
        with on_route(self.survey.job.settings.overlap):
            self._run()

    def _run(self) -> None:
        survey, job = self.survey, self.survey.job
        self._check_product()
        if not (job.specs or survey.source.is_file()):
            raise InputError(
                f"{survey.source} needs no ingest, and the job has no attributes. Add some."
            )
        source = self._as_store(survey.path, survey.source, survey.ingested)
        whole = on_own_grids(job.specs)
        others = {
            name: job.locate(path)
            if is_horizon(job.locate(path))
            else self._as_store(
                path, job.locate(path), survey.ingested_other(name), name in (whole or ())
            )
            for name, path in survey.others.items()
        }
        if job.specs:
            # Ingest has cropped the files already.
            has_stores = not all(place.is_file() for place in survey.sources)
            reading = job.settings.ingest.reading
            crop = {name: reading[name] for name in CROPS if has_stores and name in reading}
            opened, named = open_inputs(self.runner, source, others, crop, whole)
            results = evaluate_specs(
                opened, job.specs, named, lambda path: job.locate(job.absolute(path))
            )
        else:
            results = open_store(source)[["amplitude"]]
        files = outputs.Outputs(survey, self.runner, self.ledger, results, self.overwrite)
        if job.specs:
            maker = self.ledger.maker_of_product(list(map(str, results.data_vars)))
            save = partial(write_store, results, survey.product, self.runner, **self._saving)
            save = partial(save, owner=maker, compress=job.settings.compress)
            if blocking := files.in_the_way():
                for name in blocking.keys() & set(save(dry_run=True).replaced):
                    outputs.refuse(blocking[name], overwrite=False)
            self._stored("attributes", survey.product, save())
        for step, written, changed in files.write():
            names = list(map(str, written))
            self.outcome.steps.append({"step": step, "files": names, "changed": changed})
            if changed:
                _log.info("%s: %s: wrote %s", survey.name, step, ", ".join(names))

    @property
    def _saving(self) -> dict[str, Any]:
        return {"overwrite": self.overwrite, "confirm": self.watch.confirm, "progress": False}

    def _check_product(self) -> None:
        """Before the ingested store is replaced by that of a namesake."""
        survey = self.survey
        for output in survey.outputs():
            refuse_own_input(output, survey.sources)
        check_writable(survey.product)
        stored, maker = Transaction(survey.product).published, self.ledger.maker_of_product(())
        marks = (entry.provenance.get("job") for entry in stored.entries.values()) if stored else ()
        for mark in filter(None, marks):
            if not (self.overwrite or maker.has_this_input(mark)):
                raise InputError(
                    f"{survey.product} was made from {mark['input'][0]}, and {survey.path} is "
                    "another input of the same name. Rename it, or pass --overwrite to replace "
                    "that product."
                )

    def _as_store(
        self, path: str, source: Location, store: Location, whole: bool = False
    ) -> Location:
        if not source.is_file():
            return source
        settings = self.survey.job.settings
        table, maker = settings.ingest, self.ledger.maker_of_ingested(store, paths.shown(path))
        # Attributes are computed from exact samples, unless [ingest] says otherwise.
        compress = settings.compress and (
            "lossless" if self.survey.job.specs else settings.compress
        )
        layout = {"block": table.block, "halo": table.halo, "compress": table.compress or compress}
        saving = self._saving | layout | {"owner": maker}
        reading = without_crop(table.reading) if whole else table.reading
        report, _ = ingest(source, store, self.runner, reading, **saving)
        self._stored("ingest", store, report)
        return store

    def _stored(self, step: str, store: Location, report: RunReport) -> None:
        computed, skipped = report.blocks_computed, report.blocks_skipped
        self.outcome.blocks_computed += computed
        self.outcome.blocks_skipped += skipped
        counts = {"blocks_computed": computed, "blocks_skipped": skipped}
        losses = {"replaced": list(report.replaced), "dropped": list(report.dropped)}
        changed = bool(computed or report.dropped)
        self.outcome.steps.append(
            {"step": step, "output": str(store), "changed": changed, **counts, **losses}
        )
        if computed:
            message = "%s: %s: %d blocks computed, %d skipped, %.1f s"
            _log.info(message, self.survey.name, step, computed, skipped, report.seconds)
        if report.dropped:
            _log.info("%s: %s: dropped %s", self.survey.name, step, ", ".join(report.dropped))
