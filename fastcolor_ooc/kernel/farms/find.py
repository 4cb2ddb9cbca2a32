"""Find all the link farms of a graph at once: the sets of vertices that are nearly all adjacent.

It takes two or three passes over the rows (the vertices' lists of neighbors), and 100 bytes a
vertex. A hub is a vertex that is adjacent to several farms, and a stray is a neighbor of a farm's
member that is no member itself.

1. A random sample of the vertices are leaders, and only their rows are read. Each vertex follows
   the first leader that is its neighbor and has a similar degree. So most of a farm forms one group
   (as in the pivot method of Ailon, Charikar and Newman, 2008), and no hub joins two farms.
2. The farm of a group is every vertex that is adjacent to three quarters of the group. That takes
   in members that followed another leader, and leaves out stray neighbors. A hub may belong to
   several farms.
3. A group with too many strays is cut down to its best connected vertices, and tried once more.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.farms.batches import RowBatch, RowStream
from fastcolor_ooc.runtime.jit import jit, signed

SMALLEST_FARM = 12
"""Smaller dense spots are quickly solved by the general search."""
LARGE_FARM = 48
"""Only farms of this size are worth passes over the disk, or over each of many regions."""

_MOST = 0.75  # a vertex that lacks more of a farm finds a free color there without help
_SIMILAR = 1.5  # a hub of two equal farms has twice the degree of their members
_FARMS_PER_VERTEX = 4  # on average; it bounds the memory, and real farms hardly overlap
_ROUNDS = 2  # each costs a pass, which is wasted on graphs without farms
_LEADERS = 12  # expected in the smallest farm, which then has none once in 160,000 times


class _Groups(NamedTuple):
    """A division of the vertices into groups, each of which may be most of a farm."""

    labels: np.ndarray  # each vertex's group, as uint32; the last group is of those that have none
    sizes: np.ndarray

    @classmethod
    def of(cls, leaders: np.ndarray, able: np.ndarray) -> "_Groups":
        """Group the `able` vertices by their leaders, and drop the groups that are too small."""
        sizes = np.bincount(leaders[able], minlength=len(leaders) + 1)
        large = sizes >= SMALLEST_FARM
        labels = np.where(able & large[leaders], np.cumsum(large)[leaders] - 1, large.sum())
        return cls(labels.astype(np.uint32), np.append(sizes[large], 2 * len(leaders)))

    def tally(self, chosen: np.ndarray) -> np.ndarray:
        """Return how many of the `chosen` vertices each group has."""
        return np.bincount(self.labels[chosen], minlength=len(self.sizes))


def find_farms(rows: RowStream, degrees: np.ndarray, floor: int) -> list[np.ndarray]:
    """Return the farms of more than `floor` vertices, largest first, each as ascending vertices.

    `degrees` has each vertex's degree, and may also count neighbors that `rows` leaves out.
    """
    leaders = _choose_leaders(rows, degrees, max(floor, SMALLEST_FARM))
    groups, farms = _Groups.of(leaders, leaders < rows.n), []
    for _ in range(_ROUNDS):
        if len(groups.sizes) == 1:
            break
        inner, pairs = _count_links(rows, groups)
        is_farm = groups.tally(inner >= _MOST * groups.sizes[groups.labels]) >= _MOST * groups.sizes
        farms += _members(pairs[is_farm[pairs[:, 0]]], floor)
        unsettled = ~is_farm[groups.labels] & (groups.labels < len(groups.sizes) - 1)
        groups = _Groups.of(groups.labels, unsettled & _is_well_connected(groups, inner))
    return _distinct(farms, rows.n)


def _choose_leaders(rows: RowStream, degrees: np.ndarray, smallest: int) -> np.ndarray:
    """Return for each vertex its leader's rank in a fixed random order, or `rows.n` for none.

    Enough leaders are drawn that a farm of `smallest` vertices almost surely has one.
    """
    ranks, leaders = np.random.default_rng(0).permutation(rows.n), np.full(rows.n, rows.n)
    ranks[ranks * smallest >= _LEADERS * rows.n] = rows.n
    degrees = degrees.astype(np.int64)
    for batch in rows.read(np.flatnonzero(ranks < rows.n)):
        _gather_followers(batch, ranks, degrees, leaders)
    return leaders


def _count_links(rows: RowStream, groups: _Groups) -> tuple[np.ndarray, np.ndarray]:
    """Count each vertex's neighbors in each group, in one pass, and return two arrays.

    The first has each vertex's count in its own group. The second has a (group, vertex) pair for
    each vertex that is adjacent to three quarters of a group.
    """
    inner, pairs = np.zeros(rows.n, np.int32), np.empty((_FARMS_PER_VERTEX * rows.n, 2), np.uint32)
    links, touched = np.zeros((2, len(groups.sizes)), np.uint32)
    found = 0
    for batch in rows.read_all():
        found = _link_rows(batch, groups, links, touched, inner, pairs, found)
    return inner, pairs[:found]


def _members(pairs: np.ndarray, floor: int) -> list[np.ndarray]:
    """Return the vertices of each group that has more than `floor` (group, vertex) `pairs`."""
    pairs = pairs[np.bincount(pairs[:, 0])[pairs[:, 0]] > floor]
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    ends = np.flatnonzero(np.diff(pairs[:, 0])) + 1
    return np.split(pairs[:, 1].copy(), ends) if len(pairs) else []


def _is_well_connected(groups: _Groups, inner: np.ndarray) -> np.ndarray:
    """Return a mask of the vertices that have enough `inner` links to be in their group's farm.

    The size of that farm is estimated as the largest h for which h vertices of the group have h
    links or more within it. A vertex needs three quarters of h.
    """
    order = np.lexsort((-inner, groups.labels))
    first = np.cumsum(groups.sizes) - groups.sizes
    rank = np.arange(len(order)) - first[groups.labels[order]]
    h = groups.tally(order[inner[order] > rank])
    return np.greater_equal(inner, _MOST * h[groups.labels])


def _distinct(farms: list[np.ndarray], n: int) -> list[np.ndarray]:
    """Return the farms by falling size, without those that mostly repeat larger ones."""
    taken, kept = np.zeros(n, np.bool_), []
    for farm in sorted(farms, key=len, reverse=True):
        if taken[farm].mean() < _MOST:
            taken[farm] = True
            kept.append(farm)
    return kept


@jit
def _gather_followers(
    batch: RowBatch, ranks: np.ndarray, degrees: np.ndarray, leaders: np.ndarray
) -> None:
    for i in range(len(batch.vertices)):
        u = batch.vertices[i]
        if ranks[u] == len(ranks):
            continue
        leaders[u] = min(leaders[u], ranks[u])
        for v in batch.neighbors[batch.starts[i] : batch.starts[i + 1]]:
            if (
                ranks[u] < leaders[v]
                and degrees[u] / _SIMILAR <= degrees[v] <= degrees[u] * _SIMILAR
            ):
                leaders[v] = ranks[u]


@jit
def _link_rows(
    batch: RowBatch, groups: _Groups, links: np.ndarray, touched: np.ndarray, inner: np.ndarray,
    pairs: np.ndarray, found: int,
) -> int:  # fmt: skip
    """Do the work of `_count_links` for `batch`, filling in `inner` and appending to `pairs`.

    `pairs` holds `found` pairs so far, and the new count is returned. A vertex counts as linked to
    itself. `links` is work space, all zero before and after.
    """
    labels, sizes = groups
    for i in range(len(batch.vertices)):
        u = batch.vertices[i]
        own, own_links, count = labels[u], 1, 1
        for v in batch.neighbors[batch.starts[i] : batch.starts[i + 1]]:
            group = labels[v]
            if group == own:
                own_links += 1
                continue
            if not links[group]:
                touched[count] = group
                count += 1
            links[group] += 1
        touched[0], links[own], inner[u] = own, own_links, own_links
        for group in touched[:count]:
            if signed(links[group]) >= _MOST * sizes[group] and found < len(pairs):
                pairs[found, 0], pairs[found, 1] = group, u
                found += 1
            links[group] = 0
    return found
