"""`seisdask horizon`."""

from typing import Annotated, Any, Literal

import typer

from seisdask.cli import options, pictures
from seisdask.cli.file_options import with_file_options
from seisdask.cli.output import say
from seisdask.errors import InputError

_WINDOW = "Window"


def _option(metavar: str, text: str, panel: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


@with_file_options
def horizon(
    path: pictures.Survey,
    variable: pictures.Variable,
    picks: Annotated[str, typer.Argument(metavar="HORIZON", help="A file of picks, or a grid.")],
    outputs: Annotated[
        list[str],
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="A .png, .csv, .zmap, .irap or .gri. Repeat for several.",
        ),
    ],
    member: pictures.Member = None,
    then: Annotated[
        str | None, typer.Option(metavar="SPEC", help="An attribute of the map, as pc_edge:k=3.")
    ] = None,
    overwrite: options.Overwrite = False,
    shift: Annotated[float, _option("MS", "Move the horizon down by this.", _WINDOW)] = 0,
    above: Annotated[float, _option("MS", "A window from this far above.", _WINDOW)] = 0,
    below: Annotated[float, _option("MS", "A window to this far below.", _WINDOW)] = 0,
    base: Annotated[str | None, _option("FILE", "A window down to this horizon.", _WINDOW)] = None,
    base_name: Annotated[
        str | None, _option("TEXT", "The base, in a file of several.", _WINDOW)
    ] = None,
    statistic: Annotated[
        Literal["rms", "mean", "mean_abs", "std", "min", "max", "max_abs"] | None,
        typer.Option(help="Of the window: rms if signed, else mean.", rich_help_panel=_WINDOW),
    ] = None,
    style: pictures.Style = "colour",
    wells: pictures.Wells = None,
    world: pictures.World = False,
    clip: pictures.Clip = 99,
    cmap: pictures.ColourMap = None,
    vmin: pictures.Limit = None,
    vmax: pictures.Limit = None,
    **picking: Any,
) -> None:
    """Map a volume or an attribute on a horizon, in a window around it, or between two."""
    from seisdask.horizons.files import read_horizon
    from seisdask.horizons.grid_files import SUFFIXES
    from seisdask.survey import open_survey

    _check_outputs(outputs, path, picks, base)
    base = base or (picks if base_name else None)
    if base and (shift or above or below):
        raise InputError(
            "--base sets the window by itself. Leave out --shift, --above and --below."
        )
    if statistic and not (base or above or below):
        raise InputError("--statistic needs a window. Add --above and --below, or --base.")
    survey = open_survey(path)
    data = pictures.find(survey, variable, style)
    data = _one_member(data, member)
    top = read_horizon(picks, survey, **picking)
    if base:
        lower = read_horizon(base, survey, **{**picking, "name": base_name})
        result = data.seisdask.between_horizons(top, lower, statistic=statistic)
    elif above or below:
        window = {"above": above - shift, "below": below + shift, "statistic": statistic}
        result = data.seisdask.around_horizon(top, **window)
    else:
        result = data.seisdask.along_horizon(top, shift=shift)
    result = (_attribute_of(result, then) if then else result).compute()
    look = {"world": world, "clip": clip, "cmap": cmap, "vmin": vmin, "vmax": vmax}
    for output in outputs:
        if output.lower().endswith(".csv"):
            heading = str(top.attrs["long_name"]).lower()
            result.assign_coords({heading: top}).seisdask.to_csv(output, overwrite=overwrite)
        elif output.lower().endswith(tuple(SUFFIXES)):
            result.seisdask.to_grid(output, overwrite=overwrite)
        elif result.ndim == 1:
            _write_profile(result, output)
        else:
            pictures.draw(result, {}, style, output, wells=wells, **look)
        say(f"Wrote {output}.")


def _write_profile(values: Any, output: str) -> None:
    from seisdask.store import ownership
    from seisdask.viz.canvas import is_our_picture
    from seisdask.viz.profiles import profile_picture
    from seisdask_ingest.io.locating import locate

    picture = profile_picture(values, output)
    ownership.write_file(locate(output), picture, overwrite=True, recognise=is_our_picture)


def _check_outputs(outputs: list[str], survey: str, picks: str, base: str | None) -> None:
    from seisdask.horizons.grid_files import SUFFIXES
    from seisdask.store import ownership
    from seisdask_ingest.io.locating import locate

    for output in outputs:
        if any(locate(output).contains(locate(name)) for name in (picks, base) if name):
            raise InputError(f"{output} is the horizon itself. Choose another output.")
        ownership.refuse_own_input(locate(output), [survey])
        if not output.lower().endswith((".csv", *SUFFIXES)):
            pictures.check_picture(output)


def _one_member(data: Any, member: float | None) -> Any:
    for name, label in pictures.member_choice(data, member).items():
        from seisdask.viz.slices import axes_of

        data = data.isel({name: axes_of(data)[name].find(label)})
    return data


def _attribute_of(source: Any, text: str) -> Any:
    from seisdask.attributes.framework.calling import call
    from seisdask.attributes.framework.specs import parse_spec

    spec = parse_spec(pictures.spec_of(text, ()))
    if not spec.attribute.maps:
        raise InputError(f"{spec.attribute.name} needs traces. Give it as VARIABLE, not --then.")
    results = call(spec.attribute, source, spec.parameters)
    result = pictures.one_output(results, text) if len(spec.attribute.outputs) > 1 else results
    return result.assign_attrs(extraction=source.attrs.get("extraction"))
