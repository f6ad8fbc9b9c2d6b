"""Attributes as text, `[NAME=]ATTRIBUTE[:key=value,...]`, for the command line and job files."""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from seisdask.attributes.framework import declaration
from seisdask.attributes.framework.calling import call, dataset_of, default_volume
from seisdask.attributes.framework.declaration import REGISTRY, Attribute
from seisdask.attributes.framework.formulas import Formula
from seisdask.attributes.framework.operations import HOMES, Operation, find_operation
from seisdask.attributes.framework.parameters import Labelled
from seisdask.attributes.framework.suggestions import unknown_attribute
from seisdask.attributes.framework.volumes import InputVolume, Quantity
from seisdask.core import axes
from seisdask.core.cropping import require_same_grid
from seisdask.core.grid import Grid, is_volume
from seisdask.core.meaning import MASK
from seisdask.engine.expressions import of_table
from seisdask.engine.steps import Step
from seisdask.errors import InputError, unknown
from seisdask.volumes import as_dask, holds_expression

_FORM = "Write [NAME=]ATTRIBUTE[:key=value,...], such as coh=semblance:window=36,radius=2."
_DEEPEST_LIST = 10


@declaration.attribute(Quantity("Formula", "", "diverging"), scaling=None)
def calc(volume: InputVolume, *, formula: str) -> Step:
    """Any formula of volumes, sample by sample, on the command line and in jobs.

    As in `change=calc:formula="monitor - amplitude"`. In Python, write the xarray expression.
    """
    raise InputError("a formula needs a survey to take its volumes from.")


_CALC = REGISTRY.pop("calc")


@dataclass(frozen=True)
class Spec:
    name: str | None
    attribute: Attribute
    input: str | None
    parameters: dict[str, Any]


def find_attribute(name: str) -> Attribute:
    known = {**REGISTRY, "calc": _CALC}
    if name not in known and name not in HOMES:
        raise unknown_attribute(name, [*known, *HOMES])
    return known.get(name) or find_operation(name)


def _pairs(text: str) -> list[str]:
    """The parts between the commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r"""(?s)"[^"]*"|'[^']*'|.""", text):
        depth += (token in "([") - (token in ")]")
        if token == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part for part in parts if part.strip()]


def _value(text: str, depth: int = 0) -> Any:
    """Numbers stay text here; each parameter's own type converts them."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        if depth == _DEEPEST_LIST:
            raise InputError(f"A list is nested more than {depth} deep. Write it like [1,2,3].")
        return [_value(item, depth + 1) for item in text[1:-1].split(",") if item.strip()]
    return None if text.lower() in ("none", "null") else text.strip("'\"")


def parse_spec(text: str) -> Spec:
    head, _, tail = text.partition(":")
    name, equals, function = (part.strip() for part in head.rpartition("="))
    if not function or (equals and not name):
        raise InputError(f"Cannot read the attribute {text!r}. {_FORM}")
    attribute, parameters = find_attribute(function), {}
    for pair in _pairs(tail):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and value):
            raise InputError(f"Cannot read {pair!r} in {text!r}. {_FORM} Lists go in [brackets].")
        if key in parameters:
            raise InputError(f"{key} is given twice in {text!r}. Keep one.")
        if key != "input" and key not in attribute.parameters:
            raise unknown(f"{function} parameter", key, ["input", *attribute.parameters])
        parameters[key] = value if key in ("input", "formula") else _value(value)
    if attribute is _CALC:
        if list(parameters) != ["formula"]:
            raise InputError('calc takes a formula alone, as in calc:formula="2 * amplitude".')
        parameters["formula"] = Formula(parameters["formula"].strip("'\""))
    return Spec(name or None, attribute, parameters.pop("input", None), parameters)


class _Scope:
    """What a name means: an earlier result, another input, a variable, or else an attribute."""

    def __init__(
        self,
        survey: xr.Dataset,
        others: Mapping[str, xr.Dataset],
        place: Callable[[str], Any] = str,
    ) -> None:
        self.survey, self.others, self.place = survey, others, place
        self.earlier: dict[str, xr.DataArray | xr.Dataset] = {}

    def find(self, text: str) -> xr.DataArray | xr.Dataset:
        name, member = text, None
        if match := re.fullmatch(r"(.+)\[\s*(-?\d+)\s*\]", text):
            name, member = match[1].strip(), int(match[2])
        found = self._named(name)
        if member is None:
            return found
        dimension = Grid.of(found).member if isinstance(found, xr.DataArray) else None
        count = found.sizes[dimension] if dimension else 0
        if not -count <= member < count:
            raise InputError(f"{text}: {name} has {count} members, numbered from 0.")
        return found.isel({dimension: member}, drop=True)

    def _named(self, name: str) -> xr.DataArray | xr.Dataset:
        volumes = {str(n): array for n, array in self.survey.data_vars.items() if is_volume(array)}
        if name in self.earlier:
            return self.earlier[name]
        other, _, variable = name.partition(".")
        if other in self.others:
            survey = self.others[other]
            return _Scope(survey, {}).find(variable) if variable else default_volume(survey)
        for attribute in REGISTRY.values():  # the stored outputs of one attribute, by its NAME
            prefix = "" if name == attribute.name else f"{name}_"
            stored = {o: volumes[prefix + o] for o in attribute.outputs if prefix + o in volumes}
            if len(stored) > 1:
                return dataset_of(stored)
        if name in volumes:
            return volumes[name]
        for attribute in REGISTRY.values():
            if name == attribute.name or name in attribute.outputs:
                result: xr.Dataset = call(attribute, default_volume(self.survey), {})
                return result if name == attribute.name else result[name]
        raise unknown("input", name, [*self.earlier, *self.others, *volumes, *REGISTRY])

    def _single(self, name: str) -> xr.DataArray:
        found = self.find(name)
        if isinstance(found, xr.Dataset) and name not in found:
            outputs = ", ".join(map(str, found.data_vars))
            raise InputError(f"{name} has several outputs. Use one of: {outputs}.")
        return found[name] if isinstance(found, xr.Dataset) else found

    def _term(self, name: str) -> xr.DataArray:
        """Without the labels that xarray would load and compare at every operation."""
        if name in self.survey.coords and name not in self.earlier:
            return self._lazy(self.survey[name].variable.to_base_variable())
        if (horizon := self._map(name)) is not None:
            return self._lazy(horizon.variable).assign_coords(
                horizon.reset_coords(drop=True).coords
            )
        return self._single(name).reset_coords(drop=True)

    def _lazy(self, values: xr.Variable) -> xr.DataArray:
        values = values.astype(np.float64)
        if any(map(holds_expression, self.survey.data_vars.values())):
            return xr.DataArray(of_table(values.values), dims=values.dims)
        return xr.DataArray(values.chunk())

    def _map(self, name: str) -> xr.DataArray | None:
        """A horizon or another map, on the survey's traces and in the unit of its axis."""
        other, _, variable = name.partition(".")
        arrays = self.others[other].data_vars if other in self.others else self.survey.data_vars
        if other in self.others and not variable and len(arrays) == 1:
            variable = str(next(iter(arrays)))
        found = dict(arrays).get(variable if other in self.others else name)
        if found is None or is_volume(found) or name in self.earlier:
            return None
        if not found.dims or set(found.dims) != set(axes.lateral_names(self.survey.dims).values()):
            raise InputError(f"{name} is no volume or map: its dimensions are {found.dims}.")
        own = self.survey[axes.vertical_name(self.survey.dims)].attrs.get("units")
        factor = axes.ratio(found.attrs.get("units"), own) or 1
        placed = factor * as_dask(found).compute().reindex_like(self.survey)
        if not placed.count():
            raise InputError(f"{name} has no value on any trace of the survey. Check its lines.")
        return placed

    def _calculated(self, formula: Formula) -> xr.DataArray:
        used: dict[str, Any] = {}

        def term(name: str) -> xr.DataArray:
            if is_volume(found := self._term(name)):
                used[name] = self._single(name)
                require_same_grid({key: used[key] for key in (next(iter(used)), name)})
            return found

        result = formula.evaluate(term)
        if not (isinstance(result, xr.DataArray) and is_volume(result) and result.indexes):
            raise InputError(f"The formula {formula.text!r} uses no volume. Add one, as amplitude.")
        like = next(filter(is_volume, (*used.values(), *self.survey.data_vars.values())))
        variable = result.variable.transpose(..., *(n for n in like.dims if n in result.dims))
        variable.attrs = {"long_name": formula.text, "history": f"calc({formula.text!r})"}
        variable.attrs.update(MASK if formula.is_test else {})
        coords = {
            name: labels.variable
            for name, labels in (*result.coords.items(), *like.coords.items())
            if set(labels.dims) <= set(result.dims) and name != "trace_mask"
        }
        return xr.Dataset({"calc": variable}, coords)["calc"]

    def _given(self, value: Any, kind: Labelled | None) -> Any:
        if kind is None or value is None:
            return value
        if isinstance(value, list):
            return [self._given(item, kind) for item in value]
        with contextlib.suppress(ValueError):
            if kind.number:
                return float(value)
        stem = re.split(r"[.\[]", value)[0]
        is_named = value in self.earlier or value in self.survey or stem in self.others
        is_path = bool(re.search(r"[/\\]|\.(csv|txt|dat|xyz)$", value))
        if kind.file and (is_path or not (kind.volume and is_named)):
            return self.place(value)
        horizon = self._map(value)
        return self._single(value) if horizon is None else horizon

    def _operated(self, operation: Operation, spec: Spec) -> xr.DataArray | xr.Dataset:
        find = self.find if operation.keeps_name else self._single
        source = find(spec.input) if spec.input else default_volume(self.survey)
        given = {
            key: self._given(value, operation.parameters[key].labelled)
            for key, value in spec.parameters.items()
        }
        if isinstance(source, xr.Dataset):
            return dataset_of({str(name): operation(one, given) for name, one in source.items()})
        result: xr.DataArray | xr.Dataset = operation(source, given)
        return result

    def replace_input(self, moved: xr.DataArray) -> None:
        """Later SPECs take this by default, and formulas take its coordinates."""
        name = default_volume(self.survey).name
        others = {str(n): v for n, v in self.survey.items() if is_volume(v) and n != name}
        self.earlier, self.survey = others | self.earlier, dataset_of({str(name): moved})

    def evaluate(self, spec: Spec) -> xr.DataArray | xr.Dataset:
        attribute = spec.attribute
        if attribute is _CALC:
            return self._calculated(spec.parameters["formula"])
        if isinstance(attribute, Operation):
            return self._operated(attribute, spec)
        find = self.find if attribute.takes_outputs else self._single
        source = find(spec.input) if spec.input else self.survey
        parameters = dict(spec.parameters)
        for key, value in parameters.items():
            if attribute.parameters[key].takes_outputs and not _is_boolean(value):
                parameters[key] = self.find(str(value))
                is_allowed = attribute.parameters[key].takes_volume
                if not (is_allowed or isinstance(parameters[key], xr.Dataset)):
                    raise InputError(f"{key}={value} must be true, false or the NAME of a dip.")
            elif attribute.parameters[key].takes_volume and _is_name(value):
                parameters[key] = self._single(value)
        result: xr.DataArray | xr.Dataset = call(attribute, source, parameters)
        return result


def _is_boolean(value: Any) -> bool:
    return str(value).lower() in ("true", "false", "yes", "no", "on", "off", "1", "0")


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and value[:1].isidentifier()


def _moves(spec: Spec) -> bool:
    return isinstance(spec.attribute, Operation) and spec.attribute.keeps_name


def on_own_grids(specs: Sequence[Spec]) -> set[str] | None:
    """The inputs that a crop of the survey must leave whole; None if all share one grid."""
    moving = [spec for spec in specs if _moves(spec)]
    names = [spec.parameters.get(key) for spec in moving for key in ("like", "velocity")]
    names += [spec.input for spec in moving if spec.attribute.name == "regrid"]
    return {str(name).partition(".")[0] for name in names if name} if moving else None


def evaluate_specs(
    survey: xr.Dataset,
    specs: Sequence[Spec],
    others: Mapping[str, xr.Dataset] | None = None,
    place: Callable[[str], Any] = str,
) -> xr.Dataset:
    """The lazy results of all the specs, under the names that they will be stored by.

    A result on a new grid that has no NAME takes its input's place. `place` finds a named file.
    """
    scope = _Scope(survey, others or {}, place)
    variables: dict[str, xr.DataArray] = {}
    for spec in specs:
        result = scope.evaluate(spec)
        title, replaces = spec.name or spec.attribute.name, _moves(spec) and not spec.name
        if replaces:
            title = re.sub(r"\W+", "_", spec.input or str(result.name)).strip("_")
        if isinstance(result, xr.Dataset):
            prefix = f"{spec.name}_" if spec.name else ""
            has_prefix = replaces and any(f"{title}_{name}" in variables for name in result)
            prefix = f"{title}_" if has_prefix else prefix
            new = {f"{prefix}{name}": array for name, array in result.data_vars.items()}
        else:
            new = {title: result}
            if replaces and (not spec.input or title == "amplitude"):
                scope.replace_input(result)
        for name, array in new.items():
            if (name in variables and not replaces) or name in array.coords:
                raise InputError(f"The name {name!r} is taken. Give another, as in NAME={title}.")
            variables[name] = _with_own_members(name, array, variables)
        scope.earlier.update({**new, title: result})
    if any(isinstance(spec.attribute, Operation) for spec in specs):
        require_same_grid({f"The result {name}": array for name, array in variables.items()})
    return dataset_of(variables)


def _with_own_members(
    name: str, array: xr.DataArray, others: dict[str, xr.DataArray]
) -> xr.DataArray:
    """Two results can share `mode` or `frequency` only if its labels are the same."""
    member = Grid.of(array).member if is_volume(array) else None
    sharing = (other for other in others.values() if member in other.dims)
    if member and any(not other.indexes[member].equals(array.indexes[member]) for other in sharing):
        return array.rename({member: f"{name}_{member}"})
    return array
