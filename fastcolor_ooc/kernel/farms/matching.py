"""Find a maximum matching by Edmonds's blossom algorithm (1965), with a proof that it is maximum.

A search tree grows from each unmatched vertex in turn. A tree that finds no augmenting path is
never entered again. The odd vertices of those trees form a *barrier*: without them, the matching
leaves at most one vertex of each component unmatched (Tutte and Berge). 41 bytes a vertex.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.farms.sparse import span, vertex_ranges
from fastcolor_ooc.kernel.graph import Graph
from fastcolor_ooc.runtime.jit import jit, signed, subroutine

_UNSEEN, _EVEN, _ODD = range(3)
_QUEUED, _CLOCK = range(2)


class Matching(NamedTuple):
    """A maximum matching, and the barrier that proves it maximum."""

    mates: np.ndarray  # -1 for an unmatched vertex
    barrier: np.ndarray  # a flag for each vertex


class _Forest(NamedTuple):
    """The matching so far, and the state of the search trees."""

    mates: np.ndarray
    parents: np.ndarray  # the vertex before this one, on an alternating path from the root
    bases: np.ndarray  # a union-find forest, whose roots are the bases of the blossoms
    visited_at: np.ndarray  # when `_common_base` last passed each base
    queue: np.ndarray  # the even vertices of the tree that is growing
    labels: np.ndarray
    counters: np.ndarray


def maximum_matching(graph: Graph, live: np.ndarray) -> Matching:
    """Return a maximum matching of the subgraph on the `live` vertices."""
    n = len(live)
    mates, parents, visited_at, queue = np.full((4, n), -1, np.int64)
    labels = np.where(live, _UNSEEN, _ODD).astype(np.uint8)  # no search goes past an odd vertex
    forest = _Forest(mates, parents, np.arange(n), visited_at, queue, labels, np.zeros(2, np.int64))
    for first, stop in vertex_ranges(n):
        _match_roots(graph, forest, first, stop)
    return Matching(mates, live & (labels == _ODD))


@jit
def _match_roots(graph: Graph, forest: _Forest, first: int, stop: int) -> None:
    for root in range(first, stop):
        if forest.labels[root] != _UNSEEN or forest.mates[root] >= 0:
            continue
        end = _grow_tree(graph, forest, root)
        if end < 0:
            continue
        for v in forest.queue[: forest.counters[_QUEUED]]:
            forest.labels[v], forest.bases[v] = _UNSEEN, v
            if forest.mates[v] >= 0:
                forest.labels[forest.mates[v]] = _UNSEEN
        while end >= 0:
            parent = forest.parents[end]
            following = forest.mates[parent]
            forest.mates[end], forest.mates[parent] = parent, end
            end = following


@subroutine
def _grow_tree(graph: Graph, forest: _Forest, root: int) -> int:
    """Return the unmatched end of an augmenting path from `root`, or -1 if there is none."""
    forest.counters[_QUEUED] = head = 0
    _make_even(forest, root)
    while head < forest.counters[_QUEUED]:
        u = forest.queue[head]
        head += 1
        for neighbor in graph.indices[span(graph, u)]:
            v = signed(neighbor)
            if forest.labels[v] == _UNSEEN:
                forest.parents[v] = u
                if forest.mates[v] < 0:
                    return v
                forest.labels[v] = _ODD
                _make_even(forest, forest.mates[v])
            elif forest.labels[v] == _EVEN and _base(forest, u) != _base(forest, v):
                base = _common_base(forest, u, v)
                _contract(forest, u, v, base)
                _contract(forest, v, u, base)
    return -1


@subroutine
def _make_even(forest: _Forest, v: int) -> None:
    forest.labels[v], forest.queue[forest.counters[_QUEUED]] = _EVEN, v
    forest.counters[_QUEUED] += 1


@subroutine
def _base(forest: _Forest, v: int) -> int:
    """Return the base of the outermost blossom that holds v."""
    bases = forest.bases
    while bases[v] != v:
        bases[v] = bases[bases[v]]
        v = bases[v]
    return v


@subroutine
def _common_base(forest: _Forest, u: int, v: int) -> int:
    """Return the base of the blossom at which the paths from `u` and `v` to the root meet.

    The two paths are climbed in turns, so that neither is followed far past that point.
    """
    forest.counters[_CLOCK] += 1
    while True:
        if u >= 0:
            u = _base(forest, u)
            if forest.visited_at[u] == forest.counters[_CLOCK]:
                return u
            forest.visited_at[u] = forest.counters[_CLOCK]
            u = forest.parents[forest.mates[u]] if forest.mates[u] >= 0 else -1
        u, v = v, u


@subroutine
def _contract(forest: _Forest, u: int, v: int, base: int) -> None:
    """Merge the path from u up to `base` into the blossom that the edge from v to u closes."""
    while _base(forest, u) != base:
        forest.parents[u] = v
        v = forest.mates[u]
        if forest.labels[v] == _ODD:
            _make_even(forest, v)
        # An inner blossom joins only at its base, so that the loop walks through all of it.
        if forest.bases[u] == u:
            forest.bases[u] = base
        if forest.bases[v] == v:
            forest.bases[v] = base
        u = forest.parents[v]
