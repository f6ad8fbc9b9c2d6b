"""The fault network: a small U-Net, for cubes or for lines."""

from copy import deepcopy
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional


class Network(nn.Module):
    """From amplitude (batch, inline, crossline, time) to a fault's log odds at every second sample.

    Its finest grid has cells of 2 x 2 traces by 4 samples, with the samples as channels. No layer
    looks at a whole block, so a result depends on a fixed neighbourhood only.
    """

    def __init__(self, is_line: bool) -> None:
        super().__init__()
        deep, halve = (1, 1) if is_line else (3, 2)
        self.cell, self.halve = (halve, 2, 4), (halve, 2, 2)
        self.gain_window = (1, 21, 7) if is_line else (7, 7, 7)
        whole, flat, upright = (deep, 3, 3), (deep, 3, 1), (1, 1, 3)
        widths = [32, 48, 48, 48] if is_line else [32, 48, 48]
        going_down = [[flat, upright], [whole, whole], [whole, upright, whole]]
        going_up = [[flat], [whole]]
        if is_line:
            going_down, going_up = [[whole], *[[whole, whole]] * 3], [[whole]] * 3

        def layer(n_in: int, n_out: int, size: tuple[int, ...], bias: bool = True) -> nn.Module:
            return nn.Conv3d(n_in, n_out, size, padding=[n // 2 for n in size], bias=bias)

        def stages(plan: list[list[tuple[int, int, int]]]) -> nn.ModuleList:
            pairs = zip(widths, plan, strict=False)
            return nn.ModuleList(nn.ModuleList(layer(n, n, s) for s in sizes) for n, sizes in pairs)

        steps = list(pairwise(widths))
        self.filters = layer(8 * halve, widths[0], whole, bias=False)
        self.encode, self.decode = stages(going_down), stages(going_up)
        self.down = nn.ModuleList(nn.Conv3d(a, b, self.halve, self.halve) for a, b in steps)
        self.up = nn.ModuleList(nn.Conv3d(b, a, 1) for a, b in steps)
        self.head = layer(widths[0], 4 * halve, flat)
        nn.init.constant_(self.head.bias, -3)

    def _strength(self, cells: Tensor) -> Tensor:
        """The mean absolute amplitude around each cell, which takes the survey's gain out."""
        strength = cells.abs().mean(1, keepdim=True)
        for axis, width in enumerate(self.gain_window):
            size = [width if n == axis else 1 for n in range(3)]
            half = [n // 2 for n in size]
            strength = functional.avg_pool3d(strength, size, 1, half, count_include_pad=False)
        return strength + 1e-36

    def forward(self, amplitude: Tensor) -> Tensor:
        (batch, nx, ny, nt), (a, b, c) = amplitude.shape, self.cell
        grid = (nx // a, ny // b, nt // c)
        cells = amplitude.reshape(batch, grid[0], a, grid[1], b, grid[2], c)
        cells = cells.permute(0, 1, 3, 5, 2, 4, 6).reshape(batch, *grid, a * b * c)
        cells = cells.permute(0, 4, 1, 2, 3)
        x = self.filters(cells)
        x = functional.relu(x / self._strength(cells).to(x.dtype))
        skipped = []
        for level, layers in enumerate(self.encode):
            if level:
                skipped.append(x)
                x = self.down[level - 1](x)
            for layer in layers:
                x = x + functional.relu(layer(x))
        for level in reversed(range(len(skipped))):
            x = skipped[level] + functional.interpolate(self.up[level](x), scale_factor=self.halve)
            for layer in self.decode[level]:
                x = x + functional.relu(layer(x))
        odds = self.head(x).reshape(batch, a, b, 2, *grid).permute(0, 4, 1, 5, 2, 6, 3)
        return odds.reshape(batch, nx, ny, nt // 2)


def export(network: Network, path: Path) -> None:
    """Write the weights in 16 bits, with a small input and its result, to test seisdask by."""
    rounded = deepcopy(network).half().float()
    weights = {name: values.half().numpy() for name, values in rounded.state_dict().items()}
    shape = (1, 48, 64) if network.cell[0] == 1 else (16, 16, 32)
    example = np.random.default_rng(0).integers(-2, 3, shape, np.int8)
    with torch.no_grad():
        result = rounded(torch.from_numpy(example[None]).float())[0].numpy()
    np.savez_compressed(
        path, gain_window=network.gain_window, example=example, result=result, **weights
    )
