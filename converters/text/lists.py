"""The tokenizers for lists of links: in a field, after a vertex, and in Nutch's dump."""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.converters.source.validate import (
    ELIDED,
    EMPTY,
    LONG,
    MALFORMED,
    MAX_LABEL_BYTES,
    NO_EDGE,
)
from fastcolor_ooc.converters.text.fields import is_skipped, skip_padding
from fastcolor_ooc.converters.text.records import Lists, Paths, read_record, read_string
from fastcolor_ooc.converters.text.scan import (
    APOSTROPHE,
    COMMA,
    LF,
    QUOTE,
    SLACK,
    SPACE,
    TAB,
    ZERO,
    copy,
    ends_line,
    find,
    is_letter,
    next_line,
    skip_bom,
)
from fastcolor_ooc.converters.text.syntax import Syntax
from fastcolor_ooc.runtime.instructions import load_word
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine

COLON, ARROW, _DASH, _SLASH, _SEMICOLON, _BAR, _A = b":>-/;|a"
DOUBLE_AT = ord("@")  # the gap `@@`, with which advertools joins a list
NO_GAP = 0  # a field holds one item, or a `-` for none
_LONGEST_GAP = 256  # bytes of marks before a URL; each is looked past again, so a run is quadratic
_PARENTHESIS, _BRACKET, _BRACE = b"([{"
_DOTS, _THREE_BYTES = U(0x2E2E2E), U(0xFFFFFF)
_INLINKS, _FROM_URL, _ANCHOR = (
    U(int.from_bytes(word, "little")) for word in (b"Inlinks:", b"fromUrl:", b" anchor:")
)


class ListSyntax(NamedTuple):
    gap: int = COMMA  # between items; a space stands for any blanks
    lead: int = COMMA  # after the vertex that opens a line; `ARROW` stands for `->`
    brackets: bool = False  # as in `['a', 'b']`, `{a,b}` and `c("a", "b")`
    urls: bool = False  # which may hold the gap themselves
    numbers: bool = False  # any blank, comma, semicolon, bar, quote or bracket is a gap
    objects: bool = False  # as in `[{"url": "a"}]`


@subroutine
def _closer(byte: int) -> int:
    return byte + 1 if byte == _PARENTHESIS else byte + 2 if byte | 32 == _BRACE else -1


@subroutine
def _is_gap(data: np.ndarray, at: int, stop: int, gap: int, syntax: ListSyntax) -> bool:
    byte = signed(data[U(at)])
    if syntax.numbers:
        marks = (byte == COMMA) | (byte == _SEMICOLON) | (byte == _BAR) | (byte == gap)
        brackets = (
            (byte | 32 == _BRACE) | (byte | 32 == _BRACE + 2) | (byte | 1 == _PARENTHESIS + 1)
        )
        return marks | brackets | (byte <= SPACE) | (byte == QUOTE) | (byte == APOSTROPHE)
    if (byte != gap) & ((gap != SPACE) | (byte > SPACE)):
        return False
    if (gap < SPACE) | (not syntax.urls):
        return True
    start = at + 1
    while start < min(stop, at + _LONGEST_GAP) and (data[U(start)] <= SPACE) | (
        data[U(start)] == gap
    ):
        start += 1
    end = start
    while end < stop and is_letter(data[U(end)]):
        end += 1
    then = data[U(end)]
    if end > start:
        return (end < stop) & (then == COLON)
    return (end >= stop) | (then == _SLASH) | (then == QUOTE) | (then == APOSTROPHE)


@subroutine
def _unwrap(data: np.ndarray, at: int, stop: int) -> tuple[int, int, bool, bool]:
    """Return the span within a list's brackets, whether it has any, and if one is left open."""
    opening = at
    while opening < stop and is_letter(data[U(opening)]):
        opening += 1
    closer = _closer(signed(data[U(opening)])) if opening < stop else -1
    if closer < 0 or closer != data[U(stop - 1)]:
        return at, stop, False, (closer > 0) & (opening == at)
    # R writes an empty list as `character(0)` or `integer(0)`.
    is_empty = (opening - at > 6) & (stop - opening == 3) & (data[U(opening + 1)] == ZERO)
    return stop if is_empty & (data[U(at)] >= _A) else opening + 1, stop - 1, True, False


@subroutine
def _read_item(
    data: np.ndarray,
    at: int,
    stop: int,
    syntax: ListSyntax,
    wrapped: bool,
    out: np.ndarray,
    used: int,
) -> tuple[int, int]:
    """Append the item at `at`, quoted or bare. Return where it ends, and `used`."""
    if (data[U(at)] == QUOTE) | (wrapped & (data[U(at)] == APOSTROPHE)):
        after, end = read_string(data, at, stop, out, used)
        if after >= 0 and (after >= stop) | (data[U(after)] <= SPACE) | (
            data[U(after)] == syntax.gap
        ):
            return after, end
    after = at + 1
    while after < stop and not _is_gap(data, after, stop, syntax.gap, syntax):
        after += 1
    last = after
    while data[U(last - 1)] <= SPACE:
        last -= 1
    return after, copy(data, at, last, out, used)


@subroutine
def _read_items(
    data: np.ndarray, at: int, stop: int, syntax: ListSyntax, out: Lists, row: int
) -> None:
    while at < stop and data[U(at)] <= SPACE:
        at += 1
    while at < stop and data[U(stop - 1)] <= SPACE:
        stop -= 1
    wrapped = False
    if syntax.brackets:
        at, stop, wrapped, is_open = _unwrap(data, at, stop)
        out.faults[U(row)] = MALFORMED if is_open else out.faults[U(row)]
    count = out.row_ends[U(row)]
    while at < stop:
        byte, used = data[U(at)], signed(out.target_ends[U(count)])
        if (byte <= SPACE) | (byte == syntax.gap) or _is_gap(data, at, stop, syntax.gap, syntax):
            at += 1
            continue
        if wrapped & (load_word(data, at) & _THREE_BYTES == _DOTS):
            out.faults[U(row)] = ELIDED
        at, end = _read_item(data, at, stop, syntax, wrapped, out.targets, used)
        count += 1
        out.target_ends[U(count)] = end
    out.row_ends[U(row + 1)] = count


@subroutine
def _read_joined(data: np.ndarray, start: int, stop: int, out: Lists, row: int) -> None:
    """Of an odd number of `@` in a row, the first belongs to the item before."""
    count, run = out.row_ends[U(row)], 0
    for at in range(start, stop + 1):
        if at < stop and data[U(at)] == DOUBLE_AT:
            run += 1
            continue
        if at == stop or run >= 2:
            end = at - run + run % 2
            if end > start:
                count = add_item(data, start, end, out, count)
            start = at
        run = 0
    out.row_ends[U(row + 1)] = count


@subroutine
def _read_single(data: np.ndarray, start: int, stop: int, out: Lists, row: int) -> None:
    count = out.row_ends[U(row)]
    is_absent = start == stop or (stop - start == 1) & (data[U(start)] == _DASH)
    out.row_ends[U(row + 1)] = count if is_absent else add_item(data, start, stop, out, count)


@subroutine
def add_item(data: np.ndarray, start: int, end: int, out: Lists, count: int) -> int:
    used = signed(out.target_ends[U(count)])
    out.target_ends[U(count + 1)] = copy(data, start, end, out.targets, used)
    return count + 1


@jit
def split_fields(
    data: np.ndarray, ends: np.ndarray, rows: int, syntax: ListSyntax, out: Lists
) -> None:
    """Take apart the list in each field, which ends at `ends` in `data`."""
    for row in range(rows):
        start, stop = ends[U(row)], ends[U(row + 1)]
        if syntax.gap == DOUBLE_AT:
            _read_joined(data, start, stop, out, row)
        elif syntax.gap == NO_GAP:
            _read_single(data, start, stop, out, row)
        else:
            _read_items(data, start, stop, syntax, out, row)


@jit
def split_object_fields(
    data: np.ndarray, ends: np.ndarray, rows: int, paths: Paths, stack: np.ndarray, out: Lists
) -> None:
    for row in range(rows):
        start, stop = ends[U(row)], ends[U(row + 1)]
        out.row_ends[U(row + 1)] = out.row_ends[U(row)]
        if start < stop and read_record(data, start, stop, paths, stack, out, row) != stop:
            out.faults[U(row)] = MALFORMED


@subroutine
def _lead_bytes(data: np.ndarray, at: int, stop: int, syntax: ListSyntax) -> int:
    """The length of the mark at `at` that ends a line's vertex, if there is one."""
    byte, then = data[U(at)], data[U(at + 1)]
    if (byte == _DASH) & (then == ARROW) & (syntax.numbers | (syntax.lead == ARROW)):
        return 2
    if (byte == COLON) & (syntax.numbers | (syntax.lead == COLON)):
        ends_scheme = syntax.urls | ((then == _SLASH) & (data[U(at + 2)] == _SLASH))
        return 1 if (then <= SPACE) | (not ends_scheme) else 0
    is_mark = (syntax.lead == COLON) | (syntax.lead == ARROW)
    return (
        1
        if (syntax.numbers | (not is_mark)) and _is_gap(data, at, stop, syntax.lead, syntax)
        else 0
    )


@subroutine
def open_row(
    data: np.ndarray,
    position: int,
    stop: int,
    syntax: Syntax,
    header: np.ndarray,
    out: Lists,
    row: int,
) -> tuple[int, int, int]:
    """Start an empty `row` for the next line that is not skipped.

    Return the position after that line, and the start and end of its text. Those two are equal if
    no line is left, or if `out` is full.
    """
    room = len(out.sources) - MAX_LABEL_BYTES - SLACK
    while position < stop and row < len(out.starts) and out.source_ends[U(row)] <= room:
        start = skip_padding(data, skip_bom(data, position), SPACE)
        end = find(data, start, LF)
        if start < end and not is_skipped(data, start, syntax, header):
            out.starts[U(row)], out.faults[U(row)] = position, 0
            out.source_ends[U(row + 1)] = out.source_ends[U(row)]
            out.row_ends[U(row + 1)] = out.row_ends[U(row)]
            return next_line(data, end), start, end
        position = next_line(data, end)
    return position, position, position


@subroutine
def set_source(data: np.ndarray, start: int, end: int, out: Lists, row: int) -> None:
    while end > start and data[U(end - 1)] <= SPACE:
        end -= 1
    if end - start > 1 and (data[U(start)] == QUOTE) & (data[U(end - 1)] == QUOTE):
        start, end = start + 1, end - 1
    out.faults[U(row)] = EMPTY if end == start else LONG if end - start > MAX_LABEL_BYTES else 0
    end = start if out.faults[U(row)] else end
    out.source_ends[U(row + 1)] = copy(data, start, end, out.sources, out.source_ends[U(row)])


@jit
def split_adjacency(
    data: np.ndarray,
    position: int,
    stop: int,
    syntax: ListSyntax,
    comments: Syntax,
    header: np.ndarray,
    out: Lists,
) -> tuple[int, int]:
    """Return the position reached and the rows written, faulty ones included."""
    row, room = 0, len(out.sources) - MAX_LABEL_BYTES - 64
    while position < stop and row < len(out.starts) and out.source_ends[U(row)] <= room:
        start = skip_bom(data, position)
        end = find(data, start, LF)
        is_blank = skip_padding(data, start, SPACE) >= end
        start = skip_padding(data, start, syntax.lead)
        if not is_blank and not is_skipped(data, start, comments, header):
            while syntax.numbers and start < end and _is_gap(data, start, end, SPACE, syntax):
                start += 1
            at = start
            if data[U(at)] == QUOTE:
                at = min(find(data, at + 1, QUOTE) + 1, end)
            while at < end and not _lead_bytes(data, at, end, syntax):
                at += 1
            out.starts[U(row)] = position
            set_source(data, start, at, out, row)
            at = min(at + _lead_bytes(data, at, end, syntax), end)
            while syntax.numbers and at < end and _lead_bytes(data, at, end, syntax):
                at += _lead_bytes(data, at, end, syntax)
            _read_items(data, at, end, syntax, out, row)
            row += 1
        position = next_line(data, end)
    return position, row


@jit
def split_inlinks(
    data: np.ndarray, position: int, stop: int, page: np.ndarray, size: np.ndarray, out: Lists
) -> tuple[int, int]:
    """`URL TAB Inlinks:`, then lines of `fromUrl: URL anchor: TEXT`.

    The last such URL is kept in `page`, with its length in `size`.
    """
    row, room = 0, len(out.sources) - MAX_LABEL_BYTES - 64
    while position < stop and row < len(out.starts) and out.source_ends[U(row)] <= room:
        at, end = skip_padding(data, position, SPACE), find(data, position, LF)
        if at < end:
            tab, count = find(data, at, TAB), out.row_ends[U(row)]
            is_link = load_word(data, at) == _FROM_URL
            is_page = (not is_link) & (tab < end) & (load_word(data, tab + 1) == _INLINKS)
            if is_page:
                size[0] = copy(data, at, tab if tab - at <= MAX_LABEL_BYTES else at, page, 0)
            out.starts[U(row)] = position
            set_source(page, 0, size[0], out, row)
            if is_link:
                at = after = min(at + 9, end)
                while not ends_line(data[U(after)]) and load_word(data, after) != _ANCHOR:
                    after = find(data, after + 1, SPACE)
                count = add_item(data, at, after, out, count)
                if after == end:
                    out.faults[U(row)] = MALFORMED
            elif not is_page:
                out.faults[U(row)] = NO_EDGE
            out.row_ends[U(row + 1)] = count
            row += 1
        position = next_line(data, end)
    return position, row
