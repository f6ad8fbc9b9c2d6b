"""Classes, sums and volumes of one's own, on horizons."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisdask
from seisdask import InputError
from seisdask.core.meaning import Meaning
from tests.horizons.picked import TIME
from tests.support import as_volume, wavy_layers

BEDS = np.repeat(np.random.default_rng(0).choice([0, 3, 4, 9], (4, 5, 20)), 5, axis=2)
FACIES = as_volume(BEDS).astype("int32").rename("facies")
TOP = 150.5 + 7.3 * (FACIES.inline - 100) + 1.1 * (FACIES.crossline - 300)


def stored(volume, path, **options):
    seisdask.save(volume, path, **options)
    return seisdask.open_survey(path)[volume.name]


def exported(volume, path):
    seisdask.to_segy(volume, path.with_suffix(".sgy"))
    return seisdask.open_survey(path.with_suffix(".sgy")).amplitude


FORMS = {
    "integers": lambda path: FACIES,
    "lazy": lambda path: FACIES.chunk(inline=2),
    "bytes with no name": lambda path: FACIES.astype("uint8").rename("amplitude"),
    "masked": lambda path: FACIES.where(FACIES.time > 0),
    "stored": lambda path: stored(FACIES, path),
    "stored with loss": lambda path: stored(FACIES, path, compress="25%"),
    "stored and masked": lambda path: (back := stored(FACIES, path)).where(back.time > 0),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_classes_take_the_nearest_sample(form, tmp_path):
    methods = form(tmp_path / "facies.zarr").seisdask
    wanted = FACIES.sel(time=TOP, method="nearest").values
    for found in (
        methods.along_horizon(TOP),
        methods.along_horizon(TOP, interpolation="linear"),
        methods.flatten(TOP, above=20, below=20).sel(time=0),
        methods.stratal_slices(TOP, TOP + 50, count=3)[0],
    ):
        np.testing.assert_array_equal(found, wanted)
        assert Meaning.of(found).is_classes
    assert methods.between_horizons(TOP, TOP + 70).extraction.startswith("commonest class")


def test_classes_that_came_through_segy_are_still_not_mixed(tmp_path):
    found = exported(FACIES, tmp_path / "facies").seisdask.along_horizon(TOP)
    np.testing.assert_array_equal(found, FACIES.sel(time=TOP, method="nearest"))


def test_whole_number_amplitudes_are_interpolated():
    wave = as_volume(np.rint(100 * wavy_layers()))
    wanted = wave.seisdask.along_horizon(101)
    for integers in (wave.astype("int16"), wave.astype("int16").chunk()):
        np.testing.assert_allclose(integers.seisdask.along_horizon(101), wanted)


def test_the_mode_is_the_thickest_class():
    found = FACIES.seisdask.between_horizons(TOP, TOP + 93, statistic="mode")
    fine = np.arange(0.005, 93, 0.01)
    for place in np.ndindex(TOP.shape):
        trace = BEDS[place][np.rint((TOP.values[place] + fine) / 4).astype(int)]
        counts = np.bincount(trace)
        assert counts[int(found[place])] >= counts.max() - 1
    with pytest.raises(InputError, match="no classes"):
        as_volume(wavy_layers()).seisdask.envelope().seisdask.between_horizons(
            8, 40, statistic="mode"
        )


def test_the_mean_of_a_mask_is_a_share():
    share = (FACIES == 4).seisdask.between_horizons(-2, 398, statistic="mean")
    np.testing.assert_allclose(share, (BEDS == 4).mean(axis=2), atol=1e-6)
    assert Meaning.of(share).bounds == (0, 1) and not Meaning.of(share).is_classes


@pytest.mark.parametrize(
    ("name", "ends"),
    [("sum", (None, np.inf)), ("sum_positive", (0, None)), ("sum_negative", (None, 0))],
)
def test_sums(name, ends):
    volume = as_volume(wavy_layers())
    volume[0, 0] = np.nan
    found = volume.seisdask.between_horizons(38, 122, statistic=name)
    wanted = volume.sel(time=slice(40, 120)).clip(*ends).sum("time", min_count=1)
    np.testing.assert_allclose(found, wanted, atol=1e-4)


def test_a_sum_of_a_score_is_not_held_to_its_bounds():
    total = (
        as_volume(wavy_layers())
        .seisdask.semblance()
        .seisdask.between_horizons(38, 122, statistic="sum")
    )
    assert Meaning.of(total).title == "Semblance" and total.seisdask.plot().images[0].norm.vmax > 15


@pytest.mark.parametrize("lazy", [False, True])
def test_what_is_never_negative_stays_so(lazy):
    wave = as_volume(wavy_layers())
    energy = ((wave.chunk() if lazy else wave) ** 2).rename("energy").seisdask
    assert energy.stratal_slices(50, 300, count=90).min() >= 0
    assert energy.flatten(102).min() >= 0
    assert energy.between_horizons(50, 300, statistic="min").min() >= 0


def test_a_map_of_classes_is_written_as_classes(tmp_path):
    classes = (3 * (TIME.inline % 3) + 0 * TIME.crossline + 0 * TIME).astype(int).rename("facies")
    found = classes.assign_coords(TIME.coords).seisdask.along_horizon(101)
    found.seisdask.to_csv(tmp_path / "map.csv")
    assert pd.read_csv(tmp_path / "map.csv").facies.dtype.kind == "i"
    found.seisdask.to_grid(tmp_path / "map.zmap")
    numbers = np.array((tmp_path / "map.zmap").read_text().rpartition("@")[2].split(), float)
    assert set(numbers[np.abs(numbers) < 100]) == {0, 3, 6}
    xr.testing.assert_equal(stored(found, tmp_path / "map.zarr").variable, found.variable)
