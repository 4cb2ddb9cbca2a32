"""The Zarr store: its arrays, its graph, its labels and its saved result."""
