"""A shortcut within `fields.split_rows`, for rows whose fields can be copied as they are scanned.

A *plain* field is unquoted or wholly in quotes, and has no surrounding blanks, escape or control
character. A row with any other field is left to the general tokenizer. On rows that both can read,
the two give the same result.
"""

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES
from fastcolor_ooc.converters.text.scan import BACKSLASH, CR, QUOTE, SPACE, ends_line
from fastcolor_ooc.converters.text.syntax import Syntax
from fastcolor_ooc.runtime.instructions import VECTOR_BYTES, between, copy_vector, trailing_zeros
from fastcolor_ooc.runtime.jit import U, subroutine

NOT_PLAIN = -1
# The longest plain field. A kept field and a discarded one after it must fit in the room for one
# label.
_LONGEST = MAX_LABEL_BYTES // 2
_NO_BREAK_START, _NO_BREAK_END = "\xa0".encode()


@subroutine
def copy_plain_row(
    data: np.ndarray, at: int, delimiter: int, syntax: Syntax, row: int, first: Text, second: Text
) -> int:
    """Copy the two wanted fields of the row at `at` into entry `row` of `first` and `second`.

    Return the position of the row's line end, or `NOT_PLAIN` if the general tokenizer is needed.
    """
    first_end, second_end = first.offsets[U(row)], second.offsets[U(row)]
    column = 0
    while column < syntax.width and not (syntax.tag | syntax.last):
        if column == syntax.first:
            at, length = _copy_field(data, at, delimiter, first.data, first_end)
            first_end += length
        else:  # a field that is not wanted is overwritten later
            at, length = _copy_field(data, at, delimiter, second.data, second_end)
            second_end += length if column == syntax.second else 0
        if at == NOT_PLAIN:
            break
        if data[U(at)] != delimiter:
            has_second = (second_end > second.offsets[U(row)]) | syntax.optional
            first.offsets[U(row + 1)], second.offsets[U(row + 1)] = first_end, second_end
            return at if has_second & (first_end > first.offsets[U(row)]) else NOT_PLAIN
        at, column = at + 1, column + 1
    return NOT_PLAIN


@subroutine
def _copy_field(
    data: np.ndarray, at: int, delimiter: int, out: np.ndarray, used: int
) -> tuple[int, int]:
    """Copy the field at `at` to `out` at `used`, without its quotes.

    Return the position of the delimiter or line end after the field, and the field's length. The
    position is `NOT_PLAIN` if the field is not plain.
    """
    is_quoted = data[U(at)] == QUOTE
    start, closing = (at + 1, QUOTE) if is_quoted else (at, delimiter)
    length = 0
    while True:
        at = start + length
        copy_vector(data, at, out, used + length)
        hits = between(data, at, closing, closing) | between(data, at, BACKSLASH, BACKSLASH)
        hits |= between(data, at, 0, CR)
        if hits:
            break
        length += VECTOR_BYTES
        if length >= _LONGEST:
            return NOT_PLAIN, 0
    length += trailing_zeros(hits)
    end = start + length
    if is_quoted:
        if data[U(end)] != QUOTE:
            return NOT_PLAIN, 0
        end += 1
    if not ((data[U(end)] == delimiter) | ends_line(data[U(end)])):
        return NOT_PLAIN, 0
    if not length:  # blanks that follow each other are one delimiter
        return NOT_PLAIN if delimiter == SPACE else end, 0
    first, last = data[U(start)], data[U(start + length - 1)]
    if (first == SPACE) | (first == _NO_BREAK_START) | (last == SPACE) | (last == _NO_BREAK_END):
        return NOT_PLAIN, 0
    return end, length
