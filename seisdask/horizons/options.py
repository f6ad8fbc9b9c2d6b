"""The keywords that say how to read a file of picks, and the account of how it was read."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypedDict

from seisdask.core.axes import unit_of
from seisdask.errors import InputError, unknown

Statistic = Literal[
    "rms", "mean", "mean_abs", "std", "min", "max", "max_abs",
    "sum", "sum_positive", "sum_negative", "mode",
]  # fmt: skip
NAME_THEM = "Name the columns, as in columns='x,y,-,-,z' (--columns), with - for those to skip."


class FileOptions(TypedDict, total=False):
    """`read_horizon` describes each."""

    columns: str | Sequence[str] | None
    unit: str | None
    positive: Literal["down", "up"] | None
    null: float | None
    name: str | None
    decimal: str | None
    encoding: str | None


def check(options: FileOptions) -> None:
    for key in options.keys() - FileOptions.__annotations__.keys():
        raise unknown("keyword", key, FileOptions.__annotations__)
    if (decimal := options.get("decimal")) not in (None, ".", ","):
        raise InputError(f"decimal is {decimal!r}. Give '.' or ','.")
    if (positive := options.get("positive")) not in (None, "down", "up"):
        raise InputError(f"positive is {positive!r}. Give 'down' or 'up': the way that Z grows.")
    if (unit := options.get("unit")) and not unit_of(unit):
        raise InputError(f"unit is {unit!r}. Give 'ms', 's', 'm' or 'ft'.")


@dataclass
class Account:
    """What was taken from a file and why. `seisdask info` prints all of it."""

    source: str
    facts: dict[str, str] = field(default_factory=dict)
    # Choices that are nearly always right, and those that the user should check.
    assumptions: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def assume(self, topic: str, text: str) -> None:
        self.facts[topic] = text
        self.assumptions.append(text)

    def doubt(self, text: str) -> None:
        self.doubts.append(f"{self.source}: {text}")

    def announce(self, stacklevel: int) -> None:
        for text in self.assumptions:
            logging.getLogger("seisdask").info("%s: %s.", self.source, text)
        for text in self.doubts:
            warnings.warn(text, stacklevel=stacklevel + 1)


def listed(names: Sequence[object], most: int = 20) -> str:
    return ", ".join(map(str, names[:most])) + (", and more" if len(names) > most else "")
