"""What the page may ask for. Positions count traces and samples from 0, as line numbers rise."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

_Count = Annotated[int, Field(ge=0)]


class _Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Layer(_Request):
    """A volume, or an attribute of it with parameters as they are written in a SPEC."""

    volume: str
    attribute: str = ""
    parameters: tuple[tuple[str, str], ...] = ()
    output: str = ""
    members: Annotated[tuple[_Count, ...], Field(min_length=1, max_length=3)] = (0,)


class Seeds(_Request):
    """In the survey's own numbers: (inline, crossline, time), or on a 2D line (trace, time)."""

    volume: str
    points: Annotated[tuple[tuple[float, ...], ...], Field(min_length=1, max_length=1000)]


class Cut(_Request):
    """A surface through the survey. A 2D line is its inline 0."""

    kind: Literal["inline", "crossline", "time", "path", "horizon"]
    at: _Count = 0
    corners: Annotated[tuple[tuple[_Count, _Count], ...], Field(max_length=200)] = ()
    horizon: _Count | Seeds = 0
    # In the unit of the volume's own axis.
    shift: float = 0


class Span(_Request):
    start: _Count
    stop: _Count
    step: Annotated[int, Field(ge=1)] = 1

    @property
    def positions(self) -> range:
        return range(self.start, self.stop, self.step)


class Question(_Request):
    survey: _Count = 0
    # By which the page asks for progress, and says that it has moved on.
    job: Annotated[str, Field(max_length=40)] = ""


class ForSlice(Question):
    layer: Layer
    cut: Cut
    x: Span
    y: Span


class ForMarks(Question):
    """With no cut, whole surfaces for the 3D view."""

    cut: Cut | None = None
    seeds: Seeds | None = None


class ForCode(Question):
    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=12)]
    cut: Cut
    over: str = ""


class ToSave(Question):
    seeds: Seeds
    name: str
    overwrite: bool = False
