"""Attributes as text, `[NAME=]ATTRIBUTE[:key=value,...]`, for the command line and job files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from seisdask.attributes.framework.calling import call, dataset_of, default_volume
from seisdask.attributes.framework.declaration import REGISTRY, Attribute
from seisdask.attributes.framework.suggestions import unknown_attribute
from seisdask.errors import InputError, unknown
from seisdask.model.grid import Grid, is_volume

_FORM = "Write [NAME=]ATTRIBUTE[:key=value,...], such as coh=semblance:window=36,radius=2."
_COMMA_OUTSIDE_BRACKETS = r",(?![^\[(]*[\])])"


@dataclass(frozen=True)
class Spec:
    name: str | None
    attribute: Attribute
    input: str | None
    parameters: dict[str, Any]


def find_attribute(name: str) -> Attribute:
    if name not in REGISTRY:
        raise unknown_attribute(name, REGISTRY)
    return REGISTRY[name]


def _value(text: str) -> Any:
    """Numbers stay text here; each parameter's own type converts them."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        return [_value(item) for item in text[1:-1].split(",") if item.strip()]
    return None if text.lower() in ("none", "null") else text.strip("'\"")


def parse_spec(text: str) -> Spec:
    head, _, tail = text.partition(":")
    name, equals, function = (part.strip() for part in head.rpartition("="))
    if not function or (equals and not name):
        raise InputError(f"Cannot read the attribute {text!r}. {_FORM}")
    attribute, parameters = find_attribute(function), {}
    for pair in filter(str.strip, re.split(_COMMA_OUTSIDE_BRACKETS, tail)):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and value):
            raise InputError(f"Cannot read {pair!r} in {text!r}. {_FORM} Lists go in [brackets].")
        if key in parameters:
            raise InputError(f"{key} is given twice in {text!r}. Keep one.")
        if key != "input" and key not in attribute.parameters:
            raise unknown(f"{function} parameter", key, ["input", *attribute.parameters])
        parameters[key] = value if key == "input" else _value(value)
    return Spec(name or None, attribute, parameters.pop("input", None), parameters)


class _Scope:
    """What a name means: an earlier result, else a variable of the input, else an attribute."""

    def __init__(self, survey: xr.Dataset) -> None:
        self.survey = survey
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
        raise unknown("input", name, [*self.earlier, *volumes, *REGISTRY])

    def evaluate(self, spec: Spec) -> xr.DataArray | xr.Dataset:
        attribute = spec.attribute
        source = self.find(spec.input) if spec.input else self.survey
        if spec.input and isinstance(source, xr.Dataset) and not attribute.takes_signals:
            if spec.input not in source:
                outputs = ", ".join(map(str, source.data_vars))
                raise InputError(f"{spec.input} has several outputs. Use one of: {outputs}.")
            source = source[spec.input]
        parameters = dict(spec.parameters)
        for key, value in parameters.items():
            if attribute.parameters[key].takes_signals and not _is_boolean(value):
                parameters[key] = self.find(str(value))
                if not isinstance(parameters[key], xr.Dataset):
                    raise InputError(f"{key}={value} must be true, false or the NAME of a dip.")
        result: xr.DataArray | xr.Dataset = call(attribute, source, parameters)
        return result


def _is_boolean(value: Any) -> bool:
    return str(value).lower() in ("true", "false", "yes", "no", "on", "off", "1", "0")


def evaluate_specs(survey: xr.Dataset, specs: Sequence[Spec]) -> xr.Dataset:
    """The lazy results of all the specs, under the names that they will be stored by."""
    scope = _Scope(survey)
    variables: dict[str, xr.DataArray] = {}
    for spec in specs:
        result = scope.evaluate(spec)
        title = spec.name or spec.attribute.name
        if isinstance(result, xr.Dataset):
            prefix = f"{spec.name}_" if spec.name else ""
            new = {f"{prefix}{name}": array for name, array in result.data_vars.items()}
        else:
            new = {title: result}
        for name, array in new.items():
            if name in variables or name in array.coords:
                raise InputError(f"The name {name!r} is taken. Give another, as in NAME={title}.")
            variables[name] = _with_own_members(name, array, variables)
        scope.earlier.update({**new, title: result})
    return dataset_of(variables)


def _with_own_members(
    name: str, array: xr.DataArray, others: dict[str, xr.DataArray]
) -> xr.DataArray:
    """Two results can share `mode` or `frequency` only if its labels are the same."""
    member = Grid.of(array).member
    sharing = (other for other in others.values() if member in other.dims)
    if member and any(not other.indexes[member].equals(array.indexes[member]) for other in sharing):
        return array.rename({member: f"{name}_{member}"})
    return array
