"""Blend two proper colorings that each leave some vertices uncolored, under `--max-colors`.

One coloring is near the old colors, those of an earlier run. The other leaves fewer vertices
uncolored. Among the vertices where the two differ, link two neighbors if one has a color in the
first coloring that the other has in the second. Each connected component of these links can then
take its colors from either coloring, whatever the other components take, and the result is proper.
So we switch those components to the first coloring that win back the most old colors for each
vertex that they uncolor.

This takes one pass over the graph, and memory only for the vertices that differ.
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
    """Copy some colors from `near` into `coloring`, in place, to keep more of the `old` colors.

    `coloring` leaves at most `most_uncolored` vertices uncolored, and still does afterwards.
    Nothing is changed if the vertices that differ do not fit in memory.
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
    """Return the vertices whose color in `colors` differs from their color in `near`.

    The result is three arrays: the vertices, their colors in `near`, and their colors in `old`.
    Return None if more than `most` vertices differ.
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
    """Return a mask of the components to switch, whose `losses` add up to at most `room`.

    Switching component i uncolors `losses[i]` vertices, and gives `savings[i]` vertices their old
    colors back.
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
    """Set each vertex's parent in the union-find forest to its root.

    One loop is enough, since a parent always has a lower number than its child.
    """
    for v in range(len(parents)):
        parents[v] = parents[parents[v]]
