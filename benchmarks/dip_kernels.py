"""Dip by structure tensor and by Wigner-Radon on one core, beside SciPy and NumPy in float32."""

from functools import partial

import numpy as np
from scipy import ndimage, signal

from benchmarks import harness
from seisdask.kernels.autocorrelation import lags_of
from seisdask.kernels.toolkit.tapers import interpolator, taper

SMOOTH = np.float32([0.037659, 0.249153, 0.426376, 0.249153, 0.037659])
DERIVE = np.float32([-0.109604, -0.276691, 0, 0.276691, 0.109604])
CELLS, MARGIN = 9, 32


def separable(values, filters):
    for axis, taps in enumerate(filters):
        values = ndimage.correlate1d(values, taps, axis)
    return values


def scipy_tensor(samples):
    """The same filters, and then LAPACK on every 3×3 matrix."""
    gradient = [separable(samples, np.roll([DERIVE, SMOOTH, SMOOTH], k, 0)) for k in range(3)]
    tensor = np.zeros((*samples.shape, 3, 3), np.float32)
    for a, b in zip(*np.tril_indices(3), strict=True):
        tensor[..., a, b] = separable(gradient[a] * gradient[b], map(taper, (2, 2, 4)))
    normal = np.linalg.eigh(tensor).eigenvectors[..., 2]
    return -np.stack([normal[..., 1], normal[..., 0]]) / normal[..., 2]


def radon_matrix():
    """Takes the correlations at whole time lags to S on the grid of slopes."""
    cells = np.mgrid[-CELLS : CELLS + 1, -CELLS : CELLS + 1].reshape(2, -1)
    taps = np.array([interpolator(third / 3, 3) for third in range(3)])
    terms, blocks = [], []
    for lag, weight in zip(*lags_of(2, line=False), strict=True):
        span = 3 * np.abs(lag).sum() + 3
        whole, third = np.divmod(lag @ cells, 3)
        block = np.zeros((cells.shape[1], 2 * span + 1), np.float32)
        np.put_along_axis(block, whole[:, None] + span + np.arange(-2, 4), weight * taps[third], 1)
        terms.append((lag, np.arange(-span, span + 1)))
        blocks.append(block)
    return cells.astype(np.float32), terms, np.hstack(blocks)


def numpy_wigner_radon(samples, cells, terms, matrix):
    """Whole traces at once, with the Radon transform and the window as matrix products.

    That is the same table of correlations as ours, and far faster than a sum for each slope.
    """
    n_samples = samples.shape[2]
    analytic = np.pad(signal.hilbert(samples), ((0, 0), (0, 0), (MARGIN, MARGIN)))
    shifted = np.lib.stride_tricks.sliding_window_view(analytic, n_samples, 2)
    size = np.hypot(*cells)
    polar = 1 / np.maximum(size, 0.2836)
    weights = np.vstack([polar, size**0, *(cells * polar**2), *cells, size**2]) * (size <= CELLS)
    joined = np.zeros((3, 3, 3), bool)
    joined[1] = ndimage.generate_binary_structure(2, 1)
    out = np.zeros((9, *samples.shape), np.float32)
    for i, j in np.ndindex(samples.shape[:2]):
        products = []
        for lag, delays in terms:
            later = (i, j) - -lag // 2
            a, b = (shifted[*(at % samples.shape[:2])] for at in (later, later - lag))
            forward = MARGIN - -delays // 2
            product = (a[forward] * b[forward - delays].conj()).real
            odd = product[1 - len(delays) // 2 % 2 :: 2]
            odd[:, 1:] = (odd[:, 1:] + odd[:, :-1]) / 2
            products.append(product)
        power = np.pad(np.vstack(products).T @ matrix.T, ((4, 4), (0, 0)))
        power = np.lib.stride_tricks.sliding_window_view(power, 9, 0) @ taper(4)
        above = power - np.float32(0.7) * power.max(1, keepdims=True)
        labels = ndimage.label(above.reshape(n_samples, 2 * CELLS + 1, -1) > 0, joined)[0]
        labels = labels.reshape(power.shape)
        above *= labels == np.take_along_axis(labels, power.argmax(1)[:, None], 1)
        out[:2, i, j] = cells[::-1] @ above.T / (3 * above.sum(1))
        out[2:, i, j] = weights @ np.maximum(power, 0).T
    return out[:2]


def comparisons(quick=False):
    tables = dict(zip(("cells", "terms", "matrix"), radon_matrix(), strict=True))
    cases = [
        ("tensor", "scipy.ndimage and numpy.linalg.eigh", scipy_tensor, 64, 20),
        (
            "wigner_radon",
            "NumPy, BLAS and ndimage.label",
            partial(numpy_wigner_radon, **tables),
            24,
            10,
        ),
    ]
    for method, peer, function, side, peer_side in cases:
        side, peer_side, n_samples = (10, 10, 128) if quick else (side, peer_side, 1500)
        samples = harness.survey_block((side, side, n_samples))
        # The peers are slow, and no faster on a block that does not fit the cache.
        corner = np.ascontiguousarray(samples[:peer_side, :peer_side])
        ours = np.stack(harness.through_engine("dip", corner, method=method, wrap=True)()[:2]) / 4
        error = np.quantile(np.abs(ours - function(corner))[:, 4:-4, 4:-4, 24:-24], 0.9)
        if not error < 1e-3:
            raise AssertionError(f"{method} dip differs from {peer} by {error:.1e} samples a trace")
        yield harness.Comparison(
            f"dip, {method}",
            peer,
            "Msamples/s",
            harness.rate(
                harness.through_engine("dip", samples, method=method), samples.size, quick
            ),
            harness.rate(partial(function, corner), corner.size, quick),
            agreement=f"Nine in ten slopes within {error:.0e} samples a trace, away from edges.",
        )


if __name__ == "__main__":
    harness.main(comparisons)
