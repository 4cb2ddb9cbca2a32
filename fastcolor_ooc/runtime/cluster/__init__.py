"""Passes on a Dask cluster. Only a job with a scheduler imports this."""
