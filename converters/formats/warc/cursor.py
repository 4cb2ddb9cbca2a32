"""Define `Cursor`, which reads a web archive's decompressed bytes and recovers from corruption.

Crawlers compress each record separately, as a gzip member or a zstd frame; both are called
*members* here. In such a file, decompression can start at any member. So corruption loses only the
member that it is in, and that member's offset in the file is known.

A *fault* is an error in decompressing. The *origin* is the file offset of the member from which the
current position is counted.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import NamedTuple

from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.converters.containers.compression import MEMBER_MAGIC, Codec
from fastcolor_ooc.converters.containers.files import WARC_MAGIC, Content
from fastcolor_ooc.converters.containers.streams import CHUNK_BYTES, DamageError, Stream, reading

CUT_SHORT = "it was cut short"  # as `streams.reading` words the reason
RECORD_START = re.compile(rb"WARC/1\.[01]\r\n")
_RECORD_START_BYTES = len("WARC/1.0\r\n")
_NO_LINE_BREAK = re.compile(rb"[^\r\n]")


class ArchivePosition(NamedTuple):
    """A position in an archive: a file offset, and a count of decompressed bytes from there."""

    origin: int  # the offset in the file at which unpacking starts
    position: int  # in the bytes that unpack from there


def has_members(content: Content) -> bool:
    """Return whether `content` is a gzip or zstd file that can be reopened at any member."""
    codecs = content.codecs
    return content.size is not None and len(codecs) == 1 and codecs[0].name in MEMBER_MAGIC


def open_archive(content: Content, origin: int = 0) -> Stream:
    """Return the stream that a `Cursor` needs for `content`, from the file offset `origin`.

    `origin` must be 0 unless `has_members` is true of the file.
    """
    return content.open_stored(origin) if has_members(content) else content.open()


def member_codec(content: Content) -> Codec:
    """Return the codec for the members of `content`, including the file's zstd dictionary."""
    codec = content.codecs[0]
    if not codec.dictionary_room:
        return codec
    with content.open_stored() as stream, reading(content.name):
        return codec.with_dictionary(stream)


class Cursor:
    """Reads an archive from `stream`, up to the member at file offset `stop` or else to the end.

    Offsets given to the methods count from the current position. Looking ahead stops at a member
    that starts with a record, since the previous record cannot extend into that member. It also
    stops at a fault, which is kept in `fault` and never raised.
    """

    fault: DamageError | None
    origin: int  # as in `ArchivePosition`
    _dropped: int  # the bytes between the origin and the buffer
    _data: bytes  # the buffer
    _at: int  # the current place in the buffer
    _ahead: bytes  # the chunk after the buffer; empty at the end, or at a fault
    _member: int  # the offset of the member that has that chunk, or that fault
    _starts_member: bool  # whether the chunk or the fault is the first of its member
    _continues: bool  # whether looking ahead may take in that chunk

    def __init__(self, content: Content, stream: Stream, stop: int | None = None) -> None:
        self.content = content
        self.passed_over = 0  # bytes after corrupt data that could not be searched for records
        self._stop = stop
        self._codec: Codec | None = None
        self._reopened = ExitStack()
        self._start(stream, stream.position if has_members(content) else 0)

    def close(self) -> None:
        self._reopened.close()

    @property
    def position(self) -> int:
        return self._dropped + self._at

    def peek(self, start: int, stop: int) -> bytes:
        """Return the bytes from offset `start` to `stop` without moving, or fewer if they end."""
        if self._continues and self._at + stop > len(self._data):
            self._fill(stop)
        return self._data[self._at + start : self._at + stop]

    def peek_through(self, end: bytes, limit: int) -> bytes:
        """Return the bytes up to and including the marker `end`, without moving.

        Return empty bytes if the marker is not within the next `limit` bytes.
        """
        found = self._data.find(end, self._at, self._at + limit)
        while found < 0 and self._continues and (held := len(self._data) - self._at) < limit:
            self._fill(2 * held)  # doubling keeps the search linear
            found = self._data.find(end, 0, limit)
        return self._data[self._at : found + len(end)] if found >= 0 else b""

    def peek_member(self) -> bytes:
        """Return the member that starts here, if it is fully buffered and intact.

        Otherwise return empty bytes.
        """
        return self._data if self._starts_member and not (self._at or self._dropped) else b""

    def ends_member(self, size: int) -> bool:
        """Return whether a member ends exactly `size` bytes ahead and has passed its checksum."""
        return self._starts_member and self._at + size == len(self._data)

    def skip(self, size: int) -> None:
        """Move past `size` bytes that have been peeked at."""
        self._at += size

    def read(self, size: int) -> Iterator[bytes]:
        """Yield the next `size` bytes, or as many of them as there are, and move past them."""
        while size and (piece := self.peek(0, min(size, CHUNK_BYTES))):
            self._at += len(piece)
            size -= len(piece)
            yield piece

    def skip_line_breaks(self) -> bool:
        """Move to the next byte that is not a line break. Return False if there is none."""
        while self._at < len(self._data) or self._load():
            if self._data[self._at] not in b"\r\n":
                return True
            found = _NO_LINE_BREAK.search(self._data, self._at)
            self._at = found.start() if found else len(self._data)
        return False

    def find_record(self, corrupt_at: ArchivePosition) -> bool:
        """Move to the first record that starts after the position `corrupt_at`.

        Return False if there is no such record.
        """
        self._return_to(corrupt_at)
        self._at = min(self._at + 1, len(self._data))
        while not (found := RECORD_START.search(self._data, self._at)):
            if self._continues:
                self._at = max(self._at, len(self._data) - _RECORD_START_BYTES)
                self._fill(len(self._data) - self._at + 1)
            elif not (self._load() or self._pass_fault(corrupt_at)):
                return False
        self._at = found.start()
        return True

    def _start(self, stream: Stream, origin: int) -> None:
        self._stream, self._chunks = stream, self._unpack(stream)
        self.origin = self._member = origin
        self._data = self._ahead = b""
        self._dropped = self._at = 0
        self.fault = None
        self._take_chunk()

    def _reopen(self, origin: int) -> None:
        self._reopened.close()
        self._start(self._reopened.enter_context(open_archive(self.content, origin)), origin)

    def _unpack(self, stream: Stream) -> Iterator[tuple[int, bytes]]:
        """Yield chunks with the offsets of their members."""
        if has_members(self.content):
            self._codec = self._codec or member_codec(self.content)
            with reading(self.content.name):
                yield from self._codec.members(stream)
        else:
            yield from ((0, piece) for piece in stream.pieces())

    def _take_chunk(self) -> bytes:
        """Return the chunk that was decompressed in advance, and decompress the next one."""
        stop_if_canceled()
        taken, chunk, starts_member = self._ahead, b"", False
        try:
            for member, chunk in self._chunks:
                if member != self._member:
                    self._member, starts_member = member, True
                    if self._stop is not None and member >= self._stop:
                        self._chunks = iter(())
                        break
                if chunk:
                    break
        except DamageError as fault:
            self.fault = fault
        self._ahead, self._starts_member = chunk, starts_member
        self._continues = bool(chunk) and not (starts_member and chunk.startswith(WARC_MAGIC))
        return taken

    def _fill(self, size: int) -> None:
        """Extend the buffer to `size` bytes from the current position, or as far as possible."""
        pieces = [self._data[self._at :]]
        held = len(pieces[0])
        while held < size and self._continues:
            pieces.append(self._take_chunk())
            held += len(pieces[-1])
        self._dropped += self._at
        self._data, self._at = b"".join(pieces), 0

    def _load(self) -> bool:
        """Replace the buffer by the next chunk. Return False if there is none."""
        if self._starts_member:
            self.origin, self._dropped = self._member, 0
        else:
            self._dropped += len(self._data)
        self._data, self._at = self._take_chunk(), 0
        return bool(self._data)

    def _return_to(self, earlier: ArchivePosition) -> None:
        """Move back to `earlier`, a position since the last origin.

        A pipe can only go back to the start of the buffer; the bytes before that count as passed
        over.
        """
        if earlier.position >= self._dropped:
            self._at = earlier.position - self._dropped
        elif self.content.size is None:
            self.passed_over += self._dropped - earlier.position
            self._at = 0
        else:
            self._reopen(earlier.origin)
            for _ in self.read(earlier.position):
                pass

    def _pass_fault(self, corrupt_at: ArchivePosition) -> bool:
        """Resume at the first member after the fault.

        Return False if there is no fault, or no later member.
        """
        if not self.fault:
            return False
        following = self._find_member(self._member + 1) if self._codec else None
        held_many_records = corrupt_at.position > 0 or (following is None and self._member == 0)
        if held_many_records and self.fault.reason != CUT_SHORT:
            self._count_unread(following)
        if following is None or (self._stop is not None and following >= self._stop):
            return False
        self._reopen(following)
        return True

    def _find_member(self, start: int) -> int | None:
        """Return the first offset from `start` on at which a member seems to begin."""
        magic = MEMBER_MAGIC[self.content.codecs[0].name]
        # The zip file that holds this archive may be damaged too.
        with suppress(DamageError), self.content.open_stored(start) as stored:
            while len(ahead := stored.peek(CHUNK_BYTES)) > len(magic):
                if (found := ahead.find(magic)) >= 0:
                    return stored.position + found
                stored.skip(len(ahead) - len(magic))
        return None

    def _count_unread(self, following: int | None) -> None:
        """Add to `passed_over` the compressed bytes from the fault to the offset `following`.

        If `following` is None, count to the end of the file. The decompressor reads ahead, so the
        fault's position is estimated, and may be up to a chunk too early.
        """
        stored = self._stream.stored
        fault = max(self._member, stored.position - CHUNK_BYTES)
        if self.content.size is None:  # a pipe shows its size only at its end
            stored.skip(1 << 62)
        self.passed_over += max(0, (following or self.content.size or stored.position) - fault)
