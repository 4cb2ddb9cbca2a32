"""Find large disjoint cliques in a graph on disk, by sweeps over its rows.

With k colors, a clique of q vertices must leave q - k of them uncolored, and the losses of
disjoint cliques add up. Every vertex starts as a clique of its own. In a sweep, a vertex moves to
the largest clique that it is fully adjacent to, if that clique then is at least as large as the
one it leaves. A vertex that adds nothing to the bound may also replace the only member that it is
not adjacent to. No move lowers the bound.

Memory: 20 bytes for each vertex that takes part. Where not all fit, those of highest degree do.

A sweep is one pass over the rows, and a row is a vertex's list of neighbors. The vertices that take
part are the candidates. A candidate's label is the number of its clique.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import Witness, slices
from fastcolor_ooc.kernel.work import random_below
from fastcolor_ooc.runtime.jit import jit, signed, subroutine
from fastcolor_ooc.stream.bits import Subset, no_bits, put_all
from fastcolor_ooc.stream.blocks import Rows, read_degrees, row_groups
from fastcolor_ooc.stream.rows import WholeRows
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import induced_rows

_TIE_RANGE = 1 << 20  # the range of the random numbers that choose among equally good cliques


class _Partition(NamedTuple):
    """A partition into cliques. A clique's label is any number below the count of vertices."""

    labels: np.ndarray  # by vertex; this and the next four are uint32
    sizes: np.ndarray  # by label
    members_xor: np.ndarray  # by label: the exclusive or of the members' numbers
    hits: np.ndarray  # by label: the neighbors of the current vertex; zero between vertices
    unused: np.ndarray  # a stack of the labels that no clique has
    height: np.ndarray  # the height of that stack, as an array of one element


def clique_candidates(scanner: Scanner, most: int, required: np.ndarray) -> Subset:
    """Return the `required` vertices and those of highest degree, about `most` in all."""
    levels = scanner.degrees.levels()
    sure, size = next((least, size) for least, size in levels if size.vertices <= most)
    tied = max((least for least, _ in levels if least < sure), default=sure)
    room, bits = most - size.vertices, no_bits(scanner.size.vertices)
    for first, stop in row_groups(scanner.size.vertices):
        _, degrees = read_degrees(scanner.indptr, first, stop)
        fillers = np.flatnonzero((degrees >= tied) & (degrees < sure))[:room]
        room -= len(fillers)
        for chosen in (np.flatnonzero(degrees >= sure), fillers):
            put_all(bits, (first + chosen).astype(np.uint32), True)
    put_all(bits, required.astype(np.uint32), True)
    return Subset.of_bits(bits)


def labels_for(candidates: Subset, start: Witness) -> np.ndarray:
    """Return a label for each of `candidates`, to start from the cliques in `start`.

    Every candidate that is in none of those cliques gets a label of its own.
    """
    assert start.cliques is not None
    labels = np.arange(candidates.ranks[-1], dtype=np.uint32)
    members = np.searchsorted(candidates.members(), start.vertices)
    _, firsts, cliques = np.unique(start.cliques, return_index=True, return_inverse=True)
    labels[members] = members[firsts][cliques]
    return labels


class DisjointCliques:
    """A partition of `candidates` into cliques, which sweeps improve by changing `labels`.

    `k` is the number of colors, so only cliques of more than `k` vertices add to the bound.
    """

    def __init__(self, scanner: Scanner, candidates: Subset, labels: np.ndarray, k: int) -> None:
        self._scanner, self._candidates, self._k = scanner, candidates, k
        sizes, members_xor, hits, unused = np.zeros((4, len(labels)), np.uint32)
        self._partition = _Partition(labels, sizes, members_xor, hits, unused, np.zeros(1, "i8"))
        _index(self._partition)

    @property
    def bound(self) -> int:
        """Return the number of vertices that the cliques force to stay uncolored."""
        sizes = (part[part > self._k] for _, part in slices(self._partition.sizes))
        return sum(int(large.sum(dtype=np.int64)) - self._k * len(large) for large in sizes)

    def sweep(self, random: np.ndarray) -> None:
        """Let each candidate move to another clique once, in one pass over the graph.

        A vertex whose row is too long to hold in memory does not move.
        """
        is_everyone = len(self._partition.labels) == self._scanner.size.vertices
        for _, rows in WholeRows(self._scanner).scan("cliques", self._scanner.blocks):
            inner = rows if is_everyone else induced_rows(rows, self._candidates)
            _move_rows(inner, self._partition, self._k, random)

    def witness(self) -> Witness:
        """Return the cliques of more than k vertices, numbered from the largest down."""
        labels, sizes = self._partition[:2]
        large = np.flatnonzero(sizes > self._k)
        numbers = np.empty(len(large), np.int64)
        numbers[np.argsort(~sizes[large], kind="stable")] = np.arange(len(large))
        members = np.flatnonzero(sizes[labels] > self._k)
        cliques = numbers[np.searchsorted(large, labels[members])]
        return Witness(self.bound, self._candidates.members()[members], "cliques", cliques)


@jit
def _index(partition: _Partition) -> None:
    """Fill in the sizes, the `members_xor` and the unused labels of `partition` from its labels."""
    labels, sizes, members_xor, _, unused, height = partition
    for v in range(len(labels)):
        sizes[labels[v]] += 1
        members_xor[labels[v]] ^= v
    for label in range(len(labels)):
        if not sizes[label]:
            unused[height[0]] = label
            height[0] += 1


@subroutine
def _leave(partition: _Partition, v: int) -> None:
    label = partition.labels[v]
    partition.sizes[label] -= 1
    partition.members_xor[label] ^= v
    if not partition.sizes[label]:
        partition.unused[partition.height[0]] = label
        partition.height[0] += 1


@subroutine
def _join(partition: _Partition, v: int, label: int) -> None:
    partition.labels[v] = label
    partition.sizes[label] += 1
    partition.members_xor[label] ^= v


@subroutine
def _best_clique(
    partition: _Partition, u: int, row: np.ndarray, may_swap: bool, random: np.ndarray
) -> tuple[int, bool]:
    """Return the label of the best clique for `u` to enter, and whether `u` replaces a member.

    The label is -1 if `u` should stay where it is. `row` lists the neighbors of `u`.
    """
    labels, sizes, _, hits, _, _ = partition
    own_size, best, best_score, swaps = signed(sizes[labels[u]]), -1, 0, False
    for v in row:
        hits[labels[v]] += 1
    hits[labels[u]] = 0
    for v in row:
        label = labels[v]
        if not hits[label]:
            continue
        size, missing = signed(sizes[label]), signed(sizes[label]) - signed(hits[label])
        hits[label] = 0
        joins = missing == 0 and size + 1 >= own_size
        if joins or (missing == 1 and may_swap and size > own_size):
            new_size = size + 1 - missing
            score = (2 * new_size - missing) * _TIE_RANGE + random_below(random, _TIE_RANGE)
            if score > best_score:
                best, best_score, swaps = signed(label), score, not joins
    return best, swaps


@jit
def _move_rows(rows: Rows, partition: _Partition, k: int, random: np.ndarray) -> None:
    labels, sizes, members_xor, _, unused, height = partition
    stop = 0
    for i in range(len(rows.vertices)):
        u, start, stop = signed(rows.vertices[i]), stop, stop + rows.degrees[i]
        row = rows.neighbors[start:stop]
        # If every vertex swapped in every sweep, small cliques would never get to grow.
        may_swap = sizes[labels[u]] <= k and random_below(random, 2) == 0
        label, swaps = _best_clique(partition, u, row, may_swap, random)
        if label < 0:
            continue
        _leave(partition, u)
        if swaps:
            stranger = signed(members_xor[label])
            for v in row:
                if labels[v] == label:
                    stranger ^= signed(v)
            _leave(partition, stranger)
            height[0] -= 1
            _join(partition, stranger, signed(unused[height[0]]))
        _join(partition, u, label)
