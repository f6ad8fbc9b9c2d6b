"""`seisdask plot`."""

from typing import Annotated, Any

import typer

from seisdask.cli import pictures
from seisdask.cli.options import with_segy_options
from seisdask.cli.output import say
from seisdask.errors import InputError

_Line = Annotated[float | None, typer.Option(metavar="N", help="The section to draw.")]


def _range(option: str, text: str) -> slice:
    try:
        first, last = (float(end) if end.strip() else None for end in text.split(":"))
    except ValueError:
        raise InputError(f"--{option} is {text!r}. Give FIRST:LAST, such as 100:200.") from None
    return slice(first, last)


@with_segy_options
def plot(
    reading: dict[str, Any],
    path: pictures.Survey,
    variable: pictures.Variable,
    output: Annotated[str, typer.Option("--output", "-o", metavar="OUT.png", help="The picture.")],
    inline: _Line = None,
    crossline: _Line = None,
    trace: Annotated[
        float | None, typer.Option(metavar="N", help="The trace of a 2D line, for its spectrum.")
    ] = None,
    cdp: Annotated[
        str | None,
        typer.Option(
            metavar="N|FIRST:LAST", help="The same by its CDP number, or a range to draw."
        ),
    ] = None,
    time: Annotated[
        float | None, typer.Option("--time", "--depth", metavar="MS", help="The map to draw.")
    ] = None,
    member: pictures.Member = None,
    classes: pictures.Classes = False,
    style: pictures.Style = "colour",
    over: Annotated[
        str | None,
        typer.Option(metavar="VARIABLE", help="Lay it over this.", rich_help_panel=pictures.LOOK),
    ] = None,
    horizon: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Draw it on a section.", rich_help_panel=pictures.LOOK),
    ] = None,
    faults: pictures.Faults = None,
    wells: pictures.Wells = None,
    well_log: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Draw it beside them.", rich_help_panel=pictures.LOOK),
    ] = None,
    world: pictures.World = False,
    contours: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Draw a horizon's contours on a map.",
            rich_help_panel=pictures.LOOK,
        ),
    ] = None,
    green: pictures.Channel = None,
    blue: pictures.Channel = None,
    clip: pictures.Clip = None,
    cmap: pictures.ColourMap = None,
    vmin: pictures.Limit = None,
    vmax: pictures.Limit = None,
) -> None:
    """Draw one slice of a volume, or of an attribute without computing the rest of it."""
    from seisdask.survey import open_survey

    pictures.check_picture(output, [path])
    crops = {
        option.removesuffix("s"): _range(option, reading.pop(option))
        for option in ("inlines", "crosslines", "times")
        if option in reading
    }
    chosen = {"inline": inline, "crossline": crossline, "trace": trace, "time": time}
    where = {**crops, **{name: at for name, at in chosen.items() if at is not None}}
    if cdp is not None:
        where["cdp"] = _range("cdp", cdp) if ":" in cdp else cdp
    survey = open_survey(path, **reading)
    if "depth" in survey.dims and "time" in where:
        where["depth"] = where.pop("time")
    if variable not in survey.data_vars and _needs_slices(survey, variable):
        survey = survey.sel({name: crop for name, crop in crops.items() if name != "time"})
    data, style = pictures.chosen(survey, variable, style, (green, blue), classes)
    where.update(pictures.member_choice(data, member))
    under = None if over is None else pictures.find(survey, over)
    look: dict[str, Any] = {"world": world, "clip": clip, "cmap": cmap, "vmin": vmin, "vmax": vmax}
    look.update(faults=faults or None, wells=wells, well_log=well_log, contours=contours)
    pictures.draw(data, where, style, output, over=under, horizons=horizon, **look)
    say(f"Wrote {output}.")


def _needs_slices(survey: Any, variable: str) -> bool:
    """Whether cropping the result would save nothing, so that the input must be cropped."""
    from seisdask.viz.slices import program_of

    return program_of(next(iter(pictures.computed(survey, variable).values()))).needs_slices
