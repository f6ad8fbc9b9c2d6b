"""Files of faults: ours read back, others' as they are saved, and all of them drawn."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.collections import LineCollection, PolyCollection

import seisdask
from seisdask import InputError
from tests.structure.models import PLANES, distances
from tests.support import shared_file

# Two upright sticks 400 m apart, of a fault that dips 45 degrees to the east.
POINTS = [
    (1000.5, 2000, 900, 1),
    (1100.5, 2000, 1000, 1),
    (1000.5, 2400, 900, 2),
    (1100.5, 2400, 1000, 2),
]


@pytest.mark.parametrize("name", ["f.ts", "f.txt", "f.dat"])
def test_files_read_back(tmp_path, cube, found, name):
    found.to_file(tmp_path / name)
    read = seisdask.read_faults(tmp_path / name, cube)
    assert list(read.table.name) == ["F1", "F2"]
    for column in ("length", "strike"):
        np.testing.assert_allclose(read.table[column], found.table[column], rtol=0.04)
    for number, plane in enumerate(PLANES, 1):
        labels = read.keep(number).labels > 0
        assert abs(distances(cube, *plane)).where(labels).max() < 20
        assert labels.sum() > 0.9 * (found.keep(number).labels > 0).sum()
    read.to_file(tmp_path / f"again-{name}")
    assert (tmp_path / f"again-{name}").read_bytes() == (tmp_path / name).read_bytes()
    unplaced = seisdask.read_faults(tmp_path / name).in_indices(cube)
    np.testing.assert_allclose(unplaced[0].vertices, read.in_indices(cube)[0].vertices)


def test_the_table_reads_back_and_names_stay_text(tmp_path, found):
    named = found.keep([1, 2])
    named.table = named.table.assign(name=["=1+1", "Główny uskok"])
    named.to_file(tmp_path / "f.csv")
    assert "'=1+1" in (tmp_path / "f.csv").read_text("utf-8-sig")
    read = seisdask.read_faults(tmp_path / "f.csv")
    pd.testing.assert_frame_equal(
        read.table, named.table, check_dtype=False, check_index_type=False
    )
    with pytest.raises(InputError, match="holds no surfaces"):
        read.to_file(tmp_path / "f.ts")
    named.to_file(tmp_path / "f.txt")
    assert list(seisdask.read_faults(tmp_path / "f.txt").table.name) == ["_1+1", "Główny_uskok"]


@pytest.mark.filterwarnings("ignore:(?s).*Uncommon AXIS_UNIT")
def test_charisma_rows_and_tsurf_by_another_reader(tmp_path, cube, found):
    found.to_file(tmp_path / "f.txt")
    rows = pd.read_csv(tmp_path / "f.txt", sep=r"\s+", header=None)
    assert set(rows[0]) == {"INLINE-"} and rows.shape[1] == 8 and rows[7].min() == 1
    assert rows.groupby([6, 7])[5].is_monotonic_increasing.all()
    traces = cube.sel(inline=rows[1].to_xarray(), crossline=rows[2].to_xarray())
    assert np.hypot(traces.cdp_x - rows[3], traces.cdp_y - rows[4]).max() < 15
    found.keep(1).to_file(tmp_path / "f.ts")
    theirs = pytest.importorskip("xtgeo").triangulated_surface_from_file(tmp_path / "f.ts")
    np.testing.assert_allclose(theirs.vertices, found.meshes[0].vertices, atol=1e-3)


def test_a_survey_without_coordinates(tmp_path, score):
    bare = score.drop_vars(["cdp_x", "cdp_y"])
    with pytest.warns(UserWarning) as said:
        surfaces = bare.seisdask.fault_surfaces()
        surfaces.to_file(tmp_path / "f.ts")
    assert "crossline numbers as X" in str(said[-1].message)
    read = seisdask.read_faults(tmp_path / "f.ts", bare)
    assert (read.labels != surfaces.labels).mean() < 1e-4
    with pytest.raises(InputError, match="misses the survey"):
        seisdask.read_faults(tmp_path / "f.ts", score)


@pytest.mark.parametrize(
    ("head", "row", "name"),
    [
        ("", "INLINE- 5 7 {} {} {} Main fault 2 {}", "Main fault 2"),
        ("", "INLINE-\t0\t0\t{}\t{}\t-{}\t007\t{}", "007"),
        ("", "{}\t{}\t{}\t{}", "sticks"),
        ("", "{}\t{}\t{}\t{}\t0", "sticks"),
        ("", '"Main fault" {} {} {} {}', "Main fault"),
        ("", "12 {} {} {} {}", "12"),
        ("# Exported\r\n\r\n", "F1 {} {} {} {} 0\r", "F1"),
        ("\ufeffStick No;Fault name;X;Y;Depth (m)\n", "{3};F1;{0};{1};{2}", "F1"),
    ],
)
def test_sticks_as_they_are_saved(tmp_path, head, row, name):
    text = head + "\n".join(row.format(*point) for point in POINTS)
    (tmp_path / "sticks.txt").write_text(text.replace(".", ",") if ";" in row else text, "utf-8")
    (fault,) = seisdask.read_faults(tmp_path / "sticks.txt", unit="m").table.itertuples()
    assert fault.name == name and fault[2:6] == pytest.approx((400 * 100 * 2**0.5, 400, 0, 45))


def test_sticks_in_any_order_and_direction(tmp_path):
    sticks = [
        [(0, y, 0), (30, y, 30), (100, y, 100)][:: 1 if y % 200 else -1] for y in (200, 0, 300, 100)
    ]
    rows = (f"{x} {y} {z} {k}" for k, stick in enumerate(sticks) for x, y, z in stick)
    (tmp_path / "f.dat").write_text("\n".join(rows))
    assert seisdask.read_faults(tmp_path / "f.dat", unit="m").table.area[1] == pytest.approx(
        3e4 * 2**0.5
    )


def test_bad_files_are_refused_by_their_cause(tmp_path, cube, found):
    found.to_file(tmp_path / "f.ts")
    whole = (tmp_path / "f.ts").read_text()
    for text, cause in [
        (whole[: whole.rindex("TRGL")], "cut short"),
        (whole.replace("VRTX 7 ", "VRTX 99999 "), "names a vertex"),
        (whole.replace('"ms"', '"m"'), "is in m, and the survey is in ms"),
        ("GOCAD PLine 1\n", "as TSurf"),
        ("1 2 3\n4 5 6\n", "not GOCAD TSurf, nor sticks"),
        ("1 2 3 0.5\n4 5 6 0.7\n", "single points"),
        ("F,1,2,3,0\nF,1,2,,0\nF,1,2,5,0", "line 2"),
    ]:
        (tmp_path / "bad").write_text(text)
        with pytest.raises(InputError, match=cause):
            seisdask.read_faults(tmp_path / "bad", cube)
    with pytest.raises(InputError, match="did not write it"):
        found.to_file(tmp_path / "bad", "tsurf", overwrite=True)


def test_a_surface_from_rms():
    (fault,) = seisdask.read_faults(shared_file("cases/picks/F5.ts")).table.itertuples()
    assert fault.name == "F5" and fault.strike == pytest.approx(175, abs=5)


def drawn(axes, kind=LineCollection):
    (*_, last) = (one for one in axes.collections if type(one) is kind)
    return np.concatenate([path.vertices for path in last.get_paths()])


@pytest.mark.parametrize("from_file", [False, True])
def test_they_are_drawn_where_they_cut_the_picture(tmp_path, cube, found, from_file):
    faults, away = found.keep(1), distances(cube, *PLANES[0])
    if from_file:
        faults.to_file(tmp_path / "f.txt")
        faults = tmp_path / "f.txt"

    def misfit(**places):
        points = {name: ("point", np.atleast_1d(at)) for name, at in places.items() if np.ndim(at)}
        return abs(away.interp({**places, **points})).max()

    for volume, where in ((cube, {"inline": 120}), (cube.sel(inline=120), {})):
        crossline, time = drawn(volume.seisdask.plot(faults=faults, **where)).T
        assert misfit(inline=120, crossline=crossline, time=time) < 8 and np.ptp(time) > 300
    crossline, inline = drawn(cube.seisdask.plot(time=100, faults=faults)).T
    assert misfit(inline=inline, crossline=crossline, time=100) < 8 and np.ptp(inline) > 48
    corners = cube.sel(inline=[105, 150], crossline=[305, 395])
    path = [
        (corners.cdp_x[i, j].item(), corners.cdp_y[i, j].item())
        for i, j in ((0, 0), (1, 1), (1, 0))
    ]
    line = away.rename("away").seisdask.along_polyline(path, world=True)
    distance, time = drawn(line.seisdask.plot(faults=faults)).T
    on_line = line.swap_dims(trace="distance").interp(
        distance=("point", distance), time=("point", time)
    )
    assert abs(on_line).max() < 25 and np.ptp(distance) > 500


def test_polygons_on_maps_and_from_the_command_line(command, cube, found, score):
    horizon = xr.where(distances(cube, *PLANES[0]).sel(time=140, drop=True) < 0, 120.0, 160.0)
    horizon = horizon.rename("top").assign_attrs(units="ms")
    outlines = drawn(horizon.seisdask.plot(faults=found.keep(1), world=True), PolyCollection)
    np.testing.assert_allclose(
        outlines[0], found.keep(1).polygons(horizon).iloc[0, :2].astype(float)
    )
    with pytest.raises(InputError, match="which horizon"):
        score.seisdask.along_horizon(horizon).seisdask.plot(faults=found)
    seisdask.save(score, "in.zarr")
    found.to_file("f.ts")
    horizon.seisdask.to_grid("top.irap")
    for words in (["plot", "--inline", 120], ["horizon", "top.irap"]):
        start = (words[0], "in.zarr", "fault_score", *words[1:], "-o")
        assert (
            command(*start, "with.png", "--faults", "f.ts")[0] == command(*start, "no.png")[0] == 0
        )
        assert Path("with.png").read_bytes() != Path("no.png").read_bytes()
