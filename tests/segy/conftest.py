import sys

import pytest

from seisdask.cli import main


@pytest.fixture
def path(tmp_path):
    return tmp_path / "in.sgy"


@pytest.fixture
def command(monkeypatch, capsys):
    """Run the command line in this process; gives the exit code, stdout and stderr."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["seisdask", *map(str, arguments)])
        monkeypatch.setattr("logging.Logger.addHandler", lambda *_: None)
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run
