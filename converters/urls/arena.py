"""The URLs of one batch and their labels, as spans of one array.

A host is then a part of its page's span, and a link within a page shares its source's span. The
array serves batch after batch, since fresh memory would cost as much as the work in it.
"""

from typing import NamedTuple, Self

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.strings import PADDING, common_prefix, copy_words
from fastcolor_ooc.runtime.jit import jit


class Spans(NamedTuple):
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def empty(cls, count: int) -> Self:
        return cls(np.zeros(count, np.int64), np.zeros(count, np.int64))

    @property
    def lengths(self) -> np.ndarray:
        return self.stops - self.starts

    def copy(self) -> Self:
        return type(self)(self.starts.copy(), self.stops.copy())

    def take(self, rows: np.ndarray | slice) -> Self:
        return type(self)(self.starts[rows], self.stops[rows])

    def put(self, rows: np.ndarray, spans: Self) -> None:
        self.starts[rows], self.stops[rows] = spans


class Arena:
    def __init__(self) -> None:
        self.data = np.empty(PADDING, np.uint8)
        self.used = 0

    def reserve(self, size: int) -> None:
        """Make room for so many more bytes. Pages that are never written take no memory."""
        needed = self.used + size + PADDING
        if needed > len(self.data):
            larger = np.empty(2 * needed, np.uint8)
            larger[: self.used] = self.data[: self.used]
            self.data = larger

    def add(self, text: Text) -> Spans:
        size = int(text.offsets[-1])
        self.reserve(size)
        self.data[self.used : self.used + size] = text.data[:size]
        offsets = np.add(text.offsets, self.used, dtype=np.int64)
        self.used += size
        return Spans(offsets[:-1], offsets[1:])

    def text(self, spans: Spans) -> Text:
        """The spans end to end. The text lies in the arena too."""
        offsets = np.zeros(len(spans.starts) + 1, np.int64)
        np.cumsum(spans.lengths, out=offsets[1:])
        size = int(offsets[-1])
        self.reserve(size)
        _gather(self.data, spans, self.used)
        self.used += size
        return Text(offsets, self.data[self.used - size : self.used])

    def strings(self, spans: Spans) -> list[str]:
        view = self.data.data
        bounds = zip(spans.starts.tolist(), spans.stops.tolist(), strict=True)
        return [str(view[start:stop], "utf-8", "replace") for start, stop in bounds]

    def equal(self, one: Spans, other: Spans) -> np.ndarray:
        same = np.empty(len(one.starts), bool)
        _compare(self.data, one, other, same)
        return same

    def changes(self, spans: Spans) -> np.ndarray:
        """For each span, whether it differs from the one before. The first does."""
        repeats = self.equal(spans.take(slice(1, None)), spans.take(slice(-1)))
        return np.concatenate([[True], ~repeats])


@jit
def _gather(data: np.ndarray, spans: Spans, out: int) -> None:
    for i in range(len(spans.starts)):
        length = spans.stops[i] - spans.starts[i]
        copy_words(data, spans.starts[i], length, data, out)
        out += length


@jit
def _compare(data: np.ndarray, one: Spans, other: Spans, same: np.ndarray) -> None:
    for i in range(len(same)):
        length = one.stops[i] - one.starts[i]
        same[i] = (
            other.stops[i] - other.starts[i] == length
            and common_prefix(data, one.starts[i], other.starts[i], length) == length
        )
