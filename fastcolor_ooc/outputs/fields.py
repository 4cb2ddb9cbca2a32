"""Lines of text back to fields: the inverse of `lines`."""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import substrings
from fastcolor_ooc.runtime.jit import U, jit, signed
from fastcolor_ooc.store.labels import LONGEST_LABEL

_NEWLINE, _RETURN, _QUOTE, _MINUS, _ZERO = b'\n\r"-0'


class Fields(NamedTuple):
    """Field i is `data[starts[i]:stops[i]]`."""

    data: np.ndarray
    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def of(cls, text: Text) -> "Fields":
        return cls(text.data, text.offsets[:-1], text.offsets[1:])

    def text(self) -> Text:
        return substrings(*self)

    def integers(self) -> tuple[np.ndarray, np.ndarray]:
        """The values, and which fields are an int64 in its plain decimal form."""
        values, plain = np.empty(len(self.starts), np.int64), np.empty(len(self.starts), np.bool_)
        _parse_integers(*self, values, plain)
        return values, plain


def read_columns(file: BinaryIO, delimiter: int, width: int) -> Iterator[list[Fields]]:
    """Batches of rows, a column at a time. `ValueError` if a row has not `width` fields."""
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
    """Copy whole rows to `out`, unquoted. Returns how many, their bytes, and if all is well."""
    rows = used = fields = end = 0
    ends[0], quoted, closed = 0, False, False
    for at in range(len(data)):
        byte = data[U(at)]
        if byte == _QUOTE:
            out[U(end)] = byte
            end += closed  # a doubled quote
            quoted, closed = not quoted, quoted
            continue
        closed = False
        if quoted or (byte != delimiter and byte != _NEWLINE):
            out[U(end)] = byte
            end += quoted or byte != _RETURN
        elif byte == _NEWLINE and not fields and end == ends[U(rows * width)]:
            used = at + 1  # an empty line
        else:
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
