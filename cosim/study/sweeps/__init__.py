"""A study run at every point of a grid of its keys, on a Dask cluster."""
