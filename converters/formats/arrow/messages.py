"""Parse Arrow IPC message headers and file footers, as Message.fbs and File.fbs define them.

An Arrow *stream* is a series of messages: a schema, dictionaries and record batches. An Arrow
*file* adds a footer that says where each message lies. Writers differ in how a file starts, and
Polars puts its dictionaries last. So a file is read by way of its footer, and is presented to
pyarrow as a stream.
"""

import io
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.streams import Stream, damaged

HEADER_BYTES = 1 << 20  # the most read for a header, so a corrupt size cannot exhaust memory
MESSAGE_BYTES = 8 << 20  # a message up to this size may always be loaded whole
FILE_MAGIC = b"ARROW1\0\0"
CONTINUATION = b"\xff\xff\xff\xff"
DICTIONARY, RECORD_BATCH = 2, 3
_FOOTER_BYTES = 1 << 25  # lists over a million batches; a larger size is taken to be corrupt


class MessageHeader(NamedTuple):
    """The header of one message: its kind, its sizes and the layout of its body."""

    kind: int
    header_bytes: int
    body_bytes: int
    rows: int = 0  # of a record batch
    buffers: tuple[tuple[int, int], ...] = ()  # offsets in the body, and lengths
    compressed: bool = False


class MessageSpan(NamedTuple):
    """The position and size of one message in an Arrow file."""

    offset: int
    header_bytes: int
    body_bytes: int


class ArrowFooter(NamedTuple):
    """The schema of an Arrow file, and the positions of its messages."""

    schema: bytes  # as a stream's first message
    dictionaries: list[MessageSpan]
    batches: list[MessageSpan]

    def open(self, content: Content) -> Stream:
        """Return the file `content` as an Arrow stream: schema, dictionaries, then batches."""
        file = content.open_seekable()
        stream = Stream.of(content.name, self._chunks(file))
        stream.close = file.close
        return stream

    def _chunks(self, file: Any) -> Iterator[bytes]:
        yield self.schema
        for offset, header_bytes, body_bytes in self.dictionaries + self.batches:
            file.seek(offset)
            for left in range(header_bytes + body_bytes, 0, -HEADER_BYTES):
                if len(chunk := file.read(min(left, HEADER_BYTES))) < min(left, HEADER_BYTES):
                    raise EOFError
                yield chunk


class _Flatbuffer(NamedTuple):
    """Reads values at byte offsets of a FlatBuffers buffer.

    An offset of None is an absent field.
    """

    data: bytes

    def number(self, kind: str, at: int | None) -> int:
        return 0 if at is None else struct.unpack_from(f"<{kind}", self.data, at)[0]

    def field(self, table: int, index: int) -> int | None:
        slots, slot = table - self.number("i", table), 4 + 2 * index
        offset = self.number("H", slots + slot) if slot < self.number("H", slots) else 0
        return table + offset if offset else None

    def follow(self, at: int | None) -> int:
        return (at or 0) + self.number("I", at)

    def structs(self, layout: str, at: int | None) -> list[tuple[int, ...]]:
        start = self.follow(at) + 4
        size = struct.calcsize(layout) * self.number("I", start - 4) if at else 0
        return list(struct.iter_unpack(layout, self.data[start : start + size]))


def next_message(stream: Stream) -> MessageHeader | None:
    """Return the header of the next message without consuming it, or None at the stream's end."""
    prefix = stream.peek(8)
    if 0 < len(prefix) < 8:
        raise EOFError
    if not (size := int.from_bytes(prefix[4:], "little")):
        return None
    flat = _Flatbuffer(stream.peek(8 + min(size, HEADER_BYTES))[8:])
    try:
        root = flat.follow(0)
        kind, body_bytes = (
            flat.number("B", flat.field(root, 1)),
            flat.number("Q", flat.field(root, 3)),
        )
        if kind not in (DICTIONARY, RECORD_BATCH):
            return MessageHeader(kind, 8 + size, body_bytes)
        batch = flat.follow(flat.field(root, 2))
        batch = flat.follow(flat.field(batch, 1)) if kind == DICTIONARY else batch
        rows = flat.number("Q", flat.field(batch, 0)) if kind == RECORD_BATCH else 0
        buffers = tuple((at, length) for at, length in flat.structs("<QQ", flat.field(batch, 2)))
        return MessageHeader(
            kind, 8 + size, body_bytes, rows, buffers, flat.field(batch, 3) is not None
        )
    except struct.error:
        raise damaged(stream.name, "a message header is truncated or altered") from None


def pass_over(stream: Stream, message: MessageHeader) -> int:
    """Skip `message` in `stream`, and return the decompressed size of its compressed buffers."""
    body, inflated = stream.position + message.header_bytes, 0
    for offset, length in sorted(message.buffers) if message.compressed else ():
        stream.skip(body + offset - stream.position)
        inflated += max(0, int.from_bytes(stream.peek(8), "little", signed=True)) if length else 0
    stream.skip(body + message.body_bytes - stream.position)
    return inflated


def read_footer(content: Content) -> ArrowFooter:
    """Return the footer of the Arrow file `content`. Raise `EOFError` if it is missing."""
    with content.open_seekable() as file:
        end = file.seek(0, io.SEEK_END) - 10
        file.seek(max(end, 0))
        size = int.from_bytes((tail := file.read(10))[:4], "little")
        if tail[4:] != FILE_MAGIC[:6] or size > min(end, _FOOTER_BYTES):
            raise EOFError
        file.seek(end - size)
        flat = _Flatbuffer(file.read(size))
        try:
            fields = (flat.field(flat.follow(0), index) for index in (2, 3))
            dictionaries, batches = (
                [MessageSpan(*b) for b in flat.structs("<QI4xQ", at)] for at in fields
            )
        except struct.error:
            raise damaged(content.name, "its footer is truncated or altered") from None
        if any(sum(block) > end for block in dictionaries + batches):
            raise damaged(content.name, "it is truncated: a record batch lies past its end")
        first = min((block.offset for block in dictionaries + batches), default=end - size)
        file.seek(len(FILE_MAGIC))
        schema = file.read(max(0, min(first - len(FILE_MAGIC), HEADER_BYTES))).lstrip(b"\0")
    if schema.startswith(CONTINUATION):
        schema = schema[8 : 8 + int.from_bytes(schema[4:8], "little")]
    return ArrowFooter(
        CONTINUATION + len(schema).to_bytes(4, "little") + schema, dictionaries, batches
    )
