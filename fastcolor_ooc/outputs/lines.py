"""Format rows as lines of text: CSV and TSV, quoted as in RFC 4180, and lines of DIMACS files.

A text that a spreadsheet would run as a formula can be *escaped* by putting an apostrophe before
it.
"""

from collections.abc import Iterable, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.outputs.columns import Nullable, Values, count_rows, slice_rows
from fastcolor_ooc.runtime.jit import U, jit, subroutine

_TAB, _NEWLINE, _RETURN, _SPACE, _QUOTE, _APOSTROPHE = b"\t\n\r \"'"
_PLUS, _MINUS, _EQUALS, _AT, _POINT, _ZERO, _NINE, _E = b"+-=@.09e"
_COMMA, _SEMICOLON = b",;"
_FIELD_BYTES = 21  # the longest int64 and a delimiter; the quotes around a text take fewer
_STEP_ROWS = 2**15  # formatted at once, so that the buffers stay near a megabyte


class _Cells(NamedTuple):
    """A batch of rows in the same types for any columns, so that `_format_lines` compiles once."""

    is_text: np.ndarray  # for each column
    numbers: np.ndarray  # [column, row]: the value, or the offset of the text in `data`
    missing: np.ndarray  # [column, row]: true for a null
    data: np.ndarray

    @classmethod
    def of(cls, columns: Sequence[Values]) -> "_Cells":
        shape = len(columns), count_rows(columns[0]) + 1  # a text has one more offset than rows
        numbers, missing = np.empty(shape, np.int64), np.zeros(shape, np.bool_)
        texts = [np.empty(0, np.uint8)]
        for i, values in enumerate(columns):
            if isinstance(values, Text):
                numbers[i] = values.offsets + sum(map(len, texts))
                texts.append(values.data[: values.offsets[-1]])
            elif isinstance(values, Nullable):
                numbers[i, :-1], missing[i, :-1] = values
            else:
                numbers[i, :-1] = values
        is_text = np.array([isinstance(values, Text) for values in columns])
        return cls(is_text, numbers, missing, np.concatenate(texts))


def write_lines(
    file: BinaryIO,
    batches: Iterable[Sequence[Values]],
    delimiter: str,
    *,
    tag: str = "",
    escape: bool = False,
) -> int:
    """Write each row as a line, and return how many texts were escaped.

    Each batch is a list of columns. A null is written as an empty field. If `tag` is given, that
    letter is the first field of every line, as in DIMACS files.
    """
    out, escaped = np.empty(0, np.uint8), 0
    for columns in batches:
        rows = count_rows(columns[0])
        for start in range(0, rows, _STEP_ROWS):
            stop = min(rows, start + _STEP_ROWS)
            cells = _Cells.of([slice_rows(values, start, stop) for values in columns])
            room = 2 * len(cells.data) + (_FIELD_BYTES * len(columns) + 2) * (stop - start)
            if len(out) < room:
                out = np.empty(room + room // 4, np.uint8)
            end, count = _format_lines(cells, ord(tag or "\0"), ord(delimiter), bool(escape), out)
            file.write(out[:end].data)
            escaped += count
    return escaped


def find_formulas(labels: Text) -> np.ndarray:
    """Return the indices of the `labels` that a spreadsheet would run as formulas."""
    found = np.empty(len(labels.offsets) - 1, np.bool_)
    _mark_formulas(labels.offsets, labels.data, found)
    return np.flatnonzero(found)


def escape_labels(labels: Text) -> Text:
    """Return the `labels` with an apostrophe before each that a spreadsheet would run."""
    rows = find_formulas(labels)
    if not len(rows):
        return labels
    offsets = labels.offsets + np.searchsorted(rows, np.arange(len(labels.offsets)))
    return Text(offsets, np.insert(labels.data, labels.offsets[rows], _APOSTROPHE))


@subroutine
def _put_number(out: np.ndarray, end: int, number: int) -> int:
    """Write `number` in decimal to `out[end:]`, and return the new end."""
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
    """Return whether `data[start:stop]` is a decimal number, such as -5, +.5 or -1e-9."""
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
    """Return whether a spreadsheet might run `data[start:stop]` as a formula.

    A formula starts with =, +, -, @, a tab or a carriage return, and is not a plain number.
    Spreadsheets may skip leading spaces, and East Asian versions accept the full-width signs too.
    """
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


@subroutine
def _put_text(
    out: np.ndarray, end: int, data: np.ndarray, start: int, stop: int, delimiter: int, escape: bool
) -> int:
    """Copy a text to `out[end:]`, after an apostrophe if `escape`, and return the new end."""
    quoted = _needs_quotes(data, start, stop, delimiter)
    out[U(end)] = _QUOTE
    end += quoted
    out[U(end)] = _APOSTROPHE
    end += escape
    if not quoted:
        for step in range(stop - start):
            out[U(end + step)] = data[U(start + step)]
        return end + stop - start
    for position in range(start, stop):
        out[U(end)] = out[U(end + 1)] = data[U(position)]
        end += 1 + (data[U(position)] == _QUOTE)
    out[U(end)] = _QUOTE
    return end + 1


@jit
def _format_lines(
    cells: _Cells, tag: int, delimiter: int, escape: bool, out: np.ndarray
) -> tuple[int, int]:
    """Write the lines to `out`. Return the number of bytes, and of texts that were escaped."""
    is_text, numbers, missing, data = cells
    end = escaped = 0
    for row in range(numbers.shape[1] - 1):
        if tag:
            out[U(end)] = tag
            out[U(end + 1)] = delimiter
            end += 2
        for column in range(len(is_text)):
            if is_text[column]:
                start, stop = numbers[column, row], numbers[column, row + 1]
                is_formula = escape and _is_formula(data, start, stop)
                end = _put_text(out, end, data, start, stop, delimiter, is_formula)
                escaped += is_formula
            elif not missing[column, row]:
                end = _put_number(out, end, numbers[column, row])
            out[U(end)] = delimiter
            end += 1
        out[U(end - 1)] = _NEWLINE
    return end, escaped
