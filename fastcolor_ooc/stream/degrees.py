"""Count how many vertices have each degree, in bins: exact below 64, and within 3% above.

An entry is one neighbor in one adjacency list, so a vertex has as many entries as its degree.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.runtime.instructions import leading_zeros
from fastcolor_ooc.runtime.jit import jit, signed

_BINS = 28 * 32  # 32 bins for each doubling of the degree, which covers all of uint32


class Histogram(NamedTuple):
    """The number of vertices in each bin of degrees, and the sum of their degrees."""

    vertices: np.ndarray  # by bin, up to the last that is used
    entries: np.ndarray

    @classmethod
    def of(cls, degrees: np.ndarray) -> "Histogram":
        """Return the histogram of `degrees`, which must be a uint32 array."""
        vertices, entries = np.zeros(_BINS, np.int64), np.zeros(_BINS, np.int64)
        used = _count(degrees, vertices, entries)
        return cls(vertices[:used].copy(), entries[:used].copy())

    def plus(self, other: "Histogram") -> "Histogram":
        short, long = sorted((self, other), key=lambda histogram: len(histogram.vertices))
        total = Histogram(long.vertices.copy(), long.entries.copy())
        total.vertices[: len(short.vertices)] += short.vertices
        total.entries[: len(short.entries)] += short.entries
        return total

    @property
    def size(self) -> GraphSize:
        return GraphSize(int(self.vertices.sum()), int(self.entries.sum()))

    def levels(self) -> list[tuple[int, GraphSize]]:
        """Return (degree, size) for each bin, ascending: the vertices with at least that degree.

        The size counts those vertices and all their entries. The last size is empty.
        """
        vertices, entries = (np.append(np.cumsum(x[::-1])[::-1], 0).tolist() for x in self)
        return [
            (_least(i), GraphSize(*size))
            for i, size in enumerate(zip(vertices, entries, strict=True))
        ]

    def h_index(self) -> int:
        """Return the largest h for which h vertices have a degree of h or more, within 3%."""
        return max(min(least, size.vertices) for least, size in self.levels())

    def share_below(self, threshold: int) -> float:
        """Estimate the share of entries lost by removing the vertices of degree below `threshold`.

        Their own entries count twice, since each edge is also listed at its other end.
        """
        kept = next((size.entries for least, size in self.levels() if least >= threshold), 0)
        return min(1.0, 2 * (1 - kept / max(1, self.size.entries)))


def _least(index: int) -> int:
    """Return the lowest degree in the bin with this `index`."""
    shift = max(0, index // 32 - 1)
    return index - 32 * shift << shift


@jit
def _count(degrees: np.ndarray, vertices: np.ndarray, entries: np.ndarray) -> int:
    used = 0
    for degree in degrees:
        shift = 58 - leading_zeros(np.uint64(degree) | np.uint64(32))
        index = 32 * shift + (signed(degree) >> shift)
        vertices[np.uint64(index)] += 1
        entries[np.uint64(index)] += degree
        used = max(used, index + 1)
    return used
