"""Read the part of a graph on disk that may hold link farms, for `kernel.farms` to solve.

A link farm is a set of vertices that are nearly all adjacent. It is sought among the vertices of
high degree in the core, which is what remains after vertices of low degree are removed. A row is a
vertex's list of neighbors, and rows are stored in blocks, which may split a row.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.farms.batches import RowBatch, RowStream
from fastcolor_ooc.stream.bits import Subset
from fastcolor_ooc.stream.blocks import Block, Rows, read_degrees, row_groups
from fastcolor_ooc.stream.peel import Core
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import blocks_with, read_induced


class Candidates(NamedTuple):
    """The vertices among which farms are sought."""

    vertices: np.ndarray  # ascending
    degrees: np.ndarray  # in the whole graph


def choose_candidates(scanner: Scanner, core: Core, least: int, most: int) -> Candidates:
    """Return the vertices of `core` whose degree in the whole graph is `least` or more.

    If `core` has more than `most` vertices, raise that degree until at most `most` are left.
    """
    if core.degrees.size.vertices > most:
        fitting = next(degree for degree, size in scanner.degrees.levels() if size.vertices <= most)
        least = max(least, fitting)
    vertices, degrees = [], []
    for first, stop in row_groups(scanner.size.vertices):
        _, lengths = read_degrees(scanner.indptr, first, stop)
        long = first + np.flatnonzero(lengths >= least)
        long = long[core.live.view(np.uint8)[long >> 3] >> (long & 7) & 1 == 1]
        vertices.append(long)
        degrees.append(lengths[long - first])
    return Candidates(np.concatenate(vertices), np.concatenate(degrees))


def stream_from_disk(scanner: Scanner, blocks: list[Block], vertices: np.ndarray) -> RowStream:
    """Return the subgraph whose vertex i is `vertices[i]`, as a stream of rows from `blocks`.

    Each reading of the stream is a pass over the disk.
    """
    subset = Subset.of(vertices)

    def read(wanted: np.ndarray) -> Iterator[RowBatch]:
        holding = blocks_with(blocks, vertices[wanted])
        return _whole_rows(scanner.scan("farms", read_induced, holding, subset, local=True))

    return RowStream(len(vertices), read)


def _whole_rows(parts: Iterator[Rows]) -> Iterator[RowBatch]:
    """Yield the rows of `parts` in batches, joining each row that is split between parts."""
    vertex, pieces = -1, []  # of the last row so far, which the next block may continue
    for vertices, degrees, neighbors in parts:
        starts = np.append(0, np.cumsum(degrees, dtype=np.int64))
        first, last = 0, len(vertices) - 1
        if len(vertices) and vertices[0] == vertex:
            pieces.append(neighbors[: starts[1]].copy())
            first = 1
        if first > last:
            continue
        yield from _single_row(vertex, pieces)
        yield RowBatch(vertices[first:last], starts[first : last + 1], neighbors)
        vertex, pieces = int(vertices[last]), [neighbors[starts[last] :].copy()]
    yield from _single_row(vertex, pieces)


def _single_row(vertex: int, pieces: list[np.ndarray]) -> Iterator[RowBatch]:
    if pieces:
        neighbors = np.concatenate(pieces)
        yield RowBatch(np.array([vertex], np.uint32), np.array([0, len(neighbors)]), neighbors)
