"""The options that say how to read a horizon, well or path file, for every command with one."""

from typing import Any, Literal

from seisdask.cli.options import Command, option, with_options

PANEL = "Horizon, well or path file"
_GROUP = [
    option("columns", str, "LIST", PANEL, "What each column is, such as x,y,-,-,z."),
    option("unit", str, "ms|s|m|ft", PANEL, "The unit of Z."),
    option("positive", Literal["down", "up"], None, PANEL, "The way that Z grows."),
    option("null", float, "VALUE", PANEL, "The Z that means no pick."),
    option("name", str, "TEXT", PANEL, "One horizon or well of several."),
    option("max_gap", float, "TRACES", PANEL, "Fill a horizon's gaps up to this; 0 for none."),
    option("decimal", str, "MARK", PANEL, "The decimal mark."),
    option("encoding", str, "CODEC", PANEL, "Such as cp1251."),
]


def with_file_options(command: Command) -> Command:
    """Give a command these options. Those that the user sets arrive among its `**keywords`."""

    def call(given: dict[str, Any], **arguments: Any) -> None:
        command(**arguments, **{k: v for k, v in given.items() if v is not None})

    return with_options(command, _GROUP, call)
