"""The passes over a graph on disk that bring a partial coloring close to the old colors.

The old colors are those of an earlier run. A conflict is an edge whose ends have the same color,
and a color is free for a vertex if no neighbor has it. A row is a vertex's list of neighbors, and
rows are read in blocks. A giant is a vertex whose row spans three or more blocks, and is read in
pieces. A stray is a vertex that has an old color, but does not have it now.

The passes change the colors as they go, so only reading is done on threads. A step that takes
several rounds reads the graph once, and keeps in a scratch file the few rows that need another
round.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import no_color
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.jit import U, jit
from fastcolor_ooc.runtime.spill import Spill, spill_writer
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.rows import WholeRows
from fastcolor_ooc.stream.scanner import Scanner

Reader = Callable[[int, int], np.ndarray]  # returns the colors of vertices `start` to `stop - 1`
# `settle` gives up after this many passes, or after reading as many blocks as `_SETTLE_SCANS` whole
# graphs have. Changes that are still spreading by then would keep few old colors.
_SETTLE_PASSES = 400
_SETTLE_SCANS = 20  # see `_SETTLE_PASSES`
_SMALL_GRAPH = 50  # a graph of fewer blocks counts as this many, since its passes are cheap
# The rules for which end of a conflict loses its color; see `_uncolor`.
_SHARED, _SHORT, _ANY = range(3)


class _Palette(NamedTuple):
    """What `settle` needs to choose a color for a vertex."""

    costs: np.ndarray  # for each color, how many neighbors of the current vertex have it
    by_class: np.ndarray  # for each class of the proper coloring, its color, or -1 if none yet
    given: np.ndarray  # for each color, whether it is assigned to a class


class Passes:
    """Runs the passes on the array `colors`, in place, with the colors 0 to `total - 1`.

    The largest value of the array's type marks an uncolored vertex. The value `total` marks a
    vertex that is left out: it has no color, and `settle` seeks none for it.
    """

    def __init__(self, scanner: Scanner, folder: Location, colors: np.ndarray, total: int) -> None:
        self._scanner, self._folder = scanner, folder
        self._colors, self._total = colors, total
        self._none, self._rows = no_color(colors), WholeRows(scanner)
        self._giants = sorted(self._rows.giants)

    def uncolor_conflicts(self) -> None:
        """Make the coloring proper by uncoloring as few vertices as a greedy rule can.

        Vertices in several conflicts lose their color first, then vertices whose degree is so low
        that they will find another color, and then one end of each remaining conflict.
        """
        for vertex in self._giants:
            self._take(vertex, self._colors[vertex])
        scan = self._rows.scan("previous", self._scanner.blocks)
        left = self._spill("conflicts", (self._uncolor(rows, _SHARED) for _, rows in scan))
        for rule in (_SHORT, _ANY):
            for arrays in _groups(left):
                self._uncolor(Rows(*arrays), rule)

    def settle(self, proper: Reader) -> bool:
        """Color every uncolored vertex, and return False if that takes too many passes.

        A vertex takes a free color if it has one. Otherwise it takes the color assigned to its
        class in the complete coloring `proper`, and neighbors with that color are uncolored and
        treated in turn.
        """
        total = self._total
        palette = _Palette(np.empty(total + 1, np.int64), np.full(total, -1), np.zeros(total, bool))
        allowance = _SETTLE_SCANS * max(len(self._scanner.blocks), _SMALL_GRAPH)
        for _ in range(_SETTLE_PASSES):
            blocks = [b for b in self._scanner.blocks if self._own(b).max() == self._none]
            if not blocks or (allowance := allowance - len(blocks)) < 0:
                return not blocks
            for _, rows in self._rows.scan("previous", blocks):
                ends, stack = np.cumsum(rows.degrees, dtype=np.int64), np.empty_like(rows.degrees)
                classes = proper(int(rows.vertices[0]), int(rows.vertices[-1]) + 1)
                _settle(rows, ends, classes, self._colors, self._none, palette, stack)
            for vertex in self._giants:
                if self._colors[vertex] == self._none:
                    palette.costs[:] = self._count_around(vertex)
                    self._take(vertex, _choose(palette, int(proper(vertex, vertex + 1)[0])))
        return False

    def restore(self, old: Reader, rounds: int) -> None:
        """Give each vertex its `old` color if that color is free, in up to `rounds` rounds."""
        restored = 0

        def first_round() -> Iterator[Sequence[np.ndarray]]:
            nonlocal restored
            blocks = [block for block in self._scanner.blocks if self._has_strays(block, old)]
            for _, rows in self._rows.scan("previous", blocks):
                first, stop = int(rows.vertices[0]), int(rows.vertices[-1]) + 1
                wanted = old(first, stop)
                restored += _restore(rows, wanted, self._colors, self._none)
                strayed = (wanted != self._none) & (wanted != self._colors[first:stop])
                yield *_select(rows, strayed), wanted[strayed]

        strays = self._spill("strays", first_round())
        restored += self._restore_giants(old)
        for _ in range(rounds - 1):
            if not restored:
                break
            restored = 0
            for *rows, wanted in _groups(strays):
                restored += _restore(Rows(*rows), wanted, self._colors, self._none)
            restored += self._restore_giants(old)

    def _restore_giants(self, old: Reader) -> int:
        """Give each giant its `old` color if that color is free, and return how many changed."""
        restored = 0
        for vertex in self._giants:
            (color,) = old(vertex, vertex + 1)
            strayed = color not in (self._none, self._colors[vertex])
            if strayed and not self._count_around(vertex)[color]:
                self._colors[vertex] = color
                restored += 1
        return restored

    def _uncolor(self, rows: Rows, rule: int) -> Rows:
        """Resolve the conflicts that `rule` covers, and return the rows left for later."""
        left = np.zeros(len(rows.vertices), np.bool_)
        _uncolor(rows, self._colors, self._none, self._total, rule, left)
        return _select(rows, left)

    def _spill(self, name: str, groups: Iterable[Sequence[np.ndarray]]) -> Spill:
        """Write the nonempty `groups` of arrays to the scratch file `name`, and return the file."""
        with spill_writer(self._folder / name) as output:
            ends = [output.append(*arrays) for arrays in groups if len(arrays[0])]
        return Spill(self._folder / name, (0, *ends))

    def _own(self, block: Block) -> np.ndarray:
        return self._colors[block.first : block.last + 1]

    def _has_strays(self, block: Block, old: Reader) -> bool:
        wanted = old(block.first, block.last + 1)
        return bool(np.any((wanted != self._own(block)) & (wanted != self._none)))

    def _count_around(self, vertex: int) -> np.ndarray:
        return self._rows.count_colors_around(vertex, self._colors, self._total)

    def _take(self, vertex: int, color: int) -> None:
        """Give `color` to a giant `vertex`, and uncolor its neighbors that have that color."""
        for neighbors in self._rows.pieces(vertex):
            self._colors[neighbors[self._colors[neighbors] == color]] = self._none
        self._colors[vertex] = color


def _groups(spilled: Spill) -> Iterator[list[np.ndarray]]:
    return (spilled.load(group, group + 1) for group in range(spilled.groups))


def _select(rows: Rows, chosen: np.ndarray) -> Rows:
    """Return the rows that the mask `chosen` marks. This overwrites the arrays of `rows`."""
    return rows.head(*_move_to_front(rows, chosen))


@jit
def _move_to_front(rows: Rows, chosen: np.ndarray) -> tuple[int, int]:
    """Move the `chosen` rows to the front, and return how many rows and neighbors they have."""
    count = entries = stop = 0
    for i in range(len(chosen)):
        start, stop = stop, stop + rows.degrees[i]
        if chosen[i]:
            rows.vertices[count], rows.degrees[count] = rows.vertices[i], rows.degrees[i]
            count += 1
            for at in range(start, stop):
                rows.neighbors[entries] = rows.neighbors[at]
                entries += 1
    return count, entries


@jit
def _uncolor(
    rows: Rows, colors: np.ndarray, none: int, total: int, rule: int, left: np.ndarray
) -> None:
    """Resolve conflicts of the vertices in `rows`, and mark in `left` the rows that keep one.

    Under `_SHARED`, a vertex with several conflicts is uncolored. Under `_SHORT`, so is a vertex
    with one conflict and fewer than `total` neighbors. Under `_ANY`, the vertex keeps its color and
    its conflicting neighbors are uncolored.
    """
    stop = 0
    for i in range(len(rows.vertices)):
        u, start, stop = rows.vertices[i], stop, stop + rows.degrees[i]
        row, own, conflicts = rows.neighbors[start:stop], colors[u], 0
        if own == none:
            continue
        for at in range(U(start), U(stop)):
            conflicts += colors[U(rows.neighbors[at])] == own
        if not conflicts:
            continue
        if rule == _ANY:
            for v in row:
                if colors[v] == own:
                    colors[v] = none
        elif conflicts > 1 or (rule == _SHORT and len(row) < total):
            colors[u] = none
        else:
            left[i] = True


@jit
def _choose(palette: _Palette, own_class: int) -> int:
    """Return the lowest free color of a vertex, or else the color assigned to its class.

    If `own_class` has no color yet, it is assigned one: of the colors that no class has, the one
    that the fewest neighbors of the vertex have.
    """
    costs, by_class, given = palette
    cheapest = -1
    for color in range(len(given)):
        if not costs[color]:
            return color
        if not given[color] and (cheapest < 0 or costs[color] < costs[cheapest]):
            cheapest = color
    if by_class[own_class] < 0:
        by_class[own_class], given[cheapest] = cheapest, True
    return int(by_class[own_class])


@jit
def _settle(
    rows: Rows, ends: np.ndarray, classes: np.ndarray, colors: np.ndarray,
    none: int, palette: _Palette, stack: np.ndarray,
) -> None:  # fmt: skip
    """Color each uncolored vertex of `rows` with the color that `_choose` picks.

    Neighbors that have the chosen color lose it. If they are among `rows`, they are colored again
    at once.
    """
    first, total = np.int64(rows.vertices[0]), len(palette.given)
    for seed in range(len(rows.vertices)):
        stack[0], waiting = seed, int(colors[first + seed] == none)
        while waiting:
            waiting -= 1
            i = stack[waiting]
            row = rows.neighbors[ends[i] - rows.degrees[i] : ends[i]]
            for color in range(min(len(row), total) + 1):
                palette.costs[color] = 0
            for v in row:
                palette.costs[min(colors[v], total)] += 1
            color = _choose(palette, np.int64(classes[i]))
            if palette.costs[color]:
                for v in row:
                    if colors[v] == color:
                        colors[v] = none
                        if 0 <= v - first < len(rows.vertices):
                            stack[waiting] = v - first
                            waiting += 1
            colors[first + i] = color


@jit
def _restore(rows: Rows, wanted: np.ndarray, colors: np.ndarray, none: int) -> int:
    """Give each vertex of `rows` its `wanted` color if it is free. Return how many changed."""
    restored = stop = 0
    for i in range(len(rows.vertices)):
        start, stop = stop, stop + rows.degrees[i]
        if wanted[i] != none and wanted[i] != colors[rows.vertices[i]]:
            while start < stop and colors[rows.neighbors[start]] != wanted[i]:
                start += 1
            if start == stop:
                colors[rows.vertices[i]] = wanted[i]
                restored += 1
    return restored
