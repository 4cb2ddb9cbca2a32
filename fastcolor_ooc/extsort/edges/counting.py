"""Sort edges in both directions in linear time, when the vertex ids are 0 to n - 1.

The edges are first grouped into *rows*, where row u lists the targets of the edges from u.
Transposing this sparse matrix gives sorted rows, so two transpositions sort both directions
(Gustavson, "Two Fast Algorithms for Sparse Matrices", 1978). In a crawl, the links of a page are
adjacent and lead to nearby ids, so the work stays in the processor's cache. The result is a list of
*keys*, where the edge (u, v) has the key `u << 32 | v`.
"""

import numpy as np

from fastcolor_ooc.extsort.edges.keys import HALF
from fastcolor_ooc.runtime.jit import U, jit, subroutine


def sort_both_ways(
    sources: np.ndarray,
    targets: np.ndarray,
    numbers: np.ndarray,
    room: np.ndarray,
    forward: np.ndarray,
    backward: np.ndarray,
) -> None:
    """Write the edges as sorted keys to `forward`, and the reversed edges to `backward`.

    In the keys, the id i is replaced by `numbers[i]`, so `numbers` must ascend. `room` is working
    space of two uint32 for each edge. The outputs may share memory with `sources` and `targets`.
    """
    by_source, by_target = np.zeros((2, len(numbers) + 1), np.uint32)
    successors, predecessors = room[: 2 * len(sources)].reshape(2, -1)
    _gather(sources, targets, by_source, successors)
    _transpose(by_source, successors, by_target, predecessors)
    by_source[1:], by_source[0] = by_source[:-1], 0
    _make_keys(by_target, predecessors, by_source, numbers, forward, backward)


@subroutine
def _find_starts(ids: np.ndarray, starts: np.ndarray) -> None:
    """Fill the zeroed array `starts` with the position at which each id's row will start.

    The callers advance these positions as they fill the rows, and so end up with the rows' ends.
    """
    for i in range(len(ids)):
        starts[ids[i]] += 1
    start = 0
    for row in range(len(starts)):
        starts[row], start = start, start + starts[row]


@jit
def _gather(sources: np.ndarray, targets: np.ndarray, ends: np.ndarray, rows: np.ndarray) -> None:
    """Group the `targets` by source into `rows`, and store in `ends` where each row ends."""
    _find_starts(sources, ends)
    for i in range(len(sources)):
        rows[ends[sources[i]]] = targets[i]
        ends[sources[i]] += 1


@jit
def _transpose(
    ends: np.ndarray, rows: np.ndarray, new_ends: np.ndarray, new_rows: np.ndarray
) -> None:
    """Write the transpose of the sparse matrix (`ends`, `rows`) to (`new_ends`, `new_rows`)."""
    _find_starts(rows, new_ends)
    u = 0
    for at in range(len(rows)):
        while ends[U(u)] <= at:
            u += 1
        new_rows[new_ends[rows[at]]] = u
        new_ends[rows[at]] += 1


@jit
def _make_keys(
    ends: np.ndarray,
    predecessors: np.ndarray,
    starts: np.ndarray,
    numbers: np.ndarray,
    forward: np.ndarray,
    backward: np.ndarray,
) -> None:
    """Write the sorted keys of both directions, given the `predecessors` of each vertex.

    `ends` tells where each vertex's predecessors end, and `starts` where its keys start in
    `forward`.
    """
    v = 0
    for at in range(len(predecessors)):
        while ends[U(v)] <= at:
            v += 1
        u = predecessors[at]
        source, target = U(numbers[u]), U(numbers[U(v)])
        backward[at] = target << HALF | source
        forward[starts[u]] = source << HALF | target
        starts[u] += 1
