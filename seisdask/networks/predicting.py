"""A trained network, run patch by patch."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from seisdask.attributes.framework.operations import added, history, operation
from seisdask.attributes.framework.parameters import Labelled
from seisdask.attributes.framework.volumes import InputVolume, Quantity
from seisdask.core.axes import VERTICAL, role_of
from seisdask.core.fingerprints import digest, named
from seisdask.core.meaning import CLASSES
from seisdask.core.regions import Index
from seisdask.engine.steps import Parameter, Summary
from seisdask.errors import InputError
from seisdask.networks.models import Model
from seisdask.networks.patches import Floats, Patches, inputs_of, patched, sizes_of

Sizes = int | tuple[int, ...]
_AXES = {"inline": 0, "crossline": 1, "trace": 1, **dict.fromkeys(VERTICAL, 2)}
_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16, "tensor(double)": np.float64}
_USUAL_SIDE = 128
# Channels come last in a model whose last size is fixed at no more than this, and its second not.
_FEW_CHANNELS = 8
_trials: dict[tuple[str, Index], list[tuple[int, bool]]] = {}


@named("moments")
def _moments(samples: Floats) -> NDArray[np.float64]:
    """The count, sum and sum of squares, whose rounding lies far below float32's."""
    totals = np.zeros(3)
    for line in samples:
        known = np.isfinite(line)
        values = (line if known.all() else line[known]).ravel().astype(np.float64)
        totals += values.size, values.sum(), np.einsum("i,i", values, values)
    return totals


def _standardise(patch: Floats, moments: NDArray[np.float64]) -> None:
    mean, square = moments[1:] / max(moments[0], 1)
    variance = square - mean**2
    patch -= np.float32(mean)
    patch /= np.float32(math.sqrt(variance) if variance > 1e-12 * square else np.inf)


@dataclass(eq=False)
class _Network(Parameter):
    """`axes` are those of a patch that the model takes, in its order."""

    model: Model
    axes: tuple[int, ...]
    channels_last: bool
    # How many of the volumes each of the model's inputs takes.
    channels: tuple[int, ...]
    normalise: str

    @cached_property
    def token(self) -> str:  # type: ignore[override]
        return digest(self.model, self.axes, self.channels_last, self.channels, self.normalise)

    @property
    def _order(self) -> tuple[int, ...]:
        """Of (channel, inline, crossline, sample), as the model has them."""
        absent = (axis + 1 for axis in range(3) if axis not in self.axes)
        spatial = (*absent, *(axis + 1 for axis in self.axes))
        return (*spatial, 0) if self.channels_last else (0, *spatial)

    def run(self, patches: Sequence[Floats]) -> list[NDArray[Any]]:
        """Each output of the model, as (channel, inline, crossline, sample)."""
        session, size, feed = self.model.session, patches[0].shape, {}
        spatial, first = tuple(size[axis] for axis in self.axes), 0
        for node, count in zip(session.get_inputs(), self.channels, strict=True):
            stack = np.stack(patches[first : first + count]) if count > 1 else patches[first][None]
            shape = (1, *spatial, count) if self.channels_last else (1, count, *spatial)
            shape = shape if len(node.shape) == len(shape) else (1, *spatial)[-len(node.shape) :]
            laid = np.ascontiguousarray(stack.transpose(self._order), _TYPES[node.type])
            feed[node.name], first = laid.reshape(shape), first + count
        try:
            results = session.run(None, feed)
        except Exception as error:  # onnxruntime's errors share no other base
            raise InputError(
                f"{self.model.name} cannot take a patch of {size}. Check patch= and axes=. {error}"
            ) from None
        return [self._as_channels(np.asarray(result), size, spatial) for result in results]

    def _as_channels(self, result: NDArray[Any], size: Index, spatial: Index) -> NDArray[Any]:
        has_channels = self.channels_last and result.ndim == len(spatial) + 2
        if result.shape[: result.ndim - has_channels][-len(spatial) :] != spatial:
            raise InputError(
                f"{self.model.name} returns {result.shape} for a patch of {spatial}. It must give "
                "a value for each sample."
            )
        laid = result.reshape([(-1, *size)[axis] for axis in self._order])
        return laid.transpose(np.argsort(self._order))

    def __call__(self, patches: list[Floats], **moments: Any) -> Floats:
        for number, patch in enumerate(patches):
            if self.normalise != "none":
                _standardise(patch, moments[f"moments_{number}"] if moments else _moments(patch))
            if not (known := np.isfinite(patch)).all():
                patch[~known] = 0
        results = self.run(patches)
        return np.asarray(np.concatenate(results) if results[1:] else results[0], np.float32)


def _axes_of(names: Sequence[str] | None, rank: int) -> tuple[int, ...]:
    if names is None:
        return (1, 2) if rank in (2, 4) else (0, 1, 2)
    found = tuple(_AXES.get(role_of(name), -1) for name in names)
    if -1 in found or len(set(found)) < len(found) or not 0 <= rank - len(found) <= 2 or not found:
        raise InputError(
            f"axes={list(names)} does not fit a model whose input has {rank} dimensions. List "
            "inline, crossline and time in the model's order, without batch and channel."
        )
    return found


def _network(
    model: Model, names: Sequence[str] | None, count: int, normalise: str
) -> tuple[_Network, dict[int, int]]:
    """Also the sizes that the model has fixed, by axis."""
    nodes = model.session.get_inputs()
    if not nodes or any(node.type not in _TYPES or not 1 <= len(node.shape) <= 5 for node in nodes):
        shown = ", ".join(f"{node.type} of {node.shape}" for node in nodes)
        raise InputError(f"{model.name} takes {shown}, and not patches of real numbers.")
    shapes = [[n if isinstance(n, int) and n > 0 else 0 for n in node.shape] for node in nodes]
    first = shapes[0]
    axes = _axes_of(names, len(first))
    has_channels = len(first) == len(axes) + 2
    is_last = has_channels and 0 < first[-1] <= _FEW_CHANNELS and not 0 < first[1] <= first[-1]
    channels = [s[-1 if is_last else 1] if len(s) == len(axes) + 2 else 1 for s in shapes]
    channels = [n or (count if len(nodes) == 1 else 1) for n in channels]
    if sum(channels) != count:
        raise InputError(
            f"{model.name} takes {sum(channels)} volume(s), as {[node.shape for node in nodes]}, "
            f"and is given {count}. Check the volumes, and axes=."
        )
    sides = first[: len(first) - is_last][-len(axes) :]
    fixed = {axis: side for axis, side in zip(axes, sides, strict=True) if side}
    return _Network(model, axes, is_last, tuple(channels), normalise), fixed


def _tried(network: _Network, size: Index) -> list[tuple[int, bool]]:
    """For each output, its channels and whether it is classes. It costs a patch, once."""
    if (key := (network.token, size)) not in _trials:
        results = network.run([np.zeros(size, np.float32)] * sum(network.channels))
        _trials[key] = [(len(result), result.dtype.kind in "iub") for result in results]
    return _trials[key]


def _fitted(
    network: _Network, size: Index, shape: Index, fixed: dict[int, int]
) -> tuple[Index, list[tuple[int, bool]]]:
    """A survey that is smaller than a patch is not padded, if the model can take it as it is."""
    short = tuple(fixed.get(axis, min(size[axis], shape[axis])) for axis in range(3))
    try:
        return short, _tried(network, short)
    except InputError:
        if short == size:
            raise
        return size, _tried(network, size)


def _outputs(network: _Network, kinds: list[tuple[int, bool]], made: str) -> dict[str, Any]:
    outputs: dict[str, Any] = {}
    for node, (count, is_classes) in zip(network.model.session.get_outputs(), kinds, strict=True):
        stem = re.sub(r"\W+", "_", node.name).strip("_")[:60] if kinds[1:] else "prediction"
        stem = stem if stem.isidentifier() else f"prediction_{stem}"
        for name in [f"{stem}_{channel}" for channel in range(count)] if count > 1 else [stem]:
            name = f"{name}_{len(outputs)}" if name in outputs else name
            outputs[name] = {"long_name": f"{name} of {network.model.name}", "history": made}
            outputs[name] |= {"palette": CLASSES} if is_classes else {}
    return outputs


@operation(Quantity("What the model gives", "", "diverging"))
def predict(
    volume: xr.DataArray,
    *,
    model: Annotated[Any, Field(description="an ONNX file"), Labelled(file=True, volume=False)],
    volumes: Annotated[Any, Field(description="further inputs, in order"), Labelled()] = (),
    patch: Annotated[
        Sizes | None, Field(description="[inlines, crosslines, samples]; the model's own, or 128")
    ] = None,
    overlap: Annotated[Sizes, Field(description="samples discarded at each inner side")] = 16,
    normalise: Annotated[
        Literal["survey", "patch", "none"], Field(description="to mean 0 and deviation 1")
    ] = "survey",
    axes: Annotated[
        tuple[str, ...] | None, Field(description="the model's order; [inline, crossline, time]")
    ] = None,
    workspace: Annotated[float, Field(ge=0, description="its memory, in copies of a patch")] = 64,
) -> xr.DataArray | xr.Dataset:
    """A trained ONNX network, run on patches of one shape.

    The volumes fill its inputs and their channels in order, and each channel of each output is a
    result. Missing samples enter as 0 and come out as NaN. It needs the extra `models`.
    """
    others = list(volumes) if isinstance(volumes, tuple | list) else [volumes]
    grids, steps = inputs = inputs_of([volume, *others])
    network, fixed = _network(Model.read(model), axes, len(steps), normalise)
    size = sizes_of(_USUAL_SIDE if patch is None else patch, "patch", network.axes, 1)
    if patch is not None and any(size[axis] != side for axis, side in fixed.items()):
        own = [fixed.get(axis, "any") for axis in sorted(network.axes)]
        raise InputError(f"{network.model.name} takes patches of {own}. Leave patch= out.")
    size = tuple(fixed.get(axis, side) for axis, side in enumerate(size))
    size, kinds = _fitted(network, size, grids[0].shape, fixed)
    patches = Patches.of(size, sizes_of(overlap, "overlap", network.axes, 0), grids[0].shape)
    moments = {
        f"moments_{number}": Summary(InputVolume(step, grid).samples, _moments, added)
        for number, (step, grid) in enumerate(zip(steps, grids, strict=True))
        if normalise == "survey"
    }
    made = history(
        "predict",
        volume,
        model=network.model.name,
        patch=size,
        overlap=overlap,
        normalise=normalise,
        axes=axes,
    )
    return patched(
        volume, inputs, patches, network, _outputs(network, kinds, made), workspace, **moments
    )
