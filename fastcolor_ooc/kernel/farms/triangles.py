"""Take the triangles out of a link farm's complement, so that a matching can handle the rest.

The complement is the sparse graph of the edges that the farm lacks. A color class is a clique in
it, and a matching makes classes of only two vertices. So for the coloring, cliques of three or more
become classes first. For the lower bound, one vertex of each triangle is left out. The mask `live`
marks the vertices that take part. Time is quadratic in the degrees, so those must be small.
"""

import numpy as np

from fastcolor_ooc.kernel.farms.sparse import adjacent, span, vertex_ranges
from fastcolor_ooc.kernel.graph import Graph
from fastcolor_ooc.runtime.jit import jit, signed, subroutine


def pack_cliques(graph: Graph, live: np.ndarray) -> np.ndarray:
    """Choose disjoint cliques of three or more live vertices, greedily.

    Return the first vertex of each vertex's clique, or -1 if it is in none.
    """
    free, leaders = live.copy(), np.full(len(live), -1, np.int64)
    clique = np.empty(len(live), np.int64)
    for first, stop in vertex_ranges(len(live)):
        _pack(graph, free, leaders, clique, first, stop)
    return leaders


def without_triangles(graph: Graph, live: np.ndarray) -> np.ndarray:
    """Return a mask of a large subset of the `live` vertices that contains no triangle."""
    kept, clique = live.copy(), np.empty(len(live), np.int64)
    for first, stop in vertex_ranges(len(live)):
        _break_triangles(graph, kept, clique, first, stop)
    return kept


@jit
def _pack(
    graph: Graph, free: np.ndarray, leaders: np.ndarray, clique: np.ndarray, first: int, stop: int
) -> None:
    for u in range(first, stop):
        for v in clique[: _clique_at(graph, free, u, clique)]:
            free[v], leaders[v] = False, u


@jit
def _break_triangles(
    graph: Graph, kept: np.ndarray, clique: np.ndarray, first: int, stop: int
) -> None:
    """Remove vertices from `kept` until no vertex from `first` to `stop - 1` is in a triangle.

    Each clique loses its vertex of highest degree, which is likely in the most other triangles.
    """
    indptr = graph.indptr
    for u in range(first, stop):
        size = _clique_at(graph, kept, u, clique)
        while size:
            busiest = u
            for v in clique[:size]:
                if indptr[v + 1] - indptr[v] > indptr[busiest + 1] - indptr[busiest]:
                    busiest = v
            kept[busiest] = False
            size = _clique_at(graph, kept, u, clique)


@subroutine
def _clique_at(graph: Graph, live: np.ndarray, u: int, clique: np.ndarray) -> int:
    """Find a clique of three or more `live` vertices that contains `u`, and write it to `clique`.

    Return its size, or 0 if there is none.
    """
    if not live[u]:
        return 0
    neighbors = graph.indices[span(graph, u)]
    for second, v in enumerate(neighbors):
        if not live[v]:
            continue
        clique[0], clique[1], size = u, v, 2
        for w in neighbors[second + 1 :]:
            joined = 1
            while live[w] and joined < size and adjacent(graph, clique[joined], signed(w)):
                joined += 1
            if joined == size:
                clique[size] = w
                size += 1
        if size > 2:
            return size
    return 0
