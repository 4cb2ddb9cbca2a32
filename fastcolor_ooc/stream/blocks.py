"""Cut a graph on disk into blocks: ranges of rows that are small enough to hold in memory.

A row is the list of one vertex's neighbors, and each neighbor in a row is an entry. The store keeps
all entries in the array `indices`, and the start of each row in `indptr`. A block is read from the
store, or from a scratch file once some of its rows have been removed.

Blocks end where chunks of `indices` end, so each chunk is decompressed once a pass. A row that
crosses the end of a block is split, and appears in each block with a part of its neighbors. So a
row may be longer than any block.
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
# Blocks go to a remote worker this many at a time, so that scheduling costs little. That suits only
# passes whose results are small.
BATCH = 64


class Rows(NamedTuple):
    """Some rows of a graph, as three uint32 arrays.

    Row i belongs to `vertices[i]`, and consists of the next `degrees[i]` elements of `neighbors`.
    """

    vertices: np.ndarray
    degrees: np.ndarray
    neighbors: np.ndarray

    @classmethod
    def empty(cls, rows: int = 0, entries: int = 0) -> "Rows":
        return cls(*(np.empty(length, np.uint32) for length in (rows, rows, entries)))

    def head(self, rows: int, entries: int) -> "Rows":
        """Return views of the first `rows` rows, which have `entries` neighbors in all."""
        return Rows(self.vertices[:rows], self.degrees[:rows], self.neighbors[:entries])


class StoreRange(NamedTuple):
    """Where a block lies in the store: the store's two arrays, and the block's first entry."""

    indptr: Array
    indices: Array
    start: int


class Block(NamedTuple):
    """The description of one block, which is small enough to send to a worker."""

    number: int
    first: int  # its rows belong to vertices from `first` to `last`, inclusive
    last: int
    split_first: int  # `first` if that row began in an earlier block, else NONE
    split_last: int  # `last` if that row goes on in a later block, else NONE
    entries: int
    source: StoreRange | Spill | None  # None if no row is left

    def read(self) -> Rows:
        """Read and return the block's rows, in new arrays that the caller may change.

        Every neighbor is a valid vertex number.
        """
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
    """Return `indptr[first : stop + 1]`, and the lengths of those rows as uint32.

    With `start` and `end`, the first and the last row are clipped to the entries `start` to `end -
    1`. Raise an error if `indptr` is damaged.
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
    """Fill `degrees` with the differences of consecutive `ends`, and return whether all are valid.

    They are valid if no end is negative, and every difference fits in a uint32.
    """
    wrong = ends[0] >> 63
    for i in range(len(degrees)):
        degrees[i] = degree = ends[i + 1] - ends[i]
        wrong |= degree >> 32 | ends[i + 1] >> 63
    return not wrong


def row_groups(n: int) -> list[tuple[int, int]]:
    """Return (start, stop) ranges that cover `n` rows, each made of whole chunks of `indptr`."""
    return [(row, min(n, row + budget.BLOCK_ROWS)) for row in range(0, n, budget.BLOCK_ROWS)]


def entries_in(blocks: Iterable[Block]) -> int:
    return sum(block.entries for block in blocks)


class Cut(NamedTuple):
    """The point at which a block begins."""

    row: int
    position: int  # the index of the block's first entry
    split: bool  # whether `row` began in the block before


def find_cuts(job: Job, store: Store, threads: int) -> tuple[list[Cut], Histogram]:
    """Read and check `indptr`, and return the cuts between blocks and a histogram of degrees.

    The cuts include the start and the end of the graph.
    """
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
    """Return the blocks of `store` that lie between consecutive `cuts`."""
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
    """Read one `group` of rows from `indptr`, and return its cuts and its degrees.

    The result is a cut at the group's start, the cuts at each multiple of `length` entries within
    the group, and the histogram of the group's degrees.
    """
    first, stop = group
    ends, degrees = read_degrees(indptr, first, stop)
    if ends[-1] > entries:
        raise indptr.damaged(f"it leaves its range between rows {first} and {stop}")
    positions = np.arange(max(length, -(-ends[0] // length) * length), ends[-1], length)
    rows = np.searchsorted(ends, positions, "right") - 1
    inner = map(Cut, (rows + first).tolist(), positions.tolist(), (ends[rows] < positions).tolist())
    return Cut(first, int(ends[0]), False), list(inner), Histogram.of(degrees)
