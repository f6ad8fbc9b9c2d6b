"""Where samples come from. Every source is an (inline, crossline, sample) box."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisdask.core.fingerprints import digest
from seisdask.core.regions import Block, Index, Region, default_block
from seisdask_ingest.io.location import Location


class StoredAs(NamedTuple):
    """An array of one of our own stores. The stamp says what was computed, and in what layout."""

    path: str
    stamp: str
    member: int
    attributes: Mapping[str, Any]
    provenance: Mapping[str, Any]


class Source(ABC):
    """All that is ever asked of a source. It is picklable and thread-safe; a line is one inline."""

    # Whether its samples reach a task through dask's graph, since the task cannot read them.
    through_graph: ClassVar[bool] = False
    # Whether a block can be read as cheaply by another thread than the task's own.
    reads_on_any_thread: ClassVar[bool] = False
    # Whether every read gives a new array, which the reader may then change.
    reads_afresh: ClassVar[bool] = False
    # Whether a stored copy must outlive a power cut.
    needs_sync: ClassVar[bool] = True

    @property
    @abstractmethod
    def shape(self) -> Index: ...

    @property
    @abstractmethod
    def identity(self) -> str:
        """Changes whenever the values might have; resuming and skipping rest on this."""

    @abstractmethod
    def read(self, region: Region) -> NDArray[Any]:
        """A writable C-contiguous array of the region, with NaN where there is no data."""

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.float32)

    @property
    def block(self) -> Block:
        """The lateral size that it is best read in."""
        return default_block(self.shape)

    @property
    def place(self) -> Location | None:
        """The file or folder that workers must be able to read, if any."""
        return None

    @property
    def stored_as(self) -> StoredAs | None:
        return None

    @property
    def request(self) -> str:
        """Like `identity`, but the same after the values are computed again by a newer method."""
        return self.identity

    @property
    def released_identity(self) -> str | None:
        """What a result of release 1.0.0 calls this input."""
        return self.identity

    @property
    def repeatable(self) -> bool:
        """Whether the same identity still means the same values on another day."""
        return True

    @property
    def behind(self) -> tuple[Any, ...]:
        """The steps that it is computed from, if it is no original."""
        return ()

    @property
    def opening(self) -> Hashable:
        """Equal for sources that one `check_unchanged` speaks for."""
        return id(self)

    def check_unchanged(self) -> None:  # noqa: B027
        """Refuse if `identity` no longer stands for the values."""


def check_unchanged(sources: Iterable[Source]) -> None:
    """Refuse an input that has been edited since it was opened."""
    for source in {source.opening: source for source in sources}.values():
        source.check_unchanged()


@dataclass(eq=False)
class MemorySource(Source):
    """A NumPy array. `brief` skips hashing it, for a result that is computed at once."""

    array: NDArray[Any]
    brief: bool = False

    @property
    def shape(self) -> Index:
        return self.array.shape

    @cached_property
    def identity(self) -> str:
        return uuid.uuid4().hex if self.brief else digest([digest(row) for row in self.array])

    def read(self, region: Region) -> NDArray[Any]:
        return np.require(self.array[region], np.float32, ["C", "W"])
