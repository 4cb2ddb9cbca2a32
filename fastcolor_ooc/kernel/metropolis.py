"""Color a large graph in memory with a fixed number of colors, by simulated annealing.

This suits graphs that are equally hard everywhere, such as random ones. Every vertex has a color at
all times, and only vertices in conflict (with a neighbor of the same color) move: the focused
Metropolis search of Seitz, Alava and Orponen (2005). Here a move is a heat-bath draw, in which a
color that d neighbors have gets the weight eta^d. So one reading of a vertex's neighbors weighs all
the colors, and no table of them is kept.

Only a narrow range of eta works, and it differs from graph to graph. An attempt first finds the eta
at which a tenth of the vertices are in conflict, and then cools to half of that eta. Memory: 16
bytes a vertex.
"""

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, row
from fastcolor_ooc.kernel.work import TIME_SLICE, Work, random_below
from fastcolor_ooc.runtime.jit import jit, subroutine

_CONFLICTS, _POSITION = range(2)  # the columns of `table`: conflicts, and index in `troubled`
_JOINED, _COUNT, _STAGE, _MOVES = range(4)  # indices into `state`

# An attempt has this many stages, with eta fixed in each. The first eighth of them tune eta, and
# the rest cool it in steps that are small enough not to skip the range that works.
_STAGES, _TUNING_STAGES = 1024, 128
_TUNING_STEP = 1.03  # small enough to settle, yet the tuning stages can change eta 40-fold
_COOLING_STEP = 0.5 ** (1 / (_STAGES - _TUNING_STAGES))
# A color is never drawn if this many more neighbors have it than have the best color. Its chance
# would be negligible, since eta is about 0.5 at most.
_POWERS = 12


@subroutine
def _draw(counts: np.ndarray, powers: np.ndarray, random: np.ndarray) -> int:
    """Return a random color c, with a chance in proportion to eta^counts[c].

    `counts[c]` is the number of neighbors with color c, and `powers[d]` is eta^d.
    """
    k, fewest, total = len(counts) - 1, counts[0], 0.0
    for c in range(k):
        fewest = min(fewest, counts[c])
    for c in range(k):
        total += powers[min(counts[c] - fewest, _POWERS)]
    left, drawn = total * random_below(random, 1 << 30) / (1 << 30), 0
    for c in range(k - 1):
        left -= powers[min(counts[c] - fewest, _POWERS)]
        drawn += left >= 0
    return drawn


@subroutine
def _set_conflicts(table: np.ndarray, troubled: np.ndarray, count: int, v: int, new: int) -> int:
    """Record that `v` now has `new` conflicts, and return the number of vertices in conflict.

    `troubled[:count]` lists those vertices, and `v` is added to it or removed as needed.
    """
    old = table[v, _CONFLICTS]
    table[v, _CONFLICTS] = new
    if new and not old:
        troubled[count], table[v, _POSITION] = v, count
        return count + 1
    if old and not new:
        last, at = troubled[count - 1], table[v, _POSITION]
        troubled[at], table[last, _POSITION] = last, at
        return count - 1
    return count


@subroutine
def _set_eta(powers: np.ndarray, eta: float) -> None:
    for d in range(1, _POWERS):
        powers[d] = eta * powers[d - 1]


@subroutine
def _next_eta(eta: float, stage: int, count: int, size: int) -> float:
    """Return the eta for `stage`, given that `count` of the `size` vertices are in conflict."""
    if stage > _TUNING_STAGES:
        return eta * _COOLING_STEP
    if 10 * count > size:
        return eta / _TUNING_STEP
    return min(eta * _TUNING_STEP, 0.5)


@jit
def _move(
    graph: Adjacency, colors: np.ndarray, table: np.ndarray, troubled: np.ndarray,
    counts: np.ndarray, powers: np.ndarray, stage_moves: int, random: np.ndarray,
    state: np.ndarray,
) -> int:  # fmt: skip
    """Anneal for about `TIME_SLICE` operations, and return the operations spent.

    Each vertex first gets a color in turn. After that, random vertices in conflict draw new colors.
    With k colors, the value k marks a vertex that has no color yet.
    """
    k, size = len(counts) - 1, len(colors)
    joined, count, stage, moves = state[_JOINED], state[_COUNT], state[_STAGE], state[_MOVES]
    ops = 0
    while ops < TIME_SLICE and stage < _STAGES and (count or joined < size):
        if joined < size:
            v = joined
            joined += 1
        else:
            v = np.int64(troubled[random_below(random, count)])
            moves += 1
        neighbors = graph.indices[row(graph, v)]
        for c in range(k):
            counts[c] = 0
        for u in neighbors:
            if u >= size:
                break
            counts[colors[u]] += 1
        old, new = colors[v], _draw(counts, powers, random)
        if new != old:
            colors[v] = new
            count = _set_conflicts(table, troubled, count, v, counts[new])
            for u in neighbors:
                if u >= size:
                    break
                if colors[u] == new or colors[u] == old < k:
                    conflicts = np.int64(table[u, _CONFLICTS]) + (1 if colors[u] == new else -1)
                    count = _set_conflicts(table, troubled, count, np.int64(u), conflicts)
        if moves == stage_moves:
            stage, moves = stage + 1, 0
            _set_eta(powers, _next_eta(powers[1], stage, count, size))
        ops += 12 + 2 * k + 2 * len(neighbors) + len(graph.bits)
    state[_JOINED], state[_COUNT], state[_STAGE], state[_MOVES] = joined, count, stage, moves
    return ops


def anneal(
    graph: Adjacency, size: int, k: int, sweeps: int, random: np.ndarray
) -> Work[np.ndarray | None]:
    """Return colors below `k` for the first `size` vertices of `graph`, or None on failure.

    `k` must be positive. The attempt gives up after about `sweeps` moves for each vertex.
    """
    colors, table = np.full(size, k, np.uint32), np.zeros((size, 2), np.uint32)
    troubled, counts = np.empty(size, np.uint32), np.zeros(k + 1, np.int64)
    powers = np.append((1 / k) ** np.arange(_POWERS), 0)
    stage_moves, state = 1 + sweeps * size // _STAGES, np.zeros(4, np.int64)
    while state[_STAGE] < _STAGES:
        yield _move(graph, colors, table, troubled, counts, powers, stage_moves, random, state)
        if state[_JOINED] == size and not state[_COUNT]:
            return colors.view(np.int32)
    return None
