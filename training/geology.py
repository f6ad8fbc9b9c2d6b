"""Random faulted strata, free of noise, with what the fault network should say of them.

Arrays are (inline, crossline, time), and a line has one inline. Lengths are in traces and samples.
"""

from typing import NamedTuple

import numba
import numpy as np
from chance import Array, Chance, Shape, spectrum
from noise import unwanted
from scipy import fft, ndimage

_SERIES, _FINE = 1024, 16
# Samples above and below the model, where filtering wraps around.
_MARGIN = 8


class Model(NamedTuple):
    """`target` and `weight` are for every second sample. `peak` is in cycles a sample."""

    image: Array
    target: Array
    weight: Array
    peak: float


class _Fault(NamedTuple):
    x: float
    y: float
    t: float
    cos: float
    sin: float
    lean: float  # traces a sample
    listric: float
    bend: float
    waviness: float
    wavenumber: float
    throw: float
    length: float  # from the centre to the tip
    height: float
    shear: float  # width over which the beds bend through the throw
    blur: float  # width over which the two sides fade into each other
    dimming: float
    drag: float  # share of the throw that is gained, or lost, away from the fault
    reach: float
    hanging: float  # share of the throw that the hanging wall takes


def _faults(luck: Chance, shape: Shape, steep: float) -> list[_Fault]:
    """None, a few of any size, a swarm of small steep ones, or a broad zone and its neighbours."""
    style = luck.pick(none=0.17, few=0.46, swarm=0.21, broad=0.16)
    mean = {"none": 0, "few": 1.7, "swarm": 4, "broad": 0.4}[style] * max(shape[1] / 90, 1)
    trend, is_sharp = luck.angle(), luck.odds(0.35)
    faults = []
    for n in range(0 if style == "none" else 1 + luck.poisson(mean)):
        strike = trend + luck.normal(0, 0.2) if luck.odds(0.5) else luck.angle()
        strike = (luck.normal(0, 0.3) if shape[0] == 1 else strike) + np.pi * luck.integers(2)
        lean = luck.uniform(0, 0.4) if luck.odds(steep) else luck.spread(0.3, 1.1)
        throw, length, height = luck.spread(1.5, 22), luck.spread(25, 200), luck.spread(45, 300)
        width = 0.2 if is_sharp else luck.spread(0.8, 7)
        dimming = luck.uniform(0, 0.7) * luck.odds(0.35)
        if style == "swarm":
            lean, throw = abs(luck.normal(0, 0.13)), luck.spread(0.7, 4)
            length, height, width = luck.spread(15, 80), luck.spread(20, 80), min(width, width**0.7)
        elif style == "broad" and n == 0:
            width, dimming = luck.spread(6, 24 if shape[0] == 1 else 18), luck.uniform(0.3, 1)
            lean, throw = luck.uniform(0.05, 0.7), width * luck.spread(0.6, 2.5)
            length, height = 3 * length, 3 * height
        shear = min(width, 2 + throw) * luck.uniform(0.4, 1) if luck.odds(0.5) else 0.1
        blur = width if shear == 0.1 or luck.odds(0.5) or width > 7 else 0.5 * width
        x, y, t = luck.uniform(0.05, 0.95, 3) * shape
        fault = _Fault(
            *(x, y, t, np.cos(strike), np.sin(strike), lean),
            listric=luck.normal(0.3, 1) * 0.0015 * (lean + 0.1),
            bend=luck.normal(0, 0.018 if luck.odds(0.2) else 0.004),
            waviness=luck.uniform(0, 1.5) * luck.odds(0.5),
            wavenumber=luck.spread(0.06, 0.25),
            throw=throw * (1 if luck.odds(0.75) else -1),
            length=length,
            height=height,
            shear=shear,
            blur=blur,
            dimming=dimming,
            drag=luck.uniform(-0.7, 0.5) * luck.odds(0.6),
            reach=luck.spread(5, 30) + width,
            hanging=luck.uniform(0.4, 1),
        )
        faults.append(fault)
    return faults


@numba.njit(fastmath=True, error_model="numpy")
def _unfault(shape: Shape, faults: Array, visible: float) -> Array:
    """Each sample's time before faulting, and what the nearest fault does there.

    That is the shift to its other side, that side's share of the image, the dimming, the target,
    and the doubt of the target. A throw of `visible` samples has a target of a half.
    """
    out = np.zeros((6, *shape), np.float32)
    zero, half, one = np.float32(0), np.float32(0.5), np.float32(1)
    for i, j in np.ndindex(shape[0], shape[1]):
        age, shift, share = out[0, i, j], out[1, i, j], out[2, i, j]
        dim, target, doubt = out[3, i, j], out[4, i, j], out[5, i, j]
        age[:] = np.arange(shape[2])
        for fault in faults:
            x, y, t, cos, sin, lean, listric, bend, waviness, wavenumber = fault[:10]
            most, length, height, shear, blur, dimming, drag, reach, hanging = fault[10:]
            along = (i - x) * cos + (j - y) * sin
            beside = (j - y) * cos - (i - x) * sin + bend * along**2
            beside = np.float32(beside + waviness * np.sin(wavenumber * along + t))
            taper = np.float32(1 - (along / length) ** 2)
            width = max(shear, blur)
            band = np.float32(max(1.3, 0.27 * width))
            vague = np.float32(max(band + 0.8, 0.45 * width))
            least = np.float32(visible * max(1, 0.35 * width, 0.7 * width - 2))
            for k in range(shape[2]):
                down = age[k] - t
                across = beside - down * (lean + listric * down)
                throw = most * max(zero, taper - (down / height) ** 2)
                side = min(one, max(zero, across / shear + half))
                far = abs(across)
                age[k] -= throw * (side - one + hanging) * (one + drag * far / (far + reach))
                mixed = max(zero, half - far / blur) * min(one, abs(throw))
                other = throw * (side if across > 0 else side - one)
                shift[k] = other if mixed > share[k] else shift[k]
                share[k] = max(share[k], mixed)
                clear = min(one, max(zero, abs(throw) / least - half))
                fade = min(one, max(zero, np.float32(1.5) - far / (half * width + half)))
                dim[k] = max(dim[k], dimming * fade * min(one, half * abs(throw) / least))
                target[k] = max(target[k], clear * min(one, max(zero, band + half - far)))
                doubt[k] = max(doubt[k], clear if band < far < vague else zero)
    return out


class _Strata:
    """Draws beds and maps for one model."""

    def __init__(self, luck: Chance, shape: Shape, band: Array) -> None:
        self.luck, self.shape, self.band = luck, shape, band

    def map(self, smallest: float, largest: float) -> Array:
        return self.luck.relief(self.shape, self.luck.spread(smallest, largest))

    def folds(self, steepness: float) -> Array:
        size = self.luck.spread(7, 50)
        return size * steepness * self.luck.relief(self.shape, size)

    def beds(self, age: Array, spikes: Array | None = None) -> Array:
        """A random series of reflections of unit RMS, or those of `spikes`, read at `age`."""
        luck = self.luck
        if is_random := spikes is None:
            packages = ndimage.gaussian_filter1d(luck.normal(size=_SERIES), 8) * luck.uniform(0, 4)
            strength = np.exp(packages + luck.uniform(0, 0.9) * luck.normal(size=_SERIES))
            spikes = luck.normal(size=_SERIES) * strength
        turned = fft.rfft(spikes) * self.band * np.exp(1j * luck.angle())
        series = fft.irfft(turned.astype(np.complex64), _FINE * _SERIES)
        series /= series[: _FINE * self.shape[2]].std() if is_random else abs(series).max()
        return series[(age * _FINE).astype(np.int32) & (series.size - 1)]

    def layered(self, ages: Array) -> Array:
        """Beds that change sideways, with what breaks them but is no fault. `ages` is a stack."""
        luck, n_samples = self.luck, self.shape[2]
        image = self.beds(ages)
        for _ in range(luck.choice([0, 1, 2, 2])):
            image += luck.spread(0.05, 0.55) * self.map(2.5, 25) * self.beds(ages)
        if luck.odds(0.35):  # An unconformity, clinoforms or a build-up.
            top = luck.uniform(0, n_samples) + self.folds(luck.spread(0.03, 0.7))
            base = top + (luck.uniform(10, 40) if luck.odds(0.5) else 999)
            inside = np.clip(np.minimum(ages - top, base - ages) / 2, 0, 1)
            other = self.beds(ages + self.folds(luck.spread(0.1, 0.8)))
            image += inside * (luck.spread(0.3, 2) * other - image)
            image += luck.uniform(0, 4) * self.beds(ages - top, np.eye(1, _SERIES)[0])
        for _ in range(luck.poisson(0.8)):  # Channels and bright spots end sharply, but are thin.
            outline = self.map(6, 30) - luck.normal(0, 0.6)
            inside = luck.uniform(0.1, 0.6) - abs(outline) if luck.odds(0.6) else outline
            inside = np.clip(inside * luck.spread(2, 30), 0, 1)
            below, depth = ages - luck.uniform(0, n_samples), luck.spread(2, 14) * inside
            if luck.odds(0.5):
                fill = np.clip(np.minimum(below, depth - below), 0, 1)
                image += fill * (luck.spread(0.3, 2) * self.beds(ages) - image)
            else:
                event = self.beds(below - depth * luck.odds(0.5), np.eye(1, _SERIES)[0])
                image += luck.uniform(1, 5) * inside * event
        return image


def _read(values: Array, times: Array) -> Array:
    """Each trace of `values`, which repeats in time, at each of a stack of `times`."""
    n_fine = 4 * values.shape[2]
    fine = 4 * fft.irfft(fft.rfft(values), n_fine)
    starts = n_fine * np.arange(fine.size // n_fine, dtype=np.int32).reshape(*fine.shape[:2], 1)
    return fine.ravel()[starts + (4 * times + 8 * n_fine).astype(np.int32) % n_fine]


def model(luck: Chance, size: Shape, steep: float) -> Model:
    """Folded and faulted beds, of about unit RMS. A share `steep` of the faults lean little."""
    shape = (size[0], size[1], size[2] + 2 * _MARGIN)
    peak = luck.spread(0.07, 0.2) if luck.odds(0.7) else luck.spread(0.035, 0.28)
    faults = np.array(_faults(luck, shape, steep), np.float32).reshape(-1, len(_Fault._fields))
    age, shift, share, dim, target, doubt = _unfault(shape, faults, 0.55 * (0.12 / peak) ** 0.5)

    # The wavelet acts before faulting, which leaves a clean cut, or partly after it.
    band, later = spectrum(luck, peak), luck.uniform(0.3, 0.8) * luck.odds(0.5)
    strata = _Strata(luck, shape, band(fft.rfftfreq(_SERIES)) ** (1 - later))
    if luck.odds(0.95):
        steepness = luck.spread(0.02, 0.6)
        x, y, t = np.ix_(*(np.arange(n, dtype=np.float32) - n // 2 for n in shape))
        age += strata.folds(steepness) + steepness * (luck.normal() * x + luck.normal() * y)
        age += strata.map(15, 50) * luck.uniform(0, 0.06) * t
        # Shallow velocity changes ripple a whole trace, and each bed has a roughness of its own.
        age += strata.map(2.5, 7) * luck.spread(0.02, 0.4)
        for _ in range(2):
            swell = np.sin(t / luck.uniform(3, 12) + luck.angle())
            age += strata.map(2, 8) * luck.spread(0.02, 0.6) * swell
    ages = np.stack([age, age + shift]) if share.max() > 0.3 else age[None]
    sides = strata.layered(ages)
    if luck.odds(0.4):  # Beds that are patchy, and are faulted with their patches.
        sides += luck.spread(0.2, 1) * _read(unwanted(luck, shape, peak), ages)
    image = (sides[0] + share * (sides[-1] - sides[0])) * (1 - dim)
    if dim.max() > 0.3 and luck.odds(0.5):
        image += luck.uniform(0.1, 0.6) * dim * unwanted(luck, shape, peak)
    if luck.odds(0.15):  # Salt, gas or a slump, where nothing reflects in order.
        edge = age - luck.uniform(0.3, 1) * shape[2] + strata.folds(luck.spread(0.2, 1.5))
        thickness = luck.uniform(10, 40) if luck.odds(0.5) else 999
        chaos = np.clip(np.minimum(edge, thickness - edge) / luck.spread(3, 20), 0, 1)
        image += chaos * (luck.spread(0.2, 1.2) * unwanted(luck, shape, peak) - image)
        doubt = np.maximum(doubt, target * chaos)
        target *= 1 - chaos
    if later:
        image = fft.irfft(fft.rfft(image) * band(fft.rfftfreq(shape[2])) ** later, shape[2])
    if luck.odds(0.5):
        blur = luck.uniform(0.3, 1.1, 2) * (shape[0] > 1, 1)
        image = ndimage.gaussian_filter(image, (*blur, 0), truncate=2.5)
    image *= np.exp(luck.uniform(0, 0.35) * strata.map(4, 30))

    inside = np.s_[..., _MARGIN:-_MARGIN]
    target, doubt = (part[inside][..., ::2].copy() for part in (target, doubt))
    weight = 1 + 0.6 * target - 0.8 * doubt * (1 - target)
    return Model(image[inside] / image[inside].std(), target, weight, peak)
