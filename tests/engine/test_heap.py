import platform
import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np
from seisdask.runners.heap import Trimmer, resident

trimmer = Trimmer(limit=800_000_000)
kept = [np.ones(100_000, np.uint8) for _ in range(3000)][::10]
before = resident()
trimmer.look()
print(before - resident())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="other allocators need no help")
def test_memory_that_is_freed_between_kept_arrays_goes_back():
    assert int(subprocess.check_output([sys.executable, "-c", SCRIPT])) > 200e6
