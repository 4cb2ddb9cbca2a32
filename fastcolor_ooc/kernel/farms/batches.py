"""Read a graph as a stream of rows, where a row is one vertex's whole list of neighbors.

The code that solves link farms needs no other access, so it works in memory and on disk alike.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency, row
from fastcolor_ooc.runtime.jit import jit

_BATCH_ENTRIES = 2**18  # 1 MiB, which stays in the processor's cache


class RowBatch(NamedTuple):
    """A batch of rows: `vertices[i]` has the ascending `neighbors[starts[i] : starts[i + 1]]`."""

    vertices: np.ndarray  # uint32, ascending
    starts: np.ndarray  # int64
    neighbors: np.ndarray  # uint32


class RowStream(NamedTuple):
    """A graph on the vertices 0 to `n - 1`, whose rows can be read any number of times.

    `read(wanted)` yields, in order, the rows of the ascending vertices `wanted`, and perhaps other
    rows. A batch is valid only until the next is read.
    """

    n: int
    read: Callable[[np.ndarray], Iterator[RowBatch]]

    def read_all(self) -> Iterator[RowBatch]:
        return self.read(np.arange(self.n))


def stream_of(graph: Adjacency, vertices: np.ndarray) -> RowStream:
    """Return a stream of the subgraph whose vertex i is `vertices[i]`, which must ascend."""
    ids = np.full(graph.n, -1, np.int32)
    ids[vertices] = np.arange(len(vertices), dtype=np.int32)

    def read(wanted: np.ndarray) -> Iterator[RowBatch]:
        neighbors = np.empty(_BATCH_ENTRIES + graph.max_degree(), np.uint32)
        starts, sources = np.zeros(len(wanted) + 1, np.int64), vertices[wanted].astype(np.int64)
        done = 0
        while done < len(wanted):
            count = _copy_batch(graph, sources[done:], ids, starts, neighbors)
            own = wanted[done : done + count].astype(np.uint32)
            yield RowBatch(own, starts[: count + 1], neighbors[: starts[count]])
            done += count

    return RowStream(len(vertices), read)


@jit
def _copy_batch(
    graph: Adjacency, sources: np.ndarray, ids: np.ndarray, starts: np.ndarray,
    neighbors: np.ndarray,
) -> int:  # fmt: skip
    """Copy the first rows of `sources`, renumbered by `ids`, and return how many were copied."""
    count = entries = seen = 0
    while count < len(sources) and seen < _BATCH_ENTRIES:
        for v in graph.indices[row(graph, sources[count])]:
            neighbors[np.uint64(entries)] = ids[v]
            entries += ids[v] >= 0
            seen += 1
        count += 1
        starts[count] = entries
    return count
