"""Even out the color classes, without adding a color.

In each pass, a vertex moves to the emptiest class that holds none of its neighbors, if that is
smaller than its own. Each move keeps the coloring proper. This is the "least used" rule of Lu,
Halappanavar, Chavarria-Miranda, Gebremedhin and Kalyanaraman (IPDPS 2015). The classes are kept
in order of size, so a move costs the vertex's degree and not the number of colors. One pass
mostly does. Memory: the colors, and four numbers a class.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.match import Matches
from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.runtime.jit import jit, prefetch, signed, subroutine
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.rows import WholeRows
from fastcolor_ooc.stream.scanner import Scanner

U = np.uint64
_EVEN_ENOUGH = 0.002  # of the mean: no pass is made for an excess below this
_LEAST_GAIN = 0.03  # of the excess: a pass that removes less is the last
_MOST_PASSES = 24
_AHEAD = 96  # entries


class _Classes(NamedTuple):
    sizes: np.ndarray  # ascending
    colors: np.ndarray  # of the class at each place in `sizes`
    places: np.ndarray  # of each color


def balance(scanner: Scanner, coloring: Coloring, matches: Matches | None = None) -> Coloring:
    """Works in place. A vertex that has its old color, by `matches`, keeps it."""
    colors, total = coloring
    sizes = coloring.class_sizes()
    if not total or sizes.sum() != len(colors):  # nothing to do, or a fault for the gate to name
        return coloring
    order = np.argsort(sizes, kind="stable")
    classes = _Classes(sizes[order], order, np.argsort(order))
    mean, whole_rows = len(colors) / total, WholeRows(scanner)

    def pinned(first: int, last: int) -> np.ndarray:
        own = colors[first : last + 1]
        return matches.kept(own, first) if matches else np.zeros(len(own), np.bool_)

    def has_work(block: Block) -> bool:
        return not pinned(block.first, block.last).all()

    def excess() -> float:
        """How far the largest class is from the mean; or the smallest, if that is further."""
        spread = max(classes.sizes[-1] - np.ceil(mean), np.floor(mean) - classes.sizes[0])
        return float(spread)

    before = np.inf
    for _ in range(_MOST_PASSES):
        if not _EVEN_ENOUGH * mean < excess() < (1 - _LEAST_GAIN) * before:
            break
        before = excess()
        for _, rows in whole_rows.scan("balance", list(filter(has_work, scanner.blocks))):
            stay = pinned(int(rows.vertices[0]), int(rows.vertices[-1]))
            _move_rows(rows, stay, colors, classes, np.full(total, -1))
    return coloring


@jit
def _move_rows(
    rows: Rows, stay: np.ndarray, colors: np.ndarray, classes: _Classes, blocked: np.ndarray
) -> None:
    """`blocked[c]` is the last row that had a neighbor of color c."""
    sizes, stop, last = classes.sizes, U(0), len(rows.neighbors) - 1
    for i in range(len(rows.vertices)):
        u, start = rows.vertices[i], stop
        stop += rows.degrees[i]
        own = classes.places[colors[u]]
        size = sizes[U(own)]
        if stay[i] or size <= sizes[0] + 1:
            continue
        for at in range(start, stop):
            prefetch(colors, signed(rows.neighbors[U(min(signed(at) + _AHEAD, last))]))
            blocked[colors[rows.neighbors[at]]] = i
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
