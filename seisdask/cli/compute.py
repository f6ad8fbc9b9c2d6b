"""`seisdask compute`."""

from typing import Annotated, Any, Literal

import typer

from seisdask.cli import options
from seisdask.cli.output import print_report
from seisdask.cli.segy_options import with_segy_options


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
    overlap: Annotated[
        Literal["auto", "stored", "map_overlap"] | None,
        typer.Option(help="Where halos come from."),
    ] = None,
    block: options.BlockSize = None,
    halo: options.Halo = None,
    dry_run: options.DryRun = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Compute attributes of a survey, all in one pass."""
    import dask.config

    from seisdask.attributes.framework.specs import evaluate_specs, parse_spec
    from seisdask.runners.choosing import open_runner
    from seisdask.store.revision import check_writable
    from seisdask.survey import open_with
    from seisdask.zarr_io.saving import refuse_own_input, write_store
    from seisdask_ingest.io.locating import locate

    specs = [parse_spec(text) for text in attribute]
    block_size, root = options.parse_block(block), locate(output)
    # Before the input is opened: scanning a large SEG-Y file takes minutes.
    refuse_own_input(root, {source})
    check_writable(root)
    with (
        dask.config.set({"seisdask.overlap": overlap} if overlap else {}),
        open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner,
    ):
        results = evaluate_specs(open_with(runner, source, **reading), specs)
        report = write_store(
            results, root, runner, overwrite=overwrite, block=block_size, halo=halo, dry_run=dry_run
        )
    print_report(report, as_json)
