"""Finding a job's inputs, naming their products, and telling when an input is whole."""

import fnmatch
import glob
import logging
import os
import posixpath
import re
import time
from collections import defaultdict
from dataclasses import dataclass

from seisdask.errors import InputError
from seisdask.jobs.job import Job
from seisdask.store import manifest
from seisdask.store.digest import digest
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location
from seisdask_ingest.io.remote import RemoteLocation

_log = logging.getLogger("seisdask")


@dataclass(frozen=True)
class Survey:
    job: Job
    name: str
    source: Location

    @property
    def product(self) -> Location:
        return self.job.place(self.job.settings.output, name=self.name)

    def _beside_product(self, folder: str, suffix: str = "") -> Location:
        parent, _, name = self.product.url.replace(os.sep, "/").rpartition("/")
        return locate(f"{parent}/{folder}/{name}{suffix}")

    @property
    def bookkeeping(self) -> Location:
        return self._beside_product(".seisdask", ".state")

    @property
    def ingested(self) -> Location:
        if not self.job.specs:
            return self.product
        template = self.job.settings.ingest.output
        return (
            self.job.place(template, name=self.name)
            if template
            else self._beside_product("ingested")
        )

    def exported(self, variable: str) -> Location:
        export = self.job.settings.export
        if export and export.output:
            return self.job.place(export.output, name=self.name, variable=variable)
        return locate(f"{posixpath.splitext(self.product.url)[0]}_{variable}.sgy")

    @property
    def page(self) -> Location | None:
        template = self.job.settings.html
        return self.job.place(template, name=self.name) if template else None

    def outputs(self) -> list[Location]:
        exports = [self.exported("VARIABLE")] if self.job.settings.export else []
        stores = [self.product, self.ingested] if self.job.specs else [self.product]
        return [*stores, *exports, *filter(None, [self.page])]


def _matches(job: Job, pattern: str) -> list[str]:
    path = job.absolute(pattern)
    place = locate(path)
    # A URL's query has a question mark, and a real name may have brackets.
    if not glob.has_magic(pattern) or pattern.startswith("http") or place.is_file():
        return [path]
    if isinstance(place, RemoteLocation):
        return place.matching()
    found = glob.glob(os.path.expanduser(pattern), root_dir=job.folder, recursive=True)
    return [os.path.join(job.folder, name) for name in found]


def find_surveys(job: Job) -> list[Survey]:
    surveys: dict[Location, Survey] = {}
    for pattern in job.settings.inputs:
        paths = sorted(_matches(job, pattern))
        if not paths:
            _log.warning("warning: nothing matches %s", locate(job.absolute(pattern)))
        for path in paths:
            file = posixpath.basename(path.partition("?")[0] if "://" in path else path.rstrip("/"))
            surveys.setdefault(locate(path), Survey(job, posixpath.splitext(file)[0], locate(path)))
    if not surveys:
        raise InputError(f"{job.file}: no file matches inputs, which start from {job.folder}.")
    first = next(iter(surveys.values()))
    _check_outputs(first, many=len(surveys) > 1)
    return list(surveys.values())


def _check_outputs(survey: Survey, many: bool) -> None:
    job, outputs = survey.job, survey.outputs()
    if len(set(outputs)) < len(outputs):
        raise InputError(f"{job.file}: two outputs have the same path. Give each its own.")
    other = Survey(job, f"{survey.name}-2", survey.source).outputs()
    for output in set(outputs) & set(other) if many else ():
        raise InputError(f"{job.file}: every survey would go to {output}. Put {{name}} in it.")
    for pattern in job.settings.inputs:
        fixed = re.split(r"[^/]*[*?\[]", pattern)[0]
        wanted = posixpath.join(glob.escape(locate(job.absolute(fixed)).url), pattern[len(fixed) :])
        for output in outputs:
            deep = "**" in pattern or output.url.count("/") == wanted.count("/")
            if deep and fnmatch.fnmatchcase(output.url, wanted.replace("**/", "*")):
                raise InputError(
                    f"{job.file}: the output {output} matches inputs, so the next run would take "
                    "it for a survey. Write it to another folder."
                )


def namesakes(surveys: list[Survey]) -> dict[Location, InputError]:
    """The inputs that would share a product, on a disk that may ignore case."""
    groups = defaultdict(list)
    for survey in surveys:
        groups[survey.name.casefold()].append(survey.source)
    return {
        source: InputError(
            f"{' and '.join(map(str, group))} have the same name, and so one product. Rename one."
        )
        for group in groups.values()
        for source in group
        if len(group) > 1
    }


def state_of(source: Location) -> str:
    """Changes whenever a file, or a store's product, does."""
    if source.is_file():
        file = InputFile.at(source)
        return digest(file.size, file.version)
    if not source.names():
        raise InputError(f"{source} does not exist or is empty. Check the path.")
    if content := (source / manifest.MANIFEST).read():
        return digest(content.hex())
    return digest(source.files())


class Watch:
    """An input's state, and for how long it has been the same."""

    def __init__(self, source: Location) -> None:
        self.source, self.state, self._since = source, "", 0.0

    def has_changed(self) -> bool:
        before, self.state = self.state, state_of(self.source)
        if self.state != before:
            self._since = time.monotonic()
        return self.state != before

    def await_rest(self, settle: float, patience: float) -> None:
        deadline = time.monotonic() + settle + patience
        while (self.has_changed() and settle) or time.monotonic() - self._since < settle:
            if time.monotonic() > deadline:
                raise StillArrivingError(self.source)
            time.sleep(min(settle / 4, 1))

    def confirm(self) -> None:
        if self.has_changed():
            raise StillArrivingError(self.source)


class StillArrivingError(InputError):
    """The input that is the only argument keeps changing."""

    def __str__(self) -> str:
        return f"{self.args[0]} is still being written. A later run will take it once it is whole."
