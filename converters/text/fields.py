"""The general tokenizer for delimited text. It strips quotes and padding from fields.

`split_rows` takes two fields from each row of a buffer, and `split` takes all fields of one sampled
row. *Padding* is blanks and no-break spaces around a field. A field without quotes is *bare*. A
field's *kind* says how it is quoted and escaped. A row's *fault* is the code, from
`source/validate.py`, of what is wrong with it, or 0.

A field that opens with a quote counts as quoted only if the closing quote also ends the field, so
that a title such as `"Heroes"_(album)` stays as it is. Unless `Syntax.backslash` says otherwise, a
backslash escapes a quote only in lines that the rules of RFC 4180 do not fit.
"""

import re

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source.nulls import CELL_ERRORS
from fastcolor_ooc.converters.source.validate import (
    EMPTY,
    LONG,
    MAX_LABEL_BYTES,
    NO_EDGE,
    SHORT,
    UNCLOSED,
    WIDE,
)
from fastcolor_ooc.converters.text.plain_rows import NOT_PLAIN, copy_plain_row
from fastcolor_ooc.converters.text.scan import (
    BACKSLASH,
    COMMA,
    HASH,
    LF,
    NINE,
    PERCENT,
    QUOTE,
    SLACK,
    SPACE,
    TAB,
    ZERO,
    copy,
    count_lines,
    ends_line,
    find,
    next_line,
    skip_bom,
)
from fastcolor_ooc.converters.text.syntax import ANYWHERE, SIBLING_GAP, Syntax
from fastcolor_ooc.runtime.instructions import load_word
from fastcolor_ooc.runtime.jit import U, jit, subroutine

_MAX_FIELDS = 1 << 12  # of a sampled row; this bounds the work on a line with a very long list
# OR-ing this into eight bytes turns their ASCII letters to lowercase.
_SMALL_LETTERS = U(0x2020202020202020)
# For each spreadsheet error such as `#N/A`: a mask of its length, and its bytes as one integer.
_CELL_ERRORS = tuple(
    (U(256 ** len(text) - 1), U(int.from_bytes(text.lower().encode(), "little")))
    for text in CELL_ERRORS
)
_BRACE, _MINUS, _COMMENT, _NODE, _A, _F = b"{-cnAF"
# The kinds of field: without quotes; in quotes; with doubled quotes inside; with backslash escapes;
# with a quote still open at the end of the text; with a quote that closes badly in a later line.
_BARE, _QUOTED, _ESCAPED, _BACKSLASHED, _OPEN, _BROKEN = range(6)
# Returned in place of a fault: the line is blank or a comment; the row needs more text.
_NO_ROW, _UNFINISHED = -1, -2


@subroutine
def skip_padding(data: np.ndarray, position: int, delimiter: int) -> int:
    """Return the first position from `position` on that is not padding.

    A tab counts as padding unless it is the `delimiter`.
    """
    while True:
        byte = data[U(position)]
        if (byte == SPACE) | ((byte == TAB) & (delimiter != TAB)):
            position += 1
        elif (byte == 0xC2) & (data[U(position + 1)] == 0xA0):
            position += 2
        else:
            return position


@subroutine
def _is_escaped(data: np.ndarray, position: int, start: int) -> bool:
    """Return whether an odd number of backslashes, from `start` on, directly precede `position`."""
    at = position
    while at > start and data[U(at - 1)] == BACKSLASH:
        at -= 1
    return (position - at) % 2 == 1


@subroutine
def _quoting_score(data: np.ndarray, at: int, delimiter: int, backslash: bool) -> int:
    """Rate how well the line from `at` on is quoted, with or without `backslash` escapes.

    Return 2 if it is well quoted, 1 if a quote is still open at its end, and 0 if it is malformed.
    """
    inside, opening, closed = False, True, False
    while not ends_line(data[U(at)]):
        byte = data[U(at)]
        if inside & backslash & (byte == BACKSLASH) & (not ends_line(data[U(at + 1)])):
            at += 1
        elif inside:
            inside = byte != QUOTE
            closed = True
        elif byte == delimiter:
            opening, closed = True, False
        elif byte == QUOTE:
            if not (opening | (closed & (not backslash))):
                return 0
            inside, opening = True, False
        elif byte != SPACE:
            if closed:
                return 0
            opening = False
        at += 1
    return 1 if inside else 2


@subroutine
def _closing_quote(data: np.ndarray, start: int, stop: int, syntax: Syntax) -> tuple[int, int, int]:
    """Find the end of the field that opens with a quote at `start`.

    Return the field's kind, the position of its closing quote, and the position of the delimiter or
    line end after that. The positions mean nothing if the kind is `_BARE`, `_OPEN` or `_BROKEN`.
    """
    kind, failed, end = _BACKSLASHED if syntax.backslash else _QUOTED, _BARE, start + 1
    # Whether backslashes escape is decided once, at the first quote that follows a backslash.
    undecided = kind != _BACKSLASHED
    while end < stop:
        end = find(data, end, QUOTE)
        is_escaped = (data[U(end)] == QUOTE) & _is_escaped(data, end, start)
        if undecided & is_escaped:
            with_escapes = _quoting_score(data, start, syntax.delimiter, True)
            if with_escapes > _quoting_score(data, start, syntax.delimiter, False):
                kind = _BACKSLASHED
            undecided = False
        if data[U(end)] != QUOTE:
            if not syntax.multiline:
                return _BARE, end, end
            failed = _BROKEN
            end += 1
        elif is_escaped & (kind == _BACKSLASHED):
            end += 1
        elif data[U(end + 1)] == QUOTE:
            kind = max(kind, _ESCAPED)
            end += 2
        else:
            after = skip_padding(data, end + 1, syntax.delimiter)
            byte = data[U(after)]
            if (syntax.delimiter == SPACE) & (after > end + 1):
                return kind, end, after - 1
            return (kind if ends_line(byte) | (byte == syntax.delimiter) else failed), end, after
    return _OPEN, end, end


@subroutine
def _find_field(
    data: np.ndarray, start: int, stop: int, last: bool, delimiter: int, syntax: Syntax
) -> tuple[int, int, int, int]:
    """Find the field that begins at `start`.

    Return its kind, the start and end of its text, and the position of the delimiter or line end
    after it. The kind is `_OPEN` if the field may continue past `stop`; `last` says that no text
    follows `stop`. If a quote does not close properly, the text runs to the next delimiter.
    """
    kind = _BARE
    if data[U(start)] == QUOTE:
        kind, end, after = _closing_quote(data, start, stop, syntax)
        if _BARE < kind < _OPEN:
            return kind, skip_padding(data, start + 1, SPACE), end, after
    end = find(data, start, delimiter)
    if syntax.backslash == ANYWHERE:
        while _is_escaped(data, end, start) and end + 1 < stop:
            end = find(data, end + 1, delimiter)
        goes_on = (not last) and _is_escaped(data, end, start)
        kind = _OPEN if goes_on else max(kind, _BACKSLASHED)
    return kind, start, end, end


@subroutine
def _next_field(data: np.ndarray, at: int, delimiter: int) -> tuple[int, bool]:
    """Step over the delimiter at `at`. Return the new position, and whether a field follows."""
    if ends_line(data[U(at)]):
        return at, False
    at = skip_padding(data, at + 1, delimiter)
    return at, not ((delimiter == SPACE) & ends_line(data[U(at)]))


@subroutine
def _copy(
    data: np.ndarray, start: int, end: int, kind: int, delimiter: int, out: np.ndarray, used: int
) -> int:
    """Write the field `data[start:end]` to `out` at `used`, and return the new length of `out`.

    Trailing padding is dropped, and the escapes that the field's `kind` allows are resolved.
    """
    while end > start:
        byte = data[U(end - 1)]
        if (byte == SPACE) | (byte == TAB):
            end -= 1
        elif byte == 0xA0 and end - 2 >= start and data[U(end - 2)] == 0xC2:
            end -= 2
        else:
            break
    if (kind == _ESCAPED) | (kind == _BACKSLASHED):
        while start < end:
            byte, then = data[U(start)], data[U(start + 1)]
            special = (then == QUOTE) | (then == BACKSLASH) | (then == delimiter)
            escape = (kind == _BACKSLASHED) & (byte == BACKSLASH) & special
            start += 1 if (escape | ((byte == QUOTE) & (then == QUOTE))) & (start + 1 < end) else 0
            out[U(used)] = data[U(start)]
            start += 1
            used += 1
        return used
    return copy(data, start, end, out, used)


@subroutine
def _append(
    data: np.ndarray,
    start: int,
    end: int,
    kind: int,
    delimiter: int,
    out: np.ndarray,
    used: int,
    longest: int,
) -> int:
    """Copy a field as `_copy` does, but return -1 if it has more than `longest` bytes.

    The length is known only after escapes are resolved, so `out` needs room for twice `longest`.
    """
    if end - start > 2 * longest:
        return -1
    filled = _copy(data, start, end, kind, delimiter, out, used)
    return filled if filled - used <= longest else -1


@subroutine
def is_second(column: int, syntax: Syntax) -> bool:
    """Return whether `column` is the second wanted column, or one that is joined to it."""
    if (column > syntax.second) & (column <= syntax.last):
        return (column - syntax.second) % syntax.step == 0
    return column == syntax.second


@subroutine
def _other_delimiter(data: np.ndarray, position: int, delimiter: int) -> int:
    """Return the delimiter of the line at `position` if it is just two numbers, or `delimiter`."""
    found, numbers, after_digit = SPACE, 0, False
    while True:
        byte = data[U(position)]
        digit = (byte >= ZERO) & (byte <= NINE)
        if digit:
            numbers += not after_digit
        elif ends_line(byte):
            return found if numbers == 2 else delimiter
        elif ((byte == TAB) | (byte == COMMA)) & (found == SPACE) & (numbers == 1):
            found = byte
        elif byte != SPACE:
            return delimiter
        after_digit = digit
        position += 1


@subroutine
def _is_hex(byte: int) -> bool:
    return ((byte >= ZERO) & (byte <= NINE)) | ((byte >= _A) & (byte <= _F))


@subroutine
def is_skipped(data: np.ndarray, start: int, syntax: Syntax, header: np.ndarray) -> bool:
    """Return whether the line at `start` is a comment or a repeat of the `header` line.

    Headers repeat in files that were concatenated. In DIMACS, `c` and `n` lines are skipped.
    """
    byte, then = data[U(start)], data[U(start + 1)]
    if byte == HASH:
        for mask, error in _CELL_ERRORS:
            if (load_word(data, start) | _SMALL_LETTERS) & mask == error:
                return False
        return (not syntax.hashtags) | (then <= SPACE) | (then == HASH)
    if byte == PERCENT:
        return not (syntax.escapes & _is_hex(then) & _is_hex(data[U(start + 2)]))
    if syntax.tag:
        return (byte == _COMMENT) | (byte == _NODE)
    same = 0
    while same < len(header) and data[U(start + same)] == header[U(same)]:
        same += 1
    return (same == len(header)) & ends_line(data[U(start + same)])


@jit
def split_rows(
    data: np.ndarray,
    position: int,
    stop: int,
    last: bool,
    syntax: Syntax,
    header: np.ndarray,
    starts: np.ndarray,
    faults: np.ndarray,
    first: Text,
    second: Text,
) -> tuple[int, int, int]:
    """Copy the two wanted fields of each row in `data[position:stop]` to `first` and `second`.

    Each row's offset goes to `starts`, and its fault to `faults`. Stop early if an output is full.
    Unless `last` says that no more text follows, also stop before a row whose quote is still open
    at `stop`.

    Return the position reached, the number of rows written (faulty ones included), and the number
    of lines passed.
    """
    count = lines = 0
    room = len(first.data) - 2 * MAX_LABEL_BYTES - SLACK  # as `_append` needs
    may_span_lines = syntax.multiline | (syntax.backslash == ANYWHERE)
    while position < stop and count < len(starts):
        if (first.offsets[U(count)] > room) | (second.offsets[U(count)] > room):
            break
        at = skip_padding(data, skip_bom(data, position), syntax.delimiter)
        if syntax.comments and is_skipped(data, at, syntax, header):
            position, lines = next_line(data, find(data, at, LF)), lines + 1
            continue
        delimiter = syntax.delimiter
        if syntax.mixed:
            delimiter = _other_delimiter(data, at, delimiter)
        end, fault = copy_plain_row(data, at, delimiter, syntax, count, first, second), 0
        is_plain = end != NOT_PLAIN
        if not is_plain:
            end, fault = _copy_row(data, at, stop, last, delimiter, syntax, count, first, second)
            if fault == _UNFINISHED:
                break
        if fault != _NO_ROW:
            starts[U(count)], faults[U(count)] = position, fault
            count += 1
        end = next_line(data, end)
        lines += count_lines(data[position:end]) if may_span_lines and not is_plain else 1
        position = end
    return position, count, lines


@subroutine
def _copy_row(
    data: np.ndarray,
    at: int,
    stop: int,
    last: bool,
    delimiter: int,
    syntax: Syntax,
    row: int,
    first: Text,
    second: Text,
) -> tuple[int, int]:
    """Copy the two wanted fields of the row at `at` into entry `row` of `first` and `second`.

    Unlike `copy_plain_row`, this handles every row. Return the position of the row's end, and its
    fault, `_NO_ROW` or `_UNFINISHED`.
    """
    opening = data[U(at)]
    fault = NO_EDGE if (syntax.tag != 0) & (opening != syntax.tag) else 0
    first_end = first_used = first.offsets[U(row)]
    second_end = second_used = second.offsets[U(row)]
    column, filled, counting = 0, False, True
    more = True
    while more:
        kind, start, end, at = _find_field(data, at, stop, last, delimiter, syntax)
        if (kind == _OPEN) & (not last):
            return at, _UNFINISHED
        if kind >= _OPEN:
            fault = UNCLOSED
        filled |= end > start
        if column == syntax.first:
            first_end = _append(
                data, start, end, kind, delimiter, first.data, first_used, MAX_LABEL_BYTES
            )
            if first_end < 0:
                first_end, fault = first_used, LONG
        elif is_second(column, syntax):
            if second_end > second_used:
                second.data[U(second_end)] = SIBLING_GAP
                second_end += 1
            second_end = _append(
                data, start, end, kind, delimiter, second.data, second_end, syntax.longest
            )
            if second_end < 0:
                second_end, fault = second_used, LONG
        elif end > start:
            byte = data[U(start)]
            counting &= (byte != _BRACE) & (byte != HASH)
            is_word = (byte < _MINUS) | (byte > NINE)
            if counting & is_word & (column >= syntax.width) & (fault == 0):
                fault = WIDE
        column += 1
        at, more = _next_field(data, at, delimiter)
    short = (column <= syntax.first) | ((column <= syntax.second) & (not syntax.optional))
    prose = short | ((fault == WIDE) & (delimiter == SPACE))
    if (not filled) | (prose & (opening == HASH)):
        return at, _NO_ROW
    first.offsets[U(row + 1)], second.offsets[U(row + 1)] = first_end, second_end
    return at, _final_fault(
        fault, first_end == first_used, second_end == second_used, short, syntax
    )


@subroutine
def _final_fault(
    fault: int, lacks_first: bool, lacks_second: bool, short: bool, syntax: Syntax
) -> int:
    """Return `SHORT` or `EMPTY` if a row lacks a field that it needs, or else its `fault`.

    `short` says that the row has too few columns. A `fault` other than `WIDE` takes precedence.
    """
    is_list = syntax.longest > MAX_LABEL_BYTES
    empty = lacks_first | (lacks_second & (short | (not is_list)) & (not syntax.optional))
    if empty & ((fault == 0) | (fault == WIDE)):
        return SHORT if short else EMPTY
    return fault


@jit
def _split_row(
    data: np.ndarray, stop: int, syntax: Syntax, offsets: np.ndarray, text: np.ndarray
) -> int:
    """Copy all fields of the one row in `data` to `text` and `offsets`. Return their number."""
    delimiter = syntax.delimiter
    at, count, more = skip_padding(data, 0, delimiter), 0, True
    while more and count < len(offsets) - 1:
        kind, start, end, at = _find_field(data, at, stop, True, delimiter, syntax)
        offsets[count + 1] = _copy(data, start, end, kind, delimiter, text, offsets[count])
        at, more = _next_field(data, at, delimiter)
        count += 1
    return count


def split(row: str, delimiter: str) -> list[str]:
    """Return the fields of one `row`, which may hold line ends within quotes."""
    if '"' not in row:  # so a file of plain numbers never waits for the tokenizer to compile
        bare = re.split(r"[ \t]+", row.strip(" \t")) if delimiter == " " else row.split(delimiter)
        return [field.strip(" \t\xa0") for field in bare[:_MAX_FIELDS]]
    line = row.encode() + b"\n"
    data = np.frombuffer(bytearray(line + bytes(SLACK)), np.uint8)
    offsets, text = np.zeros(_MAX_FIELDS + 1, np.int64), np.empty_like(data)
    count = _split_row(data, len(line), Syntax(ord(delimiter), multiline=True), offsets, text)
    return [field.decode() for field in Text(offsets[: count + 1], text).tolist()]
