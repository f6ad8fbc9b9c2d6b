"""Splitting each trace into modes, and the cepstral gas indicator built on them."""

from typing import Annotated

import numpy as np
from pydantic import Field

from seisdask.attributes.framework.declaration import Promise, attribute
from seisdask.attributes.framework.volumes import SIGNED, InputVolume, Members, Output, Quantity
from seisdask.engine.steps import Step, apply
from seisdask.errors import InputError
from seisdask.kernels import cepstrum
from seisdask.kernels.emd import emd as sifted
from seisdask.kernels.vmd import vmd as separated

_Modes = Annotated[int, Field(ge=1, le=32)]
_Alpha = Annotated[float, Field(gt=0, le=1e9, description="penalty on each mode's bandwidth")]
_Frame = Annotated[int, Field(ge=2, le=1024, description="length in samples")]
_Coefficients = Annotated[int, Field(ge=2, description="cepstral coefficients in the fit")]

_ALPHA = 2000.0
_WHOLE_TRACE: dict[Promise, str] = {"locality": "The modes are those of the whole trace."}
_PER_SAMPLE: dict[Promise, str] = {"sampling": "The cepstrum and its frame are defined per sample."}


def _sifted(volume: InputVolume, n_imfs: int) -> Step:
    return apply(sifted, volume.filled, components=n_imfs + 1, n_imfs=n_imfs)


def _with_modes(step: Step, count: int) -> Output:
    return Output(step, members=Members("mode", np.arange(count)))


def _check_fit(frame: int, n_coefficients: int) -> None:
    if n_coefficients > frame:
        raise InputError(
            f"n_coefficients={n_coefficients} is more than a frame of {frame} samples has. "
            "Use fewer, usually 3 to 5, or a longer frame."
        )


@attribute(
    Quantity("Empirical mode", "{input}", "diverging"), scaling=1, version=2, exempt=_WHOLE_TRACE
)
def emd(volume: InputVolume, *, n_imfs: _Modes = 1) -> Output:
    """Empirical mode decomposition: each trace's oscillations, from fastest to slowest.

    The new dimension `mode` holds `n_imfs` intrinsic mode functions and then the residual, and
    they sum to the input. Modes that a trace does not have are zero: a constant or monotonic
    trace is all residual.

    The mean of two cubic-spline envelopes is removed until no maximum is negative and no minimum
    positive, extrema and zero crossings differ by at most one, and the change has under 0.2 of
    the energy, or at most 100 times. Mutes and gaps of 16 samples or more stay zero, and the
    stretches between them are decomposed separately. Traces are independent, so an event can
    pass from one mode to the next between neighbours. A mode that swings beyond 1.4 times the
    trace's peak, as on clipped data, is sifted again with envelopes that cannot overshoot.
    """
    return _with_modes(_sifted(volume, n_imfs), n_imfs + 1)


@attribute(
    Quantity("Variational mode", "{input}", "diverging"), scaling=1, version=2, exempt=_WHOLE_TRACE
)
def vmd(volume: InputVolume, *, n_modes: _Modes = 3, alpha: _Alpha | None = None) -> Output:
    """Variational mode decomposition: narrow bands that each trace chooses for itself.

    The new dimension `mode` holds `n_modes` bands, by rising centre frequency. Each is what the
    others leave of the trace, filtered by 1 / (1 + alpha (f − centre)²) with f in cycles per
    sample; a greater `alpha` gives narrower bands. By default it is 2000, with f in cycles per 4 ms
    where the sampling is finer, so that the bands are the same in Hz. What lies between the
    bands is left out, so they do not sum to the input.

    Centres start evenly spread from zero, and move until an iteration changes less than 1e-10 of
    the trace's energy, or at most 500 times. Traces are mirrored at their ends. Each trace chooses
    alone, so a band can jump between neighbours, which draws a vertical stripe that is no fault.
    """
    step = apply(
        separated,
        volume.filled,
        components=n_modes,
        workspace=n_modes + 2,
        n_modes=n_modes,
        alpha=alpha or _ALPHA,
        stride=1.0 if alpha else volume.grid.stride,
    )
    return _with_modes(step, n_modes)


@attribute(
    Quantity("Cepstral slope", "1", "sequential", hints=SIGNED),
    scaling=None,
    version=2,
    exempt=_PER_SAMPLE,
)
def cepstral_slope(
    volume: InputVolume, *, frame: _Frame = 16, n_coefficients: _Coefficients = 3
) -> Step:
    """The least-squares slope of the first cepstral coefficients of a sliding frame.

    At each sample, `frame` samples starting frame // 2 before it are multiplied by a Hamming
    window, and a line is fitted to the first `n_coefficients` values of IDFT(ln abs DFT). Traces
    are mirrored about their end samples.

    The first coefficient is the mean log amplitude and dominates, so the slope falls where the
    trace is strong, and a gain shifts it by a constant. The spectrum is floored at 1e-10 of the
    trace's peak. Mutes give 0.
    """
    _check_fit(frame, n_coefficients)
    return apply(cepstrum.cepstral_slope, volume.filled, frame=frame, n_coefficients=n_coefficients)


@attribute(
    {
        "cepstrum_high": Quantity(
            "Cepstral slope of the first mode's energy", "1", "sequential", hints=SIGNED
        ),
        "cepstrum_low": Quantity(
            "Cepstral slope of the residual's energy", "1", "sequential", hints=SIGNED
        ),
        "cepstrum_contrast": Quantity(
            "Cepstral contrast, low minus high", "1", "sequential", hints=SIGNED
        ),
    },
    scaling=None,
    version=2,
    exempt=_PER_SAMPLE | _WHOLE_TRACE,
)
def emd_tke_cepstrum(
    volume: InputVolume, *, frame: _Frame = 16, n_coefficients: _Coefficients = 3
) -> dict[str, Step]:
    """The EMD-TKE-cepstrum gas indicator: cepstral slopes of high- and low-frequency energy.

    One `emd` split gives a first mode and a residual. `cepstrum_high` and `cepstrum_low` are the
    `cepstral_slope`, with `frame` and `n_coefficients`, of the discrete `teager_kaiser` energy of
    each. Both fall where their component is strong, and shift with the data's gain.
    `cepstrum_contrast` is low minus high, which is free of the gain, and is 0 in a mute.

    On synthetic gas sands both slopes fall with brightness, and their contrast separates gas from
    brine less well than `envelope` does. Calibrate it at wells before relying on it.
    """
    _check_fit(frame, n_coefficients)
    step = apply(
        cepstrum.mode_slopes,
        volume.filled,
        _sifted(volume, 1),
        components=3,
        workspace=4,
        frame=frame,
        n_coefficients=n_coefficients,
    )
    names = "cepstrum_high", "cepstrum_low", "cepstrum_contrast"
    return dict(zip(names, step.split(), strict=True))
