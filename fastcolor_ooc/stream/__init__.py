"""Passes over a graph on disk. A pass calls a function on each block of rows; see `Scanner`."""
