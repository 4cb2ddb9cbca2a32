"""Run tasks on a Dask cluster. This package is imported only if the user gives a scheduler."""
