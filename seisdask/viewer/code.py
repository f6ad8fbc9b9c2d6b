"""The `seisdask compute` command and the Python for what is on the screen."""

import ast
import contextlib
import json
import re
import shlex
from collections.abc import Sequence
from typing import Any

from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.core.axes import role_of
from seisdask.horizons.geometry import vertical_name
from seisdask.viewer.layers import Volume, spec_of, spec_text
from seisdask.viewer.requests import Cut, ForCode, Layer, Seeds
from seisdask.viewer.surveys import Input, Survey


def _literal(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)


def _names(layers: Sequence[Layer]) -> list[str]:
    """For results: the attribute's own, and in a sweep with the value that differs."""
    shared = set.intersection(*(set(layer.parameters) for layer in layers))
    words = [
        [layer.attribute, *(f"{k}_{v}" for k, v in layer.parameters if (k, v) not in shared)]
        for layer in layers
    ]
    return [re.sub(r"\W+", "_", "_".join(w).replace("-", "minus")).strip("_") for w in words]


def _other_inputs(survey: Survey, layers: Sequence[Layer]) -> dict[str, Input]:
    named = {text for layer in layers for text in (layer.volume, *dict(layer.parameters).values())}
    aliases = {text.partition(".")[0] for text in named}
    return {alias: other for alias, other in survey.others.items() if alias in aliases}


def command(survey: Survey, layers: Sequence[Layer]) -> str:
    """Empty for a stored volume, and for an expression, which no command can open."""
    if not layers[0].attribute or survey.main.path is None:
        return ""
    parts = [["seisdask", "compute", survey.main.path, f"{layers[0].attribute}.zarr"]]
    for name, layer in dict(zip(_names(layers), layers, strict=True)).items():
        source = () if layer.volume == "amplitude" else (("input", layer.volume),)
        spec = spec_text(layer.model_copy(update={"parameters": (*source, *layer.parameters)}))
        parts.append(["-a", spec if name == layer.attribute else f"{name}={spec}"])
    for alias, other in _other_inputs(survey, layers).items():
        parts.append(["--with", f"{alias}={other.path}"])
    for option, value in survey.main.reading.items():
        flag = f"--{option.replace('_', '-')}"
        parts.append([flag if value is True else f"{flag}={value}"])
    return (" " if len(parts) < 3 else " \\\n    ").join(map(shlex.join, parts))


class _Script:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.opening: dict[str, str] = {}

    def _opened(self, owner: Input) -> str:
        name = next((a for a, other in self.survey.others.items() if other is owner), "survey")
        if owner.path is not None:
            keywords = (f"{key}={_literal(value)}" for key, value in owner.reading.items())
            arguments = ", ".join([_literal(owner.path), *keywords])
            self.opening[name] = f"{name} = seisdask.open_survey({arguments})"
        return name

    def volume(self, name: str) -> str:
        owner, variable = self.survey.volumes[name]
        if owner.path is None and len(owner.volume_names) == 1:  # the user knows its real name
            return name if name.isidentifier() else "volume"
        return f"{self._opened(owner)}[{_literal(variable)}]"

    def _value(self, value: Any, may_be_volume: bool = False) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(self._value, value))}]"
        if may_be_volume and value in self.survey.volumes:
            return self.volume(value)
        if str(value).lower() in ("true", "false"):
            return str(value).capitalize()
        with contextlib.suppress(ValueError, SyntaxError):
            if isinstance(number := ast.literal_eval(str(value)), int | float):
                return repr(number)
        return _literal(value)

    def expression(self, layer: Layer) -> str:
        spec = spec_of(layer)
        keywords = (
            f"{name}={self._value(value, spec.attribute.parameters[name].takes_volume)}"
            for name, value in spec.parameters.items()
        )
        return f"{self.volume(layer.volume)}.seisdask.{layer.attribute}({', '.join(keywords)})"

    def horizon(self, horizon: Seeds | str) -> str:
        if isinstance(horizon, str):
            return horizon
        score = self.survey.fault_score
        given = _literal(horizon.points) + (f", faults={self.volume(score)}" if score else "")
        return f"{self.volume(horizon.volume)}.seisdask.track_horizon({given}).horizon"

    def taken(self, cut: Cut, horizon: Seeds | str) -> tuple[str, list[str]]:
        """The call that takes the cut from a volume, or else the keyword of `plot` that does."""
        survey, grid = self.survey, self.survey.grid
        if cut.kind == "path":
            corners = [[survey.labels[k][c[k]].item() for k in range(2)] for c in cut.corners]
            return f".seisdask.along_polyline({_literal(corners)})", []
        if cut.kind == "horizon":
            shift = f", shift={cut.shift:g}" if cut.shift else ""
            return f".seisdask.along_horizon({self.horizon(horizon)}{shift})", []
        if grid.is_line:
            return "", []
        axis = ("inline", "crossline", "time").index(cut.kind)
        if axis == 2:  # in the unit of the volume's own axis
            name, label = vertical_name(grid), grid.ordered[grid.vertical].values[cut.at]
        else:
            name, label = role_of(grid.lateral[axis]), survey.labels[axis][cut.at]
        return "", [f"{name}={_literal(label.item())}"]


def python(survey: Survey, asked: ForCode, volumes: Sequence[Volume], horizon: Seeds | str) -> str:
    """`horizon` is the seeds of the horizon that the cut follows, or else Python that gives it."""
    script, lines, results = _Script(survey), [], {}
    take, where = script.taken(asked.cut, horizon)
    for name, layer, volume in zip(_names(asked.layers), asked.layers, volumes, strict=True):
        shown = script.volume(layer.volume)
        if layer.attribute:
            shown = results[name] = name
            lines.append(f"{name} = {script.expression(layer)}")
            if len(REGISTRY[layer.attribute].outputs) > 1:
                shown += f"[{_literal(volume.array.name)}]"
        member, keywords = volume.grid.member, list(where)
        labels = [volume.member_labels[m] for m in volume.present(layer.members) if member]
        if len(labels) > 1:
            keywords.insert(0, _literal(labels))
        else:
            keywords += [f"{member}={_literal(label)}" for label in labels]
            keywords += [f"over={script.volume(asked.over)}{take}"] if asked.over else []
        method = "plot_rgb" if len(labels) > 1 else "plot"
        lines.append(f"{shown}{take}.seisdask.{method}({', '.join(keywords)})")
    saving = [f"seisdask.save({name}, {_literal(f'{name}.zarr')})" for name in results]
    parts = [["import seisdask"], list(script.opening.values()), lines, saving]
    return "\n\n".join("\n".join(part) for part in parts if part)
