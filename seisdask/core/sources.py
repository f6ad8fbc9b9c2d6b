"""Where samples come from. Every source is an (inline, crossline, sample) box."""

import uuid
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from seisdask.core.block_sizes import Block, default_block
from seisdask.core.fingerprints import digest
from seisdask.core.regions import Index, Region


class Source(Protocol):
    """Picklable and thread-safe. A 2D line is one inline."""

    @property
    def shape(self) -> Index: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    @property
    def block(self) -> Block:
        """The lateral size that it is best read in."""

    @property
    def identity(self) -> str:
        """Changes whenever the values might have; resuming and skipping rest on this."""

    @property
    def location(self) -> str | None:
        """The path or URL that workers must be able to read, if any."""

    def read(self, region: Region) -> NDArray[Any]:
        """A writable C-contiguous array of the region, with NaN where there is no data."""


class Unstored:
    dtype = np.dtype(np.float32)
    location = None

    @property
    def shape(self) -> Index:
        raise NotImplementedError

    @property
    def block(self) -> Block:
        return default_block(self.shape)


@dataclass(eq=False)
class MemorySource(Unstored):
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
