"""All that builds or reads dask arrays. Commands and jobs do without them."""
