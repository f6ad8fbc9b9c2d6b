"""Whether something may be replaced: a store's arrays, an export, a table, a picture or a page.

seisdask replaces only what it can prove that it wrote, and that nobody has changed since.
`permit` is the rule. The rest of this module, and `holdings` for stores, find the evidence.
"""

import enum
import os
from collections.abc import Callable, Iterable

from seisdask.errors import InputError
from seisdask.store import leftovers, receipts
from seisdask.store.receipts import Receipt
from seisdask.store.receipts import record as record
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location, PathLike

# Tells from its content that seisdask wrote a file which has no receipt, as release 1.0.0's have.
Recogniser = Callable[[Location], bool]


class Standing(enum.Enum):
    FREE = enum.auto()  # nothing is there
    OURS = enum.auto()  # as seisdask wrote it
    CHANGED = enum.auto()  # seisdask wrote it, and something else has changed it since
    FOREIGN = enum.auto()


class NotOursError(InputError):
    """Not even --overwrite replaces this."""


def permit(what: object, standing: Standing, *, overwrite: bool, detail: str = "") -> None:
    """Return if `what` may be replaced or dropped, and else say why not."""
    detail = f" ({detail})" if detail else ""
    remedy = "not even --overwrite replaces it. Choose another output name, or remove it yourself."
    if standing is Standing.FOREIGN:
        raise NotOursError(
            f"{what} already exists and seisdask did not write it{detail}, so {remedy}"
        )
    if standing is Standing.CHANGED:
        raise NotOursError(f"{what} was changed after seisdask wrote it{detail}, so {remedy}")
    if standing is Standing.OURS and not overwrite:
        raise InputError(
            f"{what} already exists and holds something else{detail}. Pass --overwrite "
            "(overwrite=True in Python) to replace it, or choose another output."
        )


def refuse_own_input(output: Location, inputs: Iterable[PathLike | Location]) -> None:
    for source in map(locate, inputs):
        if source.contains(output) or output.contains(source):
            raise InputError(
                f"The output {output} would overwrite or lie inside the input {source}. "
                "Choose another output."
            )


def standing_of(file: Location, recognise: Recogniser | None = None) -> Standing:
    if not file.is_file():
        # In a bucket, empty folders are in nobody's way.
        if any(leftovers.files_below(file)) if file.remote else os.path.isdir(file.url):
            raise InputError(f"{file} is a folder. Give the name of the file to write.")
        return Standing.FREE
    now = Receipt.of(file)
    if found := receipts.recorded(file):
        return Standing.OURS if str(now) in found else Standing.CHANGED
    if now.size == "0":  # as `mktemp` leaves it
        return Standing.FREE
    return Standing.OURS if recognise and recognise(file) else Standing.FOREIGN


def check_file(
    file: Location,
    *,
    overwrite: bool,
    inputs: Iterable[PathLike | Location] = (),
    recognise: Recogniser | None = None,
) -> None:
    """Refuse unless this file may be written. Once it is, `record` it."""
    refuse_own_input(file, inputs)
    permit(file, standing_of(file, recognise), overwrite=overwrite)


def write_file(
    file: Location,
    content: bytes,
    *,
    overwrite: bool,
    inputs: Iterable[PathLike | Location] = (),
    recognise: Recogniser | None = None,
) -> None:
    """Write a small file, if that is allowed or it holds these very bytes already."""
    refuse_own_input(file, inputs)
    is_there = file.is_file() and Receipt.of(file).size == str(len(content))
    if not (is_there and file.read() == content):
        check_file(file, overwrite=overwrite, recognise=recognise)
        file.write(content, durable=False)
    record(file)
