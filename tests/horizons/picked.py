"""A small rotated survey whose amplitude is its time or depth, and picks on it."""

import numpy as np

from tests.support import as_volume

ORIGIN, TURN = 500_000 + 6_100_000j, np.exp(1j * np.radians(30))


def world(inline, crossline, turn=TURN):
    place = ORIGIN + 25 * turn * ((crossline - 300) + 1j * (inline - 100))
    return place.real, place.imag


def survey(unit="ms", start=0, shape=(24, 30), turn=TURN):
    cube = as_volume(np.broadcast_to(start + 8.0 * np.arange(500), (*shape, 500)))
    x, y = world(cube.inline, cube.crossline, turn)
    axis = "time" if unit == "ms" else "depth"
    return (
        cube.rename(time=axis)
        .assign_coords({axis: (axis, cube.values[0, 0].astype(float), {"units": unit})})
        .assign_coords(
            cdp_x=x.transpose(*cube.dims[:2]).assign_attrs(units="m"),
            cdp_y=y.transpose(*cube.dims[:2]).assign_attrs(units="m"),
        )
    )


def plane(inline, crossline):
    return 1000 + 1.5 * (inline - 100) + 0.25 * (crossline - 300)


TIME, METRES = survey(), survey("m")
TRUTH = plane(TIME.inline, TIME.crossline)


def rows(form, inlines=range(100, 124), crosslines=range(300, 330), surface=plane, turn=TURN):
    """A line for each trace, with the fields i, c, x, y, z, n (negative) and ft."""
    lines = []
    for i in inlines:
        for c in crosslines:
            (x, y), z = world(i, c, turn), surface(i, c)
            lines.append(form.format(i=i, c=c, x=x, y=y, z=z, n=-z, ft=z / 0.3048) + "\n")
    return "".join(lines)
