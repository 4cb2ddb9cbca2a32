"""Read edges from Python objects: arrays, data frames, sparse matrices and graphs.

The tests here recognize an object without importing its library. They look at the attributes of its
class, since a data frame instance also has an attribute for each of its columns.
"""

from typing import Any


def offers(value: Any, *attributes: str) -> bool:
    """Return whether the class of `value` has at least one of `attributes`."""
    return any(hasattr(type(value), name) for name in attributes)


def is_frame(value: Any) -> bool:
    """Return whether `value` is a table with an Arrow stream, a Polars `LazyFrame` or a dataset."""
    if offers(value, "dtype"):  # a series, which may hold paths
        return False
    return hasattr(value, "__arrow_c_stream__") or offers(
        value, "collect_batches", "scanner", "to_reader"
    )


def is_matrix(value: Any) -> bool:
    return offers(value, "tocoo")


def is_graph(value: Any) -> bool:
    """Return whether `value` is a graph of NetworkX, igraph, rustworkx or NetworKit, or our own."""
    return offers(value, "is_multigraph", "get_edgelist", "node_indices", "iterEdges", "unlabeled")


def is_object(value: Any) -> bool:
    """Return whether `value` is a data frame, a sparse matrix or a graph."""
    return is_frame(value) or is_matrix(value) or is_graph(value)
