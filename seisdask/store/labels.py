"""Labels that are text or dates, as the numbers and attributes that a store holds."""

import numpy as np
import xarray as xr

_TEXT = "labels"
# The CF convention, which plain xarray decodes as well.
_DATES = {"units": "nanoseconds since 1970-01-01", "calendar": "proleptic_gregorian"}
_DURATIONS = {"units": "nanoseconds", "dtype": "timedelta64[ns]"}


def encoded(variable: xr.Variable) -> xr.Variable | None:
    """None for what is neither numbers, dates, durations nor text."""
    if isinstance(variable.dtype, np.dtype) and variable.dtype.kind in "fiub":
        return variable
    values = np.asarray(variable.values)
    if values.dtype.kind in "fiub":  # one of pandas' own types of number
        return xr.Variable(variable.dims, values, variable.attrs)
    if values.dtype.kind == "O" and all(hasattr(value, "isoformat") for value in values.flat):
        values = np.array([str(value) for value in values.flat], "M8[ns]").reshape(values.shape)
    if values.dtype.kind in "Mm":
        numbers = values.astype(f"{values.dtype.kind}8[ns]").view(np.int64)
        meaning = _DATES if values.dtype.kind == "M" else _DURATIONS
        return xr.Variable(variable.dims, numbers, {**variable.attrs, **meaning})
    if not all(isinstance(value, str | bytes) for value in values.flat):
        return None
    # By way of objects, since the strings that pandas 3 gives have no width to cast to.
    texts, codes = np.unique(values.astype(object).astype(str), return_inverse=True)
    attributes = {**variable.attrs, _TEXT: texts.tolist(), "dtype": "str"}
    return xr.Variable(variable.dims, codes.reshape(values.shape).astype(np.int32), attributes)


def text_of(variable: xr.Variable) -> list[str]:
    """What the numbers of an encoded variable stand for, if that is text."""
    return list(variable.attrs.get(_TEXT, ())) if variable.attrs.get("dtype") == "str" else []


def decoded(variable: xr.Variable) -> xr.Variable:
    attributes = variable.attrs
    if texts := text_of(variable):
        values, used = np.array(texts)[variable.values], {_TEXT, "dtype"}
    elif _DATES.items() <= attributes.items():
        values, used = variable.values.view("M8[ns]"), set(_DATES)
    elif _DURATIONS.items() <= attributes.items():
        values, used = variable.values.view("m8[ns]"), set(_DURATIONS)
    else:
        return variable
    kept = {name: value for name, value in attributes.items() if name not in used}
    return xr.Variable(variable.dims, values, kept)
