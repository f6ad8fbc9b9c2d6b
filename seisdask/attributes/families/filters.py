"""Gain and zero-phase filters along each trace."""

from typing import Annotated

from pydantic import Field

from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import Frequency, Suited, Window
from seisdask.attributes.framework.volumes import InputVolume, Quantity
from seisdask.core.grid import Grid
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.kernels import filters, windows

_LowCut = Annotated[float, Field(ge=0, description="Hz, or cycles per 1000 units of depth")]


def _usual_frequency(grid: Grid, frequency: float) -> float:
    return frequency / grid.usual_length(1)


@attribute(Quantity("RMS amplitude", "{input}", "sequential"), scaling=1, version=2)
def rms(volume: InputVolume, *, window: Window = 36) -> Step:
    """Root mean square amplitude in a sliding window.

    The mean is over the samples of `window` that have data, so it does not fade at a trace's
    ends or beside a gap.
    """
    half = volume.grid.half_window(window)
    return apply(windows.rms, volume.samples, vertical_halo=half, half=half)


@attribute(Quantity("Gain-controlled amplitude", "1", "diverging"), scaling=0, version=2)
def agc(volume: InputVolume, *, window: Window = 36) -> Step:
    """Automatic gain control: each sample over the RMS amplitude of its window.

    The default `window` of 36 ms is about one period, so it makes every reflection equally strong
    and wipes out bright spots. Use 500 ms or so to balance a section and keep them. A silent
    window gives 0.
    """
    half = volume.grid.half_window(window)
    return apply(windows.agc, volume.samples, vertical_halo=half, half=half)


@attribute(
    Quantity("Band-passed amplitude", "{input}", "diverging"),
    scaling=1,
    version=2,
    example={"low": 10, "high": 40},
)
def bandpass(volume: InputVolume, *, low: _LowCut, high: Frequency) -> Step:
    """Zero-phase Butterworth band-pass filter.

    The response is that of a fourth-order filter run forward and backward: amplitudes are halved
    at `low` and `high`. `low=0` makes it a low-pass, and `high` at Nyquist a high-pass. Traces
    are mirrored at their ends.
    """
    if low >= high:
        raise InputError(f"low={low:g} must be below high={high:g}. Swap or change them.")
    cycles = volume.grid.cycles_per_sample
    band = cycles(low, "low"), cycles(high, "high")
    return apply(filters.bandpass, volume.filled, workspace=5, low=band[0], high=band[1])


@attribute(Quantity("Relative impedance", "{input}", "diverging"), scaling=1, version=2)
def relative_impedance(
    volume: InputVolume, *, low: Annotated[Frequency, Suited(_usual_frequency)] = 5
) -> Step:
    """Running sum of the trace, without its drift: band-limited acoustic impedance.

    The sum follows the trapezium rule, so it shifts nothing, and a zero-phase Butterworth filter
    removes frequencies below `low`. It rises downward across a positive reflection: for
    zero-phase data in which a peak is an increase in impedance, hard layers are positive.
    A step of the sum is 4 ms (or 4 m), so that the values do not depend on the sampling.
    """
    cut = volume.grid.cycles_per_sample(low, "low")
    if cut == 0.5:
        raise InputError(f"low={low:g} is the Nyquist frequency, which leaves nothing. Lower it.")
    step = volume.grid.interval / volume.grid.usual_interval
    return apply(filters.integral, volume.filled, workspace=5, low=cut, step=step)
