"""Adding a named attribute to the accessor, the command line and jobs.

A package lists the module that declares its attributes under the entry-point group
``seisdask.attributes``.
"""

from collections.abc import Callable
from typing import Any, Literal, TypeVar

__all__ = ["attribute"]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def attribute(
    *,
    halo: int | Callable[..., int] = 0,
    version: int = 1,
    long_name: str | None = None,
    units: str = "{input}",
    palette: Literal["diverging", "sequential", "coherence", "discontinuity"] = "diverging",
    workspace: float = 6,
) -> Callable[[_Function], _Function]:
    """Declare a function of an (inline, crossline, sample) array as an attribute of its name.

    The function gets float32 samples with NaN where there are no data, and returns the same shape.
    Its other parameters are the attribute's: they are checked, and converted from text, by their
    annotations. One called `interval` is instead given the sample interval, in ms, m or ft. The
    function itself is returned unchanged.

    Parameters
    ----------
    halo
        Traces that a result needs to each side, or a function that gives them from those of the
        parameters that it names.
    version
        Raise it when the values change, so that stored results are computed again.
    long_name, units, palette
        How the result is labelled and coloured. ``{input}`` stands for the input's units.
    workspace
        The function's temporary memory, in copies of its input.

    Examples
    --------
    >>> import numpy, seisdask, seisdask.extend
    >>> @seisdask.extend.attribute(units="1")
    ... def squashed(samples, *, gain: float = 1):
    ...     return numpy.tanh(gain * samples)
    >>> volume = seisdask.from_array(numpy.ones((3, 4, 50)), interval=4)
    >>> round(float(volume.seisdask.squashed(gain=2).max()), 3)
    0.964
    """

    def declare(function: _Function) -> _Function:
        # Not before now: importing the attributes imports every package that extends them.
        from seisdask.attributes.framework.extensions import register
        from seisdask.attributes.framework.volumes import Quantity

        title = long_name or function.__name__.replace("_", " ").capitalize()
        register(function, Quantity(title, units, palette), halo, version, workspace)
        return function

    return declare
