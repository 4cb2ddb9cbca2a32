"""Finish a partial coloring within a given number of colors, out of core.

In each pass, a vertex without a color takes the one that is cheapest among its neighbors, and
those who had it lose it, to be colored in their turn. A neighbor is cheap if it had another free
color when its row was last seen, so most chains end after one step. The coloring stays proper
throughout. Memory: the colors and two bits a vertex. This is partial-coloring local search
(Bloechliger and Zufferey, 2008), with moves in the order of the rows instead of best first.
"""

import numpy as np

from fastcolor_ooc.base.coloring import no_color, slices
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.stream.bits import has, no_bits, put, put_all
from fastcolor_ooc.stream.blocks import Rows
from fastcolor_ooc.stream.rows import WholeRows
from fastcolor_ooc.stream.scanner import Scanner

_STUCK = 6  # the cost of a neighbor with no other color, where one that has costs 1
_PATIENCE = 3  # passes without progress


class Repair:
    def __init__(self, scanner: Scanner, seed: int) -> None:
        self._rows, self._blocks = WholeRows(scanner), scanner.blocks
        self._movable, self._fixed = (no_bits(scanner.size.vertices) for _ in range(2))
        self._random = np.random.default_rng(seed)
        self._giants = np.array(sorted(self._rows.giants), np.uint32)
        put_all(self._fixed, self._giants, True)

    def within(self, colors: np.ndarray, limit: int, passes: int) -> bool:
        """Try, for at most so many passes, to give every vertex a color below `limit`.

        Works on `colors` in place. The largest value of their type stands for no color. The
        vertex of a giant row must have a color, and keeps it.
        """
        none, missing = no_color(colors), 0
        self._spare_giants(colors, limit, none)
        for _, piece in slices(colors):
            piece[piece >= limit] = none
            missing += int(np.count_nonzero(piece == none))
        fewest, stalled = missing, 0
        costs = np.empty(limit + 1, np.int64)
        for _ in range(passes):
            if not missing or stalled >= _PATIENCE:
                break
            for _, rows in self._rows.scan("repair", self._blocks):
                salt = int(self._random.integers(2**62))
                missing += _visit(rows, colors, none, self._movable, self._fixed, costs, salt)
                if not missing:
                    break
            fewest, stalled = min(fewest, missing), 0 if missing < fewest else stalled + 1
        return not missing

    def _spare_giants(self, colors: np.ndarray, limit: int, none: int) -> None:
        """Swap whole color classes, so that those to be emptied hold no giant."""
        held = set(colors[self._giants].tolist()) - {none}
        free = (color for color in reversed(range(limit)) if color not in held)
        for high, low in zip(sorted(color for color in held if color >= limit), free, strict=False):
            for _, piece in slices(colors):
                was_high = piece == high
                piece[piece == low] = high
                piece[was_high] = low


@jit
def _visit(
    rows: Rows, colors: np.ndarray, none: int, movable: np.ndarray, fixed: np.ndarray,
    costs: np.ndarray, salt: int,
) -> int:  # fmt: skip
    """Returns the change in the number of vertices without a color."""
    limit, change, stop, random = len(costs) - 1, 0, 0, np.uint64(salt)
    for i in range(len(rows.vertices)):
        u, start, stop = rows.vertices[i], stop, stop + rows.degrees[i]
        row, own = rows.neighbors[start:stop], signed(colors[u])
        if own != none and len(row) < limit - 1:
            put(movable, u, True)
            continue
        for color in range(limit):
            costs[color] = 0
        if own != none:
            for v in row:
                costs[np.uint64(min(signed(colors[v]), limit))] = 1
        else:
            for v in row:
                cost = 1 if has(movable, v) else _STUCK + (signed(has(fixed, v)) << 40)
                costs[min(signed(colors[v]), limit)] += cost
            least = 1 << 60
            for color in range(limit):
                random = random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                score = costs[color] << 16 | signed(random >> np.uint64(48)) * (costs[color] > 0)
                if score < least:
                    least, own = score, color
            if least >= 1 << 56:
                continue
            for v in row:
                if colors[v] == own:
                    colors[v] = none
                    change += 1
            colors[u] = own
            change -= 1
        others = 0
        for color in range(limit):
            others += costs[color] == 0 and color != own
        put(movable, u, others > 0)
    return change
