"""Color a graph from the colorings of its farms.

Each farm keeps its color classes, and only chooses which color each class gets. So the edges within
a farm are not needed again. The *outer* edges, which are all the others, are loaded in one pass.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.kernel.cores import decompose
from fastcolor_ooc.kernel.farms.batches import RowBatch, RowStream
from fastcolor_ooc.kernel.farms.solve import Farm
from fastcolor_ooc.kernel.farms.sparse import span, vertex_ranges
from fastcolor_ooc.kernel.graph import Adjacency, Graph
from fastcolor_ooc.kernel.greedy import count_colors, extend
from fastcolor_ooc.kernel.work import complete
from fastcolor_ooc.runtime.jit import jit, subroutine

_NOWHERE = -1
_FREE, _TOTAL, _CLOCK = range(3)


class _Classes(NamedTuple):
    """The color classes of one farm, while each is given a color of its own."""

    members: np.ndarray  # class c is `members[starts[c] : starts[c + 1]]`
    starts: np.ndarray
    chosen: np.ndarray  # the color of each class
    free: np.ndarray  # a stack of the colors that no class has
    banned: np.ndarray  # two rows of stamps, by color; the last column absorbs color -1
    counters: np.ndarray


def within(farms: list[Farm], vertices: np.ndarray) -> list[Farm]:
    """Return what the farms have of these ascending `vertices`, with `vertices[i]` numbered i."""
    parts = []
    for farm in farms:
        places = np.searchsorted(vertices, farm.vertices)
        kept = places < np.searchsorted(vertices, farm.vertices, "right")
        parts.append(Farm(places[kept], farm.colors[kept]))
    return parts


def combine(rows: RowStream, farms: list[Farm], lower: int, room: int) -> Coloring | None:
    """Return a coloring of the whole graph, or None if the outer edges exceed `room` bytes.

    `lower` is a lower bound, so that many colors are free of cost.
    """
    homes, farms = _disjoint(farms, rows.n)
    outer = _load_outer(rows, homes, room // 4)
    if outer is None:
        return None
    order = complete(decompose(Adjacency.of(outer))).order
    others = order[homes[order] == _NOWHERE]
    best = _color(outer, others[:0], farms, others, lower)
    if best.total > lower and len(others):
        # A hub may see every color once several farms have theirs, yet fit if it chooses first.
        again = _color(outer, others, farms, others[:0], lower)
        return again if again.total < best.total else best
    return best


def _disjoint(farms: list[Farm], n: int) -> tuple[np.ndarray, list[Farm]]:
    """Keep each vertex in the first of its farms. Return each vertex's farm, and the farms."""
    homes, parts = np.full(n, _NOWHERE, np.int32), []
    for number, (vertices, colors) in enumerate(farms):
        own = homes[vertices] == _NOWHERE
        homes[vertices[own]] = number
        parts.append(Farm(vertices[own], Coloring.of(colors[own]).colors))
    return homes, parts


def _load_outer(rows: RowStream, homes: np.ndarray, capacity: int) -> Graph | None:
    """Return the graph without the edges within farms, or None if it exceeds `capacity` entries."""
    outer = Graph(np.zeros(rows.n + 1, np.int64), np.empty(min(capacity, rows.n**2), np.int32))
    held = 0
    for batch in rows.read_all():
        held = _copy_outer(batch, homes, outer, held)
        if held > capacity:
            return None
    return Graph(np.cumsum(outer.indptr), outer.indices[:held])


def _color(
    outer: Graph, before: np.ndarray, farms: list[Farm], after: np.ndarray, lower: int
) -> Coloring:
    """Color the vertices `before` greedily, then the farms, then the vertices `after`."""
    graph = Adjacency.of(outer)
    colors = np.full(graph.n, -1, np.int32)
    complete(extend(graph, colors, before, recolor=False))
    total = max(lower, count_colors(colors), *(count_colors(farm.colors) for farm in farms))
    for farm in farms:
        total = _color_farm(outer, farm, colors, total)
    complete(extend(graph, colors, after, recolor=False))
    return Coloring.of(colors)


def _color_farm(outer: Graph, farm: Farm, colors: np.ndarray, total: int) -> int:
    """Give the farm's classes colors below `total` where possible, and return the new total."""
    sizes = np.bincount(farm.colors)
    classes = _Classes(
        members=farm.vertices[np.argsort(farm.colors, kind="stable")].astype(np.int64),
        starts=np.append(0, np.cumsum(sizes)),
        chosen=np.empty(len(sizes), np.int64),
        free=np.arange(total)[::-1].copy(),
        banned=np.zeros((2, total + len(sizes) + 1), np.int64),
        counters=np.array([total, total, 0]),
    )
    for first, stop in vertex_ranges(len(sizes)):
        _choose_colors(outer, colors, classes, first, stop)
    colors[farm.vertices] = classes.chosen[farm.colors]
    return int(classes.counters[_TOTAL])


@jit
def _copy_outer(batch: RowBatch, homes: np.ndarray, outer: Graph, held: int) -> int:
    """Append to the first `held` entries, and return their new number, even if they overflow.

    `outer.indptr` gets the length of each row.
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


@jit
def _choose_colors(
    outer: Graph, colors: np.ndarray, classes: _Classes, first: int, stop: int
) -> None:
    """Give each class a free color, or that of a class which can take a free one, or a new one."""
    chosen, (banned, banned_for_other) = classes.chosen, (classes.banned[0], classes.banned[1])
    for c in range(first, stop):
        color = _take_free(outer, colors, classes, c, banned)
        stamp, other = classes.counters[_CLOCK], 0
        while color < 0 and other < c:
            if banned[chosen[other]] != stamp:
                spare = _take_free(outer, colors, classes, other, banned_for_other)
                if spare >= 0:
                    color, chosen[other] = chosen[other], spare
            other += 1
        if color < 0:
            color = classes.counters[_TOTAL]
            classes.counters[_TOTAL] += 1
        chosen[c] = color


@subroutine
def _take_free(
    outer: Graph, colors: np.ndarray, classes: _Classes, c: int, banned: np.ndarray
) -> int:
    """Take and return a free color that class c can have, or return -1.

    The colors of the class's neighbors are stamped in `banned` with the new value of the clock.
    """
    free, counters = classes.free, classes.counters
    counters[_CLOCK] += 1
    for u in classes.members[classes.starts[c] : classes.starts[c + 1]]:
        for v in outer.indices[span(outer, u)]:
            banned[colors[v]] = counters[_CLOCK]
    for at in range(counters[_FREE] - 1, -1, -1):
        color = free[at]
        if banned[color] != counters[_CLOCK]:
            counters[_FREE] -= 1
            free[at] = free[counters[_FREE]]
            return color
    return -1
