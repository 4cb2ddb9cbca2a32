"""Segments: distinct keys in order, in a scratch file.

A segment is a row of frames and an index. In a frame, each key is the length that it shares
with the key before, the length of the rest (both as varints), and the rest. The index has a
separator for each frame: a string after all earlier keys and not after any of the frame's. A long
one is left out, so that the index stays small, and the frame's first key stands in.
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

_HINT_BYTES = 64
_SEPARATOR_BYTES = 64  # what a merge holds for each separator, besides its text
_SEPARATOR_SHARE = 16  # a separator is kept if a frame is this many times as large
_AHEAD = 8
_PADDING = 8  # of a frame, for reading its last varint


def text_bytes(frame: Frame) -> int:
    """A frame weighs what it takes in a dictionary: its text, and `KEY_BYTES` a key."""
    return frame.weight - KEY_BYTES * frame.keys


def unpack_keys(frame: Frame, content: bytes) -> Text:
    keys = Text(np.zeros(frame.keys + 1, np.int64), np.empty(text_bytes(frame), np.uint8))
    count = 0
    for code in Spill(frame.file, ()).unpack(content):
        count = _decode(code, keys.data, keys.offsets, count)
    return keys


def _load_keys(frame: Frame) -> Text:
    return unpack_keys(frame, read_scratch(*frame[:3]))


class Segment(NamedTuple):
    trailer: Spill  # the table of frames, and their separators
    keys: int
    first: bytes  # the start of the first key
    last: bytes  # and of the last
    frame_weight: int  # of the heaviest frame
    index_bytes: int  # in memory

    @property
    def file(self) -> Location:
        return self.trailer.file

    def frames(self) -> Iterator[Frame]:
        return self._frames(self.trailer.load()[0])

    def indexed_frames(self) -> Iterator[tuple[bytes, Frame | None]]:
        """Each frame after its separator, and last a separator after every key."""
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
    """Write the keys of a dictionary, of which there are some, in this order."""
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
    """The keys of each segment, in batches of about this weight."""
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
    """Append a frame's keys to the `count` that are there, and return the new count."""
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
