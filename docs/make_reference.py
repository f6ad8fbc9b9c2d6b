"""Write docs/attributes.md from the attributes' declarations: `make docs`."""

import itertools
from pathlib import Path

from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.cli.listing import describe, parameter_rows

PAGE = Path(__file__).with_name("attributes.md")
INTRODUCTION = """# Attribute reference

Generated from the declarations by `make docs`; `seisdask list NAME` prints the same.

Each attribute is a function in `seisdask.attributes`, a method of `.seisdask`, and a
[SPEC](getting-started.md#attributes-as-text) on the command line. Parameters are keyword-only and
physical: a `window` is in ms or the depth unit and spans 2·floor(window / 2·dt) + 1 samples, a
`radius` is in traces (1 is 3×3), and a frequency is in Hz or cycles per 1000 units of depth.
Every attribute keeps [five promises](architecture.md#the-five-promises). The
[gallery](gallery.md) shows them all, and [methods/](methods/) has their formulae and accuracy.
"""


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(c.replace('|', '∣') for c in line)} |\n" for line in lines)


def section(attribute):
    scope = "" if attribute["works_on_lines"] else " Cubes only."
    parts = [f"### {attribute['name']}\n", f"{attribute['description']}{scope}\n"]
    if attribute["parameters"]:
        rows = [(f"`{name}`", *rest) for name, *rest in parameter_rows(attribute)]
        parts.append(table(("parameter", "default", "meaning"), rows))
    outputs = [(f"`{k}`", v["units"], v["long_name"]) for k, v in attribute["outputs"].items()]
    if len(outputs) > 1:
        return "\n".join([*parts, table(("output", "units", "meaning"), outputs)])
    return "\n".join([*parts, f"Units: {outputs[0][1]}.\n"])


def reference():
    described = sorted(map(describe, REGISTRY.values()), key=lambda one: one["family"])
    families = {k: list(v) for k, v in itertools.groupby(described, lambda one: one["family"])}
    index = [
        (family, ", ".join(f"[{one['name']}](#{one['name']})" for one in members))
        for family, members in families.items()
    ]
    parts = [INTRODUCTION, table(("family", "attributes"), index)]
    for family, members in families.items():
        parts += [f"## {family.capitalize()} attributes\n", *map(section, members)]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
