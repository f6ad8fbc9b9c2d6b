"""`seisdask view`."""

import contextlib
import os
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisdask.cli import options
from seisdask.cli.options import with_segy_options
from seisdask.cli.output import complain, say
from seisdask.errors import Stopped

if TYPE_CHECKING:
    from seisdask.runners.runner import Runner
    from seisdask.viewer.surveys import Input

_SERVER, _DRAWN = "Where it listens", "Interpretation"


def _files(text: str) -> Any:
    return typer.Option(metavar="FILE", help=f"{text} Repeat for more.", rich_help_panel=_DRAWN)


@with_segy_options
def view(
    reading: dict[str, Any],
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Stores and survey files to show.")
    ],
    horizon: Annotated[list[str] | None, _files("A horizon to draw, and to slice along.")] = None,
    wells: Annotated[list[str] | None, _files("Wells to draw.")] = None,
    faults: Annotated[list[str] | None, _files("Fault surfaces or sticks to draw.")] = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="8750 if that is free; 0 picks a free one.", rich_help_panel=_SERVER
        ),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the link.", rich_help_panel=_SERVER)
    ] = False,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Also answer under this name, as behind JupyterHub's proxy.",
            rich_help_panel=_SERVER,
        ),
    ] = None,
    workers: options.Workers = None,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Look at surveys of any size in the browser, and try attributes on the slice shown."""
    from seisdask.runners.choosing import open_runner
    from seisdask.viewer.server import Viewer
    from seisdask.viewer.session import Session

    with open_runner(workers=workers, memory=memory, scheduler=scheduler) as runner:
        inputs = _opened(runner, paths, reading)
        session = Session(
            inputs, runner, horizons=horizon or (), wells=wells or (), faults=faults or ()
        )
        viewer = Viewer(session, port=port, allow_hosts=allow_host or ())
        with viewer, contextlib.suppress(Stopped, KeyboardInterrupt):
            say(viewer.url)
            if viewer.proxied and allow_host:
                say(f"https://{allow_host[0]}{viewer.proxied}")
            sys.stdout.flush()
            complain(
                "Open that link; Ctrl-C stops the viewer. From another machine, first run: "
                f"ssh -L {viewer.port}:127.0.0.1:{viewer.port} THIS_HOST"
            )
            if not no_browser:
                _open_browser(viewer.url)
            viewer.wait()


def _opened(runner: "Runner", paths: list[str], reading: dict[str, Any]) -> list["Input"]:
    """As for `compute --with`, a crop applies to every input and other options to the files."""
    from seisdask.core.cropping import CROPS
    from seisdask.survey import open_with
    from seisdask.viewer.surveys import Input
    from seisdask_ingest.io.locating import locate

    places = [locate(path) for path in dict.fromkeys(paths)]
    crop = {name: value for name, value in reading.items() if name in CROPS}
    runner.check_paths(places)
    has_files, inputs = any(place.is_file() for place in places), []
    for place in places:
        own = reading if place.is_file() or not has_files else crop
        shown = str(place)  # without the secrets of a URL
        name = os.path.basename(shown.rstrip("/")) or shown
        inputs.append(Input(name, open_with(runner, place, **own), shown, own))
    return inputs


def _open_browser(url: str) -> None:
    """With no screen, `webbrowser` would start a text browser in this terminal."""
    import threading
    import webbrowser

    screens = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    if sys.platform in ("darwin", "win32") or any(map(os.environ.get, screens)):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
