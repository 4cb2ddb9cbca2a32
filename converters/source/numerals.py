"""Parse text labels as whole numbers that fit in int64.

`7`, `007`, `+7`, `7.0` and `0.7e1` are all the number 7. Each label also gets a *kind*, which says
whether it is such a number, is other text, or is a number that is unsafe to use as an id.
"""

import re

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.runtime.jit import U, jit, subroutine

# The kinds of label:
# - NUMBER: a whole number that fits in int64.
# - NAME: any text that is of no other kind.
# - GROUPED: like `1.000`, which means one in some countries and a thousand in others.
# - COMMAS: like `1,000`, which is just as ambiguous.
# - ROUNDED: like `1.23457E+17`, a long id of which a spreadsheet has dropped digits.
NUMBER, NAME, GROUPED, COMMAS, ROUNDED = range(5)

_NUMERAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_PLUS, _MINUS, _POINT, _COMMA, _ZERO, _E = b"+-.,0e"
_ROUNDED_FROM = 11  # the exponent at which spreadsheets stop showing every digit
_TENTH = U(2**63 // 10)  # a larger value would leave int64 if a digit were appended


def is_numeral(text: str) -> bool:
    """Return whether `text` is a decimal number, whole or not, of fewer than 100 characters."""
    return len(text) < 100 and bool(_NUMERAL.fullmatch(text))


def whole_numbers(text: Text) -> tuple[np.ndarray, np.ndarray]:
    """Return two arrays: the value of each label in `text`, and its kind.

    A value is meaningful only where the kind is NUMBER or GROUPED.
    """
    count = len(text.offsets) - 1
    values, kinds = np.empty(count, np.int64), np.empty(count, np.uint8)
    _parse(text.offsets, text.data, values, kinds)
    return values, kinds


@jit
def _parse(offsets: np.ndarray, data: np.ndarray, values: np.ndarray, kinds: np.ndarray) -> None:
    """Fill `values` and `kinds` for the labels in `data`, whose bounds are `offsets`."""
    for row in range(len(values)):
        start, stop = offsets[row], offsets[row + 1]
        negative = start < stop and data[U(start)] == _MINUS
        if negative or (start < stop and data[U(start)] == _PLUS):
            start += 1
        at, point, value, scale, fits = _read_digits(data, start, stop)
        kind = NUMBER
        if fits and point < 0 and at < stop and _has_commas(data, start, at, stop):
            kind = COMMAS
        elif (at == stop) & (point >= 0) & (at - point == 4) & (point - start <= 3) & (value != 0):
            kind = GROUPED
        decimals = at - point - 1 if point >= 0 else 0
        at, exponent = _read_exponent(data, at, stop)
        if fits & (point >= 0) & (at == stop) & (exponent >= max(_ROUNDED_FROM, decimals + 1)):
            kind = ROUNDED
        value, fits = _scaled(value, scale + exponent - decimals, fits)
        fits &= (at == stop) & (value <= U(2**63 - 1) + U(negative))
        values[row] = -np.int64(value) if negative else np.int64(value)
        kinds[row] = kind if fits | (kind == COMMAS) | (kind == ROUNDED) else NAME


@subroutine
def _read_digits(data: np.ndarray, start: int, stop: int) -> tuple[int, int, np.uint64, int, bool]:
    """Read digits and at most one decimal point from `data[start:stop]`.

    Return the position after them, the position of the point or -1, `value`, `scale` and `fits`.
    Read without the point, the digits equal `value * 10**scale`: trailing zeros that would overflow
    `value` are counted in `scale`. `fits` is false if there is no digit, or if a nonzero digit
    would overflow.
    """
    at, point, value, scale, fits = start, -1, U(0), 0, True
    while at < stop:
        digit = np.int64(data[U(at)]) - _ZERO
        if (digit >= 0) & (digit <= 9):
            if value <= _TENTH:
                value = value * U(10) + U(digit)
            else:
                fits &= digit == 0
                scale += 1
        elif (digit == _POINT - _ZERO) & (point < 0):
            point = at
        else:
            break
        at += 1
    return at, point, value, scale, fits & (at - start > (point >= 0))


@subroutine
def _has_commas(data: np.ndarray, start: int, comma: int, stop: int) -> bool:
    """Return whether `data[start:stop]` has commas between thousands, as `12,345,678` does.

    The caller has found digits from `start` up to `comma`.
    """
    if (comma - start > 3) | ((stop - comma) % 4 != 0):
        return False
    for at in range(comma, stop):
        byte = data[U(at)]
        if not (byte == _COMMA if (at - comma) % 4 == 0 else _ZERO <= byte <= _ZERO + 9):
            return False
    return True


@subroutine
def _read_exponent(data: np.ndarray, at: int, stop: int) -> tuple[int, int]:
    """Read an exponent such as `e+17` at position `at`, and return its end and its value.

    Return `at` and 0 if no exponent starts there.
    """
    if at + 1 >= stop or data[U(at)] | 32 != _E:
        return at, 0
    sign, exponent = data[U(at + 1)], 0
    at += 2 if ((sign == _MINUS) | (sign == _PLUS)) & (at + 2 < stop) else 1
    while at < stop and exponent < 100 and U(data[U(at)] - _ZERO) <= U(9):
        exponent = 10 * exponent + int(np.int64(data[U(at)])) - _ZERO
        at += 1
    return at, -exponent if sign == _MINUS else exponent


@subroutine
def _scaled(value: np.uint64, scale: int, fits: bool) -> tuple[np.uint64, bool]:
    """Return `value * 10**scale`, and whether that result is valid.

    It is valid if `fits` was true, no nonzero digit was divided away, and nothing overflowed.
    """
    while fits & (scale < 0):
        fits = bool(value % U(10) == 0)
        value //= U(10)
        scale += 1
    while fits & (scale > 0):
        fits = bool(value <= _TENTH)
        value *= U(10)
        scale -= 1
    return value, fits
