"""The reading options as an editor and mypy see them."""

import re
import subprocess
import sys
from pathlib import Path

import jedi
import pytest

ROOT = Path(__file__).parents[2]
SCRIPT = """\
import seisdask

seisdask.segy_to_zarr("a.sgy", "a.zarr", inline_byte="INLINE_3D", times=(0, None), halo=2)
seisdask.segy_to_zarr("a.sgy", "a.zarr", inline_bite=9)  # mistake
seisdask.segy_to_zarr("a.sgy", "a.zarr", domain="deep")  # mistake
"""


@pytest.mark.parametrize("call", ["open_survey('a.sgy', ", "segy_to_zarr('a.sgy', 'a.zarr', "])
def test_an_editor_completes_the_options(call):
    project = jedi.Project(ROOT, added_sys_path=[str(ROOT / "ingest")])
    script = jedi.Script(f"import seisdask\nseisdask.{call}inl", project=project)
    assert {"inline_byte=", "inlines="} <= {found.name for found in script.complete()}


def test_mypy_checks_the_options(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "script.py"]
    output = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    assert re.findall(r"script.py:(\d+): error", output) == ["4", "5"], output
