"""The names that an export writes to, and what it may do to files that are already there."""

import posixpath
import re

from seisdask.errors import InputError
from seisdask.model.grid import Grid
from seisdask_ingest.io.input_file import Source
from seisdask_ingest.io.locating import locate
from seisdask_ingest.io.location import Location
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.standard.fields import TEXT_SIZE
from seisdask_ingest.standard.text import SIGNATURE, decode_text
from seisdask_ingest.writing.planning import Plan
from seisdask_ingest.writing.sinks import Comparison


def member_labels(grid: Grid) -> list[str]:
    """Such as "frequency 15" for each member; one empty label for a plain volume."""
    if grid.member is None:
        return [""]
    values = grid.ordered[grid.member].values.tolist()
    return [f"{grid.member} {f'{v:.7g}' if isinstance(v, float) else v}" for v in values]


def file_names(output: Location, labels: list[str]) -> list[Location]:
    """`tones.sgy` becomes `tones_frequency_15.sgy` for a member."""
    stem, suffix = posixpath.splitext(output.url)
    tags = [re.sub(r"[^\w.+-]", "_", f"_{label}") if label else "" for label in labels]
    if len(set(tags)) < len(tags):
        raise InputError(f"Members must have different labels to name their files: {labels}.")
    return [locate(stem + tag + suffix) for tag in tags]


def already_there(target: object) -> InputError:
    return InputError(
        f"{target} already exists and holds something else. Pass --overwrite (overwrite=True in "
        "Python) to replace it, or choose another output."
    )


def comparison_at(
    target: Location, plan: Plan, origin: Origin | None, overwrite: bool
) -> Comparison | None:
    """None if the file may be written; else the check that it is already there, or a refusal."""
    if not target.is_file():
        if target.names():
            raise InputError(f"{target} is a folder. Give the name of the SEG-Y file to write.")
        return None
    existing = Source.at(target.url)
    text = existing.read(0, TEXT_SIZE)
    inherited = origin is not None and text == origin.file_header[:TEXT_SIZE]
    if (
        origin
        and inherited
        and (origin.name == existing.name or origin.version == existing.version)
    ):
        raise InputError(f"{target} is the file that this survey came from. Choose another output.")
    if existing.size and not inherited and SIGNATURE not in decode_text(text):
        raise InputError(
            f"{target} exists and was not exported by seisdask, so it is not replaced, even with "
            "--overwrite. Remove it yourself, or choose another output."
        )
    if overwrite:
        return None
    if existing.size != plan.size:
        raise already_there(target)
    return Comparison(existing)
