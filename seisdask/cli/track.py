"""`seisdask track`."""

from typing import Annotated, Any

import typer

from seisdask.cli import options, pictures
from seisdask.cli.file_options import with_file_options
from seisdask.cli.horizon import check_outputs, is_store, write_map
from seisdask.cli.output import print_json, say
from seisdask.errors import InputError

_TRUSTED = 0.8


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text)


def _seed(text: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise InputError(f"--seed is {text!r}. Give numbers, such as 250,700,1480.") from None


@with_file_options
def track(
    path: pictures.Survey,
    outputs: Annotated[
        list[str],
        _option("OUT", "A .irap, .gri, .zmap, .csv, .png or .zarr. Repeatable.", "--output", "-o"),
    ],
    seeds: Annotated[
        list[str] | None,
        _option("IL,XL,TIME", "A point on it; TRACE,TIME on a line. Repeat for more.", "--seed"),
    ] = None,
    picks: Annotated[str | None, _option("FILE", "Picks to fill in, in place of --seed.")] = None,
    variable: Annotated[str | None, _option("NAME", "The volume, if not amplitude.")] = None,
    faults: Annotated[
        str | None, _option("STORE", "Where fault_score is stored, if not in PATH.")
    ] = None,
    min_confidence: Annotated[float, _option("0..1", "Leave out picks below this.")] = 0,
    confidence: Annotated[
        str | None, _option("OUT", "Write the confidence as a map too. A .csv or .zarr has it.")
    ] = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    **picking: Any,
) -> None:
    """Track a horizon from seeds, across faults. A second run reuses the first one's work."""
    from seisdask.horizons.files import read_horizon
    from seisdask.labels import vouched
    from seisdask.runners.choosing import open_runner
    from seisdask.structure.tracking.tracker import track_horizon
    from seisdask.survey import open_with
    from seisdask.writing.saving import write_store
    from seisdask_ingest.io.locating import locate

    if bool(seeds) == bool(picks):
        raise InputError("Give --seed IL,XL,TIME, or --picks FILE, but not both.")
    if not 0 <= min_confidence <= 1:
        raise InputError(f"--min-confidence is {min_confidence:g}. Give a number from 0 to 1.")
    if confidence in outputs:
        raise InputError(f"{confidence} is named for both the horizon and its confidence.")
    points = [_seed(text) for text in seeds or ()]
    files = dict.fromkeys(outputs, "horizon") | ({confidence: "confidence"} if confidence else {})
    check_outputs(list(files), path, picks or "", faults)
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        survey = open_with(runner, path)
        volume = pictures.find(survey, variable) if variable else survey
        given = read_horizon(picks, survey, **{"max_gap": 0, **picking}) if picks else points
        stored = open_with(runner, faults) if faults else survey.get("fault_score")
        found = track_horizon(volume, given, runner, faults=stored)
        found["horizon"] = vouched(found.horizon.where(found.confidence >= min_confidence))
        for name, which in files.items():
            if is_store(name):
                write_store(found, locate(name), runner, overwrite=overwrite)
            elif name.lower().endswith(".csv"):
                table = found.rename(horizon=found.horizon.long_name.lower())
                table.seisdask.to_csv(name, overwrite=overwrite)
            else:
                write_map(found[which], name, found.horizon, overwrite, "colour", {})
    picked, trusted = (
        float(m.mean()) for m in (found.horizon.notnull(), found.confidence > _TRUSTED)
    )
    if as_json:
        print_json({"ok": True, "outputs": list(files), "picked": picked, "trusted": trusted})
    else:
        say(f"Picked {picked:.0%} of the traces, and {trusted:.0%} with a confidence over 0.8.")
        say(f"Wrote {', '.join(files)}.")
