"""The steps that expressions are made of: NumPy's elementwise functions, and arrays to read."""

import operator
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import UnknowableError, description_of, digest, named
from seisdask.core.regions import Region
from seisdask.engine.steps import Parameter, Step
from seisdask.engine.views import View

OPERATORS = (
    *("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "neg", "pos", "abs", "invert"),
    *("and_", "or_", "xor", "lshift", "rshift", "lt", "le", "eq", "ne", "gt", "ge"),
)
_NUMPY = ("where", "clip", "round", "around", "nan_to_num", "isclose", "real", "imag", "sinc")
_ELEMENTWISE: dict[Any, str] = {
    **{getattr(operator, name): f"operator.{name}" for name in OPERATORS},
    **{getattr(np, name): f"numpy.{name}" for name in _NUMPY},
}
# Recipes know it by the name of dask's function.
ASTYPE = "dask.array.chunk.astype"


def _astype(values: Any, astype_dtype: np.dtype[Any], **keywords: Any) -> Any:
    return values.astype(astype_dtype, **keywords)


def function_named(name: str) -> Callable[..., Any]:
    module, _, own = name.rpartition(".")
    return _astype if name == ASTYPE else getattr(import_module(module), own)


def elementwise_name(function: Any) -> str | None:
    """Where to find a function, if each of its results is known to depend on one sample."""
    if isinstance(function, np.ufunc):
        name = function.__name__
        simple = function.nout == 1 and function.signature is None
        return f"numpy.{name}" if simple and getattr(np, name, None) is function else None
    return next((name for known, name in _ELEMENTWISE.items() if known is function), None)


@dataclass(frozen=True, eq=False)
class _Operation:
    """`scalars` are its other arguments, by position. Their types decide that of the result."""

    name: str
    scalars: Mapping[int, Any]
    keywords: Mapping[str, Any]
    dtype: np.dtype[Any]

    @cached_property
    def token(self) -> str:
        return digest(self.name, description_of([self.scalars, self.keywords, self.dtype]))

    @cached_property
    def function(self) -> Callable[..., Any]:
        return function_named(self.name)


@named("elementwise")
def _elementwise(*arrays: NDArray[Any], operation: _Operation) -> NDArray[Any]:
    arguments: list[Any] = list(arrays)
    for position, scalar in operation.scalars.items():
        arguments.insert(position, scalar)
    with np.errstate(all="ignore"):
        return np.asarray(operation.function(*arguments, **operation.keywords), operation.dtype)


def elementwise(
    name: str, arguments: Sequence[Any], keywords: Mapping[str, Any], dtype: np.dtype[Any]
) -> Step:
    """Raises UnknowableError if an argument is neither a step nor a plain value."""
    scalars = {n: value for n, value in enumerate(arguments) if not isinstance(value, Step)}
    inputs = tuple(value for value in arguments if isinstance(value, Step))
    if not inputs or any(np.ndim(value) for value in (*scalars.values(), *keywords.values())):
        raise UnknowableError(name)
    operation = {"operation": _Operation(name, scalars, keywords, dtype)}
    step = Step(
        _elementwise, inputs, operation, vertical_halo=0, size=dtype.itemsize / 4, tiled=True
    )
    hash(step)
    return step


def as_samples(step: Step) -> Step:
    """Values of any type, or a broadcast view, as the float32 that kernels take."""
    return elementwise("numpy.array", [step], {"dtype": "float32"}, np.dtype(np.float32))


@named("table")
def _looked_up(region: Region, *, values: Any, view: View) -> NDArray[Any]:
    return view.gather(region, lambda box: [np.asarray(values)[box]])[0]


def table(values: Any, view: View) -> Step:
    """An array that is in memory, or will be, such as a mask on a map."""
    copied = any(along is not None and (np.diff(picks) != 1).any() for along, picks in view.axes)
    size = copied * values.dtype.itemsize / 4
    return Step(_looked_up, (), {"values": values, "view": view}, vertical_halo=0, size=size)


@dataclass(frozen=True, eq=False)
class Indexable(Parameter):
    """An array of another library, such as a Zarr array that xarray opened.

    Nothing says whether its values have changed, so no two have one token.
    """

    read: Callable[[Region], NDArray[Any]]
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def repeatable(self) -> bool:
        return False


@named("indexed")
def _indexed(region: Region, *, array: Indexable, view: View) -> NDArray[Any]:
    def read(box: Region) -> list[NDArray[Any]]:
        return [np.asarray(array.read(box))]

    return view.gather(region, read, len(view.axes))[0]


def indexed(array: Indexable, view: View, dtype: np.dtype[Any]) -> Step:
    size = dtype.itemsize / 4
    parameters = {"array": array, "view": view}
    # Its chunks are decoded whole, on every side of the box.
    return Step(_indexed, (), parameters, vertical_halo=0, size=size, workspace=4 * size)
