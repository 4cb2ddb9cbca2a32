"""A large record batch that is not compressed, read a slice at a time."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastcolor_ooc.converters.formats.arrow.messages import MESSAGE_BYTES, Message
from fastcolor_ooc.converters.source.validate import BATCH_EDGES

SLICE_BYTES = 1 << 21


def can_slice(schema: Any, columns: Sequence[int]) -> bool:
    kinds = [schema.types[column] for column in columns]
    is_flat = all(pa.types.is_primitive(kind) or _offset_type(kind) for kind in kinds)
    return is_flat and not re.search(
        "view|union|run_end|extension", " ".join(map(str, schema.types))
    )


def is_large(message: Message) -> bool:
    return message.rows > 0 and message.body_bytes > SLICE_BYTES and not message.compressed


def read_slices(
    file: Any, body: int, message: Message, schema: Any, wanted: Sequence[int]
) -> Iterator[list[Any]]:
    """`body` is the offset in `file` of the message's body."""
    columns = []
    for column in wanted:
        kind, first = schema.types[column], sum(map(_buffer_count, schema.types[:column]))
        buffers = message.buffers[first : first + kind.num_buffers]
        if len(buffers) < kind.num_buffers:
            raise OSError("a record batch lacks buffers")
        columns.append(_Buffers(kind, body, buffers, file))
    start = 0
    while start < message.rows:
        stop = min(start + BATCH_EDGES, message.rows)
        stop = min(column.slice_end(start, stop) for column in columns)
        yield [column.slice(start, stop) for column in columns]
        start = stop


def _buffer_count(kind: Any) -> int:
    if pa.types.is_null(kind):
        return 0
    children = (kind.field(at).type for at in range(kind.num_fields))
    return int(kind.num_buffers) + sum(map(_buffer_count, children))


def _offset_type(kind: Any) -> str | None:
    return {"string": "<i4", "binary": "<i4", "large_string": "<i8", "large_binary": "<i8"}.get(
        str(kind)
    )


class _Buffers(NamedTuple):
    """Of one column: validity bits, then values, or offsets and text."""

    kind: Any
    body: int
    buffers: tuple[tuple[int, int], ...]
    file: Any

    def _read(self, buffer: int, start: int, stop: int) -> bytes:
        offset, length = self.buffers[buffer]
        if not 0 <= start <= stop <= length or stop - start > MESSAGE_BYTES or offset >> 60:
            raise OSError("a record batch does not fit its buffers")
        self.file.seek(self.body + offset + start)
        data: bytes = self.file.read(stop - start)
        if len(data) < stop - start:
            raise EOFError
        return data

    def _offsets(self, start: int, stop: int) -> np.ndarray:
        kind = np.dtype(_offset_type(self.kind))
        return np.frombuffer(self._read(1, start * kind.itemsize, (stop + 1) * kind.itemsize), kind)

    def slice_end(self, start: int, stop: int) -> int:
        """The row up to which a slice from `start` stays small."""
        if not _offset_type(self.kind):
            return stop
        offsets = self._offsets(start, stop).astype(np.int64)
        return start + max(int(np.searchsorted(offsets, offsets[0] + SLICE_BYTES)) - 1, 1)

    def slice(self, start: int, stop: int) -> Any:
        valid = None
        if self.buffers[0][1]:
            bits = np.frombuffer(self._read(0, start // 8, (stop + 7) // 8), np.uint8)
            flags = np.unpackbits(bits, bitorder="little")[start % 8 :]
            valid = pa.py_buffer(np.packbits(flags, bitorder="little"))
        if _offset_type(self.kind):
            offsets = self._offsets(start, stop)
            rest = [offsets - offsets[0], self._read(2, int(offsets[0]), int(offsets[-1]))]
        else:
            rest = [self._read(1, start * self.kind.byte_width, stop * self.kind.byte_width)]
        return pa.Array.from_buffers(self.kind, stop - start, [valid, *map(pa.py_buffer, rest)])
