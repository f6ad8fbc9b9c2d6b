import re
import subprocess
import sys
from pathlib import Path

import pytest

from docs import make_api, make_tasks
from docs.make_reference import PAGE, reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_reference_matches_the_declarations():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")
    ):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_code_on_the_architecture_page_runs(tmp_path):
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    blocks = re.findall(r"(?s)```python\n(.*?)```", page)
    assert len(blocks) == 4
    (tmp_path / "pasted.py").write_text("\n\n".join(blocks), "utf-8")
    subprocess.run([sys.executable, tmp_path / "pasted.py"], check=True)


def test_the_api_page_matches_the_docstrings():
    assert make_api.PAGE.read_text(encoding="utf-8") == make_api.page(), "run `make docs`"


def test_the_examples_on_the_api_page_run(tmp_path):
    examples = re.findall(r"(?s)```pycon\n(.*?)```", make_api.page())
    assert examples
    (tmp_path / "examples.txt").write_text("\n".join(examples), "utf-8")
    subprocess.run([sys.executable, "-m", "doctest", "examples.txt"], check=True, cwd=tmp_path)


@pytest.mark.parametrize("page", make_tasks.PAGES, ids=lambda page: page.stem)
def test_a_task_page_can_be_followed(page, tmp_path):
    pictures = make_tasks.follow(page, tmp_path)
    assert pictures and all(picture.read_bytes().startswith(b"\x89PNG") for picture in pictures)
