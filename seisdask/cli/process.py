"""The command's process: signals, streams, and how failures become messages and exit codes.

Signals are caught before anything slow is imported.
"""

import atexit
import contextlib
import gc
import io
import os
import signal
import sys
from typing import Any, NoReturn

from seisdask._registering import AFTER_XARRAY
from seisdask.errors import Stopped

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def main() -> None:
    """Exit 0 when done, 2 for bad input or usage, 1 for anything else."""
    received: list[Stopped] = []

    def stop(number: int, _: object) -> None:
        """Blocks in progress are finished first. A second signal ends the process at once."""
        for other in _SIGNALS:
            signal.signal(other, signal.SIG_DFL)
        received.append(Stopped(signal.Signals(number).name))
        raise received[0]

    try:
        for number in _SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, stop)
        _prepare()
        from seisdask.cli.app import app

        app(prog_name="seisdask")
    except (Exception, Stopped) as error:
        # A library that is interrupted while it loads turns that into an error of its own.
        _fail(received[0] if received else error)


def _prepare() -> None:
    # Collections among the objects of every imported library would be a fifth of the start-up.
    gc.set_threshold(20_000, 10, 100)
    AFTER_XARRAY.append(_put_off_dask_arrays)
    atexit.register(gc.freeze)
    # Pictures and maps need dask arrays of the kind that xarray can hold.
    os.environ["DASK_ARRAY__QUERY_PLANNING"] = "False"
    # Windows gives redirected output a code page that lacks most symbols.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    from seisdask.cli import output

    output.log_to_stderr()


def _put_off_dask_arrays() -> None:
    """xarray imports them to ask whether an array is one. Until they are imported, none can be."""
    with contextlib.suppress(KeyError, AttributeError):  # another xarray is merely slower
        lookup = sys.modules["xarray.namedarray.pycompat"]
        known, described = lookup._cached_duck_array_modules, lookup.DuckArrayModule

        class Unloaded:
            def __getattr__(self, name: str) -> Any:
                if name == "type" and "dask.array" not in sys.modules:
                    return ()
                known["dask"] = described("dask")
                return getattr(known["dask"], name)

        known.setdefault("dask", Unloaded())


def _fail(error: BaseException) -> NoReturn:
    import traceback

    from seisdask.cli import output

    if isinstance(error, Stopped) and not output.wants_traceback():
        message, status = str(error), 1  # with no import, as one may just have been cut short
    else:
        from seisdask.runners import failures

        if output.wants_traceback() or not failures.is_foreseen(error):
            output.complain(failures.scrubbed("".join(traceback.format_exception(error))).rstrip())
        message, status = failures.explained(error), 2 if failures.is_bad_input(error) else 1
    output.complain(f"error: {message}")
    output.print_failure(message, status)
    sys.exit(status)
