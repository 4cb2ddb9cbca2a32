"""Color a graph in memory with two colors, or find an odd cycle, by breadth-first search.

It takes linear time, and 12 bytes a vertex.
"""

import numpy as np

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.graph import Adjacency, degree, row
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work
from fastcolor_ooc.runtime.jit import jit

_ROOT, _HEAD, _TAIL, _CYCLE = range(4)


@jit
def _spread(
    graph: Adjacency, colors: np.ndarray, parents: np.ndarray, queue: np.ndarray, state: np.ndarray
) -> int:
    """Continue the search for about `OPS_PER_CALL` operations, and return the operations spent.

    On meeting an odd cycle, write it to the front of `queue`, and its length to `state`.
    """
    root, head, tail = state[_ROOT], state[_HEAD], state[_TAIL]
    ops = 0
    while head < len(colors) and ops < OPS_PER_CALL:
        if head == tail:
            while colors[root] >= 0:
                root += 1
            colors[root], queue[tail] = 0, root
            tail += 1
        v = np.int64(queue[head])
        head += 1
        ops += 16 + 4 * degree(graph, v)
        for u in graph.indices[row(graph, v)]:
            if colors[u] < 0:
                colors[u], parents[u], queue[tail] = 1 - colors[v], v, u
                tail += 1
            elif colors[u] == colors[v]:
                # Both ends are equally deep, so their paths to the root meet in step.
                w, length = np.int64(u), 0
                while w != v:
                    queue[length], queue[length + 1] = v, w
                    v, w, length = parents[v], parents[w], length + 2
                queue[length] = v
                state[_CYCLE] = length + 1
                return ops
    state[_ROOT], state[_HEAD], state[_TAIL] = root, head, tail
    return ops


def two_color(graph: Adjacency) -> Work[np.ndarray | Witness]:
    """Return the colors 0 and 1 for the vertices of `graph`, or an odd cycle as a witness."""
    colors = np.full(graph.n, -1, np.int32)
    parents, queue, state = np.empty_like(colors), np.empty_like(colors), np.zeros(4, np.int64)
    while state[_HEAD] < graph.n:
        yield _spread(graph, colors, parents, queue, state)
        if length := state[_CYCLE]:
            cycle = np.sort(queue[:length]).astype(np.int64)
            return Witness(3, cycle, "clique" if length == 3 else "subgraph")
    return colors
