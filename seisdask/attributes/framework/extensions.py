"""Attributes that other packages declare with `seisdask.extend`."""

import inspect
import warnings
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Any

from seisdask.attributes.framework.declaration import REGISTRY, attribute
from seisdask.attributes.framework.operations import HOMES
from seisdask.attributes.framework.user_functions import UserFunction, step_of
from seisdask.attributes.framework.volumes import InputVolume, Quantity
from seisdask.compat.taken_names import TAKEN
from seisdask.core.fingerprints import digest
from seisdask.engine.steps import Step
from seisdask.errors import InputError

GROUP = "seisdask.attributes"
# The accessor's methods since release 1.1.0 that are no attributes. A test keeps this complete.
METHODS = {"view", "bodies", "fault_surfaces", "horizon_at", "snap", "track_horizon"}
METHODS |= {"map_patches", *HOMES}
# The module that declared each attribute of a user's. These come before anything of ours.
USERS: dict[str, str] = {}


def load_installed() -> None:
    """One broken package must not stop every command."""
    for entry in entry_points(group=GROUP):
        try:
            entry.load()
        except Exception as error:
            warnings.warn(f"The attributes of {entry.value} are left out: {error}", stacklevel=2)


def _claim(name: str, module: str) -> None:
    """A name that seisdask took after the user could have stays the user's."""
    owner = "seisdask" if name in TAKEN else USERS.get(name, module)
    if owner != module:  # a notebook's cell may be run again
        raise InputError(f"{name!r} is already defined by {owner}. Give the function another name.")
    if not name.isidentifier() or name.startswith("_"):
        raise InputError(f"{name!r} cannot name an attribute. Declare a public function with def.")
    if name not in USERS and (name in METHODS or name in REGISTRY):
        warnings.warn(
            f"seisdask now has a {name!r} of its own, and that of {module} is used in its place. "
            "Rename yours to have both.",
            stacklevel=4,
        )
    USERS[name] = module


def register(
    function: Callable[..., Any],
    quantity: Quantity,
    halo: int | Callable[..., int],
    version: int,
    workspace: float,
) -> None:
    plain = getattr(function, "py_func", function)
    name = plain.__name__
    _, *own = inspect.signature(plain, eval_str=True).parameters.values()
    if any(one.kind in (one.VAR_KEYWORD, one.VAR_POSITIONAL) or one.name == "input" for one in own):
        raise InputError(f"{name} must name each of its parameters, and none may be `input`.")

    _claim(name, plain.__module__)

    def define(volume: InputVolume, **parameters: Any) -> Step:
        known = {**parameters, "interval": volume.grid.interval}
        passed = {one.name: known[one.name] for one in own}
        width = halo
        if callable(halo):
            width = halo(**{key: known[key] for key in inspect.signature(halo).parameters})
        user = UserFunction(function, passed, declared=digest(name, version, repr(passed)))
        return step_of(user, [volume.samples], width, workspace)

    keywords = [
        one.replace(kind=one.KEYWORD_ONLY, annotation=_annotation(one))
        for one in own
        if one.name != "interval"
    ]
    first = inspect.Parameter("volume", inspect.Parameter.POSITIONAL_ONLY, annotation=InputVolume)
    define.__signature__ = inspect.Signature([first, *keywords])  # type: ignore[attr-defined]
    define.__name__ = define.__qualname__ = name
    define.__doc__, define.__module__ = plain.__doc__ or quantity.long_name, plain.__module__
    attribute(quantity, scaling=None, version=version)(define)


def _annotation(parameter: inspect.Parameter) -> Any:
    if parameter.annotation is not parameter.empty:
        return parameter.annotation
    if parameter.default in (parameter.empty, None):
        return int | float | str | None
    return int | float if type(parameter.default) is int else type(parameter.default)
