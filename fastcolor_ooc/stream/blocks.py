"""Blocks: stretches of rows small enough to hold, from the store or from scratch.

Blocks end where chunks of `indices` end, so each chunk is unpacked once a pass. A row that
crosses an end is split, and appears in each block with a part of its neighbors. That one
mechanism also serves a row longer than any block.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill
from fastcolor_ooc.store.arrays import Array
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.stream.degrees import Histogram

NONE = -1


class Rows(NamedTuple):
    """Three uint32 arrays. Row i is of `vertices[i]`, and has the next `degrees[i]` neighbors."""

    vertices: np.ndarray
    degrees: np.ndarray
    neighbors: np.ndarray

    @classmethod
    def empty(cls, rows: int = 0, entries: int = 0) -> "Rows":
        return cls(*(np.empty(length, np.uint32) for length in (rows, rows, entries)))

    def head(self, rows: int, entries: int) -> "Rows":
        return Rows(self.vertices[:rows], self.degrees[:rows], self.neighbors[:entries])


class Stretch(NamedTuple):
    indptr: Array
    indices: Array
    start: int
    degrees: Spill | None = None  # a copy in scratch, which is far quicker to read than `indptr`


class Block(NamedTuple):
    number: int
    first: int  # its rows are among those from `first` to `last`
    last: int
    split_first: int  # `first` if that row began in an earlier block, else NONE
    split_last: int
    entries: int
    source: Stretch | Spill | None  # None if no row is left

    def read(self) -> Rows:
        """The rows, which are the caller's to change. Every neighbor is a vertex."""
        if not isinstance(self.source, Stretch):
            return Rows(*self.source.load()) if self.source else Rows.empty()
        (indptr, indices, start, _), degrees = self.source, self.read_degrees()
        neighbors = indices.read(start, start + self.entries)
        if neighbors.itemsize < 4:
            neighbors = neighbors.astype(np.int32)
        unsigned = neighbors.view(f"u{neighbors.itemsize}")
        limit = min(indptr.length - 1, np.iinfo(neighbors.dtype).max + 1)
        if self.entries and unsigned.max() >= limit:
            at = int(np.argmax(unsigned >= limit))
            raise indices.damaged(f"entry {start + at} is {neighbors[at]}, which is no vertex")
        vertices = np.arange(self.first, self.last + 1, dtype=np.uint32)
        return Rows(vertices, degrees, unsigned.astype(np.uint32, copy=False))

    def with_degrees(self, copy: Spill | None) -> "Block":
        assert isinstance(self.source, Stretch)
        return self._replace(source=self.source._replace(degrees=copy))

    def read_degrees(self) -> np.ndarray:
        """Of a block of the store, without reading `indices`."""
        assert isinstance(self.source, Stretch)
        indptr, _, start, copy = self.source
        if copy:
            return copy.load()[0]
        ends = indptr.read(self.first, self.last + 2).astype(np.int64, copy=False)
        ends[0], ends[-1] = max(ends[0], start), min(ends[-1], start + self.entries)
        degrees = np.diff(ends)
        if degrees.min() < 0 or ends[-1] - ends[0] != self.entries:
            raise indptr.damaged("it changed while it was read")
        return degrees.astype(np.uint32)


def entries_in(blocks: Iterable[Block]) -> int:
    return sum(block.entries for block in blocks)


class Cut(NamedTuple):
    """Where a block begins."""

    row: int
    position: int
    split: bool


def find_cuts(job: Job, store: Store, threads: int) -> tuple[list[Cut], Histogram]:
    """Read and check `indptr`. Returns the cuts, with one at each end, and the degrees."""
    n, entries = store.size
    length = store.indices.chunk if store.trusted else budget.BLOCK_ENTRIES
    if store.indptr.read(0, 1)[0] != 0 or store.indptr.read(n, n + 1)[0] != entries:
        raise store.indptr.damaged(f"it does not run from 0 to {entries}")
    cuts, degrees = [Cut(0, 0, False)], Histogram.of(np.empty(0, np.uint32))
    groups = [(row, min(n, row + budget.BLOCK_ROWS)) for row in range(0, n, budget.BLOCK_ROWS)]
    for start, inner, histogram in job.map(
        _survey, groups, store.indptr, entries, length, threads=threads
    ):
        if start.row - cuts[-1].row > budget.BLOCK_ROWS // 2:
            cuts.append(start)
        cuts += [cut for cut in inner if cut != cuts[-1]]
        degrees = degrees.plus(histogram)
    return [*cuts, Cut(n, entries, False)][: None if n else 1], degrees


def blocks_between(store: Store, cuts: list[Cut]) -> list[Block]:
    return [
        Block(
            number,
            start.row,
            end.row - (not end.split),
            start.row if start.split else NONE,
            end.row if end.split else NONE,
            end.position - start.position,
            Stretch(store.indptr, store.indices, start.position),
        )
        for number, (start, end) in enumerate(pairwise(cuts))
    ]


def _survey(
    group: tuple[int, int], indptr: Array, entries: int, length: int
) -> tuple[Cut, list[Cut], Histogram]:
    first, stop = group
    ends = indptr.read(first, stop + 1).astype(np.int64, copy=False)
    degrees = np.diff(ends)
    if ends.min() < 0 or ends.max() > entries or degrees.min() < 0:
        raise indptr.damaged(f"it falls, or leaves its range, between rows {first} and {stop}")
    if degrees.max() >= 2**32:
        raise indptr.damaged("a row is longer than there are vertices")
    positions = np.arange(max(length, -(-ends[0] // length) * length), ends[-1], length)
    rows = np.searchsorted(ends, positions, "right") - 1
    inner = map(Cut, (rows + first).tolist(), positions.tolist(), (ends[rows] < positions).tolist())
    return Cut(first, int(ends[0]), False), list(inner), Histogram.of(degrees.astype(np.uint32))
