"""Running tasks: on local cores, a Dask scheduler or a batch queue."""
