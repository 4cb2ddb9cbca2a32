"""The store: a Zarr group that holds a graph, its vertex labels and its saved result."""
