"""How work is run: jobs, checkpoints, scratch files, threads or Dask, progress and compiling."""
