"""Teager-Kaiser energy (Kaiser, 1990) and the band-limited energy attributes made from it."""

from typing import Annotated, Literal

from pydantic import Field

from seisdask.attributes.families.complex_trace import quadrature_of
from seisdask.attributes.framework.declaration import Promise, attribute
from seisdask.attributes.framework.parameters import Window, Wrap
from seisdask.attributes.framework.volumes import SPIKY, InputVolume, Output, Quantity
from seisdask.engine import gaps
from seisdask.engine.steps import WHOLE, Step, apply
from seisdask.kernels import teager_kaiser as kernels
from seisdask.kernels import windows
from seisdask.kernels.toolkit import fourier

# Holoborodko's (2008) noise-robust differentiators, named by their length in samples:
# the coefficients at lags 0, 1, 2..., and their divisor.
_FIRST = {
    "smooth5": ((0, 2, 1), 8),
    "smooth7": ((0, 5, 4, 1), 32),
    "smooth9": ((0, 14, 14, 6, 1), 128),
    "smooth11": ((0, 42, 48, 27, 8, 1), 512),
    "sharp7": ((0, 39, 12, -5), 96),
    "sharp9": ((0, 27, 16, -1, -2), 96),
    "sharp11": ((0, 322, 256, 39, -32, -11), 1536),
}
_SECOND = {
    "smooth5": ((-2, 0, 1), 4),
    "smooth7": ((-4, -1, 2, 1), 16),
    "smooth9": ((-10, -4, 4, 4, 1), 64),
    "sharp7": ((-10, 1, 5, -1), 12),
    "sharp9": ((-90, -12, 52, 12, -7), 192),
}
_First = Annotated[
    Literal["smooth5", "smooth7", "smooth9", "smooth11", "sharp7", "sharp9", "sharp11"],
    Field(description="Holoborodko filter for x′, by kind and length"),
]
_Second = Annotated[
    Literal["smooth5", "smooth7", "smooth9", "sharp7", "sharp9"],
    Field(description="Holoborodko filter for x″, by kind and length"),
]
_PER_SAMPLE: dict[Promise, str] = {"sampling": "Teager-Kaiser energy is defined per sample."}


def _local_quadrature(values: Step, volume: InputVolume, length: float, sign: float) -> Step:
    half = volume.grid.half_window(length, "length")
    return apply(kernels.local_quadrature, values, vertical_halo=half, half=half, sign=sign)


def _smooth_energy(parts: list[Step], first: str, second: str) -> Step:
    slope, bend = (
        tuple(weight / divisor for weight in weights)
        for weights, divisor in (_FIRST[first], _SECOND[second])
    )
    return apply(kernels.smooth, *parts, vertical_halo=kernels.REACH, first=slope, second=bend)


@attribute(
    Quantity("Teager-Kaiser energy", "({input})²", "sequential", hints=SPIKY),
    scaling=2,
    version=2,
    exempt=_PER_SAMPLE,
)
def teager_kaiser(
    volume: InputVolume,
    *,
    method: Literal["complex", "real", "discrete"] = "complex",
    first_derivative: _First = "smooth11",
    second_derivative: _Second = "sharp9",
    wrap: Wrap = False,
) -> Step | Output:
    """Instantaneous energy x′² − x x″, which rises with both amplitude and frequency.

    Derivatives are per sample, so values depend on the sample interval. `method="real"` takes
    them with Holoborodko's noise-robust filters, `first_derivative` and `second_derivative`, on
    the trace mirrored about its ends. Longer filters reject more noise; "sharp" ones stay
    accurate to higher frequencies. "complex" adds the energy of the quadrature trace, which
    removes the ripple: a tone of amplitude A gives the constant A²(G1² + G2), where the filters'
    responses are iG1 and −G2. "discrete" is Kaiser's x[n]² − x[n−1] x[n+1], which uses no filter
    and gives A² sin²ω for a tone.

    The energy can be negative where events interfere, and is capped at ±1e37. It is cleanest on
    one band: a mode of `emd` or `vmd`, or `spectral_decomposition` with `output="real"`.
    """
    if method == "discrete":
        return Output(
            apply(kernels.discrete, volume.filled, vertical_halo=2), is_muted=False, version=1
        )
    parts = [volume.filled, quadrature_of(volume, wrap)] if method == "complex" else [volume.filled]
    return _smooth_energy(parts, first_derivative, second_derivative)


@attribute(
    Quantity("Teager-Kaiser variation", "({input})²", "diverging", hints=SPIKY),
    scaling=2,
    version=2,
    exempt=_PER_SAMPLE,
)
def tkv(
    volume: InputVolume,
    *,
    first_derivative: _First = "smooth11",
    second_derivative: _Second = "sharp9",
    length: Window = 200,
    wrap: Wrap = False,
) -> Step:
    """The negative Hilbert transform of the complex Teager-Kaiser energy.

    It swings about zero as a seismic trace does, so it can be picked or fed to `sobel`, `dip` or
    `glcm`. It is positive above a peak of energy, crosses zero on it and is negative below.
    `first_derivative` and `second_derivative` are as in `teager_kaiser`.

    Energy is positive, so its whole Hilbert transform would carry the seabed to the bottom of the
    trace. The transform is therefore a filter of this `length`, with a Hamming taper. `wrap=True`
    takes it over the whole trace, with the ends joined.
    """
    parts = [volume.filled, quadrature_of(volume, wrap)]
    energy = _smooth_energy(parts, first_derivative, second_derivative)
    if wrap:
        return apply(kernels.variation, energy)
    return _local_quadrature(
        gaps.blanked(energy, volume.step, mutes=volume.mutes(WHOLE)), volume, length, -1
    )


@attribute(Quantity("TecVA", "{input}", "diverging"), scaling=1, version=2)
def tecva(
    volume: InputVolume, *, window: Window = 36, length: Window = 200, wrap: Wrap = False
) -> Step:
    """RMS amplitude in a sliding `window`, rotated by −90° (Bulhões and Amorim, 2005).

    This is H[rms]: negative above a strong reflection, zero on it and positive below, whatever the
    polarity of the data. That is the opposite sign to `tkv`, and `length` and `wrap` are as they
    are there. About half the dominant period makes a good window.
    """
    half = volume.grid.half_window(window)
    level = apply(windows.rms, volume.samples, vertical_halo=half, half=half)
    if wrap:
        return apply(fourier.periodic_quadrature, level)
    return _local_quadrature(gaps.blanked(level, volume.samples), volume, length, 1)
