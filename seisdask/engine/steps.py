"""Steps: the small graph of array functions that runs inside one task.

Equal steps are one step, which is how attributes share the analytic trace or the dips.
"""

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import digest, named
from seisdask.core.regions import Index, Region
from seisdask.core.sources import Source
from seisdask.engine.views import Axis, View

# As a halo: the whole time slice. As a vertical halo: the whole trace.
WHOLE = 1 << 40
_UNALIGNED = (1, 1, 1)
_Node = TypeVar("_Node")


def needs_first(
    ends: Iterable[_Node],
    needs: Callable[[_Node], Iterable[_Node]],
    key: Callable[[_Node], Hashable] = lambda node: node,
) -> list[_Node]:
    """Every node of a graph once, each after those that it needs. No depth overflows the stack."""
    done: dict[Hashable, _Node] = {}
    for end in ends:
        path = [(end, iter(needs(end)))]
        while path:
            if (inner := next((n for n in path[-1][1] if key(n) not in done), None)) is not None:
                path.append((inner, iter(needs(inner))))
            else:
                done.setdefault(key(path[-1][0]), path.pop()[0])
    return list(done.values())


@dataclass(frozen=True, eq=False)
class Call:
    """An attribute as the user wrote it. A result passed as a parameter is given by its step."""

    attribute: str
    output: str
    member: int
    input: "Step"
    input_history: str
    given: Mapping[str, Any]


class Footprint:
    """Which box of an input a box of the result needs, where the two lie on different grids."""

    @property
    def token(self) -> str:
        raise NotImplementedError

    def __call__(self, box: Region) -> Region:
        """Never empty, and inside the input."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Piece:
    """A part of another cube, such as a crop. It fills the positions of `place`, or all of them."""

    step: "Step"
    shape: Index
    view: View | Footprint
    place: Axis | None = None

    @property
    def token(self) -> str:
        return digest(self.step, self.shape, self.view, self.place)


class Parameter:
    """A parameter of a step that is more than a plain value, and is known by its token."""

    token: str
    # Code of the user's own, which may read more than can be seen.
    is_users = False

    @property
    def behind(self) -> tuple["Step", ...]:
        """The steps that it is computed from."""
        return ()

    @property
    def repeatable(self) -> bool:
        """Whether the same token still means the same on another day."""
        return True


@dataclass(frozen=True, eq=False)
class Step:
    """`function(*arrays, **parameters)`. Without inputs it is given the region to read instead.

    `apply` says what the other fields mean.
    """

    function: Callable[..., Any]
    inputs: tuple["Step", ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    halo: int = 0
    vertical_halo: int = WHOLE
    components: int | None = None
    # Memory, in float32 copies of one input: of the result, and of the function's temporaries.
    size: float = 1.0
    workspace: float = 0.0
    tiled: bool = False
    # Whether the function takes views as they are, where a kernel needs a contiguous copy.
    strided: bool = False
    # Whether it takes `spare`, which says that it may write its result over its first input.
    overwrites: bool = False
    stage: bool = False
    cropping: bool = False
    placed: bool = False
    align: Index = _UNALIGNED
    source: Source | None = None
    pieces: tuple[Piece, ...] = ()
    # Enters the token, and so tells apart steps that are otherwise equal.
    label: str = ""
    # Stands for the token and the request, where an earlier release named these values otherwise.
    alias: str = ""
    # Of the last step of an attribute. It says why the step is there, and is not in the token.
    call: Call | None = None

    @property
    def definition(self) -> tuple[Any, ...]:
        aligned = [] if self.align == _UNALIGNED else [self.align]
        return self.function, dict(self.parameters), self.halo, self.vertical_halo, *aligned

    @property
    def parts(self) -> tuple["Step", ...]:
        """The steps that it takes samples from, on its own grid or another."""
        return (*self.inputs, *(piece.step for piece in self.pieces))

    @cached_property
    def token(self) -> str:
        if self.source is not None:
            return self.source.identity
        if self.alias:
            return self.alias
        unnamed = needs_first([self], lambda s: [p for p in s.parts if "token" not in vars(p)], id)
        for part in unnamed[:-1]:
            hash(part)
        function, *settings = self.definition
        return digest(function, self.inputs, *settings, *filter(None, [self.label, self.pieces]))

    def __hash__(self) -> int:
        return hash(self.token)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Step) and self.token == other.token

    @property
    def arguments(self) -> dict[str, Any]:
        """The parameters as the function takes them."""
        return {k: v.value if isinstance(v, Known) else v for k, v in self.parameters.items()}

    @property
    def has_components(self) -> bool:
        return self.components is not None

    @property
    def is_component(self) -> bool:
        return self.function is _component

    def component(self, number: int) -> "Step":
        """One of the results of a function that stacks several."""
        if self.function is _stack:
            return self.inputs[number]
        step = Step(_component, (self,), {"number": number}, vertical_halo=0, strided=True)
        return replace(step, size=float(self.tiled), tiled=self.tiled)  # a view, unless tiled

    def split(self) -> tuple["Step", ...]:
        """Every component, or the step itself if it has a single result."""
        count = self.components
        return (self,) if count is None else tuple(map(self.component, range(count)))


class SurveyValue(Parameter):
    """A value of the whole survey, as a parameter of a step. It is computed before that step."""


class Gathered(SurveyValue):
    """A value that is solved for from what each block of `step` gives. It costs one more pass."""

    step: Step

    @property
    def behind(self) -> tuple[Step, ...]:
        return (self.step,)

    def of(self, step: Step) -> "Gathered":
        """The same value of another step."""
        return replace(self, step=step)  # type: ignore[type-var]


@dataclass(frozen=True, eq=False)
class Summary(Gathered):
    """`measure` maps a block to a small value and `combine` joins two such values.

    The outcome must not depend on how the survey is cut: take extremes or counts, not float sums.
    """

    step: Step
    measure: Callable[[NDArray[Any]], Any]
    combine: Callable[[Any, Any], Any]

    @cached_property
    def token(self) -> str:  # type: ignore[override]
        return digest(self.step, self.measure, self.combine)

    def joined(self, measures: Iterable[Any]) -> Any:
        return functools.reduce(self.combine, measures)


@dataclass(frozen=True, eq=False)
class Solution(Gathered):
    """`solve(parts, **parameters)`, where `parts` pairs each block's region with its summary.

    `step` is `cropping`, and returns that summary: a dict of small arrays. See `gathering`.
    """

    step: Step
    solve: Callable[..., Any]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    # The bytes that solving takes.
    memory: int = 0

    @cached_property
    def token(self) -> str:  # type: ignore[override]
        return digest(self.step, self.solve, dict(self.parameters))


@dataclass(frozen=True, eq=False)
class Known(Parameter):
    """A value of any type, under the token of what it was computed from. A step gets `value`."""

    token: str
    value: Any
    made_from: tuple[Step, ...] = ()

    @property
    def behind(self) -> tuple[Step, ...]:
        return self.made_from


def apply(
    function: Callable[..., Any],
    /,
    *inputs: Step,
    halo: int = 0,
    vertical_halo: int = WHOLE,
    components: int | None = None,
    workspace: float = 2.0,
    stage: bool = False,
    cropping: bool = False,
    placed: bool = False,
    align: Index = _UNALIGNED,
    **parameters: Any,
) -> Step:
    """The step `function(*arrays, **parameters)`, for a plain module-level function.

    Parameters
    ----------
    halo, vertical_halo
        The traces and the samples to each side that a result may depend on.
    components
        The function returns this many results, stacked on a new first axis.
    workspace
        Its temporary memory, in copies of one input, or of one time slice if the halo is WHOLE.
    stage
        It is dear enough to write to scratch, rather than compute again for later halos.
    cropping
        It takes `wanted`, two lateral slices of its arrays, and returns only those traces.
    placed
        It takes `box`, the three slices of the survey that its arrays hold, and that `shape`.
    align
        Its arrays start and end on multiples of these sizes, or at the survey's ends.
    """
    step = Step(function, inputs, parameters, halo, vertical_halo, components, components or 1)
    is_tiled = not (halo or cropping or placed) and align == _UNALIGNED
    step = replace(step, workspace=workspace, tiled=is_tiled, stage=stage)
    return replace(step, cropping=cropping, placed=placed, align=tuple(align))


def on_new_grid(
    function: Callable[..., NDArray[Any]],
    /,
    *inputs: Piece,
    components: int | None = None,
    workspace: float = 2.0,
    align: Index = _UNALIGNED,
    **parameters: Any,
) -> Step:
    """A step on another grid than its inputs, each a `Piece(step, its shape, a Footprint)`.

    `function(*arrays, box=, held=, **parameters)` returns the result on `box`. `held` lists the
    boxes of the inputs that the arrays hold. `workspace` counts copies of the largest of all these.
    Blocks are made multiples of `align`, where memory allows.
    """
    step = Step(function, (), parameters, 0, 0, components, components or 1, workspace)
    return replace(step, pieces=inputs, placed=True, align=tuple(align))


def assembled(pieces: Sequence[Piece], dtype: np.dtype[Any]) -> Step:
    step = Step(_assemble, (), {"dtype": dtype.name}, vertical_halo=0, pieces=tuple(pieces))
    return replace(step, size=dtype.itemsize / 4)


@named("assemble")
def _assemble(
    parts: Sequence[tuple[Any, NDArray[Any]]], size: Index, *, dtype: str
) -> NDArray[Any]:
    """`parts` are the values of the pieces, each with the index at which it belongs."""
    if len(parts) == 1:
        return np.require(parts[0][1], dtype, ["C", "W"])
    whole = np.empty(size, dtype)
    for place, values in parts:
        whole[place] = values
    return whole


def leaf(source: Source) -> Step:
    return Step(source.read, vertical_halo=0, source=source)


def stacked(steps: Sequence[Step]) -> Step:
    return Step(_stack, tuple(steps), vertical_halo=0, components=len(steps), size=len(steps))


@named("stack")
def _stack(*arrays: NDArray[Any]) -> NDArray[Any]:
    return np.stack(arrays)


@named("layer")
def _component(stack: NDArray[Any], *, number: int) -> NDArray[Any]:
    return np.asarray(stack[number])
