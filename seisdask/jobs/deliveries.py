"""Finding a job's inputs, naming their products, and telling when an input is whole."""

import glob
import logging
import os
import posixpath
import time
from collections import defaultdict
from dataclasses import dataclass, field, replace

from seisdask.core.fingerprints import digest
from seisdask.errors import InputError
from seisdask.jobs import paths
from seisdask.jobs.job import Job
from seisdask.store import manifest
from seisdask.store.leftovers import files_below
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.location import Location
from seisdask_ingest.io.remote import RemoteLocation
from seisdask_ingest.io.web import WebLocation

_log = logging.getLogger("seisdask")


@dataclass(frozen=True)
class Survey:
    job: Job = field(compare=False)
    name: str
    source: Location
    # As the job found it, and not where its links lead: a link may be pointed at a redelivery.
    path: str = field(compare=False)

    @property
    def others(self) -> dict[str, str]:
        """The paths of the job's second inputs for this survey, by name."""
        templates = self.job.settings.others.items()
        return {key: self.job.filled(template, name=self.name) for key, template in templates}

    @property
    def sources(self) -> list[Location]:
        return [self.source, *map(self.job.locate, self.others.values())]

    @property
    def product(self) -> Location:
        return self.job.place(self.job.settings.output, name=self.name)

    def _beside_product(self, folder: str, suffix: str = "") -> Location:
        return self.job.locate((self.product.parent / folder / self.product.name + suffix).url)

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

    def ingested_other(self, key: str) -> Location:
        return self.ingested.parent / f"with_{key}" / self.ingested.name

    def exported(self, variable: str) -> Location:
        export = self.job.settings.export
        if export and export.output:
            return self.job.place(export.output, name=self.name, variable=variable)
        stem = posixpath.splitext(self.product.name)[0]
        return self.job.locate((self.product.parent / f"{stem}_{variable}.sgy").url)

    @property
    def page(self) -> Location | None:
        template = self.job.settings.html
        return self.job.place(template, name=self.name) if template else None

    def outputs(self) -> list[Location]:
        exports = [self.exported("VARIABLE")] if self.job.settings.export else []
        stores = [self.product, self.ingested] if self.job.specs else [self.product]
        stores += map(self.ingested_other, self.job.settings.others)
        return [*stores, *exports, *filter(None, [self.page])]


def _matches(job: Job, pattern: str) -> list[str]:
    path = job.absolute(pattern)
    place = job.locate(path)
    # A URL's query has a question mark, and a real name may have brackets.
    is_web = isinstance(place, WebLocation)
    is_pattern = "*" in pattern.partition("?")[0] if is_web else glob.has_magic(pattern)
    if not is_pattern or place.is_file():
        return [path]
    if isinstance(place, RemoteLocation):
        return place.matching()
    found = glob.glob(os.path.expanduser(pattern), root_dir=job.folder, recursive=True)
    return [paths.slashed(os.path.join(job.folder, name)) for name in found]


def find_surveys(job: Job) -> list[Survey]:
    """A file and a link to it under another name are two surveys, each with its product."""
    found = []
    for pattern in job.settings.inputs:
        matches = sorted(_matches(job, pattern))
        if not matches:
            _log.warning("warning: nothing matches %s", job.locate(job.absolute(pattern)))
        found += [Survey(job, paths.survey_name(p), job.locate(p), paths.shown(p)) for p in matches]
    if not (surveys := list(dict.fromkeys(found))):
        raise InputError(f"{job.file}: no file matches inputs, which start from {job.folder}.")
    _check_outputs(surveys[0], many=len(surveys) > 1)
    return surveys


def _check_outputs(survey: Survey, many: bool) -> None:
    job, outputs = survey.job, survey.outputs()
    if len(set(outputs)) < len(outputs):
        raise InputError(f"{job.file}: two outputs have the same path. Give each its own.")
    other = replace(survey, name=f"{survey.name}-2").outputs()
    for output in set(outputs) & set(other) if many else ():
        raise InputError(f"{job.file}: every survey would go to {output}. Put {{name}} in it.")
    for pattern in job.settings.inputs:
        fixed = paths.fixed_part(pattern)
        folder = job.locate(job.absolute(fixed)).url
        for output in outputs:
            if paths.would_match(output.url, folder, pattern[len(fixed) :]):
                raise InputError(
                    f"{job.file}: the output {output} matches inputs, so the next run would take "
                    "it for a survey. Write it to another folder."
                )


def namesakes(surveys: list[Survey]) -> dict[Survey, InputError]:
    """The inputs that would share a product, on a disk that may ignore case."""
    groups = defaultdict(list)
    for survey in surveys:
        groups[survey.name.casefold()].append(survey)
    return {
        survey: InputError(
            f"{' and '.join(one.path for one in group)} have the same name, and so one product. "
            "Rename one."
        )
        for group in groups.values()
        for survey in group
        if len(group) > 1
    }


def state_of(source: Location) -> str:
    """Changes whenever a file, or a store's product, does."""
    if source.is_file():
        file = InputFile.at(source)
        return digest(file.size, file.version)
    if content := (source / manifest.MANIFEST).read():
        return digest(content.hex())
    if not any(files_below(source)):
        raise InputError(f"{source} does not exist or is empty. Check the path.")
    return digest(source.files())


class Watch:
    """The state of a survey's inputs, and for how long it has been the same."""

    def __init__(self, sources: list[Location]) -> None:
        self.state, self._since = dict.fromkeys(sources, ""), 0.0
        self.source = sources[0]  # the last to have changed

    def has_changed(self) -> bool:
        before, self.state = self.state, {source: state_of(source) for source in self.state}
        for source in (source for source in before if before[source] != self.state[source]):
            self.source, self._since = source, time.monotonic()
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
