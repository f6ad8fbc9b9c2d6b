"""The fault network, a small U-Net. `training/` makes its weights, and defines it in torch."""

import hashlib
import io
from functools import cache
from importlib import resources

import numpy as np

from seisdask.kernels.faults import layers
from seisdask.kernels.faults.layers import Cells, Layer
from seisdask.kernels.faults.levels import filtered
from seisdask.kernels.faults.search import Integers
from seisdask.kernels.toolkit.jit import Floats, kernel

# The samples of a cell on the finest grid, and the levels that it gives.
_SAMPLES, _LEVELS = 4, 2


@kernel
def _fill_cells(samples: Floats, first: Integers, width: int, out: Floats, sizes: Floats) -> None:
    """Make each cell's samples its channels, with 0 for no data, and sum their absolute values."""
    trace = np.empty(sizes.shape[2] * _SAMPLES, np.float32)
    for i, j, u, v in np.ndindex(out.shape[0], out.shape[1], width, 2):
        x, y = (first[0] + i) * width + u, (first[1] + j) * 2 + v
        trace[:] = 0
        if x < samples.shape[0] and y < samples.shape[1]:
            for t, value in enumerate(samples[x, y]):
                trace[t] = value if value == value else 0
        cells, size, channel = out[i, j], sizes[i, j], (2 * u + v) * _SAMPLES
        for t in range(size.size):
            for k in range(_SAMPLES):
                cells[np.uint64(1 + t), np.uint64(channel + k)] = trace[np.uint64(_SAMPLES * t + k)]
        for t in range(size.size):
            at = _SAMPLES * t
            size[t] += abs(trace[at]) + abs(trace[at + 1])
            size[t] += abs(trace[at + 2]) + abs(trace[at + 3])


class Network:
    """From amplitude at about 4 ms on square bins to the log odds of a fault on each level."""

    def __init__(self, file: bytes) -> None:
        self.fingerprint = hashlib.sha256(file).hexdigest()[:16]
        arrays = dict(np.load(io.BytesIO(file)))

        def named(prefix: str) -> list[Layer]:
            names = (n for n in sorted(arrays) if n.startswith(prefix) and n.endswith("weight"))
            return [Layer.of(arrays[n], arrays.get(n.replace("weight", "bias"))) for n in names]

        (self.filters,), (self.head,) = named("filters"), named("head")
        self.down, self.up = named("down"), named("up")
        self.encode = [named(f"encode.{grid}") for grid in range(len(self.down) + 1)]
        self.decode = [named(f"decode.{grid}") for grid in range(len(self.down))]
        self.gain_window: Integers = arrays["gain_window"]
        self.channels = self.filters.bias.size
        self.halve = self.down[0].step
        self.cell = np.array([*self.halve[:2], _SAMPLES])
        # The traces and samples in a cell of the coarsest grid. An input must start on one.
        self.period: Integers = self.cell * self.halve ** len(self.down)

    @property
    def reach(self) -> Integers:
        """The traces and samples, in whole periods, that a period's results depend on."""
        cells = self.head.size // 2
        for stack in self.decode:
            cells = -(-(cells + sum(layer.size // 2 for layer in stack)) // self.halve)
        for grid, stack in reversed(list(enumerate(self.encode))):
            cells = (cells + sum(layer.size // 2 for layer in stack)) * self.halve ** (grid > 0)
        samples = (cells + self.gain_window // 2) * self.cell
        return np.asarray(-(-samples // self.period) * self.period)

    def log_odds(self, samples: Floats, area: Integers) -> Floats:
        """For the traces of `area`, which is [[first x, first y], [last x + 1, last y + 1]]."""
        cells = _holding(area, self.cell)
        result = _Pass(self, samples).result(cells).values
        n_x, n_y, depth, _ = result.shape
        wide, long = self.cell[:2]
        parts = result[..., : wide * long * _LEVELS].reshape(n_x, n_y, depth, wide, long, _LEVELS)
        odds = parts.transpose(0, 3, 1, 4, 2, 5).reshape(n_x * wide, n_y * long, -1)
        (x, y), (last_x, last_y) = area - cells[0] * self.cell[:2]
        return odds[x:last_x, y:last_y, : -(-samples.shape[2] // _LEVELS)]


def _holding(area: Integers, step: Integers) -> Integers:
    """The cells that hold `area`, on a grid that is `step` times coarser."""
    return np.array([area[0] // step[:2], -(-area[1] // step[:2])])


class _Pass:
    """One input's way through the network. Each layer asks the one before for what it needs."""

    def __init__(self, network: Network, samples: Floats) -> None:
        self.network, self.samples = network, samples
        self.shape = -(-np.array(samples.shape) // network.period) * network.period // network.cell
        self.skipped: list[Cells] = []

    def _within(self, area: Integers, grid: int) -> Integers:
        return np.clip(area, 0, (self.shape // self.network.halve**grid)[:2])

    def _areas(self, stack: list[Layer], grid: int, area: Integers) -> list[Integers]:
        """Where the input of each layer is needed, and then `area`."""
        areas = [area]
        for layer in reversed(stack):
            areas.insert(0, self._within(layer.inputs_of(areas[0]), grid))
        return areas

    def _filtered(self, area: Integers) -> Cells:
        """The first layer's responses, over the mean absolute amplitude around each cell."""
        network, window = self.network, self.network.gain_window
        near = self._within(area + np.outer((-1, 1), window[:2] // 2), 0)
        cells = Cells.empty(near, self.shape[2], network.cell.prod())
        strength = np.zeros(cells.values.shape[:3], np.float32)
        _fill_cells(self.samples, near[0], network.cell[0], cells.padded, strength)
        for axis, width in enumerate(window):
            ones = np.ones(width, np.float32)
            shape = np.where(np.arange(3) == axis, strength.shape, 1)
            strength = filtered(strength, ones, axis) / filtered(np.ones(shape, "f4"), ones, axis)
        inside = strength[tuple(map(slice, *(area - near[0])))]
        responses = layers.convolved(cells, network.filters, area)
        layers.rectify(responses, inside / np.float32(network.cell.prod()) + np.float32(1e-36))
        return responses

    def _encoded(self, grid: int, area: Integers) -> Cells:
        stack = self.network.encode[grid]
        areas = self._areas(stack, grid, area)
        if grid:
            down = self.network.down[grid - 1]
            self.skipped.append(self._encoded(grid - 1, down.inputs_of(areas[0])))
            cells = layers.convolved(self.skipped[-1], down, areas[0])
        else:
            cells = self._filtered(areas[0])
        for layer, part in zip(stack, areas[1:], strict=True):
            cells = layers.residual(cells, layer, part)
        return cells

    def _decoded(self, grid: int, area: Integers) -> Cells:
        network = self.network
        if grid == len(network.decode):
            return self._encoded(grid, area)
        areas = self._areas(network.decode[grid], grid, area)
        above = _holding(areas[0], network.halve)
        coarse = layers.convolved(self._decoded(grid + 1, above), network.up[grid], above)
        cells = self.skipped.pop()
        layers.add_coarse(cells, coarse, network.halve, areas[0])
        del coarse
        for layer, part in zip(network.decode[grid], areas[1:], strict=True):
            cells = layers.residual(cells, layer, part)
        return cells

    def result(self, area: Integers) -> Cells:
        head = self.network.head
        return layers.convolved(self._decoded(0, self._areas([head], 0, area)[0]), head, area)


@cache
def network_named(name: str) -> Network:
    """The network for a "cube" or for a "line"."""
    return Network(resources.files(__package__).joinpath(f"{name}.npz").read_bytes())
