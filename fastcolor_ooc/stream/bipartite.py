"""Color a graph on disk with two colors, in one pass, if it has no odd cycle.

The method is union-find with parity: `parent` is the forest, and `flip[v]` says whether v is on the
opposite side from its parent. Memory: 5 bytes a vertex. The general method does badly on such
graphs, and would give a shuffled grid 5 colors.
"""

import numpy as np

from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.runtime.jit import jit, signed, subroutine
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.scanner import Scanner


def two_color(scanner: Scanner) -> Coloring | None:
    """Return a coloring with two colors, or None if the graph has an odd cycle.

    The graph must have at least one edge.
    """
    n = scanner.size.vertices
    parent, flip = np.arange(n, dtype=np.uint32), np.zeros(n, np.uint8)
    for rows in scanner.scan("two-color", Block.read, scanner.blocks, local=True):
        if not _join(rows, parent, flip):
            return None
    _settle(parent, flip)
    return Coloring(flip, 2)


@subroutine
def _find(parent: np.ndarray, flip: np.ndarray, v: int) -> tuple[int, int]:
    """Return the root of `v`, and 1 if `v` is on the opposite side from that root, else 0.

    The path to the root is halved on the way.
    """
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
    """Put the ends of each edge in `rows` on opposite sides. Return False on an odd cycle."""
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
    """Turn each `flip[v]` into the side of `v` relative to its root, which is its color.

    One loop is enough, since a parent always has a lower number than its child.
    """
    for v in range(len(parent)):
        flip[v] ^= flip[parent[v]]
