"""Envelope, semblance and the trace filters on one core, beside SciPy in float32."""

import tempfile
from functools import partial

import numpy as np
from scipy import ndimage, signal

import seisdask
from benchmarks import harness
from seisdask.core.grid import Grid
from seisdask.core.regions import whole
from seisdask.engine.program import Program
from seisdask.volumes import volume_of


def scipy_envelope(samples):
    # An inline at a time stays in the cache, which is faster than one call for the block.
    out = np.empty_like(samples)
    for line, result in zip(samples, out, strict=True):
        np.abs(signal.hilbert(line), out=result)
    return out


def scipy_semblance(samples):
    stack = ndimage.uniform_filter(samples, (3, 3, 1))
    np.square(stack, out=stack)
    ndimage.uniform_filter1d(stack, 9, output=stack, mode="constant")
    stack /= ndimage.uniform_filter(np.square(samples), (3, 3, 9), mode="constant")
    return stack


def scipy_rms(samples):
    return np.sqrt(ndimage.uniform_filter1d(np.square(samples), 9))


def scipy_bandpass(samples):
    sections = signal.butter(4, [10, 40], "bandpass", fs=250, output="sos")
    return signal.sosfiltfilt(sections.astype(np.float32), samples)


CASES = [
    *(
        ("envelope", n_samples, {}, "scipy.signal.hilbert", scipy_envelope)
        for n_samples in (463, 1000, 1500, 1501)
    ),
    ("semblance", 1500, {}, "scipy.ndimage", scipy_semblance),
    ("rms", 1500, {}, "scipy.ndimage", scipy_rms),
    ("bandpass", 1500, {"low": 10, "high": 40}, "scipy.signal.sosfiltfilt", scipy_bandpass),
]


def task_on_a_store(samples, folder):
    seisdask.save(seisdask.from_array(samples, interval=4), store := tempfile.mkdtemp(dir=folder))
    result = seisdask.open_survey(store).amplitude.seisdask.semblance()
    program = Program([volume_of(Grid.of(result))], samples.shape)
    return partial(program.evaluate, whole(samples.shape))


def costs_of_a_mute(side, quick):
    samples = harness.survey_block((side, side, 1500))
    seabed = 100 + np.indices((side, side)).sum(axis=0)[..., None]
    muted = np.where(np.arange(1500) < seabed, np.float32(0), samples)
    with tempfile.TemporaryDirectory() as folder:
        for how, task in {
            "of an array in memory": partial(harness.through_engine, "semblance"),
            "with the reading of a store": partial(task_on_a_store, folder=folder),
        }.items():
            ours, plain = task(muted), task(samples)
            np.testing.assert_allclose(ours()[0][..., 300:], plain()[0][..., 300:], atol=1e-5)
            rates = (harness.rate(function, samples.size, quick) for function in (ours, plain))
            work, note = f"semblance under a mute, {how}", "The same below the mute."
            yield harness.Comparison(work, "no mute", "Msamples/s", *rates, note)


def comparisons(quick=False):
    side = 8 if quick else 64
    for name, n_samples, parameters, peer, function in CASES:
        samples = harness.survey_block((side, side, n_samples))
        ours, theirs = (
            harness.through_engine(name, samples, **parameters),
            partial(function, samples),
        )
        inside = np.s_[1:-1, 1:-1, 200:-200]  # each treats edges in its own way
        expected = theirs()[inside]
        if name == "envelope":  # SciPy is timed without the padding that keeps the ends apart
            inside = np.s_[:2]
            expected = np.abs(signal.hilbert(samples[inside], 64 * n_samples))[..., :n_samples]
        error = np.abs(ours()[0][inside] - expected).max() / np.abs(expected).max()
        if not error < (5e-4 if name == "envelope" else 1e-4):
            raise AssertionError(f"{name} differs from {peer} by {error:.1e} of its peak")
        yield harness.Comparison(
            f"{name}, {n_samples} samples a trace",
            peer,
            "Msamples/s",
            harness.rate(ours, samples.size, quick),
            harness.rate(theirs, samples.size, quick),
            agreement=f"Within {error:.0e} of the peak, away from edges.",
        )
    yield from costs_of_a_mute(side, quick)


if __name__ == "__main__":
    harness.main(comparisons)
