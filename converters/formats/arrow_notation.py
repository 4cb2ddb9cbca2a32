"""Read lines such as `a -> b`, as a script prints links. The labels may contain blanks.

This has nothing to do with Apache Arrow, whose reader is in `arrow/`.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.refusal import are_few
from fastcolor_ooc.converters.source.validate import MALFORMED, NO_EDGE, Rules
from fastcolor_ooc.converters.tables.candidate import table_of_rows
from fastcolor_ooc.converters.tables.detect import detect as detect_reading
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.sample import ARROW
from fastcolor_ooc.converters.tables.values import SampledColumn
from fastcolor_ooc.converters.text.blocks import Parser
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.fields import skip_padding
from fastcolor_ooc.converters.text.links import LinksParser, LinksReader
from fastcolor_ooc.converters.text.lists import add_item, open_row, set_source
from fastcolor_ooc.converters.text.records import Lists
from fastcolor_ooc.converters.text.scan import QUOTE, SPACE, find
from fastcolor_ooc.converters.text.syntax import Syntax
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine

_ARROW = re.compile(rf"[ \t](?:{ARROW})[ \t]|(?<=\S)(?:(?<!-)-++>|(?<!=)=++>|→)(?=\S)")
_NAME = re.compile(r"[^\s,;|\[({]+")
# Matches where one side of an arrow holds more than a URL: a second URL, a note or another column.
_MORE_THAN_URL = re.compile(r"[\s,;|]\w+://|\s[\[({#]|\t|[,;]$")


def detect(probe: Probe) -> bool:
    """Return whether nearly every line is two single labels with an arrow between them.

    If a side holds more than one label, the file is left to the readers of tables and lists.
    """
    is_table = probe.options.delimiter or probe.options.columns not in (None, ("1", "2"))
    if is_table or not (arrow := _arrow(probe.head)):
        return False
    ends = _sides(probe.head, arrow)
    rows = len(probe.head.rows)
    if not ends.first.cells or not are_few(rows - len(ends.first.cells), rows):
        return False
    labels = ends.first.values + ends.second.values
    if ends.kind == "url" or ends.has_relative_links:
        with_blanks = sum(" " in label for label in labels)
        return are_few(with_blanks, len(labels)) and not any(map(_MORE_THAN_URL.search, labels))
    odd = {label for label in labels if not _NAME.fullmatch(label)}
    return not odd or bool(odd & ends.first.distinct & ends.second.distinct)


def open_edges(probe: Probe) -> LinksReader:
    return open_with_arrow(probe, _arrow(probe.head))


def open_with_arrow(probe: Probe, arrow: str) -> LinksReader:
    """Return a reader of lines that are two labels each, with `arrow` between them."""
    head, name = probe.head, probe.content.name
    rows = [[side.strip(' "') for side in [*line.text.split(arrow), ""][:2]] for line in head.rows]
    table = table_of_rows(name, rows, replace(probe.options, labels="text"))
    table.fixed_ends = 0, 1
    reading = detect_reading(name, [table], probe.options)
    reader = _ArrowReader(
        content=head.file.content,
        summary=f"an edge to a line, with {arrow.strip()!r} between its ends",
        file=head.file,
        after=[head.top, *head.rows][table.header_rows],
        nulls=reading.nulls,
        choice=reading.choice()._replace(columns=("1", "2")),
        listed=False,
        arrow=arrow.encode(),
    )
    reader.find_text_label(head, vertices=False)
    return reader


def _arrow(head: Head) -> str:
    """Return the most common arrow in the lines of `head`, with the blanks around it, or ""."""
    # Only the start of a line is searched, to bound the time spent on files with long lines.
    found = Counter(match[0] for line in head.rows if (match := _ARROW.search(line.text[:4096])))
    return max(found, key=found.__getitem__, default="")


def _sides(head: Head, arrow: str) -> Pair:
    """Return two columns: the text before and after `arrow`, in lines that have it once."""
    rows = [line.text.split(arrow) for line in head.rows if line.text.count(arrow) == 1]
    first, second = (SampledColumn("", [[row[at].strip(' "')] for row in rows]) for at in (0, 1))
    return Pair(first, second)


@dataclass(kw_only=True)
class _ArrowReader(LinksReader):
    arrow: bytes

    def parser(self, rules: Rules, tally: Tally, lines_before: Callable[[], int]) -> Parser:
        return _ArrowParser(self, rules, tally, lines_before)


class _ArrowParser(LinksParser):
    reader: _ArrowReader

    def split(self, position: int, stop: int, final: bool) -> tuple[int, int]:
        arrow, syntax = np.frombuffer(bytearray(self.reader.arrow), np.uint8), self.reader.syntax
        return _split_at_arrows(self.buffers.data, position, stop, arrow, syntax, self.lists)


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


@jit
def _split_at_arrows(
    data: np.ndarray, position: int, stop: int, arrow: np.ndarray, comments: Syntax, out: Lists
) -> tuple[int, int]:
    """Write a row to `out` for each line of data in `data[position:stop]`, until `out` is full.

    Return the position reached and the number of rows written, faulty ones included.
    """
    row = 0
    while True:
        position, start, end = open_row(data, position, stop, comments, data[:0], out, row)
        if start == end:
            return position, row
        _read_edge(data, start, end, arrow, out, row)
        row += 1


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
