"""Find small subgraphs that seem to need more than k colors, wherever in the graph they lie.

A ball is a small subgraph grown from one vertex, by repeatedly adding the outside vertex with the
most neighbors inside. Local search colors nearly every ball at once. The few balls that it fails on
are only suspects, which an exact method must decide. Memory: 8 bytes a vertex, and a bit matrix for
one ball.
"""

from collections.abc import Callable

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, BitMatrix, bit, degree, row
from fastcolor_ooc.kernel.local_search import LocalSearch, colors_within
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work
from fastcolor_ooc.runtime.jit import jit, signed, subroutine

# A ball that local search cannot color in this many operations is a suspect. With far fewer,
# colorable balls would be sent to the much slower exact method.
_OPS_PER_BALL = np.int64(1 << 20)


@subroutine
def _grow_ball(
    graph: Adjacency, v: int, members: np.ndarray, bits: np.ndarray, links: np.ndarray,
    frontier: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Grow the ball around `v`, and return its number of vertices and the operations spent.

    Its vertices go into `members`, and its bit matrix into `bits`. `links` is work space, which is
    all zero before and after. Meanwhile it holds each outside vertex's number of neighbors in the
    ball, and ~i for member i.
    """
    size = outside = ops = 0
    while True:
        members[size], links[v] = v, ~size
        for w in range(bits.shape[1]):
            bits[size, w] = 0
        for u in graph.indices[row(graph, v)]:
            if links[u] < 0:
                i = ~np.int64(links[u])
                bits[size, i >> 6] |= bit(i)
                bits[i, size >> 6] |= bit(size)
            else:
                if links[u] == 0:
                    frontier[outside] = u
                    outside += 1
                links[u] += 1
        size += 1
        ops += 2 * degree(graph, v) + outside
        if size == len(members) or outside == 0:
            break
        best, most = 0, -1
        for at in range(outside):
            u = frontier[at]
            score = (np.int64(links[u]) << 32) + degree(graph, np.int64(u))
            if score > most:
                best, most = at, score
        outside -= 1
        v, frontier[best] = signed(frontier[best]), frontier[outside]
    for u in members[:size]:
        links[u] = 0
    for u in frontier[:outside]:
        links[u] = 0
    return size, ops


@jit
def _next_suspect(
    graph: Adjacency, start: int, end: int, members: np.ndarray, links: np.ndarray,
    frontier: np.ndarray, search: LocalSearch, order: np.ndarray, random: np.ndarray,
) -> tuple[int, int, int]:  # fmt: skip
    """Try to color the ball around each vertex from `start` to `end - 1`, until one fails.

    Also stop after about `OPS_PER_CALL` operations. Return the next vertex to try, the size of the
    ball that failed (0 if none did), and the operations spent.
    """
    ops = 0
    while start < end and ops < OPS_PER_CALL:
        size, growing = _grow_ball(graph, start, members, search.graph.bits, links, frontier)
        colored, coloring = colors_within(search, order[:size], _OPS_PER_BALL, random)
        start += 1
        ops += growing + coloring
        if not colored:
            return start, size, ops
    return start, 0, ops


def scan_balls(
    graph: Adjacency, starts: int, k: int, random: np.ndarray,
    examine: Callable[[np.ndarray, Adjacency], Work[None]],
) -> Work[None]:  # fmt: skip
    """Try to color a ball around each of the first `starts` vertices with `k` colors, k > 0.

    For each ball that fails, call `examine` with its vertices and the subgraph on them.
    """
    size = 2 * k + 16
    members, order = np.empty(size, np.uint32), np.arange(size, dtype=np.int32)
    ball = Adjacency.of(BitMatrix(np.zeros((size, -(-size // 64)), np.uint64)))
    search = LocalSearch.uncolored(ball, size, k)
    links, frontier = np.zeros(graph.n, np.int32), np.empty(graph.n, np.uint32)
    start = 0
    while start < starts:
        start, found, ops = _next_suspect(
            graph, start, starts, members, links, frontier, search, order, random
        )
        yield ops
        if found:
            rows = ball.bits[:found, : -(-found // 64)].copy()
            yield from examine(members[:found].astype(np.int64), Adjacency.of(BitMatrix(rows)))
