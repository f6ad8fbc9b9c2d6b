"""Reading TOML as editors really save it."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from typing import Any

from seisdask.errors import InputError
from seisdask_ingest.io.location import Location

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")


def _decoded(content: bytes) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if marked is None and b"\0" in content[:2]:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    if marked:
        return content.decode(marked)
    # Bytes of a legacy code page do no harm in a comment. In a value they are refused.
    return content.decode("utf-8-sig", "surrogateescape")


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        for item in value:
            yield from _strings(item)
    elif isinstance(value, str):
        yield value


def _parsed(text: str) -> dict[str, Any]:
    r"""A path pasted as "surveys\new\*.sgy" means those backslashes, not a line break."""
    try:
        document = tomllib.loads(text)
        if not any(map(_CONTROL.search, _strings(document))):
            return document
    except tomllib.TOMLDecodeError:
        if "\\" not in text:
            raise
    return tomllib.loads(re.sub(r'"[^"\n]*"', lambda s: s[0].replace("\\", "\\\\"), text))


def read_document(file: Location) -> dict[str, Any]:
    content = file.read() if file.is_file() else None
    if content is None:
        raise InputError(f"There is no job file {file}. Check the path.")
    text = ""
    try:
        text = re.sub(r"\r\n?", "\n", _decoded(content)).rstrip("\x1a")
        document = _parsed(text)
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        if re.search("[“”‘’\xa0]", text):
            remedy = "Replace its curly quotes and non-breaking spaces with plain ones."
        else:
            remedy = 'Write lines like output = "products/{name}.zarr".'
        raise InputError(f"{file} is not valid TOML: {error}. {remedy}") from None
    for value in filter(_UNDECODED.search, _strings(document)):
        shown = _UNDECODED.sub("?", value)
        raise InputError(f"{file} is not UTF-8, so {shown!r} is ambiguous. Save it as UTF-8.")
    return document
