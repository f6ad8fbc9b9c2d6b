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
        f"```toml\n{WINDOWS}```\n".encode(),
        WINDOWS.replace(" = ", "\xa0=\xa0\u200b").encode(),
    ],
    ids=range(9),
)
def test_a_file_saved_on_windows_or_pasted_means_the_same(content, project):
    clean = Job.load(project.file)
    project.file.write_bytes(content)
    assert Job.load(project.file) == clean


def test_a_backslash_before_an_n_is_no_line_break(project):
    project.edit("surveys/*.sgy", r"surveys\north.sgy")
    assert Job.load(project.file).settings.inputs == ["surveys/north.sgy"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"# " + 5_000_000 * b"-", "has 5.0 MB, and a job file may have 4.0 MB"),
        (3200 * b"@" + bytes(100) + b"@", "not text.* `seisdask compute`"),
        (b"inputs = " + 3000 * b"[" + 3000 * b"]", "nested more than 20 deep"),
        (b"storage_options" + 500 * b".a" + b" = 1", "nested more than 20 deep"),
        (b"settle = " + 5000 * b"9", "not valid TOML"),
    ],
    ids=["large", "binary", "lists", "tables", "digits"],
)
def test_what_is_past_a_limit_is_refused(content, message, project):
    project.file.write_bytes(content)
    with pytest.raises(seisdask.InputError, match=message):
        Job.load(project.file)


def test_a_folder_is_not_an_absent_job_file(project):
    with pytest.raises(seisdask.InputError, match="is a folder"):
        Job.load(project / "surveys")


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
