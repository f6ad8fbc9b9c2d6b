import warnings

import numpy as np

import seisdask


def located(shape, unit="ms", seed=0):
    """Noise on a turned grid, with steps that are not 1."""
    values = np.random.default_rng(seed).standard_normal(shape, np.float32) * 100 + 7
    inlines, crosslines = 100 + 2 * np.arange(shape[0]), 3000 + 5 * np.arange(shape[1])
    volume = seisdask.from_array(
        values, 2.5, start=100, unit=unit, inlines=inlines, crosslines=crosslines
    )
    i, j = np.indices(shape[:2])
    places, lateral = 6e5 + 6.1e6j + (12.5 * j + 25j * i) * np.exp(0.4j), volume.dims[:2]
    return volume.assign_coords(
        cdp_x=(lateral, places.real, {"units": "m"}), cdp_y=(lateral, places.imag, {"units": "m"})
    )


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=seisdask.SegyWarning):
        return function(*arguments, **options)


def read(path, **options):
    return quietly(seisdask.open_survey, path, **options).amplitude
