"""Two vintages, and a Hypothesis strategy for xarray expressions of them."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

import seisdask
from tests.engine.toys import box
from tests.support import as_volume, wavy_layers

SHAPE = (20, 18, 40)
AXES = ("inline", "crossline", "time")


def in_memory_pair():
    base, monitor = (wavy_layers(SHAPE, seed=seed) for seed in (1, 2))
    base[3, 4] = monitor[15:, 12:] = np.nan
    return as_volume(base), as_volume(monitor)


def stored_pair(folder):
    for name, volume, block in zip("ab", in_memory_pair(), ((8, 8), (16, 6)), strict=True):
        seisdask.save(volume, folder / f"{name}.zarr", block=block)
    return tuple(seisdask.open_survey(folder / f"{name}.zarr").amplitude for name in "ab")


def like(other, volume):
    return other.sel({name: volume[name].values for name in AXES})


def sliced(volume, _, axis, start, step):
    cut = volume.isel({axis: slice(start, None) if step == 1 else slice(-1 - start, None, step)})
    thinned = volume.isel({axis: slice(start, None, step)}) if step > 1 else cut
    return thinned if thinned.sizes[axis] > 3 else volume


def listed(volume, _, axis, seed):
    kept = np.random.default_rng(seed).random(volume.sizes[axis]) < 0.7
    kept[:2] = True
    return volume.sel({axis: volume[axis].values[kept]})


def masked(volume, _, seed):
    lateral = volume.isel(time=0, drop=True)
    return volume.where(lateral.copy(data=np.random.default_rng(seed).random(lateral.shape)) < 0.8)


OPERATIONS = {
    "slice": (sliced, st.sampled_from(AXES), st.integers(0, 3), st.sampled_from([1, 2, 3, -1, -2])),
    "list": (listed, st.sampled_from(AXES[:2]), st.integers(0, 9)),
    "mask": (masked, st.integers(0, 9)),
    "transpose": (lambda v, _, order: v.transpose(*order), st.permutations(AXES)),
    "scale": (lambda v, _, gain: gain * v + 1, st.sampled_from([2, -0.5, np.float64(3)])),
    "clip": (lambda v, _: v.clip(-1, 1.5),),
    "ufunc": (lambda v, _, f: f(v), st.sampled_from([np.abs, np.tanh, np.negative])),
    "fill": (lambda v, _: v.fillna(0.5),),
    "difference": (lambda v, other: v - like(other, v),),
    "condition": (lambda v, other: v.where(like(other, v) > -1, 0.25),),
    "normalise": (lambda v, _: v / (1 + v.std()),),
    "roll": (lambda v, _, axis: v.roll({axis: 2}), st.sampled_from(AXES)),
    "rechunk": (lambda v, _: v.copy(data=v.data.rechunk((7, 5, 25))) if v.chunks else v,),
    "attribute": (lambda v, _: box(v),),
    "arbitrary": (lambda v, _, axis: v.cumsum(axis), st.sampled_from(AXES)),
}


@dataclass
class Expression:
    operations: list

    def __call__(self, volume, other):
        for name, *arguments in self.operations:
            volume = OPERATIONS[name][0](volume, other, *arguments)
        return volume


def expressions():
    one = st.one_of(*(st.tuples(st.just(name), *rest) for name, (_, *rest) in OPERATIONS.items()))
    return st.lists(one, min_size=1, max_size=4).map(Expression)
