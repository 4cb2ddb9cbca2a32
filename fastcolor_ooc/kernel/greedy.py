"""Color a graph in memory greedily, in a given order or by saturation (DSatur).

A vertex's saturation is the number of distinct colors among its neighbors. The recolor step avoids
a new color by moving one neighbor to another color. Colors are int32 from 0, with -1 for an
uncolored vertex.

`color_kernel` is Algorithm 3 of Lin, Cai, Luo and Su (IJCAI 2017). DSatur is Brélaz's (1979), and
recolor is Rossi and Ahmed's (2014). A given order takes 8 bytes a vertex. DSatur takes 28, and a
bit for each neighbor.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.kernel.cores import Buckets, decompose, lower_key, place, raise_key
from fastcolor_ooc.kernel.graph import Adjacency, bit, degree, inner_row, row
from fastcolor_ooc.kernel.work import OPS_PER_CALL, Work, random_below
from fastcolor_ooc.runtime.jit import jit, subroutine

_NOBODY, _SEVERAL = -1, -2
_USED, _EPOCH, _OPS = range(3)


class _Palette(NamedTuple):
    """A partial coloring, with the work space for choosing the next vertex's color.

    `neighbor_with[c]` is the current vertex's only neighbor of color c, or `_NOBODY` or `_SEVERAL`.
    That array and `taken` have an extra last element, which uncolored neighbors index as -1.
    """

    colors: np.ndarray
    neighbor_with: np.ndarray
    taken: np.ndarray
    stuck: np.ndarray
    counters: np.ndarray

    @classmethod
    def of(cls, graph: Adjacency, colors: np.ndarray, used: int) -> "_Palette":
        slots = max(used, graph.max_degree() + 1) + 2
        neighbor_with, taken = np.empty(slots, np.int32), np.empty(slots, np.bool_)
        return cls(
            colors, neighbor_with, taken, np.zeros(graph.n, np.int32), np.array([used, 1, 0])
        )


def count_colors(colors: np.ndarray) -> int:
    """Return the highest of `colors` plus one, which is 0 if no vertex has a color."""
    return int(colors.max(initial=-1)) + 1


@subroutine
def _smallest_free(graph: Adjacency, v: int, palette: _Palette) -> int:
    """Return the lowest color that no neighbor of `v` has.

    Also fill in `palette.neighbor_with` for each lower color.
    """
    neighbor_with = palette.neighbor_with
    for c in range(min(degree(graph, v), palette.counters[_USED]) + 1):
        neighbor_with[c] = _NOBODY
    for u in graph.indices[row(graph, v)]:
        c = palette.colors[u]
        neighbor_with[c] = u if neighbor_with[c] == _NOBODY else _SEVERAL
    palette.counters[_OPS] += 16 + 4 * degree(graph, v)
    free = 0
    while neighbor_with[free] != _NOBODY:
        free += 1
    return free


@subroutine
def _recolor(graph: Adjacency, palette: _Palette) -> int:
    """Return a color for the vertex that `_smallest_free` has just found to see all used colors.

    If some color is on only one neighbor, and that neighbor can take another used color, move the
    neighbor and return its old color. Otherwise return a new color.
    """
    colors, neighbor_with, taken, stuck, counters = palette
    used = counters[_USED]
    counters[_EPOCH] += 1
    for c in range(used):
        u = np.int64(neighbor_with[c])
        if u < 0 or stuck[u] == counters[_EPOCH] - 1:
            continue
        for other in range(used):
            taken[other] = other == c
        for w in graph.indices[row(graph, u)]:
            taken[colors[w]] = True
        counters[_OPS] += used + degree(graph, u)
        for other in range(used):
            if not taken[other]:
                colors[u] = other
                return c
    # These neighbors see the new color too, so the next call can pass over them. Without that, a
    # clique would take cubic time.
    for c in range(used):
        if neighbor_with[c] >= 0:
            stuck[neighbor_with[c]] = counters[_EPOCH]
    return used


@jit
def _color_in_order(
    graph: Adjacency, order: np.ndarray, done: int, palette: _Palette, recolor: bool
) -> int:
    counters = palette.counters
    counters[_OPS] = 0
    while done < len(order) and counters[_OPS] < OPS_PER_CALL:
        v = np.int64(order[done])
        c = _smallest_free(graph, v, palette)
        if recolor and c == counters[_USED]:
            c = _recolor(graph, palette)
        palette.colors[v] = c
        counters[_USED] = max(counters[_USED], c + 1)
        done += 1
    return done


def extend(graph: Adjacency, colors: np.ndarray, order: np.ndarray, recolor: bool) -> Work[None]:
    """Give each vertex of `order` in turn the lowest color that no neighbor has, in `colors`.

    These vertices must be uncolored. With `recolor`, move a neighbor if that avoids a new color.
    """
    palette = _Palette.of(graph, colors, count_colors(colors))
    order, done = np.require(order, np.int32, ["C", "W"]), 0
    while done < len(order):
        done = _color_in_order(graph, order, done, palette, recolor)
        yield int(palette.counters[_OPS])


@subroutine
def _has_neighbor_with(graph: Adjacency, v: int, c: int, palette: _Palette, ignored: int) -> bool:
    """Return whether a neighbor of `v` other than `ignored` has the color `c`."""
    palette.counters[_OPS] += degree(graph, v)
    for u in graph.indices[inner_row(graph, v)]:  # noqa: SIM110 (numba has no any)
        if palette.colors[u] == c and u != ignored:
            return True
    return False


@subroutine
def _announce(
    graph: Adjacency, v: int, old: int, palette: _Palette, queue: Buckets, seen: np.ndarray,
    left: int,
) -> None:  # fmt: skip
    """Update the saturation of the neighbors of `v`, whose color has changed from `old`.

    `old` is -1 if `v` was uncolored. `seen` has a bit for each color around each vertex: one word
    for a vertex, and one more for every 64 of its neighbors. A color beyond those bits is looked up
    among the vertex's neighbors, which are then few.
    """
    new = np.int64(palette.colors[v])
    palette.counters[_OPS] += 8 * degree(graph, v)
    for neighbor in graph.indices[row(graph, v)]:
        u = np.int64(neighbor)
        if queue.position[u] >= left:
            continue
        first, end = u + (graph.indptr[u] >> 6), u + 1 + (graph.indptr[u + 1] >> 6)
        if first + (new >> 6) < end:
            known = (seen[first + (new >> 6)] & bit(new)) != 0
            seen[first + (new >> 6)] |= bit(new)
        else:
            known = _has_neighbor_with(graph, u, new, palette, v)
        if not known:
            lower_key(queue, u, left)
        if old >= 0 and not _has_neighbor_with(graph, u, old, palette, v):
            raise_key(queue, u)
            if first + (old >> 6) < end:
                seen[first + (old >> 6)] &= ~bit(old)


@jit
def _color_by_saturation(
    graph: Adjacency, queue: Buckets, left: int, palette: _Palette, seen: np.ndarray,
    given: np.ndarray, limit: int, random: np.ndarray,
) -> int:  # fmt: skip
    """Run DSatur for about `OPS_PER_CALL` operations, and return how many vertices are left.

    The (vertex, color) pairs in `given` come first. Stop after a vertex takes the color `limit`.
    """
    counters = palette.counters
    counters[_OPS] = 0
    while left and counters[_OPS] < OPS_PER_CALL and counters[_USED] <= limit:
        done = len(queue.order) - left
        if done < len(given):
            v, c = given[done, 0], given[done, 1]
            while queue.keys[v] > queue.keys[queue.order[left - 1]]:
                lower_key(queue, v, left)
        else:
            first = queue.ends[queue.keys[queue.order[left - 1]] + 1]
            v = np.int64(queue.order[first + random_below(random, left - first)])
            c = _smallest_free(graph, v, palette)
        left -= 1
        place(queue, v, left)
        if done >= len(given) and c == counters[_USED]:
            c = _recolor(graph, palette)
            if c < counters[_USED]:
                _announce(graph, np.int64(palette.neighbor_with[c]), c, palette, queue, seen, left)
        palette.colors[v] = c
        counters[_USED] = max(counters[_USED], c + 1)
        _announce(graph, v, np.int64(-1), palette, queue, seen, left)
    return left


def dsatur(
    graph: Adjacency, size: int, given: np.ndarray, limit: int, random: np.ndarray
) -> Work[tuple[np.ndarray, np.ndarray]]:
    """Color the first `size` vertices by DSatur, always taking the most saturated vertex next.

    Start from the (vertex, color) rows of `given`, though the recolor step may change them. Stop
    early when a vertex needs the color `limit`. Return the colors, and the colored vertices with
    the most recently colored first.
    """
    left, top = size, graph.max_degree() + 1
    palette = _Palette.of(graph, np.full(graph.n, -1, np.int32), count_colors(given[:, 1]))
    # A key is `top` less the saturation.
    ends = np.full(top + 2, left, np.int32)
    ends[-1] = 0
    position = np.arange(graph.n, dtype=np.int32)
    queue = Buckets(position[:size].copy(), position, np.full(size, top, np.int32), ends)
    seen = np.zeros(size + graph.indptr[size] // 64, np.uint64)
    yield 4 * graph.n
    while left and palette.counters[_USED] <= limit:
        left = _color_by_saturation(graph, queue, left, palette, seen, given, limit, random)
        yield int(palette.counters[_OPS])
    return palette.colors, queue.order[left:]


def color_kernel(graph: Adjacency, is_colored: bool, random: np.ndarray) -> Work[np.ndarray]:
    """Return a greedy coloring of `graph`: in smallest-last order, or by DSatur if `is_colored`.

    `is_colored` says that this graph has been colored before, so a different coloring is wanted.
    """
    if is_colored:
        colors, _ = yield from dsatur(graph, graph.n, np.empty((0, 2), np.int64), graph.n, random)
        return colors
    cores = yield from decompose(graph)
    colors = np.full(graph.n, -1, np.int32)
    yield from extend(graph, colors, cores.order, recolor=True)
    return colors
