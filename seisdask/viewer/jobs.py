"""Work in progress for the page: how far it has come, and whether it is still wanted."""


class Job:
    def __init__(self) -> None:
        self.fraction, self._is_dropped = 0.0, False

    def advance(self, fraction: float) -> None:
        self.fraction = fraction

    def drop(self) -> None:
        self._is_dropped = True

    def is_dropped(self) -> bool:
        return self._is_dropped
