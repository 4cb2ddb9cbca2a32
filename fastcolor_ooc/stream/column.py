"""A color for each vertex, kept in scratch to leave memory free."""

from typing import NamedTuple, Self

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.coloring import slices
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.spill import Spill, spill


class Column(NamedTuple):
    chunks: Spill
    chunk: int
    length: int
    dtype: str

    @classmethod
    def write(cls, file: Location, colors: np.ndarray) -> Self:
        chunks = spill(file, (part for _, part in slices(colors)))
        return cls(chunks, budget.BLOCK_ROWS, len(colors), colors.dtype.name)

    def load(self) -> np.ndarray:
        colors = np.empty(self.length, self.dtype)
        for start, part in slices(colors):
            part[:] = self.read(start, start + len(part))
        return colors

    def read(self, start: int, stop: int) -> np.ndarray:
        first = start // self.chunk
        colors = np.concatenate(self.chunks.load(first, (stop - 1) // self.chunk + 1))
        return colors[start - first * self.chunk : stop - first * self.chunk]
