"""What the user asked for, apart from how it is computed.

A recipe changes with the algorithm and a request does not, so a stored result with the same
request and another recipe is stale, and may be replaced without being told to.
"""

import re
from collections.abc import Sequence
from typing import Any

from seisdask.compat import release_1
from seisdask.core.fingerprints import digest
from seisdask.engine.steps import Step

_NOTHING = "(?!)"


def request_of(steps: Sequence[Step]) -> str:
    known: dict[int, str] = {}

    def written(value: Any) -> Any:
        if not isinstance(value, Step):
            return value
        if id(value) not in known:
            known[id(value)] = described(value)
        return known[id(value)]

    def described(step: Step) -> str:
        if call := step.call:
            given = {name: written(value) for name, value in call.given.items()}
            return digest(call.attribute, call.output, call.member, written(call.input), given)
        if step.source is not None:
            return str(getattr(step.source, "request", step.source.identity))
        pieces = [(written(piece.step), piece.view, piece.place) for piece in step.pieces]
        return digest(step.definition, [written(needed) for needed in step.inputs], pieces)

    return digest([written(step) for step in steps])


def has_released_history(step: Step, history: str) -> bool:
    """Whether release 1.0.0, which kept no request, gave this `history` to the same calls."""
    step = _uncropped(step)
    return step.call is not None and bool(re.fullmatch(_released_history(step, ""), history))


def _uncropped(step: Step) -> Step:
    """A history does not show a crop. The axes do."""
    return _uncropped(step.pieces[0].step) if len(step.pieces) == 1 else step


def _released_history(step: Step, stored: str) -> str:
    """A pattern. `stored` is the history of the step's values if they are read from a store."""
    step = _uncropped(step)
    call = step.call
    if call is None:
        name, derived, _ = stored.partition("(")
        is_stored = step.source is not None and step.source.location
        return re.escape(name) + r"\(.*\)" * bool(derived) if is_stored else _NOTHING
    defaults = release_1.DEFAULTS.get(call.attribute)
    if defaults is None or call.given.keys() - defaults.keys():
        return _NOTHING
    arguments = [_released_history(call.input, call.input_history)]
    for name, value in {**defaults, **call.given}.items():
        shown = re.escape(repr(value))
        if isinstance(value, Step):
            shown = f"['\"]{_released_history(value, 'dip(')}['\"]"
        arguments.append(f"{name}={shown}")
    return rf"{call.attribute}\({', '.join(arguments)}\)"
