"""Formats whose rows have a fixed meaning and no headings: IESX horizons and RMS wells."""

import itertools
import re

import numpy as np
import pandas as pd

from seisdask.horizons.reading.cells import blocks_of
from seisdask.horizons.reading.table import Column, Table

_COORDINATE = r"(-?\d*\.\d+(?:[eE][+-]\d\d)?)"
# X, Y, a segment and a colour that may run together, and Z. OpendTect may start it with EOD.
_IESX_PICK = re.compile(
    rf"(?:EOD)?\s*{_COORDINATE}\s*{_COORDINATE}[\s\d]*?[\s\d]\s*?"
    r"(?:\s|(?=-))(-?\d*\.\d+(?:[eE][+-]\d+)?)\s"
)
# The line of two numbers is the same pick again, which OpendTect adds with more digits.
_IESX_OTHER = re.compile(r"\s*(EOD\s*|SNAPPING.*|[#!].*|[-\d.eE+]+(\t[-\d.eE+]+)*\s*)?")
_PROFILE = re.compile(
    r"(?:EOD\s*)?PROFILE\s+(.*?)\s*(?:TYPE\s+\d.*?)?(?:\.ifdf\s*(\S+)?\s*(\S+)?)?\s*"
)
_RMS_NULL = -999


def iesx(text: str) -> Table:
    parts, remarks, first = [np.empty((0, 4))], {}, 1
    for block in blocks_of(text):
        rows, lines = [], block.split("\n")
        for number, line in enumerate(lines, first):
            if pick := _IESX_PICK.match(line + " "):
                rows.append((*pick.groups(), number))
            elif profile := _PROFILE.fullmatch(line):
                name, lateral, vertical = profile.groups()
                # The line below holds only the snapping, so its number is free for the units.
                remarks[number] = f"# Horizon: {name}"
                remarks[number + 1] = f"# XY unit: {lateral}; Z unit: {vertical}"
            elif not _IESX_OTHER.fullmatch(line):
                raise ValueError(f"line {number} is not a pick")
        parts.append(np.array(rows, np.float64).reshape(-1, 4))
        first += len(lines)
    *values, numbers = np.concatenate(parts).T
    if not numbers.size:
        raise ValueError("it has no picks")
    columns = [Column(heading, column) for heading, column in zip("XYZ", values, strict=True)]
    return Table("", columns, numbers.astype(np.int32), remarks)


def rms_well(text: str) -> Table:
    """One well, or several that follow each other. Each starts with the format's version."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    starts = [0, *(at for at, (_, line) in enumerate(lines) if at > 3 and line.strip() == "1.0")]
    wells = [_rms_well(lines[a:b]) for a, b in itertools.pairwise([*starts, len(lines)])]
    rows = pd.concat(well for _, well in wells)
    columns = [Column(heading, rows[heading].to_numpy(copy=True)) for heading in rows]
    if len(wells) == 1:
        return Table("", columns, rows.index.to_numpy(), {lines[2][0]: f"# Well: {wells[0][0]}"})
    names = np.array([name for name, well in wells for _ in range(len(well))], object)
    return Table("", [Column("Well", cells=names), *columns], rows.index.to_numpy())


def _rms_well(lines: list[tuple[int, str]]) -> tuple[str, pd.DataFrame]:
    name = re.sub(r"(\s+-?\d[\d.eE+-]*){2,3}\s*$", "", lines[2][1]).strip()
    n_logs = int(lines[3][1])
    headings = ["X_UTME", "Y_UTMN", "Z_TVDSS", *(line.split()[0] for _, line in lines[4:][:n_logs])]
    rows = [(number, line.split()) for number, line in lines[4 + n_logs :]]
    for number, row in rows:
        if len(row) != len(headings):
            raise ValueError(f"line {number} has {len(row)} values, and not {len(headings)}")
    values = np.array([row for _, row in rows], np.float64).T
    values[3:][values[3:] == _RMS_NULL] = np.nan
    logs = dict(zip(headings, values, strict=True))
    return name, pd.DataFrame(logs, [number for number, _ in rows])
