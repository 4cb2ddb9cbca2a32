"""Color a core with a fixed number of colors, by local search with vertex weights.

The graph is numbered in smallest-last order, and its vertices join one at a time. A waiting
vertex takes the color whose holders among its neighbors weigh least, and sends those back to
wait. Doing so makes it heavier, so vertices that are hard to place come to be left alone. The
next vertex joins only when none is waiting, which keeps the search in the dense part of the
graph for as long as the trouble is there. 16 bytes a vertex.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, row, row_start
from fastcolor_ooc.kernel.work import TURN, Work, random_below
from fastcolor_ooc.runtime.jit import jit, subroutine

_COLOR, _WEIGHT, _DEGREE = range(3)
_JOINED, _WAITING, _MOVES, _STALLED = range(4)

# The weights are halved after this many moves for each vertex. No one value suits every graph,
# so each attempt draws its own.
_MEMORIES = np.array([4, 32, 256, 4096])


class Attempt(NamedTuple):
    """A waiting vertex has color k. Degrees count only the neighbors that have joined."""

    table: np.ndarray
    waiting: np.ndarray
    costs: np.ndarray
    state: np.ndarray

    @classmethod
    def of(cls, size: int, k: int) -> "Attempt":
        table, waiting = np.empty((size, 3), np.uint32), np.empty(size, np.uint32)
        return cls(table, waiting, np.zeros(k + 1, np.int64), np.zeros(4, np.int64))


@jit
def _settle(
    graph: Adjacency, size: int, attempt: Attempt, memory: int, budget: int, random: np.ndarray
) -> int:
    table, waiting, costs, state = attempt
    k = len(costs) - 1
    joined, count, moves, stalled = state[_JOINED], state[_WAITING], state[_MOVES], state[_STALLED]
    ticks = 0
    while ticks < budget and (count or joined < size):
        if count == 0:
            table[joined, _WEIGHT], table[joined, _DEGREE] = 1, 0
            for u in graph.indices[row(graph, joined)]:
                if u > joined:
                    break
                table[u, _DEGREE] += 1
                table[joined, _DEGREE] += 1
            waiting[0], count, stalled = joined, 1, 0
            joined += 1
        at = random_below(random, count)
        v = np.int64(waiting[at])
        count -= 1
        waiting[at] = waiting[count]
        neighbors = graph.indices[row_start(graph, v, np.int64(table[v, _DEGREE]))]
        for c in range(k):
            costs[c] = 0
        for u in neighbors:
            costs[table[u, _COLOR]] += table[u, _WEIGHT]
        best, ties = 0, 1
        for c in range(1, k):
            if costs[c] < costs[best]:
                best, ties = c, 1
            elif costs[c] == costs[best]:
                ties += 1
                if random_below(random, ties) == 0:
                    best = c
        table[v, _COLOR] = best
        if costs[best]:
            table[v, _WEIGHT] += 1
            for u in neighbors:
                if table[u, _COLOR] == best:
                    table[u, _COLOR] = k
                    waiting[count] = u
                    count += 1
        moves += 1
        if moves > memory * joined:
            moves = 0
            for w in range(joined):
                table[w, _WEIGHT] = 1 + table[w, _WEIGHT] // 2
        cost = 24 + k + 2 * len(neighbors) + min(len(graph.bits), joined)
        ticks += cost
        stalled += cost
    state[_JOINED], state[_WAITING], state[_MOVES], state[_STALLED] = joined, count, moves, stalled
    return ticks


@subroutine
def colors_within(
    graph: Adjacency, size: int, attempt: Attempt, budget: int, random: np.ndarray
) -> tuple[bool, int]:
    """Start `attempt` anew. Returns whether it succeeds in `budget` ticks, and the ticks spent."""
    state = attempt.state
    for i in range(len(state)):
        state[i] = 0
    ticks = _settle(graph, size, attempt, _MEMORIES[1], budget, random)
    return state[_JOINED] == size and state[_WAITING] == 0, ticks


def color_core(
    graph: Adjacency, size: int, k: int, patience: int, random: np.ndarray
) -> Work[np.ndarray | None]:
    """Color the first `size` vertices with k > 0 colors.

    Gives up once no vertex has joined for `patience` ticks, and for longer than it took to get
    that far.
    """
    attempt = Attempt.of(size, k)
    state = attempt.state
    memory = int(np.random.default_rng(random).choice(_MEMORIES))
    spent = 0
    while state[_STALLED] < max(patience, spent // 2):
        ticks = _settle(graph, size, attempt, memory, TURN, random)
        spent += ticks
        yield ticks
        if state[_JOINED] == size and not state[_WAITING]:
            return attempt.table[:, _COLOR].astype(np.int32)
    return None
