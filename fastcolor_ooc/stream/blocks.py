"""Blocks: ranges of rows small enough to hold, from the store or from scratch.

Blocks end where chunks of `indices` end, so each chunk is unpacked once a pass. A row that
crosses an end is split, and appears in each block with a part of its neighbors. That one
mechanism also serves a row longer than any block.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.runtime.jit import jit
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill
from fastcolor_ooc.store.arrays import Array
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.stream.degrees import Histogram

NONE = -1
BATCH = 64  # blocks that go to a worker together, where their results are small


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


class StoreRange(NamedTuple):
    """The rows of a block that is read from the store itself."""

    indptr: Array
    indices: Array
    start: int


class Block(NamedTuple):
    number: int
    first: int  # its rows are among those from `first` to `last`
    last: int
    split_first: int  # `first` if that row began in an earlier block, else NONE
    split_last: int
    entries: int
    source: StoreRange | Spill | None  # None if no row is left

    def read(self) -> Rows:
        """The rows, which are the caller's to change. Every neighbor is a vertex."""
        if not isinstance(self.source, StoreRange):
            return Rows(*self.source.load()) if self.source else Rows.empty()
        indptr, indices, start = self.source
        _, degrees = read_degrees(indptr, self.first, self.last + 1, start, start + self.entries)
        neighbors = indices.read(start, start + self.entries)
        neighbors = neighbors.view(f"u{neighbors.itemsize}").astype(np.uint32, copy=False)
        return Rows(np.arange(self.first, self.last + 1, dtype=np.uint32), degrees, neighbors)


def read_degrees(
    indptr: Array, first: int, stop: int, start: int | None = None, end: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Where rows `first` to `stop - 1` begin and end, and their lengths, as uint32.

    With `start` and `end`, the rows must cover those entries, and are cut to them.
    """
    ends = indptr.read(first, stop + 1).astype(np.int64, copy=False)
    if start is not None and end is not None:
        if ends[0] > start or ends[-1] < end:
            raise indptr.damaged("it changed while it was read")
        ends[0], ends[-1] = start, end
    degrees = np.empty(stop - first, np.uint32)
    if not _subtract(ends, degrees):
        raise indptr.damaged(f"it falls, or leaves its range, between rows {first} and {stop}")
    return ends, degrees


@jit
def _subtract(ends: np.ndarray, degrees: np.ndarray) -> bool:
    """Whether no end is negative, and all degrees fit."""
    wrong = ends[0] >> 63
    for i in range(len(degrees)):
        degrees[i] = degree = ends[i + 1] - ends[i]
        wrong |= degree >> 32 | ends[i + 1] >> 63
    return not wrong


def row_groups(n: int) -> list[tuple[int, int]]:
    """Ranges of rows that are made of whole chunks of `indptr`."""
    return [(row, min(n, row + budget.BLOCK_ROWS)) for row in range(0, n, budget.BLOCK_ROWS)]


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
    for start, inner, histogram in job.map(
        _survey, row_groups(n), store.indptr, entries, length, threads=threads, batch=BATCH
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
            StoreRange(store.indptr, store.indices, start.position),
        )
        for number, (start, end) in enumerate(pairwise(cuts))
    ]


def _survey(
    group: tuple[int, int], indptr: Array, entries: int, length: int
) -> tuple[Cut, list[Cut], Histogram]:
    first, stop = group
    ends, degrees = read_degrees(indptr, first, stop)
    if ends[-1] > entries:
        raise indptr.damaged(f"it leaves its range between rows {first} and {stop}")
    positions = np.arange(max(length, -(-ends[0] // length) * length), ends[-1], length)
    rows = np.searchsorted(ends, positions, "right") - 1
    inner = map(Cut, (rows + first).tolist(), positions.tolist(), (ends[rows] < positions).tolist())
    return Cut(first, int(ends[0]), False), list(inner), Histogram.of(degrees)
