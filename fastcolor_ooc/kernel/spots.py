"""Split a graph in memory into spots: dense parts that few edges join, such as a crawl's sites.

A spot grows from the densest vertex left, always by the outsider with the most neighbors inside
(maximum cardinality search). It ends where few edges leave it, and even the next vertex hardly
touches it. A graph without such cuts is one spot. At the end, vertices that went astray move to the
spot of most of their neighbors. Linear time, and 24 bytes a vertex.
"""

import numpy as np

from fastcolor_ooc.kernel.cores import Buckets, lower_key, place
from fastcolor_ooc.kernel.graph import Adjacency, degree, row
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work
from fastcolor_ooc.runtime.jit import jit, subroutine

# A part is loosely tied to the rest if at most one of this many of its adjacency entries leads out
# of it. With a much smaller number, spots would keep undoing each other's colors.
LOOSE = 16
_LEAST_ENTRIES = 2048  # smaller spots are put together, since Python loops over the spots

_LEFT, _SEED, _SPOT, _ENTRIES, _CUT = range(5)


def find_spots(graph: Adjacency, order: np.ndarray) -> Work[list[np.ndarray]]:
    """Return the vertices of each spot of `graph`, with the densest spots first.

    `order` is the graph's smallest-last order, and each spot lists its vertices in that order.
    """
    n, top = graph.n, graph.max_degree()
    # A key is `top` less the number of neighbors in the spot that is growing.
    position, ends = np.arange(n, dtype=np.int32), np.full(top + 1, n, np.int32)
    queue = Buckets(position.copy(), position, np.full(n, top, np.int32), ends)
    labels, state = np.empty(n, np.int32), np.zeros(5, np.int64)
    state[_LEFT] = n
    while state[_LEFT]:
        yield _grow(graph, order, queue, labels, state)
    del queue, position
    done = 0
    while done < n and state[_SPOT] > 0:
        done, ops = _follow_majority(graph, order, labels, done)
        yield ops
    grouped, sizes = order[np.argsort(labels[order], kind="stable")], np.bincount(labels)
    return np.split(grouped, np.cumsum(sizes[sizes > 0])[:-1])


@jit
def _grow(
    graph: Adjacency, order: np.ndarray, queue: Buckets, labels: np.ndarray, state: np.ndarray
) -> int:
    """Assign vertices to spots in `labels` for about `OPS_PER_CALL` operations, and return those.

    `state` carries over between calls. In it, `entries` is the sum of the degrees in the growing
    spot, and `cut` counts its edges to vertices that are in no spot yet.
    """
    left, seed, spot = state[_LEFT], state[_SEED], state[_SPOT]
    entries, cut = state[_ENTRIES], state[_CUT]
    top, ops = len(queue.ends) - 1, 0
    while left and ops < OPS_PER_CALL:
        v = np.int64(queue.order[left - 1])
        links = top - queue.keys[v]
        is_loose = entries >= max(_LEAST_ENTRIES, LOOSE * cut)
        if is_loose and links <= 1 + degree(graph, v) // LOOSE:
            _forget_links(queue, left)
            spot += 1
            entries = cut = links = 0
        if links == 0:
            while queue.position[order[seed]] >= left:
                seed += 1
            v = np.int64(order[seed])
            place(queue, v, left - 1)
        left -= 1
        labels[v] = spot
        for u in graph.indices[row(graph, v)]:
            if queue.position[u] < left:
                lower_key(queue, np.int64(u), left)
                cut += 1
        entries += degree(graph, v)
        cut -= links
        ops += 8 + 8 * degree(graph, v)
    state[_LEFT], state[_SEED], state[_SPOT] = left, seed, spot
    state[_ENTRIES], state[_CUT] = entries, cut
    return ops


@subroutine
def _forget_links(queue: Buckets, left: int) -> None:
    """Reset each waiting vertex's count of neighbors in the spot to zero, for a new spot."""
    top = len(queue.ends) - 1
    lowest = queue.keys[queue.order[left - 1]]
    for v in queue.order[queue.ends[top] : left]:
        queue.keys[v] = top
    for key in range(lowest, top + 1):
        queue.ends[key] = left


@jit
def _follow_majority(
    graph: Adjacency, order: np.ndarray, labels: np.ndarray, done: int
) -> tuple[int, int]:
    """Move each vertex from `order[done]` on to the spot that has most of its neighbors.

    This is Boyer and Moore's majority vote. Stop after about `OPS_PER_CALL` operations, and return
    the index reached and the operations spent.
    """
    ops = 0
    while done < len(order) and ops < OPS_PER_CALL:
        v = np.int64(order[done])
        leader, lead = labels[v], 0
        for u in graph.indices[row(graph, v)]:
            if lead == 0:
                leader = labels[u]
            lead += 1 if labels[u] == leader else -1
        labels[v] = leader
        ops += 8 + 2 * degree(graph, v)
        done += 1
    return done, ops
