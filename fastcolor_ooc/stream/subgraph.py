"""Load the subgraph induced on some vertices of a graph on disk, in one pass.

A row is a vertex's list of neighbors, and each neighbor is an entry. A block is a range of rows on
disk, and a row may be split between blocks. In a subgraph, vertices are renumbered from 0 in
ascending order.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.kernel.graph import BitMatrix, Graph
from fastcolor_ooc.runtime.jit import U, jit, signed
from fastcolor_ooc.stream.bits import Subset, number, put
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.scanner import Scanner


def blocks_with(blocks: Sequence[Block], vertices: np.ndarray) -> list[Block]:
    """Return those of `blocks` that may hold a row of `vertices`, which must be ascending."""
    starts = np.searchsorted(vertices, [block.first for block in blocks])
    stops = np.searchsorted(vertices, [block.last for block in blocks], "right")
    return [block for block, held in zip(blocks, stops > starts, strict=True) if held]


def induced_rows(rows: Rows, subset: Subset) -> Rows:
    """Return the rows of the vertices in `subset`, with only their neighbors in `subset`.

    Vertices are renumbered by their index in `subset`. The arrays of `rows` are overwritten.
    """
    return rows.head(*_restrict(rows, subset))


def scan_induced(
    scanner: Scanner, blocks: Sequence[Block], vertices: np.ndarray, phase: str
) -> Iterator[Rows]:
    """Return an iterator over the renumbered rows of the subgraph on the ascending `vertices`."""
    subset = Subset.of(vertices)
    return scanner.scan(phase, read_induced, blocks_with(blocks, vertices), subset, local=True)


def scan_rows(scanner: Scanner, vertices: np.ndarray, phase: str) -> Iterator[Rows]:
    """Return an iterator over the rows of the ascending `vertices`, with all their neighbors.

    Nothing is renumbered. A row that is split between blocks comes in several parts.
    """
    blocks = blocks_with(scanner.blocks, vertices)
    return scanner.scan(phase, _read_rows, blocks, vertices, local=True)


def load_graph(parts: Iterator[Rows], size: GraphSize, *, lists: bool) -> Graph | BitMatrix:
    """Return the graph whose rows are `parts`, as adjacency `lists` or else as a bit matrix.

    `size` must have the graph's number of vertices, and at least its number of entries.
    """
    return (load_lists(parts, size) if lists else None) or load_matrix(parts, size.vertices)


def load_lists(parts: Iterator[Rows], size: GraphSize) -> Graph | None:
    """Return the graph whose rows are `parts`, or None if it has more than `size.entries` entries.

    Room for `size.entries` is allocated, but takes memory only as it is filled.
    """
    indptr, indices = np.zeros(size.vertices + 1, np.int64), np.empty(size.entries, np.int32)
    held = 0
    for rows in parts:
        if held + len(rows.neighbors) > size.entries:
            return None
        indptr[1:][rows.vertices] += rows.degrees
        indices[held : held + len(rows.neighbors)] = rows.neighbors
        held += len(rows.neighbors)
    return Graph(np.cumsum(indptr, out=indptr), indices[:held])


def load_matrix(parts: Iterator[Rows], vertices: int) -> BitMatrix:
    """Return the graph whose rows are `parts` as a bit matrix, given its number of `vertices`."""
    matrix = np.zeros((vertices, -(-vertices // 64)), np.uint64)
    for rows in parts:
        _set_bits(rows, matrix)
    return BitMatrix(matrix)


def size_of(graph: Graph | BitMatrix) -> GraphSize:
    if isinstance(graph, BitMatrix):
        return GraphSize(len(graph.rows), int(np.bitwise_count(graph.rows).sum(dtype=np.int64)))
    return GraphSize(len(graph.indptr) - 1, len(graph.indices))


def read_induced(block: Block, subset: Subset) -> Rows:
    """Read a block, and return its rows within `subset`, in the subset's numbering."""
    return induced_rows(block.read(), subset)


def _read_rows(block: Block, vertices: np.ndarray) -> Rows:
    rows = block.read()
    wanted = vertices[slice(*np.searchsorted(vertices, [block.first, block.last + 1]))]
    return rows.head(*_select(rows, wanted))


@jit
def _select(rows: Rows, wanted: np.ndarray) -> tuple[int, int]:
    """Move the rows of the `wanted` vertices to the front, and return their rows and entries.

    Every wanted vertex must have a row in `rows`. The result is two counts.
    """
    i = position = entries = 0
    for kept in range(len(wanted)):
        while rows.vertices[i] < wanted[kept]:
            position += rows.degrees[i]
            i += 1
        degree = rows.degrees[i]
        for v in rows.neighbors[position : position + degree]:
            rows.neighbors[np.uint64(entries)] = v
            entries += 1
        rows.vertices[kept], rows.degrees[kept] = wanted[kept], degree
        i, position = i + 1, position + degree
    return len(wanted), entries


@jit
def _restrict(rows: Rows, subset: Subset) -> tuple[int, int]:
    """Move the rows and entries within `subset` to the front, renumbered. Return both counts."""
    neighbors, kept = rows.neighbors, 0
    entries = position = U(0)  # with unsigned indexes the loop takes half the time
    for i in range(len(rows.vertices)):
        u, start = number(subset, rows.vertices[i]), position
        position += rows.degrees[i]
        if u >= 0:
            before = entries
            for at in range(start, position):
                new = number(subset, neighbors[at])
                neighbors[entries] = new
                entries += U(new >= 0)
            rows.vertices[kept], rows.degrees[kept] = u, entries - before
            kept += 1
    return kept, signed(entries)


@jit
def _set_bits(rows: Rows, matrix: np.ndarray) -> None:
    position = 0
    for i in range(len(rows.vertices)):
        bits = matrix[rows.vertices[i]]
        for v in rows.neighbors[position : position + rows.degrees[i]]:
            put(bits, v, True)
        position += rows.degrees[i]
