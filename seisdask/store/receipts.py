"""Receipts: what a file looked like when seisdask wrote it, kept with the file but not in it.

A CSV file, or an export that must match its source byte for byte, has no room for a mark. So the
receipt is an extended attribute, an S3 tag or, where there are neither, a hidden file beside it.
"""

import contextlib
import os
import sys
from typing import NamedTuple, Self

import numpy as np
import xxhash

from seisdask.errors import InputError
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.local import LocalLocation
from seisdask_ingest.io.location import Location
from seisdask_ingest.io.s3 import S3Location

_KEY = "user.seisdask"
_PIECE = 1 << 20
# Every byte of a file up to this many pieces counts; of a larger one, its time stands for the rest.
_PIECES = 16


class Receipt(NamedTuple):
    size: str
    version: str
    content: str

    @classmethod
    def of(cls, place: Location) -> Self:
        """Of the file as it is now."""
        file = InputFile.at(place)
        is_small = file.size <= _PIECES * _PIECE
        step = _PIECE if is_small else (file.size - _PIECE) / (_PIECES - 1)
        content = xxhash.xxh3_128()
        for offset in np.arange(_PIECES) * step:
            content.update(file.read(round(offset), _PIECE))
        version = "any" if is_small else xxhash.xxh3_64_hexdigest(file.version.encode())
        return cls(str(file.size), version, content.hexdigest())

    def __str__(self) -> str:
        return ":".join(self)


def record(place: Location) -> None:
    """Note that seisdask wrote this file, as it is now."""
    receipt = str(Receipt.of(place))
    try:
        _attach(place, receipt)
    except OSError:
        with contextlib.suppress(OSError, InputError):  # it is then merely never replaced
            _beside(place).write(receipt.encode(), durable=False)


def recorded(place: Location) -> list[str]:
    """The receipts that this file has."""
    found = []
    with contextlib.suppress(OSError, KeyError):
        found.append(_attached(place))
    with contextlib.suppress(OSError, InputError):
        if text := _beside(place).read():
            found.append(text.decode("ascii", "replace"))
    return found


def _beside(place: Location) -> Location:
    return place.parent / f".{place.name}.seisdask"


def _attach(place: Location, receipt: str) -> None:
    if isinstance(place, LocalLocation) and sys.platform == "linux":
        os.setxattr(place.url, _KEY, receipt.encode())
    elif isinstance(place, S3Location):
        place.request(lambda system, path: system.put_tags(path, {_KEY: receipt}, mode="m"))
    else:
        raise OSError(f"{place} can carry no receipt")


def _attached(place: Location) -> str:
    if isinstance(place, LocalLocation) and sys.platform == "linux":
        return os.getxattr(place.url, _KEY).decode("ascii", "replace")
    if isinstance(place, S3Location):
        return str(place.request(lambda system, path: system.get_tags(path))[_KEY])
    raise OSError(f"{place} can carry no receipt")
