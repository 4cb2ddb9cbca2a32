"""Confirm by counting that a very dense subgraph needs a claimed number of colors.

The subgraph is a witness of a lower bound, such as a link farm, whose vertices are nearly all
adjacent. This check shares no logic with the search that found the witness.

Take the complement of the witness: the pairs of its vertices that are not edges. Vertices in
different components of the complement are adjacent, so the components' colors add up. Where a
component has no triangle, no color fits three of its vertices. So it needs half its size in colors,
rounded up. Small components for which that is too weak are put to the SAT solver.

One pass. Only the complement is held, at 24 bytes an entry.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget.run import SMALL_COMPONENT
from fastcolor_ooc.kernel.graph import Graph
from fastcolor_ooc.runtime.jit import jit, signed, subroutine
from fastcolor_ooc.stream.blocks import Rows

PAIR_BYTES = 24  # the memory for each entry of the complement, at the peak of loading it

Prover = Callable[[Graph, int], bool | None]
"""Returns whether a graph needs the given number of colors, or None if it cannot tell."""


class _Components(NamedTuple):
    """The connected components of a complement, as arrays indexed by vertex.

    A component's root is its lowest vertex. Its figures stand at the root's index, and are 0
    elsewhere.
    """

    roots: np.ndarray
    sizes: np.ndarray
    least: np.ndarray  # the colors that the component surely needs
    is_unsettled: np.ndarray  # whether the component may need more


def load_complement(parts: Iterator[Rows], n: int, capacity: int) -> Graph | None:
    """Return the complement of the graph on `n` vertices whose adjacency lists are `parts`.

    Return None if the complement has more than `capacity` entries.
    """
    pairs, unseen = np.empty(min(capacity, n * n), np.int64), np.zeros(n, np.int64)
    held = 0
    for rows in parts:
        held = _list_gaps(rows, unseen, pairs, held)
        if held > capacity:
            return None
    # A last neighbor n for every vertex brings out the gap at the end of each row.
    everyone = np.arange(n, dtype=np.uint32)
    ends = Rows(everyone, np.ones_like(everyone), np.full_like(everyone, n))
    held = _list_gaps(ends, unseen, pairs, held)
    if held > capacity:
        return None
    pairs = pairs[:held]
    pairs.sort()
    return Graph(np.searchsorted(pairs, np.arange(n + 1) * n), (pairs % n).astype(np.int32))


def needs_colors(complement: Graph, bound: int, prover: Prover) -> bool | None:
    """Return whether the graph with this complement needs `bound` colors, or None if undecided."""
    roots, sizes, least, is_unsettled = _survey(complement)
    total = int(least.sum())
    # A small witness in one piece is left to the caller, who asks the solver only once.
    is_small = sizes <= min(SMALL_COMPONENT, len(roots) - 1)
    small = np.flatnonzero(is_unsettled & is_small)
    # Components with triangles have the weakest counts, so they are the likeliest to need more.
    for root in small[np.argsort(least[small] / sizes[small], kind="stable")]:
        if total >= bound:
            break
        graph, colors = _original(complement, np.flatnonzero(roots == root)), int(least[root])
        while total < bound and (needs_more := prover(graph, colors + 1)) is not False:
            if needs_more is None:
                return None
            colors, total = colors + 1, total + 1
    if total >= bound:
        return True
    return None if np.any(is_unsettled & ~is_small) else False


def _survey(complement: Graph) -> _Components:
    """Return the components of `complement`, with the colors that each needs by counting."""
    degrees = np.diff(complement.indptr)
    n = len(degrees)
    roots, in_triangle = np.arange(n), np.zeros(n, np.bool_)
    _find_roots(complement, roots)
    done = 0
    while done < n:
        done = _mark_triangles(complement, in_triangle, done)
    sizes = np.bincount(roots, minlength=n)
    has_triangle = np.bincount(roots[in_triangle], minlength=n) > 0
    has_branch = np.bincount(roots[degrees > 2], minlength=n) > 0
    # A path or a cycle can be cut into pairs, or is one triangle, so its count is exact.
    return _Components(roots, sizes, np.where(has_triangle, 1, (sizes + 1) // 2), has_branch)


def _original(complement: Graph, members: np.ndarray) -> Graph:
    """Return the witness's own subgraph on the members of one component of the complement."""
    matrix = ~np.eye(len(members), dtype=np.bool_)
    for i, v in enumerate(members):
        missing = complement.indices[complement.indptr[v] : complement.indptr[v + 1]]
        matrix[i, np.searchsorted(members, missing)] = False
    rows, columns = np.nonzero(matrix)
    return Graph(np.searchsorted(rows, np.arange(len(members) + 1)), columns.astype(np.int32))


@jit
def _list_gaps(rows: Rows, unseen: np.ndarray, pairs: np.ndarray, held: int) -> int:
    """Append u * n + w to `pairs` for each non-neighbor w of each vertex u in `rows`.

    `pairs` holds `held` values already. Return the new count, which exceeds `len(pairs)` if they do
    not fit. `unseen[u]` is the vertex after u's last neighbor so far, so a row may come in parts.
    """
    stop = 0
    for i in range(len(rows.vertices)):
        u, start, stop = signed(rows.vertices[i]), stop, stop + rows.degrees[i]
        w = unseen[u]
        for v in rows.neighbors[start:stop]:
            while w < v and held <= len(pairs):
                if w != u and held < len(pairs):
                    pairs[held] = u * len(unseen) + w
                held += w != u
                w += 1
            w = signed(v) + 1
        unseen[u] = w
    return held


@jit
def _find_roots(graph: Graph, roots: np.ndarray) -> None:
    """Set each vertex's root to the least vertex of its component, by union-find."""
    for u in range(len(roots)):
        for v in graph.indices[graph.indptr[u] : graph.indptr[u + 1]]:
            one, other = _root(roots, u), _root(roots, signed(v))
            roots[max(one, other)] = min(one, other)
    for u in range(len(roots)):
        roots[u] = roots[roots[u]]


@subroutine
def _root(roots: np.ndarray, v: int) -> int:
    while roots[v] != v:
        roots[v] = roots[roots[v]]
        v = roots[v]
    return v


@jit
def _mark_triangles(graph: Graph, in_triangle: np.ndarray, u: int) -> int:
    """Mark in `in_triangle` each vertex from `u` on that lies in a triangle of `graph`.

    Stop after a fraction of a second, so that signals are seen, and return the next vertex to do.
    """
    indptr, indices = graph
    steps = 0
    while u < len(in_triangle) and steps < 2**24:
        for v in indices[indptr[u] : indptr[u + 1]]:
            own, other = indptr[u], indptr[v]
            while own < indptr[u + 1] and other < indptr[v + 1] and not in_triangle[u]:
                difference = indices[own] - indices[other]
                in_triangle[u] = difference == 0
                own += difference < 0
                other += difference > 0
                steps += 1
        u += 1
    return u
