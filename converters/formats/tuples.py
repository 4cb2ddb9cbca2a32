"""Read files with one Python tuple or list per line, as `print` writes them: `('a', 'b')`.

The items of a tuple are treated as the columns of a table. One of them may be a list of links.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.refusal import are_few
from fastcolor_ooc.converters.source.validate import EMPTY, LONG, MALFORMED, MAX_LABEL_BYTES, Rules
from fastcolor_ooc.converters.tables.candidate import table_of_rows
from fastcolor_ooc.converters.tables.detect import detect as detect_reading
from fastcolor_ooc.converters.tables.lists import literal, refuse_packed
from fastcolor_ooc.converters.text.blocks import Parser
from fastcolor_ooc.converters.text.decoding import Head, Line
from fastcolor_ooc.converters.text.fields import is_second
from fastcolor_ooc.converters.text.links import LinksParser, LinksReader
from fastcolor_ooc.converters.text.lists import open_row
from fastcolor_ooc.converters.text.records import Lists, read_string
from fastcolor_ooc.converters.text.scan import APOSTROPHE, COMMA, QUOTE, SPACE, copy
from fastcolor_ooc.converters.text.syntax import Syntax
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine

_OPEN_TUPLE, _CLOSE_TUPLE, _OPEN_LIST, _CLOSE_LIST, _OPEN_SET, _CLOSE_SET, _N = b"()[]{}n"
_LISTS = (list, tuple, set)


def detect(probe: Probe) -> bool:
    """Return whether nearly all of the file's first lines are Python tuples or lists."""
    lines = probe.head.rows
    bracketed = [line for line in lines if line.text.startswith(("(", "["))]
    if probe.options.delimiter or not bracketed or len(bracketed) < len(lines) / 2:
        return False
    if re.match(r"\[\s*(\[|$)", lines[0].text):
        return False  # the lines of one JSON array
    return are_few(len(lines) - len(_rows(probe.head)), len(lines))


def open_edges(probe: Probe) -> LinksReader:
    head, name, rows = probe.head, probe.content.name, _rows(probe.head)
    # Python writes a list as a list, so strings are not searched for any.
    table = table_of_rows(name, [*rows.values()], replace(probe.options, labels="text"))
    reading = detect_reading(name, [table], probe.options)
    if reading.links.packed:
        raise refuse_packed(name, reading.links)
    reader = _TupleReader(
        content=probe.content,
        summary=f"a tuple to a line, {reading.ends.describe()}",
        file=head.file,
        after=[head.top, *rows][table.header_rows],
        syntax=reading.syntax(Syntax(), name),
        nulls=reading.nulls,
        choice=reading.choice(),
        listed=reading.optional,
        backward=reading.backward,
    )
    reader.find_text_label(head, vertices=False)
    return reader


def _rows(head: Head) -> dict[Line, list[Any]]:
    """Return the items of each line of `head` that is a tuple or list, by line.

    A line counts only if it has two or more items, and the first is not itself a collection.
    """
    values = {line: literal(line.text.rstrip(",")) for line in head.rows if line.text[0] in "(["}
    return {
        line: [_item(item) for item in row]
        for line, row in values.items()
        if isinstance(row, list | tuple) and len(row) > 1
        if not isinstance(row[0], (*_LISTS, dict))
    }


def _item(value: Any) -> Any:
    """Return a tuple's item for the sample: a list, tuple or set as a list, and a dict as text.

    A dict becomes text because this reader cannot use its keys as columns.
    """
    if isinstance(value, _LISTS):
        return [str(item) if isinstance(item, dict) else item for item in value]
    return str(value) if isinstance(value, dict) else value


@dataclass(kw_only=True)
class _TupleReader(LinksReader):
    def parser(self, rules: Rules, tally: Tally, lines_before: Callable[[], int]) -> Parser:
        return _TupleParser(self, rules, tally, lines_before)


class _TupleParser(LinksParser):
    def split(self, position: int, stop: int, final: bool) -> tuple[int, int]:
        return _split_tuples(self.buffers.data, position, stop, self.reader.syntax, self.lists)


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


@jit
def _split_tuples(
    data: np.ndarray, position: int, stop: int, syntax: Syntax, out: Lists
) -> tuple[int, int]:
    """Write a row to `out` for each line of data in `data[position:stop]`, until `out` is full.

    Return the position reached and the number of rows written, faulty ones included.
    """
    row = 0
    while True:
        position, start, end = open_row(data, position, stop, syntax, data[:0], out, row)
        if start == end:
            return position, row
        is_tuple = _opens(data[U(start)])
        out.faults[U(row)] = (
            _read_tuple(data, start, end, syntax, out, row) if is_tuple else MALFORMED
        )
        row += 1
