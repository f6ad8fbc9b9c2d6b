"""`seisdask horizon`."""

from pathlib import PurePath
from typing import Annotated, Any, get_args

import typer

import seisdask
from seisdask.cli import options, pictures
from seisdask.cli.file_options import with_file_options
from seisdask.cli.output import say
from seisdask.errors import InputError
from seisdask.horizons.options import Statistic

_WINDOW = "Window"
_USUAL = "By default rms if signed, mode of classes, and else mean."


def _option(metavar: str, text: str, panel: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


@with_file_options
def horizon(
    path: pictures.Survey,
    variable: pictures.Variable,
    picks: pictures.Picks,
    outputs: Annotated[
        list[str],
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="A .png, .csv, .zmap, .irap, .gri or .zarr. Repeat for several.",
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
        Statistic | None,
        _option("NAME", f"One of {', '.join(get_args(Statistic))}. {_USUAL}", _WINDOW),
    ] = None,
    slices: Annotated[
        int | None,
        _option("N", "Stratal slices down to --base. Pictures and grids are numbered.", _WINDOW),
    ] = None,
    classes: pictures.Classes = False,
    style: pictures.Style = "colour",
    green: pictures.Channel = None,
    blue: pictures.Channel = None,
    contours: Annotated[
        bool,
        typer.Option("--contours", help="Draw the horizon's.", rich_help_panel=pictures.LOOK),
    ] = False,
    faults: pictures.Faults = None,
    wells: pictures.Wells = None,
    world: pictures.World = False,
    clip: pictures.Clip = None,
    cmap: pictures.ColourMap = None,
    vmin: pictures.Limit = None,
    vmax: pictures.Limit = None,
    **picking: Any,
) -> None:
    """Map a volume or an attribute on a horizon, in a window around it, or between two.

    With time or depth as VARIABLE, it is the structure map of the horizon itself.
    """
    from seisdask.horizons.files import read_horizon
    from seisdask.survey import open_survey

    base = base or (picks if base_name else None)
    if base and (shift or above or below):
        raise InputError(
            "--base sets the window by itself. Leave out --shift, --above and --below."
        )
    if statistic and not (base or above or below):
        raise InputError("--statistic needs a window. Add --above and --below, or --base.")
    if slices is not None and (statistic or not base or slices < 2):
        raise InputError("--slices takes 2 or more, and needs --base and no --statistic.")
    files = [named for output in outputs for named in _files(output, slices)]
    check_outputs([name for name, _ in files], path, picks, base)
    survey = open_survey(path)
    top = read_horizon(picks, survey, **picking)
    lower = read_horizon(base, survey, **{**picking, "name": base_name}) if base else None
    if variable in ("time", "depth") and variable in survey.dims:
        if shift or above or below or statistic or slices or green or blue:
            raise InputError(f"A map of {variable} is the horizon, or its thickness to --base.")
        result = top if lower is None else _thickness(top, lower)
    else:
        data, style = pictures.chosen(survey, variable, style, (green, blue), classes)
        methods = _one_member(data, member).seisdask
        if slices:
            result = methods.stratal_slices(top, lower, count=slices)
        elif base:
            result = methods.between_horizons(top, lower, statistic=statistic)
        elif above or below:
            window = {"above": above - shift, "below": below + shift, "statistic": statistic}
            result = methods.around_horizon(top, **window)
        else:
            result = methods.along_horizon(top, shift=shift)
    result = _attribute_of(result, then) if then else result
    look: dict[str, Any] = {"world": world, "clip": clip, "cmap": cmap, "vmin": vmin, "vmax": vmax}
    look.update(wells=wells, contours=top if contours else None)
    look["faults"] = [seisdask.read_faults(f, survey).polygons(top) for f in faults or []] or None
    is_stored = {name for name, _ in files if is_store(name)}
    computed: Any = result.compute() if len(is_stored) < len(files) else None
    for name, number in files:
        if name in is_stored:
            seisdask.save(result, name, overwrite=overwrite)
        else:
            one = computed if number is None else computed.isel(fraction=number)
            write_map(one, name, top, overwrite, style, look)
        say(f"Wrote {name}.")


def _thickness(top: Any, base: Any) -> Any:
    from seisdask.labels import vouched

    thickness = (base - top).rename("thickness")
    title = f"{top.long_name} from {top.name} to {base.name}"
    return vouched(thickness.assign_attrs(long_name=title, units=top.units))


def is_store(output: str) -> bool:
    return output.lower().rstrip("/").endswith(".zarr")


def _files(output: str, slices: int | None) -> list[tuple[str, int | None]]:
    """Each file to write, with the one stratal slice that it takes if it cannot take them all."""
    if not slices or is_store(output) or output.lower().endswith(".csv"):
        return [(output, None)]
    suffix = PurePath(output).suffix
    stem, width = output.removesuffix(suffix), len(str(slices))
    return [(f"{stem}-{number + 1:0{width}}{suffix}", number) for number in range(slices)]


def write_map(
    result: Any, output: str, top: Any, overwrite: bool, style: str, look: dict[str, Any]
) -> None:
    from seisdask.horizons.grid_files import SUFFIXES

    if output.lower().endswith(".csv"):
        heading = str(top.attrs["long_name"]).lower()
        if getattr(result, "name", None) == top.name and result.equals(top):
            result = result.rename(heading)
        elif "fraction" not in result.dims:
            result = result.assign_coords({heading: top})
        result.seisdask.to_csv(output, overwrite=overwrite)
    elif output.lower().endswith(tuple(SUFFIXES)):
        result.seisdask.to_grid(output, overwrite=overwrite)
    elif getattr(result, "ndim", 2) == 1:
        _write_profile(result, output)
    else:
        pictures.draw(result, {}, style, output, **look)


def _write_profile(values: Any, output: str) -> None:
    from seisdask.store import ownership
    from seisdask.viz.canvas import is_our_picture
    from seisdask.viz.profiles import profile_picture
    from seisdask_ingest.io.locating import locate

    picture = profile_picture(values, output)
    ownership.write_file(locate(output), picture, overwrite=True, recognise=is_our_picture)


def check_outputs(outputs: list[str], survey: str, picks: str, base: str | None) -> None:
    from seisdask.horizons.grid_files import SUFFIXES
    from seisdask.store import ownership
    from seisdask_ingest.io.locating import locate

    for output in outputs:
        if any(locate(output).contains(locate(name)) for name in (picks, base) if name):
            raise InputError(f"{output} is the horizon itself. Choose another output.")
        ownership.refuse_own_input(locate(output), [survey])
        if not (is_store(output) or output.lower().endswith((".csv", *SUFFIXES))):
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
    return result.assign_attrs(extraction=source.attrs.get("extraction") or str(source.name))
