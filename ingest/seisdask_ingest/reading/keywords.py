"""The options for reading SEG-Y, declared once. `--help` reads them, so import nothing heavy."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict, dataclass_transform, get_args

_Name = int | str | None
_Range = tuple[float | None, float | None] | str | None
_Repeats = Literal["first", "last", "mean"] | None
_Nulls = float | str | Sequence[float] | None
_Fields = Mapping[str, int | str] | Sequence[str] | str | None
_Shape = Sequence[int] | str | None
_MapUnit = Literal["m", "ft", "degrees", "arcsec"] | None
_Zeros = Literal["dead", "live"] | None
_TimeUnit = Literal["ms", "us", "ns"] | None
_GRID, _DATA, _AXIS, _CROP = "Geometry", "Samples", "Vertical axis", "Crop"
_FIELD = "a byte such as 189, with a width as 189:2, or a segyio name"


@dataclass_transform(kw_only_default=True)
def _completed_by_editors(keywords: Any) -> Any:
    """jedi offers the keys of a TypedDict only if it looks like a dataclass."""
    return keywords


@_completed_by_editors
class SegyOptions(TypedDict, total=False):
    """Overrides and crops. Whatever is left out, or None, is detected."""

    inline_byte: Annotated[_Name, _GRID, f"Where inline numbers are: {_FIELD}."]
    crossline_byte: Annotated[_Name, _GRID, "Where crossline numbers are."]
    geometry: Annotated[Literal["2d", "3d"] | None, _GRID, "A line in file order, or a cube."]
    repeats: Annotated[_Repeats, _GRID, "Of traces at one position."]
    allow_sparse: Annotated[bool, _GRID, "Accept a grid that is under 2% full."]
    x_byte: Annotated[_Name, _GRID, "Where X coordinates are; 181:ieee or 181:ibm for floats."]
    y_byte: Annotated[_Name, _GRID, "Where Y coordinates are."]
    coordinate_scalar: Annotated[int | None, _GRID, "In place of bytes 71-72; -100 divides by 100."]
    coordinate_unit: Annotated[_MapUnit, _GRID, "The unit of X and Y."]
    fields: Annotated[_Fields, _GRID, "Trace header fields to have as coordinates, as fold=33:2."]
    sample_format: Annotated[_Name, _DATA, "A format code, or ibm, ieee, int16 and so on."]
    endian: Annotated[Literal["big", "little"] | None, _DATA, "The byte order."]
    samples: Annotated[int | None, _DATA, "Samples in each trace of the file."]
    shape: Annotated[_Shape, _DATA, "Inlines, crosslines and samples of a file of bare floats."]
    allow_truncated: Annotated[bool, _DATA, "Take the whole traces of a truncated file."]
    null_sample: Annotated[_Nulls, _DATA, "Values that mean no data, as -999.25,1e30; 0 for mutes."]
    zero_traces: Annotated[_Zeros, _DATA, "What traces of zeros are that are not flagged dead."]
    interval: Annotated[float | None, _AXIS, "The sample interval, in the axis's unit, such as ms."]
    start: Annotated[float | None, _AXIS, "The first sample of every trace, in that unit."]
    domain: Annotated[Literal["time", "depth"] | None, _AXIS, "What the axis measures."]
    depth_unit: Annotated[Literal["m", "ft"] | None, _AXIS, "The unit of depth; implies depth."]
    time_unit: Annotated[_TimeUnit, _AXIS, "The unit of time: ns for radar's picoseconds."]
    inlines: Annotated[_Range, _CROP, "Keep these inlines, both ends included."]
    crosslines: Annotated[_Range, _CROP, "Keep these crosslines, or CDPs of a 2D line."]
    times: Annotated[_Range, _CROP, "Keep these times or depths, in the axis's unit."]


# Of each option: the types that it takes, the first being the usual one; its topic; its help.
OPTIONS = {
    name: (get_args(kind) or (kind,), topic, text)
    for name, declared in SegyOptions.__annotations__.items()
    for kind, topic, text in [get_args(declared)]
}
