"""The passes that bring a partial coloring close to the old colors. Each keeps it proper.

They change the colors as they go, so only reading is done on threads. A row that is split
between blocks is left out by the kernels, and read again piece by piece where it matters.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.compiled import kernel
from fastcolor_ooc.stream.blocks import NONE, Block, Rows
from fastcolor_ooc.stream.column import no_color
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
    """Works on `colors` in place, below `total`. The largest value of their type is no color."""

    def __init__(self, scanner: Scanner, colors: np.ndarray, total: int) -> None:
        self._scanner, self._colors, self._total = scanner, colors, total
        self._none = no_color(colors)
        self._split: dict[int, list[Block]] = defaultdict(list)
        for block in scanner.blocks:
            for vertex in {block.split_first, block.split_last} - {NONE}:
                self._split[vertex].append(block)

    def uncolor_conflicts(self) -> None:
        """A small cover of the conflicts: first the vertices in several, then those that are sure
        to find another color, then one end of the rest."""
        blocks = self._scanner.blocks
        for rule in (_SHARED, _SHORT, _ANY):
            blocks = [
                block
                for block, rows in self._read(blocks, "(conflicts)")
                if _uncolor(rows, *_whole(block), self._colors, self._none, self._total, rule)
            ]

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
            for block, rows in self._read(blocks, "(settle)"):
                ends, stack = np.cumsum(rows.degrees, dtype=np.int64), np.empty_like(rows.degrees)
                classes = proper(block.first, block.last + 1)
                _settle(
                    rows, *_whole(block), ends, classes, self._colors, self._none, palette, stack
                )
            for vertex in self._split:
                if self._colors[vertex] == self._none:
                    palette.costs[:] = self._count_around(vertex)
                    self._take(vertex, _choose(palette, int(proper(vertex, vertex + 1)[0])))
        return False

    def restore(self, old: Reader, passes: int) -> None:
        """Give each vertex its old color, if no neighbor has that."""
        for _ in range(passes):
            restored = 0
            blocks = [block for block in self._scanner.blocks if self._strays(block, old).any()]
            for block, rows in self._read(blocks, "(restore)"):
                wanted, strays = old(block.first, block.last + 1), self._strays(block, old)
                restored += _restore(rows, *_whole(block), wanted, strays, self._colors)
                ends_here = block.split_first not in (NONE, block.split_last)
                if ends_here and strays[0] and not self._count_around(block.first)[wanted[0]]:
                    self._colors[block.first] = wanted[0]
                    restored += 1
            if not restored:
                break

    def _read(self, blocks: Sequence[Block], detail: str) -> Iterator[tuple[Block, Rows]]:
        found = self._scanner.scan("previous", Block.read, blocks, local=True, detail=detail)
        return zip(blocks, found, strict=True)

    def _own(self, block: Block) -> np.ndarray:
        return self._colors[block.first : block.last + 1]

    def _strays(self, block: Block, old: Reader) -> np.ndarray:
        wanted = old(block.first, block.last + 1)
        return np.asarray((wanted != self._own(block)) & (wanted != self._none))

    def _pieces(self, vertex: int) -> Iterator[np.ndarray]:
        for block in self._split[vertex]:
            _, degrees, neighbors = block.read()
            start = 0 if vertex == block.first else len(neighbors) - int(degrees[-1])
            yield neighbors[start : start + int(degrees[vertex - block.first])]

    def _count_around(self, vertex: int) -> np.ndarray:
        """The neighbors of each color, and last those of none."""
        counts = np.zeros(self._total + 1, np.int64)
        for neighbors in self._pieces(vertex):
            np.add.at(counts, self._colors[neighbors].clip(max=self._total), 1)
        return counts

    def _take(self, vertex: int, color: int) -> None:
        for neighbors in self._pieces(vertex):
            self._colors[neighbors[self._colors[neighbors] == color]] = self._none
        self._colors[vertex] = color


def _whole(block: Block) -> tuple[int, int]:
    """The first row that is not split, and the end of those."""
    rows = block.last + 1 - block.first
    return int(block.split_first != NONE), rows - (block.split_last != NONE)


@kernel
def _uncolor(
    rows: Rows, head: int, tail: int, colors: np.ndarray, none: int, total: int, rule: int
) -> int:
    """Returns the conflicts that the rule leaves."""
    left = stop = 0
    for i in range(len(rows.vertices)):
        u, start, stop = rows.vertices[i], stop, stop + rows.degrees[i]
        row, own, conflicts = rows.neighbors[start:stop], colors[u], 0
        if own == none:
            continue
        for v in row:
            conflicts += colors[v] == own
        if not conflicts:
            continue
        if rule == _ANY:
            for v in row:
                if colors[v] == own:
                    colors[v] = none
        elif head <= i < tail and (conflicts > 1 or (rule == _SHORT and len(row) < total)):
            colors[u] = none
        else:
            left += conflicts
    return left


@kernel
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


@kernel
def _settle(
    rows: Rows, head: int, tail: int, ends: np.ndarray, classes: np.ndarray, colors: np.ndarray,
    none: int, palette: _Palette, stack: np.ndarray,
) -> None:  # fmt: skip
    """Neighbors in this block that lose their color get another at once."""
    first, total = np.int64(rows.vertices[0]), len(palette.given)
    for seed in range(head, tail):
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
                        if head <= v - first < tail:
                            stack[waiting] = v - first
                            waiting += 1
            colors[first + i] = color


@kernel
def _restore(
    rows: Rows, head: int, tail: int, wanted: np.ndarray, strays: np.ndarray, colors: np.ndarray
) -> int:
    restored = stop = 0
    for i in range(tail):
        start, stop = stop, stop + rows.degrees[i]
        if i >= head and strays[i]:
            while start < stop and colors[rows.neighbors[start]] != wanted[i]:
                start += 1
            if start == stop:
                colors[rows.vertices[i]] = wanted[i]
                restored += 1
    return restored
