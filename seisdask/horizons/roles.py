"""Which columns of a table are the position and Z, and which rows are the horizon that is meant."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisdask.core.axes import ratio
from seisdask.errors import InputError
from seisdask.horizons.geometry import Array
from seisdask.horizons.options import NAME_THEM, Account, FileOptions, listed
from seisdask.horizons.reading.columns import PAIRS, VERTICAL_ROLES, Heading, meaning_of
from seisdask.horizons.reading.layout import COMMENT
from seisdask.horizons.reading.stated import name_in
from seisdask.horizons.reading.table import Table
from seisdask.horizons.targets import Target, Track

_WORDS = {"world": "X and Y", "lines": "inline and crossline", "cdp": "CDP"}
_NOT_A_PICK = re.compile(
    r"\b(water depth|total|kb elev\w*|ground|datum|stamp|spud|error|shift|thickness)\b", re.I
)
_DEVIATIONS = re.compile(r"^\W*md\b(?!.*\bx\b).*\binc", re.I)
_FROM_THE_RIG, _ALONG_THE_HOLE, _UNIT_ALONE = 4.3, 4.6, 5
_SAMPLED_ROWS = 200_000
# Ends each line in an Irap, RMS or Petrel file of polygons.
_END_OF_LINE = 999


@dataclass
class Roles:
    table: Table
    # What `columns=` calls each column, or else the file.
    headings: list[str]
    is_given: bool
    account: Account
    # The columns of each kind of position: "world", "lines" or "cdp".
    positions: dict[str, tuple[int, ...]]
    by_value: bool = False

    @classmethod
    def of(
        cls, table: Table, options: FileOptions, target: Target | None, account: Account
    ) -> "Roles":
        columns, width = options.get("columns"), len(table.columns)
        given = re.split(r"\s*,\s*|\s+", columns.strip()) if isinstance(columns, str) else columns
        headings = [column.heading for column in table.columns] if given is None else list(given)
        if len(headings) > width:
            raise InputError(f"{len(headings)} columns are named; {table.source} has {width}.")
        roles = cls(
            table, headings + ["-"] * (width - len(headings)), given is not None, account, {}
        )
        roles._by_heading(target)
        if given is not None and not roles.positions:
            raise InputError(f"columns={columns!r} needs x and y, or inline and crossline.")
        reason = "as given" if given else "by their headings"
        if not roles.positions:
            roles._by_value(target)
            reason = "as they fall on the survey" if target else "by their size"
        for kind, numbers in roles.positions.items():
            text = f"{' and '.join(map(table.title, numbers))}, {reason}"
            account.facts[_WORDS[kind]] = text
        return roles

    def having(self, *roles: str) -> list[int]:
        """The columns with any of these roles: the plainly headed first, then in roles' order."""
        own = [meaning_of(heading) for heading in self.headings]
        found = [k for role in roles for k, heading in enumerate(own) if heading.role == role]
        return sorted(found, key=lambda k: own[k].is_vague)

    def points(self, kind: str) -> Array:
        return np.column_stack([self.table.numbers(number) for number in self.positions[kind]])

    def _by_heading(self, target: Target | None) -> None:
        for kind, pair in PAIRS.items():
            found = [self.having(role)[:1] for role in pair]
            if all(found):
                self.positions[kind] = (found[0][0], found[1][0])
        has_text = [self.table.columns[k].values is None for k in self.positions.get("lines", ())]
        on_a_line = isinstance(target, Track) and "lines" not in target.traces
        if on_a_line or (any(has_text) and len(self.positions) > 1):  # `Line` then names a 2D line
            self.positions.pop("lines", None)
        along = self.having("cdp", "crossline")
        if along and (on_a_line or (self.having("cdp") and not self.positions)):
            self.positions["cdp"] = (along[0],)

    def _by_value(self, target: Target | None) -> None:
        """The neighbouring columns whose values fall on the survey."""
        table, self.by_value = self.table, True
        titles = (
            line for line in table.remarks.values() if len(line.split()) <= 2 * len(table.columns)
        )
        if any(map(_DEVIATIONS.search, [" ".join(self.headings), *titles])):
            raise InputError(
                f"{table.source} is a deviation survey with no positions. Export the well's path "
                f"with X, Y and Z. If it has them: {NAME_THEM}"
            )
        numeric = [k for k, column in enumerate(table.columns) if column.is_numeric]
        numeric = [k for k in numeric if not meaning_of(self.headings[k]).domain]
        stride = len(table) // _SAMPLED_ROWS + 1
        values = {k: np.asarray(table.columns[k].values)[::stride] for k in numeric}
        pairs: dict[tuple[int, ...], Array] = {
            pair: np.column_stack([values[k] for k in pair]) for pair in itertools.pairwise(numeric)
        }
        if len(numeric) == 3 and not any(self.headings):
            del pairs[numeric[1], numeric[2]]
        pairs = {pair: points[np.isfinite(points).all(axis=1)] for pair, points in pairs.items()}
        for kind in ("world", "lines"):
            taken = set(itertools.chain(*self.positions.values()))
            fitting = [p for p in pairs if not set(p) & taken and _falls_on(target, pairs[p], kind)]
            if len(fitting) > 1 and target:
                raise InputError(f"{table.source}: several columns could be positions. {NAME_THEM}")
            if fitting and (target or len(numeric) - len(taken) > 2 or not taken):
                self.positions[kind] = fitting[0]
        if self.positions:
            return
        if isinstance(target, Track) and len(numeric) == 2 and not _is_large(*pairs.values()):
            self.positions["cdp"] = (numeric[0],)
        elif pairs:  # it misses the survey; this only words the message
            pair, points = next(iter(pairs.items()))
            self.positions["world" if _is_large(points) or (points % 1).any() else "lines"] = pair
        else:
            raise InputError(
                f"{table.source} has the columns {listed([*filter(None, self.headings)])}. It "
                f"needs `inline` and `crossline`, or `x` and `y`. {NAME_THEM}"
            )

    def vertical(self, unit: str | None, name: str | None = None) -> int | None:
        """The column that is most likely Z on a survey in `unit`, if one says that it is."""
        ranks = {
            number: rank
            for number, heading in enumerate(self.headings)
            if number not in self._taken and self.table.columns[number].values is not None
            if (rank := 0 if heading == name else _rank(heading, unit)) is not None
        }
        meanings = {number: meaning_of(self.headings[number]) for number in ranks}
        if any(m.from_the_rig and not m.along_the_hole for m in meanings.values()):
            for number, m in meanings.items():  # beside TVD, a plain `Depth` is along the hole
                if m.is_vague and m.role == "depth" and ranks[number]:
                    ranks[number] = max(ranks[number], _ALONG_THE_HOLE)
        best = [number for number in ranks if ranks[number] == min(ranks.values())]
        numeric = sum(column.is_numeric for column in self.table.columns) - len(self._taken)
        if best and ranks[best[0]] == _UNIT_ALONE and numeric > 1:
            return None  # a length is not yet a depth
        return self._first(best, "as given" if self.is_given else "by its heading")

    def spare(self) -> int | None:
        """The first column of numbers after the position, or else before it."""
        columns = enumerate(self.table.columns)
        spare = [k for k, column in columns if column.is_numeric and k not in self._taken]
        spare = [k for k in spare if k not in self.having("well", "horizon", "name", "part")]
        last = max(self.positions.get("world", self._taken))
        after = [k for k in spare if k > last] or [k for k in spare if k > min(self._taken)]
        return self._first(after or spare, "the first numbers after the position")

    @property
    def _taken(self) -> list[int]:
        return [*itertools.chain(*self.positions.values())]

    def _first(self, choices: Sequence[int], reason: str) -> int | None:
        if len(choices) > 1:
            self.account.doubt(
                f"taking column {choices[0] + 1} as Z, not column {choices[1] + 1}. "
                f"If that is wrong: {NAME_THEM}"
            )
        if choices:
            self.account.facts["Z"] = f"{self.table.title(choices[0])}, {reason}"
        return choices[0] if choices else None

    def meaning(self, number: int) -> Heading:
        """What `columns=` says of a column, and for the rest what its heading says."""
        given, own = map(meaning_of, (self.headings[number], self.table.columns[number].heading))
        if given.domain and own.domain and given.domain != own.domain:
            return given
        return own._replace(unit=given.unit or own.unit, domain=given.domain or own.domain)

    def line_ends(self) -> Array:
        """The rows that are no points, but end a line of a polygon file."""
        numeric = [column.values for column in self.table.columns[:3] if column.values is not None]
        if "world" not in self.positions or len(numeric) < 2:
            return np.zeros(len(self.table), bool)
        return np.asarray(np.all([values == _END_OF_LINE for values in numeric], axis=0))

    def names_in(self, number: int) -> Array:
        """A column's text, with the number that a space has parted from it, as in `Horizon 2`."""
        names, after = self.table.columns[number].texts, number + 1
        is_apart = self.by_value and after < min(self._taken) and not self.headings[after]
        if not is_apart or self.table.columns[after].values is None:
            return names
        return np.asarray(names + " " + self.table.columns[after].texts)

    def sections(self) -> Array | None:
        """For each row, the name in a comment or a title above it, if the file gives any."""
        table = self.table
        names = {n: name for n, remark in table.remarks.items() if (name := name_in(remark))}
        titles = {
            n: title
            for n, remark in table.remarks.items()
            if n < table.line_numbers[-1] and not COMMENT.match(remark)
            if re.fullmatch(r"(?!EO[BDF]$|END\b)\w[\w .+-]*", title := remark.strip(' ,;\t"'))
            if not any(
                meaning_of(word).role in (*PAIRS["world"], "inline") for word in title.split()
            )
        }
        if not names and any(n > table.line_numbers[0] for n in titles):
            names = titles
        if not names:
            return None
        above = np.searchsorted(list(names), table.line_numbers)
        return np.asarray(np.array(["", *names.values()], object)[above])

    def rows_named(self, name: str, others: Sequence[Array] = ()) -> Array:
        """The rows that have this name in any column of names, or above them."""
        numbers = [k for k, column in enumerate(self.table.columns) if column.values is None]
        numbers = self.having("horizon", "well", "name", "part") + numbers
        labels = [self.names_in(k) for k in dict.fromkeys(numbers)]
        labels += [*others, *([] if (sections := self.sections()) is None else [sections])]
        for names in labels:
            if (
                rows := names.astype(str) == name if names.dtype != object else names == name
            ).any():
                self.account.facts["rows"] = f"those of {name}"
                return np.asarray(rows)
        known = list(dict.fromkeys(str(n) for names in labels for n in pd.unique(names) if n))
        choices = f"It has: {listed(known)}." if known else "It has no names, so leave that out."
        raise InputError(f"{self.table.source} has nothing named {name!r}. {choices}")


def _rank(text: str, unit: str | None) -> float | None:
    """Lower for a heading that is more surely Z, and None for one that does not suggest it."""
    heading = meaning_of(text)
    is_exact = heading.role in VERTICAL_ROLES
    if _NOT_A_PICK.search(text.replace("_", " ")):
        return None
    if not (is_exact or heading.domain or heading.positive or (heading.unit and not heading.role)):
        return None
    own = heading.unit or {"time": "ms", "depth": "m"}.get(heading.domain or "")
    if own and unit and not ratio(own, unit):
        return 6 if is_exact else 7 if heading.domain else None
    if heading.from_the_rig:
        return _ALONG_THE_HOLE if heading.along_the_hole else _FROM_THE_RIG
    if is_exact:
        return (1 if own and unit else 3) + heading.is_vague / 2
    if not heading.domain:
        return _UNIT_ALONE
    return 2 if heading.domain == "time" and (heading.unit or "twt" in text.lower()) else 4


def _is_large(points: Array) -> bool:
    return bool(points.size and np.median(np.abs(points), axis=0).max() > 1e5)


def _falls_on(target: Target | None, points: Array, kind: str) -> bool:
    if kind == "lines" and (points % 1).any():
        return False
    if target is None:
        sizes = np.median(np.abs(points), axis=0) if points.size else np.zeros(2)
        return bool(sizes.min() > 1e5 if kind == "world" else 0 < sizes.max() < 1e5)
    return bool(target.holds(points, kind).any())
