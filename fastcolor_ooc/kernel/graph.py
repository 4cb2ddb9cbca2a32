"""The two forms of a graph in memory, and the one way that compiled code reads either."""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work
from fastcolor_ooc.runtime.instructions import trailing_zeros
from fastcolor_ooc.runtime.jit import jit, subroutine


class Graph(NamedTuple):
    """A simple, symmetric graph with sorted rows: `indptr` is int64 and `indices` int32."""

    indptr: np.ndarray
    indices: np.ndarray


class BitMatrix(NamedTuple):
    """A simple, symmetric graph: bit v % 64 of the uint64 `rows[u, v // 64]` is edge uv."""

    rows: np.ndarray


class Adjacency(NamedTuple):
    """Either form as one type, so that each algorithm is written and compiled once.

    Read it as `indices[row(graph, v)]`. For a `Graph`, `bits` is empty. For a `BitMatrix`,
    `indices` is room for two unpacked rows, so each thread needs its own `reader()`.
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
        return int((self.indptr[vertices + 1] - self.indptr[vertices]).sum())

    def max_degree(self) -> int:
        return int(np.diff(self.indptr).max(initial=0))

    def neighbors(self, v: int) -> np.ndarray:
        if len(self.bits):
            return np.flatnonzero(np.unpackbits(self.bits[v].view(np.uint8), bitorder="little"))
        return self.indices[self.indptr[v] : self.indptr[v + 1]]

    def reader(self) -> "Adjacency":
        return self._replace(indices=np.empty_like(self.indices)) if len(self.bits) else self


def _offsets(degrees: np.ndarray) -> np.ndarray:
    indptr = np.zeros(len(degrees) + 1, np.int64)
    np.cumsum(degrees, out=indptr[1:])
    return indptr


@subroutine
def _unpack(bits: np.ndarray, v: int, out: np.ndarray, first: int, end: int) -> slice:
    """The neighbors of v below `end`, and perhaps a few more."""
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
    """The same as `row`, but the neighbors from `end` on may be left out."""
    if len(graph.bits):
        return _unpack(graph.bits, v, graph.indices, np.int64(0), min(end, len(graph.bits)))
    return slice(graph.indptr[v], graph.indptr[v + 1])


@subroutine
def row(graph: Adjacency, v: int) -> slice:
    """Where `graph.indices` has the neighbors of v, until the next call."""
    return row_below(graph, v, len(graph.bits))


@subroutine
def inner_row(graph: Adjacency, v: int) -> slice:
    """The same as `row`, for use inside a loop over one."""
    if len(graph.bits):
        return _unpack(graph.bits, v, graph.indices, len(graph.bits), len(graph.bits))
    return row(graph, v)


@subroutine
def degree(graph: Adjacency, v: int) -> int:
    return graph.indptr[v + 1] - graph.indptr[v]


@subroutine
def bit(position: int) -> np.uint64:
    """The mask of `position` within its 64-bit word."""
    return np.uint64(1) << np.uint64(position & 63)


@jit
def _copy_rows(
    graph: Adjacency, vertices: np.ndarray, done: int, ids: np.ndarray, ends: np.ndarray,
    out: Adjacency,
) -> tuple[int, int]:  # fmt: skip
    """Enter each vertex in the rows of its neighbors, which thereby come out sorted.

    An `out` without room only has its entries counted.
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
    """The subgraph whose vertex i is `vertices[i]`. Its edges take no more room than before."""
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
