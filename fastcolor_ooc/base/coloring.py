"""The types of a result: a coloring, and a *witness* that proves a lower bound on the colors.

A *kernel* is the hard part of a graph, which the search holds in memory.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple, Self

import numpy as np

from fastcolor_ooc.base import budget


class Coloring(NamedTuple):
    """A color for each vertex, using each of 0 to `total` - 1.

    The colors of a kernel are int32, and those of a whole graph are of `color_type`. Under
    `--max-colors`, a vertex that is left uncolored has the value `no_color(colors)`.
    """

    colors: np.ndarray
    total: int

    @classmethod
    def of(cls, colors: np.ndarray) -> Self:
        """Return a kernel's `colors`, renumbered in order so that no color is left unused."""
        used = np.zeros(int(colors.max(initial=0)) + 1, np.bool_)
        used[colors] = True
        return cls((np.cumsum(used, dtype=np.int32) - np.int32(1))[colors], int(used.sum()))

    def class_sizes(self) -> np.ndarray:
        """Return the number of vertices of each color. Uncolored vertices are not counted."""
        sizes = np.zeros(self.total, np.int64)
        for _, part in slices(self.colors):
            sizes += np.bincount(part[part < self.total], minlength=self.total)
        return sizes

    def count_uncolored(self) -> int:
        none = no_color(self.colors)
        return sum(int(np.count_nonzero(part == none)) for _, part in slices(self.colors))


class Witness(NamedTuple):
    """The proof of a lower bound: a set of `vertices`, sorted and of type int64.

    For the kinds "clique" and "subgraph", the subgraph that they induce needs `bound` colors.
    The kind "cliques" belongs to a coloring under `--max-colors`: the vertices form disjoint
    cliques, which force at least `bound` vertices to stay uncolored.
    """

    bound: int
    vertices: np.ndarray
    kind: Literal["clique", "subgraph", "cliques"]
    cliques: np.ndarray | None = None  # for "cliques": the number of each vertex's clique, from 0


class Cap(NamedTuple):
    """The figures that `--max-colors` adds to a result."""

    max_colors: int
    uncolored: int
    least_uncolored: int


class Verdict(NamedTuple):
    """The figures that every command gives about a result. The fields are JSON keys."""

    colors: int
    lower_bound: int
    optimal: bool
    witness: str
    max_colors: int | None = None
    uncolored: int | None = None
    least_uncolored: int | None = None

    @classmethod
    def of(cls, colors: int, lower_bound: int, witness: str, cap: Cap | None = None) -> Self:
        """Return the verdict on a coloring. `witness` is the kind that proves `lower_bound`.

        A coloring that leaves vertices out is optimal if no other leaves out fewer.
        """
        if cap and cap.uncolored:
            return cls(colors, lower_bound, cap.uncolored == cap.least_uncolored, "cliques", *cap)
        return cls(colors, lower_bound, colors == lower_bound, witness, *(cap or ()))


def color_type(total: int) -> np.dtype:
    """Return the narrowest unsigned type for `total` colors, plus a value for "no color"."""
    return np.min_scalar_type(total)


def no_color(colors: np.ndarray) -> int:
    """Return the value that marks an uncolored vertex in `colors`: the largest of its type."""
    return int(np.iinfo(colors.dtype).max)


def close_gaps(colors: np.ndarray, limit: int) -> Coloring:
    """Renumber the colors below `limit` in place, so that none is unused, and return the result.

    Every value from `limit` up becomes `no_color`.
    """
    used = Coloring(colors, limit).class_sizes() > 0
    names = np.append(np.cumsum(used) - 1, no_color(colors)).astype(colors.dtype)
    for _, part in slices(colors):
        part[:] = names.take(part, mode="clip")
    return Coloring(colors, int(used.sum()))


def slices(colors: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield `(start, view)` for consecutive slices of `colors`, so that numpy's temporary arrays
    stay small.
    """
    step = budget.BLOCK_ROWS
    return ((start, colors[start : start + step]) for start in range(0, len(colors), step))
