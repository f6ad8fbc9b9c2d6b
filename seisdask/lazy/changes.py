"""What a dask graph has done to an array's values since they were labelled."""

from dataclasses import dataclass

import dask.array as da
import xarray as xr

from seisdask.core.fingerprints import UnknowableError
from seisdask.core.meaning import Change
from seisdask.engine import operations
from seisdask.lazy import layers
from seisdask.lazy.layers import Layer

_MOVING = ("select", "broadcast", "transpose", "concatenate", "stack")
_KEEPING = (operations.ASTYPE, "numpy.where", "numpy.clip", "numpy.nan_to_num")
_SHIFTING = (
    *(f"operator.{name}" for name in ("add", "sub", "neg", "abs")),
    *(
        f"numpy.{name}"
        for name in ("add", "subtract", "negative", "absolute", "minimum", "maximum")
    ),
)


def _effect(layer: Layer) -> tuple[Change, list[Layer]]:
    """What a layer does to values, and the layers that those come from."""
    try:
        if layer.operation in _MOVING:
            return Change.NONE, layer.parents
        name, arguments, _ = layers.elementwise_call(layer)
    except (UnknowableError, AttributeError, KeyError):
        return Change.OTHER, layer.parents
    arguments = arguments[name == "numpy.where" :]  # a condition gives no values
    change = Change.SHIFTED if name in _SHIFTING else Change.OTHER
    return Change.NONE if name in _KEEPING else change, [a for a in arguments if type(a) is Layer]


@dataclass(frozen=True)
class LabelledLayer:
    name: str

    def change(self, array: xr.DataArray) -> Change | None:
        if array.chunks is None or not isinstance(data := array.data, da.Array):
            return None
        if self.name not in data.dask.layers:
            return None
        # The worst that is done to values on their way from each layer to the top.
        worst, waiting = {data.name: Change.NONE}, [data.name]
        while waiting:
            if (name := waiting.pop()) == self.name:
                continue
            effect, parents = _effect(Layer(data.dask, name))
            change = max(effect, worst[name])
            for parent in parents:
                if worst.get(parent.name, -1) < change:
                    worst[parent.name] = change
                    waiting.append(parent.name)
        return worst.get(self.name, Change.OTHER)
