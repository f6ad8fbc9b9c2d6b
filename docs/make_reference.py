"""Write docs/attributes.md from the attributes' declarations: `make docs`."""

import itertools
from pathlib import Path

from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.cli.listing import describe, exemptions, parameter_rows

PAGE = Path(__file__).with_name("attributes.md")
INTRODUCTION = """# Attribute reference

Generated from the declarations by `make docs`; `seisdask list NAME` prints the same.

Each attribute is a function in `seisdask.attributes`, a method of `.seisdask`, and a
[SPEC](getting-started.md#attributes-as-text) on the command line. Parameters are keyword-only and
physical: a `window` is in ms or the depth unit and spans 2·floor(window / 2·dt) + 1 samples, a
`radius` is in traces (1 is 3×3, and `[1, 2]` is 3 inlines by 5 crosslines), and a frequency is in
Hz or cycles per 1000 units of depth. [Field data](methods/field-data.md) says how defaults follow
the sampling, what a mute reads, and what OpendTect calls each attribute.

Every attribute also takes `blank_mutes=True`, which gives NaN in mutes. Each keeps
[eight promises](architecture.md#the-ten-promises), or says below which it cannot. The
[gallery](gallery.md) shows them all, and [methods/](methods/) has their formulae and accuracy.
"""


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(c.replace('|', '∣') for c in line)} |\n" for line in lines)


def section(attribute):
    scope = "" if attribute["works_on_lines"] else " Cubes only."
    parts = [f"### {attribute['name']}\n", f"{attribute['description']}{scope}\n"]
    parts += (f"{exemption}\n" for exemption in exemptions(attribute))
    rows = [(f"`{n}`", *rest) for n, *rest in parameter_rows(attribute) if n != "blank_mutes"]
    if rows:
        parts.append(table(("parameter", "default", "meaning"), rows))
    is_muted = "mutes" not in attribute["exempt"]
    outputs = [
        (f"`{name}`", output["units"], f"{output['neutral']:g}" * is_muted, output["long_name"])
        for name, output in attribute["outputs"].items()
    ]
    if len(outputs) > 1:
        return "\n".join([*parts, table(("output", "units", "in a mute", "meaning"), outputs)])
    _, units, neutral, _ = outputs[0]
    return "\n".join([*parts, f"Units: {units}.{f' A mute reads {neutral}.' * is_muted}\n"])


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
