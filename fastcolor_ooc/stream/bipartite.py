"""Two-color the graph if it has no odd cycle, in one pass.

Union-find keeps for each vertex whether it is on the other side from its parent. Memory: 5 bytes
a vertex. Peeling is at its worst on such graphs: a shuffled grid would take 5 colors.
"""

import numpy as np

from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.runtime.jit import jit, signed, subroutine
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.scanner import Scanner


def two_color(scanner: Scanner) -> Coloring | None:
    """The graph must have an edge."""
    n = scanner.size.vertices
    parent, flip = np.arange(n, dtype=np.uint32), np.zeros(n, np.uint8)
    for rows in scanner.scan("two-color", Block.read, scanner.blocks, local=True):
        if not _join(rows, parent, flip):
            return None
    _settle(parent, flip)
    return Coloring(flip, 2)


@subroutine
def _find(parent: np.ndarray, flip: np.ndarray, v: int) -> tuple[int, int]:
    """The root of v, and v's side of it. Halves the path."""
    side = 0
    while parent[v] != v:
        above = parent[v]
        flip[v] ^= flip[above]
        parent[v] = parent[above]
        side ^= flip[v]
        v = signed(parent[v])
    return v, side


@jit
def _join(rows: Rows, parent: np.ndarray, flip: np.ndarray) -> bool:
    """False on an odd cycle."""
    stop = 0
    for i in range(len(rows.vertices)):
        start, stop = stop, stop + rows.degrees[i]
        for v in rows.neighbors[start:stop]:
            if v < rows.vertices[i]:
                a, side_a = _find(parent, flip, signed(rows.vertices[i]))
                b, side_b = _find(parent, flip, signed(v))
                if a != b:
                    parent[max(a, b)], flip[max(a, b)] = min(a, b), side_a ^ side_b ^ 1
                elif side_a == side_b:
                    return False
    return True


@jit
def _settle(parent: np.ndarray, flip: np.ndarray) -> None:
    """A parent comes before its child, so one walk turns flips into sides."""
    for v in range(len(parent)):
        flip[v] ^= flip[parent[v]]
