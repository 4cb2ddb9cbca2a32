"""Split delimited text into fields, and parse fields as numbers: the inverse of `outputs.lines`."""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import substrings
from fastcolor_ooc.outputs.columns import Nullable
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine
from fastcolor_ooc.store.labels import LONGEST_LABEL

_NEWLINE, _RETURN, _QUOTE, _SPACE, _MINUS, _POINT, _ZERO = b'\n\r" -.0'
_LOWER_CASE = 32  # the bit that sets a small ASCII letter apart from its capital
# How pandas, R, Python and databases spell a null, each packed into a number.
_NULL_WORDS = np.array(
    [int.from_bytes(word) for word in (b"", b"na", b"nan", b"null", b"none", b"<na>", b"\\n")]
)
_LONGEST_NULL = 4
_MOST_DIGITS = 18  # so many always fit an int64


class Fields(NamedTuple):
    """A list of text fields, where field i is `data[starts[i]:stops[i]]`."""

    data: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def of(cls, text: Text) -> "Fields":
        return cls(text.data, text.offsets[:-1], text.offsets[1:])

    def text(self) -> Text:
        return substrings(*self)

    def integers(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the fields parsed as int64, and a mask of the fields for which that is valid.

        Only the plain decimal form is valid: no plus sign, leading zero or space.
        """
        values, plain = np.empty(len(self.starts), np.int64), np.empty(len(self.starts), np.bool_)
        _parse_integers(*self, values, plain)
        return values, plain

    def colors(self) -> Nullable:
        """Return the fields as whole numbers or nulls. Raise `ValueError` for anything else.

        Blanks around a number are allowed. So is "3.0", which pandas writes if a column has nulls.
        """
        size = len(self.starts)
        colors = Nullable(np.empty(size, np.int64), np.empty(size, np.bool_))
        if (row := _parse_colors(self, _NULL_WORDS, colors)) < size:
            shown = excerpt(self.data[self.starts[row] : self.stops[row]].tobytes())
            raise ValueError(f"{shown} stands where a number belongs")
        return colors


def read_columns(file: BinaryIO, delimiter: int, width: int) -> Iterator[list[Fields]]:
    """Yield the rows of `file` in batches, each a list of `width` columns.

    Raise `ValueError` if a row has another number of fields.
    """
    rest, done, ended = b"", 0, False
    while not ended:
        block = file.read(budget.TABLE_READ_BYTES)
        ended = not block
        data = np.frombuffer(bytearray(rest + (block or b"\n")), np.uint8)
        ends = np.empty(len(block) + width + 2, np.int64)  # `rest` is less than a row
        rows, used, sound = _split(data, delimiter, width, out := np.empty_like(data), ends)
        done, rest = done + rows, data[used:].tobytes()
        if not sound or (ended and rest) or len(rest) > LONGEST_LABEL:
            raise ValueError(f"row {done + 1:,} does not have {width} fields")
        if rows:
            edges = [ends[i : i + rows * width : width].copy() for i in range(width + 1)]
            yield [Fields(out, edges[i], edges[i + 1]) for i in range(width)]


@jit
def _split(
    data: np.ndarray, delimiter: int, width: int, out: np.ndarray, ends: np.ndarray
) -> tuple[int, int, bool]:
    """Copy whole rows to `out`, unquoted, and note in `ends` where each field ends.

    Return the number of rows, the bytes of `data` that they took, and whether all had `width`
    fields. A quote within an unquoted field is a plain character. Where the delimiter is a blank,
    a run of blanks counts as one, and blanks around the last field stay in it.
    """
    rows = used = fields = end = 0
    ends[0], quoted, closed = 0, False, False
    for at in range(len(data)):
        byte = data[U(at)]
        if byte == _QUOTE and (quoted or closed or end == ends[U(rows * width + fields)]):
            out[U(end)] = byte
            end += closed  # a doubled quote
            quoted, closed = not quoted, quoted
            continue
        closed = False
        is_padding = byte == _SPACE and fields == width - 1 and delimiter == _SPACE
        if quoted or is_padding or (byte != delimiter and byte != _NEWLINE):
            out[U(end)] = byte
            end += quoted or byte != _RETURN
        elif byte == _NEWLINE and not fields and end == ends[U(rows * width)]:
            used = at + 1  # an empty line
        elif byte != _SPACE or end > ends[U(rows * width + fields)]:
            fields += 1
            ends[U(rows * width + fields)] = end
            if (byte == _NEWLINE) != (fields == width):
                return rows, used, False
            if byte == _NEWLINE:
                rows, used, fields = rows + 1, at + 1, 0
    return rows, used, True


@jit
def _parse_integers(
    data: np.ndarray, starts: np.ndarray, stops: np.ndarray, values: np.ndarray, plain: np.ndarray
) -> None:
    for i in range(len(starts)):
        negative = stops[i] > starts[i] and data[U(starts[i])] == _MINUS
        start, value = starts[i] + negative, U(0)
        digits = stops[i] - start
        good = 0 < digits <= 19 and (data[U(start)] != _ZERO or (digits == 1 and not negative))
        for at in range(start, stops[i] if good else start):
            digit = U(data[U(at)]) - U(_ZERO)
            good &= digit <= U(9)
            value = value * U(10) + digit
        plain[i] = good and value <= U(2**63 - 1) + U(negative)
        values[i] = -signed(value) if negative else signed(value)


@jit
def _parse_colors(fields: Fields, null_words: np.ndarray, colors: Nullable) -> int:
    """Parse the `fields` into `colors`.

    Return the index of the first field that is neither a number nor a null, or the number of fields
    if all are valid.
    """
    data = fields.data
    for row in range(len(fields.starts)):
        start, stop = fields.starts[row], fields.stops[row]
        while start < stop and data[U(start)] == _SPACE:
            start += 1
        while start < stop and data[U(stop - 1)] == _SPACE:
            stop -= 1
        colors.values[row], is_number = _whole_number(data, start, stop)
        colors.missing[row] = not is_number
        if not is_number and not _is_one_of(null_words, data, start, stop):
            return row
    return len(fields.starts)


@subroutine
def _whole_number(data: np.ndarray, start: int, stop: int) -> tuple[int, bool]:
    """Return the value, and whether the text is digits, perhaps after "-" and before ".0"."""
    negative = start < stop and data[U(start)] == _MINUS
    first = at = start + negative
    value = 0
    while at < stop and _ZERO <= data[U(at)] <= _ZERO + 9 and at - first < _MOST_DIGITS:
        value = value * 10 + signed(data[U(at)]) - _ZERO
        at += 1
    has_digits = at > first
    if at < stop and data[U(at)] == _POINT:
        at += 1
        while at < stop and data[U(at)] == _ZERO:
            at += 1
    return -value if negative else value, has_digits and at == stop


@subroutine
def _is_one_of(words: np.ndarray, data: np.ndarray, start: int, stop: int) -> bool:
    """Return whether the text, in lower case, is one of the packed `words`."""
    packed, found = 0, False
    for at in range(start, min(stop, start + _LONGEST_NULL + 1)):
        byte = signed(data[U(at)])
        packed = packed << 8 | (byte | _LOWER_CASE if 65 <= byte <= 90 else byte)  # A to Z
    for word in words:
        found |= word == packed
    return found
