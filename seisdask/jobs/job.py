"""What a job file may say. All of it is checked before any survey is touched."""

import dataclasses
import os
import posixpath
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field

from seisdask.attributes.framework.specs import Spec, parse_spec
from seisdask.errors import InputError, unknown
from seisdask.jobs.document import read_document
from seisdask.jobs.paths import slashed, survey_name
from seisdask.store.compression import Compression
from seisdask_ingest import ReadOptions, SegyError
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike
from seisdask_ingest.standard.words import named_words

_READING = [field.name for field in dataclasses.fields(ReadOptions)]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _pair(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _forward_slashes(path: str) -> str:
    return path.strip().replace("\\", "/")


_Path = Annotated[str, AfterValidator(_forward_slashes), Field(min_length=1)]
_Texts = Annotated[list[str], BeforeValidator(_listed)]
_Seconds = Annotated[float, Field(ge=0, le=1e7)]


class _Table(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(frozen=True)


class Ingest(_Table):
    """Its other keys are the options for reading SEG-Y."""

    model_config = pydantic.ConfigDict(extra="allow")

    output: _Path | None = None
    block: (
        Annotated[tuple[pydantic.PositiveInt, pydantic.PositiveInt], BeforeValidator(_pair)] | None
    ) = None
    halo: pydantic.NonNegativeInt | None = None
    compress: str | None = None

    @property
    def reading(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Export(_Table):
    output: _Path | None = None
    variables: _Texts | None = None
    format: Literal["ieee", "ibm", "int16", "int8"] | None = None
    preserve: bool = False
    fields: dict[str, int | str] | _Texts | None = None


class Cluster(_Table):
    scheduler: _Path | None = None
    scheduler_file: _Path | None = None
    workers: pydantic.PositiveInt | None = None
    memory: int | str | None = None
    timeout: pydantic.PositiveFloat | None = None
    tls_ca_file: _Path | None = None
    tls_cert: _Path | None = None
    tls_key: _Path | None = None


class Settings(_Table):
    inputs: Annotated[list[_Path], BeforeValidator(_listed), Field(min_length=1)]
    output: _Path
    attributes: _Texts = []
    others: dict[str, _Path] = Field({}, alias="with")
    compress: str | None = None
    overlap: Literal["auto", "stored", "map_overlap"] | None = None
    storage_options: dict[str, Any] = Field({}, repr=False)
    report: _Path | None = None
    html: _Path | None = None
    settle: _Seconds = 2
    wait: _Seconds = 60
    ingest: Ingest = Ingest()
    export: Export | None = None
    cluster: Cluster = Cluster()


_TABLES: dict[str, type[_Table]] = {"ingest": Ingest, "export": Export, "cluster": Cluster}


def _known_keys(table: Any, model: type[_Table], name: str = "") -> Any:
    """Keys may be spelt as the command line's options are, with hyphens."""
    if not isinstance(table, dict):
        return table
    known = [
        *(field.alias or key for key, field in model.model_fields.items()),
        *(_READING if model is Ingest else ()),
    ]
    checked = {}
    for written, value in table.items():
        key = written.replace("-", "_")
        if key in checked:
            raise InputError(f"{key} is given twice. Keep one.")
        if key not in known:
            if key in Settings.model_fields:
                raise InputError(f"{key} stands under [{name}]. Move it above the first table.")
            for home, other in _TABLES.items():
                if key in other.model_fields or (other is Ingest and key in _READING):
                    raise InputError(f"The key {key!r} belongs under [{home}]. Move it there.")
            raise unknown(f"[{name}] key" if name else "key", written, known)
        checked[key] = _known_keys(value, _TABLES[key], key) if key in _TABLES else value
    return checked


def _validated(document: dict[str, Any]) -> Settings:
    try:
        settings = Settings.model_validate(_known_keys(document, Settings))
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        depth = 2 if first["loc"][0] in _TABLES else 1
        key = ".".join(map(str, first["loc"][:depth]))
        if first["type"] == "missing" and len(first["loc"]) == 1:
            raise InputError(f"{key} is missing. Every job needs inputs and output.") from None
        problem = re.sub(r"^Input |^Value ", "it ", first["msg"])
        raise InputError(f"{key} is {first['input']!r}: {problem}.") from None
    ReadOptions(**settings.ingest.reading)
    named_words(settings.export and settings.export.fields)
    if settings.cluster.scheduler and settings.cluster.scheduler_file:
        raise InputError("[cluster] has scheduler and scheduler_file. Keep one.")
    templates = {
        "output": settings.output,
        "html": settings.html,
        **{f"with.{name}": path for name, path in settings.others.items()},
        "ingest.output": settings.ingest.output,
        "export.output": settings.export and settings.export.output,
    }
    for key, template in templates.items():
        allowed = ["{name}", "{variable}"] if key == "export.output" else ["{name}"]
        for placeholder in set(re.findall(r"\{[^{}]*\}?|\}", template or "")) - set(allowed):
            raise unknown(f"placeholder in {key}", placeholder, allowed)
    if settings.html and not settings.html.lower().endswith((".html", ".htm")):
        raise InputError(f"html is {settings.html!r}. End it in .html.")
    if settings.report and not settings.report.lower().endswith(".json"):
        raise InputError(f"report is {settings.report!r}. End it in .json.")
    for compress in (settings.compress, settings.ingest.compress):
        Compression.parsed(compress)
    for name in settings.others:
        if not name.isidentifier():
            raise InputError(f"{name!r} cannot name an input. Use letters, digits and underscores.")
    if settings.others and not settings.attributes:
        raise InputError("[with] gives inputs to attributes, and the job has none. Add some.")
    if settings.ingest.output and not settings.attributes:
        raise InputError("With no attributes, output is the ingested store. Drop ingest.output.")
    return settings


@dataclass(frozen=True)
class Job:
    file: Location
    settings: Settings
    specs: list[Spec]

    @classmethod
    def load(cls, path: PathLike) -> Self:
        # Not through a link: paths start where the user sees the file, as in a mounted ConfigMap.
        file = locate(path)
        if "://" not in os.fspath(path):
            file = type(file)(slashed(os.path.abspath(os.path.expanduser(path))))
        document = read_document(file)
        try:
            settings = _validated(document)
            return cls(file, settings, [parse_spec(text) for text in settings.attributes])
        except (InputError, SegyError) as error:
            raise InputError(f"{file}: {error}") from None

    @property
    def folder(self) -> str:
        return posixpath.dirname(slashed(self.file.url))

    def absolute(self, path: str) -> str:
        """Paths are relative to the job file."""
        if os.path.sep == "/" and re.match(r"[A-Za-z]:/(?!/)", path):
            raise InputError(
                f"{self.file}: {path} is on a Windows drive. Give this machine's path."
            )
        path = slashed(os.path.expanduser(path))
        return path if "://" in path or os.path.isabs(path) else f"{self.folder}/{path}"

    def locate(self, path: str) -> Location:
        return locate(path, self.settings.storage_options)

    def place(self, template: str, **values: str) -> Location:
        return self.locate(self.filled(template, **values))

    def filled(self, template: str, **values: str) -> str:
        """In one pass, so that braces in a survey's name or the job's folder stay as they are."""
        anchored = self.absolute(template)
        start = anchored.removesuffix(template.removeprefix("~"))
        filled = re.sub(r"\{(\w+)\}", lambda found: values[found[1]], anchored[len(start) :])
        return start + filled

    @property
    def report(self) -> Location:
        """By default in the folder that holds all the products."""
        if self.settings.report:
            return self.locate(self.absolute(self.settings.report))
        folder = posixpath.dirname(self.settings.output.rstrip("/").partition("{")[0])
        stem = survey_name(self.file.url)
        return self.locate(self.absolute(posixpath.join(folder, f"{stem}.report.json")))
