"""Tying a result's labels to its values, so that `Meaning` can tell when they have parted."""

import operator
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.array.chunk import astype, getitem
from dask.blockwise import Blockwise

from seisdask.core.meaning import Change, Probes, stamp

_KEEPING = (astype, getitem, np.transpose, np.where, np.clip, np.nan_to_num, np.squeeze)
_SHIFTING = (
    *(operator.add, operator.sub, operator.neg, operator.abs),
    *(np.add, np.subtract, np.negative, np.abs, np.minimum, np.maximum),
)


def _effect(layer: Any, parents: set[str]) -> tuple[Change, set[str]]:
    """What a layer does to values, and the layers that those come from."""
    if not isinstance(layer, Blockwise):  # slicing, joining and rechunking
        return Change.NONE, parents
    function = getattr(getattr(layer, "task", None), "func", None)
    function = getattr(function, "func", function)
    if function is np.where:  # its condition gives no values
        arrays = [name for name, axes in layer.indices if axes is not None]
        return Change.NONE, parents & set(arrays[layer.indices[0][1] is not None :])
    if any(function is known for known in _KEEPING):
        return Change.NONE, parents
    is_shift = any(function is known for known in _SHIFTING)
    return Change.SHIFTED if is_shift else Change.OTHER, parents


@dataclass(frozen=True)
class _Graph:
    """The layer that was labelled."""

    name: str

    def change(self, array: xr.DataArray) -> Change | None:
        if array.chunks is None or not isinstance(data := array.data, da.Array):
            return None
        graph = data.dask
        if self.name not in graph.layers:
            return None
        # The worst that is done to values on their way from each layer to the top.
        worst, waiting = {data.name: Change.NONE}, [data.name]
        while waiting:
            if (name := waiting.pop()) == self.name:
                continue
            effect, parents = _effect(graph.layers[name], set(graph.dependencies[name]))
            change = max(effect, worst[name])
            for parent in parents:
                if worst.get(parent, -1) < change:
                    worst[parent] = change
                    waiting.append(parent)
        return worst.get(self.name, Change.OTHER)


def vouched(array: xr.DataArray) -> xr.DataArray:
    """The same array, whose labels are from now on known to be those of its present values.

    A result that takes over its input's labels takes them from `Meaning.of(input).attrs`.
    """
    if array.variable._in_memory:
        stamp(array, Probes.of(array))
    else:
        stamp(array, None if array.chunks is None else _Graph(array.data.name))
    return array
