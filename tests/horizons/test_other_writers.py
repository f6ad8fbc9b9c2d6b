"""Grids and wells with the habits of the programs that write them."""

import numpy as np
import pytest

from seisdask import read_horizon, read_wells
from tests.horizons.picked import survey, world

pytestmark = pytest.mark.filterwarnings("ignore:.*X and Y are changed")
WEST, SOUTH = np.round(world(112, 315)) - 2000
NODES = 500 * np.arange(9)


def slope(x, y):
    return 1000 + (x - WEST) / 100 + (y - SOUTH) / 50


def assert_is_the_slope(file):
    cube = survey()
    np.testing.assert_allclose(read_horizon(file, cube), slope(cube.cdp_x, cube.cdp_y), atol=0.02)


@pytest.mark.parametrize(("name", "size"), [("ft", 0.3048), ("kilometre", 1000), ("m", 1)])
def test_a_gxf_grid_is_placed_by_its_unit_of_length(tmp_path, name, size):
    values = slope(WEST + NODES, SOUTH + NODES[:, None])
    keys = {"POINTS": 9, "ROWS": 9, "PTSEPARATION": 500 / size, "RWSEPARATION": 500 / size}
    keys |= {"XORIGIN": WEST / size, "YORIGIN": SOUTH / size, "UNIT_LENGTH": f'"{name}",{size}'}
    keys["GRID"] = "\n".join(" ".join(map(str, row)) for row in values)
    (tmp_path / "top.gxf").write_text("".join(f"#{key}\n{value}\n" for key, value in keys.items()))
    assert_is_the_slope(tmp_path / "top.gxf")


@pytest.mark.parametrize(("writer", "rim"), [("GDAL.", 250), ("hand", 0)])
def test_gdal_gives_the_edges_of_a_zmap_grid(tmp_path, writer, rim):
    columns = slope(WEST + NODES[:, None], SOUTH + NODES[6::-1])
    extent = f"{WEST - rim},{WEST + 4000 + rim},{SOUTH - rim},{SOUTH + 3000 + rim}"
    head = f"! Created by {writer}\n@GRID FILE, GRID, 7\n20, -99999.0, , 7, 1\n7, 9, {extent}\n"
    rows = ("".join(f"{z:20.7f}" for z in column) for column in columns)
    (tmp_path / "top.zmap").write_text(head + "0.0, 0.0, 0.0\n@\n" + "\n".join(rows))
    assert_is_the_slope(tmp_path / "top.zmap")


def test_rms_wells_follow_each_other_with_logs_of_their_own(tmp_path):
    text = ""
    for name, log, inline in (("A", "GR", 104), ("B-2", "RHOB", 110)):
        x, y = world(inline, 310)
        text += f"1.0\nUnknown\n{name} {x} {y}\n1\n{log} UNK lin\n{x} {y} 8 5\n{x} {y} 12 6\n\n"
    (tmp_path / "all.rmswell").write_text(text)
    wells = read_wells(tmp_path / "all.rmswell", survey("m"))
    assert wells["well"].tolist() == ["A", "A", "B-2", "B-2"]
    np.testing.assert_allclose(wells["inline"], [104, 104, 110, 110], atol=0.01)
    np.testing.assert_array_equal(wells["RHOB"], [np.nan, np.nan, 5, 6])
