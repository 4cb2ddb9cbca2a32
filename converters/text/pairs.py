"""The fast path for text: lines that start with two plain whole numbers.

It stops at the first line of any other kind, which is left to `fields.split_rows`. On lines that
both can read, the two give the same result.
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
    """Return the position after the `tag` letter or, if `indexed`, the row number at `at`.

    Return `at` if neither is expected, and -1 if the line lacks the one that is.
    """
    if tag:
        return at + 2 if (data[U(at)] == tag) & (data[U(at + 1)] == SPACE) else -1
    if indexed:
        end = at + count_digits(data, at)
        return end + 1 if (end > at) & (data[U(end)] == delimiter) else -1
    return at


@subroutine
def _is_skipped(data: np.ndarray, start: int, comments: bool) -> bool:
    """Return whether the line at `start` is empty or, if `comments` is set, surely a comment.

    A `#` directly before a letter is not sure, since it may be a value such as `#N/A`.
    """
    byte, letter = data[U(start)], data[U(start + 1)] | 32
    is_word = (byte == HASH) & (letter >= _A) & (letter <= _Z)
    return ends_line(byte) | (comments & ((byte == HASH) | (byte == PERCENT)) & (not is_word))


@subroutine
def _skip_blanks(data: np.ndarray, at: int, blank: int) -> int:
    """Return the first position from `at` on that holds neither a space nor the byte `blank`."""
    while (data[U(at)] == SPACE) | (data[U(at)] == blank):
        at += 1
    return at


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
    """Write the two numbers of each line in `data[position:stop]` to `sources` and `targets`.

    Stop early at a line of another kind, or when the arrays are full. Return the position reached,
    the number of edges written and the number of lines skipped.

    Each pair is preceded by the letter `tag` unless that is 0, or by a row number if `indexed`. A
    space as `delimiter` stands for any run of blanks. `comments` allows skipping `#` and `%` lines.
    """
    count = skipped = 0
    blank = TAB if delimiter == SPACE else SPACE
    separator = TAB if delimiter == SPACE else delimiter  # a tab may stand for a space
    while position < stop and count < len(sources):
        start = _skip_lead(data, position, delimiter, tag, indexed)
        if start < 0:
            break
        while data[U(start)] == SPACE:
            start += 1
        # One vector comparison finds the ends of both numbers, so the processor can start on the
        # next line while it still computes their values.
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
            second = _skip_blanks(data, second, blank)
            end = second + count_digits(data, second)
        u, v = read_digits(data, start, middle), read_digits(data, second, end)
        if u | v < 0:
            break
        after = data[U(end)]
        if after != LF:
            if not ((after == CR) | (after == delimiter) | (after == separator)):
                break
            end = find(data, end, QUOTE)
            if data[U(end)] == QUOTE:  # a quoted field may span lines
                break
            end = next_line(data, end) - 1
        sources[U(count)] = u
        targets[U(count)] = v
        count += 1
        position = end + 1
    return position, count, skipped
