"""Passes over a graph on disk. Each is a function of one block, mapped by `Scanner.scan`."""
