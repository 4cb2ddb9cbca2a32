"""Find a maximum clique by branch and bound, in a graph numbered in smallest-last order.

Every clique lies among the earlier neighbors of its last vertex, and there are at most d of
those, where d is the degeneracy. Each such neighborhood becomes a bit matrix, searched with
greedy colorings as bounds (San Segundo et al. 2011). Takes 3 d^2 bits and 4 bytes a vertex.
"""

from collections.abc import Callable

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, bit, row
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work
from fastcolor_ooc.runtime.instructions import leading_zeros, trailing_zeros
from fastcolor_ooc.runtime.jit import jit, subroutine


@subroutine
def _load(
    graph: Adjacency, v: int, members: np.ndarray, ids: np.ndarray, matrix: np.ndarray
) -> tuple[int, int]:
    """Fill `matrix` with the subgraph on the neighbors of `v` that are numbered below `v`.

    List those neighbors in `members`, and return their count and the operations spent.
    """
    count = ops = 0
    for u in graph.indices[row(graph, v)]:
        if u > v:
            break
        members[count], ids[u] = u, count
        count += 1
    for i in range(count):
        for w in range((count + 63) >> 6):
            matrix[i, w] = 0
        for u in graph.indices[row(graph, np.int64(members[i]))]:
            if u > members[i]:
                break
            j = np.int64(ids[u])
            ops += 2
            if j >= 0:
                matrix[i, j >> 6] |= bit(j)
                matrix[j, i >> 6] |= bit(np.int64(i))
    for u in members[:count]:
        ids[u] = -1
    return count, ops + (16 + len(graph.bits)) * count


@subroutine
def _drop_color_classes(
    matrix: np.ndarray, vertices: np.ndarray, words: int, classes: int, free: np.ndarray
) -> int:
    """Remove `classes` greedy independent sets from the bit set `vertices`.

    A clique of more than `classes` vertices must hold one of those left. Return the operations.
    """
    ops = 0
    for _ in range(classes):
        before = ops
        for w in range(words):
            free[w] = vertices[w]
        for w in range(words):
            while free[w]:
                v = 64 * w + trailing_zeros(free[w])
                vertices[w] &= ~bit(v)
                free[w] &= ~bit(v)
                for later in range(w, words):
                    free[later] &= ~matrix[v, later]
                ops += 3 + words // 2
        if ops == before:
            break
    return ops


@jit
def _branch(
    graph: Adjacency, earlier: np.ndarray, ids: np.ndarray, lists: np.ndarray, sets: np.ndarray,
    state: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Search until a clique beats the best so far, or for about `OPS_PER_CALL` operations.

    Return the size of that clique (0 if there is none), and the operations spent. At each depth,
    `candidates` are the vertices that can extend the clique, and a better clique must hold one of
    `branches`.
    """
    members, clique = lists[0], lists[1]
    matrix, candidates, branches = sets[0], sets[1], sets[2]
    start, best, depth, words = state[0], state[1], state[2], state[3]
    ops = found = 0
    while ops < OPS_PER_CALL and not found and (depth or start < len(earlier)):
        ops += 2 + words
        if depth == 0:
            v = start
            start += 1
            if not best <= earlier[v] <= len(matrix) - 2:
                continue
            count, cost = _load(graph, v, members, ids, matrix)
            ops += cost
            words = (count + 63) >> 6
            for w in range(words):
                candidates[1, w] = ~np.uint64(0) >> np.uint64(max(0, 64 * w + 64 - count))
        else:
            w = words - 1
            while w >= 0 and not branches[depth, w]:
                w -= 1
            if w < 0:
                depth -= 1
                continue
            i = 64 * w + 63 - leading_zeros(branches[depth, w])
            branches[depth, w] &= ~bit(i)
            candidates[depth, w] &= ~bit(i)
            for w in range(words):
                candidates[depth + 1, w] = candidates[depth, w] & matrix[i, w]
            v = np.int64(members[i])
        clique[depth] = v
        depth += 1
        maximal = True
        for w in range(words):
            branches[depth, w] = candidates[depth, w]
            maximal &= candidates[depth, w] == 0
        if maximal and depth > best:
            best = found = depth
        ops += _drop_color_classes(matrix, branches[depth], words, best - depth, branches[0])
    state[0], state[2], state[3] = start, depth, words
    return found, ops


def max_clique(
    graph: Adjacency, earlier: np.ndarray, floor: Callable[[], int],
    found: Callable[[np.ndarray], None], room: int,
) -> Work[None]:  # fmt: skip
    """Call `found` with ever larger cliques, each of more than `floor()` vertices.

    `found` must raise `floor()` to the size of its clique. Vertex v has `earlier[v]` neighbors
    numbered below v. The last clique is a maximum one, unless some neighborhoods were skipped
    because their bit sets would exceed `room` bytes.
    """
    side = min(int(earlier.max(initial=0)), int((room * 8 / 3) ** 0.5)) + 2
    sets = np.zeros((3, side, -(-side // 64)), np.uint64)
    lists, ids = np.empty((2, side), np.uint32), np.full(graph.n, -1, np.int32)
    state = np.zeros(4, np.int64)
    while state[0] < len(earlier) or state[2]:
        state[1] = floor()
        size, ops = _branch(graph, earlier, ids, lists, sets, state)
        if size:
            found(lists[1, :size].astype(np.int64))
        yield ops
