"""A proper partial coloring of the whole graph, and the passes that change it.

Each vertex has a weight, which says how hard it is to color again: at first its degree over the
number of colors, so 0 if it is sure to find a free one.
Weights only guide the search, so vertices share them where a byte for each does not fit.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import no_color, slices
from fastcolor_ooc.kernel.region import HEAVIEST
from fastcolor_ooc.kernel.work import random_below, random_state
from fastcolor_ooc.runtime.instructions import prefetch
from fastcolor_ooc.runtime.jit import jit, signed, subroutine
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.rows import WholeRows
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import blocks_with, scan_rows

_AHEAD = 64  # entries by which the neighbors' colors are prefetched
_ANY = -1


class Partial(NamedTuple):
    colors: np.ndarray  # below `limit`, or `none`, or `left_out`
    none: int
    limit: int
    weights: np.ndarray  # uint8, by `slot`

    @classmethod
    def of(cls, colors: np.ndarray, limit: int, weights: np.ndarray) -> "Partial":
        """Takes the colors from `limit` up away, in place."""
        for _, piece in slices(colors):
            piece[piece >= limit] = no_color(colors)
        return cls(colors, no_color(colors), limit, weights)

    @property
    def left_out(self) -> int:
        """The value of a vertex that has no color, and for which no color is sought.

        It equals no value of `colors` where their type has no room for it below `none`.
        """
        return self.limit if self.limit < self.none else -1

    def uncolored(self) -> Iterator[np.ndarray]:
        return (start + np.flatnonzero(part == self.none) for start, part in slices(self.colors))

    def count_uncolored(self) -> int:
        return sum(int(np.count_nonzero(part == self.none)) for _, part in slices(self.colors))

    def slots(self, vertices: np.ndarray) -> np.ndarray:
        return vertices & (len(self.weights) - 1)


@subroutine
def slot(table: np.ndarray, v: int) -> np.uint64:
    """The place of a vertex in a table whose length is a power of two."""
    return np.uint64(v) & np.uint64(len(table) - 1)


class _Moves(NamedTuple):
    anneal: bool
    first_color: int = (
        _ANY  # a vertex takes the first free color from here on, and not a random one
    )
    max_degree: int = 2**32  # longer rows are passed over


def sweep(
    scanner: Scanner, blocks: Sequence[Block], partial: Partial, random: np.ndarray, *, anneal: bool
) -> None:
    """Give each uncolored vertex a free color, if it has one, and weigh every vertex.

    With `anneal`, the other vertices move to random free colors, and a vertex that finds no free
    color takes a color from its only holder. That is annealing at zero temperature: no more
    vertices are uncolored afterwards, and those that are meet new surroundings in each pass.
    """
    _walk(scanner, blocks, partial, _Moves(anneal), random)


def color_short_rows(scanner: Scanner, partial: Partial, max_degree: int) -> None:
    """Give each uncolored vertex of at most this degree its least free color, if it has one."""
    _walk(scanner, scanner.blocks, partial, _Moves(False, max_degree=max_degree), random_state(0))


def pack(scanner: Scanner, partial: Partial, random: np.random.Generator) -> None:
    """Anneal for one pass, in which all vertices prefer the free colors in the same order.

    That empties the last colors of the order, so that uncolored vertices find them free. It suits
    a graph that cannot be colored completely. A vertex with a giant row only takes a free color.
    """
    moves = _Moves(True, first_color=int(random.integers(partial.limit)))
    _walk(scanner, scanner.blocks, partial, moves, random_state(int(random.integers(2**62))))
    rows, colors = WholeRows(scanner), partial.colors
    for vertex in sorted(rows.giants):
        if colors[vertex] == partial.none:
            free = np.flatnonzero(rows.count_colors_around(vertex, colors, partial.limit)[:-1] == 0)
            colors[vertex] = free[0] if len(free) else partial.none


def _walk(
    scanner: Scanner, blocks: Sequence[Block], partial: Partial, moves: _Moves, random: np.ndarray
) -> None:
    walk, holders = WholeRows(scanner), np.empty(partial.limit + 1, np.int64)
    partial.weights[partial.slots(np.array(list(walk.giants), np.int64))] = HEAVIEST
    for _, rows in walk.scan("sweep", blocks):
        _sweep(rows, partial, holders, moves, random)


def evict(scanner: Scanner, partial: Partial, vertices: np.ndarray) -> None:
    """Move the neighbors that share a color with these ascending vertices, or uncolor them."""
    colors = partial.colors
    blocks: dict[int, Block] = {}
    for rows in scan_rows(scanner, vertices, "evict"):
        owners = np.repeat(colors[rows.vertices], rows.degrees)
        evicted = np.sort(rows.neighbors[colors[rows.neighbors] == owners])
        colors[evicted] = partial.none
        blocks |= {block.number: block for block in blocks_with(scanner.blocks, evicted)}
    sweep(scanner, [blocks[i] for i in sorted(blocks)], partial, random_state(0), anneal=False)


@subroutine
def _first_free(holders: np.ndarray, choices: int, first: int) -> int:
    """Return the first color without a holder, from `first` on and around again, or else -1."""
    for color in range(first, choices):
        if not holders[color]:
            return color
    for color in range(min(first, choices)):
        if not holders[color]:
            return color
    return -1


@subroutine
def _least_held(holders: np.ndarray, choices: int, salt: int, at_random: bool) -> int:
    """Return a color with no holder, or else with one, or else any. Ties go to the least color,
    or `at_random` by a generator that starts from `salt`."""
    least = 1 << 62
    for color in range(choices):
        salt = salt * 1664525 + 1013904223 * at_random & 0xFFFFFFFF
        least = min(least, (min(holders[color], 2) << 16 | salt >> 16) << 32 | color)
    return least & 0xFFFFFFFF


@jit
def _sweep(
    rows: Rows, partial: Partial, holders: np.ndarray, moves: _Moves, random: np.ndarray
) -> None:
    colors, none, limit, weights = partial
    anneal, first_color, max_degree = moves
    stop, last = np.uint64(0), len(rows.neighbors) - 1
    for i in range(len(rows.vertices)):
        u, degree, start = rows.vertices[i], signed(rows.degrees[i]), stop
        stop += rows.degrees[i]
        place = slot(weights, u)
        if degree >= limit * (signed(weights[place]) + 1):
            weights[place] = min(HEAVIEST, degree // limit)
        if degree > max_degree or (colors[u] != none and not (anneal and degree >= limit)):
            continue
        choices = min(limit, degree + 1)
        for color in range(choices):
            holders[color] = 0
        for at in range(start, stop):
            prefetch(colors, signed(rows.neighbors[np.uint64(min(signed(at) + _AHEAD, last))]))
            holders[np.uint64(min(signed(colors[rows.neighbors[at]]), limit))] += 1
        color = _first_free(holders, choices, first_color) if first_color != _ANY else -1
        if color < 0:
            color = _least_held(holders, choices, random_below(random, 1 << 30) * anneal, anneal)
        held = holders[color]
        if held > anneal:
            continue
        if held:
            for v in rows.neighbors[start:stop]:
                if colors[v] == color:
                    colors[v] = none
        colors[u] = color
