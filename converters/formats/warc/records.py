"""Split a web archive into its records, and report the places where it is corrupt.

A record is a header of named fields, a *block* of `Content-Length` bytes, and two line breaks.
Usually each record is compressed separately, as one *member* (a gzip member or zstd frame).

The libraries that parse WARC either need field names in one letter case (FastWARC) or are several
times slower (warcio). None can go back to search inside a record that turns out to be truncated.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, NoReturn, TypeVar

from fastcolor_ooc.base.sizes import KIB, MIB
from fastcolor_ooc.converters.containers.files import WARC_MAGIC
from fastcolor_ooc.converters.containers.streams import DamageError, damaged
from fastcolor_ooc.converters.formats.warc.capture import PIECE_BYTES
from fastcolor_ooc.converters.formats.warc.cursor import (
    CUT_SHORT,
    RECORD_START,
    ArchivePosition,
    Cursor,
)

MAX_HEADER_BYTES = 256 * KIB  # as much as Chrome takes from a server
WHOLE_BLOCK_BYTES = MIB  # a block up to this size is held whole; decoded, JSON may take 25 times it
_BLANK_LINE = b"\r\n\r\n"
_LOOK_AHEAD = 32  # bytes after a block: some line breaks, and the start of the next record
_MAX_LENGTH_DIGITS = 20  # as many as a 64-bit number has
_WRONG_LENGTH = "its Content-Length is wrong"
Result = TypeVar("Result")


def field_label(name: str) -> bytes:
    """Return the bytes that precede the value of the field `name` in a lowercased header."""
    return f"\n{name.lower()}:".encode()


_LENGTH, _TYPE = field_label("Content-Length"), field_label("WARC-Type")


@dataclass(slots=True)
class Record:
    """One WARC record: its header, the start of its block, and an iterator over the rest."""

    head: bytes
    lowered: bytes  # the head in lower case, since the names of fields have no case
    start: bytes = b""  # of the block
    rest: Iterator[bytes] | None = None  # of the block; None if `start` is all of it

    def field(self, label: bytes) -> bytes:
        """Return the value of a header field, or empty bytes. `label` comes from `field_label`."""
        at = self.lowered.find(label)
        if at < 0:
            return b""
        at += len(label)
        return self.head[at : self.head.find(b"\n", at)].strip()

    def pieces(self, at: int = 0) -> Iterator[bytes]:
        """Yield the block from offset `at` on. Each piece but the last has `PIECE_BYTES`."""
        data, rest = self.start, self.rest or iter(())
        while True:
            while len(data) - at < PIECE_BYTES and (more := next(rest, b"")):
                data, at = data[at:] + more, 0
            if at >= len(data):
                return
            yield data[at : at + PIECE_BYTES]
            at = min(at + PIECE_BYTES, len(data))


class CorruptRecord(NamedTuple):
    """Says where an archive could not be parsed, and why."""

    where: str
    reason: str


def read_records(
    cursor: Cursor, read: Callable[[Record], Result]
) -> Iterator[Result | CorruptRecord]:
    """Yield `read(record)` for each intact record, and a `CorruptRecord` for each corrupt stretch.

    `read` may raise `DamageError` to mark its record as corrupt. After corruption, reading
    continues with the next record that can be found.
    """
    if not (cursor.skip_line_breaks() or cursor.fault):
        yield CorruptRecord("offset 0", "it holds no record")
    is_lost = False  # true until an intact record follows, so corruption is reported once
    while cursor.skip_line_breaks() or cursor.fault:
        position = cursor.position
        try:
            result = _read_record(cursor, read)
        except DamageError as error:
            place = ArchivePosition(cursor.origin, position)
            if not is_lost:
                yield CorruptRecord(_where(cursor, place), error.reason)
            is_lost = True
            if not cursor.find_record(place):
                return
        else:
            is_lost = False
            yield result


def _read_record(cursor: Cursor, read: Callable[[Record], Result]) -> Result:
    """Return `read(record)` for the record at `cursor`, and move past the record."""
    # Fast path: usually a member is exactly one intact record, which a few checks confirm.
    member = cursor.peek_member()
    if member.startswith(WARC_MAGIC) and member.endswith(_BLANK_LINE):
        head = member[: member.find(_BLANK_LINE) + len(_BLANK_LINE)]
        record = Record(head, head.lower(), member[len(head) : -len(_BLANK_LINE)])
        if record.field(_LENGTH) == b"%d" % len(record.start):
            result = read(record)
            cursor.skip(len(member))
            return result
    return _read_with_checks(cursor, read)


def _read_with_checks(cursor: Cursor, read: Callable[[Record], Result]) -> Result:
    """Return `read(record)` for the record at `cursor`, checking its header and its end.

    This is the slow path, for a record that is large, corrupt or not a member of its own.
    """
    head = cursor.peek_through(_BLANK_LINE, MAX_HEADER_BYTES)
    record = Record(head, head.lower())
    length = _check_header(cursor, record)
    if length > WHOLE_BLOCK_BYTES:
        cursor.skip(len(head))
        return _read_large(cursor, record, length, read)
    size = len(head) + length
    record.start = cursor.peek(len(head), size)
    if len(record.start) < length:
        _fail_short(cursor)
    end = _check_end(cursor, size, record.start)
    result = read(record)
    cursor.skip(end)
    return result


def _read_large(
    cursor: Cursor, record: Record, length: int, read: Callable[[Record], Result]
) -> Result:
    """Return `read(record)` for a block of `length` bytes, too large to hold in memory at once."""
    stop = cursor.position + length
    record.start = b"".join(cursor.read(WHOLE_BLOCK_BYTES))
    record.rest = cursor.read(length - len(record.start))
    result = read(record)
    for _ in record.rest:
        pass
    if cursor.position < stop:
        _fail_short(cursor)
    cursor.skip(_check_end(cursor, 0, None))
    return result


def _check_header(cursor: Cursor, record: Record) -> int:
    """Check the header of a record, and return the length of its block."""
    if not record.head.startswith(WARC_MAGIC):
        if WARC_MAGIC.startswith(cursor.peek(0, len(WARC_MAGIC))):
            _fail(cursor, cursor.fault.reason if cursor.fault else "its header has no end")
        _fail(cursor, "no record starts there")
    if record.head.find(WARC_MAGIC, 1) > 0 and record.lowered.count(_TYPE) > 1:
        _fail(cursor, "its header runs into the next record")
    length = _declared_length(record)
    if length is None:
        _fail(cursor, "its Content-Length is no number")
    return length


def _declared_length(record: Record) -> int | None:
    length = record.field(_LENGTH)
    return int(length) if length.isdigit() and len(length) <= _MAX_LENGTH_DIGITS else None


def _check_end(cursor: Cursor, size: int, block: bytes | None) -> int:
    """Check that the record ends `size` bytes ahead of `cursor`, and return how far to move.

    `block` is the record's block, or None if it was too large to keep. Raise `DamageError` if the
    record does not end there.
    """
    end = size + len(_BLANK_LINE)
    has_blank_line = cursor.peek(size, end) == _BLANK_LINE
    if has_blank_line and cursor.ends_member(end):
        return end
    following = cursor.peek(size, size + _LOOK_AHEAD)
    rest = following.lstrip(b"\r\n")
    if not rest and cursor.fault and not cursor.ends_member(size + len(following)):
        _fail(cursor, cursor.fault.reason)  # its checksum may be what failed
    if WARC_MAGIC.startswith(rest[: len(WARC_MAGIC)]):  # some writers miscount the line breaks
        if block and _shares_end(block, len(following) - len(rest)):
            _fail(cursor, _WRONG_LENGTH)
        return size
    # What follows is not a record, and will be reported separately. This record is intact, unless
    # it was truncated and its declared length runs into a later record.
    if not has_blank_line or block is None or RECORD_START.search(block):
        _fail(cursor, _WRONG_LENGTH)
    return end


def _shares_end(block: bytes, line_breaks: int) -> bool:
    """Return whether another record starts inside `block` and ends where the block's record does.

    `line_breaks` is the number of line break bytes after the block. If the two end together, the
    block was truncated, and its declared length happens to reach the end of a later record. An
    archive that was downloaded into the block would have its own line breaks inside the block.
    """
    start = block.rfind(WARC_MAGIC)
    stop = block.find(_BLANK_LINE, start) + len(_BLANK_LINE) if start >= 0 else 0
    if stop <= start + len(WARC_MAGIC):
        return False
    length = _declared_length(Record(head := block[start:stop], head.lower()))
    return length is not None and stop + length + len(_BLANK_LINE) == len(block) + line_breaks


def _fail_short(cursor: Cursor) -> NoReturn:
    _fail(cursor, cursor.fault.reason if cursor.fault else CUT_SHORT)


def _fail(cursor: Cursor, reason: str) -> NoReturn:
    raise damaged(cursor.content.name, reason)


def _where(cursor: Cursor, place: ArchivePosition) -> str:
    if not place.position:
        return f"offset {place.origin}"
    if place.origin:
        return f"offset {place.origin}, and {place.position} bytes on once unpacked"
    return f"offset {place.position}" + (" once unpacked" if cursor.content.codecs else "")
