"""Printing. Text from users and files never acts as markup or as a terminal command."""

import dataclasses
import json
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seisdask.zarr_io.saving import RunReport


def printable(text: object) -> str:
    """Control and direction characters are spelt out; line breaks stay."""
    return "".join(
        char
        if char == "\n" or unicodedata.category(char) not in ("Cc", "Cf", "Cs")
        else char.encode("unicode_escape").decode()
        for char in str(text)
    )


def say(text: object) -> None:
    print(printable(text))


def complain(text: object) -> None:
    print(printable(text), file=sys.stderr)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(heading, overflow="fold") for heading in headings)
    table = Table(*columns, box=None, pad_edge=False, show_header=any(headings))
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(table)


def print_report(report: "RunReport", as_json: bool) -> None:
    from seisdask.runners.budget import format_bytes

    if as_json:
        print_json(dataclasses.asdict(report))
    elif report.dry_run:
        block = "{} × {} traces".format(*report.block)
        rows = [
            ("variables", ", ".join(report.variables)),
            ("blocks", f"{report.blocks_computed} of {block}; {report.blocks_skipped} done"),
            ("tasks", f"{report.tasks} on {report.threads} threads, overlap {report.overlap}"),
            ("peak memory", format_bytes(report.peak_memory)),
            ("output size", format_bytes(report.output_size)),
        ]
        scratch = [("scratch size", format_bytes(report.scratch_size))] * bool(report.scratch_size)
        print_table(("", ""), rows + scratch)
    elif report.blocks_computed:
        say(
            f"Wrote {', '.join(report.variables)} to {report.output}: {report.blocks_computed} "
            f"blocks computed, {report.blocks_skipped} skipped, {report.seconds:.1f} s."
        )
    else:
        say(f"{report.output} is up to date.")
