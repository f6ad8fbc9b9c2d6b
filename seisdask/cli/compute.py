"""`seisdask compute`."""

from typing import Annotated, Any, Literal

import typer

from seisdask.cli import options
from seisdask.cli.options import with_segy_options
from seisdask.cli.output import print_report
from seisdask.errors import InputError


def _named_paths(given: list[str]) -> dict[str, str]:
    paths = {name.strip(): path for name, _, path in (text.partition("=") for text in given)}
    if len(paths) < len(given) or not all(paths.values()):
        raise InputError("Give each --with its own name, as in --with monitor=monitor.zarr.")
    return paths


@with_segy_options
def compute(
    reading: dict[str, Any],
    source: Annotated[str, typer.Argument(metavar="IN", help="A store or a seismic file.")],
    output: Annotated[str, typer.Argument(metavar="OUT.zarr", help="The store to write.")],
    attribute: Annotated[
        list[str],
        typer.Option(
            "--attribute",
            "-a",
            metavar="SPEC",
            help="Such as envelope or coh=semblance:window=36. Repeat for more.",
        ),
    ],
    others: Annotated[
        list[str] | None,
        typer.Option(
            "--with",
            metavar="NAME=PATH",
            help="Another input or a horizon, for input=NAME, base=NAME, velocity=NAME and "
            "formulas such as -a 'change=calc:formula=\"NAME - amplitude\"'.",
        ),
    ] = None,
    overlap: Annotated[
        Literal["auto", "stored", "map_overlap"] | None,
        typer.Option(help="Whether a block reads its neighbouring traces or gets them from dask."),
    ] = None,
    block: options.BlockSize = None,
    halo: options.Halo = None,
    compress: options.Compress = None,
    dry_run: options.DryRun = False,
    append: Annotated[
        bool, typer.Option("--append", help="Keep what OUT.zarr holds. It may be the input.")
    ] = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Compute attributes of a survey, all in one pass."""
    from seisdask.attributes.framework.specs import parse_spec
    from seisdask.engine.passes import on_route

    specs = [parse_spec(text) for text in attribute]
    running = {"workers": workers, "memory": memory, "scheduler": scheduler}
    layout = {"block": options.parse_block(block), "halo": halo, "compress": compress}
    saving = {"overwrite": overwrite, "mode": "a" if append else "w", "dry_run": dry_run}
    with on_route(overlap):
        compute_specs(specs, source, output, others, reading, running, as_json, **layout, **saving)


def compute_specs(
    specs: list[Any],
    source: str,
    output: str,
    others: list[str] | None,
    reading: dict[str, Any],
    running: dict[str, Any],
    as_json: bool,
    **saving: Any,
) -> None:
    from seisdask.attributes.framework.specs import evaluate_specs, on_own_grids
    from seisdask.runners.choosing import open_runner
    from seisdask.store.ownership import refuse_own_input
    from seisdask.store.transaction import check_writable
    from seisdask.survey import open_inputs
    from seisdask.writing.saving import write_store
    from seisdask_ingest.io.locating import locate

    paths, root, append = _named_paths(others or []), locate(output), saving.get("mode") == "a"
    # Before the input is opened: scanning a large SEG-Y file takes minutes.
    inputs = map(locate, {source, *paths.values()})
    refuse_own_input(root, (place for place in inputs if not (append and root.is_same(place))))
    check_writable(root)
    with open_runner(**running) as runner:
        survey, opened = open_inputs(runner, source, paths, reading, on_own_grids(specs))
        report = write_store(evaluate_specs(survey, specs, opened), root, runner, **saving)
    print_report(report, as_json)
