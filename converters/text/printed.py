"""The reader and the tokenizer for links as scripts print them: `a -> b`, or `('a', 'b')`.

`formats/arrow_notation.py` and `formats/tuples.py` detect these two forms. The tokenizer writes to
`out`, a `Lists`, in which each *row* is the source vertex and the targets of one line.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.validate import (
    EMPTY,
    LONG,
    MALFORMED,
    MAX_LABEL_BYTES,
    NO_EDGE,
    Rules,
)
from fastcolor_ooc.converters.text.blocks import Parser
from fastcolor_ooc.converters.text.fields import is_second, skip_padding
from fastcolor_ooc.converters.text.links import LinksParser, LinksReader
from fastcolor_ooc.converters.text.lists import add_item, open_row, set_source
from fastcolor_ooc.converters.text.records import Lists, read_string
from fastcolor_ooc.converters.text.scan import APOSTROPHE, COMMA, QUOTE, SPACE, copy, find
from fastcolor_ooc.converters.text.syntax import Syntax
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine

_OPEN_TUPLE, _CLOSE_TUPLE, _OPEN_LIST, _CLOSE_LIST, _OPEN_SET, _CLOSE_SET, _N = b"()[]{}n"


@dataclass(kw_only=True)
class PrintedReader(LinksReader):
    """Reads lines of two labels with `arrow` between them, or Python tuples if `arrow` is empty."""

    arrow: bytes = b""

    def parser(self, rules: Rules, tally: Tally, lines_before: Callable[[], int]) -> Parser:
        return _PrintedParser(self, rules, tally, lines_before)


class _PrintedParser(LinksParser):
    reader: PrintedReader

    def split(self, position: int, stop: int, final: bool) -> tuple[int, int]:
        arrow, syntax = np.frombuffer(bytearray(self.reader.arrow), np.uint8), self.reader.syntax
        return _split_lines(self.buffers.data, position, stop, arrow, syntax, self.lists)


@jit
def _split_lines(
    data: np.ndarray, position: int, stop: int, arrow: np.ndarray, syntax: Syntax, out: Lists
) -> tuple[int, int]:
    """Write a row to `out` for each line of data in `data[position:stop]`, until `out` is full.

    Lines are split at `arrow`, or read as tuples if `arrow` is empty. Return the position reached
    and the number of rows written, faulty ones included.
    """
    row = 0
    while True:
        position, start, end = open_row(data, position, stop, syntax, data[:0], out, row)
        if start == end:
            return position, row
        if len(arrow):
            _read_edge(data, start, end, arrow, out, row)
        else:
            is_tuple = _opens(data[U(start)])
            fault = _read_tuple(data, start, end, syntax, out, row) if is_tuple else MALFORMED
            out.faults[U(row)] = fault
        row += 1


@subroutine
def _find_arrow(data: np.ndarray, at: int, end: int, arrow: np.ndarray) -> int:
    """Return the position of the first `arrow` in the line from `at` to `end`, or else `end`."""
    while at < end:
        at, same = find(data, at, signed(arrow[0])), 0
        while same < len(arrow) and data[U(at + same)] == arrow[U(same)]:
            same += 1
        if same == len(arrow):
            return at
        at += 1
    return end


@subroutine
def _read_edge(
    data: np.ndarray, start: int, end: int, arrow: np.ndarray, out: Lists, row: int
) -> None:
    """Write the labels before and after `arrow` in the line `data[start:end]` to `row` of `out`.

    Mark the row as faulty if the line has no arrow or several.
    """
    middle = _find_arrow(data, start, end, arrow)
    first, last = skip_padding(data, min(middle + len(arrow), end), SPACE), end
    set_source(data, start, middle, out, row)
    if middle == end:
        out.faults[U(row)] = NO_EDGE
    elif _find_arrow(data, first, end, arrow) < end:
        out.faults[U(row)] = MALFORMED
    while last > first and data[U(last - 1)] <= SPACE:
        last -= 1
    if last - first > 1 and (data[U(first)] == QUOTE) & (data[U(last - 1)] == QUOTE):
        first, last = first + 1, last - 1
    out.row_ends[U(row + 1)] = add_item(data, first, last, out, out.row_ends[U(row)])


@subroutine
def _opens(byte: int) -> bool:
    return (byte == _OPEN_TUPLE) | (byte == _OPEN_LIST) | (byte == _OPEN_SET)


@subroutine
def _closes(byte: int) -> bool:
    return (byte == _CLOSE_TUPLE) | (byte == _CLOSE_LIST) | (byte == _CLOSE_SET)


@subroutine
def _read_value(data: np.ndarray, at: int, end: int, out: np.ndarray, used: int) -> tuple[int, int]:
    """Write the string or unquoted word at `at` to `out` at `used`.

    Return the position after it, or -1 for an unclosed string, and the new length of `out`. A
    prefix such as the `u` of `u'a'` is dropped. Nothing is written for a word before a bracket, as
    in `set()`, or one that starts with n or N, such as `None` and `nan`.
    """
    start = at
    while at < end:
        byte = data[U(at)]
        if (byte == QUOTE) | (byte == APOSTROPHE):
            return read_string(data, at, end, out, used)
        if (byte <= SPACE) | (byte == COMMA) | _opens(byte) | _closes(byte):
            break
        at += 1
    if _opens(data[U(at)]) | (data[U(start)] | 32 == _N):
        return at, used
    return at, copy(data, start, at, out, used)


@subroutine
def _read_tuple(data: np.ndarray, at: int, end: int, syntax: Syntax, out: Lists, row: int) -> int:
    """Write the source and the targets of the tuple `data[at:end]` to `row` of `out`.

    Return the code of what is wrong with the line, or 0.
    """
    count, source = out.row_ends[U(row)], out.source_ends[U(row)]
    at, depth, column = at + 1, 1, 0
    while at < end and depth > 0:
        byte, used = data[U(at)], signed(out.target_ends[U(count)])
        if (byte <= SPACE) | (byte == COMMA) | _opens(byte) | _closes(byte):
            column += (byte == COMMA) & (depth == 1)
            depth += signed(_opens(byte)) - signed(_closes(byte))
            at += 1
            continue
        at, filled = _read_value(data, at, end, out.targets, used)
        if (at < 0) | ((column == syntax.first) & (depth > 1)):
            return MALFORMED
        if column == syntax.first:
            if filled - used > MAX_LABEL_BYTES:
                return LONG
            out.source_ends[U(row + 1)] = copy(out.targets, used, filled, out.sources, source)
        elif is_second(column, syntax) & (filled > used):
            count += 1
            out.target_ends[U(count)] = filled
    while at < end and (data[U(at)] <= SPACE) | (data[U(at)] == COMMA):
        at += 1
    if (depth > 0) | (at < end):
        return MALFORMED
    out.row_ends[U(row + 1)] = count
    return EMPTY if out.source_ends[U(row + 1)] == source else 0
