"""The options that say how to read a SEG-Y file, for every command that takes them."""

from typing import Any

from seisdask.cli.signatures import Command, option, with_options
from seisdask_ingest.reading.keywords import OPTIONS

_SHOWN = {"sample_format": "FORMAT", "interval": "STEP", "start": "AT"}
_GROUP = []
for name, (kinds, topic, text) in OPTIONS.items():
    shown = _SHOWN.get(name, "FIRST:LAST" if topic == "Crop" else "N" if int in kinds else None)
    _GROUP.append(option(name, str if str in kinds else kinds[0], shown, topic, text))


def with_segy_options(command: Command) -> Command:
    """Give a command these options. Those that the user sets arrive as its `reading` argument."""

    def call(given: dict[str, Any], **arguments: Any) -> None:
        reading = {k: v for k, v in given.items() if v is not None and v is not False}
        command(reading=reading, **arguments)

    return with_options(command, _GROUP, call)
