"""`seisdask info`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisdask.cli import options
from seisdask.cli.file_options import PANEL, with_file_options
from seisdask.cli.options import with_segy_options
from seisdask.cli.output import complain, print_json, print_table, say
from seisdask.errors import InputError

if TYPE_CHECKING:
    from seisdask_ingest.io.location import Location


@with_file_options
@with_segy_options
def info(
    reading: dict[str, Any],
    path: Annotated[
        str,
        typer.Argument(
            metavar="PATH", help="A volume's file, a store, or a horizon, well or path file."
        ),
    ],
    survey: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="Place the picks on this survey.", rich_help_panel=PANEL),
    ] = None,
    as_json: options.Json = False,
    **picking: Any,
) -> None:
    """Describe a file or a store, and show how it would be read with these options."""
    from seisdask.formats.table import SEGY, format_of
    from seisdask_ingest import SegyError
    from seisdask_ingest.io.locating import locate

    place = locate(path)
    known = format_of(place, reading) if place.is_file() else None
    if known is SEGY and (picking or survey or _holds_picks(place)):
        _describe_picks(path, survey, reading, picking, as_json)
        return
    if picking or survey:
        raise InputError(f"{place} is not a horizon, well or path file. Check the path.")
    if not known:
        report = _describe_store(place, reading)
        (print_json if as_json else _print_store)(report)
        return
    report = known.describe(place, reading)
    if as_json:
        print_json(report)
    else:
        _print_file(report, known.name)
    for warning in report["warnings"]:
        complain(f"warning: {warning}")
    if report["problem"]:
        raise SegyError(report["problem"])


def _holds_picks(place: "Location") -> bool:
    if str(place).lower().endswith((".sgy", ".segy", ".su")):
        return False  # and the readers of picks need not be imported
    from seisdask.horizons.reading.formats import holds_picks

    return holds_picks(place)


def _describe_picks(
    path: str, survey: str | None, reading: dict[str, Any], picking: Any, as_json: bool
) -> None:
    from seisdask.horizons.explaining import explain
    from seisdask.survey import open_survey

    if reading and not survey:
        raise InputError(f"{path} is not SEG-Y. Leave out {', '.join(reading)}, or add --survey.")
    max_gap = picking.pop("max_gap", None)
    report = explain(path, open_survey(survey, **reading) if survey else None, picking, max_gap)
    if as_json:
        print_json(report)
    elif report["detected"]:
        say(f"{report['path']}: {report['kind']}\n")
        print_table(("", ""), report["detected"].items())
    for warning in report["warnings"]:
        complain(f"warning: {warning}")
    if report["problem"]:
        raise InputError(report["problem"])


def _extent_rows(report: dict[str, Any]) -> list[tuple[str, str]]:
    rows = []
    for key in ("inlines", "crosslines", "vertical"):
        if extent := report.get(key):
            unit = f" {extent['unit']}" if "unit" in extent else ""
            step = f" by {extent['step']:.10g}" if extent["step"] else ""
            span = f"{extent['first']:.10g} to {extent['last']:.10g}{unit}{step}"
            rows.append((extent.get("name", key), f"{span} ({extent['count']:,})"))
    return rows


def _print_file(report: dict[str, Any], kind: str) -> None:
    say(f"{report['path']}: {kind}, {report['bytes']:,} bytes\n")
    if "text_header" in report:
        say(f"Text header ({report['text_encoding']})\n{report['text_header']}\n")
    for number, text in enumerate(report.get("extended_text_headers", ()), 1):
        say(f"Extended text header {number}\n{text}\n")
    if "fields" in report:
        say(f"Trace header fields in use, in {report['sampled_traces']:,} traces")
        print_table(
            ("bytes", "segyio name", "lowest", "highest", "distinct"),
            (
                (
                    f"{field['byte']}-{field['byte'] + field['width'] - 1}",
                    *(field[key] for key in ("name", "lowest", "highest", "distinct")),
                )
                for field in (*report["fields"], *report.get("named_fields", ()))
            ),
        )
        say("")
    if report["detected"]:
        say("Detected" if report.get("complete", True) else "Detected from a sample of the traces")
        print_table(("", ""), [*report["detected"].items(), *_extent_rows(report)])


def _describe_store(place: "Location", reading: dict[str, Any]) -> dict[str, Any]:
    from seisdask.core.grid import is_volume
    from seisdask.formats.reading import extents_of
    from seisdask.store import manifest
    from seisdask.survey import open_survey

    survey = open_survey(place.url, **reading)
    product = manifest.published(place) if manifest.is_store(place) else manifest.Manifest({})
    report: dict[str, Any] = {
        "kind": "store" if product.entries else "foreign store",
        "path": str(place),
        **extents_of(survey),
        "live_traces": int(survey["trace_mask"].sum()) if "trace_mask" in survey else None,
        "source": product.header_attributes.get("segy", {}).get("name"),
        "no_data": product.header_attributes.get("no_data"),
        "detected": product.header_attributes.get("detected", {}),
        "variables": {},
    }
    for name, array in survey.data_vars.items():
        if is_volume(array):
            facts = {key: array.attrs.get(key) for key in ("long_name", "units")}
            facts.update(dimensions=array.dims, shape=array.shape)
            if entry := product.entries.get(str(name)):
                facts.update(block=entry.array.shard[:-1], halo=entry.halo)
                facts.update(statistics=entry.statistics, provenance=entry.provenance)
            report["variables"][name] = facts
    return report


def _print_store(report: dict[str, Any]) -> None:
    say(f"{report['path']}: {report['kind']}, {report['geometry'].upper()}\n")
    facts = [(key.replace("_", " "), report[key]) for key in ("live_traces", "source")]
    facts.append(("no data in the source", report["detected"].get("no data")))
    print_table(("", ""), _extent_rows(report) + [fact for fact in facts if fact[1] is not None])
    say("")
    print_table(
        ("variable", "shape", "units", "halo", "statistics"),
        (
            (
                name,
                " × ".join(map(str, variable["shape"])),
                variable["units"] or "",
                variable.get("halo", ""),
                ", ".join(f"{k} {v:.6g}" for k, v in variable.get("statistics", {}).items()),
            )
            for name, variable in report["variables"].items()
        ),
    )
