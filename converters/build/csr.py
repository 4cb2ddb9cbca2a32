"""Write the sorted edges as the store's arrays `indptr` and `indices` (compressed sparse rows).

The edges arrive as *pieces*: scratch files from the external sort, which hold rows in ascending
order. A *row* lists the neighbors of one vertex, and each neighbor is an *entry*. If the vertex ids
have *gaps* (unused numbers), the vertices are renumbered from 0 and the ids are stored as labels.

Parallel tasks write the arrays in whole *chunks*, the units in which zarr stores an array. A
*digest* is the checksum of a chunk. Memory: a few chunks for each thread, and, if there are gaps,
1.5 bits for each id from the least to the greatest.
"""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.sort import write_threads
from fastcolor_ooc.extsort.edges.merge import Piece
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.jit import jit
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, spill
from fastcolor_ooc.store.arrays import Layout
from fastcolor_ooc.store.graph import indices_layout, indptr_layout
from fastcolor_ooc.store.labels import integer_layout
from fastcolor_ooc.stream.bits import Subset, no_bits, number, put_all

# The chunks of `indptr` that one task writes. With more, a task would hold more memory. With fewer,
# more slices would be loaded twice, by the tasks on both sides of a boundary.
_TASK_CHUNKS = 4


class _Chunk(NamedTuple):
    """One chunk of `indices`, and where in the pieces its entries are."""

    number: int
    spans: list[tuple[Piece, int, int]]  # a piece, and the start and stop of the entries to take
    consumed: list[Location]  # scratch files that no later chunk needs


class _Slice(NamedTuple):
    """Some consecutive rows of a piece, and their place in the store."""

    arrays: Spill  # the id and the degree of each row
    row: int  # the store's vertex number for the first row
    position: int  # where the slice's first entry goes in `indices`


def write_csr(
    job: Job,
    pieces: list[Piece],
    declared: int | None,
    staging: Location,
    reader_bytes: int,
    prefix: str = "",
) -> tuple[GraphSize, dict[str, Any]]:
    """Write the rows in `pieces` into `staging`, and return the graph's size and label attributes.

    If `declared` is given, the vertices are 0 to `declared - 1`, and the attributes are empty.
    Otherwise the vertices are the ids that occur, and the attributes say how those ids are stored.
    `prefix` goes before the names of checkpoints.
    """
    slices, size = _place(pieces, declared)
    first = pieces[0].rows[0].first if pieces and declared is None else 0
    span = pieces[-1].rows[-1].last + 1 - first if pieces and declared is None else 0
    gaps = span > size.vertices

    with job.progress.phase("write", size.entries) as advance:
        bits = no_bits(span) if gaps else np.empty(0, np.uint64)
        threads = write_threads(job.budget, reader_bytes, bits.nbytes)
        _write_rows(job, prefix, slices, size, first, bits, staging, threads)
        present, layout = Subset.of_bits(bits), indices_layout(staging, size)
        digests = []
        for digest, consumed in job.map(
            _write_chunk, _chunks(pieces, layout.chunk), layout, first, present,
            threads=threads, name=f"{prefix}indices",
        ):  # fmt: skip
            digests.append(digest)
            job.checkpoint.discard(*consumed)
            advance(layout.chunk)
        layout.finish(size.entries, digests)
    if declared is not None:
        return size, {}
    return size, {"labels": "integer"} if gaps else {"labels": "range", "first_label": first}


def _place(pieces: list[Piece], declared: int | None) -> tuple[list[_Slice], GraphSize]:
    """Return every slice of the `pieces` with its place in the store, and the graph's size."""
    slices, rows, position, last = [], 0, 0, -1
    for piece in pieces:
        for part in piece.rows:
            row = rows - (part.first == last) if declared is None else part.first
            slices.append(_Slice(Spill(piece.neighbors.file, part.bounds), row, position))
            rows, position, last = row + part.rows, position + part.entries, part.last
    return slices, GraphSize(rows if declared is None else declared, position)


def _write_rows(
    job: Job, prefix: str, slices: list[_Slice], size: GraphSize, first: int, bits: np.ndarray,
    staging: Location, threads: int,
) -> None:  # fmt: skip
    """Write `indptr`. If the ids have gaps, also write them as labels, and mark them in `bits`.

    `bits` is a bitmap whose bit 0 stands for the id `first`. It is empty if there are no gaps.
    """
    indptr, step = indptr_layout(staging, size), _TASK_CHUNKS * budget.POINTER_CHUNK
    labels = integer_layout(staging).fitted(size.vertices) if len(bits) else None
    rows = [part.row for part in slices]
    tasks = (
        (row, slices[max(0, bisect_left(rows, row) - 1) : bisect_left(rows, row + step)])
        for row in range(0, size.vertices + 1, step)
    )
    shared = step, size.vertices, first, indptr, labels, job.folder / f"{prefix}present"
    pointers, names = [], []
    for digests, named, marks in job.map(
        _write_task, tasks, *shared, threads=threads, name=f"{prefix}indptr"
    ):
        pointers += digests
        names += named
        if marks:
            (word,), found = marks.load()
            bits[word : word + len(found)] |= found
    indptr.finish(size.vertices + 1, pointers)
    if labels:
        labels.finish(size.vertices, names)


def _write_task(
    task: tuple[int, list[_Slice]], step: int, n: int, first: int, indptr: Layout,
    labels: Layout | None, folder: Location,
) -> tuple[list[int], list[int], Spill | None]:  # fmt: skip
    """Write `step` elements of `indptr`, and of `labels` if given, from the task's first row on.

    Return the digests of the `indptr` chunks, the digests of the label chunks, and the task's share
    of the bitmap of used ids (None if it wrote no labels). That share is a scratch file with two
    arrays: the index of its first 64-bit word, and the words.
    """
    start, slices = task
    stop = min(start + step, n)
    starts, own = np.zeros(stop - start + 1, np.int64), np.empty(stop - start, np.uint32)
    starts[0] = slices[0].position if slices else 0
    for part in slices:
        ids, degrees = part.arrays.load()
        rows = np.arange(part.row, part.row + len(ids)) if labels else ids.astype(np.int64) - first
        low, high = np.searchsorted(rows, [start, stop])
        rows = rows[low:high] - start
        starts[0] += degrees[:low].sum(dtype=np.int64)
        starts[1:][rows] += degrees[low:high]
        own[rows] = ids[low:high]
    digests = indptr.write_chunks(start, np.cumsum(starts, out=starts)[:step])
    if not labels or not len(own):
        return digests, [], None
    word = (int(own[0]) - first) // 64
    offsets = own - np.uint32(first + 64 * word)
    bits = no_bits(int(offsets[-1]))
    put_all(bits, offsets, True)
    marks = spill(folder / str(start), [np.array([word]), bits])
    return digests, labels.write_chunks(start, own), marks


def _chunks(pieces: list[Piece], length: int) -> Iterator[_Chunk]:
    """Yield a description of each chunk of `indices`, with `length` entries in a full chunk."""
    chunk, room = _Chunk(0, [], []), length
    for piece in pieces:
        start = 0
        while start < piece.entries:
            if not room:
                yield chunk
                chunk, room = _Chunk(chunk.number + 1, [], []), length
            stop = min(piece.entries, start + room)
            chunk.spans.append((piece, start, stop))
            room, start = room - (stop - start), stop
        chunk.consumed.append(piece.neighbors.file)
    if chunk.spans:
        yield chunk


def _write_chunk(
    chunk: _Chunk, layout: Layout, first: int, present: Subset
) -> tuple[int, list[Location]]:
    """Write one chunk of `indices`, and return its digest and the scratch files now used up.

    Ids become vertex numbers by subtracting `first` and, if there are gaps, taking their rank in
    `present`.
    """
    parts = []
    for piece, start, stop in chunk.spans:
        step = piece.slice_entries
        slices = piece.neighbors.load(start // step, (stop - 1) // step + 1)
        slices[-1] = slices[-1][: (stop - 1) % step + 1]
        slices[0] = slices[0][start % step :]
        parts += slices
    ids = np.concatenate(parts)
    if first:
        ids -= np.uint32(first)
    if len(present.bits):
        _renumber(ids, present)
    values = ids.view(np.int32) if layout.dtype == "int32" else ids
    return layout.write_chunk(chunk.number, values), chunk.consumed


@jit
def _renumber(ids: np.ndarray, present: Subset) -> None:
    """Replace each of `ids`, in place, with its rank among the ids that are `present`."""
    for i in range(len(ids)):
        ids[i] = number(present, ids[i])
