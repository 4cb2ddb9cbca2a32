"""Even out the color classes, without adding a color.

In each pass, a vertex moves to the emptiest class that holds none of its neighbors, if that is
smaller than its own. Each move keeps the coloring proper. This is the "least used" rule of Lu,
Halappanavar, Chavarria-Miranda, Gebremedhin and Kalyanaraman (IPDPS 2015). The classes are kept
in order of size, so a move costs the vertex's degree and not the number of colors. Part of
one pass mostly does. Memory: the colors, and four numbers a class.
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

_EVEN_ENOUGH = 0.002  # of the mean: with no more excess than this, the work ends
_LEAST_GAIN = 0.03  # of the excess: a pass that removes less is the last
_MOST_PASSES = 24
_LASTING = 50  # `spread` fills 5 of 6 classes, 31 of 84, and 46 of 600
_DRAINED = 2**40
_AHEAD = 96  # entries


class _Classes(NamedTuple):
    sizes: np.ndarray  # ascending; a class that is to be drained counts `_DRAINED` more
    colors: np.ndarray  # of the class at each place in `sizes`
    places: np.ndarray  # of each color

    @classmethod
    def of(cls, sizes: np.ndarray) -> "_Classes":
        order = np.argsort(sizes, kind="stable")
        return cls(sizes[order], order, np.argsort(order))

    def excess(self) -> float:
        """How far the largest class is from the mean, or the smallest, as a share of the mean."""
        mean = self.sizes.mean()
        return float(max(self.sizes[-1] - np.ceil(mean), np.floor(mean) - self.sizes[0]) / mean)


def balance(scanner: Scanner, coloring: Coloring, earlier: EarlierColors | None = None) -> Coloring:
    """Even out the classes in place. A vertex that has its `earlier` color keeps it."""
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
    """Like `balance`, for colors that are to last: drain the top classes, and even out the rest.

    With s even classes, one of tomorrow's edges in s joins two of a color. But tomorrow may need
    fewer colors, and then all of a top class must change. The larger a clique, the more colors it
    loses with a given share of its edges, so s is the harmonic sum of the colors and a constant.
    """
    if (sizes := coloring.class_sizes()).any():
        sizes[coloring.total * _LASTING // (coloring.total + _LASTING) :] += _DRAINED
        for _ in _pass(scanner, coloring.colors, _Classes.of(sizes), earlier):
            pass
    return coloring


def spread_over(
    scanner: Scanner, coloring: Coloring, palette: int, earlier: EarlierColors | None = None
) -> Coloring:
    """Even out the classes in one pass over all `palette` colors, and return the new coloring.

    This replaces `spread` under `--max-colors`, where tomorrow has as many colors as today. The
    type of the colors must have room for the palette.
    """
    sizes = Coloring(coloring.colors, palette).class_sizes()
    if sizes.any():
        for _ in _pass(scanner, coloring.colors, _Classes.of(sizes), earlier):
            pass
    return close_gaps(coloring.colors, palette)


def _pass(
    scanner: Scanner, colors: np.ndarray, classes: _Classes, earlier: EarlierColors | None
) -> Iterator[None]:
    """Yields at least once a block."""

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
    """`blocked[c]` is the last row that had a neighbor of color c. Its end stands for no color."""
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
    """Swap a class to the `end` of those of its size, where a change of one keeps the order."""
    sizes, colors, places = classes
    color, other = colors[U(place)], colors[U(end)]
    colors[U(place)], places[U(other)] = other, place
    colors[U(end)], places[U(color)] = color, end
    sizes[U(end)] += change


@subroutine
def _count_below(sizes: np.ndarray, size: int) -> int:
    low, length = 0, len(sizes)
    while length > 1:
        half = length >> 1
        low += half * (sizes[U(low + half - 1)] < size)
        length -= half
    return low + signed(sizes[U(low)] < size)
