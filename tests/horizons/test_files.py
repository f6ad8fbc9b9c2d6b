import numpy as np
import pytest

import seisdask
from seisdask import InputError, read_horizon

SURVEY = seisdask.synthetic_survey((16, 18, 64))[["amplitude"]]
SURVEY = SURVEY.assign_coords(time=SURVEY.time + 900)


def plane(inline, crossline):
    return 1000.125 + 1.5 * (inline - 100) + 0.25 * (crossline - 300)


TRUTH = plane(SURVEY.inline, SURVEY.crossline).where(
    (SURVEY.inline != 103) | (SURVEY.crossline != 304)
)
PICKS = TRUTH.assign_coords(SURVEY.cdp_x.coords).to_dataframe("z").reset_index().dropna()


def rows(form, picks=PICKS):
    return "".join(
        form.format(i=p.inline, c=p.crossline, x=p.cdp_x, y=p.cdp_y, z=p.z, n=-p.z, s=p.z / 1000)
        + "\n"
        for p in picks.itertuples()
    )


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "top.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_horizon(path, SURVEY, **options)

    return run


SHEET = "Top Åre 2024 v2;;\n;;\nInline;Crossline;TWT (ms)\n" + rows("{i};{c};{z}").replace(".", ",")
FILES = {
    "plain": rows("{i} {c} {z}"),
    "world": rows("{x:.0f}\t{y:.0f}\t{z}"),
    "negative": rows("  {x:.6f}   {y:.6f}   {n:.6f}"),
    "petrel points": "# Petrel Points with attributes\n# Unit in X and Y direction: m\n"
    "VERSION 1\nBEGIN HEADER\nX\nY\nZ\nFLOAT,Dip\nEND HEADER\n" + rows("{x} {y} {n} 3.5"),
    "earthvision": "# Field: 1 x\n# Field: 2 y\n# Field: 3 z milliseconds\n# Field: 4 column\n"
    "# Field: 5 row\n# Grid_size: 16 x 18\n" + rows("{x} {y} {n} 1 1"),
    "charisma": rows("INLINE :  {i} XLINE :  {c}  {x}  {y}  {z}"),
    "opendtect": '# "Inline"\t"Crossline"\t"Z (s)"\n# - - - - -\n'
    + rows("{i}\t{c}\t{s:.6f}")
    + "103\t304\t1e30\n",
    "opendtect numbered": "# 1: X\n# 2: Y\n# 3: Z\n" + rows("{x}\t{y}\t{z}"),
    "kingdom": rows("{x},{y},{i}.00,{c}.00,{z}") + "EOD\n",
    "named columns": "Time [ms]  XL  IL\n" + rows("{z} {c} {i}") + "-999.25 304 103\n",
    "quoted": '"Horizon","X","Y","Z"\n' + rows('"Top, A","{x:,.2f}","{y:,.2f}","{z:,}"'),
    "null words": "il,xl,z\n103,304,#N/A\n103,304,\n103,304\n103,304,NULL\n" + rows("{i},{c},{z}"),
    "stated null": "! Null value: 1111\n103 304 1111\n" + rows("{i} {c} {z}"),
    "decimal comma": rows("{i} {c} {z:.4f}").replace(".", ","),
    "commented pick": "#103 304 950\n" + rows("{i} {c} {z}").replace("\n", "\r"),
    "utf-16": SHEET.replace(",125", ",1250").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": SHEET.encode("utf-16-le"),
    "marked utf-8": SHEET.encode("utf-8-sig"),
    "code page": SHEET.encode("cp1252"),
    "off the edge": rows("{i} {c} {z}") + "500 900 1000\n",
}


@pytest.mark.parametrize("kind", FILES)
def test_files_as_they_are_saved(read, kind, recwarn):
    horizon = read(FILES[kind])
    np.testing.assert_allclose(horizon, TRUTH, atol=1e-6)
    assert (horizon.name, horizon.units) == ("top", "ms") and not recwarn.list


def test_guesses_are_announced(read):
    with pytest.warns(UserWarning, match="taken as seconds"):
        np.testing.assert_allclose(read(rows("{i} {c} {s:.6f}")), TRUTH)
    with pytest.warns(UserWarning, match="taking column 5 as Z, not column 6"):
        np.testing.assert_allclose(read(rows("{x} {y} {i} {c} {z} 1003")), TRUTH)


def test_options_settle_what_a_file_does_not(read):
    np.testing.assert_allclose(read(rows("{c} 7 {i} {z}"), columns="xl,-,il,z"), TRUTH)
    np.testing.assert_allclose(read(rows("{i} {c} {z}") + "103 304 0", null=0), TRUTH)
    both = rows('"Top A" {i} {c} {z}') + rows('"Base" {i} {c} 1100')
    np.testing.assert_allclose(read(both, name="Top A"), TRUTH)
    assert read("100;300;1,005", decimal=".")[0, 0] == 1005


def test_a_grid_of_its_own_is_interpolated_and_keeps_its_holes(read):
    east, north = (a.ravel() for a in np.mgrid[-200:520:31.0, -60:600:31.0])
    lines = (east + 1j * north) * np.exp(-1j * np.radians(20)) / 25
    kept = np.abs(lines - (8 + 8j)) > 3
    picks = zip(5e5 + east, 6.1e6 + north, plane(100 + lines.imag, 300 + lines.real), strict=True)
    horizon = read("\n".join("{} {} {}".format(*p) for p, k in zip(picks, kept, strict=True) if k))
    assert np.isnan(horizon[7:10, 7:10]).all() and horizon.count() > 0.8 * horizon.size
    assert np.abs(horizon - plane(SURVEY.inline, SURVEY.crossline)).max() < 0.01


def test_unpicked_lines_are_filled_only_when_asked(read):
    sparse = rows("{i} {c} {z}", PICKS[PICKS.inline % 5 == 0])
    assert read(sparse).count() == 4 * 18
    np.testing.assert_allclose(read(sparse, max_gap=5), plane(SURVEY.inline, SURVEY.crossline))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (rows("{c} {i} {z}"), "inlines 300 to 317 and .* survey covers inlines 100 to 115"),
        (rows("{y} {x} {z}"), r"misses the survey.*X 6100000 to .* survey covers X 499871"),
        (rows("{i} {c} 2500"), "2500 to 2500 ms, and the survey .* 900 to 1152 ms"),
        (rows("{i} {c} {z}") + "101 302 1O00\n", "line 288: '1O00' is not a number"),
        ("x y z\nca.500000 6100000 1000\n" + rows("{x} {y} {z}"), "line 2: 'ca.500000'"),
        (rows("{i},{c},{z}") + "103,304,1000,5\n", "line 288 has 4 columns"),
        (rows("{i} {c} {z}") + "100 300 1050\n", "lines 1 and 288 give one trace two picks"),
        (rows("A {i} {c} {z}") + rows("B {i} {c} 1100"), "name=.* from: A, B"),
        ("x y il xl z\n" + rows("{x} {y} {i} 300 {z}"), "traces from where"),
        ("il xl depth\n" + rows("{i} {c} {z}"), "in depth, and the survey is in ms"),
        ("100;300;1,005\n", "decimals or thousands"),
        (rows("{i} {c} -999.25"), "no picks"),
        (rows("{i} {c}"), "no Z"),
        ("", "no rows of numbers"),
        (b"PK\x03\x04" + bytes(range(256)), "save it as CSV"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "binary",
)
def test_a_doubtful_file_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_wells_with_numbers_for_names(tmp_path):
    path = tmp_path / "wells.txt"
    path.write_text("# 2 wells, 3 columns\nWell\tIL\tXL\n#7\t101\t302\nB 2\t104\t305\n")
    found = TRUTH.seisdask.at_wells(path).to_series().to_dict()
    assert found == {"#7": plane(101, 302), "B 2": plane(104, 305)}


def test_x_and_y_need_a_survey_with_coordinates(tmp_path):
    (tmp_path / "top.xyz").write_text(rows("{x} {y} {z}"))
    with pytest.raises(InputError, match="no usable coordinates"):
        read_horizon(tmp_path / "top.xyz", SURVEY.drop_vars(["cdp_x", "cdp_y"]))


def test_one_badly_scaled_trace_does_not_move_the_grid():
    cube = seisdask.synthetic_survey((40, 40, 64)).amplitude
    x, y = cube.cdp_x.values.copy(), cube.cdp_y.values.copy()
    wells = {"x": x[[3, 38], [4, 30]], "y": y[[3, 38], [4, 30]]}
    x[20, 7], y[20, 7] = 100 * x[20, 7], 100 * y[20, 7]
    cube = cube.assign_coords(cdp_x=cube.cdp_x.copy(data=x), cdp_y=cube.cdp_y.copy(data=y))
    found = cube.seisdask.at_wells(wells)
    assert (found.inline.values.tolist(), found.crossline.values.tolist()) == (
        [103, 138],
        [304, 330],
    )
