"""Read vertex files: `id` (Graphalytics), `id name` (Common Crawl), `name id` (Web Data Commons).

If the edges are numbers, a vertex file may also hold just one name per line, as the files of the
LAW crawls do. The *head* is the first lines of a file.
"""

from collections.abc import Callable, Sequence

import numpy as np

from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.containers.files import bare_name
from fastcolor_ooc.converters.formats.edge_list import table_reader
from fastcolor_ooc.converters.source import ReadOptions, Tally
from fastcolor_ooc.converters.source.numerals import is_numeral
from fastcolor_ooc.converters.source.validate import Rules
from fastcolor_ooc.converters.tables.columns import USUAL, is_called, vertex_columns
from fastcolor_ooc.converters.tables.delimiter import detect_delimiter
from fastcolor_ooc.converters.tables.layout import TextTable
from fastcolor_ooc.converters.tables.sample import Row, share_of_numbers, split_lines, usual_width
from fastcolor_ooc.converters.tables.values import SampledColumn, kind_of
from fastcolor_ooc.converters.text.blocks import Parser
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.lines import LineReader
from fastcolor_ooc.converters.text.scan import CR, LF
from fastcolor_ooc.converters.text.syntax import Syntax

NO_COLUMN = 1 << 30  # a column beyond any line's last, for when no second column is wanted


def open_vertex_list(head: Head, beside_numbers: bool) -> LineReader:
    """Return a reader of the vertex file that starts with `head`.

    `beside_numbers` says that the edge files have whole numbers as labels.
    """
    delimiter = detect_delimiter(head.rows, vertices=True)
    rows = split_lines(head.rows, delimiter)
    known = _named_columns(rows[0]) if rows else None
    ids, names = known or _columns_by_values(head, rows)
    header = rows[0] if known or _starts_above_numbers(rows, ids) else None
    reader = _reader(head, delimiter, TextTable(header, rows[1:] if header else rows), ids, names)
    reader.find_text_label(head, vertices=True)
    if reader.text_label and beside_numbers and _has_one_column(head, header is not None):
        return _open_names(head, header is not None)
    return reader


def _named_columns(row: Row) -> tuple[int, int | None] | None:
    """Return the positions of the id column and the name column if `row` is a header.

    The second is None if there are no names. Return None if `row` is no known header.
    """
    return None if any(map(is_numeral, row.fields)) else vertex_columns(row.fields)


def _columns_by_values(head: Head, rows: Sequence[Row]) -> tuple[int, int | None]:
    """Return the positions of the id column and the name column (or None), from the values."""
    if usual_width(rows) < 2 or bare_name(head.file.content.file_name).endswith(".v"):
        return 0, None
    below = rows[1:] or rows
    is_name_first = share_of_numbers(below, [0]) <= 0.5 < share_of_numbers(below, [1])
    return (1, 0) if is_name_first else (0, 1)


def _starts_above_numbers(rows: Sequence[Row], ids: int) -> bool:
    """Return whether the column `ids` has a word in the first row, and mostly numbers below."""
    return bool(rows) and rows[0].has_words([ids]) and share_of_numbers(rows[1:], [ids]) > 0.5


def _reader(
    head: Head, delimiter: str, table: TextTable, ids: int, names: int | None
) -> LineReader:
    """Return a reader of the columns at the positions `ids` and `names`."""
    header, kind = table.header, f"vertex list, ids in column {ids + 1}"
    kind += "" if names is None else f", names in column {names + 1}"
    reader = table_reader(head, delimiter, table, (ids, ids), ReadOptions(), kind)
    reader.syntax = reader.syntax._replace(
        second=NO_COLUMN if names is None else names,
        optional=True,
        hashtags=reader.syntax.hashtags or ids == 1,
        escapes=reader.syntax.escapes or ids == 1,
    )
    if delimiter == " " and not header:  # a name with a blank in it must not lose its end
        reader.syntax = reader.syntax._replace(width=2)
    if ids == 1 and not header:
        reader.after = head.top
    reader.has_second = names is not None
    return reader


def _has_one_column(head: Head, has_header: bool) -> bool:
    """Return whether each line of `head` is a single name.

    A name may contain blanks and commas, but a delimiter that is in every line indicates a table.
    Lines that are mostly numbers are not names.
    """
    lines = head.rows[has_header:]
    if 2 * sum(is_numeral(line.text) for line in lines) >= len(lines):
        return False
    tables = (split_lines(head.rows, delimiter) for delimiter in "\t\x01,;|")
    return not any(all(len(row.fields) > 1 for row in rows) for rows in tables)


def _open_names(head: Head, has_header: bool) -> LineReader:
    """Return a reader of a file with one name per line.

    Skipping a header by mistake would shift every name to the wrong vertex. So `has_header` is
    trusted only in a CSV or TSV file, or above values that are not plain words. A usual column name
    or `0` above URLs or hosts is a header too.
    """
    first, below = head.rows[0], SampledColumn("", [[line.text] for line in head.rows[1:]])
    is_table = bare_name(head.file.content.file_name).endswith((".csv", ".tsv"))
    is_unlike = below.kind in ("url", "host") and kind_of(first.text.strip('"')) != below.kind
    has_header = first.number == 1 and (
        (has_header and (is_table or below.kind != "word"))
        or (is_unlike and (first.text == "0" or is_called(first.text, USUAL)))
    )
    return NamesByLine(
        content=head.file.content,
        summary="names by line, from vertex 0" + ", header on line 1" * has_header,
        file=head.file,
        after=first if has_header else head.top,
        syntax=Syntax(LF, 0, NO_COLUMN, optional=True, comments=False),
        spans_lines=True,
    )


class NamesByLine(LineReader):
    """Reads a file whose line i, counted from 0, is the name of vertex i.

    No line is a comment, and an empty line still takes up a vertex number.
    """

    def parser(self, rules: Rules, tally: Tally, lines_before: Callable[[], int]) -> Parser:
        return _NamesParser(self, rules, tally, lines_before)


class _NamesParser(Parser):
    def labels(self, position: int, starts: np.ndarray, fields: list[Text]) -> Sequence[Labels]:
        """Return the line numbers of the rows as their ids, and the lines' text as their names."""
        data = self.buffers.data[position : starts[-1] + 1 if len(starts) else position]
        ends = np.flatnonzero((data[:-1] == LF) | ((data[:-1] == CR) & (data[1:] != LF)))
        return self.lines + np.searchsorted(ends, starts - position), fields[0]
