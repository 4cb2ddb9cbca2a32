"""Core decomposition: the smallest-last order, in which every k-core is a prefix.

Linear time, 20 bytes a vertex. Matula and Beck (1983), with the bucket array of Batagelj and
Zaversnik (2003).
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, degree, induced, row
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work
from fastcolor_ooc.runtime.jit import jit, subroutine


class Buckets(NamedTuple):
    """A queue of the vertices `order[:left]`, by falling key, that is emptied from the back.

    `min(ends[k], left)` of them have a key of k or more, and `position` inverts `order`.
    """

    order: np.ndarray
    position: np.ndarray
    keys: np.ndarray
    ends: np.ndarray


@subroutine
def place(queue: Buckets, v: int, at: int) -> None:
    """Swap v with the vertex at position `at`."""
    other, old = queue.order[at], queue.position[v]
    queue.order[old], queue.position[other] = other, old
    queue.order[at], queue.position[v] = v, at


@subroutine
def lower_key(queue: Buckets, v: int, left: int) -> None:
    key = queue.keys[v]
    queue.ends[key] = min(queue.ends[key], left) - 1
    place(queue, v, np.int64(queue.ends[key]))
    queue.keys[v] = key - 1


@subroutine
def raise_key(queue: Buckets, v: int) -> None:
    key = queue.keys[v] + 1
    place(queue, v, np.int64(queue.ends[key]))
    queue.ends[key] += 1
    queue.keys[v] = key


class Cores(NamedTuple):
    """Vertex `order[i]` has `earlier[i]` neighbors in `order[:i]`; `rank` inverts `order`."""

    order: np.ndarray
    rank: np.ndarray
    earlier: np.ndarray

    def size(self, k: int) -> int:
        """The number of vertices in the k-core."""
        inside = self.earlier[::-1] >= k
        return len(inside) - int(inside.argmax()) if inside.any() else 0


@jit
def _peel(graph: Adjacency, queue: Buckets, left: int) -> tuple[int, int]:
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
    """The k-core with vertex `cores.order[i]` as vertex i, and its own decomposition."""
    size = cores.size(k)
    identity = np.arange(size, dtype=np.int32)
    core = yield from induced(graph, cores.order[:size])
    return core, Cores(identity, identity, cores.earlier[:size])


def decompose(graph: Adjacency) -> Work[Cores]:
    left, degrees = graph.n, graph.degrees()
    starts = (left - np.cumsum(np.bincount(degrees))).astype(np.int32)
    queue = Buckets(np.empty(left, np.int32), np.empty(left, np.int32), degrees, starts)
    while left:
        left, ops = _peel(graph, queue, left)
        yield ops
    return Cores(queue.order, queue.position, degrees[queue.order])
