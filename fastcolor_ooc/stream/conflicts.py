"""Count the conflicts of a coloring that may be far from proper: edges whose ends share a color.

One pass. Memory: a color for each vertex, and a block for each thread.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.runtime.jit import jit
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.scanner import Scanner


class Conflicts(NamedTuple):
    """The number of conflicts in a coloring, and a few examples."""

    total: int
    examples: list[list[int]]  # the first few edges, each as its two ends


def find_conflicts(scanner: Scanner, colors: np.ndarray, least: int, examples: int) -> Conflicts:
    """Return the number of conflicts in `colors`, and the first `examples` of them.

    A value below `least` stands for no color, and conflicts with nothing.
    """
    total, edges = 0, list[list[int]]()
    for found in scanner.scan("verify", _in_block, scanner.blocks, colors, least, examples):
        total += found.total
        edges = (edges + found.examples)[:examples]
    return Conflicts(total, edges)


def _in_block(block: Block, colors: np.ndarray, least: int, examples: int) -> Conflicts:
    ends = np.empty(2 * examples, np.int64)
    total = _count(block.read(), colors, least, ends)
    return Conflicts(total, ends.reshape(-1, 2)[:total].tolist())


@jit
def _count(rows: Rows, colors: np.ndarray, least: int, ends: np.ndarray) -> int:
    """Return the number of conflicts in `rows`, and write the first few to `ends` as pairs.

    A conflict is counted only in the row of its lower-numbered end, so that it counts once.
    """
    total = stop = 0
    for i in range(len(rows.vertices)):
        u, start, stop = rows.vertices[i], stop, stop + rows.degrees[i]
        if colors[u] < least:
            continue
        for v in rows.neighbors[start:stop]:
            if v > u and colors[v] == colors[u]:
                if 2 * total < len(ends):
                    ends[2 * total], ends[2 * total + 1] = u, v
                total += 1
    return total
