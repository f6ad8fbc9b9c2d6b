"""Train the fault network for cubes or for lines, on generated data and one thread.

Each example depends only on the seed and its number, so a run that resumes from its checkpoint
ends as an unbroken one does.
"""

import argparse
import time
from functools import lru_cache
from pathlib import Path

import geology
import noise
import numpy as np
import torch
from chance import Array, Chance, Shape
from network import Network, export
from torch import Tensor
from torch.nn import functional

_SHAPES = {"cube": (48, 64, 96), "line": (1, 160, 160)}
_BATCHES = {"cube": 2, "line": 12}
# Making a model costs more than learning from it, so each is used several times, in other noise.
_USES, _POOL = 6, 240
_NOISE_USES, _NOISE_POOL = 10, 12
_NOISE_PEAKS = np.geomspace(0.035, 0.28, 10)
_RATE, _WARM_UP, _DECAYING = 0.005, 100, 0.83
_SAVE_EVERY = 1000


class Examples:
    """Noisy images, each with its target and the weight of that in the loss."""

    def __init__(self, seed: int, shape: Shape, steep: float) -> None:
        self.seed, self.shape, self.steep = seed, shape, steep
        self._model = lru_cache(2 * _POOL)(self._new_model)
        self._noise = lru_cache(2 * _NOISE_POOL * _NOISE_PEAKS.size)(self._new_noise)
        self._lines = Examples(seed + 1, (1, *shape[1:]), steep) if shape[0] > 1 else None

    def _new_model(self, number: int) -> geology.Model:
        return geology.model(Chance(self.seed, 0, number), self.shape, self.steep)

    def _new_noise(self, band: int, number: int) -> Array:
        luck = Chance(self.seed, 1, band, number)
        return noise.unwanted(luck, self.shape, float(_NOISE_PEAKS[band]))

    def _noise_for(self, luck: Chance, number: int, peak: float) -> Array:
        total = np.zeros(self.shape, np.float32)
        shares = luck.dirichlet(np.ones(luck.integers(1, 4)))
        for share in shares.tolist():
            band = int(abs(np.log(_NOISE_PEAKS / peak / luck.spread(0.65, 1.4))).argmin())
            oldest = number // (_NOISE_USES * _NOISE_PEAKS.size // 2)
            part = self._noise(band, oldest + int(luck.integers(_NOISE_POOL)))
            total += share**0.5 * np.roll(part, luck.integers(self.shape), (0, 1, 2))
        swell = np.sin(np.arange(self.shape[2], dtype=np.float32) / luck.uniform(8, 40) + number)
        total *= np.exp(luck.uniform(0, 0.3) * luck.relief(self.shape, luck.spread(6, 30)))
        return total * np.exp(luck.uniform(0, 0.4) * swell)

    def __getitem__(self, number: int) -> list[Array]:
        luck = Chance(self.seed, 2, number)
        if self._lines and luck.odds(0.1):  # Where nothing changes along strike, not even noise.
            return [np.repeat(part, self.shape[0], 0) for part in self._lines[number]]
        image, target, weight, peak = self._model(number // _USES + int(luck.integers(_POOL)))
        level = luck.spread(0.03, 0.4) if luck.odds(0.4) else luck.uniform(0.3, 1.25)
        level *= luck.odds(0.97) * (0.7 if self.shape[0] == 1 else 1)
        image, live = noise.acquired(luck, image + level * self._noise_for(luck, number, peak))
        parts = [image * (1 if luck.odds(0.5) else -1), target * live[..., ::2], weight]
        mirrored = [axis for axis in (0, 1) if luck.odds(0.5)]
        return [np.flip(part, mirrored) for part in parts]

    def batch(self, step: int, size: int) -> list[Tensor]:
        examples = [self[step * size + n] for n in range(size)]
        parts = [torch.from_numpy(np.stack(p, dtype="f4")) for p in zip(*examples, strict=True)]
        return [p.transpose(1, 2) for p in parts] if self._lines and step % 2 else parts


def _loss(network: Network, image: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    with torch.autocast("cpu", torch.bfloat16):
        odds = network(image)
    return functional.binary_cross_entropy_with_logits(odds.float(), target, weight)


def _orthogonal(gradient: Tensor) -> Tensor:
    """The gradient with its singular values near 1, by the Newton-Schulz iteration of Muon."""
    matrix = gradient.flatten(1)
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        square = matrix @ matrix.T
        matrix = torch.addmm(matrix, 2.0315 * square @ square - 4.775 * square, matrix, beta=3.4445)
    return matrix.view(gradient.shape)


def train(kind: str, folder: Path, steps: int, stop: int | None, steep: float, seed: int) -> None:
    """Muon for the filters and Adam for the biases. The rate is level, and then falls to 0."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    network = Network(kind == "line").to(memory_format=torch.channels_last_3d)
    filters = [p for p in network.parameters() if p.ndim > 1]
    adam = torch.optim.Adam([p for p in network.parameters() if p.ndim == 1])
    momenta, done = [torch.zeros_like(p) for p in filters], 0
    checkpoint = folder / f"{kind}.pt"
    if checkpoint.exists():
        done, weights, moments, momenta = torch.load(checkpoint)
        network.load_state_dict(weights)
        adam.load_state_dict(moments)
    examples, losses = Examples(seed, _SHAPES[kind], steep), []
    for step in range(done + 1, (stop or steps) + 1):
        rate = _RATE * min(1, step / _WARM_UP, ((1 - (step - 1) / steps) / _DECAYING) ** 2)
        network.zero_grad()
        loss = _loss(network, *examples.batch(step, _BATCHES[kind]))
        loss.backward()
        losses.append(loss.item())
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        adam.param_groups[0]["lr"] = rate / 4
        adam.step()
        with torch.no_grad():
            for p, momentum in zip(filters, momenta, strict=True):
                momentum.lerp_(p.grad, 0.05)
                p.mul_(1 - 0.02 * rate).sub_(_orthogonal(p.grad.lerp(momentum, 0.95)), alpha=rate)
        if step % _SAVE_EVERY == 0 or step == (stop or steps):
            torch.save((step, network.state_dict(), adam.state_dict(), momenta), folder / "saving")
            (folder / "saving").replace(checkpoint)
            export(network, folder / f"{kind}.npz")
            minutes, recent = time.process_time() / 60, np.mean(losses[-_SAVE_EVERY:])
            print(f"step {step}: loss {recent:.4f} after {minutes:.1f} CPU minutes", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=list(_SHAPES))
    parser.add_argument("folder", type=Path, help="for the checkpoint and KIND.npz")
    parser.add_argument("--steps", type=int, required=True, help="at which the rate reaches 0")
    parser.add_argument("--stop", type=int, help="an earlier step, to resume from")
    parser.add_argument("--steep", type=float, default=0.8, help="the share of steep faults")
    parser.add_argument("--seed", type=int, default=2400)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    train(**vars(options))
