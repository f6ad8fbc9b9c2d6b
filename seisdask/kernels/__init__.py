"""numba loops and FFT work on plain arrays. No dask, xarray or I/O."""
