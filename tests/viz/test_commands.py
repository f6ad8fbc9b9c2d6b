import base64
import io
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import seisdask
from seisdask.cli import main
from seisdask.viz.report import write_report
from tests.support import as_volume, shared_file, wavy_layers

SURVEY = seisdask.synthetic_survey((24, 32, 64))
MARKUP = '<script>alert("x")</script><img src=x>{{7*7}}$\\bad$'


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """The command line in a folder with in.zarr, top.txt and base.txt: (exit code, stderr)."""
    monkeypatch.chdir(tmp_path)
    seisdask.save(SURVEY.amplitude, "in.zarr")
    for name, horizon in (("top", SURVEY.channel_horizon), ("base", SURVEY.sand_horizon)):
        horizon.to_series().to_csv(f"{name}.txt", sep=" ", header=False)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["seisdask", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    "line",
    [
        "plot in.zarr amplitude --inline 110 --horizon top.txt --style wiggle",
        "plot in.zarr semblance:window=20 --crossline 310 --over amplitude",
        "plot in.zarr azimuth --time 100 --inlines 104:115 --world",
        "plot in.zarr pc_edge --inline 110 --crosslines 300:320",
        "plot in.zarr dip --time 100 --style dip-azimuth",
        "plot in.zarr spectral_decomposition:frequencies=[20,40] --time 100 --member 40",
        "horizon in.zarr spectral_decomposition:frequencies=[20,30,40] top.txt --style rgb",
        "horizon in.zarr amplitude top.txt --then pc_edge:k=3",
    ],
)
def test_pictures_are_written(cli, line):
    assert cli(f"{line} -o out.png") == (0, "")
    assert np.asarray(Image.open("out.png").convert("L")).std() > 15


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--shift 6", lambda a, top: a.along_horizon(top + 6)),
        ("--above 8 --below 4 --shift 2", lambda a, top: a.between_horizons(top - 6, top + 6)),
        (
            "--base base.txt --statistic max",
            lambda a, top: a.between_horizons(top, SURVEY.sand_horizon, statistic="max"),
        ),
    ],
)
def test_a_horizon_map_as_csv(cli, options, expected):
    assert cli(f"horizon in.zarr amplitude top.txt {options} -o map.csv") == (0, "")
    table = pd.read_csv("map.csv")
    assert list(table) == ["inline", "crossline", "x (m)", "y (m)", "time (ms)", "amplitude"]
    truth = expected(SURVEY.amplitude.seisdask, SURVEY.channel_horizon)
    np.testing.assert_allclose(table.amplitude, truth.values.ravel(), atol=0.01)
    again = seisdask.read_horizon("map.csv", SURVEY)
    np.testing.assert_allclose(again, SURVEY.channel_horizon)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plot in.zarr amplitude -o out.png", "Choose the slice"),
        ("plot in.zarr amplitud --inline 110 -o out.png", "Did you mean 'amplitude'"),
        ("plot in.zarr amplitude --inline 9 -o out.png", "100 to 123"),
        ("plot in.zarr amplitude --inline 110 -o top.txt", "not a picture's name"),
        ("plot in.zarr phase_congruency --time 8 -o out.png", "pc_edge"),
        ("plot in.zarr amplitude --time 8 --member 3 -o out.png", "no frequencies"),
        ("plot in.zarr amplitude --time 8 --style dip-azimuth -o out.png", "no dip and azimuth"),
        ("plot in.zarr amplitude --time 8 --inlines 5 -o out.png", "FIRST:LAST"),
        ("horizon in.zarr amplitude none.txt -o out.png", "not a file"),
        ("horizon in.zarr amplitude top.txt -o top.txt --overwrite", "the horizon itself"),
        ("horizon in.zarr amplitude top.txt --shift 900 -o out.png", "misses the survey"),
        ("horizon in.zarr amplitude base.txt --base top.txt -o out.png", "below its base"),
        ("horizon in.zarr amplitude top.txt --statistic rms -o out.png", "needs a window"),
        ("horizon in.zarr amplitude top.txt --then rms -o out.png", "needs traces"),
        ("report in.zarr -o top.txt", "End it in .html"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, line, message):
    before = Path("top.txt").read_bytes()
    code, complaint = cli(line)
    assert code == 2 and message in complaint
    assert not Path("out.png").exists() and Path("top.txt").read_bytes() == before


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def pictures(self):
        encoded = (link.partition(",")[2] for link in self.links if link.startswith("data:image"))
        return [Image.open(io.BytesIO(base64.b64decode(text))) for text in encoded]


def test_the_report_is_self_contained_and_complete(cli):
    line = "-a semblance:window=20 -a spectral_decomposition:frequencies=[20,40]"
    assert cli(f"compute in.zarr out.zarr {line}")[0] == cli("report out.zarr")[0] == 0
    page = Page("out.html")
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert len(page.pictures) == 1 + 1 + 2
    for words in ("window20", "100 to 123", "in.zarr", seisdask.__version__, "768 of 768"):
        assert words in page.text


def test_the_report_escapes_names_and_header_text(tmp_path):
    source, store = tmp_path / "in.sgy", tmp_path / "a&b.zarr"
    seisdask.to_segy(as_volume(wavy_layers()), source)
    source.write_bytes(f"C01 </pre>{MARKUP}".ljust(3200).encode() + source.read_bytes()[3200:])
    volume = seisdask.open_survey(source).amplitude
    seisdask.save(volume.assign_attrs(long_name=MARKUP, units=MARKUP, history=MARKUP), store)
    write_report(store, tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert "script" not in page.tags and "x" not in page.links
    assert page.text.count(MARKUP) == 4 and "a&b.zarr" in page.text


@pytest.mark.parametrize(
    "name", ["segysak_volve10r12-full-twt-arb.sgy", "segysak_volve10-migvel-depth-sub3d.sgy"]
)
def test_the_report_of_a_field_line_and_a_depth_cube(name, tmp_path):
    write_report(shared_file(f"data/segy/{name}"), tmp_path / "page.html")
    assert len(Page(tmp_path / "page.html").pictures) == 3
