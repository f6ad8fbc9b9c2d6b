import distributed
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisdask
from seisdask import InputError
from tests.support import as_volume, no_compute, wavy_layers

BLANK = as_volume(np.zeros((40, 70, 256)))
SURFACE = 400 + 37.3 * np.sin(BLANK.inline / 7) + 0.83 * (BLANK.crossline - 300)
BELOW = (BLANK.time - SURFACE).transpose(*BLANK.dims) / 1000


def ricker(seconds, frequency):
    square = (np.pi * frequency * seconds) ** 2
    return (1 - 2 * square) * np.exp(-square)


def tone(frequency):
    return np.cos(2 * np.pi * frequency * BELOW).astype(np.float32).rename("amplitude")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """3 × 5 × 4 inner chunks; the surface lies in the second layer of them."""
    path = tmp_path_factory.mktemp("horizons") / "survey.zarr"
    seisdask.save(tone(30), path, block=(32, 32))
    return seisdask.open_survey(path).amplitude


@pytest.mark.parametrize("shift", [0, 5.3, -11])
@pytest.mark.parametrize("frequency", [15, 30, 40])
def test_a_wavelet_on_a_known_surface_is_right_to_one_percent(frequency, shift):
    found = ricker(BELOW, frequency).seisdask.along_horizon(SURFACE, shift=shift)
    np.testing.assert_allclose(found, ricker(shift / 1000, frequency), atol=0.005)


@pytest.mark.parametrize("frequency", [5, 30, 60, 90])
def test_a_tone_is_right_to_half_a_percent(frequency):
    np.testing.assert_allclose(tone(frequency).seisdask.along_horizon(SURFACE), 1, atol=0.005)


def test_the_peak_of_an_envelope_is_kept():
    envelope = ricker(BELOW, 35).seisdask.envelope()
    np.testing.assert_allclose(envelope.seisdask.along_horizon(SURFACE), 1, atol=0.005)


def test_a_step_or_a_spike_in_an_attribute_does_not_ring():
    trace = np.repeat([10.0, 50.0], 20)
    trace[28] = 500
    line = as_volume(np.tile(trace, (157, 1))).assign_attrs(palette="sequential")
    found = line.seisdask.along_horizon(xr.DataArray(np.arange(157), dims="trace")).values
    np.testing.assert_allclose(found[:77], 10)
    np.testing.assert_allclose(found[80:109], 50)


@pytest.mark.parametrize(("low", "high"), [(-180, 180), (0, 360), (0, 180)])
def test_angles_go_the_short_way_round(low, high):
    period = high - low
    angles = (30 * period * BELOW) % period + low  # wraps exactly on the surface
    angles = angles.assign_attrs(palette="cyclic", limits=[low, high]).seisdask
    for found in (angles.along_horizon(SURFACE), angles.around_horizon(SURFACE, above=6, below=6)):
        assert found.min() >= low and found.max() <= high
        assert np.minimum(found - low, high - found).max() < 0.01 * period
    with pytest.raises(InputError, match="is an angle"):
        angles.around_horizon(SURFACE, below=8, statistic="rms")


def test_ends_gaps_and_missing_picks():
    line = as_volume(np.tile(np.arange(30.0), (8, 1)))
    line[5], line[6, 11:] = np.nan, np.nan
    times = xr.DataArray([0, 1, 116, 117, np.nan, 40, 39, -1], dims="trace")
    expected = [0, 0.25, 29, np.nan, np.nan, np.nan, 9.75, np.nan]
    np.testing.assert_allclose(line.seisdask.along_horizon(times), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("statistic", "truth"),
    [
        ("rms", 0.5**0.5),
        ("std", 0.5**0.5),
        ("mean", 0),
        ("mean_abs", 2 / np.pi),
        ("max", 1),
        ("min", -1),
        ("max_abs", 1),
    ],
)
def test_statistics_of_whole_periods_show_no_contours(statistic, truth):
    found = tone(20).seisdask.around_horizon(SURFACE, above=30, below=70, statistic=statistic)
    np.testing.assert_allclose(found, truth, atol=0.01)


def test_between_horizons_and_stratal_slices_follow_the_thickness():
    clock = (BLANK + BLANK.time).seisdask
    base = SURFACE + 3.1 * (BLANK.inline - 105)  # crosses the top at inline 105
    present = base >= SURFACE
    mean = clock.between_horizons(SURFACE, base, statistic="mean")
    thick = base - SURFACE > 20
    np.testing.assert_allclose(mean.where(thick), ((SURFACE + base) / 2).where(thick), atol=0.15)
    assert (mean.notnull() == present).all()
    slices = clock.stratal_slices(SURFACE, base, count=5)
    assert slices.dims == ("fraction", "inline", "crossline")
    truth = (slices.fraction * (base - SURFACE) + SURFACE).where(present)
    np.testing.assert_allclose(slices, truth, atol=0.02)


@pytest.mark.parametrize(
    "change",
    [
        lambda v: v,
        lambda v: v.chunk(inline=7, crossline=33, time=10),
        lambda v: v.transpose("time", "crossline", "inline"),
        lambda v: v[::-1, :, ::-1],
        lambda v: v[3:30:2, 5:61, 20:200],
        lambda v: v.rename(inline="iline", crossline="xline", time="twt"),
    ],
)
def test_lazy_results_equal_eager_ones_in_any_layout(stored, change):
    def extracted(volume):
        volume = change(volume).seisdask
        return [
            volume.along_horizon(SURFACE, shift=3),
            volume.around_horizon(SURFACE, below=20),
            volume.stratal_slices(SURFACE, 600, count=3),
            volume.along_polyline([(105, 306), (127, 355)]),
            volume.at_wells({"inline": [105, 127], "crossline": [306, 355]}, at=[401, 433]),
        ]

    with no_compute():
        lazy = extracted(stored)
    for ours, eager in zip(lazy, extracted(tone(30)), strict=True):
        assert ours.chunks is not None
        xr.testing.assert_allclose(ours.drop_vars("trace_mask", errors="ignore").compute(), eager)
    np.testing.assert_allclose(lazy[0], np.cos(2 * np.pi * 30 * 0.003), atol=0.005)


def test_a_horizon_is_matched_by_line_numbers_and_units():
    part = (SURFACE / 1000).assign_attrs(units="s").T[60:5:-1, ::2]
    found = tone(30).seisdask.along_horizon(part)
    assert found.count() == part.size
    np.testing.assert_allclose(found.sel(part.coords), 1, atol=0.005)
    section = tone(30).sel(inline=110).seisdask.along_horizon(SURFACE)
    np.testing.assert_allclose(section, np.ones(70), atol=0.005)


def test_members_and_datasets(stored):
    tones = stored.seisdask.spectral_decomposition(frequencies=[30, 70])
    found = tones.seisdask.along_horizon(SURFACE)
    assert found.dims == ("frequency", "inline", "crossline")
    np.testing.assert_allclose(found.mean(("inline", "crossline")), [1, 0], atol=0.05)
    wells = tones.seisdask.at_wells({"inline": [105], "crossline": [306]}, at=400)
    np.testing.assert_allclose(wells[:, 0], tones.sel(inline=105, crossline=306, time=400))
    dips = stored.seisdask.dip().seisdask.along_horizon(SURFACE)
    assert float(dips.inline_dip.compute().median()) == pytest.approx(0.83, abs=0.05)


def test_a_volume_of_whole_slices_and_stratal_slices_as_its_input(stored):
    edges = stored.seisdask.phase_congruency().pc_edge
    expected = edges.compute().seisdask.along_horizon(SURFACE)
    np.testing.assert_allclose(edges.seisdask.along_horizon(SURFACE), expected, atol=1e-6)
    slices = stored.seisdask.stratal_slices(SURFACE, 600, count=2)
    together = slices.seisdask.phase_congruency().pc_edge
    np.testing.assert_allclose(together[1], edges.sel(time=600), atol=1e-4)


def test_on_a_worker_process(stored):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **options) as cluster, cluster.get_client():
        envelope = stored.seisdask.envelope().seisdask
        found = envelope.along_horizon(SURFACE).compute()
        well = envelope.at_wells({"inline": [105], "crossline": [306]}, at=400).compute()
        flat = envelope.flatten(SURFACE, above=8, below=8).compute()
    np.testing.assert_allclose(flat, 1, atol=0.02)
    np.testing.assert_allclose(found, 1, atol=0.02)
    np.testing.assert_allclose(well, 1, atol=0.02)


def test_only_the_times_and_blocks_with_picks_are_read(stored, chunk_reads):
    flatter = 380 + (SURFACE - 400) / 2
    stored.seisdask.along_horizon(flatter).compute()
    assert len(chunk_reads) == 15 and {index[2] for index in chunk_reads} == {1}
    chunk_reads.clear()
    # The window, the sinc and the search for mutes together stay inside one layer of chunks.
    cropped = stored.seisdask.semblance(window=8).sel(inline=slice(102, 130))
    cropped.seisdask.around_horizon(flatter[3:12, 35:45] - 24, above=4, below=4).compute()
    assert chunk_reads == [(0, 2, 1)]


def test_a_polyline_and_wells_read_only_their_chunks(stored, chunk_reads):
    stored.seisdask.along_polyline([(100, 300), (131, 331)]).compute()
    assert {index[:2] for index in chunk_reads} == {(0, 0), (1, 1)}
    chunk_reads.clear()
    stored.seisdask.at_wells({"inline": [105, 135], "crossline": [306, 367]}).compute()
    assert len(chunk_reads) == 2 * 4


@pytest.mark.parametrize(
    ("horizon", "message"),
    [
        (
            SURFACE + 2000,
            r"covers inlines 100 to 139, .* 2\d+.\d+ ms, and the survey .* 0 to 1020 ms",
        ),
        (SURFACE.assign_coords(inline=SURFACE.inline + 900), "inlines 1000 to 1039.*100 to 139"),
        (-SURFACE, "pass -horizon"),
        (SURFACE * np.nan, "no picks"),
        (SURFACE.assign_attrs(units="m"), "is in m, and the survey is in ms"),
        (SURFACE.values, "not a ndarray"),
        (BLANK, "needs numbers on"),
    ],
)
def test_a_horizon_that_does_not_fit_says_why(stored, horizon, message):
    with no_compute(), pytest.raises(InputError, match=message):
        stored.seisdask.along_horizon(horizon)


@pytest.fixture(scope="module")
def survey():
    coords = seisdask.synthetic_survey((21, 19, 96)).coords
    return as_volume(wavy_layers()).assign_coords(coords)


def test_a_polyline_takes_real_traces_at_true_distances(survey):
    corners = [(102, 301), (102, 311), (110, 317)]
    line = survey.seisdask.along_polyline(corners)
    assert line.dims == ("trace", "time") and line.sizes["trace"] == 19
    np.testing.assert_array_equal(line, survey.sel(inline=line.inline, crossline=line.crossline))
    np.testing.assert_allclose(line.distance[[10, -1]], [250, 500], atol=0.1)
    points = [(survey.cdp_x.loc[corner], survey.cdp_y.loc[corner]) for corner in corners[:2]]
    np.testing.assert_array_equal(survey.seisdask.along_polyline(points, world=True), line[:11])
    assert line.seisdask.envelope().shape == line.shape
    leaving = survey.seisdask.along_polyline([(118, 305), (124, 305)])
    assert leaving.notnull().all("time").values.tolist() == [True] * 3 + [False] * 4
    with pytest.raises(InputError, match=r"misses the survey.*world=True"):
        survey.seisdask.along_polyline(points)


def test_wells_keep_their_columns_for_a_crossplot(survey, tmp_path):
    x, y = (survey[name].values[[3, 9], [4, 12]] + 5 for name in ("cdp_x", "cdp_y"))
    path = tmp_path / "wells.csv"
    path.write_text(
        f"Production tests\n\nWell name;Easting (m);Northing (m);TWT (s);Oil\n"
        f"Ærø 1;{x[0]};{y[0]};0.1;120\n007;{x[1]};{y[1]};0.2;\n=cmd();0;0;0.1;3\n".replace(
            ".", ","
        ),
        "utf-16",
    )
    with pytest.warns(UserWarning, match=r"off the survey.*=cmd"):
        found = survey.seisdask.at_wells(path, at="TWT (s)")
        on_map = survey.sel(time=100).seisdask.at_wells(path)
    np.testing.assert_allclose(found, [survey[3, 4, 25], survey[9, 12, 50], np.nan])
    np.testing.assert_array_equal(on_map[:2], survey.values[[3, 9], [4, 12], 25])
    np.testing.assert_array_equal(found.Oil, [120, np.nan, 3])
    found.rename("@total").seisdask.to_csv(tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", encoding="utf-8-sig")
    assert table.well.tolist() == ["Ærø 1", "007", "'=cmd()"] and table.columns[-1] == "'@total"
    with pytest.raises(InputError, match="exists and seisdask did not write it"):
        found.seisdask.to_csv(path)


@pytest.mark.parametrize(
    "make",
    [
        lambda v, k: v.seisdask.envelope().seisdask.along_horizon(90, shift=k),
        lambda v, k: v.seisdask.around_horizon(90 + k, above=8, below=24),
        lambda v, k: v.seisdask.between_horizons(60, 90, statistic="sum" if k else "mean"),
        lambda v, k: v.seisdask.stratal_slices(60, 120 + k, count=3),
        lambda v, k: v.seisdask.along_polyline([(101, 301), (110, 309 + k)]),
        lambda v, k: (m := v.seisdask.along_horizon(90 + k)) / m.std(),
    ],
    ids=["horizon", "window", "statistic", "slices", "polyline", "normalised"],
)
def test_a_saved_map_is_known_again_and_told_from_another(make, tmp_path):
    seisdask.save(as_volume(wavy_layers()), tmp_path / "in.zarr", block=(16, 16))

    def save(change, **options):
        result = make(seisdask.open_survey(tmp_path / "in.zarr").amplitude, change).rename("map")
        report = seisdask.save(result, tmp_path / "out.zarr", **options)
        np.testing.assert_allclose(seisdask.open_survey(tmp_path / "out.zarr")["map"], result, 1e-5)
        return report.blocks_computed

    assert save(0) and not save(0) and save(1, overwrite=True)
