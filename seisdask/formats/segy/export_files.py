"""What an export may do to SEG-Y files that are already there."""

from seisdask.errors import InputError
from seisdask.store import ownership
from seisdask.store.ownership import Standing
from seisdask_ingest.io.input_file import InputFile
from seisdask_ingest.io.location import Location
from seisdask_ingest.reading.origin import Origin
from seisdask_ingest.standard.fields import TEXT_SIZE
from seisdask_ingest.writing.seal import is_standard_export


def _is_export(place: Location) -> bool:
    return is_standard_export(InputFile.at(place))


def refuse(target: Location) -> None:
    """Say why a file that is in the way is not replaced."""
    ownership.check_file(target, overwrite=False, recognise=_is_export)


def in_the_way(target: Location, origin: Origin | None, overwrite: bool) -> InputFile | None:
    """The file that is there, if it may not be replaced. It may still be just what is wanted."""
    standing = ownership.standing_of(target, _is_export)
    if standing is Standing.FREE:
        return None
    existing = InputFile.at(target)
    if (
        origin
        and (origin.name == existing.name or origin.version == existing.version)
        and existing.read(0, TEXT_SIZE).startswith(origin.file_header[:TEXT_SIZE])
    ):
        raise InputError(f"{target} is the file that this survey came from. Choose another output.")
    return None if standing is Standing.OURS and overwrite else existing
