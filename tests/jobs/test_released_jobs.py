import shutil

from seisdask.jobs.job import Job
from seisdask.jobs.running import run_job
from tests.store.test_upgrading import unpack


def test_a_moved_job_of_release_1_keeps_the_files_outside_its_products_folder(tmp_path):
    unpack("twins_1.zip", tmp_path, "/archive")
    (tmp_path / "products/base.html").rename(page := tmp_path / "base.html")
    (ledger,) = tmp_path.glob("products/.seisdask/*/ledger.json")
    ledger.write_text(ledger.read_text().replace('"base.html"', '"/archive/base.html"'))
    job = tmp_path / "job.toml"
    job.write_text(job.read_text().replace("products/{name}.html", "{name}.html"))
    assert run_job(Job.load(job))["ok"]
    earlier = page.read_bytes()
    shutil.copyfile(tmp_path / "monitor.sgy", tmp_path / "base.sgy")
    assert run_job(Job.load(job))["ok"] and page.read_bytes() != earlier
