"""Arrow's IPC streams and files (Feather 2)."""
