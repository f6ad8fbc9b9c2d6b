"""The boxes of samples that were lately read or computed, within so many bytes."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisdask.core import regions
from seisdask.core.regions import Region

# What a box counts for at least, so that their number is bounded too.
_LEAST_BYTES = 1 << 18


@dataclass(eq=False)
class Box:
    """Its `values` may be on their way, and have any leading axes."""

    subject: Hashable
    region: Region
    size: int
    values: Future[NDArray[Any]] = field(default_factory=Future)
    readers: int = 0

    def part(self, region: Region) -> NDArray[Any]:
        index: Any = (..., *regions.within(region, self.region))
        return np.asarray(self.values.result()[index])


class KeptBoxes:
    """Thread-safe. Whoever asks for a box that is being made waits for it, and makes no second."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes, self._size = most_bytes, 0
        self._lock = threading.RLock()
        self._by_age: OrderedDict[Box, None] = OrderedDict()
        self._by_subject: dict[Hashable, list[Box]] = {}

    def find(self, subject: Hashable, region: Region) -> Box | None:
        with self._lock:
            boxes = reversed(self._by_subject.get(subject, ()))
            return next(
                (b for b in boxes if regions.intersection(region, b.region) == region), None
            )

    def take(
        self, subject: Hashable, region: Region, larger: Region, layers: int = 1
    ) -> tuple[Box, bool]:
        """A box that holds the region, and whether it is a new one, of `larger`, to be filled."""
        with self._lock:
            found = self.find(subject, region)
            size = max(4 * layers * math.prod(regions.extent(larger)), _LEAST_BYTES)
            box = found or Box(subject, larger, size)
            box.readers += 1
            if found:
                self._by_age.move_to_end(box)
            elif size <= self.most_bytes:
                self._by_age[box] = None
                self._by_subject.setdefault(subject, []).append(box)
                self._size += size
                while self._size > self.most_bytes:
                    self._forget(next(iter(self._by_age)))
            return box, not found

    def release(self, box: Box) -> None:
        with self._lock:
            box.readers -= 1

    def fill(self, box: Box, make: Callable[[Region], NDArray[Any]]) -> None:
        """Unless all its readers have gone. A failure is theirs alone, and is not kept."""
        with self._lock:
            if not box.readers:
                return self._forget(box)
        try:
            box.values.set_result(make(box.region))
        except BaseException as error:
            self._forget(box)
            box.values.set_exception(error)

    def _forget(self, box: Box) -> None:
        with self._lock:
            if box in self._by_age:
                del self._by_age[box]
                self._size -= box.size
                self._by_subject[box.subject].remove(box)
                if not self._by_subject[box.subject]:
                    del self._by_subject[box.subject]
