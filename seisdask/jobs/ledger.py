"""What a job has made from one input, which is all that it may replace without being told to.

A stored variable says so itself, in its provenance. Exports and pages are noted in a ledger.
"""

import contextlib
import json
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from seisdask.core.fingerprints import digest
from seisdask.jobs.deliveries import Survey
from seisdask.jobs.paths import relative, slashed
from seisdask.store import manifest, ownership
from seisdask.store.manifest import StoredArray
from seisdask.store.receipts import Receipt
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.location import Location


@dataclass(frozen=True)
class Maker:
    """A job and its input. Any job may renew an ingested store, and `job` is then None."""

    job: str | None
    # In full and from the products' folder, so that either, or both together, can be moved.
    input: tuple[str, str]
    # The variables that release 1.0.0, which marked none, made for this job.
    inherited: Collection[str] = ()

    @property
    def mark(self) -> dict[str, Any]:
        return {"job": self.job, "input": list(self.input)}

    def has_this_input(self, noted: dict[str, Any]) -> bool:
        return not set(self.input).isdisjoint(noted.get("input", ()))

    def matches(self, noted: dict[str, Any]) -> bool:
        return self.job in (None, noted.get("job")) and self.has_this_input(noted)

    def has_made(self, entry: StoredArray) -> bool:
        if noted := entry.provenance.get("job"):
            return self.matches(noted)
        return not entry.request and entry.array.path in self.inherited


class Ledger:
    """Hold the lock of its folder. Losing it costs an --overwrite, never a result."""

    def __init__(self, survey: Survey) -> None:
        self._survey, self._file = survey, survey.bookkeeping / "ledger.json"
        self._maker = Maker(survey.job.file.name, self._spellings(survey.path))
        content: dict[str, Any] = {}
        with contextlib.suppress(ValueError, TypeError):
            content = dict(json.loads(self._file.read() or b"{}"))
        is_released = "format" not in content
        # Release 1.0.0 listed every output, and the size and time of each file.
        self._released: dict[str, Any] = content if is_released else content.get("released", {})
        self._files: dict[str, dict[str, Any]] = {} if is_released else content.get("files", {})

    def _spellings(self, path: str) -> tuple[str, str]:
        return path, relative(path, self._survey.product.parent)

    def _key(self, file: Location) -> str:
        return relative(str(file), self._survey.product.parent)

    def _note(self, file: Location, **facts: Any) -> None:
        before = self._files.get(key := self._key(file), {})
        if before | facts != before:
            self._files[key] = before | facts
            content = {"format": 2, "files": self._files, "released": self._released}
            self._file.write(json.dumps(content, indent=1).encode())

    def maker_of_product(self, variables: Collection[str]) -> Maker:
        is_inherited = self._was_released(self._survey.product)
        return Maker(self._maker.job, self._maker.input, variables if is_inherited else ())

    def maker_of_ingested(self, store: Location, path: str) -> Maker:
        return Maker(None, self._spellings(path), ["amplitude"] * self._was_released(store))

    def _released_facts(self, place: Location) -> dict[str, Any] | None:
        """The release gave what lay outside the products' folder in full, and it may have moved."""
        folder = slashed(str(self._survey.product.parent)) + "/"
        moved = (key for key in self._released if slashed(key).endswith(self._tail(str(place))))
        keys = (str(place), slashed(str(place)).removeprefix(folder), *moved)
        return next((self._released[key] for key in keys if key in self._released), None)

    def _tail(self, path: str) -> str:
        """The end of a path, which stays the same when the job's folder is moved."""
        return "/" + relative(path, self._survey.job.file.parent).replace("../", "")

    def _was_released(self, store: Location) -> bool:
        """Whether a job of release 1.0.0 wrote this store from this input, wherever that was."""
        stored = self._released_facts(store) is not None and manifest.load(
            store / manifest.MANIFEST
        )
        if not stored:
            return False
        survey, entries = self._survey, stored.of_kind("volume").values()
        made_from = [one["path"] for e in entries for one in e.provenance.get("inputs", ())]
        made_from.append(stored.header_attributes.get("segy", {}).get("name", ""))
        below = self._tail(survey.path)
        return any(
            path == str(survey.source) or slashed(path).endswith(below) for path in made_from
        )

    def _released_state(self, place: Location, file: Location) -> str | None:
        """Its size and time when release 1.0.0 wrote it, unless it has been noted since."""
        if self._key(file) in self._files:
            return None
        files = (self._released_facts(place) or {}).get("files", {})
        states = {slashed(name).rpartition("/")[2]: state for name, state in files.items()}
        is_listed = file.name in states and self._was_released(self._survey.product)
        return states[file.name] if is_listed else None

    def adopt_from_release_1(
        self, place: Location, file: Location, recipe: str | None = None
    ) -> None:
        """Take over what release 1.0.0 wrote for `place`. With a `recipe`, it is current."""
        if (state := self._released_state(place, file)) and file.is_file():
            found = InputFile.at(file)
            if state == digest(found.size, found.version):
                self.note_written(file, recipe, made=True)

    def once_wrote(self, place: Location, file: Location) -> bool:
        """Whether this job wrote a file of this name, whatever has become of it."""
        noted = self._files.get(self._key(file), {}).get("maker") or {}
        return self._maker.matches(noted) or bool(self._released_state(place, file))

    def released_recipe(self, place: Location) -> object:
        return (self._released_facts(place) or {}).get("recipe")

    def _is_as_noted(self, file: Location) -> bool:
        facts = self._files.get(self._key(file), {})
        if not (facts.get("receipt") and file.is_file()):
            return False
        if facts["state"] != _state(file):
            if facts["receipt"] != str(Receipt.of(file)):
                return False
            self._note(file, state=_state(file))
        return True

    def is_current(self, file: Location, recipe: str) -> bool:
        return self.recipe_of(file) == recipe and self._is_as_noted(file)

    def recipe_of(self, file: Location) -> str | None:
        return self._files.get(self._key(file), {}).get("recipe")

    def expects(self, file: Location, recipe: str) -> bool:
        """Whether this job has written, or had begun to write, just that there."""
        facts = self._files.get(self._key(file), {})
        is_ours = self._maker.matches(facts.get("maker") or {})
        return is_ours and recipe in (facts.get("recipe"), facts.get("begun"))

    def was_begun(self, file: Location) -> bool:
        """By a run that was killed before it could note it as written."""
        facts = self._files.get(self._key(file), {})
        return bool(facts.get("begun")) and self._maker.matches(facts.get("maker") or {})

    def may_replace(self, file: Location) -> bool:
        noted = self._files.get(self._key(file), {}).get("maker") or {}
        return not file.is_file() or (self._maker.matches(noted) and self._is_as_noted(file))

    def note_begun(self, file: Location, recipe: str) -> None:
        """For a file that it `may_replace`. A copy may have lost its receipt, and gets it back."""
        if file.is_file():
            ownership.record(file)
        self._note(file, maker=self._maker.mark, begun=recipe)

    def note_written(self, file: Location, recipe: str | None, *, made: bool) -> None:
        """Note what the file now holds. One that was not `made` here stays somebody else's."""
        facts = {"maker": self._maker.mark} if made else {}
        if not made and not self._is_as_noted(file):
            facts = {"maker": {}}
        receipt = str(Receipt.of(file))
        self._note(file, recipe=recipe, begun=None, receipt=receipt, state=_state(file), **facts)


def _state(file: Location) -> str:
    """While this stays the same, the file need not be read."""
    return digest(file.info(), file.change_time())
