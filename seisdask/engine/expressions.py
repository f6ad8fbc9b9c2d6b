"""A lazy array that is nothing but steps: what commands and jobs hold in place of a dask array.

It can be indexed, transposed and used in NumPy's elementwise functions, so xarray can label it.
To become a step, an expression is followed from its top, carrying the view through which each
part is seen, so that all indexing ends up at the volumes and tables that it starts from.
"""

from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import UnknowableError
from seisdask.core.regions import Index
from seisdask.engine import operations, walks
from seisdask.engine.steps import Piece, Step, assembled
from seisdask.engine.views import Positions, View, fixed

# Yields each part that it needs, with its view and the cube's shape, and is sent that part's step.
Walk = Generator[tuple["Expression", View, Index], Step, Step]


class Expression:
    """`walk` gives the step of a view of it. If it is just a `volume`, that is its step."""

    def __init__(
        self,
        shape: Index,
        dtype: Any,
        walk: Callable[[View, Index], Walk | Step],
        volume: Step | None = None,
    ) -> None:
        self.shape, self.dtype, self.ndim = tuple(shape), np.dtype(dtype), len(shape)
        self.walk, self.volume = walk, volume

    def __deepcopy__(self, memo: Any) -> "Expression":
        return self

    def rearranged(self, positions: Positions) -> "Expression":
        def walk(view: View, shape: Index) -> Walk:
            return (yield self, positions.seen_through(view), shape)

        return Expression(positions.shape, self.dtype, walk)

    def __getitem__(self, key: Any) -> "Expression":
        return self.rearranged(Positions.of(self.shape)[key])

    def transpose(self, axes: Sequence[int]) -> "Expression":
        own = Positions.of(self.shape).axes
        return self.rearranged(Positions(tuple(own[number] for number in axes), {}))

    def broadcast_to(self, shape: Index) -> "Expression":
        return Expression(shape, self.dtype, lambda view, cube: aligned(self, view, cube))

    def astype(self, dtype: Any, **keywords: Any) -> "Expression":
        if np.dtype(dtype) == self.dtype:
            return self
        return _mapped(operations.ASTYPE, [self], {"astype_dtype": np.dtype(dtype), **keywords})

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        name = operations.elementwise_name(ufunc)
        return _mapped(name, inputs, keywords) if name and method == "__call__" else NotImplemented

    def __array_function__(self, function: Any, _: Any, arguments: Any, keywords: Any) -> Any:
        if function in (np.transpose, np.broadcast_to):
            return getattr(Expression, function.__name__)(*arguments, **keywords)
        if function is np.result_type:
            return function(*(a.dtype if isinstance(a, Expression) else a for a in arguments))
        is_settled = function is np.where and np.isscalar(arguments[0])
        if is_settled and isinstance(chosen := arguments[1 if arguments[0] else 2], Expression):
            return chosen  # as dask has it, which keeps the recipes of such formulas
        name = operations.elementwise_name(function)
        return _mapped(name, arguments, keywords) if name else NotImplemented

    def __array__(self, *_: Any, **__: Any) -> NDArray[Any]:
        raise TypeError("An expression has no values. Save it, or use `volumes.as_dask` first.")


def _operator(name: str, reflected: bool) -> Callable[..., Any]:
    return lambda *given: _mapped(f"operator.{name}", given[:: -1 if reflected else 1], {})


for _name in operations.OPERATORS:
    setattr(Expression, f"__{_name.strip('_')}__", _operator(_name, False))
    setattr(Expression, f"__r{_name.strip('_')}__", _operator(_name, True))


def _mapped(name: str, arguments: Sequence[Any], keywords: dict[str, Any]) -> Expression:
    given = [of_table(a) if isinstance(a, np.ndarray) and a.ndim else a for a in arguments]
    samples = (np.ones(1, a.dtype) if isinstance(a, Expression) else a for a in given)
    with np.errstate(all="ignore"):
        dtype = operations.function_named(name)(*samples, **keywords).dtype
    shape = np.broadcast_shapes(*(a.shape for a in given if isinstance(a, Expression)))
    return Expression(shape, dtype, lambda *seen: elementwise(name, given, keywords, dtype, *seen))


def aligned(part: Expression, view: View, shape: Index) -> Walk:
    """The step of an array that is broadcast against the last axes of the one that is viewed."""
    pairs = zip(view.axes[len(view.axes) - part.ndim :], part.shape, strict=True)
    return (yield part, View(tuple(fixed(0) if size == 1 else own for own, size in pairs)), shape)


def elementwise(
    name: str, arguments: Sequence[Any], keywords: Any, dtype: Any, view: View, shape: Index
) -> Walk:
    given = []
    for one in arguments:
        given.append((yield from aligned(one, view, shape)) if isinstance(one, Expression) else one)
    return operations.elementwise(name, given, keywords, dtype)


def of_table(values: NDArray[Any]) -> Expression:
    """Without the repeats of a broadcast array, which would all be hashed and sent to workers."""
    repeats = [stride == 0 for stride in values.strides]
    kept = np.asarray(values[tuple(slice(0, 1) if again else slice(None) for again in repeats)])

    def walk(view: View, _: Index) -> Step:
        axes = (fixed(0) if again else own for again, own in zip(repeats, view.axes, strict=True))
        return operations.table(kept, View(tuple(axes)))

    return Expression(values.shape, values.dtype, walk)


def of_volume(volume: Step, shape: Index, *, line: bool = False) -> Expression:
    """A cube of this shape, after an axis for its components if it has any."""

    def walk(view: View, cube: Index) -> Step:
        step, axes = volume, view.axes
        if volume.has_components:
            if axes[0].along is not None:
                raise UnknowableError("components along an axis of the cube")
            step, axes = volume.component(int(axes[0].picks[0])), axes[1:]
        view = View((fixed(0),) * line + axes)
        if shape == cube and view.token == View.whole(shape).token:
            return step
        if not walks.is_readable([step]):
            raise UnknowableError("part of a volume that comes through the graph")
        return assembled([Piece(step, shape, view)], np.dtype(np.float32))

    first = () if volume.components is None else (volume.components,)
    return Expression((*first, *shape[line:]), np.float32, walk, volume)


def step_of(cube: Expression, most_parts: float = np.inf) -> Step:
    """The float32 step of an (inline, crossline, sample) expression. Raises UnknowableError."""
    known: dict[tuple[int, str, Index], Step] = {}

    def visit(part: Expression, view: View, shape: Index) -> Walk:
        if (key := (id(part), view.token, shape)) not in known:
            if len(known) > most_parts:
                raise OverflowError
            found = part.walk(view, shape)
            known[key] = found if isinstance(found, Step) else (yield from found)
        return known[key]

    # In place of recursion, which a sum of a few hundred volumes would overflow.
    path: list[Any] = [visit(cube, View.whole(cube.shape), cube.shape)]
    answer = None
    while path:
        resume = path[-1].throw if isinstance(answer, Exception) else path[-1].send
        try:
            path.append(visit(*resume(answer)))
            answer = None
        except (StopIteration, UnknowableError) as ended:
            answer = ended.value if isinstance(ended, StopIteration) else ended
            path.pop()
    if not isinstance(answer, Step):
        raise UnknowableError("an expression") from answer
    is_plain = cube.dtype == np.float32 and (answer.parts or answer.source)
    return answer if is_plain else operations.as_samples(answer)
