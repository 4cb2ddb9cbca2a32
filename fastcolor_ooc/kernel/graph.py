"""The two forms of a graph in memory, adjacency lists and a bit matrix, and how to read either.

Compiled code reads both forms through `Adjacency`. A row is a vertex's list of neighbors, and each
neighbor in a row is an entry.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work
from fastcolor_ooc.runtime.instructions import trailing_zeros
from fastcolor_ooc.runtime.jit import jit, subroutine


class Graph(NamedTuple):
    """A simple undirected graph as adjacency lists, in compressed sparse row form.

    The sorted neighbors of v are `indices[indptr[v] : indptr[v + 1]]`. `indptr` is int64, and
    `indices` is int32.
    """

    indptr: np.ndarray
    indices: np.ndarray


class BitMatrix(NamedTuple):
    """A simple undirected graph as a bit matrix.

    Bit v % 64 of the uint64 `rows[u, v // 64]` is set if u and v are neighbors.
    """

    rows: np.ndarray


class Adjacency(NamedTuple):
    """A graph in either form, so that each algorithm is written and compiled only once.

    Compiled code reads the neighbors of v as `graph.indices[row(graph, v)]`. For adjacency lists,
    `bits` is empty. For a bit matrix, `indices` is a buffer for two unpacked rows, so each thread
    needs its own `reader()`.
    """

    indptr: np.ndarray
    indices: np.ndarray
    bits: np.ndarray

    @classmethod
    def of(cls, graph: Graph | BitMatrix) -> "Adjacency":
        if isinstance(graph, BitMatrix):
            bits = np.require(graph.rows, np.uint64, ["C", "W"])
            indptr = _offsets(np.bitwise_count(bits).sum(axis=1, dtype=np.int64))
            return cls(indptr, np.empty(2 * len(bits), np.uint32), bits)
        # Unsigned indices spare numba a test for negative ones at every use.
        indices = np.require(graph.indices, np.int32, ["C", "W"]).view(np.uint32)
        return cls(
            np.require(graph.indptr, np.int64, ["C", "W"]), indices, np.empty((0, 0), np.uint64)
        )

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    @property
    def entries(self) -> int:
        return int(self.indptr[-1])

    def degrees(self) -> np.ndarray:
        return np.diff(self.indptr).astype(np.int32)

    def entries_of(self, vertices: np.ndarray) -> int:
        """Return the sum of the degrees of `vertices`."""
        return int((self.indptr[vertices + 1] - self.indptr[vertices]).sum())

    def max_degree(self) -> int:
        return int(np.diff(self.indptr).max(initial=0))

    def neighbors(self, v: int) -> np.ndarray:
        if len(self.bits):
            return np.flatnonzero(np.unpackbits(self.bits[v].view(np.uint8), bitorder="little"))
        return self.indices[self.indptr[v] : self.indptr[v + 1]]

    def reader(self) -> "Adjacency":
        """Return the same graph for use on another thread, with its own buffer if it needs one."""
        return self._replace(indices=np.empty_like(self.indices)) if len(self.bits) else self


def _offsets(degrees: np.ndarray) -> np.ndarray:
    indptr = np.zeros(len(degrees) + 1, np.int64)
    np.cumsum(degrees, out=indptr[1:])
    return indptr


@subroutine
def _unpack(bits: np.ndarray, v: int, out: np.ndarray, first: int, end: int) -> slice:
    """Write the neighbors of `v` to `out` from index `first` on, and return the slice they fill.

    Neighbors numbered `end` or higher may be left out.
    """
    at = first
    for w in range((end + 63) >> 6):
        word = bits[v, w]
        while word:
            out[at] = 64 * w + trailing_zeros(word)
            at += 1
            word &= word - np.uint64(1)
    return slice(first, at)


@subroutine
def row_below(graph: Adjacency, v: int, end: int) -> slice:
    """Return the slice of `graph.indices` that holds at least the neighbors of `v` below `end`.

    The slice is valid until the next call of this function or of `row`.
    """
    if len(graph.bits):
        return _unpack(graph.bits, v, graph.indices, np.int64(0), min(end, len(graph.bits)))
    return slice(graph.indptr[v], graph.indptr[v + 1])


@subroutine
def row(graph: Adjacency, v: int) -> slice:
    """Return the slice of `graph.indices` that holds the neighbors of `v`, until the next call."""
    return row_below(graph, v, len(graph.bits))


@subroutine
def inner_row(graph: Adjacency, v: int) -> slice:
    """Return the slice of `graph.indices` that holds the neighbors of `v`, as `row` does.

    It uses a second buffer, so it can be called inside a loop over the result of `row`.
    """
    if len(graph.bits):
        return _unpack(graph.bits, v, graph.indices, len(graph.bits), len(graph.bits))
    return row(graph, v)


@subroutine
def degree(graph: Adjacency, v: int) -> int:
    return graph.indptr[v + 1] - graph.indptr[v]


@subroutine
def bit(position: int) -> np.uint64:
    """Return the mask that selects bit number `position` within its 64-bit word."""
    return np.uint64(1) << np.uint64(position & 63)


@jit
def _copy_rows(
    graph: Adjacency, vertices: np.ndarray, done: int, ids: np.ndarray, ends: np.ndarray,
    out: Adjacency,
) -> tuple[int, int]:  # fmt: skip
    """Copy the edges of `vertices`, from index `done` on, into the subgraph `out`.

    `ids` has each vertex's new number, or -1. Each vertex is entered in the rows of its neighbors,
    which thereby come out sorted. `ends` is the next free index of each row, so with an empty `out`
    it only counts the entries. Stop after about `OPS_PER_CALL` operations, and return the index
    reached and the operations spent.
    """
    ops = 0
    while done < len(vertices) and ops < OPS_PER_CALL:
        v = np.int64(vertices[done])
        for u in graph.indices[row(graph, v)]:
            new = ids[u]
            if new >= 0:
                if len(out.bits):
                    out.bits[done, new >> 6] |= bit(np.int64(new))
                elif len(out.indices):
                    out.indices[ends[new]] = done
                ends[new] += 1
        ops += 16 + 6 * degree(graph, v)
        done += 1
    return done, ops


def induced(graph: Adjacency, vertices: np.ndarray) -> Work[Adjacency]:
    """Return the subgraph whose vertex i is `vertices[i]`.

    Its form is chosen so that its edges take no more memory than those of `graph`.
    """
    n = len(vertices)
    vertices = np.require(vertices, np.int32, ["C", "W"])
    ids = np.full(graph.n, -1, np.int32)
    ids[vertices] = np.arange(n, dtype=np.int32)

    def copy(ends: np.ndarray, out: Adjacency) -> Work[None]:
        done = 0
        while done < n:
            done, ops = _copy_rows(graph, vertices, done, ids, ends, out)
            yield ops

    degrees = np.zeros(n, np.int64)
    out = Adjacency(degrees, np.empty(0, np.uint32), np.empty((0, 0), np.uint64))
    if len(graph.bits) and 4 * n * n > graph.bits.nbytes:
        out = out._replace(bits=np.zeros((n, -(-n // 64)), np.uint64))
        yield from copy(degrees, out)
        return Adjacency(_offsets(degrees), np.empty(2 * n, np.uint32), out.bits)
    yield from copy(degrees, out)
    indptr = _offsets(degrees)
    out = Adjacency(indptr, np.empty(indptr[-1], np.uint32), out.bits)
    yield from copy(indptr[:-1].copy(), out)
    return out
