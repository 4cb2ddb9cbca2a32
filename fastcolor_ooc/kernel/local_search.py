"""Color some vertices of a graph in memory with a fixed number of colors, by local search.

Each vertex has a weight. An uncolored vertex takes the color for which the neighbors that have it
weigh least in total, and those neighbors are uncolored. Doing so makes the vertex heavier, so
vertices that are hard to color come to be left alone.

A cursor walks along the vertices in smallest-last order, the densest part first, and moves on only
when all vertices behind it have a color. That keeps the search in the dense part for as long as the
trouble is there. Effort is counted in operations. Memory: 13 bytes a vertex.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, row_below
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work, random_below
from fastcolor_ooc.runtime.jit import jit, subroutine

# The role of a vertex: it is no part of the search, lies ahead of the cursor, or lies behind it.
_FIXED, _AHEAD, _BEHIND = range(3)
# Indices into `LocalSearch.state`.
_CURSOR, _QUEUED, _HORIZON, _MOVES, _STALLED, _PATIENCE, _EFFORT, _UNCOLORED = range(8)

# The weights are halved after this many moves for each vertex. No one value suits every graph,
# so each attempt draws its own.
_HALF_LIVES = np.array([4, 32, 256, 4096])
# A repair divides its effort among the uncolored vertices, and keeps this many shares back for
# vertices that lose their color on the way. Otherwise the first could use up everything.
_RESERVE = 8
_ENDLESS = np.int64(1 << 60)


class LocalSearch(NamedTuple):
    """The state of a local search with k colors, in which an uncolored vertex has the value k.

    The search covers the first `len(colors)` vertices of `graph`, and recolors only those that are
    passed to `repair` or `restart`. If `graph` is a part of a larger graph, `outside[v, c]` is the
    weight of v's neighbors outside that have color c. Taking such a color is costly but not
    forbidden, so the caller must look for conflicts with those neighbors afterwards.
    """

    graph: Adjacency
    colors: np.ndarray  # uint32
    weights: np.ndarray  # uint32
    outside: np.ndarray  # uint16, vertices by k
    roles: np.ndarray
    queue: np.ndarray  # the uncolored vertices behind the cursor
    costs: np.ndarray  # work space: the cost of each color for the current vertex
    state: np.ndarray

    @classmethod
    def of(
        cls, graph: Adjacency, colors: np.ndarray, weights: np.ndarray, outside: np.ndarray
    ) -> "LocalSearch":
        roles, queue = np.full(len(colors), _FIXED, np.uint8), np.empty(len(colors) + 1, np.uint32)
        costs, state = np.zeros(outside.shape[1] + 1, np.int64), np.zeros(8, np.int64)
        return cls(graph, colors, weights, outside, roles, queue, costs, state)

    @classmethod
    def uncolored(cls, graph: Adjacency, size: int, k: int) -> "LocalSearch":
        """Return a search with `k` colors on the first `size` vertices, all of them uncolored."""
        colors, weights = np.full(size, k, np.uint32), np.ones(size, np.uint32)
        return cls.of(graph, colors, weights, np.empty((0, k), np.uint16))

    def repair(self, order: np.ndarray, effort: int, random: np.ndarray) -> Work[None]:
        """Color the uncolored vertices in `order`, starting from the present colors.

        `effort` operations are divided among those vertices. If one's share does not suffice, a
        vertex is left uncolored.
        """
        state, half_life = self.state, _draw_half_life(random)
        self.roles[order] = _AHEAD
        state[:] = 0
        state[_HORIZON], state[_EFFORT] = len(self.colors), effort
        state[_UNCOLORED] = np.count_nonzero(self.colors[order] == self.outside.shape[1])
        while state[_CURSOR] < len(order) or state[_QUEUED]:
            yield _move(self, order, half_life, OPS_PER_CALL, random)
        self.roles[order] = _FIXED

    def restart(self, order: np.ndarray, patience: int, random: np.ndarray) -> Work[bool]:
        """Color the vertices in `order` from scratch, and return whether all of them got a color.

        Give up once the search has been stuck for `patience` operations, and for longer than it
        took to get that far.
        """
        state, half_life = self.state, _draw_half_life(random)
        _clear(self, order)
        spent, is_done = 0, False
        while not is_done and state[_STALLED] < max(patience, spent // 2):
            ops = _move(self, order, half_life, min(patience, OPS_PER_CALL), random)
            spent += ops
            yield ops
            is_done = state[_CURSOR] == len(order) and not state[_QUEUED]
        self.roles[order] = _FIXED
        return bool(is_done)


@subroutine
def colors_within(
    search: LocalSearch, order: np.ndarray, budget: int, random: np.ndarray
) -> tuple[bool, int]:
    """Color the vertices in `order` from scratch, with at most about `budget` operations.

    Return whether all got a color, and the operations spent. Unlike `LocalSearch.restart`, this can
    be called from compiled code.
    """
    _clear(search, order)
    ops = _move(search, order, _HALF_LIVES[1], budget, random)
    return search.state[_CURSOR] == len(order) and search.state[_QUEUED] == 0, ops


def _draw_half_life(random: np.ndarray) -> int:
    return int(np.random.default_rng(random).choice(_HALF_LIVES))


@jit
def _clear(search: LocalSearch, order: np.ndarray) -> None:
    for v in order:
        search.colors[v], search.weights[v], search.roles[v] = len(search.costs) - 1, 1, _AHEAD
    for i in range(len(search.state)):
        search.state[i] = 0
    search.state[_EFFORT] = _ENDLESS


@subroutine
def _cheapest(costs: np.ndarray, random: np.ndarray) -> int:
    """Return the color with the lowest cost, breaking ties at random."""
    best, ties = 0, 1
    for c in range(1, len(costs) - 1):
        if costs[c] < costs[best]:
            best, ties = c, 1
        elif costs[c] == costs[best]:
            ties += 1
            if random_below(random, ties) == 0:
                best = c
    return best


@subroutine
def _halve_weights(weights: np.ndarray, order: np.ndarray, count: int) -> None:
    """Halve the weights of the first `count` vertices of `order`, so that old trouble fades."""
    for v in order[:count]:
        weights[v] = 1 + weights[v] // 2


@jit
def _move(
    search: LocalSearch, order: np.ndarray, half_life: int, budget: int, random: np.ndarray
) -> int:
    """Continue the search for about `budget` operations, and return the operations spent.

    Only neighbors numbered below the horizon are read, and the cursor pushes the horizon along. So
    a restart in a graph that is numbered in smallest-last order reads no vertex ahead of the
    cursor.
    """
    graph, colors, weights, outside, roles, queue, costs, state = search
    cursor, queued, horizon = state[_CURSOR], state[_QUEUED], state[_HORIZON]
    moves, stalled, patience = state[_MOVES], state[_STALLED], state[_PATIENCE]
    k, ops = len(costs) - 1, 0
    while ops < budget and (queued or cursor < len(order)):
        if queued:
            at = random_below(random, queued)
            v = np.int64(queue[at])
            queued -= 1
            queue[at] = queue[queued]
        else:
            v = np.int64(order[cursor])
            cursor, horizon, roles[v] = cursor + 1, max(horizon, v + 1), _BEHIND
            ops += 1
            if colors[v] < k:
                continue
            state[_UNCOLORED] = max(0, state[_UNCOLORED] - 1)
            patience, stalled = (state[_EFFORT] - ops) // (_RESERVE + state[_UNCOLORED] // 2), 0

        for c in range(k):
            costs[c] = outside[v, c] if len(outside) else 0
        neighbors, seen = graph.indices[row_below(graph, v, horizon)], 0
        for u in neighbors:
            if u >= horizon:
                break
            costs[colors[u]] += weights[u]
            seen += 1
        best = _cheapest(costs, random)
        cost = 24 + k + 2 * seen + min(len(graph.bits), horizon) // 8
        ops, stalled = ops + cost, stalled + cost

        if costs[best]:
            weights[v] += 1
            # Give up when this is the only vertex without a color, or when that takes too long.
            if stalled > patience and (queued == 0 or stalled > 2 * patience):
                continue
            for u in neighbors[:seen]:
                if colors[u] == best and roles[u] != _FIXED:
                    colors[u], queue[queued] = k, u
                    queued += roles[u] == _BEHIND
        colors[v] = best
        moves += 1
        if moves > half_life * cursor:
            moves = 0
            _halve_weights(weights, order, cursor)
    state[_CURSOR], state[_QUEUED], state[_HORIZON] = cursor, queued, horizon
    state[_MOVES], state[_STALLED], state[_PATIENCE] = moves, stalled, patience
    state[_EFFORT] -= ops
    return ops
