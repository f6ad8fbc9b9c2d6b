"""Printing. Text from users and files never acts as markup or as a terminal command."""

import dataclasses
import json
import logging
import sys
import time
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seisdask.writing.saving import RunReport

TRACEBACK_FLAGS = ("--traceback", "--debug")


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


def print_failure(message: str, status: int) -> None:
    """A script that asked for JSON gets one object whatever happens."""
    if "--json" in sys.argv:
        print_json({"ok": False, "error": message, "exit_status": status})


def wants_traceback() -> bool:
    """From the raw arguments, as reading them may be what failed."""
    return any(flag in sys.argv for flag in TRACEBACK_FLAGS)


class _PlainFormatter(logging.Formatter):
    """Lines that go to a file or a mail carry the time."""

    def format(self, record: logging.LogRecord) -> str:
        moment = time.strftime("%Y-%m-%dT%H:%M:%SZ ", time.gmtime(record.created))
        return ("" if sys.stderr.isatty() else moment) + printable(super().format(record))


def log_to_stderr() -> None:
    handler, log = logging.StreamHandler(), logging.getLogger("seisdask")
    handler.setFormatter(_PlainFormatter())
    for earlier in [h for h in log.handlers if isinstance(h.formatter, _PlainFormatter)]:
        log.removeHandler(earlier)
    log.addHandler(handler)
    log.setLevel(logging.DEBUG if wants_traceback() else logging.INFO)
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")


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
        if report.scratch_size:
            rows.append(("scratch size", format_bytes(report.scratch_size)))
        losses = {"would replace": report.replaced, "would drop": report.dropped}
        print_table(("", ""), rows + [(k, ", ".join(v)) for k, v in losses.items() if v])
    else:
        losses = {"Replaced": report.replaced, "Dropped": report.dropped}
        said = "".join(f" {verb} {', '.join(names)}." for verb, names in losses.items() if names)
        if report.blocks_computed:
            say(
                f"Wrote {', '.join(report.variables)} to {report.output}: {report.blocks_computed} "
                f"blocks computed, {report.blocks_skipped} skipped, {report.seconds:.1f} s.{said}"
            )
        else:
            say(f"{report.output} is up to date.{said}")
