"""The files that a job makes from a product: exports and a web page."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dask.config
import xarray as xr

from seisdask.core.fingerprints import digest
from seisdask.core.grid import Grid, is_volume
from seisdask.errors import DamagedStoreError, InputError, unknown
from seisdask.formats.export_passes import file_names, member_labels
from seisdask.formats.exporting import write_file
from seisdask.formats.table import format_for
from seisdask.formats.zarr.opening import open_store
from seisdask.jobs.deliveries import Survey
from seisdask.jobs.job import Export, Job
from seisdask.jobs.ledger import Ledger
from seisdask.runners.budget import PROCESS_BYTES, format_bytes
from seisdask.runners.runner import Runner
from seisdask.runners.threads import ThreadRunner
from seisdask.store import blocks, manifest
from seisdask.store.ownership import Standing, permit
from seisdask_ingest.io.location import Location

# Raise one when such files are corrected, and jobs write theirs again.
_EXPORT_VERSION = _PAGE_VERSION = 1
# For matplotlib and the sections that it draws.
_PAGE_BYTES = 100_000_000


@dataclass
class Outputs:
    """Checked as soon as it is made, which is before the product is changed."""

    survey: Survey
    runner: Runner
    ledger: Ledger
    results: xr.Dataset
    overwrite: bool

    def __post_init__(self) -> None:
        export, page = self.survey.job.settings.export, self.survey.page
        volumes = [str(name) for name, array in self.results.data_vars.items() if is_volume(array)]
        names = [] if not export else volumes if export.variables is None else export.variables
        for name in set(names) - set(volumes):
            raise unknown("variable to export", name, volumes)
        self._targets = {name: self.survey.exported(name) for name in names}
        for target in self._targets.values():
            format_for(target, **self._choices)
        self._files = {
            name: file_names(target, member_labels(Grid.of(self.results[name])))
            for name, target in self._targets.items()
        }
        files = [file for group in self._files.values() for file in group]
        if len(set(files)) < len(files):
            raise InputError("Several volumes would go to one file. Put {variable} in its name.")
        for name in self._files:
            self._reclaim_export(name)
        if page and self.ledger.released_recipe(page) and not self.ledger.recipe_of(page):
            self._reclaim_page(page)

    def _reclaim_export(self, name: str) -> None:
        """A large file that was copied or touched is still ours if it equals the product."""
        ledger, target, files = self.ledger, self._targets[name], self._files[name]
        for file in files:
            ledger.adopt_from_release_1(target, file)
        if all(map(ledger.may_replace, files)):
            return
        if all(file.is_file() and ledger.once_wrote(target, file) for file in files):
            with contextlib.suppress(InputError, DamagedStoreError, KeyError):
                stored = open_store(self.survey.product)[name]
                if file_names(target, member_labels(Grid.of(stored))) == files:
                    self._write_files(name, overwrite=False)
                    for file in files:
                        ledger.note_written(file, self._export_recipe(name), made=True)

    def _reclaim_page(self, page: Location) -> None:
        """One that release 1.0.0 wrote."""
        used, cubes = self._described(None)
        as_released = digest(used, [cube.released_identity for cube in cubes], (), "1.0.0")
        recipe = self._page_recipe() if self.ledger.released_recipe(page) == as_released else None
        self.ledger.adopt_from_release_1(page, page, recipe)
        if not self.ledger.may_replace(page) and self.ledger.once_wrote(page, page):
            from seisdask.viz.pages import check_page

            check_page(page, [])
            self.ledger.note_written(page, recipe, made=True)

    def in_the_way(self) -> dict[str, Location]:
        """For each variable, a file of somebody else's that shows it and could not be renewed."""
        page = [self.survey.page] if self.survey.page else []
        return {
            str(name): file
            for name in self.results.data_vars
            for file in (*self._files.get(str(name), ()), *page)
            if not (self.overwrite or self.ledger.may_replace(file))
        }

    def write(self) -> Iterator[tuple[str, list[Location], bool]]:
        """Each step's name and files, and whether it changed them."""
        for name, files in self._files.items():
            yield "export", files, self._export(name)
        if page := self.survey.page:
            yield "html", [page], self._write_page(page)

    def _described(self, variables: list[str] | None) -> tuple[Any, list[blocks.StoredCube]]:
        """These volumes, or all, with their geometry and headers."""
        root = self.survey.product
        stored = manifest.load(root / manifest.MANIFEST) or manifest.Manifest({})
        names = list(stored.of_kind("volume")) if variables is None else variables
        used = {
            path: (entry.recipe, entry.attributes)
            for path, entry in stored.entries.items()
            if entry.kind != "volume" or path in names
        }
        return used, [cube for name in names for cube in blocks.cubes(root, stored.entries[name])]

    def _recipe(self, variables: list[str] | None, *choices: Any) -> str:
        """Unlike the store's recipes, this also changes when another program edits an array."""
        used, cubes = self._described(variables)
        root = self.survey.product
        tables = manifest.published(root).of_kind("coordinate", "trace_header").values()
        edits = root.each(lambda entry: entry.array.alterations(root), tables)
        return digest(used, [cube.identity for cube in cubes], edits, choices)

    def _page_recipe(self) -> str:
        return self._recipe(None, _PAGE_VERSION)

    @property
    def _choices(self) -> dict[str, Any]:
        export = self.survey.job.settings.export or Export()
        fields = {"fields": export.fields} if export.fields else {}
        return {"format": export.format, "preserve": export.preserve, **fields}

    def _export_recipe(self, name: str) -> str:
        return self._recipe([name], self._choices, _EXPORT_VERSION)

    def _write_files(self, name: str, *, overwrite: bool) -> bool:
        """Without `overwrite`, files that are there are only compared."""
        volume, target = open_store(self.survey.product)[name], self._targets[name]
        report = write_file(
            volume, target, self.runner, overwrite=overwrite, progress=False, **self._choices
        )
        return bool(report.files_written)

    def _export(self, name: str) -> bool:
        ledger, files, recipe = self.ledger, self._files[name], self._export_recipe(name)
        if all(ledger.is_current(file, recipe) for file in files):
            return False
        theirs = [file for file in files if not ledger.may_replace(file)]
        # What release 1.0.0 wrote is compared with what is wanted now, and most often kept.
        is_inherited = all(file.is_file() and not ledger.recipe_of(file) for file in files)
        for file in set(files) - set(theirs):
            ledger.note_begun(file, recipe)
        may_replace = self.overwrite or not theirs
        try:
            written = self._write_files(name, overwrite=may_replace and not is_inherited)
        except InputError:
            if not (may_replace and is_inherited):
                raise
            written = self._write_files(name, overwrite=True)
        for file in files:
            ledger.note_written(file, recipe, made=self.overwrite or ledger.expects(file, recipe))
        return written

    def _write_page(self, page: Location) -> bool:
        ledger, recipe = self.ledger, self._page_recipe()
        if ledger.is_current(page, recipe):
            return False
        if ledger.may_replace(page):
            ledger.note_begun(page, recipe)
        elif not ledger.was_begun(page):
            refuse(page, overwrite=self.overwrite)
        from seisdask.viz.report import write_report

        # One section at a time, and here: a cluster's workers were sized for blocks.
        with dask.config.set(scheduler="synchronous"):
            write_report(self.survey.product, page, self.runner, progress=False)
        ledger.note_written(page, recipe, made=True)
        return True


def check_memory(job: Job, runner: Runner) -> None:
    needed = PROCESS_BYTES + _PAGE_BYTES
    if job.settings.html and isinstance(runner, ThreadRunner) and runner.budget.memory < needed:
        raise InputError(
            f"Drawing the web page needs {format_bytes(needed)} of memory, but "
            f"{format_bytes(runner.budget.memory)} is allowed. Raise --memory, or drop html."
        )


def refuse(file: Location, *, overwrite: bool) -> None:
    detail = "this job did not write it from this input, or it has been changed since"
    permit(file, Standing.OURS, overwrite=overwrite, detail=detail)
