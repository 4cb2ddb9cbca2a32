"""Segments: distinct keys in order, in a scratch file.

A segment is a row of frames and an index. In a frame, each key is the length that it shares
with the key before, the length of the rest (both seven bits to a byte), and the rest. The index
has a fence for each frame: a string after all earlier keys and not after any of the frame's.
A long fence is left out, so that the index stays small, and the frame's first key stands in.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.budget import KEY_BYTES
from fastcolor_ooc.compiled import kernel, prefetch, subroutine
from fastcolor_ooc.files import Location
from fastcolor_ooc.ranks.keys import key_at
from fastcolor_ooc.ranks.shelf import Extent, Shelf
from fastcolor_ooc.ranks.strings import PADDING, common_prefix, copy_words
from fastcolor_ooc.spill import read_scratch
from fastcolor_ooc.text import Text

_HINT_BYTES = 64
_FENCE_BYTES = 64  # what a merge holds for each fence, besides its text
_FENCE_SHARE = 16  # a fence is kept if a frame is this many times as large
_AHEAD = 8


class Piece(NamedTuple):
    """Some frames that follow each other."""

    extent: Extent
    keys: int
    size: int  # of their text

    @property
    def weight(self) -> int:
        """In a dictionary."""
        return self.size + KEY_BYTES * self.keys

    def extended(self, following: "Piece") -> "Piece":
        extent = Extent(self.extent.file, self.extent.start, following.extent.stop)
        return Piece(extent, self.keys + following.keys, self.size + following.size)

    def load(self) -> Text:
        return self.unpack(read_scratch(*self.extent))

    def unpack(self, content: bytes) -> Text:
        keys = Text(np.zeros(self.keys + 1, np.int64), np.empty(self.size + PADDING, np.uint8))
        count = 0
        for frame in self.extent.unpack(content):
            count = _decode(frame, keys.data, keys.offsets, count)
        return keys


class Segment(NamedTuple):
    contents: Extent
    keys: int
    first: bytes  # the start of the first key
    last: bytes  # and of the last
    frame_weight: int  # of the heaviest frame
    index_bytes: int  # in memory

    @property
    def file(self) -> Location:
        return self.contents.file

    def frames(self) -> Iterator[Piece]:
        return self._frames(next(self.contents.load()))

    def fenced_frames(self) -> Iterator[tuple[bytes, Piece | None]]:
        """Each frame after its fence, and last a fence after every key."""
        table, *text = self.contents.load()
        fences = Text(*text)
        for index, frame in enumerate(self._frames(table)):
            yield key_at(fences, index) or key_at(frame.load(), 0), frame
        yield key_at(fences, len(fences.offsets) - 2), None

    def _frames(self, table: np.ndarray) -> Iterator[Piece]:
        start = 0
        for row in table.reshape(-1, 3):
            stop, keys, size = row.tolist()
            yield Piece(Extent(self.file, start, stop), keys, size)
            start = stop


def write_segment(file: Location, keys: Text, order: np.ndarray, frame_bytes: int) -> Segment:
    """Write the keys of a dictionary, of which there are some, in this order."""
    table: list[tuple[int, int, int]] = []
    fences, frame = [], np.empty(frame_bytes + PADDING, np.uint8)
    with file.create() as output:
        shelf, start = Shelf(file, output), 0
        while start < len(order):
            key = key_at(keys, order[start])
            if len(frame) < len(key) + KEY_BYTES + PADDING:
                frame = np.empty(len(key) + KEY_BYTES + PADDING, np.uint8)
            stop, size, coded, shared = _encode(*keys, order, start, frame_bytes, frame)
            fences.append(key[: shared + 1] if shared < frame_bytes // _FENCE_SHARE else b"")
            table.append((shelf.put(frame[: coded + PADDING]).stop, stop - start, size))
            start = stop
        last = key_at(keys, order[-1])
        fences.append(last + b"\0")
        offsets, text = np.cumsum([0, *map(len, fences)]), b"".join(fences)
        contents = shelf.put(np.ravel(table), offsets, np.frombuffer(text, np.uint8))
    heaviest = max(size + KEY_BYTES * count for _, count, size in table)
    hints = key_at(keys, order[0])[:_HINT_BYTES], last[:_HINT_BYTES]
    return Segment(contents, len(order), *hints, heaviest, len(text) + _FENCE_BYTES * len(fences))


def read_keys(segments: Iterable[Segment], most_bytes: int) -> Iterator[Text]:
    """The keys of each segment, in batches of about this weight."""
    for segment in segments:
        frames = segment.frames()
        piece = next(frames)
        for frame in frames:
            if piece.weight < most_bytes:
                piece = piece.extended(frame)
            else:
                yield piece.load()
                piece = frame
        yield piece.load()


@subroutine
def _put_number(frame: np.ndarray, at: int, number: int) -> int:
    while number >= 128:
        frame[at] = number & 127 | 128
        number >>= 7
        at += 1
    frame[at] = number
    return at + 1


@subroutine
def _get_number(frame: np.ndarray, at: int) -> tuple[np.int64, int]:
    number, shift = np.int64(0), 0
    while frame[at] >= 128:
        number |= np.int64(frame[at] & 127) << shift
        shift += 7
        at += 1
    return number | np.int64(frame[at]) << shift, at + 1


@kernel
def _encode(
    offsets: np.ndarray,
    data: np.ndarray,
    order: np.ndarray,
    start: int,
    most: int,
    frame: np.ndarray,
) -> tuple[int, int, int, int]:
    """Code keys from `start` on: one, and more up to a weight of `most`.

    Returns where it stopped, the bytes of the keys and of their code, and how much of the first
    key does not set it apart from the one before.
    """
    size = coded = before = before_length = 0
    first_shared = offsets[order[start] + 1] - offsets[order[start]]
    i = max(0, start - 1)
    while i < len(order):
        if i + 2 * _AHEAD < len(order):
            prefetch(offsets, np.int64(order[i + 2 * _AHEAD]))
            prefetch(data, offsets[order[i + _AHEAD]])
            prefetch(data, offsets[order[i + _AHEAD] + 1])
        at = offsets[order[i]]
        length = offsets[order[i] + 1] - at
        if i > start and size + length + KEY_BYTES * (i + 1 - start) > most:
            break
        shared = common_prefix(data, before, at, min(length, before_length))
        if i == start and start:
            first_shared, shared = shared, 0
        if i >= start:
            coded = _put_number(frame, _put_number(frame, coded, shared), length - shared)
            copy_words(data, at + shared, length - shared, frame, coded)
            coded += length - shared
            size += length
        before, before_length = at, length
        i += 1
    for j in range(PADDING):
        frame[coded + j] = 0  # so that a task run twice writes the same file
    return i, size, coded, first_shared


@kernel
def _decode(frame: np.ndarray, data: np.ndarray, offsets: np.ndarray, count: int) -> int:
    """Append a frame's keys to the `count` that are there, and return the new count."""
    at = before = 0
    while at < len(frame) - PADDING:
        shared, at = _get_number(frame, at)
        rest, at = _get_number(frame, at)
        start = offsets[count]
        copy_words(data, before, shared, data, start)
        copy_words(frame, at, rest, data, start + shared)
        at += rest
        count += 1
        offsets[count] = start + shared + rest
        before = start
    return count
