"""Small attributes with closed forms, one for each kind of step. They stay out of the registry."""

import numpy as np
import scipy.ndimage

from seisdask.attributes.framework.calling import function_of
from seisdask.attributes.framework.declaration import REGISTRY, attribute
from seisdask.attributes.framework.volumes import InputVolume, Members, Output, Quantity
from seisdask.core.fingerprints import named
from seisdask.engine.steps import WHOLE, Summary, apply

CALLS = []
PLAIN = Quantity("Toy", "{input}", "diverging")


@named("toy box")
def box_sum(samples, *, radius):
    CALLS.append(("box", samples.shape))
    size = (2 * radius + 1, 2 * radius + 1, 3)
    return scipy.ndimage.correlate(samples, np.ones(size), mode="constant")


@named("toy split")
def split_trace(samples):
    CALLS.append(("split", samples.shape))
    return np.stack([np.cumsum(samples, axis=-1), 2 * samples])


def level_slices(samples, *, largest):
    return np.stack([samples - samples.mean(axis=(0, 1), dtype=float), samples / largest]).astype(
        np.float32
    )


def unregistered(define):
    return function_of(REGISTRY.pop(define.__name__))


@unregistered
@attribute(PLAIN, scaling=1)
def box(volume: InputVolume, *, radius: int = 1):
    return apply(box_sum, volume.filled, halo=radius, vertical_halo=1, radius=radius)


@unregistered
@attribute(PLAIN, scaling=1)
def modes(volume: InputVolume):
    step = apply(split_trace, volume.filled, components=2)
    return Output(step, members=Members("mode", np.arange(2)))


@unregistered
@attribute({"centred": PLAIN, "scaled": PLAIN}, scaling=None, maps=True)
def levelled(volume: InputVolume):
    largest = Summary(volume.filled, np.max, max)
    step = apply(
        level_slices, volume.filled, halo=WHOLE, vertical_halo=0, components=2, largest=largest
    )
    return dict(zip(("centred", "scaled"), step.split(), strict=True))
