"""Read edges and vertices from Arrow's IPC streams and files (also called Feather 2)."""
