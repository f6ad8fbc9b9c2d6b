"""Questions about a graph of steps, and changes to it. Each visits a step once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index
from seisdask.core.sources import Source
from seisdask.engine.steps import WHOLE, Gathered, Known, Parameter, Step, SurveyValue, needs_first


def in_order(outputs: Iterable[Step]) -> list[Step]:
    """Every step on the outputs' own grid that they need, each after its inputs."""
    return needs_first(outputs, lambda step: step.inputs)


def nested(outputs: Iterable[Step]) -> list[Step]:
    """Those on other grids too, such as the cube that a crop is taken from."""
    return needs_first(outputs, lambda step: step.parts)


def _described(step: Step) -> Iterator[Source | Parameter]:
    parts = (step.source, *step.parameters.values())
    return (part for part in parts if isinstance(part, Source | Parameter))


def everything_behind(outputs: Iterable[Step]) -> list[Step]:
    """Every step that the values depend on, also by way of a source or a parameter."""

    def needs(step: Step) -> list[Step]:
        return [*step.parts, *(inner for part in _described(step) for inner in part.behind)]

    # By object, since a source that stands in for a step has that step's token.
    return needs_first(outputs, needs, id)


def leaves(outputs: Iterable[Step]) -> dict[Step, Source]:
    return {step: step.source for step in in_order(outputs) if step.source is not None}


def origins_of(outputs: Iterable[Step]) -> list[Source]:
    """The stores and files that the steps read, also through crops and arithmetic."""
    sources = (step.source for step in everything_behind(outputs))
    return [source for source in sources if source and source.place]


def values(outputs: Iterable[Step], shape: Index) -> dict[str, tuple[SurveyValue, Index]]:
    """The survey-wide values that must be computed first, by token, with their cubes' shapes."""

    def needs(node: tuple[Step, Index]) -> list[tuple[Step, Index]]:
        inner = [(piece.step, piece.shape) for piece in node[0].pieces]
        return [(step, node[1]) for step in node[0].inputs] + inner

    return {
        value.token: (value, sizes)
        for step, sizes in needs_first([(step, shape) for step in outputs], needs)
        for value in step.parameters.values()
        if isinstance(value, SurveyValue)
    }


def whole_slice_steps(outputs: Iterable[Step]) -> list[Step]:
    return [step for step in nested(outputs) if step.halo >= WHOLE]


def is_readable(outputs: Iterable[Step]) -> bool:
    """Whether a task can read all the input itself, and none has to come through dask's graph."""
    return not any(step.source and step.source.through_graph for step in nested(outputs))


def is_repeatable(outputs: Iterable[Step]) -> bool:
    """Whether the same tokens will mean the same values on another day."""
    return all(part.repeatable for step in everything_behind(outputs) for part in _described(step))


def runs_users_code(outputs: Iterable[Step]) -> bool:
    parts = (part for step in everything_behind(outputs) for part in step.parameters.values())
    return any(isinstance(part, Parameter) and part.is_users for part in parts)


def substitute(
    outputs: Sequence[Step],
    steps: Mapping[Step, Step],
    known: Mapping[str, Any] | None = None,
    *,
    inside: bool = True,
) -> list[Step]:
    """The outputs with some steps swapped for others, and survey-wide values for what is `known`.

    Unless `inside` is false, the steps are swapped on other grids and behind values too.
    """

    def changed(value: Any) -> Any:
        if isinstance(value, SurveyValue) and known and value.token in known:
            return Known(value.token, known[value.token])
        return value.of(new[value.step]) if inside and isinstance(value, Gathered) else value

    def needs(step: Step) -> tuple[Step, ...]:
        behind = (value.step for value in step.parameters.values() if isinstance(value, Gathered))
        return () if step in steps else (*step.parts, *behind) if inside else step.inputs

    new: dict[Step, Step] = {}
    for step in needs_first(outputs, needs):
        if step in steps or step.source is not None:
            new[step] = steps.get(step, step)
        elif step.is_component:
            new[step] = new[step.inputs[0]].component(step.parameters["number"])
        else:
            parameters = {name: changed(value) for name, value in step.parameters.items()}
            pieces = tuple(replace(p, step=new[p.step]) if inside else p for p in step.pieces)
            inputs = tuple(new[needed] for needed in step.inputs)
            new[step] = replace(step, inputs=inputs, parameters=parameters, pieces=pieces)
    return [new[output] for output in outputs]


def requests_of(outputs: Sequence[Step]) -> list[str]:
    """What the user asked for, apart from how it is computed.

    A recipe changes with the algorithm and a request does not, so a stored result with the same
    request and another recipe is stale, and may be replaced without being told to.
    """
    known: dict[int, str] = {}

    def needs(step: Step) -> Iterable[Step]:
        written = (step.call.input, *step.call.given.values()) if step.call else step.parts
        return (value for value in written if isinstance(value, Step))

    def written(value: Any) -> Any:
        return known[id(value)] if isinstance(value, Step) else value

    for step in needs_first(outputs, needs, id):
        if call := step.call:
            given = {name: written(value) for name, value in call.given.items()}
            request = digest(call.attribute, call.output, call.member, written(call.input), given)
        elif step.source is not None or step.alias:
            request = step.source.request if step.source else step.alias
        else:
            pieces = [(written(piece.step), piece.view, piece.place) for piece in step.pieces]
            request = digest(step.definition, list(map(written, step.inputs)), pieces)
        known[id(step)] = request
    return list(map(written, outputs))
