"""Compute the core decomposition of a graph in memory: its smallest-last order.

That order comes from repeatedly removing a vertex of lowest degree, and lists the last removed
first. The k-core is the largest subgraph in which every degree is at least k, and every k-core is a
prefix of the order.

It takes linear time and 20 bytes a vertex. Source: Matula and Beck (1983), with the bucket array of
Batagelj and Zaversnik (2003).
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, degree, induced, row
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work
from fastcolor_ooc.runtime.jit import jit, subroutine


class Buckets(NamedTuple):
    """A priority queue of vertices with small integer keys, which gives the lowest key first.

    The queued vertices are `order[:left]`, sorted by falling key, where the caller keeps `left`.
    `min(ends[k], left)` of them have a key of k or more. `position[v]` is v's index in `order`.
    """

    order: np.ndarray
    position: np.ndarray
    keys: np.ndarray
    ends: np.ndarray


@subroutine
def place(queue: Buckets, v: int, at: int) -> None:
    """Move `v` to index `at` of the queue's order, by swapping it with the vertex there."""
    other, old = queue.order[at], queue.position[v]
    queue.order[old], queue.position[other] = other, old
    queue.order[at], queue.position[v] = v, at


@subroutine
def lower_key(queue: Buckets, v: int, left: int) -> None:
    """Lower the key of `v` by one, in a queue that holds `left` vertices."""
    key = queue.keys[v]
    queue.ends[key] = min(queue.ends[key], left) - 1
    place(queue, v, np.int64(queue.ends[key]))
    queue.keys[v] = key - 1


@subroutine
def raise_key(queue: Buckets, v: int) -> None:
    """Raise the key of `v` by one."""
    key = queue.keys[v] + 1
    place(queue, v, np.int64(queue.ends[key]))
    queue.ends[key] += 1
    queue.keys[v] = key


class Cores(NamedTuple):
    """A core decomposition: the vertices in smallest-last `order`.

    Vertex `order[i]` has `earlier[i]` neighbors in `order[:i]`, and `rank[v]` is v's index in
    `order`.
    """

    order: np.ndarray
    rank: np.ndarray
    earlier: np.ndarray

    def size(self, k: int) -> int:
        """Return the number of vertices in the k-core."""
        inside = self.earlier[::-1] >= k
        return len(inside) - int(inside.argmax()) if inside.any() else 0


@jit
def _peel(graph: Adjacency, queue: Buckets, left: int) -> tuple[int, int]:
    """Remove vertices of lowest degree from `queue`, for about `OPS_PER_CALL` operations.

    Return how many vertices are left, and the operations spent.
    """
    if left == len(queue.order):
        # A counting sort, which moves each bucket's start to its end.
        for u in range(left):
            at = queue.ends[queue.keys[u]]
            queue.order[at], queue.position[u] = u, at
            queue.ends[queue.keys[u]] += 1
    ops = 0
    while left and ops < OPS_PER_CALL:
        left -= 1
        v = np.int64(queue.order[left])
        for w in graph.indices[row(graph, v)]:
            if queue.position[w] < left:
                lower_key(queue, np.int64(w), left)
        ops += 8 + 8 * degree(graph, v)
    return left, ops


def renumbered(graph: Adjacency, cores: Cores, k: int) -> Work[tuple[Adjacency, Cores]]:
    """Return the k-core of `graph`, with `cores.order[i]` as vertex i, and its decomposition."""
    size = cores.size(k)
    identity = np.arange(size, dtype=np.int32)
    core = yield from induced(graph, cores.order[:size])
    return core, Cores(identity, identity, cores.earlier[:size])


def decompose(graph: Adjacency) -> Work[Cores]:
    """Return the core decomposition of `graph`."""
    left, degrees = graph.n, graph.degrees()
    starts = (left - np.cumsum(np.bincount(degrees))).astype(np.int32)
    queue = Buckets(np.empty(left, np.int32), np.empty(left, np.int32), degrees, starts)
    while left:
        left, ops = _peel(graph, queue, left)
        yield ops
    return Cores(queue.order, queue.position, degrees[queue.order])
