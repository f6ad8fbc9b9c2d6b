import numpy as np
import pandas as pd
import pytest

from seisdask import InputError
from seisdask.viz.canvas import new_figure
from tests.horizons.picked import TIME, world

X, Y = world(np.array([110, 120]), np.array([320, 305]))
WELLS = {"Well": ["A $1$", "B"], "X": X, "Y": Y}
TIMES = np.arange(0, 2001, 40.0)
SLANTED = pd.DataFrame(
    {"Well": "S", "inline": 108, "crossline": 302 + TIMES / 100, "TWT": TIMES, "FMI": TIMES % 80}
)


def drawn(volume=TIME, **options):
    ax = volume.seisdask.plot(ax=new_figure().subplots(), **options)
    circles = [tuple(line.get_xydata()[0]) for line in ax.lines if line.get_marker() == "o"]
    return ax, circles, {text.get_text() for text in ax.texts}


def test_wells_on_a_map_are_where_they_meet_the_slice():
    _, circles, names = drawn(time=1000, wells=[WELLS, SLANTED])
    np.testing.assert_allclose(circles, [(320, 110), (305, 120), (312, 108)], atol=1e-6)
    assert {"A $1$", "B", "S"} <= names
    np.testing.assert_allclose(drawn(time=1000, wells=WELLS, world=True)[1], np.c_[X, Y])


def test_a_section_shows_the_wells_near_it_with_their_log():
    ax, _, names = drawn(inline=110, wells=[WELLS, SLANTED], well_log="FMI")
    upright, path, log = ax.lines
    np.testing.assert_allclose(upright.get_xdata(), 320)
    np.testing.assert_allclose(path.get_xydata(), SLANTED[["crossline", "TWT"]], atol=1e-6)
    np.testing.assert_allclose(log.get_xdata() - path.get_xdata(), SLANTED.FMI / 40 * 2.9)
    assert "B" not in names and {"A $1$", "S"} <= names


def test_wells_on_a_random_line_are_at_their_distance():
    fence = TIME.seisdask.along_polyline([(110, 300), (110, 320), (120, 320)])
    np.testing.assert_allclose(drawn(fence, wells=WELLS)[0].lines[0].get_xdata(), 500)


def test_what_cannot_be_drawn_is_said():
    with pytest.warns(UserWarning, match="No well is within 5 traces"):
        drawn(inline=100, wells=WELLS)
    with pytest.warns(UserWarning, match="deviated well has no times"):
        drawn(inline=108, wells=SLANTED.rename(columns={"TWT": "TVDSS"}))
    with pytest.raises(InputError, match="Did you mean 'FMI'"):
        drawn(inline=108, wells=SLANTED, well_log="FM")
