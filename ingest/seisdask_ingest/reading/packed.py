"""Header values in little memory. They change by nearly even steps, which compress well."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numcodecs import zstd  # type: ignore[import-untyped,unused-ignore]
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Packed:
    """An array of 32-bit integers, usually at a small fraction of a byte each."""

    shape: tuple[int, ...]
    content: bytes | int  # the compressed steps, or the one value that all have

    @classmethod
    def of(cls, values: NDArray[Any]) -> "Packed":
        """Pack whole numbers or booleans."""
        flat = values.astype(np.int32, copy=False).ravel()
        if not flat.size or (flat == flat[0]).all():
            return cls(values.shape, int(flat[:1].sum()))
        return cls(values.shape, zstd.compress(np.diff(flat, prepend=np.int32(0)), 1))

    def values(self) -> NDArray[np.int32]:
        """The array again, which must not be written to."""
        if isinstance(self.content, int):
            return np.broadcast_to(np.int32(self.content), self.shape)
        steps = np.frombuffer(zstd.decompress(self.content), np.int32)
        return np.cumsum(steps, dtype=np.int32).reshape(self.shape)
