"""Gain and zero-phase filters along each trace."""

from typing import Annotated

from pydantic import Field

from seisdask.attributes.framework.declaration import attribute
from seisdask.attributes.framework.parameters import Frequency, Window
from seisdask.attributes.framework.signal import Quantity, Signal
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.kernels import filters, windows

_LowCut = Annotated[float, Field(ge=0, description="Hz, or cycles per 1000 units of depth")]


@attribute(Quantity("RMS amplitude", "{input}", "sequential"), scaling=1)
def rms(volume: Signal, *, window: Window = 36) -> Step:
    """Root mean square amplitude in a sliding window.

    The mean is over the samples of `window` that have data, so it does not fade at a trace's
    ends or beside a gap.
    """
    half = volume.grid.half_window(window)
    return apply(windows.rms, volume.samples, reach=half, half=half)


@attribute(Quantity("Gain-controlled amplitude", "1", "diverging"), scaling=0)
def agc(volume: Signal, *, window: Window = 36) -> Step:
    """Automatic gain control: each sample over the RMS amplitude of its window.

    A silent window gives 0. A short `window` evens out single reflections; use several hundred
    ms to balance a section and keep their relative strength.
    """
    half = volume.grid.half_window(window)
    return apply(windows.agc, volume.samples, reach=half, half=half)


@attribute(
    Quantity("Band-passed amplitude", "{input}", "diverging"),
    scaling=1,
    example={"low": 10, "high": 40},
)
def bandpass(volume: Signal, *, low: _LowCut, high: Frequency) -> Step:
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


@attribute(Quantity("Relative impedance", "{input}", "diverging"), scaling=1)
def relative_impedance(volume: Signal, *, low: Frequency = 5) -> Step:
    """Running sum of the trace, without its drift: band-limited acoustic impedance.

    The sum follows the trapezium rule, so it shifts nothing, and a zero-phase Butterworth filter
    removes frequencies below `low`. It rises downward across a positive reflection: for
    zero-phase data in which a peak is an increase in impedance, hard layers are positive.
    """
    cut = volume.grid.cycles_per_sample(low, "low")
    if cut == 0.5:
        raise InputError(f"low={low:g} is the Nyquist frequency, which leaves nothing. Lower it.")
    return apply(filters.integral, volume.filled, workspace=5, low=cut)
