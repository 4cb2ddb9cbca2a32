"""Choose a region around some vertices of a graph on disk, and load it for a search in memory.

A region is a subgraph that fits in memory. It starts from its seeds, which are uncolored vertices
of a partial coloring, and grows by one ring of neighbors in each pass. Its members vote for their
neighbors, and those with the highest product of votes and weight join. A vertex's weight says how
hard it has been to color. So a region fills a dense part of the graph before it follows stray edges
out of it, whatever the order of the ids.

Memory: a byte for each weight, and 1.5 bits a vertex.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.region import Region, border_factor
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.stream.bits import Subset, number
from fastcolor_ooc.stream.blocks import Rows
from fastcolor_ooc.stream.partial import Partial, slot
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import induced_rows, load_graph, scan_rows

_SLICE = 2**18  # vertices handled at once, so that numpy's temporary arrays stay small
# After the first ring, at most this many vertices join for each member. With faster growth,
# vertices with a single vote would fill the region before the dense part is complete.
_GROWTH = 2


class Extent(NamedTuple):
    """The vertices of a region, and the size of the subgraph that they induce."""

    vertices: np.ndarray  # ascending
    size: GraphSize


def heaviest_uncolored(partial: Partial, most: int, random: np.random.Generator) -> np.ndarray:
    """Return up to `most` uncolored vertices with the highest weights, the heaviest first."""
    scored = ((some, partial.weights[partial.slots(some)]) for some in partial.uncolored())
    return _best(scored, most, random)


def consecutive_uncolored(partial: Partial, most: int, random: np.random.Generator) -> np.ndarray:
    """Return up to `most` uncolored vertices that are consecutive in id order, from a random start.

    If neighbors have similar ids, these vertices lie close together in the graph and on disk.
    """
    count = partial.count_uncolored()
    first, runs = int(np.clip(random.integers(-most, count), 0, max(0, count - most))), []
    for some in partial.uncolored():
        runs.append(some[max(0, first) : max(0, first + most)].copy())
        first -= len(some)
    return np.concatenate(runs)


def grow(
    scanner: Scanner, partial: Partial, seeds: np.ndarray, rings: int,
    fits: Callable[[GraphSize], bool], random: np.random.Generator,
) -> Extent:  # fmt: skip
    """Return the region made of `seeds` and up to `rings` rings of neighbors around them.

    The region is cut down to the largest size that `fits` accepts.
    """
    members, ring, most = seeds, 0, most_vertices(fits, scanner.size.vertices)
    while True:
        votes = np.zeros_like(partial.weights)
        entries = 2 * np.cumsum(_count_inside(scanner, members, votes, earlier=True))
        count = _longest_prefix(entries, fits)
        if count < len(members) or ring == rings:
            break
        room = min(most - count, _GROWTH * count if ring else most // 2 + 1)
        joining = _best(_candidates(partial, votes, np.sort(members)), room, random)
        if not len(joining):
            break
        members, ring = np.concatenate([members, joining]), ring + 1
        del votes
    return Extent(np.sort(members[:count]), GraphSize(count, int(entries[count - 1])))


def most_vertices(fits: Callable[[GraphSize], bool], n: int) -> int:
    """Return the most vertices, from 1 to `n`, that `fits` accepts for a region without edges."""
    return max(1, bisect_left(range(1, n + 1), True, key=lambda v: not fits(GraphSize(v, 0))))


def load_region(
    scanner: Scanner, partial: Partial, extent: Extent, change_cost: int, *, lists: bool
) -> Region:
    """Load and return the region `extent`, as adjacency `lists` or else as a bit matrix.

    For each member and color, the region records the cost of taking that color from neighbors
    outside. Each such neighbor adds `change_cost` and a multiple of its weight. The cost is at
    least 1 if any neighbor outside has the color.
    """
    vertices, subset = extent.vertices, Subset.of(extent.vertices)
    outside = np.zeros((len(vertices), partial.limit), np.uint16)
    cut, border = np.zeros(len(vertices), np.uint32), border_factor(partial.limit)

    def parts() -> Iterator[Rows]:
        for rows in scan_rows(scanner, vertices, "load"):
            _weigh_outside(rows, subset, partial, change_cost, border, outside, cut)
            yield induced_rows(rows, subset)

    graph = Adjacency.of(load_graph(parts(), extent.size, lists=lists))
    colors = np.minimum(partial.colors[vertices].astype(np.uint32), partial.limit)
    weights = np.maximum(partial.weights[partial.slots(vertices)], 1)
    return Region(graph, colors, weights, outside, cut)


def clique_around(scanner: Scanner, seed: np.ndarray, floor: int) -> np.ndarray:
    """Return a clique of more than `floor` vertices, found among `seed` and its neighbors.

    Return an empty array if none is found. This works on a neighborhood that is too large to load:
    each pass drops the members that have the fewest neighbors among the other members.
    """
    members = seed
    for rows in scan_rows(scanner, seed, "clique"):
        members = np.union1d(members, rows.neighbors)[:_SLICE]
    while len(members) > floor:
        degrees = _count_inside(scanner, members, np.zeros(1, np.uint8), earlier=False)
        if degrees.min() == len(members) - 1:
            return members
        poor = int(np.count_nonzero(2 * degrees <= degrees.min() + degrees.mean()))
        doomed = max(1, poor // 2, int(np.count_nonzero(degrees < floor)))
        members = np.sort(members[np.argsort(degrees, kind="stable")[doomed:]])
    return members[:0]


def _longest_prefix(entries: np.ndarray, fits: Callable[[GraphSize], bool]) -> int:
    """Return how many of the first members `fits` accepts, but at least 1.

    `entries[i]` is the number of adjacency entries among the first i + 1 members.
    """
    return bisect_left(
        range(len(entries)), True, 1, key=lambda i: not fits(GraphSize(i + 1, int(entries[i])))
    )


def _count_inside(
    scanner: Scanner, members: np.ndarray, votes: np.ndarray, *, earlier: bool
) -> np.ndarray:
    """Return how many neighbors each of `members` has among `members`, in one pass.

    With `earlier`, count only neighbors that come before the member in that array. Each neighbor
    that is no member gets a vote in `votes`.
    """
    places = np.argsort(members)
    vertices, counts = members[places], np.zeros(len(members), np.int64)
    subset = Subset.of(vertices)
    for rows in scan_rows(scanner, vertices, "grow"):
        _vote(rows, subset, places, earlier, counts, votes)
    return counts


def _candidates(
    partial: Partial, votes: np.ndarray, members: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield batches of the vertices that may join `members`, with votes times weight as scores."""
    n, step = len(partial.colors), min(len(votes), _SLICE)
    for start in range(0, n, step):
        first = start % len(votes)
        slots = slice(first, first + min(step, n - start))
        scores = votes[slots].astype(np.uint16) * partial.weights[slots]
        scores[members[slice(*np.searchsorted(members, [start, start + step]))] - start] = 0
        voted = np.flatnonzero(scores)
        voted = voted[partial.colors[start + voted] != partial.left_out]
        yield start + voted, scores[voted]


def _best(
    scored: Iterable[tuple[np.ndarray, np.ndarray]], most: int, random: np.random.Generator
) -> np.ndarray:
    """Return the `most` vertices with the highest 16-bit scores, best first. Ties are random."""
    keys = np.empty(0, np.uint64)
    for vertices, scores in scored:
        ranks = scores.astype(np.uint64) << 16 | random.integers(
            2**16, size=len(scores), dtype="u8"
        )
        keys = np.concatenate([keys, ~(ranks << 32 | vertices.astype(np.uint64))])
        if len(keys) > 2 * most:
            keys = np.partition(keys, most)[:most]
    return (~np.sort(keys)[:most]).astype(np.uint32).astype(np.int64)


@jit
def _vote(
    rows: Rows, subset: Subset, places: np.ndarray, earlier: bool, counts: np.ndarray,
    votes: np.ndarray,
) -> None:  # fmt: skip
    stop = 0
    for i in range(len(rows.vertices)):
        own, start, stop = places[number(subset, rows.vertices[i])], stop, stop + rows.degrees[i]
        for v in rows.neighbors[start:stop]:
            inside = number(subset, v)
            if inside < 0:
                votes[slot(votes, v)] += votes[slot(votes, v)] < 255
            else:
                counts[own] += not earlier or places[inside] < own


@jit
def _weigh_outside(
    rows: Rows, subset: Subset, partial: Partial, change_cost: int, border: int,
    outside: np.ndarray, cut: np.ndarray,
) -> None:  # fmt: skip
    colors, _, limit, weights = partial
    stop = 0
    for i in range(len(rows.vertices)):
        u, start, stop = number(subset, rows.vertices[i]), stop, stop + rows.degrees[i]
        for v in rows.neighbors[start:stop]:
            if number(subset, v) < 0 and colors[v] < limit:
                weight = signed(weights[slot(weights, v)])
                cost = outside[u, colors[v]] + change_cost + border * weight
                outside[u, colors[v]] = min(max(1, cost), 0xFFFF)
                cut[u] += weight > 0
