"""Spectral decomposition, and attributes of the local spectrum's shape."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import Frequencies, Window
from seisdask.attributes.framework.volumes import SIGNED, InputVolume, Members, Output, Quantity
from seisdask.core.grid import Grid
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.kernels import spectra
from seisdask.kernels.synchrosqueezing import Squeezed
from seisdask.kernels.toolkit.jit import Floats
from seisdask.kernels.wavelets import Gaussian, Hann

_Method = Literal["stft", "cwt", "s_transform", "synchrosqueezed"]
_Stretch = Annotated[float, Field(ge=0.5, le=8, description="factor on the wavelet's length")]
_BinWidth = Annotated[float, Field(ge=0.02, le=0.4, description="fraction of the frequency")]
_Share = Annotated[float, Field(ge=0, le=1, description="fraction of the energy")]

_MORLET_PERIODS = 6 / (2 * math.pi)
_LOWEST_CYCLES_PER_SAMPLE = 1e-4
_BIN_WIDTH = 0.1
# The default scan: from 0.4 cycles in a window to 0.9 of Nyquist.
_SCAN_START, _SCAN_STOP, _SCAN_VOICES = 0.4, 0.45, 8
_OUTPUTS = {
    "magnitude": Quantity("Spectral magnitude", "{input}", "sequential"),
    "real": Quantity("Spectral band", "{input}", "diverging"),
    "phase": Quantity("Spectral phase", "degrees", "cyclic", (-180, 180)),
}


def _transform(
    grid: Grid, method: str, window: float, stretch: float, bin_width: float = _BIN_WIDTH
) -> spectra.Transform:
    if method == "stft":
        if grid.half_window(window, least=0) < 2:
            raise InputError(
                f"window={window:g} {grid.unit} is too short to tell frequencies apart. "
                f"Use at least {4 * grid.interval:g}, and a period of the lowest frequency."
            )
        return Hann(window / grid.interval)
    wavelet = Gaussian(stretch * (1.0 if method == "s_transform" else _MORLET_PERIODS))
    return Squeezed(wavelet, bin_width) if method == "synchrosqueezed" else wavelet


def _cycles(grid: Grid, frequencies: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(frequencies)) < len(frequencies):
        raise InputError(f"frequencies={list(frequencies)} has repeats. Give each one once.")
    lowest = _LOWEST_CYCLES_PER_SAMPLE * grid.sampling_rate
    if min(frequencies) < lowest:
        raise InputError(
            f"a frequency of {min(frequencies):g} is too low to measure. Frequencies are in "
            f"{grid.frequency_unit}: use at least {lowest:g}."
        )
    return tuple(grid.cycles_per_sample(frequency, "a frequency") for frequency in frequencies)


def _scan(
    grid: Grid, frequencies: tuple[float, ...] | None, method: str, window: float
) -> tuple[float, ...]:
    """Rising frequencies in cycles per sample, close enough together to interpolate between."""
    if frequencies is not None:
        if len(frequencies) < 2:
            raise InputError("a spectrum needs several frequencies. Give more, or leave them out.")
        return _cycles(grid, tuple(sorted(frequencies)))
    first = min(max(_SCAN_START * grid.interval / window, _LOWEST_CYCLES_PER_SAMPLE), 0.1)
    if method == "stft":
        return tuple((first * np.arange(1, _SCAN_STOP / first)).tolist())
    octaves = np.arange(0, math.log2(_SCAN_STOP / first), 1 / _SCAN_VOICES)
    return tuple((first * 2**octaves).tolist())


def _spectral_step(
    function: Callable[..., Floats],
    volume: InputVolume,
    transform: spectra.Transform,
    cycles: tuple[float, ...],
    **others: Any,
) -> Step:
    workspace = spectra.workspace(transform, cycles, volume.grid.n_samples)
    return apply(
        function,
        volume.filled,
        workspace=workspace,
        transform=transform,
        frequencies=cycles,
        **others,
    )


@attribute(_OUTPUTS["magnitude"], scaling=None, version=2, example={"frequencies": [15, 30, 45]})
def spectral_decomposition(
    volume: InputVolume,
    *,
    frequencies: Frequencies,
    method: _Method = "cwt",
    output: Literal["magnitude", "real", "phase"] = "magnitude",
    window: Window = 100,
    stretch: _Stretch = 1,
    bin_width: _BinWidth = _BIN_WIDTH,
) -> Output:
    """The strength of chosen frequencies at every sample, on a new dimension `frequency`.

    A tone of amplitude 1 reads 1 at its own frequency. `output="real"` gives the band-passed
    trace instead, and "phase" that band's phase in degrees: 0 on a peak, and in silence. Samples
    beyond a trace's ends count as zeros. `method` is one of:

    - "cwt": a Morlet wavelet with ω0 = 6, whose length follows the period.
    - "s_transform": a Gaussian window with a standard deviation of one period.
    - "stft": a Hann `window`, the same for every frequency. It should hold at least one period.
    - "synchrosqueezed": the "cwt" coefficients moved to their instantaneous frequencies, which
      sharpens ridges. Each of the `frequencies` gathers them in a triangular bin that falls to
      zero at `bin_width` times that frequency to each side.

    `stretch` lengthens the wavelets of all but "stft", which trades resolution in time for
    resolution in frequency.
    """
    grid = volume.grid
    step = _spectral_step(
        spectra.decomposition,
        volume,
        _transform(grid, method, window, stretch, bin_width),
        _cycles(grid, frequencies),
        components=len(frequencies),
        output=output,
    )
    members = Members("frequency", np.array(frequencies), {"units": grid.frequency_unit})
    return Output(step, members=members, quantity=_OUTPUTS[output])


@attribute(Quantity("Peak frequency", "{frequency}", "sequential"), scaling=0, version=2)
def peak_frequency(
    volume: InputVolume,
    *,
    frequencies: Frequencies | None = None,
    method: _Method = "stft",
    window: Window = 100,
    stretch: _Stretch = 1,
) -> Step:
    """The frequency at which the local spectrum is highest.

    The spectrum is the `spectral_decomposition` with this `method`, `window` and `stretch`, and
    its peak is interpolated between `frequencies`. By default these run from 0.4 cycles in a
    window (4 Hz) to 0.9 of Nyquist. Silence gives 0.

    "stft" finds the peak of a broad-band pulse that fits its window. The others' bands widen with
    frequency, so "cwt" puts the peak of a Ricker wavelet about a fifth higher.
    """
    grid = volume.grid
    transform = _transform(grid, method, window, stretch)
    scan = _scan(grid, frequencies, method, window)
    return _spectral_step(spectra.peak_frequency, volume, transform, scan, rate=grid.sampling_rate)


@attribute(
    Quantity("Attenuation gradient", "dB/({frequency})", "sequential", hints=SIGNED),
    scaling=0,
    version=2,
)
def attenuation_gradient(
    volume: InputVolume,
    *,
    frequencies: Frequencies | None = None,
    method: Literal["stft", "cwt", "s_transform"] = "stft",
    window: Window = 100,
    stretch: _Stretch = 1,
    start: _Share = 0.5,
    stop: _Share = 0.99,
) -> Step:
    """The slope of the local spectrum's high-frequency flank: more negative where it is absorbed.

    It is the least-squares slope of the level in dB against frequency. The flank is found at each
    sample: it runs from the frequency below which the share `start` of the local energy lies to
    that for `stop`. To compare traces over one fixed band, give its `frequencies` with `start=0`
    and `stop=1`. `frequencies`, `method`, `window` and `stretch` are as in `peak_frequency`, but
    the default frequencies are twice as far apart.

    It is positive where the spectrum rises across the flank, and 0 in silence. Tuning in thin beds
    and noise change it too. To look for a gas shadow use a fixed band, since the flank moves down
    with the spectrum.
    """
    if start >= stop:
        raise InputError(f"start={start:g} must be below stop={stop:g}. Swap or change them.")
    grid = volume.grid
    return _spectral_step(
        spectra.attenuation_gradient,
        volume,
        _transform(grid, method, window, stretch),
        _scan(grid, frequencies, method, window)[:: 1 if frequencies else 2],  # a slope needs fewer
        rate=grid.sampling_rate,
        shares=(start, stop),
    )
