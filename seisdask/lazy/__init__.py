"""All that builds or reads dask arrays. Commands and jobs do without them."""

import dask.array

from seisdask.errors import InputError

if dask.array.Array is not dask.array.core.Array:
    # xarray itself gives wrong values for those arrays, so there is no slower route to take.
    raise InputError(
        "Lazy arrays do not work with dask's query planning for arrays. Set array.query-planning "
        "to False (DASK_ARRAY__QUERY_PLANNING=False) before dask.array is imported. The command "
        "line and jobs work with either setting."
    )
