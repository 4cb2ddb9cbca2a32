"""The fast path for text: lines that open with two plain numbers.

It stops at the first line of any other kind, which is left to `fields.split_rows`. Where both
read a line, they agree.
"""

import numpy as np

from fastcolor_ooc.converters.text.scan import (
    CR,
    HASH,
    LF,
    NINE,
    PERCENT,
    QUOTE,
    SPACE,
    TAB,
    ZERO,
    count_digits,
    ends_line,
    find,
    next_line,
    read_digits,
)
from fastcolor_ooc.runtime.instructions import VECTOR_BYTES, between, trailing_zeros
from fastcolor_ooc.runtime.jit import U, jit, subroutine

_A, _Z = b"az"


@subroutine
def _skip_lead(data: np.ndarray, at: int, delimiter: int, tag: int, indexed: bool) -> int:
    """Return the position after a line's tag or row number, or -1 if it lacks the one it needs."""
    if tag:
        return at + 2 if (data[U(at)] == tag) & (data[U(at + 1)] == SPACE) else -1
    if indexed:
        end = at + count_digits(data, at)
        return end + 1 if (end > at) & (data[U(end)] == delimiter) else -1
    return at


@subroutine
def _is_skipped(data: np.ndarray, start: int, comments: bool) -> bool:
    """Return whether the line is empty, or surely a comment. `#N/A` is none."""
    byte, letter = data[U(start)], data[U(start + 1)] | 32
    is_word = (byte == HASH) & (letter >= _A) & (letter <= _Z)
    return ends_line(byte) | (comments & ((byte == HASH) | (byte == PERCENT)) & (not is_word))


@subroutine
def _skip_rest(data: np.ndarray, end: int, delimiter: int, separator: int) -> int:
    """Return the position of the last byte of the line whose second number ends at `end`.

    Return -1 if other text is attached to the number, or if a quote follows, since a quoted field
    may span lines.
    """
    after = data[U(end)]
    if not ((after == CR) | (after == delimiter) | (after == separator)):
        return -1
    end = find(data, end, QUOTE)
    return -1 if data[U(end)] == QUOTE else next_line(data, end) - 1


@jit
def plain_pairs(
    data: np.ndarray,
    position: int,
    stop: int,
    delimiter: int,
    tag: int,
    indexed: bool,
    comments: bool,
    sources: np.ndarray,
    targets: np.ndarray,
) -> tuple[int, int, int]:
    """Return the position reached, the edges written and the lines skipped.

    Before each pair stands the letter `tag` unless that is 0, or a row number if `indexed`.
    `delimiter` is a space for any blanks.
    """
    count = skipped = 0
    blank = TAB if delimiter == SPACE else SPACE
    separator = TAB if delimiter == SPACE else delimiter  # the other one, where blanks separate
    while position < stop and count < len(sources):
        start = _skip_lead(data, position, delimiter, tag, indexed)
        if start < 0:
            break
        while data[U(start)] == SPACE:
            start += 1
        # One look finds the ends of both numbers, so the next line need not wait for their values.
        others = ~between(data, start, ZERO, NINE)
        middle = start + trailing_zeros(others)
        end = start + trailing_zeros(others & (others - U(1)))
        following = data[U(middle)]
        if middle == start:
            if (tag != 0) | indexed | (not _is_skipped(data, start, comments)):
                break
            position = next_line(data, find(data, start, LF))
            skipped += 1
            continue
        if (following != delimiter) & (following != separator):
            break
        second = middle + 1
        if (end == second) | (end - start >= VECTOR_BYTES):
            while (data[U(second)] == SPACE) | (data[U(second)] == blank):
                second += 1
            end = second + count_digits(data, second)
        u, v = read_digits(data, start, middle), read_digits(data, second, end)
        if u | v < 0:
            break
        if data[U(end)] != LF:
            end = _skip_rest(data, end, delimiter, separator)
            if end < 0:
                break
        sources[U(count)] = u
        targets[U(count)] = v
        count += 1
        position = end + 1
    return position, count, skipped
