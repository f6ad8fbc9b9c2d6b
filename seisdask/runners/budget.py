"""Fitting blocks and threads to the memory that a run may use."""

from collections.abc import Callable
from dataclasses import dataclass

from seisdask.core.block_sizes import CHUNK_TRACES, Block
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
            smaller = _halved(block)
            efficient = smaller[0] * smaller[1] >= _EFFICIENT_TRACES
            if self._capacity(cost(block)) >= (self.threads if efficient else self.fewest_threads):
                break
            block = smaller
        return block


def _halved(block: Block) -> Block:
    rows, columns = block
    half = -(-max(block) // (2 * CHUNK_TRACES)) * CHUNK_TRACES
    return (half, columns) if rows >= columns else (rows, half)
