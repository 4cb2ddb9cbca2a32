"""Even out the sizes of the color classes, without adding a color.

A class is the set of vertices that have one color. In each pass over the graph on disk, a vertex
moves to the smallest class that has none of its neighbors, if that class is smaller than its own.
Each move keeps the coloring proper. This is the "least used" rule of Lu, Halappanavar,
Chavarria-Miranda, Gebremedhin and Kalyanaraman (IPDPS 2015).

The classes are kept sorted by size, so the cost of a move depends on the vertex's degree and not on
the number of colors. Part of one pass is usually enough. To drain a class is to move as many
vertices out of it as possible, except for the last. Memory: the colors, and four numbers a class.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.earlier import EarlierColors
from fastcolor_ooc.base.coloring import Coloring, close_gaps
from fastcolor_ooc.runtime.instructions import prefetch
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine
from fastcolor_ooc.stream.blocks import Rows
from fastcolor_ooc.stream.rows import WholeRows
from fastcolor_ooc.stream.scanner import Scanner

# Balancing ends when every class is within this share of the mean size. A smaller share would cost
# more passes for a difference that hardly shows.
_EVEN_ENOUGH = 0.002
# A pass that lowers the excess by less than this share is the last. What is left then is mostly
# forced by the edges, and further passes would read the graph for nothing.
_LEAST_GAIN = 0.03
_MOST_PASSES = 24  # bounds the time on a graph whose excess keeps falling slowly
# Of k colors, `spread` fills the lowest 50k / (50 + k): 5 of 6, 31 of 84, or 46 of 600. A larger
# number gives fewer conflicts tomorrow, but more changes on a night that needs fewer colors.
_LASTING = 50
_DRAINED = 2**40  # added to a size, it exceeds any real size, so vertices leave that class
_AHEAD = 96  # colors are prefetched this many neighbors ahead, to hide the wait for memory


class _Classes(NamedTuple):
    """The color classes, sorted by size."""

    sizes: np.ndarray  # ascending; a class that is to be drained counts `_DRAINED` more
    colors: np.ndarray  # the color of the class at each index of `sizes`
    places: np.ndarray  # for each color, the index of its class in `sizes`

    @classmethod
    def of(cls, sizes: np.ndarray) -> "_Classes":
        order = np.argsort(sizes, kind="stable")
        return cls(sizes[order], order, np.argsort(order))

    def excess(self) -> float:
        """Return the largest distance of a class's size from the mean, as a share of the mean."""
        mean = self.sizes.mean()
        return float(max(self.sizes[-1] - np.ceil(mean), np.floor(mean) - self.sizes[0]) / mean)


def balance(scanner: Scanner, coloring: Coloring, earlier: EarlierColors | None = None) -> Coloring:
    """Even out the classes of `coloring` in place, and return `coloring`.

    A vertex that has the same color as in `earlier` is not moved.
    """
    if not (sizes := coloring.class_sizes()).any():
        return coloring
    classes, before = _Classes.of(sizes), np.inf
    for _ in range(_MOST_PASSES):
        if not _EVEN_ENOUGH < classes.excess() < (1 - _LEAST_GAIN) * before:
            break
        before = classes.excess()
        for _ in _pass(scanner, coloring.colors, classes, earlier):
            if classes.excess() <= _EVEN_ENOUGH:
                break
    return coloring


def spread(scanner: Scanner, coloring: Coloring, earlier: EarlierColors | None = None) -> Coloring:
    """Drain the highest colors and even out the others, in place, and return `coloring`.

    This makes colors last from one night's graph to the next. With s even classes, only one new
    edge in s joins two vertices of the same color, so many classes are good. But the next graph may
    need fewer colors, and then every vertex of the highest classes must change. The larger a
    clique, the more colors it loses with a given share of its edges, so the share of drained
    classes grows with the number of colors. A vertex that has the same color as in `earlier` is not
    moved.
    """
    if (sizes := coloring.class_sizes()).any():
        sizes[coloring.total * _LASTING // (coloring.total + _LASTING) :] += _DRAINED
        for _ in _pass(scanner, coloring.colors, _Classes.of(sizes), earlier):
            pass
    return coloring


def spread_over(
    scanner: Scanner, coloring: Coloring, palette: int, earlier: EarlierColors | None = None
) -> Coloring:
    """Spread the vertices evenly over `palette` colors in one pass, and return the new coloring.

    This replaces `spread` under `--max-colors`, where the next night has as many colors as this
    one. The array of `coloring` is overwritten, and its type must be wide enough for `palette`
    colors. A vertex that has the same color as in `earlier` is not moved.
    """
    sizes = Coloring(coloring.colors, palette).class_sizes()
    if sizes.any():
        for _ in _pass(scanner, coloring.colors, _Classes.of(sizes), earlier):
            pass
    return close_gaps(coloring.colors, palette)


def _pass(
    scanner: Scanner, colors: np.ndarray, classes: _Classes, earlier: EarlierColors | None
) -> Iterator[None]:
    """Move vertices to smaller classes in one pass over the graph.

    Yield after each batch of rows, so that the caller can stop early.
    """

    def pinned(first: int, last: int) -> np.ndarray:
        own = colors[first : last + 1]
        return earlier.kept(own, first) if earlier else np.zeros(len(own), np.bool_)

    blocks = [block for block in scanner.blocks if not pinned(block.first, block.last).all()]
    for _, rows in WholeRows(scanner).scan("balance", blocks):
        stay = pinned(int(rows.vertices[0]), int(rows.vertices[-1]))
        _move_rows(rows, stay, colors, classes, np.full(len(classes.sizes) + 1, -1))
        yield


@jit
def _move_rows(
    rows: Rows, stay: np.ndarray, colors: np.ndarray, classes: _Classes, blocked: np.ndarray
) -> None:
    """Move each vertex of `rows` to the smallest class it can join, unless `stay` marks it.

    `blocked` is work space: `blocked[c]` is the last row that had a neighbor of color c. Its final
    element is for neighbors without a color.
    """
    sizes, stop, last = classes.sizes, U(0), len(rows.neighbors) - 1
    for i in range(len(rows.vertices)):
        u, start = rows.vertices[i], stop
        stop += rows.degrees[i]
        if colors[u] >= len(sizes):
            continue
        own = classes.places[colors[u]]
        size = sizes[U(own)]
        if stay[i] or size <= sizes[0] + 1 or size == _DRAINED + 1:  # no class gets empty
            continue
        for at in range(start, stop):
            prefetch(colors, signed(rows.neighbors[U(min(signed(at) + _AHEAD, last))]))
            blocked[min(U(colors[rows.neighbors[at]]), U(len(sizes)))] = i
        place = 0
        while place < own and blocked[U(classes.colors[U(place)])] == i:
            place += 1
        if sizes[U(place)] < size:
            color = classes.colors[U(place)]
            _resize(classes, own, _count_below(sizes, size), -1)
            place = classes.places[U(color)]
            _resize(classes, place, _count_below(sizes, sizes[U(place)] + 1) - 1, 1)
            colors[u] = color


@subroutine
def _resize(classes: _Classes, place: int, end: int, change: int) -> None:
    """Add `change`, 1 or -1, to the size of the class at index `place`, and keep sizes sorted.

    The class first trades places with the class at index `end`, which must be the last of the same
    size for a gain, and the first for a loss.
    """
    sizes, colors, places = classes
    color, other = colors[U(place)], colors[U(end)]
    colors[U(place)], places[U(other)] = other, place
    colors[U(end)], places[U(color)] = color, end
    sizes[U(end)] += change


@subroutine
def _count_below(sizes: np.ndarray, size: int) -> int:
    """Return how many of the ascending `sizes` are less than `size`, by binary search."""
    low, length = 0, len(sizes)
    while length > 1:
        half = length >> 1
        low += half * (sizes[U(low + half - 1)] < size)
        length -= half
    return low + signed(sizes[U(low)] < size)
