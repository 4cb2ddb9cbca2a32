"""Write and read *segments*: scratch files of distinct keys (strings of bytes) in ascending order.

A segment consists of *frames*, which can be decoded on their own, and an index. In a frame, each
key is stored as the length of the prefix that it shares with the key before, the length of the rest
(both as varints), and the rest. The *weight* of a frame is the memory that its keys take in a
dictionary: their bytes, and `KEY_BYTES` more for each.

The index has a *separator* for each frame: a string above all earlier keys, and not above the
frame's first key. A long separator is left out to keep the index small, and the frame's first key
is read in its place.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import KEY_BYTES
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import key_at
from fastcolor_ooc.extsort.labels.strings import common_prefix, copy_bytes
from fastcolor_ooc.extsort.ranges import Frame
from fastcolor_ooc.extsort.varint import get_varint, put_varint
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.instructions import prefetch
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.runtime.spill import Spill, read_scratch, spill_writer

# Bytes of a segment's first and last key that stay in memory. Whole keys could be megabytes long.
# Segments whose ends agree in this many bytes are merged as if they overlapped.
_HINT_BYTES = 64
_SEPARATOR_BYTES = 64  # about the memory that a merge needs for a separator, besides its text
_SEPARATOR_SHARE = 16  # a separator is left out unless a frame is this many times as large
_AHEAD = 8  # keys between a prefetch and its use, to give memory time to answer
_PADDING = 8  # bytes after a frame, since a varint is read as a whole word


def text_bytes(frame: Frame) -> int:
    """Return the total length of the keys in `frame`, in bytes."""
    return frame.weight - KEY_BYTES * frame.keys


def unpack_keys(frame: Frame, content: bytes) -> Text:
    """Return the keys of `frame`, given its `content` as read from the scratch file."""
    keys = Text(np.zeros(frame.keys + 1, np.int64), np.empty(text_bytes(frame), np.uint8))
    count = 0
    for code in Spill(frame.file, ()).unpack(content):
        count = _decode(code, keys.data, keys.offsets, count)
    return keys


def _load_keys(frame: Frame) -> Text:
    return unpack_keys(frame, read_scratch(*frame[:3]))


class Segment(NamedTuple):
    """Describes one segment: where its index lies, and what a merge needs for its planning."""

    trailer: Spill  # the index: the table of frames, and their separators
    keys: int
    first: bytes  # the start of the first key
    last: bytes  # the start of the last key
    frame_weight: int  # of the heaviest frame
    index_bytes: int  # the memory that the index takes when it is loaded

    @property
    def file(self) -> Location:
        return self.trailer.file

    def frames(self) -> Iterator[Frame]:
        return self._frames(self.trailer.load()[0])

    def indexed_frames(self) -> Iterator[tuple[bytes, Frame | None]]:
        """Yield `(separator, frame)` for each frame, then `(string above all keys, None)`."""
        table, *text = self.trailer.load()
        separators = Text(*text)
        for index, frame in enumerate(self._frames(table)):
            yield key_at(separators, index) or key_at(_load_keys(frame), 0), frame
        yield key_at(separators, len(separators.offsets) - 2), None

    def _frames(self, table: np.ndarray) -> Iterator[Frame]:
        start = 0
        for row in table.reshape(-1, 3):
            stop, keys, size = row.tolist()
            yield Frame(self.file, start, stop, keys, size + KEY_BYTES * keys)
            start = stop


def write_segment(file: Location, keys: Text, order: np.ndarray, frame_bytes: int) -> Segment:
    """Write the `keys` that `order` lists to `file`, and return the segment.

    `order` holds indices into `keys`, sorted by key, and must not be empty.
    """
    table: list[tuple[int, int, int]] = []
    separators, frame = [], np.empty(frame_bytes + _PADDING, np.uint8)
    with spill_writer(file, quick=True) as output:
        start = 0
        while start < len(order):
            key = key_at(keys, order[start])
            if len(frame) < len(key) + KEY_BYTES + _PADDING:
                frame = np.empty(len(key) + KEY_BYTES + _PADDING, np.uint8)
            stop, size, coded, shared = _encode(*keys, order, start, frame_bytes, frame)
            separators.append(
                key[: shared + 1] if shared < frame_bytes // _SEPARATOR_SHARE else b""
            )
            table.append((output.append(frame[: coded + _PADDING]), stop - start, size))
            start = stop
        last = key_at(keys, order[-1])
        separators.append(last + b"\0")
        offsets, text = np.cumsum([0, *map(len, separators)]), b"".join(separators)
        end = output.append(np.ravel(table), offsets, np.frombuffer(text, np.uint8))
    heaviest = max(size + KEY_BYTES * count for _, count, size in table)
    hints = key_at(keys, order[0])[:_HINT_BYTES], last[:_HINT_BYTES]
    trailer = Spill(file, (table[-1][0], end))
    return Segment(
        trailer, len(order), *hints, heaviest, len(text) + _SEPARATOR_BYTES * len(separators)
    )


def read_keys(segments: Iterable[Segment], most_bytes: int) -> Iterator[Text]:
    """Yield the keys of each segment in turn, in batches that weigh about `most_bytes`."""
    for segment in segments:
        frames = segment.frames()
        piece = next(frames)
        for frame in frames:
            if piece.weight < most_bytes:
                piece = piece.joined(frame)
            else:
                yield _load_keys(piece)
                piece = frame
        yield _load_keys(piece)


@jit
def _encode(
    offsets: np.ndarray,
    data: np.ndarray,
    order: np.ndarray,
    start: int,
    most: int,
    frame: np.ndarray,
) -> tuple[int, int, int, int]:
    """Encode the keys from `order[start]` on into `frame`, up to a weight of `most`.

    At least one key is taken. Return the position in `order` of the next key, the total length of
    the keys, the length of the code, and the length of the prefix that the first key shares with
    the key before it (or its whole length, if no key is before it).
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
        shared = common_prefix(data, before, data, at, min(length, before_length))
        if i == start and start:
            first_shared, shared = shared, 0
        if i >= start:
            coded = put_varint(frame, coded, np.uint64(shared))
            coded = put_varint(frame, coded, np.uint64(length - shared))
            copy_bytes(data, at + shared, length - shared, frame, coded)
            coded += length - shared
            size += length
        before, before_length = at, length
        i += 1
    for j in range(_PADDING):
        frame[coded + j] = 0  # so that a task run twice writes the same file
    return i, size, coded, first_shared


@jit
def _decode(frame: np.ndarray, data: np.ndarray, offsets: np.ndarray, count: int) -> int:
    """Append the keys of `frame` to the `count` keys in `data`, and return the new count."""
    at = before = 0
    while at < len(frame) - _PADDING:
        kept, at = get_varint(frame, at)
        added, at = get_varint(frame, at)
        start, shared, rest = offsets[count], signed(kept), signed(added)
        copy_bytes(data, before, shared, data, start)
        copy_bytes(frame, at, rest, data, start + shared)
        at += rest
        count += 1
        offsets[count] = start + shared + rest
        before = start
    return count
