"""Walk whole rows in order, for passes that change colors as they go.

A row that is split between two blocks comes by itself, before the other rows of the second. A
*giant* row, which spans three or more, is never held whole: the walk leaves it out, and `pieces`
reads it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from fastcolor_ooc.stream.blocks import NONE, Block, Rows
from fastcolor_ooc.stream.scanner import Scanner


class WholeRows:
    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner
        self._split: dict[int, list[Block]] = defaultdict(list)
        for block in scanner.blocks:
            for vertex in {block.split_first, block.split_last} - {NONE}:
                self._split[vertex].append(block)
        self.giants = {vertex for vertex, blocks in self._split.items() if len(blocks) > 2}

    def scan(self, phase: str, blocks: Sequence[Block]) -> Iterator[tuple[Block, Rows]]:
        """The rows that end in each block, if any do. Their vertices are consecutive."""
        results = self._scanner.scan(phase, Block.read, blocks, local=True)
        carried: dict[int, np.ndarray] = {}
        for block, (vertices, degrees, neighbors) in zip(blocks, results, strict=True):
            head, tail = int(block.split_first != NONE), int(block.split_last != NONE)
            start, stop = int(degrees[0]) * head, len(neighbors) - int(degrees[-1]) * tail
            if head and (row := block.split_first) not in self.giants:
                before = carried[row] if row in carried else next(self.pieces(row))
                degrees[0] += len(before)
                whole = np.concatenate([before, neighbors[:start]])
                yield block, Rows(vertices[:1], degrees[:1], whole)
            carried = {block.split_last: neighbors[stop:].copy()}
            inner = slice(head, len(vertices) - tail)
            if len(vertices[inner]):
                yield block, Rows(vertices[inner], degrees[inner], neighbors[start:stop])

    def count_colors_around(self, vertex: int, colors: np.ndarray, limit: int) -> np.ndarray:
        """Return how many neighbors of a split row have each color, and last how many have none."""
        counts = np.zeros(limit + 1, np.int64)
        for neighbors in self.pieces(vertex):
            np.add.at(counts, colors[neighbors].clip(max=limit), 1)
        return counts

    def pieces(self, vertex: int) -> Iterator[np.ndarray]:
        """The neighbors of a vertex whose row is split, a block at a time."""
        for block in self._split[vertex]:
            _, degrees, neighbors = block.read()
            start = 0 if vertex == block.first else len(neighbors) - int(degrees[-1])
            yield neighbors[start : start + int(degrees[vertex - block.first])]
