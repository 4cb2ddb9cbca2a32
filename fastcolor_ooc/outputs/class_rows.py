"""Export a graph's rows in the order of their colors, by a distribution sort.

A *row* lists the neighbors (*entries*) of one vertex, and a *class* is all vertices of one color.
The store is read in *blocks* of bounded size, so a long row may be split into several parts.

Consecutive classes are grouped into *buckets*. A bucket is either several classes that fit in
memory together, or one class of any size, which needs no sorting. One pass over the store appends
each row to the scratch file of its bucket. The files are then read in turn, and each is sorted by
counting. Within a class the rows stay in the store's order, and the parts of a split row stay
together. A graph with more buckets than can be open at once takes several such passes.

Memory: the colors, the blocks being read, and one bucket. Scratch: the buckets of one pass.
"""

import heapq
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget.export import plan_buckets
from fastcolor_ooc.base.budget.run import plan_run
from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.outputs.folder import FolderKind, replacing_folder
from fastcolor_ooc.outputs.order import OrderScratch
from fastcolor_ooc.runtime.jit import U, jit, signed
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, read_segments, spill_writer
from fastcolor_ooc.store.arrays import METADATA
from fastcolor_ooc.store.classes import ClassesWriter, exported_members
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.stream.blocks import NONE, Block, Rows, read_degrees, row_groups
from fastcolor_ooc.stream.scanner import Scanner

CLASS_ROWS = FolderKind(METADATA, exported_members)


class _ClassSizes(NamedTuple):
    """The size of each class.

    Each array has an item per color, and a last for uncolored vertices.
    """

    vertices: np.ndarray
    parts: np.ndarray  # rows as the blocks give them, where a split row counts several times
    entries: np.ndarray
    longest_rows: list[int]  # the entries of the graph's two longest rows


def write_class_rows(job: Job, store: Store, coloring: Coloring, scratch: OrderScratch) -> None:
    """Write the rows of `store` by color to `scratch.output`, which has passed `check_folder`."""
    assert scratch.output is not None
    plan = plan_run(job.budget, store.size, store.chunk_bytes)
    scanner = Scanner(job, store, plan)
    sizes = _measure_classes(scanner, coloring)
    is_remote = scratch.parent is not None and not isinstance(scratch.parent, LocalPath)
    shares = plan_buckets(job.budget, plan, store.size, remote_scratch=is_remote)
    buckets = _group_classes(sizes, shares.bucket_bytes)
    job.disk_need = 4 * store.stored_bytes()  # the export and the scratch, which pack less well
    with replacing_folder(scratch.output, CLASS_ROWS) as folder, job.reserving(shares.held_bytes):
        writer = ClassesWriter(folder, store.size)
        passes = [buckets[i : i + shares.buckets] for i in range(0, len(buckets), shares.buckets)]
        for some in passes:
            with _distributed(scanner, coloring, some, scratch) as contents:
                entries = int(sizes.entries[some[0].start : some[-1].stop].sum())
                with job.progress.phase("export", entries) as advance:
                    for bucket, pieces in zip(some, contents, strict=True):
                        advance(_write_bucket(writer, pieces, bucket, coloring, sizes))
        class_starts = np.append(0, np.cumsum(sizes.vertices[:-1]))
        writer.finish(class_starts, sizes.longest_rows, store.attributes.get("id"))


def _classes_of(coloring: Coloring, vertices: np.ndarray | slice) -> np.ndarray:
    """Return the colors of these vertices as int64, with `coloring.total` for no color."""
    return np.minimum(coloring.colors[vertices], coloring.total, dtype=np.int64)


def _count(keys: np.ndarray, degrees: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the number of rows, and of entries, that have each key below `length`."""
    rows, entries = np.bincount(keys, minlength=length), np.bincount(keys, degrees, length)
    return rows[:length], entries[:length].astype(np.int64)


def _measure_classes(scanner: Scanner, coloring: Coloring) -> _ClassSizes:
    length = coloring.total + 1
    totals = np.zeros((2, length), np.int64)
    longest: list[int] = []
    for first, stop in row_groups(scanner.size.vertices):
        _, degrees = read_degrees(scanner.indptr, first, stop)
        totals += _count(_classes_of(coloring, slice(first, stop)), degrees, length)
        longest = heapq.nlargest(2, longest + np.sort(degrees)[-2:].tolist())
    vertices, entries = totals
    split = [block.split_first for block in scanner.blocks if block.split_first != NONE]
    further_parts = np.bincount(_classes_of(coloring, np.array(split, np.int64)), minlength=length)
    return _ClassSizes(vertices, vertices + further_parts, entries, longest)


def _group_classes(sizes: _ClassSizes, most_bytes: int) -> list[slice]:
    """Return a slice of classes for each bucket. Only a single class may exceed `most_bytes`."""
    ends = np.cumsum(8 * sizes.parts + 4 * sizes.entries)  # as `Rows`
    cuts, classes = [0], len(np.trim_zeros(sizes.vertices, "b"))
    while (first := cuts[-1]) < classes:
        before = ends[first - 1] if first else 0
        cuts.append(max(first + 1, int(np.searchsorted(ends, before + most_bytes, "right"))))
    return [slice(*pair) for pair in pairwise(cuts)]


@contextmanager
def _distributed(
    scanner: Scanner, coloring: Coloring, buckets: list[slice], scratch: OrderScratch
) -> Iterator[list[Iterator[Rows]]]:
    """Read the store once, and provide an iterator over the rows of each of the `buckets`.

    Each iterator yields its rows in batches, in the store's order.
    """
    bucket_of = np.full(coloring.total + 1, len(buckets))
    for number, bucket in enumerate(buckets):
        bucket_of[bucket] = number
    blocks = scanner.scan(
        "distribute", _split_block, scanner.blocks, coloring, bucket_of, len(buckets), local=True
    )
    if buckets[-1].stop - buckets[0].start == 1:  # a single class is in order already
        yield [(pieces[0] for pieces in blocks)]
        return
    with scratch.claim() as folder:
        files = [folder / f"bucket-{number}" for number in range(len(buckets))]
        bounds = np.zeros((len(files), len(scanner.blocks) + 1), np.int64)
        with ExitStack() as stack:
            outputs = [stack.enter_context(spill_writer(file)) for file in files]
            for number, pieces in enumerate(blocks, 1):
                pairs = zip(outputs, pieces, strict=True)
                bounds[:, number] = [output.append(*rows) for output, rows in pairs]
        yield list(map(_read_bucket, files, bounds))


def _split_block(block: Block, coloring: Coloring, bucket_of: np.ndarray, count: int) -> list[Rows]:
    """Return the block's rows, divided among the `count` buckets of this pass.

    Rows that belong to the buckets of other passes are dropped.
    """
    rows = block.read()
    keys = bucket_of[_classes_of(coloring, slice(block.first, block.last + 1))]
    sort = _CountingSort(*_count(keys, rows.degrees, count))
    sort.add(rows, keys)
    return sort.by_key()


def _read_bucket(file: Location, bounds: np.ndarray) -> Iterator[Rows]:
    """Yield the pieces between these offsets of a scratch file, and then delete the file."""
    for content in read_segments((file, *span) for span in pairwise(bounds.tolist())):
        yield Rows(*Spill(file, ()).unpack(content))
    file.remove()


def _write_bucket(
    writer: ClassesWriter,
    pieces: Iterable[Rows],
    bucket: slice,
    coloring: Coloring,
    sizes: _ClassSizes,
) -> int:
    """Write the bucket's rows in order of color, and return the number of their entries."""
    if bucket.stop - bucket.start == 1:
        for rows in pieces:
            writer.append(*rows)
    else:
        sort = _CountingSort(sizes.parts[bucket], sizes.entries[bucket])
        for rows in pieces:
            sort.add(rows, _classes_of(coloring, rows.vertices) - bucket.start)
        writer.append(*sort.rows)
    return int(sizes.entries[bucket].sum())


class _CountingSort:
    """Sorts rows by a key, stably, given how many rows and entries each key will have."""

    def __init__(self, row_counts: np.ndarray, entry_counts: np.ndarray) -> None:
        self.rows = Rows.empty(int(row_counts.sum()), int(entry_counts.sum()))
        self._next_row = np.cumsum(row_counts) - row_counts
        self._next_entry = np.cumsum(entry_counts) - entry_counts

    def add(self, rows: Rows, keys: np.ndarray) -> None:
        """Copy each of the `rows` to its sorted place. A row whose key is too large is skipped."""
        if not _place(rows, keys, self._next_row, self._next_entry, self.rows):
            raise CheckError("the store changed while it was read; export it again")

    def by_key(self) -> list[Rows]:
        """Return the rows of each key, once all rows have been added."""
        vertices, degrees, neighbors = self.rows
        row_cuts, entry_cuts = self._next_row[:-1], self._next_entry[:-1]
        return list(
            map(
                Rows,
                np.split(vertices, row_cuts),
                np.split(degrees, row_cuts),
                np.split(neighbors, entry_cuts),
            )
        )


@jit
def _place(
    rows: Rows, keys: np.ndarray, next_row: np.ndarray, next_entry: np.ndarray, out: Rows
) -> bool:
    """Copy each row to the next place of its key. Return False if a row lies outside `out`."""
    position = 0
    for i in range(len(keys)):
        key, degree = keys[i], signed(rows.degrees[i])
        if key < len(next_row):
            row, entry = next_row[key], next_entry[key]
            if entry + degree > len(out.neighbors):
                return False
            out.vertices[row], out.degrees[row] = rows.vertices[i], degree
            for step in range(degree):
                out.neighbors[U(entry + step)] = rows.neighbors[U(position + step)]
            next_row[key], next_entry[key] = row + 1, entry + degree
        position += degree
    return True
