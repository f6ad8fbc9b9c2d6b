"""The accessor's methods that apply a user's own function."""

from collections.abc import Callable
from typing import Any, cast

import xarray as xr

from seisdask._typing import Volume
from seisdask.accessor.base import Methods
from seisdask.attributes.framework import user_functions
from seisdask.attributes.framework.calling import on_any_traces
from seisdask.errors import InputError

Halo = int | tuple[int, int]


def _sorted_out(given: tuple[Any, ...], halo: Halo | None) -> tuple[list[Any], Halo]:
    """The halo may also be given by position, anywhere among the volumes."""
    halos: list[Any] = [one for one in given if isinstance(one, int | tuple)]
    halos += [] if halo is None else [halo]
    if len(halos) > 1:
        raise InputError(
            "A number given by position is the halo, and that is given twice. Pass the function's "
            "own arguments by keyword."
        )
    return [one for one in given if not isinstance(one, int | tuple)], halos[0] if halos else 1


class FunctionMethods(Methods):
    def map_overlap(
        self,
        function: Callable[..., Any],
        *volumes: xr.DataArray | Halo,
        halo: Halo | None = None,
        workspace: float = user_functions.WORKSPACE,
        **parameters: Any,
    ) -> Volume:
        """Apply your own function block by block, lazily and with no seams.

        It is called as `function(samples, *volumes, **parameters)`. `samples` is a float32
        (inline, crossline, sample) array of whole traces with NaN where there are no data, and the
        result has the same shape. A 2D line is one inline. Further `volumes` on the same grid, by
        position or by keyword, arrive as such arrays too.

        A result may depend on `halo` traces to each side, 1 by default, which `check_halo`
        verifies. `workspace` is the function's temporary memory in copies of one input.

        Examples
        --------
        >>> import numpy, scipy.ndimage, seisdask
        >>> volume = seisdask.from_array(numpy.ones((3, 4, 50)), interval=4)
        >>> volume.seisdask.map_overlap(scipy.ndimage.median_filter, halo=1, size=3).shape
        (3, 4, 50)
        """
        others, halo = _sorted_out(volumes, halo)

        def mapped(volume: xr.DataArray) -> xr.DataArray:
            return user_functions.map_overlap(volume, function, others, halo, workspace, parameters)

        return cast(Volume, on_any_traces(self._single(), mapped))

    def check_halo(
        self,
        function: Callable[..., Any],
        *volumes: xr.DataArray | Halo,
        halo: Halo | None = None,
        **parameters: Any,
    ) -> int:
        """The halo that a function for `map_overlap` needs. Raises InputError if `halo` is less.

        It tries the function on a few traces from the middle of the volume.

        Examples
        --------
        >>> import numpy, scipy.ndimage, seisdask
        >>> volume = seisdask.from_array(numpy.random.rand(30, 40, 50), interval=4)
        >>> volume.seisdask.check_halo(scipy.ndimage.uniform_filter, halo=3, size=5)
        2
        """
        others, halo = _sorted_out(volumes, halo)
        return user_functions.needed_halo(self._single(), function, others, halo, parameters)
