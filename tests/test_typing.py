"""What mypy and an editor see of the public interface."""

import re
import subprocess
import sys
from pathlib import Path

import jedi
import pytest

import seisdask
from docs.make_stubs import stubs
from tests.support import as_volume, wavy_layers

ROOT = Path(__file__).parents[1]
SCRIPT = """\
import seisdask
from seisdask import attributes

survey = seisdask.open_survey("survey.zarr")
volume = survey.amplitude.sel(time=slice(0, 2000))
dips = attributes.dip(volume, method="scan")
coherence = volume.seisdask.semblance(radius=2, steer=dips)
dips["azimuth"].seisdask.plot(time=400)
attributes.spectral_decomposition(volume, frequencies=[15, 30])
try:
    blocks: int = seisdask.save(coherence, "out.zarr").blocks_computed
except (seisdask.BusyError, seisdask.ClusterError, seisdask.InputError):
    pass
seisdask.open_surveyy("survey.zarr")  # mistake
attributes.semblance(volume, radious=1)  # mistake
attributes.coherence(volume)  # mistake
attributes.dip(volume, method="tensro")  # mistake
attributes.bandpass(volume, low=5)  # mistake
volume.seisdask.envelop()  # mistake
coherence.seisdask.rms(window="36")  # mistake
seisdask.save(coherence, "out.zarr").blocks  # mistake
"""


def test_the_stubs_match_the_declarations():
    for file, text in stubs().items():
        assert file.read_text("utf-8") == text, "run `make docs`"


def test_mypy_finds_every_mistake_and_nothing_else(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "script.py"]
    output = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    planted = {n for n, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# mistake")}
    assert set(map(int, re.findall(r"script.py:(\d+): error", output))) == planted, output


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("seisdask.open_s", "open_survey"),
        ("seisdask.attributes.semb", "semblance"),
        ("seisdask.attributes.semblance(volume, rad", "radius="),
        ("seisdask.open_survey('a').amplitude.seisdask.eig", "eigenstructure"),
        ("seisdask.attributes.rms(volume).seisdask.sobel(ste", "steer="),
    ],
)
def test_an_editor_completes_names_and_parameters(typed, offered):
    project = jedi.Project(ROOT, added_sys_path=[str(ROOT / "ingest")])
    script = jedi.Script(f"import seisdask\n{typed}", project=project)
    assert offered in [completion.name for completion in script.complete()]


@pytest.mark.parametrize(
    ("name", "suggested"),
    [("coherence", "semblance"), ("variance", "semblance"), ("envelop", "envelope")],
)
def test_a_mistyped_or_familiar_name_gets_a_suggestion(name, suggested):
    for owner in (seisdask.attributes, as_volume(wavy_layers()).seisdask):
        with pytest.raises(AttributeError, match=f"Did you mean '?{suggested}"):
            getattr(owner, name)


def test_help_imports_no_heavy_library():
    script = (
        "import sys, seisdask.cli.app;"
        "assert not {'numba', 'xarray', 'dask', 'scipy', 'pandas'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
