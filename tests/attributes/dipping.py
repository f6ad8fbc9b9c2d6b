"""Reflections whose shape is known exactly."""

import numpy as np

from tests.support import as_volume

LATERAL = ("inline", "crossline")


def draped(surface, n_samples=96, frequency=0.12, noise=0.0, coloured=False, seed=0, interval=4.0):
    """Ricker-filtered layers, each parallel to a surface given in samples."""
    rng, length = np.random.default_rng(seed), 512
    cycles = np.fft.rfftfreq(length)
    ricker = (cycles / frequency) ** 2 * np.exp(-((cycles / frequency) ** 2))
    layers = np.fft.rfft(rng.standard_normal(length)) * ricker
    samples = np.fft.irfft(layers * np.exp(-2j * np.pi * cycles * surface[..., None]))
    hiss = rng.standard_normal(samples.shape)
    hiss = np.fft.irfft(np.fft.rfft(hiss) * ricker) if coloured else hiss
    samples, hiss = samples[..., :n_samples], hiss[..., :n_samples]
    return as_volume(samples / samples.std() + noise * hiss / hiss.std(), interval)


def planes(inline_dip, crossline_dip, shape=(16, 16), **options):
    row, column = np.indices(shape)
    return draped(inline_dip * column + crossline_dip * row, **options)


def on_map(volume, first, second, units="m"):
    """Give coordinates from the two steps, each as east + i north."""
    row, column = np.indices(volume.shape[:2])
    place = 5e5 + 6.2e6j + first * row + second * column
    parts = {"cdp_x": place.real, "cdp_y": place.imag}
    return volume.assign_coords({k: (LATERAL, v, {"units": units}) for k, v in parts.items()})


def degrees_apart(a, b):
    return np.abs((np.asarray(a) - b + 180) % 360 - 180)
