"""Read a graph's rows whole and in order, for passes that change colors as they go.

A row is the list of one vertex's neighbors. The graph is read in blocks, and a row may be split
between blocks. A row that spans two blocks is put together here. A giant row, which spans three or
more, is never held whole: `scan` leaves it out, and `pieces` reads it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from fastcolor_ooc.stream.blocks import NONE, Block, Rows
from fastcolor_ooc.stream.scanner import Scanner


class WholeRows:
    """Reads the graph of `scanner` as whole rows. `giants` holds the vertices of giant rows."""

    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner
        self._split: dict[int, list[Block]] = defaultdict(list)
        for block in scanner.blocks:
            for vertex in {block.split_first, block.split_last} - {NONE}:
                self._split[vertex].append(block)
        self.giants = {vertex for vertex, blocks in self._split.items() if len(blocks) > 2}

    def scan(self, phase: str, blocks: Sequence[Block]) -> Iterator[tuple[Block, Rows]]:
        """Yield batches of the rows that end in each of `blocks`, each batch with its block.

        The vertices of a batch are consecutive. A row that began in the block before comes first,
        as a batch of its own. `phase` names the pass in the progress display.
        """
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
        """Return how many neighbors of `vertex` have each of the colors below `limit`.

        One more count at the end is for all other neighbors. The row of `vertex` must be split.
        """
        counts = np.zeros(limit + 1, np.int64)
        for neighbors in self.pieces(vertex):
            np.add.at(counts, colors[neighbors].clip(max=limit), 1)
        return counts

    def pieces(self, vertex: int) -> Iterator[np.ndarray]:
        """Yield the neighbors of `vertex`, one block at a time. Its row must be split."""
        for block in self._split[vertex]:
            _, degrees, neighbors = block.read()
            start = 0 if vertex == block.first else len(neighbors) - int(degrees[-1])
            yield neighbors[start : start + int(degrees[vertex - block.first])]
