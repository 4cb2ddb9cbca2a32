"""Read a large uncompressed Arrow record batch in slices of rows, without loading it whole."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastcolor_ooc.converters.formats.arrow.messages import MESSAGE_BYTES, MessageHeader
from fastcolor_ooc.converters.source.validate import BATCH_EDGES

SLICE_BYTES = 1 << 21  # of one column: little memory, yet enough to hide the cost of seeking


def can_slice(schema: Any, columns: Sequence[int]) -> bool:
    """Return whether the `columns` of a table with `schema` can be read in slices.

    They must hold primitive values or strings, and no column may have a type whose buffers we
    cannot count.
    """
    kinds = [schema.types[column] for column in columns]
    is_flat = all(pa.types.is_primitive(kind) or _offset_type(kind) for kind in kinds)
    return is_flat and not re.search(
        "view|union|run_end|extension", " ".join(map(str, schema.types))
    )


def is_large(message: MessageHeader) -> bool:
    return message.rows > 0 and message.body_bytes > SLICE_BYTES and not message.compressed


def read_slices(
    file: Any, body: int, message: MessageHeader, schema: Any, wanted: Sequence[int]
) -> Iterator[list[Any]]:
    """Yield the `wanted` columns of the record batch `message`, a slice at a time.

    `body` is the offset in `file` at which the message's body starts.
    """
    columns = []
    for column in wanted:
        kind, first = schema.types[column], sum(map(_buffer_count, schema.types[:column]))
        buffers = message.buffers[first : first + kind.num_buffers]
        if len(buffers) < kind.num_buffers:
            raise OSError("a record batch lacks buffers")
        columns.append(_ColumnBuffers(kind, body, buffers, file))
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


class _ColumnBuffers(NamedTuple):
    """Reads one column's buffers from a file: validity bits, then values or offsets and text."""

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
        """Return the row that ends a slice from `start`: `stop`, or less if the text is large."""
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
