"""One survey through ingest, attributes, export and its web page."""

import logging
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from typing import Any, Literal

import xarray as xr

from seisdask import segy
from seisdask.attributes.framework.specs import evaluate_specs
from seisdask.errors import InputError, unknown
from seisdask.jobs.deliveries import Survey, Watch
from seisdask.jobs.job import Export
from seisdask.jobs.ledger import Ledger
from seisdask.runners.runner import Runner
from seisdask.store import blocks, manifest
from seisdask.store.digest import digest
from seisdask.survey import open_with
from seisdask.zarr_io.opening import open_store
from seisdask.zarr_io.saving import RunReport, write_store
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

    def run(self) -> None:
        survey, job = self.survey, self.survey.job
        source = survey.source
        if source.is_file():
            self._ingest()
            source = survey.ingested
        elif not job.specs:
            raise InputError(f"{source} needs no ingest, and the job has no attributes. Add some.")
        if job.specs:
            results = evaluate_specs(open_with(self.runner, source.url), job.specs)
            saving = self._saving(survey.product)
            report = write_store(results, survey.product, self.runner, **saving)
            self._stored("attributes", survey.product, report)
        if job.settings.export:
            self._export(job.settings.export)
        if survey.page:
            self._write_page(survey.page)

    def _saving(self, store: Location) -> dict[str, Any]:
        overwrite = self.ledger.may_replace(store)
        return {"overwrite": overwrite, "confirm": self.watch.confirm, "progress": False}

    def _ingest(self) -> None:
        store, table = self.survey.ingested, self.survey.job.settings.ingest
        saving = self._saving(store) | {"block": table.block, "halo": table.halo}
        report, _ = segy.ingest(
            self.survey.source.url, store.url, self.runner, table.reading, **saving
        )
        self._stored("ingest", store, report)

    def _stored(self, step: str, store: Location, report: RunReport) -> None:
        self.ledger.adopt(store)
        computed, skipped = report.blocks_computed, report.blocks_skipped
        self.outcome.blocks_computed += computed
        self.outcome.blocks_skipped += skipped
        counts = {"blocks_computed": computed, "blocks_skipped": skipped}
        self.outcome.steps.append(
            {"step": step, "output": str(store), "changed": bool(computed), **counts}
        )
        if computed:
            message = "%s: %s: %d blocks computed, %d skipped, %.1f s"
            _log.info(message, self.survey.name, step, computed, skipped, report.seconds)

    def _made(self, step: str, place: Location, changed: bool) -> None:
        files = self.ledger.files(place)
        self.outcome.steps.append({"step": step, "files": files, "changed": changed})
        if changed:
            _log.info("%s: %s: wrote %s", self.survey.name, step, ", ".join(files))

    def _recipe(self, variables: list[str], *choices: Any) -> str:
        """Of these volumes, with their geometry and headers."""
        root = self.survey.product
        entries = manifest.published(root).entries
        used = {
            path: (entry.recipe, entry.attributes)
            for path, entry in entries.items()
            if entry.kind != "volume" or path in variables
        }
        # Unlike a recipe, these also change when another program edits a block.
        cubes = [cube.identity for name in variables for cube in blocks.cubes(root, entries[name])]
        return digest(used, cubes, choices, version("seisdask"))

    def _volumes(self) -> list[str]:
        return list(manifest.published(self.survey.product).of_kind("volume"))

    def _export(self, export: Export) -> None:
        volumes = self._volumes()
        names = volumes if export.variables is None else list(dict.fromkeys(export.variables))
        for name in set(names) - set(volumes):
            raise unknown("variable to export", name, volumes)
        targets = {name: self.survey.exported(name) for name in names}
        if len(set(targets.values())) < len(names):
            raise InputError("Several volumes would go to one file. Put {variable} in its name.")
        product = open_store(self.survey.product)
        for name, target in targets.items():
            recipe = self._recipe([name], export.format, export.preserve)
            write = partial(self._write_segy, product[name], target, export)
            self._made("export", target, self.ledger.produce(target, recipe, write))

    def _write_segy(self, volume: xr.DataArray, file: Location, export: Export) -> tuple[str, ...]:
        choices: dict[str, Any] = {"format": export.format, "preserve": export.preserve}
        overwrite = self.ledger.may_replace(file)
        return segy.write_segy(
            volume, file, self.runner, overwrite=overwrite, progress=False, **choices
        ).files

    def _write_page(self, page: Location) -> None:
        def write() -> list[str]:
            from seisdask.viz.report import write_report

            if not self.ledger.may_replace(page):
                raise InputError(f"{page} exists and no job wrote it. Pass --overwrite.")
            write_report(self.survey.product.url, page.url)
            return [str(page)]

        self._made("html", page, self.ledger.produce(page, self._recipe(self._volumes()), write))
