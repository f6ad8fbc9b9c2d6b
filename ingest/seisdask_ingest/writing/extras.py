"""Values for each trace that an export is asked to put in its trace headers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from seisdask_ingest.errors import SegyError
from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.keys import Keys
from seisdask_ingest.reading.packed import PackedGrid
from seisdask_ingest.standard import fields
from seisdask_ingest.standard.fields import Field, Integers
from seisdask_ingest.standard.words import Word
from seisdask_ingest.writing.header_fields import Strips

_NEEDED = {
    fields.TRACE_KIND: "the mark of dead traces",
    fields.DELAY: "the delay",
    fields.SAMPLE_COUNT: "the sample count",
    fields.INTERVAL: "the sample interval",
    fields.TIME_SCALAR: "the scalar of the delay",
}


@dataclass(frozen=True, eq=False)
class Extra:
    """One field. `halves` are its lower 32 bits and, if it has them, its upper."""

    name: str
    word: Word
    halves: tuple[PackedGrid, ...]

    @classmethod
    def of(cls, name: str, word: Word, shape: tuple[int, int], strips: Strips) -> "Extra":
        """Check that the values fit, and pack them."""
        halves = (
            PackedGrid.of(shape, (word.stored(strip, name) >> shift for strip in strips()))
            for shift in range(0, 8 * word.width, 32)
        )
        return cls(name, word, tuple(halves))

    @property
    def line(self) -> str:
        """Its line in the text header."""
        return f"Header field {self.name}: {self.word}"

    def read(self, rows: slice, columns: slice) -> Integers:
        """What the field is to hold in a block."""
        low, *high = (half.read(rows, columns).astype(np.int64) for half in self.halves)
        return high[0] << 32 | low & 0xFFFFFFFF if high else low


def check_room(extras: Sequence[Extra], keys: Keys, layout: Layout | None = None) -> None:
    """Refuse fields that lie over each other, or over what the file needs in order to be read."""
    for one, other in combinations(extras, 2):
        if one.word.field.overlaps(other.word.field):
            raise SegyError(f"The fields {one.name} and {other.name} overlap. Move one of them.")
    own: dict[Field, str] = dict(zip(keys.lines or (), ("inline", "crossline"), strict=False))
    own |= dict(zip(keys.coordinates or (), ("cdp_x", "cdp_y"), strict=False))
    own |= {keys.cdp: "cdp"} if keys.cdp else {}
    own |= {fields.COORDINATE_SCALAR: "the scalar of X and Y"} if keys.coordinates else {}
    for extra in extras:
        for usual, what in (_NEEDED | own).items():
            place = layout.place_of(usual) if layout else usual
            is_itself = (what, place) == (extra.name, extra.word.field) and extra.word.kind == "int"
            if place.overlaps(extra.word.field) and not is_itself:
                raise SegyError(
                    f"{extra.name} cannot go in bytes {extra.word.field}: bytes {place} hold "
                    f"{what}. Name others; 233 to 240 are unassigned."
                )
