"""What fault surfaces and bodies share: a table with a row for each number, and their labels."""

import copy
from collections.abc import Mapping
from typing import Any, Self, cast

import numpy as np
import pandas as pd
import xarray as xr

from seisdask._typing import Volume
from seisdask.core import meaning
from seisdask.core.axes import METRES
from seisdask.core.grid import Grid
from seisdask.engine.steps import Step
from seisdask.errors import InputError
from seisdask.horizons.tables import as_text
from seisdask.labels import vouched
from seisdask.volumes import arrays_of, labelled


class Numbered:
    table: pd.DataFrame

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        units = ", ".join(f"{name} in {unit}" for name, unit in self.table.attrs["units"].items())
        return f"<{type(self).__name__}: {len(self)}; {units}>\n{self.table}"

    def keep(self, rows: Any) -> Self:
        """Only some rows, under the numbers that they have now.

        Give a condition such as ``table.area > 1e5``, a part of the table such as
        ``table.head(10)``, or numbers or names.
        """
        table = self.table
        if isinstance(rows, pd.Series) and rows.dtype == bool:
            rows = rows.reindex(table.index, fill_value=False)
        wanted = np.atleast_1d(rows.index if isinstance(rows, pd.DataFrame) else rows)
        if wanted.dtype == bool:
            if wanted.shape != (len(table),):
                raise InputError(f"{wanted.size} conditions were given for {len(table)} rows.")
            is_kept = wanted
        else:
            known = table["name"] if "name" in table and wanted.dtype.kind in "UO" else table.index
            for missing in wanted[~pd.Index(wanted).isin(known)][:1].tolist():
                raise InputError(
                    f"There is no {table.index.name} {missing!r}. Give numbers or names from "
                    ".table, or a condition on it."
                )
            is_kept = known.isin(wanted)
        kept = copy.copy(self)
        kept.table = table[is_kept]
        return kept

    def _csv(self, *measured: str) -> bytes:
        """The table, with a last column for the unit of each of these."""
        units = self.table.attrs["units"]
        frame = self.table.assign(**{f"{n}_unit": units[n] for n in measured if n in units})
        if "name" in frame:
            frame["name"] = frame["name"].map(as_text)
        text: str = frame.to_csv(lineterminator="\n", float_format="%.10g")
        return text.encode("ascii" if text.isascii() else "utf-8-sig")


def metres_per_sample(grid: Grid, velocity: float | None) -> float | None:
    """None for two-way time without a velocity."""
    if velocity is not None and not (
        isinstance(velocity, int | float | np.number) and 0 < velocity < np.inf
    ):
        raise InputError(f"velocity is {velocity!r}. Give one number in m/s, such as 2500.")
    if grid.is_depth:
        return grid.interval * METRES[grid.unit]
    return None if velocity is None else grid.interval * velocity / 2000


def as_labels(
    step: Step, grid: Grid, like: xr.DataArray, name: str, attrs: Mapping[str, Any]
) -> Volume:
    (values,) = arrays_of([step], grid.shape, [grid], line=grid.is_line)
    variable = labelled(grid, values, like)
    variable.attrs = {"units": "1", **attrs, **meaning.NUMBERED}
    coords = {label: coordinate.variable for label, coordinate in like.coords.items()}
    return cast(Volume, vouched(xr.Dataset({name: variable}, coords)[name]))
