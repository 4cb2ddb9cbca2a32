"""Building blocks of the tokenizers: scan text 32 bytes at a time, and read digits 8 at a time.

The reading of digits is from Lemire, "Number Parsing at a Gigabyte per Second" (2021). The text,
`data`, must end in a line end, with `SLACK` readable bytes after it.
"""

import numpy as np

from fastcolor_ooc.extsort.labels.strings import copy_bytes
from fastcolor_ooc.runtime.instructions import (
    VECTOR_BYTES,
    between,
    load_word,
    popcount,
    trailing_zeros,
)
from fastcolor_ooc.runtime.jit import U, jit, subroutine

SLACK = 2 * VECTOR_BYTES  # spare bytes after a buffer, since vector loads and stores overrun
TAB, LF, CR, SPACE, QUOTE, HASH, PERCENT, COMMA, ZERO, NINE, BACKSLASH = b'\t\n\r "#%,09\\'
APOSTROPHE, _A, _Z = b"'az"

_BOM, _THREE_BYTES = U(0xBFBBEF), U(0xFFFFFF)


@subroutine
def count_digits(data: np.ndarray, position: int) -> int:
    """Return the length of the run of digits at `position`, up to `VECTOR_BYTES`."""
    return trailing_zeros(~between(data, position, ZERO, NINE))


@subroutine
def _eight_digits(word: np.uint64) -> np.uint64:
    """Return the number that the eight ASCII digits in `word` spell.

    Each multiplication joins neighboring groups: digits into pairs, then fours, then all eight.
    """
    word = ((word & U(0x0F0F0F0F0F0F0F0F)) * U(2561)) >> U(8) & U(0x00FF00FF00FF00FF)
    word = (word * U(6553601)) >> U(16) & U(0x0000FFFF0000FFFF)
    return (word * U(42949672960001)) >> U(32)


@subroutine
def read_digits(data: np.ndarray, start: int, end: int) -> np.int64:
    """Return the number that the digits `data[start:end]` spell.

    The result is negative if there are no digits, or if the number does not fit in an int64.
    """
    value = _eight_digits(load_word(data, start) << U((8 * (start - end)) & 63))
    if U(end - start - 1) < U(8):
        return np.int64(value)
    if U(end - start - 1) >= U(19):
        return np.int64(-1)
    if end - start > 16:
        value = value * U(10**8) + _eight_digits(load_word(data, end - 16))
    return np.int64(value * U(10**8) + _eight_digits(load_word(data, end - 8)))


@subroutine
def find(data: np.ndarray, position: int, byte: int) -> int:
    """Return the position of the next `byte` or line end. A space as `byte` matches a tab too."""
    other = TAB if byte == SPACE else byte
    while True:
        hits = between(data, position, byte, byte) | between(data, position, other, other)
        hits |= between(data, position, LF, LF) | between(data, position, CR, CR)
        if hits:
            return position + trailing_zeros(hits)
        position += VECTOR_BYTES


@subroutine
def is_letter(byte: int) -> bool:
    return (byte | 32 >= _A) & (byte | 32 <= _Z)


@subroutine
def ends_line(byte: int) -> bool:
    return (byte == LF) | (byte == CR)


@subroutine
def next_line(data: np.ndarray, end: int) -> int:
    """Return the start of the next line, given the position `end` of an LF, CR or CRLF."""
    return end + 2 if data[U(end)] == CR and data[U(end + 1)] == LF else end + 1


@subroutine
def skip_bom(data: np.ndarray, start: int) -> int:
    """Return the position after the byte-order mark at `start`, or `start` if none is there.

    In files that were concatenated, any line may start with such a mark.
    """
    return start + 3 if load_word(data, start) & _THREE_BYTES == _BOM else start


@subroutine
def copy(data: np.ndarray, start: int, end: int, out: np.ndarray, used: int) -> int:
    """Write `data[start:end]` to `out` at `used`, and return the position in `out` after it."""
    copy_bytes(data, start, end - start, out, used)
    return used + end - start


@jit
def count_lines(data: np.ndarray) -> int:
    """Return the number of line ends (LF, CRLF or CR) in `data`, which needs no `SLACK`."""
    lines = at = 0
    while at + VECTOR_BYTES < len(data):
        lone_returns = between(data, at, CR, CR) & ~between(data, at + 1, LF, LF)
        lines += popcount(between(data, at, LF, LF) | lone_returns)
        at += VECTOR_BYTES
    while at < len(data):
        is_pair = data[at] == CR and at + 1 < len(data) and data[at + 1] == LF
        lines += 1 if ends_line(data[at]) and not is_pair else 0
        at += 1
    return lines
