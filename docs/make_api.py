"""Write docs/api.md from the docstrings of the public interface: `make docs`."""

import dataclasses
import inspect
import re
from pathlib import Path

import seisdask
from seisdask import attributes, extend
from seisdask.accessor import Accessor
from seisdask.attributes.framework.declaration import REGISTRY

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """# Python API

Generated from the docstrings by `make docs`. The tests run every example on this page.
The attributes have [their own page](attributes.md).
"""


def public():
    """Each section's title, and its objects by the name that users write."""
    top = {name: getattr(seisdask, name) for name in seisdask.__all__}
    classes = {name: one for name, one in top.items() if inspect.isclass(one)}
    problems = {name: one for name, one in classes.items() if issubclass(one, Exception)}
    methods = (name for name in dir(Accessor) if not name.startswith("_") and name not in REGISTRY)
    return {
        "Functions": {name: one for name, one in top.items() if inspect.isfunction(one)},
        "Methods of the accessor": {
            f".seisdask.{name}": getattr(
                attributes if name in attributes.__all__ else Accessor, name
            )
            for name in methods
        },
        "Extending": {f"extend.{name}": getattr(extend, name) for name in extend.__all__},
        "Reports": {name: one for name, one in classes.items() if name not in problems},
        "Errors and warnings": problems,
    }


def signature(name, function):
    parameters = list(inspect.signature(function).parameters.values())[name.startswith(".") :]
    plain = inspect.Signature([one.replace(annotation=one.empty) for one in parameters])
    return f"```python\n{name}{plain}\n```\n"


def markdown(docstring):
    """From NumPy's style, of which the docstrings use Parameters and Examples."""
    text, *sections = re.split(r"(?m)^(\w+)\n-{3,}\n", docstring.replace("``", "`"))
    parts = [text.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            parts.append(f"```pycon\n{body.strip()}\n```")
        else:
            entries = re.findall(r"(?m)^(\S.*)\n((?: +.*\n?)+)", body)
            parts.append(
                "\n".join(f"- `{key}`: {' '.join(about.split())}" for key, about in entries)
            )
    return "\n\n".join(parts) + "\n"


def entry(name, one):
    parts = [f"### {name.removeprefix('.seisdask.')}\n"]
    if inspect.isfunction(one):
        parts.append(signature(name, one))
    parts.append(markdown(inspect.getdoc(one)))
    if dataclasses.is_dataclass(one):
        parts.append(f"Fields: {', '.join(f'`{f.name}`' for f in dataclasses.fields(one))}.\n")
    elif inspect.isclass(one):
        parts.append(f"A kind of `{one.__base__.__name__}`.\n")
    return "\n".join(parts)


def page():
    parts = [INTRODUCTION]
    for title, objects in public().items():
        parts += [f"## {title}\n", *(entry(name, one) for name, one in objects.items())]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
