"""Decimal numbers, eight digits at a step (Lemire, "Number Parsing at a Gigabyte per Second")."""

import numpy as np

from fastcolor_ooc.compiled import kernel, load_word, subroutine, trailing_zeros

U = np.uint64
_ZEROS = U(0x3030303030303030)
_PAST_NINE = U(0x7676767676767676)
_HIGH_BITS = U(0x8080808080808080)
_POWERS = 10 ** np.arange(9, dtype=np.int64)


@subroutine
def _eight_digits(data: np.ndarray, position: int) -> tuple[int, int]:
    word = load_word(data, position) ^ _ZEROS
    length = trailing_zeros(((word + _PAST_NINE) | word) & _HIGH_BITS) >> 3
    shift = U(32 - 4 * length)
    word = word << shift << shift
    word = (word * U(2561)) >> U(8) & U(0x00FF00FF00FF00FF)
    word = (word * U(6553601)) >> U(16) & U(0x0000FFFF0000FFFF)
    return np.int64((word * U(42949672960001)) >> U(32)), length


@subroutine
def read_digits(data: np.ndarray, position: int) -> tuple[int, int]:
    value, length = _eight_digits(data, position)
    if length == 8:
        more, length = _eight_digits(data, position + 8)
        return value * _POWERS[U(length)] + more, position + 8 + length
    return value, position + length


@kernel
def plain_pairs(data, position, stop, sources, targets, count):  # type: ignore[no-untyped-def]
    while position < stop and count < len(sources):
        u, middle = read_digits(data, position)
        v, end = read_digits(data, middle + 1)
        gap = data[U(middle)]
        if middle == position or end == middle + 1 or data[U(end)] != 10:
            break
        if gap != 9 and gap != 32 and gap != 44:
            break
        sources[U(count)] = u
        targets[U(count)] = v
        count += 1
        position = end + 1
    return position, count
