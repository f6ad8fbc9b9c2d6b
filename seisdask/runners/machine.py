"""How much of this machine a run may use."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil


def machine_memory(system: Path = Path("/")) -> int:
    """The least of its memory and of the limits that containers, SLURM and systemd set."""
    return min(int(psutil.virtual_memory().total), *_group_limits(system), *_resource_limits())


def _group_limits(system: Path) -> Iterator[int]:
    """A limit on any control group above this process's own binds it too."""
    groups = {"": PurePosixPath("/"), "memory": PurePosixPath("/")}
    with contextlib.suppress(OSError, ValueError):
        for line in (system / "proc/self/cgroup").read_text("utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), PurePosixPath(path))
    # Version 2 names no controller, and version 1 has a tree for each.
    for tree, name in (
        ("", "memory.max"),
        ("", "memory.high"),
        ("memory", "memory.limit_in_bytes"),
    ):
        for group in (groups[tree], *groups[tree].parents):
            with contextlib.suppress(OSError, ValueError):  # absent, or "max"
                file = system / "sys/fs/cgroup" / tree / group.relative_to("/") / name
                yield int(file.read_text("ascii"))


def _resource_limits() -> list[int]:
    """Those of `ulimit -v`, `-d` and `-m`."""
    if sys.platform == "win32":
        return [sys.maxsize]
    import resource

    kinds = (resource.RLIMIT_AS, resource.RLIMIT_DATA, resource.RLIMIT_RSS)
    limits = (resource.getrlimit(kind)[0] for kind in kinds)
    return [sys.maxsize if limit == resource.RLIM_INFINITY else limit for limit in limits]
