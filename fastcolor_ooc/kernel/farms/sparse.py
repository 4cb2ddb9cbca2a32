"""Small operations on a sparse graph from which some vertices have been removed.

The graph is the complement of a link farm. The mask `live` marks the vertices that remain.
"""

from collections.abc import Iterator

import numpy as np

from fastcolor_ooc.kernel.graph import Graph
from fastcolor_ooc.runtime.jit import jit, subroutine

_VERTICES_PER_CALL = 1024  # so that a compiled function soon returns, and a signal is seen


def vertex_ranges(n: int) -> Iterator[tuple[int, int]]:
    """Yield (first, stop) for short ranges that cover the numbers below n."""
    for first in range(0, n, _VERTICES_PER_CALL):
        yield first, min(n, first + _VERTICES_PER_CALL)


@subroutine
def span(graph: Graph, v: int) -> slice:
    """Return the slice of `graph.indices` that holds the neighbors of `v`."""
    return slice(graph.indptr[v], graph.indptr[v + 1])


@subroutine
def adjacent(graph: Graph, u: int, v: int) -> bool:
    """Return whether u and v are neighbors, by binary search."""
    low, high = graph.indptr[u], graph.indptr[u + 1]
    while low < high:
        middle = (low + high) >> 1
        if graph.indices[middle] < v:
            low = middle + 1
        else:
            high = middle
    return low < graph.indptr[u + 1] and graph.indices[low] == v


def components(graph: Graph, live: np.ndarray) -> np.ndarray:
    """Return for each `live` vertex the lowest vertex of its component, and -1 for the others."""
    labels = np.full(len(live), -1, np.int64)
    _label_components(graph, live, labels, np.empty(len(live), np.int64))
    return labels


@jit
def _label_components(
    graph: Graph, live: np.ndarray, labels: np.ndarray, stack: np.ndarray
) -> None:
    for root in range(len(live)):
        if not live[root] or labels[root] >= 0:
            continue
        labels[root], stack[0], height = root, root, 1
        while height:
            height -= 1
            for v in graph.indices[span(graph, stack[height])]:
                if live[v] and labels[v] < 0:
                    labels[v], stack[height] = root, v
                    height += 1
