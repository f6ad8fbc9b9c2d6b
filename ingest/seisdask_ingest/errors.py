"""What this package raises, warns about, and reports having detected."""

from dataclasses import dataclass, field


class InputError(ValueError):
    """A file, array or parameter cannot be used as given."""

    __module__ = "seisdask"


class SegyError(ValueError):
    """A file cannot be read or written as asked. The message names the cause and the remedy."""


class SegyWarning(UserWarning):
    """A file was read or written, but something about it deserves a look."""


@dataclass
class Notes:
    """What was detected and why, by topic, and what is doubtful."""

    detected: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
