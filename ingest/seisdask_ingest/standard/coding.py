"""How trace headers hold coordinates: as integers or floats, of lengths or of angles."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seisdask_ingest.standard import fields, words
from seisdask_ingest.standard.words import Kind

# By the code for coordinate units: the unit, and the latitude of the pole in it.
ANGLES = {2: ("arcsec", 90 * 3600), 3: ("degrees", 90), 4: ("DDDMMSS", 900_000)}

_METRES_PER_DEGREE = 111_195


@dataclass(frozen=True)
class Coding:
    """How the bytes of X and Y become coordinates."""

    kind: Kind = "int"
    is_scaled: bool = True
    per_unit: int = 1  # 3600 where an export holds degrees as seconds of arc

    def values(self, raw: ArrayLike, scalars: ArrayLike) -> NDArray[np.float64]:
        """Coordinates, or NaN where floats are not finite. The scalars must not be zero."""
        if self == PLAIN:
            return fields.scaled(raw, scalars)
        numbers = fields.scaled(words.from_bits(raw, self.kind), scalars) / self.per_unit
        return np.where(np.isfinite(numbers), numbers, np.nan)


PLAIN = Coding()


def in_metres(points: NDArray[np.float64], angle: tuple[str, int] | None) -> NDArray[np.float64]:
    """Rows of X and Y as distances, if they are, and can be, in this one of `ANGLES`."""
    if not angle or np.abs(points[:, 1]).max() > angle[1]:
        return points
    if angle == ANGLES[4]:
        whole, seconds = np.divmod(np.abs(points), 100)
        points = np.sign(points) * (whole // 100 + whole % 100 / 60 + seconds / 3600)
    else:
        points = points * 90 / angle[1]
    east = np.cos(np.radians(np.median(points[:, 1])))
    return np.asarray(points * [east, 1] * _METRES_PER_DEGREE)
