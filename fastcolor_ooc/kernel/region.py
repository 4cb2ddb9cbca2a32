"""Complete the partial coloring of a region: a subgraph whose neighbors outside have colors too.

The moves are those of `local_search`: a waiting vertex takes the color whose holders weigh least,
sends them back to wait, and gains weight. Holders outside the region have a weight as well, so a
color is never forbidden outright, and the caller must uncolor those whose color was taken. A
cursor walks the smallest-last order, and waiting vertices beyond it are left until it gets there,
so the dense part is settled first. 64 bytes a vertex, and 24 more for each attempt under way.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.cores import decompose
from fastcolor_ooc.kernel.graph import Adjacency, row
from fastcolor_ooc.kernel.work import PIECE, Work, complete, random_below
from fastcolor_ooc.runtime.jit import jit

_CURSOR, _WAITING, _MOVES, _PATIENCE, _SHARE, _EFFORT, _SPOTS = range(7)
_MEMORIES = np.array([32, 256, 4096])  # moves for each vertex, after which weights are halved
_RESERVE = 8  # shares of the effort that are kept for vertices that come to wait on the way


class Region(NamedTuple):
    graph: Adjacency
    colors: np.ndarray  # uint32; with k colors, a waiting vertex has color k
    weights: np.ndarray  # uint32
    outside: np.ndarray  # uint16, vertices by k: what the holders of each color outside weigh


class Outcome(NamedTuple):
    """For the vertices of one part, in its order."""

    colors: np.ndarray
    weights: np.ndarray
    ticks: int


def split(region: Region, most: int) -> list[np.ndarray]:
    """The components that have a waiting vertex, dealt into parts in smallest-last order."""
    graph = region.graph
    starts = np.flatnonzero(region.colors == region.outside.shape[1])
    components = np.full(graph.n, -1, np.int32)
    count = _label_components(graph, starts, components, np.empty(graph.n, np.int32))
    order = complete(decompose(graph)).order
    order = order[components[order] >= 0]
    return [order[components[order] % most == part] for part in range(min(most, count))]


def settle(region: Region, part: np.ndarray, effort: int, random: np.ndarray) -> Work[Outcome]:
    """Color what waits in one part, as far as `effort` ticks allow. Leaves `region` as it is."""
    graph, colors, weights, outside = region
    own = Region(graph.reader(), colors.copy(), weights.copy(), outside)
    reached, waiting = np.zeros(graph.n, np.bool_), np.empty(len(part), np.uint32)
    costs, state = np.empty(outside.shape[1] + 1, np.int64), np.zeros(_SPOTS + 1, np.int64)
    state[_EFFORT], state[_SPOTS] = effort, np.count_nonzero(colors[part] == outside.shape[1])
    memory = int(np.random.default_rng(random).choice(_MEMORIES))
    while state[_CURSOR] < len(part) or state[_WAITING]:
        yield _move(own, part, reached, waiting, costs, memory, random, state)
    return Outcome(own.colors[part], own.weights[part], effort - int(state[_EFFORT]))


@jit
def _label_components(
    graph: Adjacency, starts: np.ndarray, components: np.ndarray, stack: np.ndarray
) -> int:
    count = 0
    for start in starts:
        if components[start] < 0:
            components[start], stack[0], height = count, start, 1
            while height:
                height -= 1
                for u in graph.indices[row(graph, np.int64(stack[height]))]:
                    if components[u] < 0:
                        components[u], stack[height] = count, u
                        height += 1
            count += 1
    return count


@jit
def _move(
    region: Region, order: np.ndarray, reached: np.ndarray, waiting: np.ndarray, costs: np.ndarray,
    memory: int, random: np.ndarray, state: np.ndarray,
) -> int:  # fmt: skip
    graph, colors, weights, outside = region
    k, ticks = len(costs) - 1, 0
    cursor, count, moves = state[_CURSOR], state[_WAITING], state[_MOVES]
    patience, share, effort, spots = state[_PATIENCE], state[_SHARE], state[_EFFORT], state[_SPOTS]
    while ticks < PIECE and (count or cursor < len(order)):
        if count == 0:
            v = np.int64(order[cursor])
            reached[v] = True
            cursor += 1
            if colors[v] < k:
                continue
            spots = max(0, spots - 1)
            patience = share = effort // (_RESERVE + spots // 2)
        else:
            at = random_below(random, count)
            v = np.int64(waiting[at])
            count -= 1
            waiting[at] = waiting[count]
        neighbors = graph.indices[row(graph, v)]
        for c in range(k):
            costs[c] = outside[v, c]
        for u in neighbors:
            costs[colors[u]] += weights[u]
        best, ties = 0, 1
        for c in range(1, k):
            if costs[c] < costs[best]:
                best, ties = c, 1
            elif costs[c] == costs[best]:
                ties += 1
                if random_below(random, ties) == 0:
                    best = c
        cost = 24 + k + 2 * len(neighbors) + len(graph.bits) // 8
        ticks, patience, effort = ticks + cost, patience - cost, effort - cost
        if costs[best]:
            weights[v] += 1
            # Give up when this vertex is the only one that waits, or when that takes too long.
            if patience < 0 and (count == 0 or patience < -share):
                continue
            for u in neighbors:
                if colors[u] == best:
                    colors[u], waiting[count] = k, u
                    count += reached[u]
        colors[v] = best
        moves += 1
        if moves > memory * cursor:
            moves = 0
            for w in order[:cursor]:
                weights[w] = 1 + weights[w] // 2
    state[_CURSOR], state[_WAITING], state[_MOVES] = cursor, count, moves
    state[_PATIENCE], state[_SHARE], state[_EFFORT], state[_SPOTS] = patience, share, effort, spots
    return ticks
