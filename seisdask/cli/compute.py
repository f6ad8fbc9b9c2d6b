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
    source: Annotated[str, typer.Argument(metavar="IN", help="A store or a SEG-Y file.")],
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
            help="Another input on the same grid, or a horizon, for input=NAME and for formulas such as "
            "-a 'change=calc:formula=\"NAME - amplitude\"'.",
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
    from seisdask.attributes.framework.specs import evaluate_specs, parse_spec
    from seisdask.engine.passes import on_route
    from seisdask.runners.choosing import open_runner
    from seisdask.store.ownership import refuse_own_input
    from seisdask.store.transaction import check_writable
    from seisdask.survey import open_inputs
    from seisdask.writing.saving import write_store
    from seisdask_ingest.io.locating import locate

    specs = [parse_spec(text) for text in attribute]
    paths = _named_paths(others or [])
    block_size, root = options.parse_block(block), locate(output)
    # Before the input is opened: scanning a large SEG-Y file takes minutes.
    inputs = map(locate, {source, *paths.values()})
    refuse_own_input(root, (place for place in inputs if not (append and root.is_same(place))))
    check_writable(root)
    with (
        on_route(overlap),
        open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner,
    ):
        survey, opened = open_inputs(runner, source, paths, reading)
        results = evaluate_specs(survey, specs, opened)
        report = write_store(
            results,
            root,
            runner,
            overwrite=overwrite,
            mode="a" if append else "w",
            block=block_size,
            halo=halo,
            compress=compress,
            dry_run=dry_run,
        )
    print_report(report, as_json)
