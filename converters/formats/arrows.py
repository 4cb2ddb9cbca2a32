"""An arrow between two labels, as a script prints a link: `a -> b`. The labels may hold blanks."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.refusal import are_few
from fastcolor_ooc.converters.source.validate import MALFORMED, MAX_LABEL_BYTES, NO_EDGE, Rules
from fastcolor_ooc.converters.tables.columns import edge_columns
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.sample import ARROW
from fastcolor_ooc.converters.tables.values import SampledColumn
from fastcolor_ooc.converters.text.blocks import Parser
from fastcolor_ooc.converters.text.decoding import Head, Line
from fastcolor_ooc.converters.text.fields import is_skipped, skip_padding
from fastcolor_ooc.converters.text.links import LinksParser, LinksReader
from fastcolor_ooc.converters.text.lists import set_source
from fastcolor_ooc.converters.text.records import Lists
from fastcolor_ooc.converters.text.scan import LF, QUOTE, SPACE, copy, find, next_line, skip_bom
from fastcolor_ooc.converters.text.syntax import Syntax
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine

_ARROW = re.compile(rf"[ \t](?:{ARROW})[ \t]|(?<=\S)(?:-+>|=+>|→)(?=\S)")
_NAME = re.compile(r"[^\s,;|\[({]+")
# What shows that a side holds more than a URL: another one, a note, or another column.
_MORE_THAN_URL = re.compile(r"[\s,;|]\w+://|\s[\[({#]|\t|[,;]$")


def detect(probe: Probe) -> bool:
    """Not where the sides hold more than a label each, which makes a table or lists."""
    if probe.options.columns or probe.options.delimiter or not (arrow := _arrow(probe.head)):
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
    head, arrow = probe.head, _arrow(probe.head)
    has_header = probe.options.header
    if has_header is None:
        has_header = bool(edge_columns(head.rows[0].text.split(arrow), sure=True))
    return open_with_arrow(probe, arrow, after=head.rows[0] if has_header else head.top)


def open_with_arrow(probe: Probe, arrow: str, after: Line) -> LinksReader:
    """A reader of the lines below `after`, each of which is two labels with `arrow` between."""
    head = probe.head
    reader = _ArrowReader(
        content=head.file.content,
        summary=f"an edge to a line, with {arrow.strip()!r} between its ends",
        file=head.file,
        after=after,
        nulls=_sides(head, arrow).markers(probe.options),
        listed=False,
        arrow=arrow.encode(),
    )
    reader.find_text_label(head, vertices=False)
    return reader


def _arrow(head: Head) -> str:
    """The commonest, with the blanks around it."""
    found = Counter(match[0] for line in head.rows if (match := _ARROW.search(line.text[:4096])))
    return max(found, key=found.__getitem__, default="")


def _sides(head: Head, arrow: str) -> Pair:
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
    """Where it starts, or `end`."""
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
    """Return the position reached and the rows written, faulty ones included."""
    row, room = 0, len(out.sources) - MAX_LABEL_BYTES - 64
    while position < stop and row < len(out.starts) and out.source_ends[U(row)] <= room:
        start = skip_padding(data, skip_bom(data, position), SPACE)
        end = find(data, start, LF)
        if start < end and not is_skipped(data, start, comments, arrow[:0]):
            middle = _find_arrow(data, start, end, arrow)
            first, last = skip_padding(data, min(middle + len(arrow), end), SPACE), end
            out.starts[U(row)] = position
            set_source(data, start, middle, out, row)
            if middle == end:
                out.faults[U(row)] = NO_EDGE
            elif _find_arrow(data, first, end, arrow) < end:
                out.faults[U(row)] = MALFORMED
            while last > first and data[U(last - 1)] <= SPACE:
                last -= 1
            if last - first > 1 and (data[U(first)] == QUOTE) & (data[U(last - 1)] == QUOTE):
                first, last = first + 1, last - 1
            used = signed(out.target_ends[U(row)])
            out.target_ends[U(row + 1)] = copy(data, first, last, out.targets, used)
            row += 1
            out.row_ends[U(row)] = row
        position = next_line(data, end)
    return position, row
