"""Read a sparse matrix as a graph, in which every stored entry is an edge.

A matrix that is not square gives a two-mode graph: its rows and its columns are different vertices.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcolor_ooc.converters.containers.reader import SequentialReader, declared_ids
from fastcolor_ooc.converters.containers.streams import Stream, damaged
from fastcolor_ooc.converters.source import IdRange, Tally
from fastcolor_ooc.converters.source.validate import BATCH_EDGES, Batch, Rules, is_within, validate

Blocks = Iterator[np.ndarray]
Entries = Iterator[tuple[np.ndarray, np.ndarray]]


@dataclass(kw_only=True)
class MatrixReader(SequentialReader):
    """The base class for readers of sparse matrices. A subclass provides `entries`."""

    layout: str  # SciPy's name for it, such as "csr"
    shape: Any  # as the file gives it

    def __post_init__(self) -> None:
        name, shape = self.content.name, self.shape
        if not isinstance(shape, list) or [type(n) is int and n >= 0 for n in shape] != [True] * 2:
            raise damaged(name, "its shape is not that of a matrix")
        rows, columns = shape
        self.numbered = True
        self.summary += f", {self.layout.upper()}, {rows:,} x {columns:,}"
        if rows == columns:
            self.ids = declared_ids(0, rows, name)
        else:
            self.ids, self.side_offset = declared_ids(1, rows + columns, name), rows
            self.summary += ", two-mode, with rows and columns counted from 1"

    @abstractmethod
    def entries(self, stream: Stream) -> Entries:
        """Yield the matrix's entries in batches, as int64 arrays of rows and of columns."""

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        name, ranges = self.content.name, [IdRange(0, size) for size in self.shape]
        for rows, columns in self.entries(stream):
            if not all(map(is_within, (rows, columns), ranges)):
                raise damaged(name, "an entry lies outside its shape")
            if self.side_offset is not None:
                rows, columns = rows + 1, columns + (1 + self.side_offset)
            tally.lines += len(rows)
            yield validate(rows, columns, None, rules, tally, lambda _: name)

    def expand(self, indptr: Blocks, indices: Blocks) -> Entries:
        """Yield the rows and columns of the entries of a CSR or CSC matrix, in batches.

        `indptr` and `indices` yield the matrix's two arrays, in blocks of any length.
        """
        misfit = damaged(self.content.name, "its indptr does not fit its indices and its shape")
        pending, bounds = np.empty(0, np.int64), np.zeros(1, np.int64)
        line = -1  # the row or column that starts at `bounds[0]`
        indices = small_blocks(indices)
        for block in small_blocks(indptr):
            bounds = np.concatenate([bounds[-1:], block])
            if (np.diff(bounds) < 0).any() or (line < 0 and bounds[1]):
                raise misfit
            start = int(bounds[0])
            while start < bounds[-1]:
                if not len(pending) and not len(pending := next(indices, pending)):
                    raise misfit
                stop = min(start + len(pending), int(bounds[-1]))
                first, last = bounds.searchsorted([start + 1, stop])
                lengths = np.diff(bounds[first - 1 : last + 1].clip(start, stop))
                major = np.repeat(np.arange(line + first - 1, line + last), lengths)
                minor, pending = pending[: stop - start], pending[stop - start :]
                yield (major, minor) if self.layout == "csr" else (minor, major)
                start = stop
            line += len(block)
        if line != self.shape[self.layout == "csc"] or len(pending) or any(map(len, indices)):
            raise misfit


def small_blocks(blocks: Iterable[np.ndarray]) -> Blocks:
    """Yield the values of `blocks` as int64 arrays of at most `BATCH_EDGES` values."""
    for block in blocks:
        for start in range(0, len(block), BATCH_EDGES):
            yield block[start : start + BATCH_EDGES].astype(np.int64)
