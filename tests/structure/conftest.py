import sys

import numpy as np
import pytest

from seisdask.cli import main
from tests.structure.models import PLANES, distances, rotated, score_of
from tests.support import as_volume


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["seisdask", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        said = capsys.readouterr()
        return stopped.value.code, said.out if "--json" in arguments else "".join(said)

    return run


@pytest.fixture(scope="session")
def cube():
    return rotated(as_volume(np.zeros((56, 100, 80))))


@pytest.fixture(scope="session")
def score(cube):
    return np.maximum(*(score_of(distances(cube, *plane), 30) for plane in PLANES))


@pytest.fixture(scope="session")
def found(score):
    with pytest.warns(UserWarning, match="`throw` is NaN.*amplitude="):
        return score.seisdask.fault_surfaces(velocity=2500)
