"""A run's claim on a store: a file that exists for exactly as long as the run may write."""

import uuid
from dataclasses import dataclass
from typing import Self

from seisdask_ingest.io.location import Location

PREFIX = "claim-"


class ClaimLostError(OSError):
    """The run has ended or been taken for dead, so its tasks may write no more."""


@dataclass(frozen=True)
class Claim:
    """Tasks carry it, so that those which outlive their run stop before they write."""

    root: Location
    token: str

    @classmethod
    def new(cls, root: Location) -> Self:
        return cls(root, uuid.uuid4().hex)

    @property
    def file(self) -> Location:
        return self.root / "records" / f"{PREFIX}{self.token}"

    @property
    def pulse(self) -> Location:
        """Apart from the claim, so that a run which wakes up late cannot bring that back."""
        return self.file + ".pulse"

    def check(self) -> None:
        if self.file.read() is None:
            raise ClaimLostError(
                f"This run no longer holds {self.root}: another run has taken it over, it was "
                "moved or deleted, or a worker sees other storage there. Run the command again."
            )

    def is_listed(self) -> bool:
        return self.file.name in self.file.parent.names()

    def revoke(self) -> None:
        records = self.root / "records"
        records.remove(name for name in records.names() if name.startswith(PREFIX + self.token))

    def rivals(self) -> list[Self]:
        names = (self.root / "records").names()
        tokens = {n.removeprefix(PREFIX).split(".")[0] for n in names if n.startswith(PREFIX)}
        return [type(self)(self.root, token) for token in sorted(tokens - {self.token})]
