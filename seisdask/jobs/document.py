"""Reading TOML as editors really save it."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from typing import Any

from seisdask.errors import InputError
from seisdask_ingest.io.location import Location
from seisdask_ingest.io.wording import format_bytes

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LARGEST_BYTES = 4_000_000
_DEEPEST_NESTING = 20
_CONTROL = re.compile(r"[\x00-\x1f]")
_QUOTED_OR_BLANK = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\xa0\u2000-\u200b\u202f\u3000\ufeff]""")
_UNDECODED = re.compile("[\udc80-\udcff]")


def _decoded(content: bytes) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if marked is None and b"\0" in content[:2]:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    if marked:
        return content.decode(marked)
    # Bytes of a legacy code page do no harm in a comment. In a value they are refused.
    return content.decode("utf-8-sig", "surrogateescape")


def _as_typed(text: str) -> str:
    """Without what pasting from a page or a chat adds. What stands in quotes is kept."""
    text = re.sub(r"(?m)^[ \t]*```\w*[ \t]*$", "", text)
    return _QUOTED_OR_BLANK.sub(lambda found: found[1] or " ", text)


def _strings(value: Any, depth: int = 0) -> Iterator[str]:
    if depth > _DEEPEST_NESTING:
        raise RecursionError
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        for item in value:
            yield from _strings(item, depth + 1)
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


def _content(file: Location) -> bytes:
    usage = "Give a TOML file that names the surveys, or use `seisdask compute` for one survey."
    if not (info := file.is_file() and file.info()):
        if file.names():
            raise InputError(f"{file} is a folder, not a job file. {usage}")
        raise InputError(f"There is no job file {file}. Check the path.")
    if info.size > _LARGEST_BYTES:
        raise InputError(
            f"{file} has {format_bytes(info.size)}, and a job file may have "
            f"{format_bytes(_LARGEST_BYTES)}. {usage}"
        )
    content = file.read() or b""
    if bytes(8) in content.rstrip(b"\0"):  # more zeros than any encoding of text has
        raise InputError(f"{file} is not text, so it is no job file. {usage}")
    return content


def read_document(file: Location) -> dict[str, Any]:
    content = _content(file)
    text = ""
    try:
        text = _as_typed(re.sub(r"\r\n?", "\n", _decoded(content)).rstrip("\x1a"))
        document = _parsed(text)
        undecoded = [value for value in _strings(document) if _UNDECODED.search(value)]
    except RecursionError:
        raise InputError(
            f"{file} has lists or tables nested more than {_DEEPEST_NESTING} deep. Remove the "
            "extra brackets."
        ) from None
    except ValueError as error:
        if re.search("[“”‘’]", text):
            remedy = "Replace its curly quotes with plain ones."
        else:
            remedy = 'Write lines like output = "products/{name}.zarr".'
        raise InputError(f"{file} is not valid TOML: {error}. {remedy}") from None
    for value in undecoded:
        shown = _UNDECODED.sub("?", value)
        raise InputError(f"{file} is not UTF-8, so {shown!r} is ambiguous. Save it as UTF-8.")
    return document
