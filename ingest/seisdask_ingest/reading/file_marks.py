"""Quick checks of whether a file has changed. Only reading all of it settles that it has not."""

import hashlib
from dataclasses import dataclass

import numpy as np

from seisdask_ingest.errors import SegyError
from seisdask_ingest.io.input_file import InputFile

_SPOTS, _SPOT_BYTES = 18, 4096


def _sampled(file: InputFile) -> str:
    size = min(file.size, _SPOT_BYTES)
    offsets = np.unique(np.linspace(0, file.size - size, _SPOTS).astype(np.int64)).tolist()
    spots = np.empty((len(offsets), size), np.uint8)
    if size:
        with file.reading() as fill:
            fill(offsets, list(spots))
    return hashlib.sha256(str(file.size).encode() + spots.tobytes()).hexdigest()[:32]


@dataclass(frozen=True)
class FileMark:
    """Files that differ in `sampled` are different, whatever their times say."""

    touched: int | None
    sampled: str

    @classmethod
    def of(cls, file: InputFile) -> "FileMark":
        """The mark of the file as it is now."""
        return cls(file.place.change_time(), _sampled(file))

    def check(self, file: InputFile) -> None:
        """Refuse a file that was given other content and its old time of modification."""
        if file.place.change_time() != self.touched and _sampled(file) != self.sampled:
            raise SegyError(f"{file.name} changed after it was opened. Open it again.")
