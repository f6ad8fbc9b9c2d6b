"""`seisdask list`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisdask.cli import options
from seisdask.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from seisdask.attributes.framework.declaration import Attribute

_EXEMPT = {
    "sampling": "It depends on the sample interval.",
    "locality": "It depends on distant samples.",
    "mutes": "It does not pass over mutes.",
}


def describe(attribute: "Attribute") -> dict[str, Any]:
    units = {"input": "input", "vertical": "ms", "frequency": "Hz"}
    return {
        "name": attribute.name,
        "family": attribute.family,
        "summary": attribute.summary,
        "description": attribute.description,
        "works_on_lines": attribute.lines,
        "algorithm_version": attribute.version,
        "exempt": dict(attribute.exempt),
        "parameters": {
            name: {
                "required": parameter.required,
                "default": None if parameter.required else parameter.default,
                "choices": parameter.choices,
                "description": parameter.description,
            }
            for name, parameter in attribute.parameters.items()
        },
        "outputs": {
            name: {
                "long_name": quantity.long_name,
                "units": quantity.units.format(**units),
                "neutral": quantity.in_mutes,
            }
            for name, quantity in attribute.outputs.items()
        },
    }


def parameter_rows(described: dict[str, Any]) -> list[tuple[str, str, str]]:
    return [
        (
            name,
            "required" if fields["required"] else str(fields["default"]).lower(),
            "; ".join(
                filter(None, [fields["description"], ", ".join(map(str, fields["choices"]))])
            ),
        )
        for name, fields in described["parameters"].items()
    ]


def exemptions(described: dict[str, Any]) -> list[str]:
    return [f"{_EXEMPT[promise]} {reason}" for promise, reason in described["exempt"].items()]


def list_attributes(
    name: Annotated[
        str | None, typer.Argument(metavar="[ATTRIBUTE]", help="Describe this one in full.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the attributes, or describe one."""
    from seisdask.attributes.framework.declaration import REGISTRY
    from seisdask.attributes.framework.operations import HOMES
    from seisdask.attributes.framework.specs import find_attribute

    if name is None:
        every = [describe(find_attribute(known)) for known in (*REGISTRY, "calc")]
        more = [describe(find_attribute(known)) for known in HOMES if known not in REGISTRY]
        if as_json:
            print_json({"attributes": every, "operations": more})
        else:
            rows = ((one["name"], one["family"], one["summary"]) for one in every + more)
            print_table(("attribute", "family", "what it is"), rows)
        return
    one = describe(find_attribute(name))
    if as_json:
        print_json(one)
        return
    scope = "cubes and 2D lines" if one["works_on_lines"] else "cubes only"
    say(f"{name} ({one['family']}; {scope})\n\n{one['description']}\n")
    for exemption in exemptions(one):
        say(f"{exemption}\n")
    if one["parameters"]:
        print_table(("parameter", "default", "meaning"), parameter_rows(one))
        say("")
    outputs = ((key, out["units"], out["long_name"]) for key, out in one["outputs"].items())
    print_table(("output", "units", "meaning"), outputs)
