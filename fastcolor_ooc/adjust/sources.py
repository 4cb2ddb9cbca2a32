"""The sources of earlier colors: a store with a saved coloring, or a table of vertices and colors.

Both have the interface `ColorSource`. Tables are read by `outputs.readback`. A label is what the
user's input calls a vertex, a number or a text.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import substrings
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelBatch, LabelReader
from fastcolor_ooc.store.pointer import read_pointer
from fastcolor_ooc.store.result import SavedColors, open_colors

NULL = -1  # the color of a vertex that was left uncolored


class NotNumbers(Exception):
    """Raised when labels are requested as integers, and some label is not a whole number."""


class ColoredRows(NamedTuple):
    """A batch of vertices and their colors. It is never empty."""

    vertices: LabelBatch
    colors: np.ndarray  # int64: `NULL`, or from 0 to 2^31 - 1


class ColorSource(Protocol):
    """Vertices and their colors, which can be read any number of times, in the same order."""

    location: Location
    by_position: bool  # the labels are the store's vertex numbers, counted from 1

    @property
    def two_mode(self) -> bool: ...

    @property
    def may_repeat(self) -> bool:
        """Return whether a label may occur in several rows. If not, a repeat is an error."""

    @property
    def escaped(self) -> bool:
        """Return whether the labels may have been escaped, so that spreadsheets see no formula.

        The answer can change to False as rows are read.
        """

    def batches(self, numbers: bool) -> Iterator[ColoredRows]:
        """Yield all rows. With `numbers`, yield the labels as integers, or raise `NotNumbers`."""

    def escape(self, labels: Text) -> Text:
        """Return `labels` escaped for spreadsheets in the way that this source's would be."""


class StoredColors:
    """The saved coloring of a store, as a `ColorSource`."""

    by_position = escaped = False
    may_repeat = True

    def __init__(self, store: Store) -> None:
        self.store, self.location = store, store.location
        self.labels = LabelReader.open(store)
        self.two_mode = self.labels.two_mode
        self.saved()  # refuses a store without colors, before any long work

    def saved(self) -> SavedColors:
        """Return the coloring of the store's last run. Raise `InputError` if there is none."""
        if (pointer := read_pointer(self.store)) is None:
            raise InputError(
                f"{self.location} has no saved coloring; color it first with "
                f"'fastcolor-ooc run {self.location}', or leave it out"
            )
        return open_colors(self.store, pointer.current)

    def batches(self, numbers: bool) -> Iterator[ColoredRows]:
        if numbers and self.labels.gives_text:
            raise NotNumbers
        saved, start = self.saved(), 0
        for batch in self.labels.batches():
            yield ColoredRows(batch, read_colors(saved, start, start + batch.size))
            start += batch.size

    def escape(self, labels: Text) -> Text:
        return labels


def read_colors(saved: SavedColors, start: int, stop: int) -> np.ndarray:
    """Return the saved colors of the vertices `start` to `stop - 1`: int64, `NULL` for none."""
    colors = saved.read(start, stop).astype(np.int64)
    colors[colors >= saved.total] = NULL
    return colors


def select(batch: LabelBatch, rows: np.ndarray) -> LabelBatch:
    """Return a batch of the labels at the indices `rows` of `batch`.

    The time depends on the size of the selected labels, and not on that of the whole batch.
    """
    labels, sides = batch
    if isinstance(labels, Text):
        labels = substrings(labels.data, labels.offsets[rows], labels.offsets[rows + 1])
    else:
        labels = labels[rows]
    return LabelBatch(labels, None if sides is None else sides[rows])


def label_at(batches: Iterator[LabelBatch], row: int) -> str:
    """Return label number `row` of all `batches`, quoted and shortened for a message."""
    for batch in batches:
        if row < batch.size:
            return f"{select(batch, np.array([row])).tolist()[0]!r:.200}"
        row -= batch.size
    raise IndexError(row)
