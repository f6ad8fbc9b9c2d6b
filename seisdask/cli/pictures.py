"""What `seisdask plot` and `seisdask horizon` share: finding a volume and drawing it to a file."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from seisdask.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

LOOK = "Look"
# The styles that are not one volume in colour, and the options that each takes.
_OWN_LOOKS: dict[str, tuple[str, ...]] = {
    "rgb": ("world", "clip"),
    "dip-azimuth": ("world", "clip"),
    "spectrum": (),
    "time-frequency": ("clip", "cmap"),
}
Survey = Annotated[str, typer.Argument(metavar="PATH", help="A store or a seismic file.")]
Variable = Annotated[
    str,
    typer.Argument(
        metavar="VARIABLE",
        help="A stored volume, or an attribute to compute just here, as semblance:window=24.",
    ),
]
Picks = Annotated[str, typer.Argument(metavar="HORIZON", help="A file of picks, or a grid.")]
Member = Annotated[
    float | None, typer.Option(metavar="LABEL", help="The frequency or mode, if there are several.")
]
Style = Annotated[
    Literal["colour", "wiggle", "rgb", "dip-azimuth", "spectrum", "time-frequency"],
    typer.Option(
        help="rgb blends three frequencies, or VARIABLE, --green and --blue; dip-azimuth takes "
        "VARIABLE dip; time-frequency takes one trace.",
        rich_help_panel=LOOK,
    ),
]
Wells = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="Draw these wells. Repeat for more.", rich_help_panel=LOOK),
]
Faults = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="Draw these faults, TSurf or sticks.", rich_help_panel=LOOK),
]
World = Annotated[
    bool, typer.Option("--world", help="Draw a map in X and Y, north up.", rich_help_panel=LOOK)
]
Clip = Annotated[
    float | None,
    typer.Option(
        metavar="PERCENT",
        help="Where colours saturate: 99, but a score is drawn on its bounds.",
        rich_help_panel=LOOK,
    ),
]
Channel = Annotated[
    str | None,
    typer.Option(metavar="VARIABLE", help="Blend it with VARIABLE as red.", rich_help_panel=LOOK),
]
Classes = Annotated[
    bool, typer.Option("--classes", help="VARIABLE holds classes, as a facies cube in SEG-Y does.")
]
ColourMap = Annotated[
    str | None, typer.Option(metavar="NAME", help="A matplotlib colour map.", rich_help_panel=LOOK)
]
Limit = Annotated[
    float | None, typer.Option(metavar="VALUE", help="An end of the colours.", rich_help_panel=LOOK)
]


def spec_of(text: str, stored: Iterable[object]) -> str:
    """The SPEC of an attribute, which `text` may name by one of its outputs."""
    from seisdask.attributes.framework.declaration import REGISTRY
    from seisdask.errors import unknown

    name, colon, parameters = (part.strip() for part in text.partition(":"))
    owners = {output: a.name for a in REGISTRY.values() for output in (*a.outputs, a.name)}
    if name not in owners:
        raise unknown("volume or attribute", name, [*map(str, stored), *owners])
    return owners[name] + colon + parameters


def computed(survey: "xr.Dataset", text: str) -> "xr.Dataset":
    from seisdask.attributes.framework.specs import evaluate_specs, parse_spec

    return evaluate_specs(survey, [parse_spec(spec_of(text, survey.data_vars))])


def one_output(results: "xr.Dataset", text: str) -> "xr.DataArray":
    name = text.partition(":")[0].strip()
    if name not in results.data_vars:
        raise InputError(f"{name} has several outputs. Name one: {', '.join(map(str, results))}.")
    return results[name]


def find(survey: "xr.Dataset", text: str, style: str = "colour") -> Any:
    """The stored or lazily computed volume; for dip-azimuth a Dataset of those two."""
    results = survey if text in survey.data_vars else computed(survey, text)
    if style != "dip-azimuth":
        return survey[text] if results is survey else one_output(results, text)
    from seisdask.attributes.framework.calling import dataset_of

    prefix = re.sub(r"(dip|azimuth)$", "", text) if results is survey else ""
    if any(prefix + name not in results for name in ("dip", "azimuth")):
        raise InputError(f"{text} has no dip and azimuth. Give dip, or a stored NAME_dip.")
    return dataset_of({name: results[prefix + name] for name in ("dip", "azimuth")})


def as_classes(data: Any) -> Any:
    from seisdask.core.meaning import CLASSES, Meaning

    if hasattr(data, "data_vars"):
        raise InputError("--classes is for one volume. Leave it out of a blend.")
    meaning = Meaning.of(data)
    title = "Classes" if meaning.title == "Amplitude" else meaning.title
    attrs = meaning.attrs if meaning.is_classes else meaning.plain_attrs
    return data.drop_attrs(deep=False).assign_attrs(attrs, palette=CLASSES, long_name=title)


def chosen(
    survey: "xr.Dataset",
    variable: str,
    style: str,
    others: tuple[str | None, str | None],
    classes: bool,
) -> tuple[Any, Any]:
    """What to draw or to map, and the style. With the `others`, it is red of a blend of three."""
    from seisdask.attributes.framework.calling import dataset_of

    if any(others):
        if not all(others) or style not in ("colour", "rgb"):
            raise InputError("A blend takes both --green and --blue, and no other --style.")
        names = [variable, *filter(None, others)]
        if len(set(names)) < 3:
            raise InputError("A blend takes three different volumes.")
        data, style = dataset_of({name: find(survey, name) for name in names}), "rgb"
    else:
        data = find(survey, variable, style)
    return as_classes(data) if classes else data, style


def member_choice(data: Any, member: float | None) -> dict[str, float]:
    from seisdask.viz.slices import axes_of

    if member is None:
        return {}
    if hasattr(data, "data_vars"):
        raise InputError("--member is for one volume. Leave it out of a blend.")
    names = [name for name, axis in axes_of(data).items() if axis.is_member]
    if not names:
        raise InputError(f"{data.name} has no frequencies or modes. Leave out --member.")
    return {names[0]: member}


def check_picture(output: str, inputs: Iterable[str] = ()) -> None:
    """Refuse, before any work, a name that is not a picture's or a file that is not ours."""
    from seisdask.store import ownership
    from seisdask.viz.canvas import image_format, is_our_picture
    from seisdask_ingest.io.locating import locate

    image_format(output)
    ownership.check_file(locate(output), overwrite=True, inputs=inputs, recognise=is_our_picture)


def draw(data: Any, where: Mapping[str, Any], style: str, output: str, **options: Any) -> None:
    from seisdask.store import ownership
    from seisdask.viz import blends, plots
    from seisdask.viz.canvas import image_format, is_our_picture, new_figure, rendered
    from seisdask_ingest.io.locating import locate

    options = {name: value for name, value in options.items() if value is not None}
    figure = new_figure()
    if style in _OWN_LOOKS:
        looks = _OWN_LOOKS[style]
        for name in sorted(options.keys() - {"world", "clip", *looks}):
            raise InputError(f"--style {style} has its own colours and layers. Leave out {name}.")
        drawer: Any = blends.plot_rgb if style == "rgb" else blends.plot_dip_azimuth
        if "world" not in looks:
            from seisdask.viz import spectra

            drawer = spectra.plot_spectrum if style == "spectrum" else spectra.plot_time_frequency
        drawer(data, where, ax=figure.subplots(), **{n: options[n] for n in looks if n in options})
    else:
        options = {**options, "wiggles": True} if style == "wiggle" else options
        plots.plot(data, where, ax=figure.subplots(), **options)
    picture = rendered(figure, image_format(output))
    ownership.write_file(locate(output), picture, overwrite=True, recognise=is_our_picture)
