"""Color a large core that has no hard spot with a fixed number of colors, by annealing.

Every vertex has a color at all times, and only those in conflict move: the focused Metropolis
search of Seitz, Alava and Orponen (2005). Here a move is a heat-bath draw, in which a color that
d neighbors hold has weight eta^d. So one reading of a row weighs all the colors, and no table of
them is kept.

Only a narrow range of eta works, and it differs from graph to graph. An attempt first finds the
eta at which a tenth of the vertices are in conflict, and then cools to half of that. 16 bytes a
vertex.
"""

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, row
from fastcolor_ooc.kernel.work import TIME_SLICE, Work, random_below
from fastcolor_ooc.runtime.jit import jit, subroutine

_CONFLICTS, _POSITION = range(2)
_JOINED, _COUNT, _STAGE, _MOVES = range(4)

_STAGES, _TUNING_STAGES = 1024, 128
_TUNING_STEP = 1.03
_COOLING_STEP = 0.5 ** (1 / (_STAGES - _TUNING_STAGES))
_POWERS = 12
"""A color with this many more holders than the best one is never drawn."""


@subroutine
def _draw(holders: np.ndarray, powers: np.ndarray, random: np.ndarray) -> int:
    """A color c, with a chance in proportion to eta^holders[c]."""
    k, fewest, total = len(holders) - 1, holders[0], 0.0
    for c in range(k):
        fewest = min(fewest, holders[c])
    for c in range(k):
        total += powers[min(holders[c] - fewest, _POWERS)]
    left, drawn = total * random_below(random, 1 << 30) / (1 << 30), 0
    for c in range(k - 1):
        left -= powers[min(holders[c] - fewest, _POWERS)]
        drawn += left >= 0
    return drawn


@subroutine
def _set_conflicts(table: np.ndarray, troubled: np.ndarray, count: int, v: int, new: int) -> int:
    """Keep `troubled[:count]` the list of the vertices in conflict. Returns the new count."""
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


@jit
def _move(
    graph: Adjacency, colors: np.ndarray, table: np.ndarray, troubled: np.ndarray,
    holders: np.ndarray, powers: np.ndarray, stage_moves: int, random: np.ndarray,
    state: np.ndarray,
) -> int:  # fmt: skip
    """Give each vertex a first color, then move those in conflict. Color k stands for none."""
    k, size = len(holders) - 1, len(colors)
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
            holders[c] = 0
        for u in neighbors:
            if u >= size:
                break
            holders[colors[u]] += 1
        old, new = colors[v], _draw(holders, powers, random)
        if new != old:
            colors[v] = new
            count = _set_conflicts(table, troubled, count, v, holders[new])
            for u in neighbors:
                if u >= size:
                    break
                if colors[u] == new or colors[u] == old < k:
                    conflicts = np.int64(table[u, _CONFLICTS]) + (1 if colors[u] == new else -1)
                    count = _set_conflicts(table, troubled, count, np.int64(u), conflicts)
        if moves == stage_moves:
            stage, moves = stage + 1, 0
            if stage > _TUNING_STAGES:
                _set_eta(powers, powers[1] * _COOLING_STEP)
            elif 10 * count > size:
                _set_eta(powers, powers[1] / _TUNING_STEP)
            else:
                _set_eta(powers, min(powers[1] * _TUNING_STEP, 0.5))
        ops += 12 + 2 * k + 2 * len(neighbors) + len(graph.bits)
    state[_JOINED], state[_COUNT], state[_STAGE], state[_MOVES] = joined, count, stage, moves
    return ops


def anneal(
    graph: Adjacency, size: int, k: int, sweeps: int, random: np.ndarray
) -> Work[np.ndarray | None]:
    """Color the first `size` vertices with k > 0 colors, or give up after `sweeps` moves each."""
    colors, table = np.full(size, k, np.uint32), np.zeros((size, 2), np.uint32)
    troubled, holders = np.empty(size, np.uint32), np.zeros(k + 1, np.int64)
    powers = np.append((1 / k) ** np.arange(_POWERS), 0)
    stage_moves, state = 1 + sweeps * size // _STAGES, np.zeros(4, np.int64)
    while state[_STAGE] < _STAGES:
        yield _move(graph, colors, table, troubled, holders, powers, stage_moves, random, state)
        if state[_JOINED] == size and not state[_COUNT]:
            return colors.view(np.int32)
    return None
