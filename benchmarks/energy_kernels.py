"""Teager-Kaiser energy, EMD, VMD and synchrosqueezing on one core, beside their peers."""

import os
from functools import partial

import numpy as np
from scipy import ndimage, signal

from benchmarks import harness

N_SAMPLES = 1000
SAMPLING_RATE = 250
FREQUENCIES = (15, 45)
FIRST = np.array([-1, -8, -27, -48, -42, 0, 42, 48, 27, 8, 1]) / 512
SECOND = np.array([-7, 12, 52, -12, -90, -12, 52, 12, -7]) / 192


def scipy_teager_kaiser(samples):
    # An inline at a time stays in the cache, which is faster than one call for the block.
    out = np.zeros_like(samples)
    for line, result in zip(samples, out, strict=True):
        for part in (line, np.ascontiguousarray(signal.hilbert(line).imag)):
            slope, bend = (ndimage.correlate1d(part, f, mode="mirror") for f in (FIRST, SECOND))
            result += slope * slope - part * bend
    return out


def with_unit_rms(split):
    """The peers' thresholds are absolute, so they get one trace at a time with an RMS of 1."""

    def apply(traces):
        levels = np.sqrt(np.mean(np.square(traces, dtype=float), axis=-1))
        return np.array([split(x / rms) * rms for x, rms in zip(traces, levels, strict=True)])

    return apply


@with_unit_rms
def pyemd_first_mode(trace):
    from PyEMD import EMD

    return EMD().emd(trace, max_imf=1)[0]


@with_unit_rms
def emd_first_mode(trace):
    from emd.sift import get_next_imf

    return get_next_imf(trace[:, None])[0][:, 0]


@with_unit_rms
def vmdpy_modes(trace):
    from vmdpy import VMD

    modes, _, centres = VMD(trace, alpha=2000, tau=0, K=3, DC=0, init=1, tol=1e-7)
    return modes[np.argsort(centres[-1])]


def ssqueezepy_transform(n_samples, voices=32, lowest=None, highest=None):
    """A function from traces to (transform, frequencies) that keeps its wavelets."""
    os.environ["SSQ_PARALLEL"] = "0"
    import ssqueezepy

    wavelet = ssqueezepy.Wavelet(("morlet", {"mu": 6, "dtype": "float32"}), N=n_samples)
    scales = {"scales": "log", "nv": voices}
    if lowest:
        centres = 2 ** np.arange(np.log2(highest), np.log2(lowest), -1 / voices)
        scales = {"scales": 6 * SAMPLING_RATE / (2 * np.pi * centres)}

    def transform(traces):
        squeezed, _, frequencies, _ = ssqueezepy.ssq_cwt(
            traces, wavelet, fs=SAMPLING_RATE, padtype="zero", preserve_transform=False, **scales
        )
        return squeezed, frequencies

    return transform


def in_bins(squeezed, rows, frequencies, width=0.1):
    """The magnitude of a transform's rows gathered in triangular bins, as (frequency, ...)."""
    weights = np.clip(1 - np.abs(rows / np.array(frequencies)[:, None] - 1) / width, 0, None)
    return np.abs(np.einsum("fr,...rt->f...t", weights, squeezed))


def correlations(ours, theirs):
    pairs = (np.reshape(values, (-1, values.shape[-1])) for values in (ours, theirs))
    return np.array([np.corrcoef(a, b)[0, 1] for a, b in zip(*pairs, strict=True)])


def _correlated(ours, theirs, least):
    median = np.median(correlations(ours, theirs))
    if not median >= least:
        raise AssertionError(f"the median correlation with the peer is only {median:.3f}")
    return f"Median correlation {median:.3f}."


def _teager_kaiser(samples, quick):
    ours = harness.through_engine("teager_kaiser", samples, wrap=True)
    theirs = partial(scipy_teager_kaiser, samples)
    expected = theirs()
    error = np.abs(ours()[0] - expected).max() / expected.max()
    if not error < 1e-5:
        raise AssertionError(f"teager_kaiser differs from SciPy by {error:.1e} of its peak")
    rates = (harness.rate(function, samples.size, quick) for function in (ours, theirs))
    agreement = f"Within {error:.0e} of the peak."
    return harness.Comparison(
        "complex Teager-Kaiser", "SciPy", "Msamples/s", *rates, agreement=agreement
    )


def comparisons(quick=False):
    side = 8 if quick else 64
    block = harness.survey_block((side, side, N_SAMPLES))
    yield _teager_kaiser(block, quick)

    # The peers are too slow for the whole block, and take traces from all over it.
    samples = np.ascontiguousarray(block[:: side // 8])
    picked = np.s_[..., :: 4 if quick else 1, :: side // 2, :]
    traces = samples[picked].reshape(-1, N_SAMPLES)

    def timed(name, **parameters):
        ours = harness.through_engine(name, samples, **parameters)
        values = np.array(ours())[picked].reshape(-1, *traces.shape)
        return values, harness.rate(ours, samples.size, quick)

    def compared(work, peer, our_rate, function, agreement):
        peer_rate = harness.rate(partial(function, traces), traces.size, quick)
        return harness.Comparison(
            work, peer, "Msamples/s", our_rate, peer_rate, agreement=agreement
        )

    modes, rate = timed("emd")
    agreement = _correlated(modes[0], pyemd_first_mode(traces), 0.97)
    yield compared("EMD, first mode", "PyEMD", rate, pyemd_first_mode, agreement)
    agreement = _correlated(modes[0], emd_first_mode(traces), 0.6) + " It stops sifting sooner."
    yield compared("EMD, first mode", "emd", rate, emd_first_mode, agreement)

    modes, rate = timed("vmd")
    agreement = _correlated(modes, vmdpy_modes(traces).swapaxes(0, 1), 0.999)
    yield compared("VMD, 3 modes", "vmdpy", rate, vmdpy_modes, agreement)

    bands, rate = timed("spectral_decomposition", frequencies=FREQUENCIES, method="synchrosqueezed")
    for peer, scales in (
        ("ssqueezepy, its own scales", {}),
        ("ssqueezepy, given our scales", {"voices": 8, "lowest": 9.5, "highest": 88.4}),
    ):
        transform = ssqueezepy_transform(N_SAMPLES, **scales)
        agreement = _correlated(bands, in_bins(*transform(traces), FREQUENCIES), 0.9)
        yield compared("synchrosqueezing, 15 and 45 Hz", peer, rate, transform, agreement)


if __name__ == "__main__":
    harness.main(comparisons)
