"""What jobs have made for one survey: which outputs they may replace, and which are current."""

import contextlib
import json
from collections.abc import Callable, Iterable

from seisdask.errors import InputError
from seisdask.jobs.deliveries import state_of
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location


class Ledger:
    """Hold the lock of its folder. Losing it costs exports and an --overwrite, never a result."""

    def __init__(self, folder: Location, overwrite: bool) -> None:
        self._file, self._overwrite = folder / "ledger.json", overwrite
        self._parent = folder.url.rpartition(".seisdask")[0]
        self._made: dict[str, dict[str, object]] = {}
        with contextlib.suppress(ValueError, TypeError):
            self._made = dict(json.loads(self._file.read() or b"{}"))

    def _key(self, place: Location) -> str:
        """Relative where it can be, so that the products' folder can be moved."""
        return str(place).removeprefix(self._parent)

    def _note(self, place: Location, facts: dict[str, object]) -> None:
        if self._made.get(self._key(place)) != facts:
            self._made[self._key(place)] = facts
            self._file.write(json.dumps(self._made, indent=1).encode())

    def may_replace(self, place: Location) -> bool:
        """A job replaces its own outputs unasked, but not those of a command run by hand."""
        if not (place.is_file() or place.names()):
            self._note(place, {})
        return self._overwrite or self._key(place) in self._made

    def adopt(self, place: Location) -> None:
        self._note(place, {})

    def produce(self, place: Location, recipe: str, make: Callable[[], Iterable[str]]) -> bool:
        """Call `make`, which returns its files, unless those of this recipe are there untouched."""
        facts = self._made.get(self._key(place), {})
        with contextlib.suppress(InputError):  # a file has gone
            if facts.get("recipe") == recipe and facts == self._facts(recipe, self._files(facts)):
                return False
        self._note(place, self._facts(recipe, list(make())))
        return True

    def files(self, place: Location) -> list[str]:
        return self._files(self._made[self._key(place)])

    @staticmethod
    def _files(facts: dict[str, object]) -> list[str]:
        files = facts.get("files")
        return list(files) if isinstance(files, dict) else []

    @staticmethod
    def _facts(recipe: str, files: list[str]) -> dict[str, object]:
        return {"recipe": recipe, "files": {file: state_of(locate(file)) for file in files}}
