"""The files in deploy/."""

import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CERTIFY = ["sh", ROOT / "deploy/make-certificates.sh"]
needs_openssl = pytest.mark.skipif(
    os.name == "nt" or not shutil.which("openssl"), reason="needs sh and openssl"
)


def test_one_place_names_the_release_of_the_image():
    release = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    texts = "".join(file.read_text() for file in (ROOT / "deploy").rglob("*.yaml"))
    assert re.findall(r'(?:image: \S+:|newTag: ")([\w.]+)', texts) == [release]


@needs_openssl
def test_the_certificate_suits_both_ends_and_the_authority_s_key_is_gone(tmp_path):
    subprocess.run([*CERTIFY, "tls"], cwd=tmp_path, check=True)
    assert sorted(os.listdir(tmp_path / "tls")) == ["ca.crt", "tls.crt", "tls.key"]
    for purpose in ("sslclient", "sslserver"):
        verify = f"openssl verify -x509_strict -purpose {purpose} -CAfile ca.crt tls.crt"
        subprocess.run(verify.split(), cwd=tmp_path / "tls", check=True)


@needs_openssl
def test_a_failure_leaves_no_key_and_an_existing_folder_stays(tmp_path):
    (failing := tmp_path / "openssl").write_text(
        f'#!/bin/sh\n[ "$1" != x509 ] && exec {shutil.which("openssl")} "$@"\n'
    )
    failing.chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    for folder in (tmp_path / "tls", tmp_path):
        assert subprocess.run([*CERTIFY, folder], env=environment).returncode
    assert os.listdir(tmp_path) == ["openssl"]
