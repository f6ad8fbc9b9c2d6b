"""A form for every attribute, made from its declaration."""

import math
import typing
from typing import Any

from seisdask.attributes.framework.declaration import REGISTRY, Attribute
from seisdask.attributes.framework.parameters import Parameter, Suited
from seisdask.core.grid import Grid

# A slider with no declared end reaches this many times the default.
_SLIDER_REACH = 4


def forms(grid: Grid) -> list[dict[str, Any]]:
    usable = (attribute for attribute in REGISTRY.values() if attribute.lines or not grid.is_line)
    return [_form(attribute, grid) for attribute in usable]


def _form(attribute: Attribute, grid: Grid) -> dict[str, Any]:
    is_ours = attribute.define.__module__.startswith("seisdask.attributes.families.")
    return {
        "name": attribute.name,
        "family": attribute.family if is_ours else "your own",
        "help": [" ".join(part.split()) for part in attribute.description.split("\n\n")],
        "outputs": list(attribute.outputs),
        "fields": [
            _field(parameter, attribute.example.get(name), grid)
            for name, parameter in attribute.parameters.items()
        ],
    }


def _field(parameter: Parameter, example: Any, grid: Grid) -> dict[str, Any]:
    default = None if parameter.required else parameter.default_on(grid)
    start: Any = example if parameter.required else default
    is_number = isinstance(start, int | float) and not isinstance(start, bool)
    return {
        "name": parameter.name,
        "help": parameter.description,
        "default": as_text(default),
        # A parameter that has no default starts from the declaration's example.
        "start": as_text(start),
        "isSwitch": isinstance(default, bool),
        "choices": [as_text(choice) for choice in parameter.choices],
        "slider": _slider(parameter, start, grid) if is_number and not parameter.choices else None,
    }


def as_text(value: Any) -> str:
    """As in a SPEC, but empty for None."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(as_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _slider(parameter: Parameter, start: float, grid: Grid) -> dict[str, float]:
    parts = [parameter.annotation]
    for part in parts:
        parts += [*typing.get_args(part), *getattr(part, "metadata", ())]

    def bound(name: str) -> float | None:
        return next((getattr(p, name) for p in parts if getattr(p, name, None) is not None), None)

    above, least, below, most = map(bound, ("gt", "ge", "lt", "le"))
    reach = _SLIDER_REACH * abs(start) or (100 if float in parts else 10)
    step = 10.0 ** math.floor(math.log10(min(reach, most or below or reach) / 20))
    if float not in parts and (int in parts or isinstance(start, int)):
        step, reach = 1, max(reach, 8)
    elif any(isinstance(part, Suited) for part in parts) and math.isfinite(grid.interval):
        step, least = grid.interval, min(2 * grid.interval, start)
        reach = min(reach, (grid.n_samples - 1) * grid.interval)
    low = least if least is not None else min(0, -reach * (start < 0))
    low = above + step if least is None and above is not None else low
    high = min(reach, most if most is not None else math.inf, below - step if below else math.inf)
    return {"min": min(low, start), "max": max(high, start), "step": step}
