"""The memory that a run may use, and fitting blocks and threads to it."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import psutil

from seisdask.core.regions import CHUNK_TRACES, Block, halved
from seisdask.errors import InputError
from seisdask_ingest.io.wording import format_bytes as format_bytes

# Python, the libraries and the compiler, before any samples.
PROCESS_BYTES = 350_000_000
# Below this, halos and small files cost more than an idle thread does.
_EFFICIENT_TRACES = 32 * 32


@dataclass(frozen=True)
class Budget:
    """What one process may use. A cluster's workers cannot be told to run fewer threads."""

    memory: int
    threads: int
    fewest_threads: int = 1
    # More than `threads`, if memory is left for them. Blocks are not made smaller for these.
    most_threads: int = 0
    # Of a whole cluster. They all want a block.
    all_threads: int = 1

    def threads_for(self, task_bytes: int) -> int:
        """How many such tasks can run at once; refuses if too few can."""
        threads = self._capacity(task_bytes)
        if threads < self.fewest_threads:
            raise InputError(
                f"This needs {format_bytes(self.peak(task_bytes, self.fewest_threads))} of memory "
                f"({self.fewest_threads} × {format_bytes(task_bytes)} for blocks in progress, and "
                f"{format_bytes(PROCESS_BYTES)} for the program), but {format_bytes(self.memory)} "
                "is allowed. Raise --memory, ask for fewer attributes at once, or use a smaller "
                "radius or --block."
            )
        return threads

    def require_room(self, size: int, work: str, remedy: str) -> None:
        """Refuse a solve that would not fit where the blocks did."""
        if PROCESS_BYTES + size > self.memory:
            raise InputError(
                f"{work} needs over {format_bytes(PROCESS_BYTES + size)} of memory, but "
                f"{format_bytes(self.memory)} is allowed. Raise --memory, {remedy} or crop "
                "the survey."
            )

    def fits(self, task_bytes: int) -> bool:
        return self._capacity(task_bytes) >= self.fewest_threads

    def _capacity(self, task_bytes: int) -> int:
        most = max(self.threads, self.most_threads)
        return min((self.memory - PROCESS_BYTES) // max(task_bytes, 1), most)

    @staticmethod
    def peak(task_bytes: int, threads: int) -> int:
        return PROCESS_BYTES + threads * task_bytes

    def block_for(self, preferred: Block, cost: Callable[[Block], int]) -> Block:
        """Halve the block until every thread has room, or at least the fewest have."""
        block = preferred
        while max(block) > CHUNK_TRACES:
            smaller = halved(block)
            efficient = smaller[0] * smaller[1] >= _EFFICIENT_TRACES
            if self._capacity(size := cost(block)) >= self.threads:
                break
            # Half a block that costs nearly as much is mostly halo, or part of a network's patch.
            if self.fits(size) and not (efficient and cost(smaller) < 0.75 * size):
                break
            block = smaller
        return block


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
