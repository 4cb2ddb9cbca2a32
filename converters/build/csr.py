"""Sorted rows become `indptr` and `indices`, and gaps in the ids are closed.

Memory: a piece's vertices and a chunk for each thread, and 1.5 bits for each id from the least
to the greatest where there are gaps.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.extsort.edges.merge import Piece
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.jit import jit
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, spill
from fastcolor_ooc.store.arrays import ArrayWriter, Layout
from fastcolor_ooc.store.graph import indices_layout, indptr_layout
from fastcolor_ooc.store.labels import integer_writer
from fastcolor_ooc.stream.bits import Subset, no_bits, number, put_all


class _Chunk(NamedTuple):
    number: int
    stretches: list[tuple[Piece, int, int]]  # entries of each piece, from and to
    consumed: list[Location]


def write_csr(
    job: Job, pieces: list[Piece], declared: int | None, staging: Location
) -> tuple[GraphSize, dict[str, Any]]:
    """The vertices are 0 to `declared - 1`, or else the ids that occur. In that case the
    attributes that describe their labels are returned too."""
    shared = sum(left.last == right.first for left, right in pairwise(pieces))
    n = sum(piece.rows for piece in pieces) - shared if declared is None else declared
    size = GraphSize(n, sum(piece.entries for piece in pieces))
    first = pieces[0].first if pieces and declared is None else 0
    gaps = bool(pieces) and declared is None and pieces[-1].last + 1 - first > n

    with job.progress.phase("write", size.entries) as advance:
        marks = job.once("indptr", lambda: _write_rows(job, pieces, size, first, gaps, staging))
        present = Subset.of_bits(marks.load()[0] if marks else np.empty(0, np.uint64))
        layout = indices_layout(staging, size)
        threads = job.budget.threads_for(
            budget.BLOCK_BYTES, present.bits.nbytes + present.ranks.nbytes
        )
        digests = []
        for digest, consumed in job.map(
            _write_chunk, _chunks(pieces, layout.chunk), layout, first, present,
            threads=threads, name="indices",
        ):  # fmt: skip
            digests.append(digest)
            job.checkpoint.discard(*consumed)
            advance(layout.chunk)
        layout.finish(size.entries, digests)
    if declared is not None:
        return size, {}
    return size, {"labels": "integer"} if gaps else {"labels": "range", "first_label": first}


def _write_rows(
    job: Job, pieces: list[Piece], size: GraphSize, first: int, gaps: bool, staging: Location
) -> Spill | None:
    """Write `indptr`. Where there are gaps, write the labels too, and spill a bitmap of them."""
    indptr = ArrayWriter(indptr_layout(staging))
    labels = integer_writer(staging) if gaps else None
    present = no_bits(pieces[-1].last - first if gaps else 0)
    position, previous = 0, -1
    load, threads = (lambda piece: piece.arrays.load(0, 2)), min(2, job.budget.threads)
    for vertices, degrees in job.map(load, pieces, threads=threads, ahead=0, local=True):
        last = int(vertices[-1])
        if vertices[0] == previous:
            position += int(degrees[0])
            vertices, degrees = vertices[1:], degrees[1:]
        for at in range(0, len(vertices), budget.BLOCK_ROWS):
            ids, counts = (column[at : at + budget.BLOCK_ROWS] for column in (vertices, degrees))
            starts = np.cumsum(counts, dtype=np.int64) + position
            position = int(starts[-1])
            starts -= counts
            if labels:
                labels.append(ids)
                put_all(present, ids - np.uint32(first), True)
                indptr.append(starts)
            else:
                _fill(indptr, ids.astype(np.int64) - first, starts)
        previous = last
    _fill(indptr, np.array([size.vertices]), np.array([size.entries]))
    indptr.finish()
    if labels is None:
        return None
    labels.finish()
    return spill(job.folder / "present", [present])


def _fill(indptr: ArrayWriter, rows: np.ndarray, starts: np.ndarray) -> None:
    """Append the starts of `rows`, and of the empty rows before each."""
    if rows[-1] + 1 - indptr.length == len(rows):
        indptr.append(starts)
    while (done := indptr.length) <= rows[-1]:
        left, right = np.searchsorted(rows, [done, done + budget.BLOCK_ROWS])
        ends = np.minimum(rows[left : right + 1] + 1, done + budget.BLOCK_ROWS)
        indptr.append(np.repeat(starts[left : right + 1], np.diff(ends, prepend=done)))


def _chunks(pieces: list[Piece], length: int) -> Iterator[_Chunk]:
    chunk, room = _Chunk(0, [], []), length
    for piece in pieces:
        start = 0
        while start < piece.entries:
            if not room:
                yield chunk
                chunk, room = _Chunk(chunk.number + 1, [], []), length
            stop = min(piece.entries, start + room)
            chunk.stretches.append((piece, start, stop))
            room, start = room - (stop - start), stop
        chunk.consumed.append(piece.arrays.file)
    if chunk.stretches:
        yield chunk


def _write_chunk(
    chunk: _Chunk, layout: Layout, first: int, present: Subset
) -> tuple[int, list[Location]]:
    parts = []
    for piece, start, stop in chunk.stretches:
        step = piece.slice_entries
        slices = piece.arrays.load(2 + start // step, 3 + (stop - 1) // step)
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
    for i in range(len(ids)):
        ids[i] = number(present, ids[i])
