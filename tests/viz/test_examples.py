import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from seisdask.attributes.framework.declaration import REGISTRY

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", ["getting_started", "faults", "gas", "time_lapse"])
def test_a_notebook_runs_and_draws(name, tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "examples" / f"{name}.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    NotebookClient(notebook, timeout=600).execute(cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) >= 5
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]


def test_the_gallery_shows_every_attribute():
    page = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^### (\w+)", page, re.MULTILINE)) == set(REGISTRY)
    assert all((ROOT / "docs" / link).is_file() for link in re.findall(r"\((images/.*)\)", page))


def test_the_gallery_script_runs(tmp_path):
    command = [sys.executable, ROOT / "docs/make_gallery.py", tmp_path, "--only", "envelope"]
    subprocess.run(command, check=True)
    assert "### envelope" in (tmp_path / "gallery.md").read_text(encoding="utf-8")
    assert 5_000 < (tmp_path / "images/gallery/envelope.webp").stat().st_size < 50_000
