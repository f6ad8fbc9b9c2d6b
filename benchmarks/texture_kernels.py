"""Phase congruency beside phasepack, and GLCM texture beside scikit-image, on one core."""

import warnings

import numpy as np
from skimage.feature import graycomatrix, graycoprops

from benchmarks import harness
from seisdask.attributes.framework.declaration import REGISTRY

with warnings.catch_warnings(action="ignore"):  # it asks for pyFFTW
    from phasepack import phasecong

STATISTICS = [name.removeprefix("glcm_") for name in REGISTRY["glcm"].outputs]
LEVELS, LIMIT = 16, 3000.0


def phase_congruency(quick):
    side, n_slices = (256, 2) if quick else (512, 32)
    samples = harness.survey_block((side, side, n_slices))
    ours = harness.through_engine("phase_congruency", samples)
    one_slice = np.ascontiguousarray(samples[..., 1])

    def theirs():
        return phasecong(one_slice, nscale=4)[:2]

    inside = np.s_[64:-64, 64:-64]  # phasepack wraps around
    error = max(
        np.abs(mine[..., 1] - other)[inside].max()
        for mine, other in zip(ours()[:2], theirs(), strict=True)
    )
    if not error < 0.01:
        raise AssertionError(f"phase_congruency differs from phasepack by {error:.1e}")
    return harness.Comparison(
        f"phase congruency, {side}×{side} slices",
        "phasepack",
        "Msamples/s",
        harness.rate(ours, samples.size, quick),
        harness.rate(theirs, one_slice.size, quick),
        agreement=f"Both moments within {error:.0e}, 64 traces from the border.",
    )


def scikit_window(window):
    """The lateral pairs of a 3D window, in one call: its slices side by side, kept apart."""
    apart = np.full((window.shape[0], window.shape[2], window.shape[1] + 1), LEVELS, np.uint8)
    apart[..., :-1] = window.transpose(0, 2, 1)
    counts = graycomatrix(apart.reshape(len(apart), -1), [1], [0, np.pi / 2], LEVELS + 1, True)
    matrix = counts[:LEVELS, :LEVELS].sum(axis=3, keepdims=True)
    return [graycoprops(matrix, name)[0, 0] for name in STATISTICS]


def glcm(quick):
    samples = harness.survey_block((8, 8, 200) if quick else (48, 48, 1000))
    ours = harness.through_engine("glcm", samples, amplitude_range=(-LIMIT, LIMIT))
    steps = (samples.astype(float) + LIMIT) * LEVELS / (2 * LIMIT)
    grey = np.clip(steps, 0, LEVELS - 1).astype(np.uint8)
    centres = range(4, 196)

    def theirs():
        return [scikit_window(grey[2:7, 2:7, t - 4 : t + 5]) for t in centres]

    error = np.abs(np.array([result[4, 4, centres] for result in ours()]).T - theirs()).max()
    if not error < 1e-4:
        raise AssertionError(f"glcm differs from scikit-image by {error:.1e}")
    return harness.Comparison(
        "GLCM, 8 statistics of 5×5×9 windows",
        "scikit-image, window by window",
        "Msamples/s",
        harness.rate(ours, samples.size, quick),
        harness.rate(theirs, len(centres), quick),
        agreement=f"All within {error:.0e}.",
    )


def comparisons(quick=False):
    yield phase_congruency(quick)
    yield glcm(quick)


if __name__ == "__main__":
    harness.main(comparisons)
