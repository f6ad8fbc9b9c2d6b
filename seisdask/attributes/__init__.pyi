# Written by `make docs` from the declarations of the attributes.
from collections.abc import Sequence
from typing import Literal

import xarray as xr
from numpy.typing import ArrayLike

from seisdask._typing import Survey, Volume

__all__ = [
    "aberrancy",
    "agc",
    "apparent_polarity",
    "attenuation_gradient",
    "bandpass",
    "cepstral_slope",
    "chaos",
    "cosine_phase",
    "cross_correlation",
    "curvature",
    "dip",
    "dip_angle",
    "dip_filter",
    "dominant_frequency",
    "eigenstructure",
    "emd",
    "emd_tke_cepstrum",
    "energy_ratio",
    "envelope",
    "envelope_derivative",
    "fault_likelihood",
    "faults",
    "frequency_shadow",
    "geologic_time",
    "glcm",
    "instantaneous_bandwidth",
    "instantaneous_frequency",
    "instantaneous_phase",
    "instantaneous_q",
    "peak_frequency",
    "phase_congruency",
    "phase_rotation",
    "quadrature",
    "relative_impedance",
    "remove_footprint",
    "response_frequency",
    "response_phase",
    "rms",
    "semblance",
    "sobel",
    "spectral_balance",
    "spectral_decomposition",
    "structural_smoothing",
    "surface_voting",
    "sweetness",
    "teager_kaiser",
    "tecva",
    "tensor_coherence",
    "thin_bed",
    "tkv",
    "vmd",
    "weighted_frequency",
    "wigner_radon_spectrum",
]

def aberrancy(
    volume: xr.DataArray | xr.Dataset,
    *,
    velocity: float | xr.DataArray | None = None,
    smooth: float | None = None,
    bin_size: float | Sequence[float] | None = None,
    blank_mutes: bool = False,
) -> Survey:
    """How fast curvature changes along the reflections, from amplitudes or a result of
    `dip`."""

def agc(
    volume: xr.DataArray | xr.Dataset, *, window: float = 36, blank_mutes: bool = False
) -> Volume:
    """Automatic gain control: each sample over the RMS amplitude of its window."""

def apparent_polarity(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """The sign of the trace at each peak of the envelope, held between its troughs."""

def attenuation_gradient(
    volume: xr.DataArray | xr.Dataset,
    *,
    frequencies: ArrayLike | None = None,
    method: Literal["stft", "cwt", "s_transform"] = "stft",
    window: float = 100,
    stretch: float = 1,
    start: float = 0.5,
    stop: float = 0.99,
    blank_mutes: bool = False,
) -> Volume:
    """The slope of the local spectrum's high-frequency flank: more negative where it is
    absorbed."""

def bandpass(
    volume: xr.DataArray | xr.Dataset, *, low: float, high: float, blank_mutes: bool = False
) -> Volume:
    """Zero-phase Butterworth band-pass filter."""

def cepstral_slope(
    volume: xr.DataArray | xr.Dataset,
    *,
    frame: int = 16,
    n_coefficients: int = 3,
    blank_mutes: bool = False,
) -> Volume:
    """The least-squares slope of the first cepstral coefficients of a sliding frame."""

def chaos(
    volume: xr.DataArray | xr.Dataset,
    *,
    radius: int | Sequence[int] = 1,
    window: float = 36,
    blank_mutes: bool = False,
) -> Volume:
    """Lack of one consistent dip, as in salt, slumps and gas chimneys; 0 is well layered."""

def cosine_phase(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """The trace over its envelope, which shows weak and strong reflections alike."""

def cross_correlation(
    volume: xr.DataArray | xr.Dataset,
    *,
    radius: int | Sequence[int] = 1,
    window: float = 36,
    steer: bool | xr.Dataset = False,
    max_lag: float | None = None,
    blank_mutes: bool = False,
) -> Volume:
    """Best lagged correlation with the inline and crossline neighbours (C1); 1 is
    continuous."""

def curvature(
    volume: xr.DataArray | xr.Dataset,
    *,
    velocity: float | xr.DataArray | None = None,
    smooth: float = 0,
    bin_size: float | Sequence[float] | None = None,
    blank_mutes: bool = False,
) -> Survey:
    """Curvature of the reflections in 1/m, from amplitudes or from a result of `dip`."""

def dip(
    volume: xr.DataArray | xr.Dataset,
    *,
    method: Literal["tensor", "wigner_radon", "scan"] = "tensor",
    radius: int | Sequence[int] = 2,
    window: float = 36.0,
    max_dip: float | None = None,
    per: Literal["trace", "metre"] = "trace",
    bin_size: float | Sequence[float] | None = None,
    wrap: bool = False,
    blank_mutes: bool = False,
) -> Survey:
    """Slope and compass direction of the reflections."""

def dip_angle(
    volume: xr.DataArray | xr.Dataset,
    *,
    velocity: float | xr.DataArray | None = None,
    bin_size: float | Sequence[float] | None = None,
    blank_mutes: bool = False,
) -> Volume:
    """Dip in degrees from the horizontal, from amplitudes or from a result of `dip`."""

def dip_filter(
    volume: xr.DataArray | xr.Dataset,
    *,
    max_dip: float,
    radius: int = 16,
    blank_mutes: bool = False,
) -> Volume:
    """Keep what dips less than `max_dip` in any direction, and remove what is steeper."""

def dominant_frequency(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """The root sum of squares of instantaneous frequency and bandwidth."""

def eigenstructure(
    volume: xr.DataArray | xr.Dataset,
    *,
    radius: int | Sequence[int] = 1,
    window: float = 36,
    steer: bool | xr.Dataset = False,
    blank_mutes: bool = False,
) -> Volume:
    """Share of neighbouring traces' energy in their strongest waveform (C3); 1 is
    continuous."""

def emd(volume: xr.DataArray | xr.Dataset, *, n_imfs: int = 1, blank_mutes: bool = False) -> Volume:
    """Empirical mode decomposition: each trace's oscillations, from fastest to slowest."""

def emd_tke_cepstrum(
    volume: xr.DataArray | xr.Dataset,
    *,
    frame: int = 16,
    n_coefficients: int = 3,
    blank_mutes: bool = False,
) -> Survey:
    """The EMD-TKE-cepstrum gas indicator: cepstral slopes of high- and low-frequency
    energy."""

def energy_ratio(
    volume: xr.DataArray | xr.Dataset,
    *,
    radius: int | Sequence[int] = 1,
    window: float = 36,
    steer: bool | xr.Dataset = False,
    wrap: bool = False,
    blank_mutes: bool = False,
) -> Volume:
    """Eigenstructure coherence of the analytic traces; 1 is continuous."""

def envelope(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """Reflection strength, whatever the phase: the magnitude of the analytic trace."""

def envelope_derivative(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """The rate of change of the envelope, positive at the onset of a reflection."""

def fault_likelihood(
    volume: xr.DataArray | xr.Dataset,
    *,
    length: float = 32,
    window: float = 400,
    min_dip: float = 59,
    velocity: float | None = None,
    bin_size: float | Sequence[float] | None = None,
    blank_mutes: bool = False,
) -> Survey:
    """How broken the reflections are on the best of many trial fault planes; 0 is unbroken."""

def faults(
    volume: xr.DataArray | xr.Dataset,
    *,
    method: Literal["network", "likelihood"] = "network",
    length: float = 32,
    window: float = 400,
    min_dip: float = 59,
    velocity: float | None = None,
    bin_size: float | Sequence[float] | None = None,
    blank_mutes: bool = False,
) -> Survey:
    """Faults, with their strike and dip: the detector to take if you take only one."""

def frequency_shadow(
    volume: xr.DataArray | xr.Dataset,
    *,
    window: float = 36,
    background: float = 1000,
    wrap: bool = False,
    blank_mutes: bool = False,
) -> Volume:
    """How far the weighted frequency lies below its background; 10 Hz or more is
    significant."""

def geologic_time(
    volume: xr.DataArray | xr.Dataset,
    *,
    faults: xr.DataArray | xr.Dataset | None = None,
    blank_mutes: bool = False,
) -> Volume:
    """Relative geologic time: the same along each reflection, and rising down every trace."""

def glcm(
    volume: xr.DataArray | xr.Dataset,
    *,
    levels: int = 16,
    radius: int | Sequence[int] = 2,
    window: float = 36,
    direction: Literal["lateral", "inline", "crossline", "vertical"] = "lateral",
    distance: int = 1,
    amplitude_range: Sequence[float] | None = None,
    blank_mutes: bool = False,
) -> Survey:
    """Haralick's texture statistics of the grey-level co-occurrence matrix (GLCM)."""

def instantaneous_bandwidth(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """The relative rate of change of the envelope e: abs(e′) / (2πe)."""

def instantaneous_frequency(
    volume: xr.DataArray | xr.Dataset,
    *,
    smooth: float = 0,
    wrap: bool = False,
    blank_mutes: bool = False,
) -> Volume:
    """The rate of change of phase."""

def instantaneous_phase(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """The angle of the analytic trace, from −180 to 180 degrees."""

def instantaneous_q(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """Instantaneous frequency over twice the bandwidth."""

def peak_frequency(
    volume: xr.DataArray | xr.Dataset,
    *,
    frequencies: ArrayLike | None = None,
    method: Literal["stft", "cwt", "s_transform", "synchrosqueezed"] = "stft",
    window: float = 100,
    stretch: float = 1,
    blank_mutes: bool = False,
) -> Volume:
    """The frequency at which the local spectrum is highest."""

def phase_congruency(
    volume: xr.DataArray | xr.Dataset,
    *,
    n_scales: int = 4,
    n_orientations: int = 6,
    min_wavelength: float = 3,
    mult: float = 2.1,
    sigma_on_f: float = 0.55,
    k: float = 2,
    cutoff: float = 0.5,
    gain: float = 10,
    bin_size: float | Sequence[float] | None = None,
    blank_mutes: bool = False,
) -> Survey:
    """Edges and corners of each time slice, or of a horizon map, whatever their contrast."""

def phase_rotation(
    volume: xr.DataArray | xr.Dataset,
    *,
    degrees: float,
    wrap: bool = False,
    blank_mutes: bool = False,
) -> Volume:
    """The trace with `degrees` added to the phase of every frequency: x cos φ − H[x] sin φ."""

def quadrature(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """The Hilbert transform H[x], which turns a cosine into a sine."""

def relative_impedance(
    volume: xr.DataArray | xr.Dataset, *, low: float = 5, blank_mutes: bool = False
) -> Volume:
    """Running sum of the trace, without its drift: band-limited acoustic impedance."""

def remove_footprint(
    volume: xr.DataArray | xr.Dataset, *, radius: int = 40, blank_mutes: bool = False
) -> Volume:
    """Find the stripes that acquisition has left, and remove them."""

def response_frequency(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """Instantaneous frequency at each peak of the envelope, held between its troughs."""

def response_phase(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """Instantaneous phase at each peak of the envelope, held between its troughs."""

def rms(
    volume: xr.DataArray | xr.Dataset, *, window: float = 36, blank_mutes: bool = False
) -> Volume:
    """Root mean square amplitude in a sliding window."""

def semblance(
    volume: xr.DataArray | xr.Dataset,
    *,
    radius: int | Sequence[int] = 1,
    window: float = 36,
    steer: bool | xr.Dataset = False,
    blank_mutes: bool = False,
) -> Volume:
    """Energy of the stack of neighbouring traces over their total energy (C2); 1 is
    continuous."""

def sobel(
    volume: xr.DataArray | xr.Dataset,
    *,
    radius: int | Sequence[int] = 1,
    window: float = 36,
    steer: bool | xr.Dataset = True,
    blank_mutes: bool = False,
) -> Volume:
    """Lateral gradient along dip, relative to the traces' energy; 0 is continuous."""

def spectral_balance(
    volume: xr.DataArray | xr.Dataset, *, low: float, high: float, blank_mutes: bool = False
) -> Volume:
    """Flatten the survey's mean spectrum from `low` to `high`, and keep relative
    amplitudes."""

def spectral_decomposition(
    volume: xr.DataArray | xr.Dataset,
    *,
    frequencies: ArrayLike,
    method: Literal["stft", "cwt", "s_transform", "synchrosqueezed"] = "cwt",
    output: Literal["magnitude", "real", "phase"] = "magnitude",
    window: float = 100,
    stretch: float = 1,
    bin_width: float = 0.1,
    blank_mutes: bool = False,
) -> Volume:
    """The strength of chosen frequencies at every sample, on a new dimension `frequency`."""

def structural_smoothing(
    volume: xr.DataArray | xr.Dataset,
    *,
    method: Literal["mean", "median"] = "mean",
    radius: int | Sequence[int] = 1,
    window: float = 36,
    steer: bool | xr.Dataset = True,
    blank_mutes: bool = False,
) -> Volume:
    """Mean or median of neighbouring traces along dip: less noise, with faults left sharp."""

def surface_voting(
    volume: xr.DataArray | xr.Dataset,
    *,
    length: float = 32,
    window: float = 400,
    min_dip: float = 59,
    levels: Sequence[float] | None = None,
    blank_mutes: bool = False,
) -> Volume:
    """Continuous fault surfaces from any discontinuity attribute, such as `semblance`; 0 is
    none."""

def sweetness(
    volume: xr.DataArray | xr.Dataset, *, wrap: bool = False, blank_mutes: bool = False
) -> Volume:
    """Envelope over the square root of frequency: high for strong, low-frequency events."""

def teager_kaiser(
    volume: xr.DataArray | xr.Dataset,
    *,
    method: Literal["complex", "real", "discrete"] = "complex",
    first_derivative: Literal[
        "smooth5", "smooth7", "smooth9", "smooth11", "sharp7", "sharp9", "sharp11"
    ] = "smooth11",
    second_derivative: Literal["smooth5", "smooth7", "smooth9", "sharp7", "sharp9"] = "sharp9",
    wrap: bool = False,
    blank_mutes: bool = False,
) -> Volume:
    """Instantaneous energy x′² − x x″, which rises with both amplitude and frequency."""

def tecva(
    volume: xr.DataArray | xr.Dataset,
    *,
    window: float = 36,
    length: float = 200,
    wrap: bool = False,
    blank_mutes: bool = False,
) -> Volume:
    """RMS amplitude in a sliding `window`, rotated by −90° (Bulhões and Amorim, 2005)."""

def tensor_coherence(
    volume: xr.DataArray | xr.Dataset,
    *,
    radius: int | Sequence[int] = 1,
    window: float = 36,
    blank_mutes: bool = False,
) -> Volume:
    """How nearly the reflections are parallel planes, at any dip; 1 is continuous."""

def thin_bed(
    volume: xr.DataArray | xr.Dataset,
    *,
    window: float = 36,
    wrap: bool = False,
    blank_mutes: bool = False,
) -> Volume:
    """Instantaneous minus weighted frequency, which spikes where reflections interfere."""

def tkv(
    volume: xr.DataArray | xr.Dataset,
    *,
    first_derivative: Literal[
        "smooth5", "smooth7", "smooth9", "smooth11", "sharp7", "sharp9", "sharp11"
    ] = "smooth11",
    second_derivative: Literal["smooth5", "smooth7", "smooth9", "sharp7", "sharp9"] = "sharp9",
    length: float = 200,
    wrap: bool = False,
    blank_mutes: bool = False,
) -> Volume:
    """The negative Hilbert transform of the complex Teager-Kaiser energy."""

def vmd(
    volume: xr.DataArray | xr.Dataset,
    *,
    n_modes: int = 3,
    alpha: float | None = None,
    blank_mutes: bool = False,
) -> Volume:
    """Variational mode decomposition: narrow bands that each trace chooses for itself."""

def weighted_frequency(
    volume: xr.DataArray | xr.Dataset,
    *,
    window: float = 36,
    wrap: bool = False,
    blank_mutes: bool = False,
) -> Volume:
    """Instantaneous frequency averaged over a window, weighted by the envelope squared."""

def wigner_radon_spectrum(
    volume: xr.DataArray | xr.Dataset,
    *,
    radius: int | Sequence[int] = 2,
    window: float | None = None,
    max_dip: float | None = None,
    dip_step: float | None = None,
    max_tau: float | None = None,
    output: Literal["magnitude", "real", "complex"] = "magnitude",
    **location: float,
) -> Volume:
    """The local Radon power spectrum S(p, τ) at one location: which dips are present there."""
