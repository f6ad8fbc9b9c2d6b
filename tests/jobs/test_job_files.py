import os

import pytest

import seisdask
from seisdask.jobs.job import Job
from tests.jobs.conftest import JOB

WINDOWS = JOB.replace("\n", "\r\n")


@pytest.mark.parametrize(
    "content",
    [
        *(WINDOWS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        WINDOWS.replace("/", "\\").encode(),
        WINDOWS.replace("/", "\\\\").encode(),
        WINDOWS.replace("/", "\\").replace('"', "'").encode(),
    ],
    ids=range(7),
)
def test_a_file_saved_on_windows_means_the_same(content, project):
    clean = Job.load(project.file)
    project.file.write_bytes(content)
    assert Job.load(project.file) == clean


def test_a_backslash_before_an_n_is_no_line_break(project):
    project.edit("surveys/*.sgy", r"surveys\north.sgy")
    assert Job.load(project.file).settings.inputs == ["surveys/north.sgy"]


def test_a_path_in_a_code_page_is_not_guessed(project):
    project.file.write_bytes(JOB.replace("products", "Tromsø").encode("cp1252"))
    with pytest.raises(seisdask.InputError, match="Save it as UTF-8"):
        Job.load(project.file)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("attributes", "atributes", "'atributes'. Did you mean 'attributes'"),
        ("[ingest]", "[injest]", "Did you mean 'ingest'"),
        ("block =", "inline_bite = 9\nblock =", "Did you mean 'inline_byte'"),
        ("block =", "inline-byte = 999\nblock =", "--inline-byte"),
        ("block =", "html = 'a.html'\nblock =", "above the first table"),
        ("settle", "workers", r"belongs under \[cluster\]"),
        ("envelope", "envelop", "Did you mean 'envelope'"),
        ("settle = 0", "settle = 'soon'", "settle is 'soon'"),
        ("[16, 16]", "[16, 0]", "ingest.block"),
        ('output = "products/{name}.zarr"', "", "output is missing"),
        ("{name}", "{nam}", "Did you mean '{name}'"),
        ("{name}", "all", "every survey would go to"),
        ('"envelope"', "“envelope”", "curly quotes"),
        ("*.sgy", "*.segy", "no file matches"),
        ("surveys/", "D:/surveys/", "no file matches" if os.name == "nt" else "Windows drive"),
        ("[ingest]", "export.output = 'surveys/{name}_x.sgy'\n[ingest]", "matches inputs"),
    ],
)
def test_a_mistake_is_named_before_any_work(old, new, message, project):
    project.edit(old, new)
    with pytest.raises(seisdask.InputError, match=message):
        project.run()
    assert not (project / "products").exists()
