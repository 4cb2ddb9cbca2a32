"""Hold the URLs of one batch and their labels in one reusable array of bytes, the *arena*.

A *span* is the start and stop offset of one string in the arena. A URL that is already a label then
needs no copy, and a host is just a part of its page's span. The array is reused for every batch,
since allocating fresh memory would cost as much as the work done in it.
"""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import KEY_BYTES
from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.text.scan import SLACK
from fastcolor_ooc.extsort.labels.collect import cut
from fastcolor_ooc.extsort.labels.strings import common_prefix, copy_bytes
from fastcolor_ooc.runtime.jit import jit, subroutine

START, STOP = 0, 1
Span: TypeAlias = tuple[int, int]
Spans: TypeAlias = np.ndarray  # with a row for each span


def new_spans(count: int) -> Spans:
    return np.empty((count, 2), np.int64)


def lengths(spans: Spans) -> np.ndarray:
    return spans[:, STOP] - spans[:, START]


class Arena:
    """A growing array `data`, of which the first `used` bytes hold strings."""

    def __init__(self) -> None:
        self.data = np.empty(SLACK, np.uint8)
        self.used = 0

    def reserve(self, size: int) -> None:
        """Make room for `size` more bytes. Spare room costs no memory until it is written."""
        needed = self.used + size + SLACK
        if needed > len(self.data):
            larger = np.empty(2 * needed, np.uint8)
            larger[: self.used] = self.data[: self.used]
            self.data = larger

    def add(self, text: Text) -> Spans:
        """Copy the strings of `text` into the arena, and return their spans."""
        size, spans = int(text.offsets[-1]), new_spans(len(text.offsets) - 1)
        self.reserve(size)
        self.data[self.used : self.used + size] = text.data[:size]
        offsets = text.offsets + self.used
        spans[:, START], spans[:, STOP] = offsets[:-1], offsets[1:]
        self.used += size
        return spans

    def text(self, spans: Spans) -> Text:
        """Return the strings at `spans` as one column, whose bytes are also in the arena."""
        size, offsets = int(lengths(spans).sum()), np.empty(len(spans) + 1, np.int64)
        self.reserve(size)
        _gather(self.data, spans, self.used, offsets)
        self.used += size
        return Text(offsets, self.data[self.used - size : self.used])

    def strings(self, spans: Spans) -> list[str]:
        view = self.data.data
        return [str(view[start:stop], "utf-8", "replace") for start, stop in spans.tolist()]

    def runs(self, spans: Spans) -> np.ndarray:
        """Return where each run of equal strings in `spans` starts, followed by `len(spans)`."""
        is_bound = np.zeros(len(spans) + 1, bool)
        is_bound[0] = is_bound[-1] = True
        _mark_changes(self.data, spans, is_bound)
        return is_bound.nonzero()[0]


class Slicer:
    """Copies batches into an arena, and yields their columns as spans, in slices of bounded size.

    Small batches are combined, since each slice has a fixed cost. A slice is valid only until the
    next one is started, which empties the arena.
    """

    def __init__(self, arena: Arena) -> None:
        self._arena = arena
        self._held: list[list[Spans]] = []
        self._weight = 0

    def add(self, columns: Sequence[Text]) -> Iterator[list[Spans]]:
        if len(columns[0].offsets) == 1:
            return
        for piece in cut(columns, budget.URL_SLICE_BYTES):
            stop_if_canceled()
            weight = sum(int(text.offsets[-1]) + KEY_BYTES * len(text.offsets) for text in piece)
            if self._weight + weight > budget.URL_SLICE_BYTES:
                yield from self.flush()
            if not self._held:
                self._arena.used = 0
            self._held.append([self._arena.add(text) for text in piece])
            self._weight += weight

    def flush(self) -> Iterator[list[Spans]]:
        held, self._held, self._weight = self._held, [], 0
        if held:
            yield [np.concatenate(column) for column in zip(*held, strict=True)]


@subroutine
def span(spans: Spans, i: int) -> Span:
    return spans[i, START], spans[i, STOP]


@subroutine
def put(spans: Spans, i: int, one: Span) -> None:
    spans[i, START], spans[i, STOP] = one


@subroutine
def is_empty(one: Span) -> bool:
    return one[START] == one[STOP]


@subroutine
def are_equal(data: np.ndarray, one: Span, other_data: np.ndarray, other: Span) -> bool:
    length = one[STOP] - one[START]
    if other[STOP] - other[START] != length:
        return False
    return bool(common_prefix(data, one[START], other_data, other[START], length) == length)


@jit
def _mark_changes(data: np.ndarray, spans: Spans, changes: np.ndarray) -> None:
    for i in range(1, len(spans)):
        changes[i] |= not are_equal(data, span(spans, i - 1), data, span(spans, i))


@jit
def _gather(data: np.ndarray, spans: Spans, out: int, offsets: np.ndarray) -> None:
    offsets[0] = 0
    for i in range(len(spans)):
        start, stop = span(spans, i)
        copy_bytes(data, start, stop - start, data, out + offsets[i])
        offsets[i + 1] = offsets[i] + stop - start
