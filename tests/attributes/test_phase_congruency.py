import tracemalloc
import warnings

import dask.array
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import seisdask
from seisdask.attributes import phase_congruency
from seisdask.engine.passes import Pass
from seisdask.kernels import phase_congruency as kernels
from seisdask.store import statistics
from tests.support import as_volume, shared_file

with warnings.catch_warnings(action="ignore"):  # it asks for pyFFTW
    from phasepack import phasecong

DEFAULTS = kernels.Settings(4, 6, 3.0, 2.1, 0.55, 2.0, 0.5, 10.0)
ROW, COLUMN = np.indices((128, 150))
HOLES = (np.hypot(ROW - 60, COLUMN - 50) < 17) | (ROW + COLUMN > 230) | (ROW == 21)


def as_map(values):
    return xr.DataArray(np.asarray(values, np.float32), dims=("inline", "crossline"))


def noise(shape=ROW.shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def patchwork(shape):
    """Plateaus with edges in every direction, which wrap around as phasepack assumes."""
    smooth = ndimage.gaussian_filter(noise(shape, 1), 9, mode="wrap")
    return np.round(smooth / smooth.std()) + 0.1 * noise(shape)


@pytest.mark.parametrize(
    "settings",
    [
        DEFAULTS,
        kernels.Settings(3, 4, 4.0, 2.0, 0.65, 3.0, 0.4, 5.0),
        kernels.Settings(5, 7, 2.5, 1.7, 0.6, 1.0, 0.6, 15.0),
    ],
)
def test_agrees_with_phasepack_away_from_the_border(settings):
    values = patchwork((230, 262))
    result = phase_congruency(as_map(values), **settings._asdict())
    inside = np.s_[60:-60, 60:-60]
    for name, expected in zip(("pc_edge", "pc_corner"), phasecong(values, *settings), strict=False):
        error = np.abs(result[name].values - expected)[inside]
        assert expected[inside].max() > 0.1
        assert error.max() < 6e-3 and error.mean() < 3e-4


def test_equals_phasepack_everywhere_when_made_to_wrap_as_it_does(monkeypatch):
    values = 1e3 * patchwork((120, 144))  # large, because phasepack's epsilon is absolute
    spectrum = np.fft.fft2(values)
    spectrum[60] = spectrum[:, 72] = 0  # Nyquist has no sign, so either orientation may take it
    values = np.fft.ifft2(spectrum).real
    monkeypatch.setattr(kernels, "_padded", lambda shape, settings: shape)
    result = phase_congruency(as_map(values))
    edge, corner = phasecong(values, nscale=4)[:2]
    unfaded = np.s_[2:-2, 2:-2]
    np.testing.assert_allclose(result.pc_edge[unfaded], edge[unfaded], atol=2e-4)
    np.testing.assert_allclose(result.pc_corner[unfaded], corner[unfaded], atol=2e-4)


def test_agrees_with_phasepack_on_field_slices():
    cube = np.load(shared_file("data/field/crop_100x100x100.npy"))[..., 20::30]
    result = phase_congruency(as_volume(cube)).pc_edge.values
    inside = np.s_[25:-25, 25:-25]
    for t in range(cube.shape[2]):
        expected = phasecong(cube[..., t].astype(float), nscale=4)[0]
        assert np.corrcoef(result[..., t][inside].ravel(), expected[inside].ravel())[0, 1] > 0.99


def test_a_weak_step_is_as_much_an_edge_as_a_strong_one():
    steps = np.interp(COLUMN, [39, 41, 109, 111], [0, 1, 1, 11])
    edge = phase_congruency(as_map(steps)).pc_edge.values[64]
    assert edge[:75].argmax() == 40 and edge[75:].argmax() == 110 - 75
    assert edge[40] == pytest.approx(edge[110], rel=0.15) and edge[40] > 0.4


def test_corners_are_at_the_corners():
    square = (abs(ROW - 64) < 30) & (abs(COLUMN - 70) < 30)
    corner = phase_congruency(as_map(square + 0.05 * noise())).pc_corner.values
    rows, columns = np.nonzero(corner > 0.7 * corner.max())
    assert (np.hypot(abs(rows - 64) - 29.5, abs(columns - 70) - 29.5) < 2).all()


@pytest.mark.parametrize("strike", [0, 20, 45, 90, 105, 160])
@pytest.mark.parametrize("steps", [None, (25j * np.exp(0.5j), 12.5 * np.exp(0.5j)), (20, 25j)])
def test_strike_of_a_step_and_a_ridge_is_true_on_any_grid(strike, steps):
    first, second = steps or (1j, 1)
    place = (ROW - 64) * first + (COLUMN - 75) * second
    across = (place * np.exp(1j * np.radians(strike))).real / max(abs(first), abs(second))
    for values in (np.tanh(across / 0.7), np.exp(-(across**2))):
        surface = as_map(values + 0.01 * noise())
        if steps:
            surface = surface.assign_coords(
                cdp_x=(surface.dims, 5e5 + place.real), cdp_y=(surface.dims, 6e6 + place.imag)
            )
        result = phase_congruency(surface).pc_orientation
        on_it = (abs(across) < 0.5) & (np.hypot(ROW - 64, COLUMN - 75) < 30)
        assert abs((result.values[on_it] - strike + 90) % 180 - 90).max() < 2
        assert result.min() >= 0 and result.max() < 180
        assert ("no coordinates" in result.attrs["north"]) == (steps is None)


@pytest.mark.parametrize(
    "surface", [0.5 * ROW + 0.3 * COLUMN, 10 * np.sin(ROW / 15) + 8 * np.cos(COLUMN / 20)]
)
def test_borders_and_holes_draw_no_edge_on_a_sloping_horizon(surface):
    assert phasecong(surface, nscale=4)[0][0].max() > 0.4
    edge = phase_congruency(as_map(np.where(HOLES, np.nan, 2000 + surface))).pc_edge
    np.testing.assert_array_equal(np.isnan(edge), HOLES)
    assert edge.max() < 0.12 and edge.quantile(0.99) < 0.04
    faulted = np.where(HOLES, np.nan, 2000 + surface + 4 * (COLUMN > 90))
    assert phase_congruency(as_map(faulted)).pc_edge[:, 90:92].median() > 0.25


@pytest.mark.parametrize("dead", [np.nan, 0.0])
def test_dead_areas_do_not_lower_the_noise_threshold(dead):
    values = patchwork((128, 128)) + 0.3 * noise((128, 128), 2)
    alone = phase_congruency(as_map(values)).pc_edge
    beside = phase_congruency(as_map(np.pad(values, ((0, 0), (0, 300)), constant_values=dead)))
    inside = np.s_[32:96, 32:96]
    assert float(beside.pc_edge[inside].mean() / alone[inside].mean()) == pytest.approx(1, abs=0.02)


def test_a_thin_line_on_zeros_is_not_taken_for_noise():
    edge = phase_congruency(as_map(ROW == COLUMN)).pc_edge.values
    assert np.diag(edge)[10:-10].min() > 0.3


@pytest.mark.parametrize("gain", [1e-35, 1e35])
def test_any_scale_and_level(gain):
    values = patchwork((64, 70))
    expected = phase_congruency(as_map(values)).pc_edge
    actual = phase_congruency(as_map(gain * (values + 100))).pc_edge
    np.testing.assert_allclose(actual, expected, atol=2e-3)


def test_constants_and_their_rounding_have_no_edges():
    level = np.float32(1234.567)
    for values in (level + 0 * ROW, np.where(COLUMN > 70, level, np.nextafter(level, 2 * level))):
        assert phase_congruency(as_map(values)).pc_edge.max() == 0


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (33, 1), (2, 3), (17, 16), (8, 49)])
def test_tiny_maps(shape):
    for result in phase_congruency(as_map(noise(shape))).data_vars.values():
        assert result.shape == shape and np.isfinite(result).all()


def test_a_slice_of_a_cube_is_the_same_as_a_map_in_either_order():
    cube = as_volume(np.stack([patchwork((50, 61)), noise((50, 61))], axis=-1))
    expected = phase_congruency(cube).isel(time=0)
    for surface in (cube.isel(time=0), cube.isel(time=0).T.chunk(20)):
        xr.testing.assert_equal(phase_congruency(surface).transpose(*expected.dims), expected)


def test_bands_of_columns_leave_no_seam_and_fit_the_declared_memory(monkeypatch):
    values = patchwork((600, 700)).astype(np.float32)[..., None]
    results = []
    for budget in (1 << 30, 1 << 20):
        monkeypatch.setattr(kernels, "_BAND_BYTES", budget)
        kernels.phase_congruency(values[:20, :20], settings=DEFAULTS, steps=(0, 1, 1, 0))
        tracemalloc.start()
        results.append(kernels.phase_congruency(values, settings=DEFAULTS, steps=(0, 1, 1, 0)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        declared = kernels.workspace(values.shape[:2], DEFAULTS)
        assert 0.7 * declared < peak / values.nbytes - 2 < declared
    np.testing.assert_array_equal(*results)


def test_slices_of_5000_by_5000_are_planned_well_inside_two_gigabytes(tmp_path):
    zeros = dask.array.zeros((5000, 5000, 2), np.float32, chunks=(500, 500, 2))
    cube = xr.DataArray(zeros, {"time": [0.0, 4.0]}, ("inline", "crossline", "time"))
    plan = seisdask.save(phase_congruency(cube), tmp_path / "pc.zarr", memory="2GB", dry_run=True)
    assert 1e9 < plan.peak_memory < 1.6e9


def test_saved_through_scratch_it_equals_the_in_memory_result(tmp_path):
    cube = seisdask.synthetic_survey((40, 52, 64)).amplitude
    seisdask.save(cube, tmp_path / "in.zarr", block=(16, 16))
    stored = seisdask.open_survey(tmp_path / "in.zarr").amplitude
    seisdask.save(phase_congruency(stored), tmp_path / "out.zarr", block=(16, 16))
    saved = seisdask.open_survey(tmp_path / "out.zarr")
    for name, expected in phase_congruency(cube).data_vars.items():
        np.testing.assert_array_equal(saved[name], expected)


def bytes_under(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


@pytest.fixture
def passes(tmp_path, monkeypatch):
    """Each pass of a save: its label, and the volumes of scratch that lie there when it starts."""
    found, run = [], Pass.run

    def watched(stream, runner, label, progress):
        scratch = bytes_under(tmp_path / "out.zarr/records/work/scratch")
        found.append((label[-5:], round(scratch / (4 * 32 * 48 * 64))))
        return run(stream, runner, label, progress)

    monkeypatch.setattr(Pass, "run", watched)
    return found


@pytest.fixture
def stored_result(tmp_path):
    seisdask.save(as_volume(noise((32, 48, 64))), tmp_path / "in.zarr", block=(16, 16))
    return phase_congruency(seisdask.open_survey(tmp_path / "in.zarr").amplitude)


@pytest.mark.parametrize(("names", "volumes"), [(["pc_edge"], 1), (["pc_corner", "pc_edge"], 2)])
def test_scratch_holds_only_what_is_still_needed(stored_result, passes, tmp_path, names, volumes):
    report = seisdask.save(stored_result[names], tmp_path / "out.zarr")
    assert passes == [("(1/3)", 0), ("(2/3)", 1), ("(3/3)", volumes)]
    assert report.scratch_size == volumes * 4 * 32 * 48 * 64


@pytest.mark.parametrize("is_damaged", [False, True])
def test_the_last_pass_resumes_without_the_first(
    stored_result, passes, tmp_path, monkeypatch, is_damaged
):
    out = tmp_path / "out.zarr"
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(statistics, "measure", lambda _: 1 / 0)  # only the last pass measures
        seisdask.save(stored_result, out)
    if is_damaged:
        next((out / "records/work/scratch").glob("*/c.*")).unlink()
    passes.clear()
    seisdask.save(stored_result, out)
    assert [label for label, _ in passes] == ["(1/3)", "(2/3)"] * is_damaged + ["(3/3)"]
    for name, expected in phase_congruency(as_volume(noise((32, 48, 64)))).items():
        np.testing.assert_array_equal(seisdask.open_survey(out)[name], expected)


@pytest.mark.parametrize("kind", ["random", "ties", "misleading sample", "few"])
def test_the_median_is_exact(kind):
    values = np.abs(noise((200_000,))).astype(np.float32)
    counted = noise(values.shape, 1) > (3.5 if kind == "few" else -1)
    if kind == "ties":
        values = values.round()
    if kind == "misleading sample":
        values[:: kernels._SAMPLE_STEP] += 10
    assert kernels._median(values, counted) == np.sort(values[counted])[counted.sum() // 2]


@pytest.mark.parametrize(
    "bad", [{"n_scales": 1}, {"mult": 1}, {"sigma_on_f": 1}, {"min_wavelength": 1}, {"k": -1}]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        phase_congruency(as_map(noise()), **bad)
