"""Fingerprints that stay the same across processes, machines and library versions.

A function is known by a declared name and version, or else by its code.
"""

import functools
import hashlib
import json
import sys
import types
import uuid
import weakref
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np
import xxhash

from seisdask.compat.release_1 import STEP_SPELLINGS

Function = TypeVar("Function", bound=Callable[..., Any])

_DECLARATION = "_seisdask_step"
_INSTALLED = {"site-packages", "dist-packages"}
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, slice, range, np.dtype)
_as_compiled: "weakref.WeakKeyDictionary[Any, str]" = weakref.WeakKeyDictionary()


def named(name: str, version: int = 1) -> Callable[[Function], Function]:
    """Declare a step's function. Raise `version` whenever its values change, a helper's included.

    Every stored result that was built on the step is then computed again.
    """

    def declare(function: Function) -> Function:
        # With the function itself, because `functools.wraps` copies this onto a user's wrapper.
        setattr(function, _DECLARATION, (name, version, function.__code__))
        return function

    return declare


def declaration_of(function: object) -> tuple[str, int] | None:
    name, version, code = getattr(function, _DECLARATION, ("", 0, False))
    return (name, version) if code == getattr(function, "__code__", None) else None


class UnknowableError(TypeError):
    """Something that the value depends on cannot be described, so it is never taken as known."""


def description_of(value: object) -> Any:
    """All that a function or a parameter is made of, as lists of plain values and arrays.

    A function's code, defaults, closure and the globals that it names are followed as far as
    installed libraries, which are known by their version. Raises UnknowableError.
    """
    return _Describer().describe(value)


def identity_of(value: object) -> Any:
    """`description_of`, or failing that a value that is never repeated."""
    try:
        return description_of(value)
    except UnknowableError:
        return uuid.uuid4().hex


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        content = xxhash.xxh3_128(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        return [value.dtype.str, value.shape, content.hexdigest()]
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "token"):
        return value.token
    if declared := declaration_of(value):
        name, version = declared
        return STEP_SPELLINGS[name] if version == 1 and name in STEP_SPELLINGS else declared
    if callable(value):
        return identity_of(value)
    raise TypeError(f"cannot fingerprint a {type(value).__name__}")


def digest(*parts: Any) -> str:
    """32 hexadecimal digits for JSON-like values, arrays, functions and objects with a token."""
    text = json.dumps(parts, default=_as_json, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _library_version(module_name: str | None) -> str | None:
    """None unless the module is installed and has a version, so that its code does not change."""
    top = (module_name or "").partition(".")[0]
    if top in sys.stdlib_module_names:
        return sys.version.split()[0]
    module = sys.modules.get(top)
    version = getattr(module, "__version__", None)
    installed = _INSTALLED & set(PurePath(str(getattr(module, "__file__", ""))).parts)
    return version if isinstance(version, str) and (installed or top == "seisdask") else None


def _names_in(code: types.CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*map(_names_in, inner))


class _Describer:
    def __init__(self) -> None:
        self._entered: list[object] = []

    def describe(self, value: Any, names: frozenset[str] = frozenset()) -> Any:
        if isinstance(value, _PLAIN):
            return [type(value).__name__, repr(value)]
        if isinstance(value, np.ndarray | np.generic):
            if value.dtype.hasobject or type(value).__module__ != "numpy":
                raise UnknowableError(type(value).__name__)
            return np.asarray(value)
        for number, entered in enumerate(self._entered):
            if entered is value:
                return ["again", number]
        self._entered.append(value)
        try:
            return self._composite(value, names)
        finally:
            self._entered.pop()

    def _composite(self, value: Any, names: frozenset[str]) -> Any:
        describe = self.describe
        if isinstance(value, tuple | list):
            return [type(value).__name__, *map(describe, value)]
        if isinstance(value, set | frozenset):
            return ["set", sorted(repr(describe(item)) for item in value)]
        if isinstance(value, Mapping):
            return ["dict", [[describe(key), describe(item)] for key, item in value.items()]]
        if isinstance(value, types.CodeType):
            parts = ("co_code", "co_consts", "co_names", "co_varnames", "co_exceptiontable")
            return [value.co_argcount, *(describe(getattr(value, part)) for part in parts)]
        if isinstance(value, functools.partial):
            return ["partial", *map(describe, (value.func, value.args, value.keywords))]
        if isinstance(value, types.MethodType):
            return ["method", describe(value.__func__), describe(value.__self__)]
        if isinstance(value, types.ModuleType):
            return self._module(value, names)
        if declared := declaration_of(value):
            return list(declared)
        if isinstance(compiled := getattr(value, "py_func", None), types.FunctionType):
            return self._compiled(value, compiled)
        return self._callable(value)

    def _compiled(self, dispatcher: Any, function: types.FunctionType) -> Any:
        """numba keeps the values that globals had when it compiled, whatever they are now."""
        described = [self.describe(function), self.describe(dispatcher.targetoptions)]
        text = json.dumps(described, default=lambda array: hash(array.tobytes()))
        if not dispatcher.signatures:
            _as_compiled[dispatcher] = text
        if _as_compiled.setdefault(dispatcher, text) != text:
            raise UnknowableError("a variable that changed after numba compiled the function")
        return ["numba", described]

    def _module(self, module: types.ModuleType, names: frozenset[str]) -> Any:
        if version := _library_version(module.__name__):
            return [module.__name__, version]
        used = sorted(names & vars(module).keys())
        return [[name, self.describe(vars(module)[name], names)] for name in used]

    def _callable(self, value: Any) -> Any:
        home = getattr(value, "__module__", None) or type(value).__module__
        name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
        if isinstance(name, str) and (version := _library_version(home)):
            # Only what the library exports: a closure or a bound method carries more.
            exported: object = sys.modules.get(home)
            for part in name.split("."):
                exported = getattr(exported, part, None)
            if exported is value:
                return [home, name, version]
        if not isinstance(value, types.FunctionType):
            raise UnknowableError(type(value).__name__)
        names = frozenset(_names_in(value.__code__))
        if _imports_own_code(value.__code__):
            raise UnknowableError("a module that is imported inside the function")
        try:
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
        except ValueError:
            raise UnknowableError("an empty cell") from None
        used = {name: value.__globals__[name] for name in sorted(names & value.__globals__.keys())}
        return [
            self.describe((value.__code__, value.__defaults__, value.__kwdefaults__)),
            [self.describe(cell, names) for cell in cells],
            [[name, self.describe(item, names)] for name, item in used.items()],
        ]


def _imports_own_code(code: types.CodeType) -> bool:
    import dis

    imported = (op.argval for op in dis.get_instructions(code) if op.opname == "IMPORT_NAME")
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return not all(map(_library_version, imported)) or any(map(_imports_own_code, inner))
