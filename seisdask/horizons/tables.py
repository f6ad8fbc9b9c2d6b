"""Maps and well values as CSV that is safe to open in a spreadsheet."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisdask.core.grid import is_volume
from seisdask.core.meaning import Meaning
from seisdask.errors import InputError
from seisdask.store import ownership
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike

_RENAMED = {"cdp_x": "x", "cdp_y": "y"}
_OUR_HEADINGS = re.compile(
    rb"inline,crossline,x \(\w+\),y \(\w+\),(time \(ms\)|depth \((m|ft)\)),[a-z][^,\r\n]*\n"
)


def as_text(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe stops that."""
    if not isinstance(cell, str):
        return cell
    cell = "".join(char if char.isprintable() else " " for char in cell)
    # Where the list separator is a semicolon, each part becomes a cell of its own.
    parts = [f"'{p}" if p.lstrip(' "')[:1] in tuple("=+-@") else p for p in cell.split(";")]
    return ";".join(parts)


def _heading(name: object, meaning: Meaning) -> str:
    unit = meaning.units
    return str(name) if unit is None else f"{name} ({unit})"


def csv_bytes(data: xr.DataArray | xr.Dataset) -> bytes:
    """A row for each trace or well that has a value, with its position first."""
    if isinstance(data, xr.DataArray):
        name = data.name or "value"
        data = data.to_dataset(name=f"{name}_value" if name in data.coords else name)
    if any(map(is_volume, data.data_vars.values())):
        raise InputError("CSV is for maps and wells. Extract one first, or use to_segy.")
    meanings = {name: Meaning.of(data[name]) for name in (*data.dims, *data.variables)}
    data = data.drop_vars("trace_mask", errors="ignore").compute()
    frame = data.to_dataframe().reset_index() if data.dims else pd.DataFrame([data.to_pandas()])
    values = list(data.data_vars)
    places = [name for name in (*data.dims, *data.coords) if name in frame]
    frame = frame[[*dict.fromkeys(places), *values]]
    if "well" not in data.dims:
        frame = frame.dropna(how="all", subset=values)
    frame = frame.drop(columns=[n for n in _RENAMED if n in frame and frame[n].isna().all()])
    for name in values:
        if meanings[name].is_classes and frame[name].dtype.kind == "f":
            frame[name] = frame[name].where(np.isfinite(frame[name])).astype("Int64")
    for column in frame.select_dtypes(exclude=[np.number, bool]):
        frame[column] = frame[column].map(as_text)
    headings = [as_text(_heading(_RENAMED.get(str(n), n), meanings[n])) for n in frame]
    text: str = frame.to_csv(header=headings, index=False, lineterminator="\n")
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _is_our_map(file: Location) -> bool:
    """For a file with no receipt: the exact headings that `seisdask horizon` writes."""
    return bool(_OUR_HEADINGS.match(file.read() or b""))


def write_csv(data: xr.DataArray | xr.Dataset, path: PathLike, overwrite: bool) -> None:
    ownership.write_file(locate(path), csv_bytes(data), overwrite=overwrite, recognise=_is_our_map)
