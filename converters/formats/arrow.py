"""Arrow's IPC streams and files (Feather 2). Importing this imports pyarrow.

pyarrow holds a record batch whole, and one batch may be the whole table. So each batch's header
is read here first, and a large batch that is not compressed is read in slices.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastcolor_ooc.base.budget import ARROW_LIBRARY
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader
from fastcolor_ooc.converters.containers.streams import Stream, damaged
from fastcolor_ooc.converters.source import ReadOptions, Tally
from fastcolor_ooc.converters.source.arrow_labels import POOL, screen_arrays
from fastcolor_ooc.converters.source.validate import BATCH_EDGES, Batch, Rules
from fastcolor_ooc.converters.tables.arrow_columns import (
    choose_columns,
    decoding,
    find_name,
    summary,
)

_FILE_MAGIC = b"ARROW1\0\0"
_HEADER_BYTES = 1 << 20
_SLICE_BYTES = 1 << 21
_MESSAGE_BYTES = 8 << 20
_RECORD_BATCH = 3


class _Message(NamedTuple):
    header_bytes: int
    body_bytes: int
    rows: int = 0  # this and the rest are a record batch's
    buffers: tuple[tuple[int, int], ...] = ()  # offsets in the body, and lengths
    compressed: bool = False


def _next_message(stream: Stream) -> _Message | None:
    """Peek at the flatbuffer that Arrow's Message.fbs describes. None at the end mark."""
    prefix = stream.peek(8)
    if 0 < len(prefix) < 8:
        raise EOFError
    if not (size := int.from_bytes(prefix[4:], "little")):
        return None
    data = stream.peek(8 + min(size, _HEADER_BYTES))[8:]

    def number(kind: str, at: int | None) -> int:
        return 0 if at is None else struct.unpack_from(f"<{kind}", data, at)[0]

    def field(table: int, index: int) -> int | None:
        slots = table - number("i", table)
        offset = number("H", slots + 4 + 2 * index) if 4 + 2 * index < number("H", slots) else 0
        return table + offset if offset else None

    def follow(at: int | None) -> int:
        return (at or 0) + number("I", at)

    try:
        root = follow(0)
        message = _Message(8 + size, number("Q", field(root, 3)))
        if number("B", field(root, 1)) != _RECORD_BATCH:
            return message
        batch = follow(field(root, 2))
        vector = follow(field(batch, 2))
        buffers = struct.iter_unpack("<QQ", data[vector + 4 :][: 16 * number("I", vector)])
        return message._replace(
            rows=number("Q", field(batch, 0)),
            buffers=tuple(buffers),
            compressed=field(batch, 3) is not None,
        )
    except struct.error:
        raise damaged(stream.name, "a message header is truncated or altered") from None


def _buffer_count(kind: Any) -> int:
    if pa.types.is_null(kind):
        return 0
    children = (kind.field(at).type for at in range(kind.num_fields))
    return int(kind.num_buffers) + sum(map(_buffer_count, children))


def _offset_type(kind: Any) -> str | None:
    return {"string": "<i4", "binary": "<i4", "large_string": "<i8", "large_binary": "<i8"}.get(
        str(kind)
    )


def open_ipc(content: Content, stream: Stream, options: ReadOptions, vertices: bool) -> Reader:
    """Arrow's file format is a stream between a magic word and a footer."""
    start = len(_FILE_MAGIC) if stream.peek(len(_FILE_MAGIC)) == _FILE_MAGIC else 0
    with decoding(content.name):
        head = stream.peek(_HEADER_BYTES)[start:]
        schema = pa.ipc.open_stream(head).schema
    columns = choose_columns(content.name, schema, options, vertices)
    kinds = [schema.types[column] for column in columns]
    reader = _IpcReader(
        content=content,
        summary=summary("Arrow", schema, columns),
        columns=columns,
        start=start,
        sliceable=content.plain
        and all(pa.types.is_primitive(kind) or _offset_type(kind) for kind in kinds)
        and not re.search("view|union|run_end|extension", " ".join(map(str, schema.types))),
    )
    reader.measure(Stream.of(content.name, [head]) if content.size is None else reader.open())
    if content.size is None:
        # A pipe cannot be read again, so its strings are text whatever they spell.
        if not all(map(pa.types.is_primitive, kinds)):
            reader.first_name = f"{content.name}, which has strings"
    elif reader.limit <= 8 * _MESSAGE_BYTES and not all(map(pa.types.is_signed_integer, kinds)):
        with reader.open() as whole:
            for arrays in reader.arrays(whole):
                reader.first_name = find_name(content.name, arrays, vertices)
                break
    return reader


@dataclass(kw_only=True)
class _IpcReader(SequentialReader):
    columns: list[int]
    start: int
    sliceable: bool
    limit: int = _MESSAGE_BYTES  # of a message that is held whole

    def open(self) -> Stream:
        return self.content.open(self.start)

    def measure(self, stream: Stream) -> None:
        """Set `limit` and `memory` by the messages up to the first record batch."""
        inflated = 0
        with stream, decoding(stream.name):
            while message := _next_message(stream):
                if not self._is_sliced(message):
                    self.limit = max(self.limit, 2 * message.body_bytes)
                    inflated += 2 * message.body_bytes * message.compressed + 32 * message.rows
                if message.buffers:
                    break
                stream.skip(message.header_bytes + message.body_bytes)
        if self.content.plain and self.limit > 2 * (self.content.size or 0) + _MESSAGE_BYTES:
            raise damaged(stream.name, "it is truncated: a record batch is larger than the file")
        self.memory = ARROW_LIBRARY + self.limit + inflated

    def _is_sliced(self, message: _Message) -> bool:
        is_large = message.rows > 0 and message.body_bytes > _SLICE_BYTES
        return is_large and self.sliceable and not message.compressed

    def arrays(self, stream: Stream) -> Iterator[list[Any]]:
        with decoding(stream.name):
            batches = pa.ipc.open_stream(_Messages(stream, self.limit), memory_pool=POOL)
            while message := _next_message(stream):
                if self._is_sliced(message):
                    body = stream.position + message.header_bytes
                    pieces = self._slices(batches.schema, message, body)
                    stream.skip(message.header_bytes + message.body_bytes)
                elif (batch := next(batches, None)) is not None:
                    pieces = iter([[batch.column(column) for column in self.columns]])
                else:
                    break
                for arrays in pieces:
                    for array in arrays:
                        array.validate(full=True)
                    yield arrays
            if self.start and not stream.peek(1):
                raise EOFError

    def _slices(self, schema: Any, message: _Message, body: int) -> Iterator[list[Any]]:
        with self.content.open_seekable() as file:
            columns = []
            for column in self.columns:
                kind, first = schema.types[column], sum(map(_buffer_count, schema.types[:column]))
                buffers = message.buffers[first : first + kind.num_buffers]
                if len(buffers) < kind.num_buffers:
                    raise damaged(self.content.name, "a record batch lacks buffers")
                columns.append(_Column(kind, body, buffers, file))
            start = 0
            while start < message.rows:
                stop = min(start + BATCH_EDGES, message.rows)
                stop = min(column.reach(start, stop) for column in columns)
                yield [column.slice(start, stop) for column in columns]
                start = stop

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        done = 0

        def where(row: int) -> str:
            return f"{stream.name}, row {done + row + 1}"

        with decoding(stream.name):
            for arrays in self.arrays(stream):
                yield from screen_arrays(arrays, rules, tally, where)
                done += len(arrays[0])


class _Messages:
    """The file that pyarrow reads from."""

    closed = False

    def __init__(self, stream: Stream, limit: int) -> None:
        self._stream, self._limit = stream, limit

    def read(self, size: int) -> Any:
        if not 0 <= size <= min(self._limit, 1 << 33):
            raise InputError(
                f"{self._stream.name} has a record batch of {size:,} bytes, too many to hold;"
                " write it again in batches of even size, or as Parquet"
            )
        return self._stream.read(size).data


class _Column(NamedTuple):
    """Validity bits, then values, or offsets and text."""

    kind: Any
    body: int
    buffers: tuple[tuple[int, int], ...]
    file: Any

    def _read(self, buffer: int, start: int, stop: int) -> bytes:
        offset, length = self.buffers[buffer]
        if not 0 <= start <= stop <= length or stop - start > _MESSAGE_BYTES or offset >> 60:
            raise OSError("a record batch does not fit its buffers")
        self.file.seek(self.body + offset + start)
        data: bytes = self.file.read(stop - start)
        if len(data) < stop - start:
            raise EOFError
        return data

    def _offsets(self, start: int, stop: int) -> np.ndarray:
        kind = np.dtype(_offset_type(self.kind))
        return np.frombuffer(self._read(1, start * kind.itemsize, (stop + 1) * kind.itemsize), kind)

    def reach(self, start: int, stop: int) -> int:
        """The row up to which a slice from `start` stays small."""
        if not _offset_type(self.kind):
            return stop
        offsets = self._offsets(start, stop).astype(np.int64)
        return start + max(int(np.searchsorted(offsets, offsets[0] + _SLICE_BYTES)) - 1, 1)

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
