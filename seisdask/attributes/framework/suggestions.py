"""What to say when an attribute is asked for under a name that it does not have here."""

from collections.abc import Iterable

from seisdask.errors import InputError, unknown

_COHERENCE = "semblance or eigenstructure"
# What other programs and the literature call our attributes.
_FAMILIAR = {
    "coherence": _COHERENCE,
    "coherency": _COHERENCE,
    "similarity": _COHERENCE,
    "discontinuity": f"sobel, {_COHERENCE}",
    "variance": "semblance (variance is 1 − semblance)",
    "ant_tracking": "faults or surface_voting",
    "reflection_strength": "envelope",
    "instantaneous_amplitude": "envelope",
    "hilbert": "quadrature",
    "phase": "instantaneous_phase",
    "frequency": "instantaneous_frequency",
    "bandwidth": "instantaneous_bandwidth",
    "energy": "rms or teager_kaiser",
    "rms_amplitude": "rms",
    "azimuth": "dip, which gives the azimuth too",
    "texture": "glcm",
    "impedance": "relative_impedance",
    "median_filter": "structural_smoothing with method=median",
    **dict.fromkeys(("cwt", "stft", "specdecomp"), "spectral_decomposition"),
}


def unknown_attribute(name: str, known: Iterable[str]) -> InputError:
    if ours := _FAMILIAR.get(name.lower()):
        return InputError(f"Unknown attribute {name!r}. Did you mean {ours}?")
    return unknown("attribute", name, known)
