"""`seisdask verify`."""

import dataclasses
from typing import TYPE_CHECKING, Annotated

import typer

from seisdask.cli import options
from seisdask.cli.output import print_json, say

if TYPE_CHECKING:
    from seisdask.writing.verify import Verdict


def verify(
    store: Annotated[str, typer.Argument(metavar="STORE", help="The store to check.")],
    repair: Annotated[
        bool,
        typer.Option(
            "--repair", help="Mark damaged blocks, for the command that made the store to redo."
        ),
    ] = False,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Check that a store is complete, and that its checksums are sound. Exit 1 if it is not."""
    from seisdask.runners.choosing import open_runner
    from seisdask.writing.verify import verify_store
    from seisdask_ingest.io.locating import locate

    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        verdict = verify_store(locate(store), runner, repair=repair)
    if as_json:
        print_json(dataclasses.asdict(verdict))
    else:
        _print_verdict(verdict)
    raise typer.Exit(int(verdict.state != "whole"))


def _print_verdict(verdict: "Verdict") -> None:
    for damage in verdict.damage:
        block = " block {},{}".format(*damage.block) if damage.block else ""
        lines = ", ".join(f"{name} {a}-{b}" for name, (a, b) in damage.covers.items())
        say(f"{damage.array}{block}{f' ({lines})' if lines else ''}: {damage.problem}")
    for name, (done, total) in verdict.pending.items():
        say(f"{name}: an unfinished run has done {done} of {total} blocks")
    if verdict.shards_edited:
        say(f"{verdict.shards_edited} shards were rewritten by another program, and are sound.")
    if verdict.state == "whole":
        say(f"{verdict.store} is whole: {verdict.shards_checked} shards checked.")
    elif verdict.state == "unfinished":
        say(f"{verdict.store} is unfinished. Wait for its run, or run the same command again.")
    elif verdict.marked:
        say(
            f"{verdict.store} is damaged, and those blocks are marked. Run the command that made "
            "it again to redo them."
        )
    else:
        say(
            f"{verdict.store} is damaged. Run `seisdask verify --repair` on it, then the command "
            "that made it."
        )
