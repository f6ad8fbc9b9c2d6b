"""Eigenstructure, steered semblance, Sobel and smoothing on one core, beside NumPy and SciPy."""

from functools import partial

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from benchmarks import harness
from seisdask import attributes
from seisdask.attributes.framework.volumes import InputVolume, InputVolumes
from seisdask.core.grid import Grid
from seisdask.volumes import volume_of

INSIDE = np.s_[1:-1, 1:-1, 4:-4]


def numpy_eigenstructure(samples):
    """Only whole windows, an inline at a time so that their copies stay in the cache."""
    windows = sliding_window_view(samples, (3, 3, 9))
    out = np.empty(windows.shape[:3], np.float32)
    for line, result in zip(windows, out, strict=True):
        data = line.reshape(*line.shape[:2], 9, 9)
        eigenvalues = np.linalg.eigvalsh(data @ data.swapaxes(-1, -2))
        np.divide(eigenvalues[..., -1], eigenvalues.sum(-1), out=result)
    return out


def scipy_sobel(samples):
    gradient = np.zeros_like(samples)
    for axis in (0, 1):
        part = ndimage.correlate1d(
            ndimage.correlate1d(samples, [-1, 0, 1], axis), [1, 2, 1], 1 - axis
        )
        gradient += np.square(part, out=part)
    ndimage.uniform_filter1d(gradient, 9, output=gradient)
    gradient /= 108 * ndimage.uniform_filter(np.square(samples), (3, 3, 9))
    return np.sqrt(gradient, out=gradient)[INSIDE]


def scipy_median(samples):
    return ndimage.median_filter(samples, (3, 3, 1))[INSIDE]


def agreement(name, actual, expected, tolerance):
    error = np.abs(actual - expected).max() / np.abs(expected).max()
    if not error < tolerance:
        raise AssertionError(f"{name} differs from its peer by {error:.1e} of the peak")
    return f"Within {error:.0e} of the peak."


def beside_peer(work, name, parameters, samples, peer, function, side, quick):
    """A slow peer gets only a corner of `side` traces."""
    ours = harness.through_engine(name, samples, **parameters)
    corner = samples[:side, :side].copy()
    expected = function(corner)
    checked = agreement(name, ours()[0][:side, :side][INSIDE], expected, 1e-4)
    counted = expected if function is numpy_eigenstructure else corner
    return harness.Comparison(
        work,
        peer,
        "Msamples/s",
        harness.rate(ours, samples.size, quick),
        harness.rate(partial(function, corner), counted.size, quick),
        agreement=checked,
    )


def as_signals(dips):
    grids = {name: Grid.of(dips[name]) for name in ("inline_dip", "crossline_dip")}
    return InputVolumes(
        {
            name: InputVolume(volume_of(grid, brief=True).split()[0], grid, dips[name].attrs)
            for name, grid in grids.items()
        }
    )


def steered_semblance(samples, quick):
    time_axis = {"time": 4.0 * np.arange(samples.shape[-1])}
    dips = attributes.dip(xr.DataArray(samples, time_axis, ("inline", "crossline", "time")))
    dips = dips.map(lambda dip: dip.copy(data=np.ascontiguousarray(dip)), keep_attrs=True)
    level = dips.map(xr.zeros_like, keep_attrs=True)
    flat, steered, steered_level = (
        harness.through_engine("semblance", samples, steer=steer)
        for steer in (False, as_signals(dips), as_signals(level))
    )
    checked = agreement("steered semblance", steered_level()[0], flat()[0], 1e-5)
    if not steered()[0].mean() > flat()[0].mean():
        raise AssertionError("steering did not raise the semblance of folded beds")
    # Taking turns gives both the same chance of a quiet second on a shared machine.
    rounds = [[harness.rate(run, samples.size, quick) for run in (steered, flat)] for _ in range(3)]
    return harness.Comparison(
        "steered semblance, dips given",
        "seisdask without steering",
        "Msamples/s",
        *np.max(rounds, axis=0).tolist(),
        agreement=f"{checked[:-1]} when the dips are zero.",
    )


def comparisons(quick=False):
    side, corner = (8, 4) if quick else (64, 10)
    layers = harness.survey_block((side, side, 1500))
    noise = np.random.default_rng(0).standard_normal(layers.shape, np.float32)
    lapack = ("numpy.linalg.eigvalsh", numpy_eigenstructure, corner, quick)
    yield beside_peer("eigenstructure, layers", "eigenstructure", {}, layers, *lapack)
    yield beside_peer("eigenstructure, white noise", "eigenstructure", {}, noise, *lapack)
    yield steered_semblance(layers, quick)
    flat = {"steer": False}
    peer = ("scipy.ndimage", scipy_sobel, side, quick)
    yield beside_peer("sobel, unsteered", "sobel", flat, layers, *peer)
    peer = ("scipy.ndimage", scipy_median, 3 * corner, quick)
    median = {**flat, "method": "median"}
    yield beside_peer("median smoothing, unsteered", "structural_smoothing", median, layers, *peer)


if __name__ == "__main__":
    harness.main(comparisons)
