"""What acquisition and migration add to an image. None of it displaces a reflection."""

import numpy as np
from chance import Array, Chance, Shape, spectrum
from scipy import fft


def unwanted(luck: Chance, shape: Shape, peak: float) -> Array:
    """One kind of noise of unit RMS, shaped in the Fourier domain so that it repeats on each axis.

    It is white, smooth between traces, a fan or a cone of dips, or the swings of a few spikes.
    """
    kind = luck.pick(white=0.14, smooth=0.32, fan=0.14, cone=0.12, swings=0.28)
    kx, ky, f = np.ix_(fft.fftfreq(shape[0]), fft.fftfreq(shape[1]), fft.rfftfreq(shape[2]))
    kx, ky, f = (a.astype(np.float32) for a in (kx, ky, f + 1e-4))
    turn = luck.angle() if luck.odds(0.6) else np.pi / 2 * luck.integers(4)
    turn = np.pi * (luck.integers(2) + 0.5) if shape[0] == 1 else turn
    cos, sin = float(np.cos(turn)), float(np.sin(turn))
    along, across = kx * cos + ky * sin, ky * cos - kx * sin
    dip, band = luck.spread(0.5, 3.5), spectrum(luck, peak)(f)
    # Steep noise is of lower frequency, as migration guards against aliasing.
    unaliased = band * np.exp(-((dip * f / 0.55) ** 4))
    if kind == "white":
        response = band if luck.odds(0.6) else np.ones_like(f)
    elif kind == "smooth":
        size = luck.spread(2, 10)
        stretch = luck.spread(1, 2.2)
        response = band * np.exp(-((along * size) ** 2) - (across * size / stretch) ** 2)
    elif kind == "cone":
        radius = np.hypot(along, across * luck.spread(1, 2.5))
        response = unaliased * np.exp(-(((radius - dip * f) * luck.spread(6, 30)) ** 2))
    else:
        narrow, wide = luck.spread(5, 60), luck.spread(4, 60)
        off = (abs(along) if luck.odds(0.5) else along) - dip * f
        response = unaliased * np.exp(-((off * narrow) ** 2) - (across * wide) ** 2)
    if kind == "swings":
        spikes, count = np.zeros(shape, np.float32), int(luck.spread(1, 40))
        spikes.flat[luck.integers(spikes.size, size=count)] = luck.laplace(size=count)
        # This phase spreads a spike over a paraboloid, as migration does.
        phase = (along**2 + across**2) / (f + 0.01) * luck.normal(0, 80)
        source = fft.rfftn(spikes) * (np.cos(phase) + 1j * np.sin(phase))
    else:
        source = luck.standard_normal((*shape[:2], 2 * f.size), np.float32).view(np.complex64)
    values = fft.irfftn(source * (response + 1e-12), shape)
    values /= abs(values).max()
    return values / max(values.std(), 0.2 * luck.spread(0.3, 1) if kind == "swings" else 0)


def acquired(luck: Chance, image: Array) -> tuple[Array, Array]:
    """`image` with footprint, statics, mutes, bad traces and gaps, and which samples are live."""
    shape = image.shape
    x, y, t = np.ix_(*(np.arange(n) for n in shape))
    live = np.ones((1, 1, 1), bool)
    if luck.odds(0.3):
        for lines in (x, y)[:: luck.choice([-1, 1])][: luck.integers(1, 3)]:
            period = luck.integers(2, 13) if luck.odds(0.75) else max(shape[:2])
            pattern = luck.normal(0, 0.5, period) if luck.odds(0.5) else luck.random(period) < 0.2
            stripes = pattern.astype(np.float32)[lines % period]
            gain, delay = luck.uniform(-0.35, 0.35), luck.uniform(-0.4, 0.4)
            image = image + stripes * (gain * image + delay * np.gradient(image, axis=2))
    if luck.odds(0.12):
        gain, delay = luck.standard_normal((2, *shape[:2], 1), np.float32) * luck.spread(0.04, 0.25)
        image = image + gain * image + delay * np.gradient(image, axis=2)
    if luck.odds(0.05):  # Two surveys that were merged without matching their gain.
        image = np.where(luck.relief(shape, 60) > 0, image * luck.spread(0.3, 3), image)
    if luck.odds(0.07):  # Lines of the wrong gain.
        lines = y if shape[0] == 1 or luck.odds(0.5) else x
        wrong = np.isin(lines, luck.integers(lines.size, size=luck.integers(1, 4)))
        image = np.where(wrong, image * luck.spread(0.2, 5), image)
    if luck.odds(0.07):  # Traces that hold only noise, or a spike.
        for i, j in luck.integers(shape[:2], size=(luck.integers(1, 5), 2)):
            burst = luck.normal(size=shape[2]) * (luck.odds(0.7) | (luck.random(shape[2]) < 0.02))
            image[i, j] = image[i, j] * luck.odds(0.5) + luck.spread(1, 100) * burst
    if luck.odds(0.04):
        image = image + luck.normal(0, 0.7)
    if luck.odds(0.08):
        live = live & (luck.relief(shape, luck.spread(6, 60)) < luck.uniform(0.3, 1.5))
    if luck.odds(0.06):
        lines = y if shape[0] == 1 or luck.odds(0.5) else x
        live = live & ~np.isin(lines, luck.integers(lines.size) + np.arange(luck.spread(0.5, 12)))
    if luck.odds(0.06):
        live = live & (luck.random((*shape[:2], 1)) > luck.spread(0.003, 0.1))
    if luck.odds(0.2):  # The survey ends within the network's last cell, or is only a strip.
        ends = np.maximum(shape - luck.integers((8, 8, 16)), 1)
        if shape[0] > 1 and luck.odds(0.2):
            ends[luck.integers(2)] = luck.integers(2, 17)
        live = live & (x < ends[0]) & (y < ends[1]) & (t < ends[2])
    if luck.odds(0.1):
        below = t - luck.uniform(0, 30) - luck.spread(1, 80) * luck.relief(shape, 25)
        image, live = image * np.clip(below / luck.spread(1, 15), 0, 1), live & (below > 0)
    return image * live, np.broadcast_to(live, shape)
