"""`seisdask flatten`."""

from typing import Annotated, Any

import typer

from seisdask.cli import options, pictures
from seisdask.cli.file_options import with_file_options
from seisdask.cli.output import print_report


def _length(text: str) -> Any:
    return typer.Option(metavar="MS", help=text, rich_help_panel="Window")


@with_file_options
def flatten(
    path: pictures.Survey,
    variable: pictures.Variable,
    picks: pictures.Picks,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="OUT.zarr", help="The store to write.")
    ],
    above: Annotated[float | None, _length("Keep this much over the horizon, not all.")] = None,
    below: Annotated[float | None, _length("Keep this much under it, not all.")] = None,
    datum: Annotated[float, _length("The time or depth at which it comes to lie.")] = 0,
    classes: pictures.Classes = False,
    dry_run: options.DryRun = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    **picking: Any,
) -> None:
    """Store a volume or an attribute with each trace moved so that a horizon lies level.

    With geologic_time as HORIZON, every bed lies level: a Wheeler volume.
    """
    from seisdask.horizons.files import read_horizon
    from seisdask.runners.choosing import open_runner
    from seisdask.store.ownership import refuse_own_input
    from seisdask.store.transaction import check_writable
    from seisdask.survey import open_with
    from seisdask.writing.saving import write_store
    from seisdask_ingest.io.locating import locate

    root = locate(output)
    refuse_own_input(root, map(locate, (path, picks)))
    check_writable(root)
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        survey = open_with(runner, path)
        volume = pictures.find(survey, variable)
        volume = pictures.as_classes(volume) if classes else volume
        is_wheeler = picks == "geologic_time"
        top = pictures.find(survey, picks) if is_wheeler else read_horizon(picks, survey, **picking)
        flat = volume.seisdask.flatten(top, above=above, below=below, datum=datum)
        report = write_store(flat, root, runner, overwrite=overwrite, dry_run=dry_run)
    print_report(report, as_json)
