"""Which labels are whole numbers that fit int64: `7`, `007`, `+7`, `7.0` and `0.7e1` all are."""

import re

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.runtime.jit import U, jit

# `1.000` is GROUPED: one to some, a thousand to others. `1,000` has COMMAS, and a spreadsheet has
# ROUNDED `1.23457E+17`.
NUMBER, NAME, GROUPED, COMMAS, ROUNDED = range(5)

_NUMERAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_PLUS, _MINUS, _POINT, _COMMA, _ZERO, _E = b"+-.,0e"
_ROUNDED_FROM = 11  # the exponent at which spreadsheets stop showing every digit
_TENTH = U(2**63 // 10)


def is_numeral(text: str) -> bool:
    """Whether `text` is a number of any size, whole or not."""
    return len(text) < 100 and bool(_NUMERAL.fullmatch(text))


def whole_numbers(text: Text) -> tuple[np.ndarray, np.ndarray]:
    """The value and the kind of each label."""
    count = len(text.offsets) - 1
    values, kinds = np.empty(count, np.int64), np.empty(count, np.uint8)
    _parse(text.offsets, text.data, values, kinds)
    return values, kinds


@jit
def _parse(offsets: np.ndarray, data: np.ndarray, values: np.ndarray, kinds: np.ndarray) -> None:
    for row in range(len(values)):
        at, stop = offsets[row], offsets[row + 1]
        negative = at < stop and data[U(at)] == _MINUS
        if negative or (at < stop and data[U(at)] == _PLUS):
            at += 1
        start, point = at, -1
        # The number is value * 10**scale. Zeros that would overflow the value go to the scale.
        value, scale, fits = U(0), 0, True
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
        fits &= at - start > (point >= 0)
        commas = fits & (point < 0) & (at - start <= 3) & (at < stop) & ((stop - at) % 4 == 0)
        ahead = at
        while commas & (ahead < stop):
            byte = data[U(ahead)]
            commas = byte == _COMMA if (ahead - at) % 4 == 0 else _ZERO <= byte <= _ZERO + 9
            ahead += 1
        grouped = rounded = False
        if point >= 0:
            scale -= at - point - 1
            grouped = (at == stop) & (at - point == 4) & (point - start <= 3) & (value != 0)
        if at + 1 < stop and data[U(at)] | 32 == _E:
            decimals = at - point - 1
            sign = data[U(at + 1)]
            at += 2 if ((sign == _MINUS) | (sign == _PLUS)) & (at + 2 < stop) else 1
            exponent = 0
            while at < stop and exponent < 100 and U(data[U(at)] - _ZERO) <= U(9):
                exponent = 10 * exponent + int(np.int64(data[U(at)])) - _ZERO
                at += 1
            scale += -exponent if sign == _MINUS else exponent
            rounded = fits and point >= 0 and at == stop and sign != _MINUS
            rounded = rounded and exponent >= max(_ROUNDED_FROM, decimals + 1)
        while fits & (scale < 0):
            fits = value % U(10) == 0
            value //= U(10)
            scale += 1
        while fits & (scale > 0):
            fits = bool(value <= _TENTH)
            value *= U(10)
            scale -= 1
        fits &= (at == stop) & (value <= U(2**63 - 1) + U(negative))
        values[row] = -np.int64(value) if negative else np.int64(value)
        kind = (GROUPED if grouped else NUMBER) if fits else NAME
        kinds[row] = ROUNDED if rounded else COMMAS if commas else kind
