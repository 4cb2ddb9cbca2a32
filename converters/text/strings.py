"""The rows that the tokenizers of lists fill, and quoted strings as JSON and Python write them."""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.converters.text.words import BACKSLASH, CR, LF, STEP, ZERO, U, between, ends_line
from fastcolor_ooc.runtime.instructions import load_word, store_word, trailing_zeros
from fastcolor_ooc.runtime.jit import subroutine

APOSTROPHE, _A, _U, _X = b"'aux"
_CONTROLS = tuple(zip(b"bfnrt", b"\b\f\n\r\t", strict=True))


class Lists(NamedTuple):
    """Rows of a source and its targets. Each array of ends starts with a zero."""

    starts: np.ndarray  # where each row stands in the text
    faults: np.ndarray
    source_ends: np.ndarray
    sources: np.ndarray
    row_ends: np.ndarray  # in `target_ends`
    target_ends: np.ndarray
    targets: np.ndarray


@subroutine
def copy(data: np.ndarray, start: int, end: int, out: np.ndarray, used: int) -> int:
    """Append to `out`, which has eight bytes to spare, and return its new length."""
    offset = 0
    while offset < end - start:
        store_word(out, used + offset, load_word(data, start + offset))
        offset += 8
    return used + end - start


@subroutine
def _hex(data: np.ndarray, at: int, digits: int) -> int:
    value = 0
    for position in range(at, at + digits):
        digit, letter = np.int64(data[U(position)]) - ZERO, np.int64(data[U(position)] | 32) - _A
        if not (0 <= digit <= 9 or 0 <= letter <= 5):
            return -1
        value = 16 * value + int(digit if digit <= 9 else letter + 10)
    return value


@subroutine
def _unescape(data: np.ndarray, at: int, out: np.ndarray, used: int) -> tuple[int, int]:
    """Append what the escape after the backslash at `at` stands for, as UTF-8."""
    letter = data[U(at + 1)]
    digits = 4 if letter == _U else 2 if letter == _X else 8 if letter == _U - 32 else 0
    code = _hex(data, at + 2, digits) if digits else -1
    if code < 0:
        out[U(used)] = letter
        for name, control in _CONTROLS:
            if letter == name:
                out[U(used)] = control
        return at + 2, used + 1
    at += 2 + digits
    if (code >> 10 == 0x36) & (data[U(at)] == BACKSLASH) & (data[U(at + 1)] == _U):
        low = _hex(data, at + 2, 4)
        if low >> 10 == 0x37:
            code, at = 0x10000 + ((code & 0x3FF) << 10) + (low & 0x3FF), at + 6
    more = 0 if code < 0x80 else 1 if code < 0x800 else 2 if code < 0x10000 else 3
    out[U(used)] = (code >> 6 * more) | ((0xFF80 >> more) & 0xFF if more else 0)
    for index in range(1, more + 1):
        out[U(used + index)] = 0x80 | ((code >> 6 * (more - index)) & 0x3F)
    return at, used + more + 1


@subroutine
def read_string(
    data: np.ndarray, at: int, stop: int, out: np.ndarray, used: int
) -> tuple[int, int]:
    """Append the string that opens at `at`. Return its end, or -1 if it has none, and `used`."""
    quote, start = np.int64(data[U(at)]), at + 1
    at = start
    while at < stop:
        hits = between(data, at, quote, quote) | between(data, at, BACKSLASH, BACKSLASH)
        hits |= between(data, at, LF, LF) | between(data, at, CR, CR)
        if not hits:
            at += STEP
            continue
        at += trailing_zeros(hits)
        if (at >= stop) | ends_line(data[U(at)]):
            break
        used = copy(data, start, at, out, used)
        if data[U(at)] == quote:
            return at + 1, used
        if ends_line(data[U(at + 1)]):
            break
        at, used = _unescape(data, at, out, used)
        start = at
    return -1, used
