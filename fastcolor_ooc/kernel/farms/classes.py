"""Fit the coloring of a link farm into the colors around it, by choosing a color for each class.

A link farm is a set of vertices that are nearly all adjacent. It has been colored by itself, and a
class is a set of its vertices that share a color. Every class needs a color of its own that none of
its neighbors has. That is a bipartite matching in which nearly all pairs are allowed, so a greedy
choice with one exchange seldom fails.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.farms.solve import Farm
from fastcolor_ooc.kernel.graph import Adjacency, degree, row
from fastcolor_ooc.kernel.work import OPS_PER_CALL
from fastcolor_ooc.runtime.jit import jit, subroutine

_NOTHING_OUTSIDE = np.empty((0, 0), np.uint16)
# After this many failed exchanges no more are tried, since each reads all the farm's edges.
_MOST_FAILURES = 16
_FREE, _TOTAL, _CLOCK, _FAILURES, _OPS = range(5)


class _Classes(NamedTuple):
    """The classes of one farm, and the state of choosing their colors."""

    members: np.ndarray  # class c is `members[starts[c] : starts[c + 1]]`
    starts: np.ndarray
    chosen: np.ndarray  # the color of each class
    free: np.ndarray  # a stack of the colors that no class has
    # Two rows, indexed by color. A color is banned for a class if it holds the value that the clock
    # had when that class was examined. The last column absorbs the color -1.
    banned: np.ndarray
    outside: np.ndarray
    counters: np.ndarray


def fit_classes(
    graph: Adjacency, farm: Farm, colors: np.ndarray, total: int,
    outside: np.ndarray = _NOTHING_OUTSIDE,
) -> np.ndarray:  # fmt: skip
    """Return a color for each vertex of `farm`: below `total` where possible, else a new color.

    `colors` has the colors of all other vertices, each below `total`, and -1 for the farm's own. If
    `outside[v, color]` is not zero, vertex v must not get that color either.
    """
    sizes = np.bincount(farm.colors)
    classes = _Classes(
        members=farm.vertices[np.argsort(farm.colors, kind="stable")].astype(np.int64),
        starts=np.append(0, np.cumsum(sizes)),
        chosen=np.empty(len(sizes), np.int64),
        free=np.arange(total)[::-1].copy(),
        banned=np.zeros((2, total + 1), np.int64),
        outside=outside,
        counters=np.array([total, total, 0, 0, 0]),
    )
    done = 0
    while done < len(sizes):
        done = _choose_colors(graph, colors, classes, done)
    return classes.chosen[farm.colors]


@jit
def _choose_colors(graph: Adjacency, colors: np.ndarray, classes: _Classes, c: int) -> int:
    """Choose colors for the classes from `c` on, for about `OPS_PER_CALL` operations.

    Return the first class that has no color yet.
    """
    counters = classes.counters
    counters[_OPS] = 0
    while c < len(classes.chosen) and counters[_OPS] < OPS_PER_CALL:
        color = _take_free(graph, colors, classes, c, classes.banned[0])
        if color < 0 and counters[_FAILURES] < _MOST_FAILURES:
            color = _take_from_another(graph, colors, classes, c)
        if color < 0:
            color = counters[_TOTAL]
            counters[_TOTAL] += 1
            counters[_FAILURES] += 1
        classes.chosen[c] = color
        c += 1
    return c


@subroutine
def _take_from_another(graph: Adjacency, colors: np.ndarray, classes: _Classes, c: int) -> int:
    """Return a color for class `c` that an earlier class gives up for an unused one, or -1.

    The first row of `classes.banned` must have just been filled for `c`, by `_take_free`.
    """
    mark = classes.counters[_CLOCK]
    for other in range(c):
        color = classes.chosen[other]
        if color >= len(classes.free) or classes.banned[0, color] != mark:
            spare = _take_free(graph, colors, classes, other, classes.banned[1])
            if spare >= 0:
                classes.chosen[other] = spare
                return color
    return -1


@subroutine
def _take_free(
    graph: Adjacency, colors: np.ndarray, classes: _Classes, c: int, banned: np.ndarray
) -> int:
    """Return an unused color that class `c` can have, and mark it used. Return -1 if there is none.

    The clock advances, and each color that `c` cannot have gets the clock's value in `banned`.
    """
    free, outside, counters = classes.free, classes.outside, classes.counters
    counters[_CLOCK] += 1
    for u in classes.members[classes.starts[c] : classes.starts[c + 1]]:
        for v in graph.indices[row(graph, u)]:
            banned[colors[v]] = counters[_CLOCK]
        for color in range(outside.shape[1]):
            if outside[u, color]:
                banned[color] = counters[_CLOCK]
        counters[_OPS] += 8 + degree(graph, u) + outside.shape[1]
    for at in range(counters[_FREE] - 1, -1, -1):
        color = free[at]
        if banned[color] != counters[_CLOCK]:
            counters[_FREE] -= 1
            free[at] = free[counters[_FREE]]
            return color
    return -1
