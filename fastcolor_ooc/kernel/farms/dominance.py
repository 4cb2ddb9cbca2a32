"""Remove the vertices of a link farm that cost no color, and color them again afterwards.

A link farm is a set of vertices that are nearly all adjacent. Its complement is the sparse graph of
the edges that it lacks. A vertex is live until it is removed.

All graphs here are complements, in which a color class is a clique. If v is adjacent there to u and
to every other neighbor of u, then v *dominates* u, and can always join u's class. So v is removed.
Repeated, this rule includes the simplicial rule of Strash and Thompson ("Effective Data Reduction
for the Vertex Clique Cover Problem", ALENEX 2022).

Where the rule is stuck, the vertices of highest degree are removed anyway, after Chang, Li and
Zhang's reducing-peeling (SIGMOD 2017). They have the most classes to choose from, so they seldom
cost a color. What is left is an induced subgraph, so its lower bounds hold for the farm.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.farms.sparse import adjacent, span, vertex_ranges
from fastcolor_ooc.kernel.graph import Graph
from fastcolor_ooc.kernel.work import OPS_PER_CALL
from fastcolor_ooc.runtime.jit import jit, signed, subroutine

_SHORT_ROW = 16  # after a longer row is removed, testing all its neighbors at once costs too much
_HEAD, _WAITING, _REMOVED, _CURSOR = range(4)


class Remainder(NamedTuple):
    """The live vertices of a complement, and a queue of those to test for domination."""

    live: np.ndarray
    degrees: np.ndarray  # among the live vertices
    removed: np.ndarray  # in order of removal
    queue: np.ndarray  # a ring
    queued: np.ndarray
    counters: np.ndarray

    @classmethod
    def of(cls, graph: Graph) -> "Remainder":
        degrees = np.diff(graph.indptr)
        n = len(degrees)
        live, queued = np.ones((2, n), np.bool_)
        queue, counters = np.argsort(degrees, kind="stable"), np.array([0, n, 0, 0])
        return cls(live, degrees, np.empty(n, np.int64), queue, queued, counters)

    def order(self) -> np.ndarray:
        """Return the vertices that have been removed, the last first."""
        return self.removed[: self.counters[_REMOVED]][::-1].copy()


def shrink(graph: Graph, left: Remainder, most_degree: int) -> None:
    """Remove vertices from `left` until none dominates another or exceeds `most_degree`."""
    limit = len(left.live)
    while True:
        left.counters[_CURSOR] = 0
        while not _shrink(graph, left, limit):
            pass
        highest = int(left.degrees[left.live].max(initial=0))
        if highest <= most_degree:
            return
        limit = max(most_degree, highest * 7 // 8)  # so the number of rounds is logarithmic


def color_removed(graph: Graph, order: np.ndarray, leaders: np.ndarray) -> None:
    """Put each vertex of `order` into a color class that it can join, or else into a new class.

    `leaders` is updated in place. It names each vertex's class by one of the class's members, and
    is -1 for a vertex without a class.
    """
    sizes = np.bincount(leaders[leaders >= 0], minlength=len(leaders))
    hits = np.zeros(len(leaders), np.int64)
    for first, stop in vertex_ranges(len(order)):
        _join_classes(graph, order[first:stop], leaders, sizes, hits)


@jit
def _shrink(graph: Graph, left: Remainder, limit: int) -> bool:
    """Remove dominating vertices, and those of degree above `limit`. Return whether that is done.

    It returns False after about `OPS_PER_CALL` operations, and must then be called again.
    """
    counters, n = left.counters, len(left.live)
    ops, may_test = 0, False
    while ops < OPS_PER_CALL:
        v = counters[_CURSOR]
        if counters[_WAITING] and (may_test or v == n):
            u = left.queue[counters[_HEAD]]
            counters[_HEAD] = (counters[_HEAD] + 1) % n
            counters[_WAITING] -= 1
            left.queued[u] = False
            ops += _remove_dominating(graph, left, u) if left.live[u] else 1
        elif v == n:
            return True
        else:
            counters[_CURSOR] += 1
            if left.live[v] and left.degrees[v] > limit:
                may_test = left.degrees[v] <= _SHORT_ROW
                ops += _remove(graph, left, v)
    return False


@subroutine
def _remove_dominating(graph: Graph, left: Remainder, u: int) -> int:
    """Remove the neighbors that dominate u, and return the ops spent."""
    neighbors = graph.indices[span(graph, u)]
    ops, obstacle = len(neighbors), signed(u)
    for neighbor in neighbors:
        v = signed(neighbor)
        if not left.live[v] or left.degrees[v] < left.degrees[u]:
            continue
        # The vertex that stood in the way of the last neighbor usually stops this one too.
        if _is_missed(graph, left, v, obstacle):
            continue
        for w in neighbors:
            ops += 8
            if _is_missed(graph, left, v, signed(w)):
                obstacle = signed(w)
                break
        else:
            ops += _remove(graph, left, v)
    return ops


@subroutine
def _is_missed(graph: Graph, left: Remainder, v: int, w: int) -> bool:
    """Return whether `w` is live, differs from `v`, and is not adjacent to `v`."""
    return left.live[w] and w != v and not adjacent(graph, v, w)


@subroutine
def _remove(graph: Graph, left: Remainder, v: int) -> int:
    """Remove v, queue its neighbors for another test, and return the ops spent."""
    counters = left.counters
    left.live[v], left.removed[counters[_REMOVED]] = False, v
    counters[_REMOVED] += 1
    neighbors = graph.indices[span(graph, v)]
    for w in neighbors:
        left.degrees[w] -= 1
        if left.live[w] and not left.queued[w]:
            left.queue[(counters[_HEAD] + counters[_WAITING]) % len(left.queue)] = w
            left.queued[w] = True
            counters[_WAITING] += 1
    return 4 * len(neighbors)


@jit
def _join_classes(
    graph: Graph, order: np.ndarray, leaders: np.ndarray, sizes: np.ndarray, hits: np.ndarray
) -> None:
    """Put each vertex of `order` into the largest class of which it is adjacent to every member.

    A vertex without such a class starts its own. `hits` is work space, all zero before and after.
    """
    for v in order:
        chosen, neighbors = v, graph.indices[span(graph, v)]
        for w in neighbors:
            if leaders[w] >= 0:
                hits[leaders[w]] += 1
                if hits[leaders[w]] == sizes[leaders[w]] > sizes[chosen]:
                    chosen = leaders[w]
        for w in neighbors:
            hits[leaders[w]] = 0
        leaders[v] = chosen
        sizes[chosen] += 1
