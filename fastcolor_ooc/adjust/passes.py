"""The passes that bring a partial coloring close to the old colors. Each keeps it proper.

They change the colors as they go, so only reading is done on threads. A step that takes several
rounds reads the graph once, and keeps in scratch the few rows that need another.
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

Reader = Callable[[int, int], np.ndarray]  # the colors of vertices `start` to `stop - 1`
_SETTLE_PASSES = 400
_SETTLE_SCANS = 20  # the most that those passes may read, in whole graphs
_SMALL_GRAPH = 50  # blocks; a smaller graph may read as much as this one
_SHARED, _SHORT, _ANY = range(3)


class _Palette(NamedTuple):
    costs: np.ndarray  # of each color, for one vertex: the neighbors that have it
    by_class: np.ndarray  # the color of each class of the proper coloring, or -1 until it needs one
    given: np.ndarray  # whether a class has this color


class Passes:
    """Works on `colors` in place, below `total`. The largest value of their type is no color.

    A vertex that has the value `total` is left out: it has no color, and `settle` seeks none.
    """

    def __init__(self, scanner: Scanner, folder: Location, colors: np.ndarray, total: int) -> None:
        self._scanner, self._folder = scanner, folder
        self._colors, self._total = colors, total
        self._none, self._rows = no_color(colors), WholeRows(scanner)
        self._giants = sorted(self._rows.giants)

    def uncolor_conflicts(self) -> None:
        """A small cover of the conflicts: first the vertices in several, then those that are sure
        to find another color, then one end of the rest."""
        for vertex in self._giants:
            self._take(vertex, self._colors[vertex])
        scan = self._rows.scan("previous", self._scanner.blocks)
        left = self._spill("conflicts", (self._uncolor(rows, _SHARED) for _, rows in scan))
        for rule in (_SHORT, _ANY):
            for arrays in _groups(left):
                self._uncolor(Rows(*arrays), rule)

    def settle(self, proper: Reader) -> bool:
        """Give each vertex without a color a free one, or else that of its class in the coloring
        `proper`. False if the neighbors that this uncolors take too many passes."""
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
        """Give each vertex its old color, if no neighbor has that."""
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
        restored = 0
        for vertex in self._giants:
            (color,) = old(vertex, vertex + 1)
            strayed = color not in (self._none, self._colors[vertex])
            if strayed and not self._count_around(vertex)[color]:
                self._colors[vertex] = color
                restored += 1
        return restored

    def _uncolor(self, rows: Rows, rule: int) -> Rows:
        """Returns the rows whose conflict the rule leaves."""
        left = np.zeros(len(rows.vertices), np.bool_)
        _uncolor(rows, self._colors, self._none, self._total, rule, left)
        return _select(rows, left)

    def _spill(self, name: str, groups: Iterable[Sequence[np.ndarray]]) -> Spill:
        """Of those groups of arrays that are not empty."""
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
        for neighbors in self._rows.pieces(vertex):
            self._colors[neighbors[self._colors[neighbors] == color]] = self._none
        self._colors[vertex] = color


def _groups(spilled: Spill) -> Iterator[list[np.ndarray]]:
    return (spilled.load(group, group + 1) for group in range(spilled.groups))


def _select(rows: Rows, chosen: np.ndarray) -> Rows:
    """`rows` is used up."""
    return rows.head(*_move_to_front(rows, chosen))


@jit
def _move_to_front(rows: Rows, chosen: np.ndarray) -> tuple[int, int]:
    """Returns the count of the chosen rows, and of their entries."""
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
    """The first free color, or else that of the class: the cheapest left, if it has none yet."""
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
    """Neighbors in this block that lose their color get another at once."""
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
