"""Edges that are Python objects: arrays, data frames, matrices and graphs.

Their libraries are never imported. Each kind is known by an attribute of its class, since a frame
would answer to the name of any of its columns.
"""

from typing import Any


def offers(value: Any, *attributes: str) -> bool:
    """Whether it has any of them."""
    return any(hasattr(type(value), name) for name in attributes)


def is_frame(value: Any) -> bool:
    """A table that streams in Arrow's format, a Polars `LazyFrame` or a pyarrow dataset."""
    if offers(value, "dtype"):  # a series, which may hold paths
        return False
    return hasattr(value, "__arrow_c_stream__") or offers(
        value, "collect_batches", "scanner", "to_reader"
    )


def is_matrix(value: Any) -> bool:
    return offers(value, "tocoo")


def is_graph(value: Any) -> bool:
    """Of NetworkX, igraph, rustworkx or NetworKit, or our own `NumberedGraph`."""
    return offers(value, "is_multigraph", "get_edgelist", "node_indices", "iterEdges", "unlabeled")


def is_object(value: Any) -> bool:
    return is_frame(value) or is_matrix(value) or is_graph(value)
