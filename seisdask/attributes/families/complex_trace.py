"""Attributes of the analytic trace z = x + iH[x] (Taner, Koehler and Sheriff, 1979)."""

from typing import Annotated

from pydantic import Field

from seisdask.attributes.framework.declaration import Promise, attribute, borrowed
from seisdask.attributes.framework.parameters import Suited, Window, Wrap
from seisdask.attributes.framework.volumes import SPIKY, InputVolume, Output, Quantity
from seisdask.core.grid import Grid
from seisdask.engine import gaps
from seisdask.engine.steps import WHOLE, Step, apply
from seisdask.kernels import complex_trace as kernels
from seisdask.kernels import filters, windows
from seisdask.kernels.toolkit import fourier

_Smoothing = Annotated[
    float, Field(ge=0, description="standard deviation in ms, or in the depth unit")
]
_Background = Annotated[
    float, Field(gt=0, description="length in ms, or in the depth unit"), Suited(Grid.usual_length)
]
_Degrees = Annotated[float, Field(description="angle added to the phase")]

_SWEETNESS_FLOOR = 1.0
_SWEETNESS_WINDOW = 36.0
_Q_CAP = 1000.0
_TAIL: dict[Promise, str] = {
    "mutes": "The Hilbert transform of the live samples dies away into a mute, and is kept there."
}


def quadrature_of(volume: InputVolume, wrap: bool = False) -> Step:
    """H[x], as the one step that every attribute of this volume shares."""
    transform = fourier.periodic_quadrature if wrap else fourier.quadrature
    return borrowed("quadrature", apply(transform, volume.filled))


def _envelope(volume: InputVolume, wrap: bool) -> Step:
    return apply(kernels.hypot, volume.filled, quadrature_of(volume, wrap), vertical_halo=0)


def _phase(volume: InputVolume, wrap: bool) -> Step:
    return apply(kernels.phase, volume.filled, quadrature_of(volume, wrap), vertical_halo=0)


def _frequency(volume: InputVolume, wrap: bool) -> Step:
    return apply(
        kernels.frequency, _phase(volume, wrap), vertical_halo=1, rate=volume.grid.sampling_rate
    )


def _weighted_frequency(volume: InputVolume, window: float, wrap: bool) -> Step:
    half = volume.grid.half_window(window)
    inputs = _frequency(volume, wrap), gaps.muted(_envelope(volume, wrap), volume.mutes(WHOLE), 0)
    return apply(windows.weighted_mean, *inputs, vertical_halo=half, half=half)


def _envelope_derivative(volume: InputVolume, wrap: bool) -> Step:
    return apply(
        kernels.derivative, _envelope(volume, wrap), vertical_halo=1, rate=volume.grid.sampling_rate
    )


def _bandwidth(volume: InputVolume, wrap: bool) -> Step:
    inputs = _envelope_derivative(volume, wrap), _envelope(volume, wrap)
    return apply(kernels.bandwidth, *inputs, vertical_halo=0, rate=volume.grid.sampling_rate)


@attribute(Quantity("Envelope", "{input}", "sequential"), scaling=1, version=2, exempt=_TAIL)
def envelope(volume: InputVolume, *, wrap: Wrap = False) -> Output:
    """Reflection strength, whatever the phase: the magnitude of the analytic trace.

    The analytic trace z = x + iH[x] is taken over the whole trace, with zeros beyond its ends
    and where it has no data. `wrap=True` joins the ends instead, as `scipy.signal.hilbert` does,
    which puts the bottom of the trace into its top.
    """
    return Output(_envelope(volume, wrap), is_muted=False)


@attribute(Quantity("Quadrature trace", "{input}", "diverging"), scaling=1, version=2, exempt=_TAIL)
def quadrature(volume: InputVolume, *, wrap: Wrap = False) -> Output:
    """The Hilbert transform H[x], which turns a cosine into a sine."""
    return Output(quadrature_of(volume, wrap), is_muted=False)


@attribute(Quantity("Cosine of phase", "1", "diverging", (-1, 1)), scaling=0, version=2)
def cosine_phase(volume: InputVolume, *, wrap: Wrap = False) -> Step:
    """The trace over its envelope, which shows weak and strong reflections alike.

    It is 0 where the envelope is.
    """
    return apply(
        kernels.capped_ratio, volume.filled, _envelope(volume, wrap), vertical_halo=0, cap=1
    )


@attribute(Quantity("Instantaneous phase", "degrees", "cyclic", (-180, 180)), scaling=0, version=2)
def instantaneous_phase(volume: InputVolume, *, wrap: Wrap = False) -> Step:
    """The angle of the analytic trace, from −180 to 180 degrees.

    It is 0 on a peak and ±180 in a trough, and rises with time. A silent trace gives 0.
    """
    return _phase(volume, wrap)


@attribute(
    Quantity("Instantaneous frequency", "{frequency}", "sequential", hints=SPIKY),
    scaling=0,
    version=2,
)
def instantaneous_frequency(
    volume: InputVolume, *, smooth: _Smoothing = 0, wrap: Wrap = False
) -> Step:
    """The rate of change of phase.

    The mean of the phase advances into and out of each sample, which is exact for a tone of any
    frequency below Nyquist. It can be negative where events interfere, and is 0 in a mute.
    `smooth` is the standard deviation of a Gaussian applied down the trace afterwards.
    """
    if not smooth:
        return _frequency(volume, wrap)
    volume.grid.half_window(smooth, "smooth", least=0)
    return apply(filters.gaussian, _frequency(volume, wrap), sigma=smooth / volume.grid.interval)


@attribute(Quantity("Weighted frequency", "{frequency}", "sequential"), scaling=0, version=2)
def weighted_frequency(volume: InputVolume, *, window: Window = 36, wrap: Wrap = False) -> Step:
    """Instantaneous frequency averaged over a window, weighted by the envelope squared.

    The weights suppress the spikes at the envelope's troughs. A silent window gives 0.
    """
    return _weighted_frequency(volume, window, wrap)


@attribute(Quantity("Frequency shadow", "{frequency}", "diverging"), scaling=0, version=2)
def frequency_shadow(
    volume: InputVolume, *, window: Window = 36, background: _Background = 1000, wrap: Wrap = False
) -> Step:
    """How far the weighted frequency lies below its background; 10 Hz or more is significant.

    The background is the mean, down the same trace, of the frequency weighted over `window`. It
    spans `background`, or as much of that as the trace has; make it several times as long as the
    shadow. Negative values lie above it. Mutes give 0 and stay out of the background. Trust a
    shadow only where it continues across traces.
    """
    grid = volume.grid
    half = min(int(background / (2 * grid.interval) + 1e-6), grid.n_samples - 1)
    grid.half_window(min(background, 2 * grid.interval), "background")
    frequency = gaps.muted(_weighted_frequency(volume, window, wrap), volume.mutes(WHOLE), 0)
    return apply(kernels.shadow, frequency, vertical_halo=half, half=half)


@attribute(
    Quantity("Instantaneous bandwidth", "{frequency}", "sequential", hints=SPIKY),
    scaling=0,
    version=2,
)
def instantaneous_bandwidth(volume: InputVolume, *, wrap: Wrap = False) -> Step:
    """The relative rate of change of the envelope e: abs(e′) / (2πe).

    It is capped at the Nyquist frequency, and is 0 on a silent trace.
    """
    return _bandwidth(volume, wrap)


@attribute(
    Quantity("Dominant frequency", "{frequency}", "sequential", hints=SPIKY), scaling=0, version=2
)
def dominant_frequency(volume: InputVolume, *, wrap: Wrap = False) -> Step:
    """The root sum of squares of instantaneous frequency and bandwidth."""
    return apply(kernels.hypot, _frequency(volume, wrap), _bandwidth(volume, wrap), vertical_halo=0)


@attribute(Quantity("Sweetness", "{input}/√({frequency})", "sequential"), scaling=1, version=2)
def sweetness(volume: InputVolume, *, wrap: Wrap = False) -> Step:
    """Envelope over the square root of frequency: high for strong, low-frequency events.

    Where reflections interfere, the instantaneous frequency plunges and would make a spike. So it
    counts as at least half the default `weighted_frequency` (unless `wrap` is set), and at least
    1 Hz, or 1 cycle per 1000 units of depth.
    """
    inputs = [_envelope(volume, wrap), _frequency(volume, wrap)]
    if not wrap and volume.grid.n_samples > 2:
        window = volume.grid.usual_window(_SWEETNESS_WINDOW)
        inputs.append(_weighted_frequency(volume, window, wrap))
    return apply(kernels.sweetness, *inputs, vertical_halo=0, floor=_SWEETNESS_FLOOR)


@attribute(Quantity("Thin-bed indicator", "{frequency}", "diverging"), scaling=0, version=2)
def thin_bed(volume: InputVolume, *, window: Window = 36, wrap: Wrap = False) -> Step:
    """Instantaneous minus weighted frequency, which spikes where reflections interfere.

    The weighted frequency is taken over `window`.
    """
    inputs = _frequency(volume, wrap), _weighted_frequency(volume, window, wrap)
    return apply(kernels.difference, *inputs, vertical_halo=0)


@attribute(Quantity("Instantaneous Q", "1", "sequential", hints={"clip": 78}), scaling=0, version=2)
def instantaneous_q(volume: InputVolume, *, wrap: Wrap = False) -> Step:
    """Instantaneous frequency over twice the bandwidth.

    It has the frequency's sign, and is capped at ±1000, which it reaches where the envelope is
    level. It describes the waveform's decay, and is not the Q of the rock.
    """
    inputs = _frequency(volume, wrap), _bandwidth(volume, wrap)
    return apply(kernels.capped_ratio, *inputs, vertical_halo=0, gain=0.5, cap=_Q_CAP)


@attribute(Quantity("Envelope derivative", "{input}/s", "diverging"), scaling=1, version=2)
def envelope_derivative(volume: InputVolume, *, wrap: Wrap = False) -> Output:
    """The rate of change of the envelope, positive at the onset of a reflection.

    Central differences, per second or per 1000 units of depth.
    """
    grid = volume.grid
    per_depth = {"units": f"{volume.attrs.get('units') or 'amplitude'}/k{grid.unit}"}
    return Output(_envelope_derivative(volume, wrap), per_depth if grid.is_depth else {})


@attribute(Quantity("Response phase", "degrees", "cyclic", (-180, 180)), scaling=0, version=2)
def response_phase(volume: InputVolume, *, wrap: Wrap = False) -> Step:
    """Instantaneous phase at each peak of the envelope, held between its troughs.

    For an isolated reflection this is the wavelet's phase, read at the sample nearest the peak.
    """
    return apply(kernels.at_peaks, _phase(volume, wrap), _envelope(volume, wrap))


@attribute(Quantity("Response frequency", "{frequency}", "sequential"), scaling=0, version=2)
def response_frequency(volume: InputVolume, *, wrap: Wrap = False) -> Step:
    """Instantaneous frequency at each peak of the envelope, held between its troughs."""
    return apply(kernels.at_peaks, _frequency(volume, wrap), _envelope(volume, wrap))


_SIGNS = {"flag_values": [-1, 0, 1], "flag_meanings": "negative zero positive"}


@attribute(
    Quantity("Apparent polarity", "1", "diverging", (-1, 1), hints=_SIGNS), scaling=0, version=2
)
def apparent_polarity(volume: InputVolume, *, wrap: Wrap = False) -> Step:
    """The sign of the trace at each peak of the envelope, held between its troughs.

    It is 1 or −1, or 0 where the trace is zero at the peak. It assumes zero-phase data.
    """
    return apply(kernels.polarity, volume.filled, _envelope(volume, wrap))


@attribute(
    Quantity("Phase-rotated amplitude", "{input}", "diverging"),
    scaling=1,
    version=2,
    example={"degrees": 45},
    exempt=_TAIL,
)
def phase_rotation(volume: InputVolume, *, degrees: _Degrees, wrap: Wrap = False) -> Output:
    """The trace with `degrees` added to the phase of every frequency: x cos φ − H[x] sin φ.

    −90 gives the quadrature trace, and 180 reverses the polarity.
    """
    parts = volume.filled, quadrature_of(volume, wrap)
    return Output(apply(kernels.rotated, *parts, vertical_halo=0, degrees=degrees), is_muted=False)
