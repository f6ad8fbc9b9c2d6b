"""Small pieces of a remote store that neighbouring tasks would each fetch."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

from seisdask_ingest.io.location import Location

_Piece = TypeVar("_Piece")
# So that a survey which stays open notices when its store has been replaced.
_SECONDS = 60
_LEAST_BYTES = 1024


class _Held(NamedTuple):
    piece: Future[Any]
    size: int
    since: float


class _Pieces:
    def __init__(self, most_bytes: int) -> None:
        self._lock, self._size, self._most_bytes = threading.Lock(), 0, most_bytes
        self._held: OrderedDict[Hashable, _Held] = OrderedDict()

    def get(self, key: Hashable, size: int, fetch: Callable[[], _Piece]) -> _Piece:
        mine = _Held(Future(), max(size, _LEAST_BYTES), time.monotonic())
        with self._lock:
            if key in self._held and mine.since - self._held[key].since > _SECONDS:
                self._drop(key)
            held = self._held.setdefault(key, mine)
            self._held.move_to_end(key)
            self._size += mine.size if held is mine else 0
            while self._size > self._most_bytes:
                self._drop(next(iter(self._held)))
        if held is mine:
            try:
                mine.piece.set_result(fetch())
            except BaseException as error:
                with self._lock:
                    self._drop(key)
                mine.piece.set_exception(error)
        piece: _Piece = held.piece.result()
        return piece

    def _drop(self, key: Hashable) -> None:
        if held := self._held.pop(key, None):
            self._size -= held.size


# Apart, so that samples do not push out the indexes that the next row of blocks will want.
_indexes, _samples = _Pieces(4 << 20), _Pieces(28 << 20)


def shared(file: Location, part: Hashable, size: int, fetch: Callable[[], _Piece]) -> _Piece:
    """What `fetch` gives, asked for once by the threads that read the same snapshot of a file."""
    pieces = _indexes if size < 16 << 10 else _samples
    return pieces.get((file.url, file.snapshot, part), size, fetch) if file.snapshot else fetch()
