"""The options that say how to read a SEG-Y file, for every command that takes them."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer

_GEOMETRY, _SAMPLES, _VERTICAL, _CROP = "Geometry", "Samples", "Vertical axis", "Crop"
_FIELD = "a byte such as 189, with a width as 189:2, or a segyio name"
_RANGE = "FIRST:LAST"

# The type, the placeholder, the panel and the help of each field of ReadOptions.
_OPTIONS: dict[str, tuple[Any, str | None, str, str]] = {
    "inline_byte": (str, "N", _GEOMETRY, f"Where inline numbers are: {_FIELD}."),
    "crossline_byte": (str, "N", _GEOMETRY, "Where crossline numbers are."),
    "geometry": (Literal["2d", "3d"], None, _GEOMETRY, "A line in file order, or a cube."),
    "repeats": (Literal["first", "last", "mean"], None, _GEOMETRY, "Of traces at one position."),
    "allow_sparse": (bool, None, _GEOMETRY, "Accept a grid that is under 2% full."),
    "x_byte": (str, "N", _GEOMETRY, "Where X coordinates are."),
    "y_byte": (str, "N", _GEOMETRY, "Where Y coordinates are."),
    "coordinate_scalar": (int, "N", _GEOMETRY, "In place of bytes 71-72; -100 divides by 100."),
    "sample_format": (str, "FORMAT", _SAMPLES, "A format code, or ibm, ieee, int16 and so on."),
    "endian": (Literal["big", "little"], None, _SAMPLES, "The byte order."),
    "samples": (int, "N", _SAMPLES, "Samples in each trace of the file."),
    "allow_truncated": (bool, None, _SAMPLES, "Take the whole traces of a truncated file."),
    "interval": (float, "STEP", _VERTICAL, "The sample interval, in ms, m or ft."),
    "start": (float, "AT", _VERTICAL, "The first sample of every trace, in ms, m or ft."),
    "domain": (Literal["time", "depth"], None, _VERTICAL, "What the axis measures."),
    "depth_unit": (Literal["m", "ft"], None, _VERTICAL, "The unit of depth; implies depth."),
    "inlines": (str, _RANGE, _CROP, "Keep these inlines, both ends included."),
    "crosslines": (str, _RANGE, _CROP, "Keep these crosslines."),
    "times": (str, _RANGE, _CROP, "Keep these times in ms, or depths."),
}


def _parameter(name: str) -> inspect.Parameter:
    kind, metavar, panel, text = _OPTIONS[name]
    flag = "--" + name.replace("_", "-")
    option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
    annotation = Annotated[kind if kind is bool else kind | None, option]  # type: ignore[valid-type]
    default = False if kind is bool else None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def with_segy_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options. Those that the user sets arrive as its `reading` argument."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _OPTIONS}
        reading = {
            k: value for k, value in given.items() if value is not None and value is not False
        }
        command(reading=reading, **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    parameters = [*own, *map(_parameter, _OPTIONS)]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
