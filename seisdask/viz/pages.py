"""Self-contained web pages: their frame, their pictures, and whether one may be replaced."""

import base64
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import PurePath
from typing import Any

import jinja2
from matplotlib.figure import Figure

from seisdask.errors import InputError
from seisdask.store import ownership
from seisdask.viz.canvas import rendered
from seisdask_ingest.io.location import Location

_OURS = re.compile(
    rb"<!DOCTYPE html>\n.* Made by seisdask [\w.+]+\.</p>\n</body>\n</html>", re.DOTALL
)


def embedded(figure: Figure) -> str:
    return "data:image/jpeg;base64," + base64.b64encode(rendered(figure, "jpg", 100)).decode()


def _is_ours(file: Location) -> bool:
    return bool(_OURS.fullmatch(file.read() or b""))


def check_page(target: Location, inputs: Iterable[Location]) -> None:
    """Refuse, before any work, a page that could not be written."""
    if PurePath(str(target)).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{target} is not the name of a web page. End it in .html.")
    ownership.check_file(target, overwrite=True, inputs=inputs, recognise=_is_ours)


def write_page(target: Location, kind: str, *, name: str, note: str, **values: Any) -> None:
    """Fill the template of this `kind`. Every value is shown as text, never as markup."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("seisdask.viz", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = templates.get_template("page.html").render(
        kind=kind, name=name, note=note, version=metadata.version("seisdask"), **values
    )
    ownership.write_file(
        target, page.encode("utf-8", "replace"), overwrite=True, recognise=_is_ours
    )
