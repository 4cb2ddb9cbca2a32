"""A color for each vertex: walked in slices, or set down in scratch."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from fastcolor_ooc import budget
from fastcolor_ooc.files import Location
from fastcolor_ooc.spill import Spill, spill


def no_color(colors: np.ndarray) -> int:
    return int(np.iinfo(colors.dtype).max)


def slices(colors: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Views small enough for numpy's temporaries, each after its first vertex."""
    step = budget.BLOCK_ROWS
    return ((start, colors[start : start + step]) for start in range(0, len(colors), step))


class Column(NamedTuple):
    chunks: Spill
    chunk: int

    @classmethod
    def write(cls, file: Location, colors: np.ndarray) -> Self:
        return cls(spill(file, (part for _, part in slices(colors))), budget.BLOCK_ROWS)

    def read(self, start: int, stop: int) -> np.ndarray:
        first = start // self.chunk
        colors = np.concatenate(self.chunks.load(first, (stop - 1) // self.chunk + 1))
        return colors[start - first * self.chunk : stop - first * self.chunk]
