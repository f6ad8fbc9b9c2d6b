"""Steps: the small graph of array functions that runs inside one task.

Equal steps are one step, which is how attributes share the analytic trace or the dips.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import digest, named
from seisdask.core.regions import Index
from seisdask.core.sources import Source
from seisdask.engine.views import Axis, View

# As a halo: the whole time slice. As a vertical halo: the whole trace.
WHOLE = 1 << 40


@dataclass(frozen=True, eq=False)
class Call:
    """An attribute as the user wrote it. A result passed as a parameter is given by its step."""

    attribute: str
    output: str
    member: int
    input: "Step"
    input_history: str
    given: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Piece:
    """A view of another cube, such as a crop. It fills the positions of `place`, or all of them."""

    step: "Step"
    shape: Index
    view: View
    place: Axis | None = None

    @property
    def token(self) -> str:
        return digest(self.step, self.shape, self.view, self.place)


@dataclass(frozen=True, eq=False)
class Step:
    """`function(*arrays, **parameters)`. Without inputs it is given the region to read instead."""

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
    # Whether a saved run keeps the result in scratch, so that later halos do not compute it again.
    stage: bool = False
    # Whether the function is told which traces are `wanted`, and returns only those.
    cropping: bool = False
    source: Source | None = None
    pieces: tuple[Piece, ...] = ()
    # Enters the token, and so tells apart steps that are otherwise equal.
    label: str = ""
    # Of the last step of an attribute. It says why the step is there, and is not in the token.
    call: Call | None = None

    @property
    def definition(self) -> tuple[Any, ...]:
        return self.function, dict(self.parameters), self.halo, self.vertical_halo

    @cached_property
    def token(self) -> str:
        if self.source is not None:
            return self.source.identity
        function, *settings = self.definition
        return digest(function, self.inputs, *settings, *filter(None, [self.label, self.pieces]))

    def __hash__(self) -> int:
        return hash(self.token)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Step) and self.token == other.token

    @property
    def has_components(self) -> bool:
        return self.components is not None

    def component(self, number: int) -> "Step":
        """One of the results of a function that stacks several."""
        if self.function is _stack:
            return self.inputs[number]
        size = float(self.tiled)  # otherwise a view
        return Step(
            _component,
            (self,),
            {"number": number},
            vertical_halo=0,
            size=size,
            tiled=self.tiled,
            strided=True,
        )

    def split(self) -> tuple["Step", ...]:
        """Every component, or the step itself if it has a single result."""
        return (
            (self,)
            if self.components is None
            else tuple(map(self.component, range(self.components)))
        )


@dataclass(frozen=True, eq=False)
class Summary:
    """A value of the whole survey, to pass as a parameter of a step. It costs one more pass.

    `measure` maps a block to a small value and `combine` joins two such values. The outcome must
    not depend on how the survey is cut: take extremes or integer counts, not float sums.
    """

    step: Step
    measure: Callable[[NDArray[Any]], Any]
    combine: Callable[[Any, Any], Any]

    @cached_property
    def token(self) -> str:
        return digest(self.step, self.measure, self.combine)

    @property
    def behind(self) -> tuple[Step, ...]:
        return (self.step,)


@dataclass(frozen=True, eq=False)
class Computed:
    """Like a `Summary`, for a small dask array such as `a.std()`. `behind` are its volumes."""

    array: Any
    token: str
    behind: tuple[Step, ...]
    repeatable: bool

    @property
    def dtype(self) -> np.dtype[Any]:
        dtype: np.dtype[Any] = self.array.dtype
        return dtype


def apply(
    function: Callable[..., NDArray[Any]],
    /,
    *inputs: Step,
    halo: int = 0,
    vertical_halo: int = WHOLE,
    components: int | None = None,
    workspace: float = 2.0,
    stage: bool = False,
    cropping: bool = False,
    **parameters: Any,
) -> Step:
    """The step `function(*arrays, **parameters)`, for a plain module-level function.

    A result sample may depend on `halo` traces and `vertical_halo` samples to each side. With
    `components`, the function returns that many results stacked on a new first axis. `workspace`
    is its temporary memory in copies of one input, or of one time slice if the halo is WHOLE. A
    `stage` is dear enough to write to scratch rather than compute again for the halos of later
    steps. If `cropping`, the function takes `wanted`, two lateral slices, and returns only those
    traces.
    """
    step = Step(
        function, inputs, parameters, halo, vertical_halo, components, components or 1, workspace
    )
    return replace(step, tiled=not (halo or cropping), stage=stage, cropping=cropping)


def assembled(pieces: Sequence[Piece], dtype: np.dtype[Any]) -> Step:
    size = dtype.itemsize / 4
    return Step(
        _assemble, (), {"dtype": dtype.name}, vertical_halo=0, size=size, pieces=tuple(pieces)
    )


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


def in_order(outputs: Iterable[Step]) -> list[Step]:
    """Every step that the outputs need, each after its inputs."""
    seen: dict[Step, None] = {}

    def visit(step: Step) -> None:
        if step not in seen:
            for needed in step.inputs:
                visit(needed)
            seen[step] = None

    for output in outputs:
        visit(output)
    return list(seen)


def leaves(outputs: Iterable[Step]) -> dict[Step, Source]:
    return {step: step.source for step in in_order(outputs) if step.source is not None}


def _nested(outputs: Iterable[Step], shape: Index) -> Iterator[tuple[Step, Index]]:
    """Every step, those of cropped cubes too, with the shape of its cube."""
    for step in in_order(outputs):
        for piece in step.pieces:
            yield from _nested([piece.step], piece.shape)
        yield step, shape


def values(outputs: Iterable[Step], shape: Index) -> dict[str, tuple[Summary | Computed, Index]]:
    """The survey-wide values that must be computed first, by token."""
    return {
        value.token: (value, sizes)
        for step, sizes in _nested(outputs, shape)
        for value in step.parameters.values()
        if isinstance(value, Summary | Computed)
    }


def whole_slice_steps(outputs: Iterable[Step]) -> list[Step]:
    return [step for step, _ in _nested(outputs, ()) if step.halo >= WHOLE]


def is_readable(outputs: Iterable[Step]) -> bool:
    """Whether a task can read all the input itself, and none has to come through dask's graph."""
    steps = (step for step, _ in _nested(outputs, ()))
    return not any(getattr(step.source, "through_graph", False) for step in steps)


def everything_behind(outputs: Iterable[Step]) -> Iterator[Step]:
    """Every step that the values depend on. A source or a parameter may name some as `behind`."""
    for step, _ in _nested(outputs, ()):
        yield step
        for part in (step.source, *step.parameters.values()):
            yield from everything_behind(getattr(part, "behind", ()))


def is_repeatable(outputs: Iterable[Step]) -> bool:
    """Whether the same tokens will mean the same values on another day."""
    parts = ((step.source, *step.parameters.values()) for step in everything_behind(outputs))
    return all(getattr(part, "repeatable", True) for group in parts for part in group)


def substitute(
    outputs: Sequence[Step],
    steps: Mapping[Step, Step],
    known: Mapping[str, Any] | None = None,
    *,
    inside: bool = True,
) -> list[Step]:
    """The outputs with some steps swapped for others, and survey-wide values for what is `known`.

    Unless `inside` is false, the steps are swapped in cropped cubes too.
    """
    new: dict[Step, Step] = {}
    for step in in_order(outputs):
        if step in steps or step.source is not None:
            new[step] = steps.get(step, step)
        elif step.function is _component:
            new[step] = new[step.inputs[0]].component(step.parameters["number"])
        else:
            parameters = {
                name: (known or {}).get(value.token, value)
                if isinstance(value, Summary | Computed)
                else value
                for name, value in step.parameters.items()
            }
            inner = substitute(
                [piece.step for piece in step.pieces], steps if inside else {}, known
            )
            pieces = tuple(replace(p, step=s) for p, s in zip(step.pieces, inner, strict=True))
            inputs = tuple(new[needed] for needed in step.inputs)
            new[step] = replace(step, inputs=inputs, parameters=parameters, pieces=pieces)
    return [new[output] for output in outputs]
