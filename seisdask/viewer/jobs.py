"""Work in progress for the page: how far it has come, and whether it is still wanted."""

import threading


class DroppedError(Exception):
    """The page has moved on."""


class Job:
    def __init__(self) -> None:
        self.fraction = 0.0
        self._dropped = threading.Event()

    def drop(self) -> None:
        self._dropped.set()

    def is_dropped(self) -> bool:
        return self._dropped.is_set()

    def check(self) -> None:
        if self.is_dropped():
            raise DroppedError
