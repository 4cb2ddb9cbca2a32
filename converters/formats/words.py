"""Scanning text eight bytes at a step (Lemire, "Number Parsing at a Gigabyte per Second").

The text must end in a line end, with `SLACK` readable bytes after it.
"""

import numpy as np

from fastcolor_ooc.compiled import load_word, subroutine, trailing_zeros

SLACK = 32
TAB, LF, CR, SPACE, QUOTE, HASH, PERCENT, COMMA = b'\t\n\r "#%,'

U = np.uint64  # an unsigned index spares numba's test for a negative one
_ONES = U(0x0101010101010101)
_ZEROS = U(0x3030303030303030)
_PAST_NINE = U(0x7676767676767676)
_PAST_CR = U(0x0E0E0E0E0E0E0E0E)
_HIGH_BITS = U(0x8080808080808080)
_POWERS = 10 ** np.arange(9, dtype=np.int64)


@subroutine
def _eight_digits(data: np.ndarray, position: int) -> tuple[np.int64, int]:
    word = load_word(data, position) ^ _ZEROS
    length = trailing_zeros(((word + _PAST_NINE) | word) & _HIGH_BITS) >> 3
    shift = U(32 - 4 * length)
    word = word << shift << shift
    word = (word * U(2561)) >> U(8) & U(0x00FF00FF00FF00FF)
    word = (word * U(6553601)) >> U(16) & U(0x0000FFFF0000FFFF)
    return np.int64((word * U(42949672960001)) >> U(32)), length


@subroutine
def read_digits(data: np.ndarray, position: int) -> tuple[int, int]:
    """The value of up to 16 digits, and the position after them."""
    value, length = _eight_digits(data, position)
    if length == 8:
        more, length = _eight_digits(data, position + 8)
        return value * _POWERS[U(length)] + more, position + 8 + length
    return value, position + length


@subroutine
def find(data: np.ndarray, position: int, byte: int) -> int:
    """The position of the next `byte` or line end. A space finds a tab too."""
    while True:
        word = load_word(data, position)
        other = word ^ (_ONES * U(byte))
        hits = (((other - _ONES) & ~other) | ((word - _PAST_CR) & ~word)) & _HIGH_BITS
        if hits == 0:
            position += 8
            continue
        position += trailing_zeros(hits) >> 3
        found = data[U(position)]
        if (found == byte) | (found == LF) | (found == CR) | ((found == TAB) & (byte == SPACE)):
            return position
        position += 1


@subroutine
def ends_line(byte: int) -> bool:
    return (byte == LF) | (byte == CR)


@subroutine
def next_line(data: np.ndarray, end: int) -> int:
    """The start of the line after the one that ends at `end`."""
    return end + 2 if data[U(end)] == CR and data[U(end + 1)] == LF else end + 1
