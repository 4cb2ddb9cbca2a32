"""Count the rows of an earlier coloring, its distinct colors, and its rows that have vanished.

The earlier coloring is the source: a store or a table. A row has vanished if its label matches no
vertex of the current graph. Vanished rows can be kept in a scratch file, for `--changes`.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.sources import ColoredRows, select
from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import as_text
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.jit import U, jit
from fastcolor_ooc.runtime.spill import Spill, SpillWriter, spill_writer
from fastcolor_ooc.store.labels import LabelBatch


class ColorSet:
    """A set of colors that counts the distinct ones, with a bit for each possible color."""

    def __init__(self, memory: Budget) -> None:
        self._memory, self._bits = memory, np.zeros(0, np.uint8)

    def add(self, colors: np.ndarray) -> None:
        """Add the int64 `colors` to the set, ignoring negative values, which mean uncolored."""
        top = int(colors.max(initial=0))
        if top // 8 >= len(self._bits):
            size = 1 << (top // 8).bit_length()
            self._memory.require(2 * size, f"counting colors as large as {top:,}")
            self._bits = np.pad(self._bits, (0, size - len(self._bits)))
        set_bits(colors, self._bits)

    def __len__(self) -> int:
        return int(np.bitwise_count(self._bits).sum())


class VanishedRows(NamedTuple):
    """The rows of a source that match no vertex, kept in scratch."""

    spilled: Spill
    text: bool  # the labels are text, and not numbers

    def batches(self) -> Iterator[ColoredRows]:
        for group in range(self.spilled.groups):
            colors, sides, *arrays = self.spilled.load(group, group + 1)
            labels = Text(*arrays) if self.text else arrays[0]
            yield ColoredRows(LabelBatch(labels, sides), colors)


class Totals(NamedTuple):
    """The counts of a `RowCounter` after the last row of a source."""

    rows: int
    colors: int  # the number of distinct colors in all rows
    vanished: int  # rows that match no vertex
    vanished_rows: VanishedRows | None  # those rows themselves, if they were to be kept


class RowCounter:
    """Counts a source's rows, colors and vanished rows, by batches. Made by `counting_rows`."""

    def __init__(
        self, memory: Budget, text: bool, file: Location | None, output: SpillWriter | None
    ) -> None:
        self._text, self._file, self._output = text, file, output
        self._colors, self._bounds = ColorSet(memory), [0]
        self._rows = self._vanished = 0

    def add(self, rows: ColoredRows, vanished: np.ndarray) -> None:
        """Count the batch `rows`. The mask `vanished` marks each row that matches no vertex."""
        lost = np.flatnonzero(vanished)
        self._rows += len(rows.colors)
        self._vanished += len(lost)
        self._colors.add(rows.colors)
        if self._output and len(lost):
            labels, sides = select(rows.vertices, lost)
            sides = np.zeros(len(lost), np.uint8) if sides is None else sides
            arrays = as_text(labels) if self._text else [np.asarray(labels)]
            self._bounds.append(self._output.append(rows.colors[lost], sides, *arrays))

    def totals(self) -> Totals:
        kept = (
            VanishedRows(Spill(self._file, tuple(self._bounds)), self._text) if self._file else None
        )
        return Totals(self._rows, len(self._colors), self._vanished, kept)


@contextmanager
def counting_rows(memory: Budget, text: bool, file: Location | None) -> Iterator[RowCounter]:
    """Yield a new `RowCounter`, which writes the vanished rows to `file` unless that is None.

    `text` says whether their labels are written as text or as numbers.
    """
    with spill_writer(file) if file else nullcontext() as output:
        yield RowCounter(memory, text, file, output)


@jit
def set_bits(numbers: np.ndarray, bits: np.ndarray) -> None:
    """Set bit number n of the uint8 array `bits`, for each n in `numbers` that is not negative."""
    for number in numbers:
        if number >= 0:
            bits[U(number >> 3)] |= 1 << (number & 7)
