"""Read Matrix Market coordinate files, including Network Repository's irregular ones.

The *banner* is the line `%%MatrixMarket ...`, and the *size line* gives the numbers of rows,
columns and entries. An irregular file may lack the banner, or have its size line in a comment.
"""

import re

from fastcolor_ooc.converters.containers.files import bare_name
from fastcolor_ooc.converters.containers.reader import Count, declared_ids
from fastcolor_ooc.converters.formats.edge_list import open_edge_list
from fastcolor_ooc.converters.formats.probe import Probe, empty_file
from fastcolor_ooc.converters.source import IdRange
from fastcolor_ooc.converters.source.refusal import Guess
from fastcolor_ooc.converters.tables.sample import TWO_NUMBERS
from fastcolor_ooc.converters.text.decoding import Head, Line
from fastcolor_ooc.converters.text.lines import LineReader
from fastcolor_ooc.converters.text.syntax import Syntax

_BANNER = re.compile(r"%+\s*matrixmarket\b", re.IGNORECASE)
_SIZE = re.compile(r"[%\s]*([0-9]{1,30})[\s,]+([0-9]{1,30})[\s,]+([0-9]{1,30})\s*$")
_ENTRY = re.compile(r"\s*([0-9]{1,30})[\s,]+([0-9]{1,30})\b")


def _banner(head: Head) -> Line | None:
    return next((line for line in head.lines[:10] if _BANNER.match(line.text)), None)


def detect(probe: Probe) -> bool:
    """Return whether the file has a banner, or a square size line that fits the entries below."""
    head = probe.head
    if _banner(head):
        return True
    line = _size_line(head)
    if not line or _sizes(line)[0] != _sizes(line)[1]:
        return False
    entries = [row for row in head.rows if row.number > line.number]
    if not entries or not _holds(line, entries):
        return False
    pairs = all(len(row.text.split()) == 2 for row in entries)
    counted = head.complete and len(entries) == _sizes(line)[2]
    if bare_name(head.file.content.file_name).endswith(".mtx"):
        return pairs or counted or _sizes(line)[2] > len(entries)
    # Without the suffix, a wrong count is accepted only above a long run of pairs, since a short
    # edge list may fit its first line by chance.
    return pairs and not line.is_comment and (counted or _sizes(line)[2] > len(entries) > 100)


def _sizes(line: Line) -> list[int]:
    """Return the three numbers of a size `line`, or [] if it does not look like one."""
    match = _SIZE.match(line.text)
    return list(map(int, match.groups())) if match else []


def _holds(line: Line, entries: list[Line]) -> bool:
    """Return whether nearly all `entries` lie within the matrix that the size `line` declares.

    One in nine may lie outside, so that a few bad lines do not hide the format.
    """
    rows, columns, _ = _sizes(line)
    pairs = filter(None, (_ENTRY.match(entry.text) for entry in entries))
    return sum(int(pair[1]) > rows or int(pair[2]) > columns for pair in pairs) <= len(entries) // 9


def _size_line(head: Head) -> Line | None:
    """Return the size line, or None if there is none.

    An entry with a weight looks like a size line too. So three numbers in a comment are preferred
    to the first row if they count the entries exactly, or if the entries do not fit the first row.
    """
    rows = head.rows
    above = head.lines[: rows[0].number - 1] if rows else head.lines
    commented = next((line for line in reversed(above) if _sizes(line)), None)
    if not rows or not _sizes(rows[0]):
        return commented
    if not commented or _sizes(commented) == _sizes(rows[0]):
        return rows[0]
    counted = head.complete and _sizes(commented)[2] == len(rows)
    return commented if counted or not _holds(rows[0], rows[1:]) else rows[0]


def open_edges(probe: Probe) -> LineReader:
    """Return a reader of the matrix's entries.

    A file without a size line is read as an edge list.
    """
    if not probe.stream.peek(1):
        raise empty_file(probe.content)
    head = probe.head
    banner = _banner(head)
    words = banner.text.lower().split() if banner else []
    if banner and "array" in words:
        raise head.file.error(
            banner, "declares a dense array, not an edge list; save the matrix in coordinate form"
        )
    line = _size_line(head)
    if not line:
        if banner and not (head.rows and TWO_NUMBERS.fullmatch(head.rows[0].text.strip())):
            raise head.file.error(
                head.rows[0] if head.rows else banner,
                "comes without a size line `M N L`",
                Guess(format="edgelist"),
                by_hand="add one",
            )
        return open_edge_list(head, probe.options)
    rows, columns, entries = _sizes(line)
    symmetric = not {"symmetric", "skew-symmetric", "hermitian"}.isdisjoint(words)
    if rows != columns and symmetric:
        raise head.file.error(line, "gives a symmetric matrix two sizes; mend the size line")
    where = head.file.where(line.number, line.text)
    data = [row for row in head.rows if row.number > line.number]
    return LineReader(
        content=head.file.content,
        summary=f"Matrix Market, {rows:,} x {columns:,}" + ", two-mode" * (rows != columns),
        numbered=True,
        directed=bool(banner) and not symmetric,
        ids=declared_ids(1, rows if rows == columns else rows + columns, where),
        side_offset=None if rows == columns else rows,
        count=Count(entries, where),
        file=head.file,
        after=head.line_before(data[0]) if data else line,
        syntax=Syntax(ord("," if data and "," in data[0].text.split()[0] else " ")),
        ranges=(IdRange(1, rows), IdRange(1, columns)),
    )
