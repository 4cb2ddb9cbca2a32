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
from fastcolor_ooc.runtime.instructions import popcount, prefetch, trailing_zeros
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.rows import WholeRows
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import blocks_with, scan_rows

_AHEAD = 64  # entries by which the neighbors' colors are prefetched
_ANY = -1
_WORD_COLORS = 63  # the last bit of a word stands for no color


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
def _choose_by_bits(
    neighbors: np.ndarray, start: np.uint64, stop: np.uint64, partial: Partial, moves: _Moves,
    random: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Do what `_choose_by_counts` does, but faster, where each color has a bit in one word."""
    colors, last = partial.colors, U(len(neighbors) - 1)
    once = twice = U(0)
    for at in range(start, stop):
        prefetch(colors, signed(neighbors[min(at + U(_AHEAD), last)]))
        bit = U(1) << min(U(colors[neighbors[at]]), U(_WORD_COLORS))
        twice |= once & bit
        once |= bit
    palette = (U(1) << U(min(partial.limit, signed(stop - start) + 1))) - U(1)
    free, held_once = palette & ~once, palette & ~twice
    if not held_once:
        return 0, 2
    if free and moves.first_color != _ANY:
        later = free >> U(moves.first_color) << U(moves.first_color)
        return trailing_zeros(later if later else free), 0
    options = free if free else held_once
    for _ in range(random_below(random, popcount(options)) * moves.anneal):
        options &= options - U(1)
    return trailing_zeros(options), signed(not free)


@subroutine
def _choose_by_counts(
    neighbors: np.ndarray, start: np.uint64, stop: np.uint64, partial: Partial, moves: _Moves,
    random: np.ndarray, holders: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Return a color for the vertex whose row is `neighbors[start:stop]`, and its holders there.

    That is a free color if there is one, and else a color with one holder. Ties go to chance when
    annealing, and otherwise to the least color. `holders` is room for a count of each color.
    """
    colors, limit, last = partial.colors, partial.limit, U(len(neighbors) - 1)
    choices = min(limit, signed(stop - start) + 1)
    for color in range(choices):
        holders[color] = 0
    for at in range(start, stop):
        prefetch(colors, signed(neighbors[min(at + U(_AHEAD), last)]))
        holders[min(U(colors[neighbors[at]]), U(limit))] += 1
    if moves.first_color != _ANY:
        for step in range(choices):
            color = (moves.first_color + step) % choices
            if not holders[color]:
                return color, 0
    least, salt = 1 << 62, random_below(random, 1 << 30) * moves.anneal
    for color in range(choices):
        salt = salt * 1664525 + 1013904223 * moves.anneal & 0xFFFFFFFF
        least = min(least, (min(holders[color], 2) << 16 | salt >> 16) << 32 | color)
    return least & 0xFFFFFFFF, least >> 48


@jit
def _sweep(
    rows: Rows, partial: Partial, holders: np.ndarray, moves: _Moves, random: np.ndarray
) -> None:
    (colors, none, limit, weights), neighbors = partial, rows.neighbors
    stop = U(0)
    for i in range(len(rows.vertices)):
        u, degree, start = rows.vertices[i], signed(rows.degrees[i]), stop
        stop += rows.degrees[i]
        place = slot(weights, u)
        if degree >= limit * (signed(weights[place]) + 1):
            weights[place] = min(HEAVIEST, degree // limit)
        may_move = colors[u] == none or (moves.anneal and degree >= limit)
        if not may_move or degree > moves.max_degree:
            continue
        if limit <= _WORD_COLORS:
            color, held = _choose_by_bits(neighbors, start, stop, partial, moves, random)
        else:
            color, held = _choose_by_counts(neighbors, start, stop, partial, moves, random, holders)
        if held > moves.anneal:
            continue
        if held:
            for v in neighbors[start:stop]:
                if colors[v] == color:
                    colors[v] = none
        colors[u] = color
