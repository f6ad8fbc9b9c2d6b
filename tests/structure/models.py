"""Surveys for the tests of fault surfaces and bodies."""

import numpy as np

from seisdask.synthetic_faults import Fault, faulted_model
from tests.support import as_volume

# Strike and dip, with 2500 m/s.
PLANES = [(20, 50), (290, 62)]


def distances(cube, strike, dip):
    """In metres across strike, from a plane through the cube's middle, toward its hanging wall."""
    east, north = (cube[name] - cube[name].mean() for name in ("cdp_x", "cdp_y"))
    depth = (cube.time - cube.time.mean()) * 2500 / 2000
    strike, dip = np.radians([strike, dip])
    return east * np.cos(strike) - north * np.sin(strike) - depth / np.tan(dip)


def score_of(distance, width):
    return np.exp(-((distance / width) ** 2) / 2).astype(np.float32).rename("fault_score")


def rotated(volume, lengths=(25, 12.5), bearing=30):
    """With inline numbers rising toward this bearing, and crossline numbers to the right of it."""
    first, second = np.indices(volume.shape[:2]) * np.reshape(lengths, (2, 1, 1))
    sin, cos = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    lateral, metres = volume.dims[:2], {"units": "m"}
    return volume.assign_coords(
        cdp_x=(lateral, 6e5 + first * sin + second * cos, metres),
        cdp_y=(lateral, 6.1e6 + first * cos - second * sin, metres),
    )


def planted(throw, strike=25, interval=4):
    faults = [Fault((24, 24, 48), strike, 72, throw)]
    return as_volume(faulted_model((48, 48, 96), noise=0.4, faults=faults).amplitude, interval)
