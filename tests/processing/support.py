import numpy as np
import xarray as xr

import seisdask
from tests.support import no_compute

LATERAL = ("inline", "crossline")


def survey(values, shape, bins=25.0, degrees=0.0, origin=0j, interval=4.0, start=0.0, axis="time"):
    """`values(x, y, t)` on a rotated grid, with x and y in metres from one point of the map."""
    row, column = np.indices(shape[:2])
    place = origin + bins * (column + 1j * row) * np.exp(1j * np.radians(degrees))
    labels = start + interval * np.arange(shape[2])
    samples = values(place.real[..., None], place.imag[..., None], labels)
    coords = {
        "inline": 100 + row[:, 0],
        "crossline": 200 + 2 * column[0],
        axis: (axis, labels, {"units": "ms" if axis == "time" else "m"}),
        "cdp_x": (LATERAL, 6e5 + place.real, {"units": "m"}),
        "cdp_y": (LATERAL, 6.1e6 + place.imag, {"units": "m"}),
    }
    samples = np.broadcast_to(samples, shape).astype(np.float32, order="C")
    return xr.DataArray(samples, coords, (*LATERAL, axis), "amplitude")


def tone(frequency):
    return lambda x, y, t: np.cos(2e-3 * np.pi * frequency * t + x / 50)


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(np.asarray(values, np.float64)))))


def assert_blocks_do_not_show(function, volumes, folder, block=(16, 16), tolerance=1e-5):
    """In memory, from dask chunks and from store to store. Returns the blocks of a second save."""
    expected = function(*volumes)
    assert expected.chunks is None and expected.dtype == np.float32
    close = {"atol": tolerance * float(abs(expected).max()), "rtol": 0}
    chunked = [volume.copy(data=volume.chunk(inline=7, crossline=9).data) for volume in volumes]
    with no_compute():
        lazy = function(*chunked)
    np.testing.assert_allclose(lazy, expected, **close)
    stored = []
    for number, volume in enumerate(volumes):
        seisdask.save(volume.rename("amplitude"), folder / f"{number}.zarr", block=block)
        stored.append(seisdask.open_survey(folder / f"{number}.zarr").amplitude)
    window = {expected.dims[-1]: slice(20, 23)}
    np.testing.assert_allclose(function(*stored).isel(window), expected.isel(window), **close)
    seisdask.save(function(*stored), folder / "out.zarr", block=block)
    np.testing.assert_allclose(
        seisdask.open_survey(folder / "out.zarr")[expected.name], expected, **close
    )
    return seisdask.save(function(*stored), folder / "out.zarr", block=block).blocks_computed
