"""Hold a proper partial coloring of a graph on disk, and recolor it in passes called sweeps.

In a partial coloring, some vertices are uncolored. A color is free for a vertex if no neighbor has
it. A row is a vertex's list of neighbors, and a giant row is too long to hold in memory.

Each vertex has a weight, which says how hard it is to color again. The weight starts as the degree
divided by the number of colors, so it is 0 for a vertex that is sure to find a free color. Weights
only guide the search, so several vertices share one where a byte for each does not fit.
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

_AHEAD = 64  # colors are prefetched this many neighbors ahead, to hide the wait for memory
_ANY = -1
_WORD_COLORS = 63  # the colors that fit in a 64-bit mask, whose last bit stands for no color


class Partial(NamedTuple):
    """A proper coloring with up to `limit` colors in which some vertices may be uncolored."""

    colors: np.ndarray  # below `limit`, or `none`, or `left_out`
    none: int  # the value of an uncolored vertex
    limit: int
    weights: np.ndarray  # uint8, indexed by `slot`; the length is a power of two

    @classmethod
    def of(cls, colors: np.ndarray, limit: int, weights: np.ndarray) -> "Partial":
        """Uncolor the vertices with a color of `limit` or more, in place, and return the result."""
        for _, piece in slices(colors):
            piece[piece >= limit] = no_color(colors)
        return cls(colors, no_color(colors), limit, weights)

    @property
    def left_out(self) -> int:
        """Return the value that marks a vertex which has no color and is to be given none.

        That is `limit`. If the type of `colors` has no room for it, return -1, which no vertex has.
        """
        return self.limit if self.limit < self.none else -1

    def uncolored(self) -> Iterator[np.ndarray]:
        """Yield the uncolored vertices in ascending order, as a series of arrays."""
        return (start + np.flatnonzero(part == self.none) for start, part in slices(self.colors))

    def count_uncolored(self) -> int:
        return sum(int(np.count_nonzero(part == self.none)) for _, part in slices(self.colors))

    def slots(self, vertices: np.ndarray) -> np.ndarray:
        """Return the index in `weights` of each of `vertices`."""
        return vertices & (len(self.weights) - 1)


@subroutine
def slot(table: np.ndarray, v: int) -> np.uint64:
    """Return the index of vertex `v` in `table`, whose length must be a power of two."""
    return np.uint64(v) & np.uint64(len(table) - 1)


class _Moves(NamedTuple):
    """The rules by which vertices change color in one sweep."""

    anneal: bool
    # If this is set, a vertex takes the first free color from here on, and not a random one.
    first_color: int = _ANY
    max_degree: int = 2**32  # vertices of higher degree are skipped


def sweep(
    scanner: Scanner, blocks: Sequence[Block], partial: Partial, random: np.ndarray, *, anneal: bool
) -> None:
    """Give each uncolored vertex in `blocks` a free color if it has one, and update the weights.

    With `anneal`, colored vertices also move to random free colors. An uncolored vertex without a
    free color then takes a color that only one neighbor has, and that neighbor is uncolored. This
    is annealing at zero temperature: the number of uncolored vertices never rises, and they meet
    different surroundings in each pass.
    """
    _walk(scanner, blocks, partial, _Moves(anneal), random)


def color_short_rows(scanner: Scanner, partial: Partial, max_degree: int) -> None:
    """Give each uncolored vertex of degree `max_degree` or less its lowest free color, if any."""
    _walk(scanner, scanner.blocks, partial, _Moves(False, max_degree=max_degree), random_state(0))


def pack(scanner: Scanner, partial: Partial, random: np.random.Generator) -> None:
    """Run one annealing sweep in which all vertices try the free colors in the same order.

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
    walk, counts = WholeRows(scanner), np.empty(partial.limit + 1, np.int64)
    partial.weights[partial.slots(np.array(list(walk.giants), np.int64))] = HEAVIEST
    for _, rows in walk.scan("sweep", blocks):
        _sweep(rows, partial, counts, moves, random)


def evict(scanner: Scanner, partial: Partial, vertices: np.ndarray) -> None:
    """Resolve the conflicts of `vertices` by recoloring each neighbor that has the same color.

    Such a neighbor takes a free color, or is left uncolored. `vertices` must be ascending.
    """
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
    """Return a color and its count as `_choose_by_counts` does, but faster, using bit masks.

    This works only for up to `_WORD_COLORS` colors.
    """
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
    random: np.ndarray, counts: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Return a color for the vertex whose row is `neighbors[start:stop]`, and a count.

    The count says how many neighbors have that color: 0 if a color is free, else 1 if some color is
    on only one neighbor, else 2. Ties are broken at random when annealing, and otherwise go to the
    lowest color. `counts` is work space, with an element for each color.
    """
    colors, limit, last = partial.colors, partial.limit, U(len(neighbors) - 1)
    choices = min(limit, signed(stop - start) + 1)
    for color in range(choices):
        counts[color] = 0
    for at in range(start, stop):
        prefetch(colors, signed(neighbors[min(at + U(_AHEAD), last)]))
        counts[min(U(colors[neighbors[at]]), U(limit))] += 1
    if moves.first_color != _ANY:
        for step in range(choices):
            color = (moves.first_color + step) % choices
            if not counts[color]:
                return color, 0
    least, salt = 1 << 62, random_below(random, 1 << 30) * moves.anneal
    for color in range(choices):
        salt = salt * 1664525 + 1013904223 * moves.anneal & 0xFFFFFFFF
        least = min(least, (min(counts[color], 2) << 16 | salt >> 16) << 32 | color)
    return least & 0xFFFFFFFF, least >> 48


@jit
def _sweep(
    rows: Rows, partial: Partial, counts: np.ndarray, moves: _Moves, random: np.ndarray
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
            color, held = _choose_by_counts(neighbors, start, stop, partial, moves, random, counts)
        if held > moves.anneal:
            continue
        if held:
            for v in neighbors[start:stop]:
                if colors[v] == color:
                    colors[v] = none
        colors[u] = color
