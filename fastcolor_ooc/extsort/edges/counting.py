"""Sort edges between dense ids in both directions, in linear time.

The edges are gathered into rows by source. Transposing rows sorts the rows that it makes, so two
transpositions sort both directions (Gustavson, "Two Fast Algorithms for Sparse Matrices", 1978).
Where the links of a page come together, and lead to pages nearby, all of it stays in the cache.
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
    """Write the sorted keys of each direction, with each id as its entry of `numbers`, which rise.

    `room` has two uint32 for each edge. The keys may take the place of the edges.
    """
    by_source, by_target = np.zeros((2, len(numbers) + 1), np.uint32)
    successors, predecessors = room[: 2 * len(sources)].reshape(2, -1)
    _gather(sources, targets, by_source, successors)
    _transpose(by_source, successors, by_target, predecessors)
    by_source[1:], by_source[0] = by_source[:-1], 0
    _make_keys(by_target, predecessors, by_source, numbers, forward, backward)


@subroutine
def _find_starts(ids: np.ndarray, starts: np.ndarray) -> None:
    """Where the row of each id starts. Filling the rows turns these into their ends."""
    for i in range(len(ids)):
        starts[ids[i]] += 1
    start = 0
    for row in range(len(starts)):
        starts[row], start = start, start + starts[row]


@jit
def _gather(sources: np.ndarray, targets: np.ndarray, ends: np.ndarray, rows: np.ndarray) -> None:
    _find_starts(sources, ends)
    for i in range(len(sources)):
        rows[ends[sources[i]]] = targets[i]
        ends[sources[i]] += 1


@jit
def _transpose(
    ends: np.ndarray, rows: np.ndarray, new_ends: np.ndarray, new_rows: np.ndarray
) -> None:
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
    v = 0
    for at in range(len(predecessors)):
        while ends[U(v)] <= at:
            v += 1
        u = predecessors[at]
        source, target = U(numbers[u]), U(numbers[U(v)])
        backward[at] = target << HALF | source
        forward[starts[u]] = source << HALF | target
        starts[u] += 1
