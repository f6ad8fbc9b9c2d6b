"""Follow each page of docs/tasks on the demo's survey, and keep the pictures that it shows.

python docs/make_tasks.py [PAGE ...]
"""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

import seisdask

DOCS = Path(__file__).parent
PAGES = sorted((DOCS / "tasks").glob("*.md"))


def _command(line, folder):
    command = [sys.executable, "-m", *shlex.split(line)]
    if command[3] != "view":
        subprocess.run(command, cwd=folder, check=True)
        return
    command += ["--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as viewer:
        link = viewer.stdout.readline()
        viewer.terminate()
    if not link.startswith("http://127.0.0.1:"):
        raise RuntimeError(f"The viewer did not start: {link!r}")


def follow(page, folder):
    """Run the page's code in this folder. Gives the pictures that the page shows from there."""
    text = page.read_text("utf-8")
    seisdask.to_segy(seisdask.synthetic_survey().amplitude, folder / "survey.sgy")
    for language, code in re.findall(r"(?s)```(\w+)\n(.*?)```", text):
        if language == "toml":
            (folder / "job.toml").write_text(code, "utf-8")
        elif language == "python":
            (folder / "script.py").write_text(code, "utf-8")
            subprocess.run([sys.executable, "script.py"], cwd=folder, check=True)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                _command(line, folder)
    return [folder / f"{name}.png" for name in re.findall(r"images/tasks/(\w+)", text)]


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or PAGES):
        with tempfile.TemporaryDirectory() as name:
            for picture in follow(page, Path(name)):
                Image.open(picture).save(DOCS / f"images/tasks/{picture.stem}.webp", quality=80)
