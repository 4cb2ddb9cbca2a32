"""Rows as lines of text: CSV and TSV, quoted as in RFC 4180, and the lines of a DIMACS solution."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.outputs.rows import TableRows
from fastcolor_ooc.runtime.jit import U, jit, subroutine

_TAB, _NEWLINE, _RETURN, _SPACE, _QUOTE, _APOSTROPHE = b"\t\n\r \"'"
_PLUS, _MINUS, _EQUALS, _AT, _POINT, _ZERO, _NINE, _E = b"+-=@.09e"
_COMMA, _SEMICOLON = b",;"
_LINE_BYTES = 48  # the most that a line takes besides the text of its label


def write_lines(
    file: BinaryIO,
    batches: Iterable[TableRows],
    delimiter: str,
    *,
    tag: str = "",
    escape: bool = False,
) -> int:
    """Write each row as a line, after the letter `tag`. Returns how many labels were escaped."""
    out, escaped = np.empty(0, np.uint8), 0
    no_numbers, no_bytes = np.empty(0, np.int64), np.empty(0, np.uint8)
    for labels, colors, sides in batches:
        numbers, offsets, data = (
            (no_numbers, *labels) if isinstance(labels, Text) else (labels, no_numbers, no_bytes)
        )
        room = 2 * len(data) + _LINE_BYTES * (len(numbers) + len(offsets))
        if len(out) < room:
            out = np.empty(room + room // 4, np.uint8)
        end, count = _format_lines(
            numbers,
            offsets,
            data,
            no_numbers if colors is None else colors.astype(np.int64),
            no_bytes if sides is None else sides,
            ord(tag or "\0"),
            ord(delimiter),
            bool(escape),
            out,
        )
        file.write(out[:end].data)
        escaped += count
    return escaped


def find_formulas(labels: Text) -> np.ndarray:
    """The rows that `write_lines` would escape."""
    found = np.empty(len(labels.offsets) - 1, np.bool_)
    _mark_formulas(labels.offsets, labels.data, found)
    return np.flatnonzero(found)


def escape_labels(labels: Text) -> Text:
    """As `write_lines` would escape them."""
    rows = find_formulas(labels)
    if not len(rows):
        return labels
    offsets = labels.offsets + np.searchsorted(rows, np.arange(len(labels.offsets)))
    return Text(offsets, np.insert(labels.data, labels.offsets[rows], _APOSTROPHE))


@subroutine
def _put_number(out: np.ndarray, end: int, number: int) -> int:
    if number < 0:
        out[U(end)] = _MINUS
        end += 1
    rest, power = U(abs(number)), U(10)
    end += 1
    while power <= rest:  # 10^19 fits, and is above any int64
        power *= U(10)
        end += 1
    position = end
    while True:
        position -= 1
        out[U(position)] = U(_ZERO) + rest % U(10)
        rest //= U(10)
        if rest == 0:
            return end


@subroutine
def _is_number(data: np.ndarray, start: int, stop: int) -> bool:
    """Whether the text is a decimal number, such as -5, +.5 or -1e-9."""
    digits, point, exponent, signed_at = 0, False, False, start
    for position in range(start, stop):
        byte = data[U(position)]
        if _ZERO <= byte <= _NINE:
            digits += 1
        elif byte == _POINT and not (point or exponent):
            point = True
        elif byte | 32 == _E and digits and not exponent:
            digits, exponent, signed_at = 0, True, position + 1
        elif position != signed_at or (byte != _PLUS and byte != _MINUS):
            return False
    return digits > 0


@subroutine
def _is_formula(data: np.ndarray, start: int, stop: int) -> bool:
    """Spreadsheets may skip blanks before the sign, and East Asian ones take its wide form."""
    while start < stop and data[U(start)] == _SPACE:
        start += 1
    if start == stop:
        return False
    sign = np.int64(data[U(start)])
    if sign == 0xEF and start + 2 < stop and data[U(start + 1)] == 0xBC:
        sign = data[U(start + 2)] - 0x60  # U+FF01 is the wide "!", and so on through ASCII
    if (sign == _PLUS) | (sign == _MINUS):
        return not _is_number(data, start, stop)
    return (sign == _EQUALS) | (sign == _AT) | (sign == _TAB) | (sign == _RETURN)


@jit
def _mark_formulas(offsets: np.ndarray, data: np.ndarray, found: np.ndarray) -> None:
    for row in range(len(found)):
        found[row] = _is_formula(data, offsets[row], offsets[row + 1])


@subroutine
def _needs_quotes(data: np.ndarray, start: int, stop: int, delimiter: int) -> bool:
    if start == stop or data[U(start)] == _SPACE or data[U(stop - 1)] == _SPACE:
        return True
    control = separator = False
    for position in range(start, stop):
        byte = data[U(position)]
        control |= (byte < _SPACE) | (byte == _QUOTE)
        # Where the comma is the decimal mark, spreadsheets split CSV at semicolons.
        separator |= (byte == _COMMA) | (byte == _SEMICOLON)
    return control or (separator and delimiter == _COMMA)


@jit
def _format_lines(
    numbers: np.ndarray,
    offsets: np.ndarray,
    data: np.ndarray,
    colors: np.ndarray,
    sides: np.ndarray,
    tag: int,
    delimiter: int,
    escape: bool,
    out: np.ndarray,
) -> tuple[int, int]:
    """The labels are `numbers`, or else text. Returns the bytes written and the labels escaped."""
    end = escaped = 0
    for row in range(max(len(numbers), len(offsets) - 1)):
        if tag:
            out[U(end)] = tag
            out[U(end + 1)] = delimiter
            end += 2
        if len(numbers):
            end = _put_number(out, end, numbers[row])
        else:
            start, stop = offsets[row], offsets[row + 1]
            quoted = _needs_quotes(data, start, stop, delimiter)
            out[U(end)] = _QUOTE
            end += quoted
            if escape and _is_formula(data, start, stop):
                out[U(end)] = _APOSTROPHE
                end += 1
                escaped += 1
            if quoted:
                for position in range(start, stop):
                    out[U(end)] = out[U(end + 1)] = data[U(position)]
                    end += 1 + (data[U(position)] == _QUOTE)
                out[U(end)] = _QUOTE
                end += 1
            else:
                for step in range(stop - start):
                    out[U(end + step)] = data[U(start + step)]
                end += stop - start
        if len(colors):
            out[U(end)] = delimiter
            end = _put_number(out, end + 1, colors[row])
        if len(sides):
            out[U(end)] = delimiter
            out[U(end + 1)] = _ZERO + sides[row]
            end += 2
        out[U(end)] = _NEWLINE
        end += 1
    return end, escaped
