"""`seisdask predict`."""

from typing import Annotated, Any, Literal

import typer

from seisdask.cli import options
from seisdask.cli.compute import compute_specs
from seisdask.cli.options import with_segy_options


def _text(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="The model")


@with_segy_options
def predict(
    reading: dict[str, Any],
    source: Annotated[str, typer.Argument(metavar="IN", help="A store or a seismic file.")],
    output: Annotated[str, typer.Argument(metavar="OUT.zarr", help="The store to write.")],
    model: Annotated[str, _text("MODEL.onnx", "The trained network.")],
    variable: Annotated[
        list[str] | None,
        typer.Option(
            "--input",
            metavar="NAME",
            help="A volume for the model, in its order. By default IN's, then each --with.",
        ),
    ] = None,
    others: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="NAME=PATH", help="Another input on the same grid."),
    ] = None,
    patch: Annotated[str | None, _text("I,X,T", "By default the model's own size, or 128.")] = None,
    overlap: Annotated[str, _text("N", "Samples discarded at each inner side of a patch.")] = "16",
    normalise: Annotated[
        Literal["survey", "patch", "none"],
        _text("WHERE", "Where inputs get mean 0 and deviation 1."),
    ] = "survey",
    axes: Annotated[str | None, _text("A,B,C", "Its order; inline,crossline,time.")] = None,
    workspace: Annotated[float, _text("N", "Its memory, in copies of a patch.")] = 64,
    compress: options.Compress = None,
    dry_run: options.DryRun = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Run a trained ONNX network on a survey, patch by patch."""
    from seisdask.attributes.framework.operations import find_operation
    from seisdask.attributes.framework.specs import Spec

    names = [text.partition("=")[0].strip() for text in others or ()]
    first, rest = (variable[0], variable[1:]) if variable else (None, names)
    given = {"model": model, "volumes": rest, "normalise": normalise, "workspace": workspace}
    for name, text in {"patch": patch, "overlap": overlap, "axes": axes}.items():
        given[name] = [part.strip() for part in text.split(",")] if text and "," in text else text
    spec = Spec("prediction", find_operation("predict"), first, given)
    running = {"workers": workers, "memory": memory, "scheduler": scheduler}
    saving = {"overwrite": overwrite, "compress": compress, "dry_run": dry_run}
    compute_specs([spec], source, output, others, reading, running, as_json, **saving)
