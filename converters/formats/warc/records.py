"""The records of one archive, through FastWARC, and the places where it is damaged.

FastWARC is given the unpacked bytes, and no gzip member before it asks for it. So a fault shows
while the record that has it is being read, and the member's offset in the file is known.
"""

import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO, NamedTuple, TypeVar, cast

from fastwarc.warc import ArchiveIterator, WarcRecord

from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.base.sizes import KIB
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.streams import (
    CHUNK_BYTES,
    DamageError,
    Stream,
    damaged,
    reading,
)
from fastcolor_ooc.converters.formats.warc.capture import PIECE_BYTES

MAX_HEADER_BYTES = 256 * KIB
_RECORD_START = re.compile(rb"WARC/1\.[01]\r\n")
_RECORD_END = b"\r\n\r\n"
_MEMBER_START = b"\x1f\x8b\x08"
Result = TypeVar("Result")


class Damage(NamedTuple):
    where: str
    reason: str


def open_archive(content: Content) -> Stream:
    """The stream that `read_records` takes."""
    return content.open_stored() if _is_gzip_file(content) else content.open()


def payload(record: WarcRecord) -> Iterator[bytes]:
    """What is left of the record's content. All pieces but the last are full."""
    return iter(partial(record.reader.read, PIECE_BYTES), b"")


def read_records(
    content: Content, stream: Stream, read: Callable[[WarcRecord], Result]
) -> Iterator[Result | Damage]:
    """What `read` makes of each record that proves whole. It may raise `DamageError` itself.

    After a `Damage`, this goes on with the next record that it can find.
    """
    file = _Unpacked(content, stream)
    is_lost = False  # after a damage, whose remains may look like the start of a record
    while True:
        try:
            for result in _whole_records(file, read):
                is_lost = False
                yield result
            return
        except DamageError as error:
            if not is_lost:
                yield Damage(file.where(), error.reason)
            is_lost = True
        if not file.find_record():
            return


def _whole_records(file: "_Unpacked", read: Callable[[WarcRecord], Result]) -> Iterator[Result]:
    records = ArchiveIterator(
        cast(BinaryIO, file), parse_http=False, stream_detect=False, max_header_len=MAX_HEADER_BYTES
    )
    while True:
        try:
            record = next(records, None)
        except OSError:
            file.check()
            raise damaged(file.name, "no record starts there") from None
        if record is None:
            break
        file.record_start = file.offset = record.stream_pos
        size = record.headers.write(io.BytesIO()) + record.content_length + len(_RECORD_END)
        try:
            result = read(record)
            record.consume()
        finally:
            file.check()
            if file.has_ended:
                raise damaged(file.name, "it was cut short")
        file.offset += size
        yield result
    file.check()
    if not file.offset:
        raise damaged(file.name, "it holds no record")


class _Unpacked:
    """The file that FastWARC reads. At a damage it only ends, and `check` raises, so that the
    reader of a page cannot take that for a fault of the page."""

    def __init__(self, content: Content, stream: Stream) -> None:
        self.name = content.name
        self.has_ended = False
        self.record_start = 0  # of the last that began
        self.offset = 0  # of the record that is being read, or expected
        self._content = content
        self._chunks = self._members(stream) if _is_gzip_file(content) else stream.pieces()
        self._chunk = b""
        self._chunk_start = self._position = 0
        self._member_start = 0
        self._member_offset: int | None = None  # in the stored bytes; all others are unpacked
        self._damage: DamageError | None = None

    def read(self, size: int) -> bytes:
        if self._position == self._chunk_start + len(self._chunk):
            self._chunk_start, self._chunk = self._position, self._next_chunk()
        used = self._position - self._chunk_start
        data = self._chunk[used : used + size]
        self._position += len(data)
        return data

    def tell(self) -> int:
        return self._position

    def check(self) -> None:
        if self._damage:
            raise self._damage

    def where(self) -> str:
        if self._member_offset is not None and self._member_start >= self.record_start:
            return f"offset {self._member_offset}"
        return f"offset {self.offset}" + (" once unpacked" if self._content.codecs else "")

    def find_record(self) -> bool:
        """Move to what may be the next record. False if nothing is left."""
        if self._find_header():
            return True
        if not self._damage or self._member_offset is None:
            return False
        self._chunks = self._members_after(self._member_offset)
        self._chunk_start = self._position = self._chunk_start + len(self._chunk)
        self._chunk, self._damage, self.has_ended = b"", None, False
        return True

    def _find_header(self) -> bool:
        least = max(self.record_start + 1 - self._chunk_start, 0)
        while not self.has_ended:
            if found := _RECORD_START.search(self._chunk, least):
                self._position = self.record_start = self._chunk_start + found.start()
                return True
            tail = self._chunk[least:][-len(_RECORD_START.pattern) :]  # may begin a header
            self._chunk_start += len(self._chunk) - len(tail)
            self._chunk, least = tail + self._next_chunk(), 0
        return False

    def _next_chunk(self) -> bytes:
        stop_if_canceled()
        try:
            chunk = next(self._chunks, b"")
        except DamageError as damage:
            chunk, self._damage = b"", damage
        self.has_ended = not chunk
        return chunk

    def _members(self, stored: Stream) -> Iterator[bytes]:
        with reading(self.name):
            for offset, chunk in self._content.codecs[0].members(stored):
                if offset != self._member_offset:
                    self._member_offset, self._member_start = offset, self._position
                if chunk:
                    yield chunk

    def _members_after(self, offset: int) -> Iterator[bytes]:
        self._member_offset = None
        with self._content.open_stored(offset + 1) as stored:
            while len(ahead := stored.peek(CHUNK_BYTES)) > len(_MEMBER_START):
                if (found := ahead.find(_MEMBER_START)) >= 0:
                    stored.skip(found)
                    yield from self._members(stored)
                    return
                stored.skip(len(ahead) - len(_MEMBER_START))


def _is_gzip_file(content: Content) -> bool:
    return content.containers == ["gzip"] and content.size is not None
