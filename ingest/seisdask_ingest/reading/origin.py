"""What must be remembered of a file in order to write its data, or a result, back as SEG-Y."""

from dataclasses import asdict, dataclass
from typing import Any

from seisdask_ingest.reading.file_layout import Layout
from seisdask_ingest.reading.keys import Keys
from seisdask_ingest.reading.no_data import Nulls
from seisdask_ingest.reading.vertical import VerticalAxis
from seisdask_ingest.standard.coding import PLAIN, Coding
from seisdask_ingest.standard.fields import TEXT_SIZE, Field, Pair
from seisdask_ingest.standard.formats import FORMATS
from seisdask_ingest.standard.text import decode_text


@dataclass(frozen=True)
class Origin:
    """The file that a volume came from."""

    name: str
    version: str  # its modification time or ETag
    layout: Layout
    keys: Keys
    axis: VerticalAxis  # before any crop
    coordinate_scalar: int | None  # None if it varies, or there are no coordinates
    padding: int
    losses: tuple[str, ...]  # why the file cannot be rebuilt byte for byte
    file_header: bytes  # everything before the first trace
    trailer: bytes

    @property
    def text(self) -> str:
        """The text header."""
        return decode_text(self.file_header[:TEXT_SIZE])

    def to_json(self) -> dict[str, Any]:
        """Everything but the two byte strings, as JSON values."""
        layout, keys = self.layout, self.keys
        moves = [[list(usual), place and list(place)] for usual, place in layout.moves]
        plain: dict[str, Any] = asdict(layout) | {
            "format": layout.format.code,
            "revision": list(layout.revision),
        }
        nulls = plain.pop("nulls")
        return {
            "name": self.name,
            "version": self.version,
            "layout": plain | {"moves": moves},
            **({"nulls": nulls | {"values": list(nulls["values"])}} if nulls else {}),
            **({"coding": asdict(keys.coding)} if keys.coding != PLAIN else {}),
            "lines": [[field.byte, field.width] for field in keys.lines or ()],
            "cdp": [keys.cdp.byte, keys.cdp.width] if keys.cdp else None,
            "coordinates": [[field.byte, field.width] for field in keys.coordinates or ()],
            "axis": asdict(self.axis),
            "coordinate_scalar": self.coordinate_scalar,
            "padding": self.padding,
            "losses": list(self.losses),
        }

    @classmethod
    def from_json(cls, record: dict[str, Any], file_header: bytes, trailer: bytes) -> "Origin":
        """The reverse of `to_json`."""

        def pair(name: str) -> Pair | None:
            return (Field(*record[name][0]), Field(*record[name][1])) if record[name] else None

        layout = record["layout"]
        typed: dict[str, Any] = {
            "format": FORMATS[layout["format"]],
            "revision": tuple(layout["revision"]),
        }
        moves = layout.get("moves", ())
        typed["moves"] = tuple((Field(*usual), place and Field(*place)) for usual, place in moves)
        if nulls := record.get("nulls"):
            typed["nulls"] = Nulls(tuple(nulls["values"]), nulls["zero_traces"])
        cdp = Field(*record["cdp"]) if record["cdp"] else None
        return cls(
            name=record["name"],
            version=record["version"],
            layout=Layout(**layout | typed),
            keys=Keys(pair("lines"), cdp, pair("coordinates"), Coding(**record.get("coding", {}))),
            axis=VerticalAxis(**record["axis"]),
            coordinate_scalar=record["coordinate_scalar"],
            padding=record["padding"],
            losses=tuple(record["losses"]),
            file_header=file_header,
            trailer=trailer,
        )
