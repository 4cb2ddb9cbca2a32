"""The records of one archive, and the places where it is damaged.

A record is a header of named fields, a block of `Content-Length` bytes, and two line breaks. The
libraries that parse this either need the names in one letter case (FastWARC) or are several times
slower (warcio), and none can go back to search a record that proves to be cut short.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn, TypeVar

from fastcolor_ooc.base.sizes import KIB, MIB
from fastcolor_ooc.converters.containers.files import WARC_MAGIC
from fastcolor_ooc.converters.containers.streams import DamageError, damaged
from fastcolor_ooc.converters.formats.warc.capture import PIECE_BYTES
from fastcolor_ooc.converters.formats.warc.cursor import CUT_SHORT, RECORD_START, Cursor, Place

MAX_HEADER_BYTES = 256 * KIB  # as much as Chrome takes from a server
WHOLE_BLOCK_BYTES = MIB  # a block up to this size is held whole; decoded, JSON may take 25 times it
_BLANK_LINE = b"\r\n\r\n"
_LOOK_AHEAD = 32  # bytes after a block: some line breaks, and the start of the next record
_MAX_LENGTH_DIGITS = 20
Result = TypeVar("Result")


def field_pattern(*names: str) -> re.Pattern[bytes]:
    """Return a pattern that finds these fields in a WARC or HTTP header, as (name, value).

    Names have no case, and a value goes on over lines that start with a blank.
    """
    choice = "|".join(names).encode()
    return re.compile(rb"\n(%s)[ \t]*:(.*(?:\n[ \t].*)*)" % choice, re.IGNORECASE)


_FIELDS = field_pattern(
    "content-(?:length|type)",
    "warc-(?:type|target-uri|identified-payload-type|truncated|segment-number)",
)


class Record(NamedTuple):
    fields: dict[bytes, bytes]  # those in `_FIELDS`, by their names in lower case
    start: bytes  # of the block
    rest: Iterator[bytes] | None  # of the block; None if `start` is all of it

    def pieces(self, at: int = 0) -> Iterator[bytes]:
        """Yield the block from the offset `at`. All pieces but the last have `PIECE_BYTES`."""
        data, rest = self.start, self.rest or iter(())
        while True:
            while len(data) - at < PIECE_BYTES and (more := next(rest, b"")):
                data, at = data[at:] + more, 0
            if at >= len(data):
                return
            yield data[at : at + PIECE_BYTES]
            at = min(at + PIECE_BYTES, len(data))


class Damage(NamedTuple):
    where: str
    reason: str


def read_records(cursor: Cursor, read: Callable[[Record], Result]) -> Iterator[Result | Damage]:
    """Yield what `read` makes of each record that proves whole. `read` may raise `DamageError`.

    After a `Damage`, this goes on with the next record that it can find.
    """
    if not (cursor.skip_line_breaks() or cursor.fault):
        yield Damage("offset 0", "it holds no record")
    is_lost = False  # after a damage, whose remains may look like the start of a record
    while cursor.skip_line_breaks() or cursor.fault:
        place = cursor.place
        try:
            result = _read_record(cursor, read)
        except DamageError as error:
            if not is_lost:
                yield Damage(_where(cursor, place), error.reason)
            is_lost = True
            if not cursor.find_record(place):
                return
        else:
            is_lost = False
            yield result


def _read_record(cursor: Cursor, read: Callable[[Record], Result]) -> Result:
    """Return what `read` makes of the record at the cursor, and move past its block."""
    head = cursor.peek_through(_BLANK_LINE, MAX_HEADER_BYTES)
    fields, length = _parse_header(cursor, head)
    if length > WHOLE_BLOCK_BYTES:
        cursor.skip(len(head))
        return _read_large(cursor, fields, length, read)
    size = len(head) + length
    block = cursor.peek(len(head), size)
    if len(block) < length:
        _fail_short(cursor)
    end = _check_end(cursor, size, block)
    result = read(Record(fields, block, None))
    cursor.skip(end)
    return result


def _read_large(
    cursor: Cursor, fields: dict[bytes, bytes], length: int, read: Callable[[Record], Result]
) -> Result:
    """Return what `read` makes of a block that is passed to it piece by piece."""
    stop = cursor.place.position + length
    start = b"".join(cursor.read(WHOLE_BLOCK_BYTES))
    rest = cursor.read(length - len(start))
    result = read(Record(fields, start, rest))
    for _ in rest:
        pass
    if cursor.place.position < stop:
        _fail_short(cursor)
    cursor.skip(_check_end(cursor, 0, None))
    return result


def _parse_header(cursor: Cursor, head: bytes) -> tuple[dict[bytes, bytes], int]:
    """Return the fields of a record, and the length of its block."""
    if not head.startswith(WARC_MAGIC):
        if WARC_MAGIC.startswith(cursor.peek(0, len(WARC_MAGIC))):
            _fail(cursor, cursor.fault.reason if cursor.fault else "its header has no end")
        _fail(cursor, "no record starts there")
    found = _FIELDS.findall(head)
    fields = {name.lower(): value.strip() for name, value in found}
    if len(fields) < len(found) and RECORD_START.search(head, 1):
        _fail(cursor, "its header runs into the next record")
    length = fields.get(b"content-length", b"")
    if not length.isdigit() or len(length) > _MAX_LENGTH_DIGITS:
        _fail(cursor, "its Content-Length is no number")
    return fields, int(length)


def _check_end(cursor: Cursor, size: int, block: bytes | None) -> int:
    """Check that a record ends `size` bytes ahead, and return how far the cursor may move.

    `block` is None if it was too large to keep.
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
        return size
    # What follows is no record. That is a damage of its own, unless the blank line is one within
    # a later record, which a block that is cut short has swallowed.
    if not has_blank_line or block is None or RECORD_START.search(block):
        _fail(cursor, "its Content-Length is wrong")
    return end


def _fail_short(cursor: Cursor) -> NoReturn:
    _fail(cursor, cursor.fault.reason if cursor.fault else CUT_SHORT)


def _fail(cursor: Cursor, reason: str) -> NoReturn:
    raise damaged(cursor.content.name, reason)


def _where(cursor: Cursor, place: Place) -> str:
    if not place.position:
        return f"offset {place.origin}"
    if place.origin:
        return f"offset {place.origin}, and {place.position} bytes on once unpacked"
    return f"offset {place.position}" + (" once unpacked" if cursor.content.codecs else "")
