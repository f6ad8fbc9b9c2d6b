"""Horizons, wells and faults where they belong, and a horizon from clicks."""

import numpy as np
import pytest

import seisdask
from seisdask.viewer import faults as fault_marks
from tests.viewer.screen import ask, check_values, request

CYAN, YELLOW, PINK, GREEN = (34, 211, 238), (255, 212, 0), (255, 92, 214), (46, 230, 107)


def drawn_in(screen, colour, count=8):
    """The readouts at some of the pixels that have this colour."""
    assert screen.error is None
    pixels = screen.pixels()
    rows, columns = np.nonzero(np.abs(pixels - colour).max(axis=2) < 12)
    chosen = np.linspace(0, rows.size - 1, count).astype(int) if rows.size else []
    found = (screen.read(columns[n] / pixels.shape[1], rows[n] / len(pixels)) for n in chosen)
    return [readout for readout in found if readout]


def crossline_of_fault(inline, time):
    return 312 + 0.25 * (inline - 100) + time / 40


@pytest.fixture
def fault_file(truth, tmp_path):
    """A plane, as sticks on every fifth inline."""
    rows = []
    origin = np.array([truth.cdp_x[0, 0], truth.cdp_y[0, 0]])
    ends = [[truth[name][at] for name in ("cdp_x", "cdp_y")] for at in ((35, 0), (0, 43))]
    steps = (np.array(ends) - origin) / [[35], [43]]
    for inline in range(100, 136, 5):
        for time in range(0, 397, 44):
            x, y = origin + [inline - 100, crossline_of_fault(inline, time) - 300] @ steps
            rows.append(f"F1 {x:.2f} {y:.2f} {time} {inline}")
    (tmp_path / "sticks.txt").write_text("\n".join(rows))
    return tmp_path / "sticks.txt"


@pytest.mark.parametrize("view", ["inline", "crossline&crossline=310", "path", "time&time=228"])
def test_a_horizon_is_drawn_at_its_times(screen, link, truth, view):
    readouts = drawn_in(screen.open(link, f"view={view}&hidden=wells"), CYAN)
    assert len(readouts) > 4
    for at in readouts:
        around = {name: slice(at[name] - 1, at[name] + 1) for name in ("inline", "crossline")}
        times = truth.sand_horizon.sel(around)
        assert times.min() - 4 <= at["time"] <= times.max() + 4


def test_wells_are_drawn_on_near_sections_and_can_be_hidden(screen, link):
    assert {at["crossline"] for at in drawn_in(screen.open(link), YELLOW)} == {310}
    assert not drawn_in(screen.open(link, "inline=124"), YELLOW)
    for at in drawn_in(screen.open(link, "inline=128"), YELLOW):
        assert abs(at["crossline"] - (330 + at["time"] / 38)) < 1
    assert drawn_in(screen.press("3"), YELLOW)
    assert not drawn_in(screen.click("#interpret-tab").click("#show-wells"), YELLOW)


def test_an_attribute_on_a_horizon_shifts_with_the_keys(screen, link, folder, amplitude):
    screen.open(link, "attribute=envelope").press("h", "ArrowDown", "ArrowDown")
    assert screen.title == "Envelope, sand + 8 ms"
    horizon = seisdask.read_horizon(folder / "sand.csv", amplitude)
    check_values(
        screen,
        amplitude.seisdask.envelope().seisdask.along_horizon(horizon, shift=8),
        "envelope",
        rtol=1e-4,
    )
    check_values(screen, horizon + 8, "time", rtol=1e-5, count=3)


def test_a_fault_is_drawn_where_it_cuts_every_view(screen, viewed, truth, fault_file):
    link = viewed(truth.amplitude, faults=fault_file, horizons=truth.sand_horizon)
    for view in ("inline", "crossline", "time", "path", "horizon"):
        readouts = drawn_in(screen.open(link, f"view={view}&hidden=h0"), PINK, 5)
        assert len(readouts) > 2
        for at in readouts:
            assert abs(at["crossline"] - crossline_of_fault(at["inline"], at["time"])) < 1.2
    shown = screen.press("3").pixels()
    assert (screen.click("#interpret-tab").click("#show-faults").pixels() != shown).mean() > 0.02


def test_a_fault_crosses_a_2d_line_and_is_thinned_for_3d(viewed, truth, fault_file, monkeypatch):
    link = viewed(truth.amplitude.sel(inline=118), faults=fault_file)
    (line,) = ask(link, "marks", cut={"kind": "inline"})[0]["faults"]
    x, y = np.array([number for number in line if number is not None]).reshape(-1, 2).T
    assert np.ptp(y) > 90
    np.testing.assert_allclose(300 + x, crossline_of_fault(118, 4 * y), atol=0.1)
    monkeypatch.setattr(fault_marks, "_MOST_TRIANGLES", 40)
    (mesh,) = ask(viewed(truth.amplitude, faults=fault_file), "marks")[0]["faults"]
    assert 0 < len(mesh["triangles"]) <= 3 * 40


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path.parent / "cache"))
    return tmp_path


def test_seeds_give_a_horizon_that_is_corrected_undone_and_saved(screen, viewed, truth, in_folder):
    screen.open(viewed(truth.amplitude)).press("e")
    first = screen.read(0.5, 0.55)
    screen.page.mouse.click(*screen.at(0.5, 0.55))
    seeds = [[first[name] for name in ("inline", "crossline", "time")]]
    alone = truth.amplitude.seisdask.track_horizon(seeds).horizon
    readouts = drawn_in(screen.settled(), GREEN)
    assert len(readouts) > 4
    for at in readouts:
        times = alone.sel(inline=118, crossline=slice(at["crossline"] - 1, at["crossline"] + 1))
        assert times.min() - 6 <= at["time"] <= times.max() + 6
    second = [130, 310, round(float(alone.sel(inline=130, crossline=310))) + 6]
    typed = ", ".join(map(str, second))
    both = truth.amplitude.seisdask.track_horizon([*seeds, second]).horizon
    assert abs(both - alone).mean() > 1
    check_values(screen.enter("#new-seed", typed).press("h"), both, "time", count=4)
    check_values(screen.press("Control+z"), alone, "time", count=4)
    assert not list(in_folder.iterdir())

    for horizon, buttons in ((alone, ["save"]), (both, ["save", "replace"])):
        for button in buttons:
            screen.click(f"#{button}-horizon")
        screen.page.wait_for_selector("#saved:has-text('Wrote')")
        saved = seisdask.read_horizon("horizon.csv", truth, max_gap=0)
        np.testing.assert_allclose(saved, horizon, atol=1e-3)
        screen.enter("#new-seed", typed)


def test_a_save_stays_in_the_folder_and_spares_other_files(viewed, truth, in_folder):
    link, seeds = viewed(truth.amplitude), {"volume": "amplitude", "points": [[118, 320, 220]]}
    (in_folder / "mine.csv").write_text("my picks")
    refusals = dict.fromkeys(("../top.csv", str(in_folder / "top.csv"), "top.py", ".csv"), b"Give")
    for name, words in (refusals | {"mine.csv": b"seisdask did not write it"}).items():
        response, said = request(link, "/save", {"seeds": seeds, "name": name, "overwrite": True})
        assert response.status == 400
        assert words in said
    assert [path.name for path in in_folder.iterdir()] == ["mine.csv"]
    assert (in_folder / "mine.csv").read_text() == "my picks"
    assert ask(link, "save", seeds=seeds, name="top.irap")[0]["isSaved"]
    assert not ask(link, "save", seeds=seeds, name="top.irap")[0]["isSaved"]
