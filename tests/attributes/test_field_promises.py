"""Sampling, locality and mutes, and memory, for every declared attribute and each method."""

import functools
import tracemalloc

import numpy as np
import pytest
import xarray as xr

from seisdask.attributes.framework.declaration import REGISTRY
from seisdask.attributes.framework.volumes import InputVolume
from seisdask.core.grid import Grid
from seisdask.core.regions import whole
from seisdask.engine import walks
from seisdask.engine.program import Program
from seisdask.engine.steps import Solution
from seisdask.viz.colours import scale_for
from seisdask.volumes import solved_here, volume_of
from tests.attributes.test_promises import case, located  # noqa: F401
from tests.support import wavy_layers


@functools.cache
def beds(finer=1, n_samples=120, side=16, relief=1.0, noise=0.3):
    """Folded and faulted beds, with noise in their band. `finer` samples the same earth finer."""
    rng, length = np.random.default_rng(0), 2 * n_samples
    cycles = np.fft.rfftfreq(length)
    ricker = (cycles / 0.11) ** 2 * np.exp(-((cycles / 0.11) ** 2))
    row, column = np.indices((side, side))[..., None]
    shift = relief * (3 * np.sin(row / 5) + 2 * np.cos(column / 4) + 3 * (column > side // 2))
    layers = np.fft.rfft(rng.standard_normal(length)) * np.exp(-2j * np.pi * cycles * shift)
    hiss = noise * np.fft.rfft(rng.standard_normal((side, side, length)))
    samples = np.fft.irfft((layers + hiss) * ricker, length * finer)[..., : n_samples * finer]
    volume = located(samples * finer)
    return volume.assign_coords(time=volume.time.copy(data=volume.time.values / finer))


def distance(first, second):
    apart = np.abs(first.values.astype(float) - second.values)
    if first.attrs["palette"] == "cyclic":
        return np.minimum(apart, np.ptp(first.attrs["limits"]) - apart)
    return apart


def spread(result):
    """From the 10th to the 90th percentile; further out for what is mostly 0, as a fault is."""
    spans = (np.ptp(np.percentile(result, [tail, 100 - tail])) for tail in (10, 1, 0))
    return next(filter(None, spans), 0)


def unless_exempt(case, promise):  # noqa: F811
    if promise in case.attribute.exempt:
        assert case.attribute.exempt[promise].endswith(".")
        pytest.skip(case.attribute.exempt[promise])


def test_finer_sampling_gives_the_same_answer(case):  # noqa: F811
    unless_exempt(case, "sampling")
    expected = case(beds())
    for finer in (2, 4):
        for name, result in case(beds(finer)).isel(time=slice(None, None, finer)).items():
            assert np.median(distance(result, expected[name])) <= 0.1 * spread(expected[name]), name


@pytest.mark.parametrize("end", [1, -1], ids=["top", "bottom"])
def test_a_strong_event_does_not_reach_the_other_end(case, end):  # noqa: F811
    unless_exempt(case, "locality")
    if case.attribute.name == "glcm":
        case = functools.partial(case, amplitude_range=(-1, 1))
    quiet = beds(n_samples=600, side=8)
    loud = quiet.copy()
    square = (np.pi * 0.16 * (np.arange(600) - 8 - np.arange(8)[:, None] / 2)) ** 2
    loud.values[..., ::end] += 30 * float(quiet.std()) * (1 - 2 * square) * np.exp(-square)
    expected, far = case(quiet), {"time": slice(-60, None) if end == 1 else slice(60)}
    for name, result in case(loud).isel(far).items():
        changes = distance(result, expected[name].isel(far))
        assert np.quantile(changes, 0.9) <= 0.01 * spread(expected[name]), name


def with_mutes(volume):
    """A top mute that slopes and steps, a ragged bottom one, and dead traces."""
    row, column, sample = np.indices(volume.shape)
    bottom = volume.shape[2] - np.random.default_rng(0).integers(12, 20, (*volume.shape[:2], 1))
    muted = (sample < 20 + column + row // 2 + 9 * (row > 9)) | (sample >= bottom)
    muted[3, 5] = muted[12:, :3] = True
    return volume.where(~muted, 0), muted


def test_a_mute_reads_the_neutral_value_and_sets_no_colour(case):  # noqa: F811
    volume, muted = with_mutes(beds())
    blanked = case(volume, blank_mutes=True)
    for name, result in case(volume).items():
        assert (np.isnan(blanked[name].values) == muted).all(), name
        np.testing.assert_array_equal(result.values[..., ~muted], blanked[name].values[..., ~muted])
        if "mutes" not in case.attribute.exempt:
            assert (result.values[..., muted] == np.float32(result.neutral)).all(), name
            ours, live = (scale_for(r.values.ravel(), r.attrs) for r in (result, blanked[name]))
            assert (ours.low, ours.high) == pytest.approx((live.low, live.high), rel=0.05), name


def test_the_edge_of_a_mute_draws_nothing(case):  # noqa: F811
    """Flat beds are alike from trace to trace, whatever is cut off them."""
    attribute = case.attribute
    if not (attribute.maps or {"radius", "bin_size"} & attribute.parameters.keys()):
        return  # it takes each trace alone
    if attribute.name == "glcm":
        case = functools.partial(case, window=1, amplitude_range=(-1, 1))
    flat = beds(relief=0, noise=0)
    volume, muted = with_mutes(flat)
    typical, expected = case(beds()), case(flat)
    for name, result in case(volume).items():
        if result.attrs["palette"] != "cyclic":  # flat beds have no direction
            drawn = distance(result, expected[name])[..., ~muted]
            if name in ("mean_dip", "dip_spread"):  # they follow the frequency, so only their range
                drawn = np.maximum(result.values[~muted] - float(expected[name].max()), 0)
            assert np.quantile(drawn, 0.995) <= 0.1 * float(abs(typical[name]).max()), name


def test_a_mute_casts_no_shadow_and_sets_no_grey_level():
    tone = located(np.broadcast_to(np.cos(0.8 * np.arange(120)), (16, 16, 120)))
    assert with_mutes(tone)[0].seisdask.frequency_shadow().max() < 4
    volume, muted = with_mutes(beds())
    found, expected = (v.seisdask.glcm() for v in (volume, volume.where(~muted)))
    np.testing.assert_array_equal(found.glcm_mean.values[~muted], expected.glcm_mean.values[~muted])


def test_measured_memory_is_within_the_declared(case):  # noqa: F811
    samples = wavy_layers((24, 24, 256))
    samples[..., :9], samples[5, 5] = 0, np.nan
    grid = Grid.of(located(samples))
    source = InputVolume(volume_of(grid, brief=True), grid)
    results = REGISTRY[case.attribute.name].build(source, case.parameters).values()
    outputs = [step for result in results for step in result.step.split()]
    values = {
        key: solved_here(s, shape) if isinstance(s, Solution) else s.measure(samples)
        for key, (s, shape) in walks.values(outputs, grid.shape).items()
    }
    program = Program(walks.substitute(outputs, {}, values), grid.shape)
    program.evaluate(whole(grid.shape))  # compiles, and fills the caches of filters
    tracemalloc.start()
    program.evaluate(whole(grid.shape))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= program.peak_bytes(grid.shape)


@pytest.mark.parametrize(
    ("axis", "interval", "unit"),
    [
        ("time", 8, "ms"),
        ("depth", 20, "ft"),
        ("depth", 25, "m"),
        ("time", 25, "µs"),
        ("time", 0.4, "ns"),
    ],
)
def test_defaults_suit_any_record(case, axis, interval, unit):  # noqa: F811
    """Coarse depth, a sub-bottom profile and radar are treated as 4 ms data are."""
    if case.parameters.keys() & {"frequencies", "low", "max_dip"}:
        return
    usual = beds(n_samples=64, side=10)
    labels = xr.Variable(axis, interval * np.arange(64), {"units": unit})
    expected = case(usual)
    for name, result in case(usual.rename(time=axis).assign_coords({axis: labels})).items():
        assert np.isfinite(result).all() and bool(spread(result)) == bool(spread(expected[name])), (
            name
        )
        is_measured = result.units != expected[name].units or "/" in result.units
        is_measured |= result.attrs.get("vertical_scale") == "true"
        if interval not in (8, 20) and "velocity" not in case.parameters and not is_measured:
            same = result.units not in ("Hz", "ms")
            assert not same or np.median(distance(result, expected[name])) <= 1e-3 * spread(
                result
            ), name
