"""Blend two proper partial colorings: one near the old colors, and one that leaves out fewer.

Among the vertices where the two differ, join two neighbors if one has a color in the first coloring
that the other has in the second. Each connected component can then take its colors from either
coloring, whatever the others take, and the result is proper. So only those components need to
change that color the most vertices for the fewest lost old colors.

One pass, and memory only for the vertices that differ.
"""

import numpy as np

from fastcolor_ooc.adjust.passes import Reader
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.coloring import Coloring, slices
from fastcolor_ooc.runtime.jit import jit, signed, subroutine
from fastcolor_ooc.stream.blocks import Rows
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import scan_induced


def blend(
    scanner: Scanner, coloring: Coloring, near: Reader, old: Reader, most_uncolored: int
) -> None:
    """Move `coloring` toward the coloring `near`, in place, to keep more of the `old` colors.

    `coloring` leaves at most `most_uncolored` vertices uncolored, and still does afterwards. It
    stays as it is if the vertices that differ do not fit in memory.
    """
    colors, total = coloring
    found = _differences(colors, near, old, scanner.plan.kernel_bytes // budget.BLEND_VERTEX_BYTES)
    if found is None:
        return
    vertices, theirs, wanted = found
    ours, roots = colors[vertices], np.arange(len(vertices))
    with scanner.beside(scanner.size):
        for rows in scan_induced(scanner, scanner.blocks, vertices, "previous"):
            _join_conflicts(rows, ours, theirs, total, roots)
    _flatten(roots)

    def excess(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return how many more vertices `first` marks than `second`, in each component."""
        return np.bincount(roots, first.astype(np.int8) - second, len(roots))

    losses = excess(theirs >= total, ours >= total)
    has_old = wanted < total
    savings = excess(has_old & (theirs == wanted), has_old & (ours == wanted))
    room = most_uncolored - (len(colors) - int(coloring.class_sizes().sum()))
    switched = _choose(losses, savings, room)[roots]
    colors[vertices[switched]] = theirs[switched]


def _differences(
    colors: np.ndarray, near: Reader, old: Reader, most: int
) -> tuple[np.ndarray, ...] | None:
    """Return the vertices whose color differs in `near`, with their colors there and in `old`.

    Return None if there are more than `most` of them.
    """
    found, count = [], 0
    for start, part in slices(colors):
        theirs = near(start, start + len(part))
        places = np.flatnonzero(part != theirs)
        if (count := count + len(places)) > most:
            return None
        found.append((start + places, theirs[places], old(start, start + len(part))[places]))
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def _choose(losses: np.ndarray, savings: np.ndarray, room: int) -> np.ndarray:
    """Return which components to switch, so that their `losses` add up to at most `room`.

    A switch uncolors `losses` vertices, and gives `savings` vertices their old colors back.
    """
    switched = (losses <= 0) & (savings >= 0)
    room -= int(losses[switched].sum())
    costly = np.flatnonzero((losses > 0) & (savings > 0))
    best_first = costly[np.argsort(-savings[costly] / losses[costly], kind="stable")]
    switched[best_first[np.cumsum(losses[best_first]) <= room]] = True
    return switched


@subroutine
def _root(parents: np.ndarray, v: int) -> int:
    while parents[v] != v:
        parents[v] = parents[parents[v]]
        v = parents[v]
    return v


@jit
def _join_conflicts(
    rows: Rows, ours: np.ndarray, theirs: np.ndarray, total: int, parents: np.ndarray
) -> None:
    """Unite the components of neighbors that would share a color if only one of them switched."""
    stop = 0
    for i in range(len(rows.vertices)):
        u, start, stop = signed(rows.vertices[i]), stop, stop + rows.degrees[i]
        for v in rows.neighbors[start:stop]:
            if ours[u] == theirs[v] and ours[u] < total:
                a, b = _root(parents, u), _root(parents, signed(v))
                parents[max(a, b)] = min(a, b)


@jit
def _flatten(parents: np.ndarray) -> None:
    """Point each vertex at its root. One walk does that, since a parent precedes its child."""
    for v in range(len(parents)):
        parents[v] = parents[parents[v]]
