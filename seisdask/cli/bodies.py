"""`seisdask bodies`."""

import dataclasses
from typing import Annotated, Any

import typer

from seisdask.cli import options
from seisdask.cli.options import with_segy_options
from seisdask.cli.output import print_json, print_report, print_table, say
from seisdask.errors import InputError

_SHOWN = 10


@with_segy_options
def bodies(
    reading: dict[str, Any],
    source: Annotated[str, typer.Argument(metavar="IN", help="A store or a seismic file.")],
    formula: Annotated[
        str,
        typer.Argument(
            metavar="FORMULA", help='Of stored volumes or attributes, as "envelope > 3000".'
        ),
    ],
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="A .csv for the table, or a .zarr for the labels. Repeat for both.",
        ),
    ] = None,
    attribute: Annotated[
        list[str] | None,
        typer.Option(
            "--attribute",
            "-a",
            metavar="SPEC",
            help="An attribute for the formula to use, such as loud=rms:window=40.",
        ),
    ] = None,
    connectivity: Annotated[
        int, options.criterion("6|18|26", "Join by faces, edges or corners.")
    ] = 6,
    min_samples: Annotated[int, options.criterion("N", "Leave out smaller bodies.")] = 1,
    top: Annotated[str | None, options.criterion("FILE|MS", "Only below this horizon.")] = None,
    base: Annotated[str | None, options.criterion("FILE|MS", "Only above this horizon.")] = None,
    velocity: Annotated[
        float | None, options.criterion("M/S", "For cubic metres from time.")
    ] = None,
    bin_size: Annotated[
        float | None, options.criterion("M", "If there are no coordinates.")
    ] = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Find the connected bodies in which a formula holds, with their areas and volumes."""
    from seisdask.attributes.framework.formulas import Formula
    from seisdask.attributes.framework.specs import Spec, evaluate_specs, find_attribute, parse_spec
    from seisdask.runners.choosing import open_runner
    from seisdask.store import ownership
    from seisdask.store.transaction import check_writable
    from seisdask.structure.bodies import bodies as find
    from seisdask.survey import open_with
    from seisdask.writing.saving import write_store
    from seisdask_ingest.io.locating import locate

    specs = [*map(parse_spec, attribute or [])]
    specs.append(Spec("_mask", find_attribute("calc"), None, {"formula": Formula(formula)}))
    limits = {"top": _time_or_file(top), "base": _time_or_file(base)}
    inputs = [source, *(given for given in limits.values() if isinstance(given, str))]
    stores = [name for name in outputs or [] if name.lower().rstrip("/\\").endswith(".zarr")]
    tables = [name for name in outputs or [] if name not in stores]
    # Before the input is opened: scanning a large SEG-Y file takes minutes.
    for name in tables:
        if not name.lower().endswith(".csv"):
            raise InputError(f"End {name} in .csv for the table, or in .zarr for the labels.")
        ownership.check_file(locate(name), overwrite=True, inputs=inputs)
    for name in stores:
        ownership.refuse_own_input(locate(name), inputs)
        check_writable(locate(name))
    choices: dict[str, Any] = {"connectivity": connectivity, "min_samples": min_samples, **limits}
    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        mask = evaluate_specs(open_with(runner, source, **reading), specs)["_mask"]
        found = find(mask, runner, velocity=velocity, bin_size=bin_size, **choices)
        for name in tables:
            found.to_file(name, overwrite=overwrite)
        reports = [
            write_store(found.labels, locate(n), runner, overwrite=overwrite) for n in stores
        ]
    table = found.table
    if as_json:
        totals = {"bodies": len(found), "samples": int(table.samples.sum()), **table.attrs}
        print_json({**totals, "tables": tables, "stores": [*map(dataclasses.asdict, reports)]})
        return
    say(f"Found {len(found):,} bod{'y' if len(found) == 1 else 'ies'}.")
    shown = table.head(_SHOWN).iloc[:, :6].reset_index()
    units = {name: f"{name} ({unit})" for name, unit in table.attrs["units"].items()}
    rows = (
        [f"{value:,.0f}" if abs(value) > 9999 else f"{value:.5g}" for value in row]
        for row in shown.values
    )
    if len(found):
        print_table([units.get(name, name) for name in shown], rows)
    for name in tables:
        say(f"Wrote {name}.")
    for report in reports:
        print_report(report, as_json)


def _time_or_file(given: str | None) -> float | str | None:
    try:
        return float(given or "")
    except ValueError:
        return given
