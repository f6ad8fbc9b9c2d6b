"""numba settings for every compiled loop of both packages, and a cache that follows the source.

numba's own cache looks only at the file that defines a function, so it would keep running the old
code of a helper that has changed in another file.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would make isnan() false, and NaN is how missing data is marked.
_NAN_SAFE_FASTMATH = {"reassoc", "contract", "arcp", "nsz"}
_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_KEPT_SECONDS = 30 * 86400
# No writable folder, as in a read-only container; or another numba than we know.
_NO_CACHE = (RuntimeError, ImportError, AttributeError, TypeError)


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, release the GIL, and cache the machine code on disk."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": _NAN_SAFE_FASTMATH, **options}
    options["no_cfunc_wrapper"] = True  # nothing calls them from C
    dispatcher = numba.njit(**options)(function)
    if _file_of(module := function.__module__):
        with contextlib.suppress(AttributeError):
            dispatcher._cache = _Cache(function, _fingerprint(module))
    return cast(Function, dispatcher)


def exact(function: Function) -> Function:
    """`compiled`, with the arithmetic just as it is written."""
    return compiled(function, fastmath=False)


@functools.cache
def _file_of(module: str) -> Path | None:
    package, *parts = module.split(".")
    if (top := getattr(sys.modules.get(package), "__file__", None)) is None:
        return None
    if not parts:
        return Path(top)
    path = Path(top).parent.joinpath(*parts)
    return next(filter(Path.is_file, (path.with_suffix(".py"), path / "__init__.py")), None)


@functools.cache
def _source(module: str) -> tuple[str, tuple[str, ...]]:
    """A module's text when it was loaded, and the modules of its own package that it imports."""
    file = _file_of(module)
    text = file.read_text("utf-8") if file else ""
    own = (module.partition(".")[0], "seisdask", __package__)
    imported = []
    for parent, names, plain in _IMPORT.findall(text):
        if (parent or plain).partition(".")[0] in own:
            for name in re.findall(r"(\w+)(?: as \w+)?", names) or [""]:
                inner = f"{parent}.{name}" if parent else plain
                imported.append(inner if _file_of(inner) else parent)
    return text, tuple(imported)


@functools.cache
def _fingerprint(module: str) -> str:
    """Of all the source that a module's functions can be built from."""
    needed = [module]
    for name in needed:
        needed += (inner for inner in dict.fromkeys(_source(name)[1]) if inner not in needed)
    texts = (_source(name)[0] for name in needed)
    return _short_hash("\0".join([numba.__version__, module, *texts]))


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@functools.cache
def _announce() -> None:
    message = "compiling kernels for this processor, once; `seisdask compile` builds them all."
    logging.getLogger("seisdask").info(message)


class _Files:
    """A file for each signature, with no index that two processes could write at once."""

    def __init__(self, folder: str, stem: str, fingerprint: str) -> None:
        self._folder, self._stem, self._fingerprint = Path(folder), stem, fingerprint

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._stem}.{self._fingerprint}.{_short_hash(repr(key))}.nbc"

    def load(self, key: object) -> Any:
        try:
            return pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):  # absent, or torn by a power cut
            _announce()
            return None

    def save(self, key: object, code: object) -> None:
        from numba.core import serialize

        temporary = self._folder / f"{uuid.uuid4().hex}.nbc"
        with contextlib.suppress(OSError):  # a full disk costs only the next run's time
            temporary.write_bytes(serialize.dumps(code))
            os.replace(temporary, self._path(key))
            for file in self._folder.glob(f"{self._stem}.*.nbc"):
                is_old = time.time() - file.stat().st_mtime > _KEPT_SECONDS
                if is_old and self._fingerprint not in file.name:
                    file.unlink()

    def flush(self) -> None:
        """Nothing here can be out of date."""


class _Cache:
    """Opens numba's cache on first use. Doing so for every kernel would slow each start.

    That cache is private to numba. If it is not as we know it, kernels are compiled in each run.
    """

    cache_path = None

    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        self._function, self._fingerprint = function, fingerprint

    @functools.cached_property
    def _opened(self) -> Any:
        from numba.core.caching import FunctionCache

        function = self._function
        cache: Any = FunctionCache(function)
        name = re.sub(r"\W", "", function.__qualname__)
        stem = f"{function.__module__.rpartition('.')[2]}.{name}-{function.__code__.co_firstlineno}"
        # The fingerprint covers the module's text, so copies of a package can share one folder.
        folder = getattr(numba.config, "CACHE_DIR", "") or cache.cache_path
        del cache._cache_file  # fails if it has another name, and would then give stale code
        cache._cache_file = _Files(
            folder, f"{stem}.{sys.implementation.cache_tag}", self._fingerprint
        )
        return cache

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(*_NO_CACHE, OSError):
            from numba.core.runtime.nrt import rtsys

            # Not numba's own method, which first loads the whole compiler: a sixth of a short run.
            rtsys.initialize(context)
            return self._opened._load_overload(signature, context)

    def save_overload(self, *compiled: Any) -> None:
        with contextlib.suppress(*_NO_CACHE):
            self._opened.save_overload(*compiled)

    def flush(self) -> None:
        """Nothing here can be out of date."""
