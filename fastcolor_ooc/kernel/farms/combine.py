"""Color a whole graph, given a coloring of each of its link farms.

A link farm is a set of vertices that are nearly all adjacent. Each farm keeps its color classes,
and only chooses which color each class gets. So the edges within a farm are not needed again. All
other edges are outer edges, and are loaded in one pass. A vertex that belongs to several farms, or
to none, is a hub, and all its edges are outer.
"""

from collections.abc import Iterator

import numpy as np

from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.kernel.cores import decompose
from fastcolor_ooc.kernel.farms.batches import RowBatch, RowStream
from fastcolor_ooc.kernel.farms.classes import fit_classes
from fastcolor_ooc.kernel.farms.solve import Farm
from fastcolor_ooc.kernel.graph import Adjacency, Graph
from fastcolor_ooc.kernel.greedy import count_colors, extend
from fastcolor_ooc.kernel.work import complete
from fastcolor_ooc.runtime.jit import jit

_NOWHERE = -1


def within(farms: list[Farm], vertices: np.ndarray) -> list[Farm]:
    """Return `farms` restricted to the ascending `vertices`, with `vertices[i]` renumbered as i."""
    parts = []
    for farm in farms:
        places = np.searchsorted(vertices, farm.vertices)
        kept = places < np.searchsorted(vertices, farm.vertices, "right")
        parts.append(Farm(places[kept], farm.colors[kept]))
    return parts


def combine(rows: RowStream, farms: list[Farm], lower: int, room: int) -> Coloring | None:
    """Return a coloring of the graph `rows`, or None if its outer edges exceed `room` bytes.

    `lower` is a lower bound on the colors, so nothing is gained by using fewer.
    """
    homes = _homes(farms, rows.n)
    outer = _load_outer(rows, homes, room // 4)
    if outer is None:
        return None
    order = complete(decompose(outer)).order
    hubs = order[homes[order] == _NOWHERE]
    farms = sorted(farms, key=lambda farm: count_colors(farm.colors), reverse=True)
    best = None
    for colors in _first_colors(outer, hubs, lower):
        coloring = _complete(outer, colors, farms, hubs, lower)
        if best is None or coloring.total < best.total:
            best = coloring
        if best.total <= lower:
            break
    return best


def _homes(farms: list[Farm], n: int) -> np.ndarray:
    """Return the number of each vertex's only farm, and `_NOWHERE` for a hub."""
    homes, memberships = np.empty(n, np.int32), np.zeros(n, np.int32)
    for number, farm in enumerate(farms):
        homes[farm.vertices] = number
        memberships[farm.vertices] += 1
    homes[memberships != 1] = _NOWHERE
    return homes


def _first_colors(outer: Adjacency, hubs: np.ndarray, lower: int) -> Iterator[np.ndarray]:
    """Yield up to three partial colorings to start from, with -1 for an uncolored vertex.

    In the first nothing is colored. In the others only the `hubs` are.
    """
    blank = np.full(outer.n, -1, np.int32)
    yield blank.copy()
    if not len(hubs):
        return
    # A hub may see every color once several farms have theirs, yet fit if it chooses first.
    colors = blank.copy()
    complete(extend(outer, colors, hubs, recolor=False))
    yield colors
    # Hubs that share a color may together keep all of a farm from using it.
    if len(hubs) <= lower:
        blank[hubs] = np.arange(len(hubs))
        yield blank


def _load_outer(rows: RowStream, homes: np.ndarray, capacity: int) -> Adjacency | None:
    """Return the graph without the edges within farms, or None if it exceeds `capacity` entries."""
    outer = Graph(np.zeros(rows.n + 1, np.int64), np.empty(min(capacity, rows.n**2), np.int32))
    held = 0
    for batch in rows.read_all():
        held = _copy_outer(batch, homes, outer, held)
        if held > capacity:
            return None
    return Adjacency.of(Graph(np.cumsum(outer.indptr), outer.indices[:held]))


def _complete(
    outer: Adjacency, colors: np.ndarray, farms: list[Farm], hubs: np.ndarray, lower: int
) -> Coloring:
    """Color the uncolored vertices of each farm in turn and then of `hubs`. Return the result."""
    total = max([lower, count_colors(colors), *(count_colors(farm.colors) for farm in farms)])
    for vertices, classes in farms:
        blank = colors[vertices] < 0
        rest = Farm(vertices[blank], Coloring.of(classes[blank]).colors)
        colors[rest.vertices] = chosen = fit_classes(outer, rest, colors, total)
        total = max(total, count_colors(chosen))
    complete(extend(outer, colors, hubs[colors[hubs] < 0], recolor=False))
    return Coloring.of(colors)


@jit
def _copy_outer(batch: RowBatch, homes: np.ndarray, outer: Graph, held: int) -> int:
    """Append the outer edges of `batch` to `outer.indices`, which holds `held` entries so far.

    Return the new count, which also includes entries that did not fit. `outer.indptr` gets the
    length of each row, and not its offset.
    """
    for i in range(len(batch.vertices)):
        u, before = batch.vertices[i], held
        home = homes[u]
        for v in batch.neighbors[batch.starts[i] : batch.starts[i + 1]]:
            if homes[v] != home or home == _NOWHERE:
                if held < len(outer.indices):
                    outer.indices[held] = v
                held += 1
        outer.indptr[u + 1] = held - before
    return held
