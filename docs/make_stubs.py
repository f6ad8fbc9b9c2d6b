"""Write the attributes' type stubs from their declarations: `make docs`."""

import inspect
import subprocess
import sys
import textwrap
import types
import typing
from pathlib import Path

from seisdask import attributes
from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.attributes.framework.volumes import InputVolume, InputVolumes

PACKAGE = Path(__file__).parents[1] / "seisdask"
HEAD = """# Written by `make docs` from the declarations of the attributes.
from collections.abc import Sequence
from typing import Literal

import xarray as xr
from numpy.typing import ArrayLike

from seisdask._typing import Survey, Volume
"""
LABELLED = {InputVolumes: "xr.Dataset", InputVolume: "xr.DataArray", type(None): "None"}


def spelling(annotation):
    """The type that users may pass."""
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return spelling(parts[0])
    if origin in (typing.Union, types.UnionType):
        return " | ".join(dict.fromkeys(" | ".join(map(spelling, parts)).split(" | ")))
    if origin is typing.Literal:
        return f"Literal{list(parts)}"
    if origin is tuple:
        return "ArrayLike" if ... in parts else f"Sequence[{spelling(parts[0])}]"
    return LABELLED.get(annotation) or annotation.__name__


def stub(name, first):
    function = REGISTRY[name].define if name in REGISTRY else getattr(attributes, name)
    several = name in REGISTRY and len(REGISTRY[name].outputs) > 1
    own = list(inspect.signature(function).parameters.values())[1:]
    keywords = []
    for parameter in REGISTRY[name].parameters.values() if name in REGISTRY else own:
        stars = "**" * (getattr(parameter, "kind", None) is inspect.Parameter.VAR_KEYWORD)
        default = (
            "" if parameter.default is inspect.Parameter.empty else f" = {parameter.default!r}"
        )
        keywords.append(f"{stars}{parameter.name}: {spelling(parameter.annotation)}{default}")
    listed = ", ".join([first, *["*"] * bool(keywords), *keywords])
    summary = textwrap.fill(
        inspect.getdoc(function).partition("\n\n")[0], 85, subsequent_indent="    "
    )
    return f'def {name}({listed}) -> {"Survey" if several else "Volume"}:\n    """{summary}"""\n'


def formatted(text):
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename", "seisdask/stub.pyi"]
    options = {"capture_output": True, "encoding": "utf-8", "check": True, "cwd": PACKAGE.parent}
    return subprocess.run(command, input=text, **options).stdout


def stubs():
    names = sorted(attributes.__all__)
    functions = "".join(stub(name, "volume: xr.DataArray | xr.Dataset") for name in names)
    methods = "".join(stub(name, "self") for name in names).replace("\n", "\n    ")
    base = "from seisdask.accessor.base import Methods\n\nclass AttributeMethods(Methods):\n    "
    return {
        PACKAGE / "attributes/__init__.pyi": formatted(f"{HEAD}\n__all__ = {names}\n\n{functions}"),
        PACKAGE / "accessor/attributes.pyi": formatted(HEAD + base + methods),
    }


if __name__ == "__main__":
    for file, text in stubs().items():
        file.write_text(text, encoding="utf-8")
