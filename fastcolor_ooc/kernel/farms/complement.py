"""Load the complements of link farms: for each member, the members that it is not adjacent to.

A link farm is a set of vertices that are nearly all adjacent, so its complement is small, and its
own edges are never held. One pass over the graph loads all the complements if they fit together.
Otherwise that pass has counted their sizes, and each further pass loads as many as fit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.farms.batches import RowBatch, RowStream
from fastcolor_ooc.kernel.graph import Graph
from fastcolor_ooc.runtime.jit import jit

_ENTRY_BYTES = 8  # in the buffer of a pass, and again in the graph of one farm


class _Memberships(NamedTuple):
    """The vertices of all farms in one array, farm after farm, with indices both ways.

    A place is an index into that array. A vertex has one place for each farm that it is in.
    """

    vertices: np.ndarray  # by place
    farms: np.ndarray  # by place
    farm_starts: np.ndarray  # farm f has the places from `farm_starts[f]` to `farm_starts[f + 1]`
    places: np.ndarray  # vertex v has `places[vertex_starts[v] : vertex_starts[v + 1]]`
    vertex_starts: np.ndarray

    @classmethod
    def of(cls, farms: list[np.ndarray], n: int) -> "_Memberships":
        vertices, sizes = np.concatenate(farms), [len(farm) for farm in farms]
        return cls(
            vertices,
            np.repeat(np.arange(len(farms), dtype=np.int32), sizes),
            _starts(np.array(sizes)),
            np.argsort(vertices, kind="stable"),
            _starts(np.bincount(vertices, minlength=n)),
        )


class _Missing(NamedTuple):
    """For each member of a farm, the list of the other members that it is not adjacent to.

    The list of the member at place p (see `_Memberships`) is `counts[p]` elements of `entries`,
    from `starts[p]` on.
    """

    starts: np.ndarray
    counts: np.ndarray
    entries: np.ndarray  # numbered within the farm; those that find no room here are only counted


def load_complements(
    rows: RowStream, farms: list[np.ndarray], room: int
) -> Iterator[tuple[np.ndarray, Graph]]:
    """Yield (vertices, complement) for each of `farms`. Vertex i there is `vertices[i]`.

    If one farm's complement alone exceeds `room` bytes, its worst connected members are dropped.
    """
    if not farms:
        return
    capacity = room // _ENTRY_BYTES
    missing, ends = _read_missing(rows, farms, capacity)
    if missing.counts.sum() <= capacity:
        for farm, end in zip(farms, ends, strict=True):
            yield farm, _gather(missing, end - len(farm), end)
        return
    counts = np.split(missing.counts, ends[:-1])
    del missing
    for share in _shares(farms, counts, capacity):
        yield from load_complements(rows, share, room)


def _shares(
    farms: list[np.ndarray], counts: list[np.ndarray], capacity: int
) -> Iterator[list[np.ndarray]]:
    """Divide `farms` into lists whose complements have at most `capacity` entries together.

    Yield each list. `counts` has the number of missing edges of each member of each farm. A farm
    that is too large alone loses the members that miss the most.
    """
    share: list[np.ndarray] = []
    held = 0
    for farm, lacking in zip(farms, counts, strict=True):
        order = np.argsort(lacking, kind="stable")
        kept = np.sort(order[np.cumsum(lacking[order]) <= capacity])
        entries = int(lacking[kept].sum())
        if held + entries > capacity:
            yield share
            share, held = [], 0
        if len(kept):
            share.append(farm[kept])
            held += entries
    yield share


def _read_missing(
    rows: RowStream, farms: list[np.ndarray], capacity: int
) -> tuple[_Missing, list[int]]:
    """Read the members' missing edges in one pass, keeping at most `capacity` of them.

    Return those, and for each farm the index at which its members end.
    """
    members = _Memberships.of(farms, rows.n)
    starts, counts = np.zeros((2, len(members.vertices)), np.int64)
    capacity = min(capacity, sum(len(farm) ** 2 for farm in farms))
    missing, held = _Missing(starts, counts, np.empty(capacity, np.int32)), 0
    for batch in rows.read(np.flatnonzero(np.diff(members.vertex_starts))):
        held = _list_missing(batch, members, missing, held)
    return missing, members.farm_starts[1:].tolist()


def _gather(missing: _Missing, first: int, stop: int) -> Graph:
    """Return the complement of the farm whose members have the indices `first` to `stop - 1`."""
    indptr = _starts(missing.counts[first:stop])
    graph = Graph(indptr, np.empty(indptr[-1], np.int32))
    _copy_lists(missing.starts[first:stop], missing.entries, graph)
    return graph


def _starts(counts: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(counts, dtype=np.int64))


@jit
def _list_missing(batch: RowBatch, members: _Memberships, missing: _Missing, held: int) -> int:
    """Append the missing edges of the vertices in `batch` to `missing`, which has `held` so far.

    Return the new count, which also includes entries that did not fit.
    """
    neighbors, one = batch.neighbors, np.uint64(1)
    for i in range(len(batch.vertices)):
        u = batch.vertices[i]
        for place in members.places[members.vertex_starts[u] : members.vertex_starts[u + 1]]:
            farm = members.farms[place]
            others = members.vertices[members.farm_starts[farm] : members.farm_starts[farm + 1]]
            at, stop = np.uint64(batch.starts[i]), np.uint64(batch.starts[i + 1])
            missing.starts[place] = held
            for number, v in enumerate(others):
                while at < stop and neighbors[at] < v:
                    at += one
                if at < stop and neighbors[at] == v:
                    at += one
                elif v != u:
                    if held < len(missing.entries):
                        missing.entries[held] = number
                    held += 1
            missing.counts[place] = held - missing.starts[place]
    return held


@jit
def _copy_lists(starts: np.ndarray, entries: np.ndarray, out: Graph) -> None:
    for v in range(len(starts)):
        for at in range(out.indptr[v], out.indptr[v + 1]):
            out.indices[at] = entries[starts[v] + at - out.indptr[v]]
