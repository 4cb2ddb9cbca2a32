"""Tokenizers for lists of links: within a field, after a vertex, and in Nutch's link dump.

They write to `out`, a `Lists`, in which each *row* is a source vertex and its targets. An *item* is
one target in a list, the *gap* is the separator between items, and the *lead* is the separator
between a line's vertex and its list. A row's *fault* is the code of what is wrong with it, or 0.
"""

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
# The most separators and blanks that are skipped to see whether a URL follows. Each of them starts
# the search again, so without a limit a long run would take quadratic time.
_LONGEST_GAP = 256
_PARENTHESIS, _BRACKET, _BRACE = b"([{"
_DOTS, _THREE_BYTES = U(0x2E2E2E), U(0xFFFFFF)
_INLINKS, _FROM_URL, _ANCHOR = (
    U(int.from_bytes(word, "little")) for word in (b"Inlinks:", b"fromUrl:", b" anchor:")
)


class ListSyntax(NamedTuple):
    """How a list of links is written."""

    gap: int = COMMA  # between items; a space stands for any blanks
    lead: int = COMMA  # after the vertex that opens a line; `ARROW` stands for `->`
    brackets: bool = False  # brackets may enclose it: `['a', 'b']`, `{a,b}`, `c("a", "b")`
    urls: bool = False  # the items are URLs, which may contain the gap character
    # The items are numbers, so any blank, comma, semicolon, bar, quote or bracket is a gap.
    numbers: bool = False
    objects: bool = False  # the items are JSON objects, as in `[{"url": "a"}]`


@subroutine
def _closer(byte: int) -> int:
    """Return the bracket that closes the bracket `byte`, or -1 if `byte` opens nothing."""
    return byte + 1 if byte == _PARENTHESIS else byte + 2 if byte | 32 == _BRACE else -1


@subroutine
def _is_gap(data: np.ndarray, at: int, stop: int, gap: int, syntax: ListSyntax) -> bool:
    """Return whether the byte at `at` separates two items, given the separator `gap`.

    A URL may contain a printable separator. So among URLs, that separates only if a scheme, a
    slash, a quote or the end of the list follows.
    """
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
    """Strip the brackets from the list `data[at:stop]`, with any name before them, as in `c(…)`.

    Return the start and end of what remains, whether brackets were stripped, and whether the list
    starts with a bracket that is not closed.
    """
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
    """Write the item at `at` to `out` at `used`, without its quotes.

    Single quotes count only if the list is `wrapped` in brackets. Return the position after the
    item, and the new length of `out`.
    """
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
    """Split the list `data[at:stop]`, and write its items to `out` as the targets of `row`."""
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
    """Split `data[start:stop]` at each `@@`, and write the items as the targets of `row`.

    In a run of an odd number of `@`, the first belongs to the item before it.
    """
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
    """Write `data[start:stop]` as the only target of `row`, unless it is empty or `-`."""
    count = out.row_ends[U(row)]
    is_absent = start == stop or (stop - start == 1) & (data[U(start)] == _DASH)
    out.row_ends[U(row + 1)] = count if is_absent else add_item(data, start, stop, out, count)


@subroutine
def add_item(data: np.ndarray, start: int, end: int, out: Lists, count: int) -> int:
    """Append `data[start:end]` to the `count` targets in `out`, and return their new number."""
    used = signed(out.target_ends[U(count)])
    out.target_ends[U(count + 1)] = copy(data, start, end, out.targets, used)
    return count + 1


@jit
def split_fields(
    data: np.ndarray, ends: np.ndarray, rows: int, syntax: ListSyntax, out: Lists
) -> None:
    """Split one field for each of `rows` rows, and write its items as the row's targets.

    The field of row i is `data[ends[i]:ends[i + 1]]`.
    """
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
    """Do as `split_fields` does, for fields that hold JSON with the targets at `paths.target`."""
    for row in range(rows):
        start, stop = ends[U(row)], ends[U(row + 1)]
        out.row_ends[U(row + 1)] = out.row_ends[U(row)]
        if start < stop and read_record(data, start, stop, paths, stack, out, row) != stop:
            out.faults[U(row)] = MALFORMED


@subroutine
def _lead_bytes(data: np.ndarray, at: int, stop: int, syntax: ListSyntax) -> int:
    """Return the length of the lead, such as `:` or `->`, at `at`, or 0 if none is there."""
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
    """Find the next line of data from `position` on, and start an empty `row` of `out` for it.

    Blank lines, comments and repeats of `header` are skipped. Return the position after the line,
    and the start and end of its text. Start and end are equal if no line is left or `out` is full.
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
    """Make `data[start:end]` the source of `row`, without trailing blanks or enclosing quotes.

    Set the row's fault to `EMPTY` or `LONG` if the label is empty or too long, and otherwise to 0.
    """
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
    """Write a row to `out` for each line, a vertex and its neighbors, in `data[position:stop]`.

    `comments` and `header` say which lines to skip. Stop early if `out` is full. Return the
    position reached and the number of rows written, faulty ones included.
    """
    row, room = 0, len(out.sources) - MAX_LABEL_BYTES - SLACK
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
    """Write a row to `out` for each line of Nutch's link dump in `data[position:stop]`.

    The dump has a line `URL TAB Inlinks:` for each page, followed by a line `fromUrl: URL anchor:
    TEXT` for each link to it. The current page's URL is kept between calls in `page`, with its
    length in `size[0]`. Return the position reached and the number of rows written.
    """
    row, room = 0, len(out.sources) - MAX_LABEL_BYTES - SLACK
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
                at = after = min(at + 9, end)  # the length of `fromUrl: `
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
