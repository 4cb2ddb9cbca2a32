"""Delimited edge lists: SNAP, Network Repository, Graphalytics, Common Crawl, CSV and TSV."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.tables.hashtags import tag_lines, with_hashtags
from fastcolor_ooc.converters.tables.header import Layout, find_layout
from fastcolor_ooc.converters.tables.lookalikes import refuse_lookalikes
from fastcolor_ooc.converters.tables.sample import (
    TWO_NUMBERS,
    detect_delimiter,
    share_of_numbers,
    usual_width,
)
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.fields import Syntax
from fastcolor_ooc.converters.text.lines import LineReader

_DELIMITER_NAMES = {" ": "blanks", "\t": "tabs", ",": "commas", ";": "semicolons"}
_ANY_WIDTH = Syntax().width
_ESCAPE = re.compile(r"%[0-9A-F]{2}")
_EXCEL_DELIMITER = re.compile(r'"?sep=([,;|\t])"?')
# A stray quote is common between tabs, so there a field spans lines only if the head shows one.
_BREAK_IN_QUOTES = re.compile(rb'[\t\n]"(?:[^"\t\r\n]|"")*+[\r\n](?:[^"\t]|"")*+"[\t\r\n]')


def open_edge_list(head: Head, options: ReadOptions) -> LineReader:
    delimiter = options.delimiter or ("\t" if options.format == "tsv" else None)
    if head.lines and (stated := _EXCEL_DELIMITER.fullmatch(head.lines[0].text)):
        head, delimiter = replace(head, top=head.lines[0]), delimiter or stated[1]
    delimiter = delimiter or detect_delimiter(head.rows or tag_lines(head), vertices=False)
    head = with_hashtags(head, delimiter)
    layout = find_layout(head, delimiter, options)
    refuse_lookalikes(head, layout, delimiter, options)
    first, second = layout.columns
    shown = f"{first + 1} and {second + 1}"
    if layout.header and len(layout.header.fields) > max(layout.columns):
        shown = " and ".join(excerpt(layout.header.field(column)) for column in layout.columns)
    reader = table_reader(head, delimiter, layout, options, f"edge list, columns {shown}")
    if not all(row.has_numbers(layout.columns) for row in layout.rows) or _looks_odd(head, reader):
        reader.find_name(head, vertices=False)
    return reader


def table_reader(
    head: Head, delimiter: str, layout: Layout, options: ReadOptions, kind: str
) -> LineReader:
    columns, header, rows = layout
    numeric = (row.has_numbers(columns) or TWO_NUMBERS.fullmatch(row.line.text) for row in rows)
    numbers = 2 * sum(map(bool, numeric)) > len(rows)
    width = len(header.fields) if header else usual_width(rows)
    if numbers and delimiter == " ":
        # Prose among weighted edges has words where they have numbers.
        while width > 2 and share_of_numbers(rows, [width - 1]) >= 0.5:
            width -= 1
    multiline = delimiter not in " \t" or options.format == "csv"
    multiline |= delimiter == "\t" and bool(_BREAK_IN_QUOTES.search(head.data))
    syntax = Syntax(
        ord(delimiter),
        *columns,
        width=_ANY_WIDTH if options.columns or delimiter == "\t" else max(width, max(columns) + 1),
        multiline=multiline,
        mixed=numbers and columns == (0, 1) and delimiter in " \t," and not options.delimiter,
        hashtags=not numbers and bool(rows or (header and delimiter != " ")),
        escapes=bool(rows) and not numbers,
    )
    after = header.line if header else head.top
    if rows and not header:
        above = head.lines[head.top.number : rows[0].line.number]
        escaped = (line for line in above if not numbers and _ESCAPE.match(line.text))
        after = head.line_before(next(escaped, rows[0].line))
    labels = [row.field(column) for row in rows for column in columns]
    parts = [kind]
    if any(len(row.fields) > 1 for row in rows):
        parts.append(f"separated by {_DELIMITER_NAMES.get(delimiter) or repr(delimiter)}")
    parts.append(f"header on line {header.line.number}" if header else "no header")
    if head.tagged and syntax.hashtags:
        parts.append("#word read as a label")
    return LineReader(
        content=head.file.content,
        summary=", ".join(parts),
        file=head.file,
        after=after,
        syntax=syntax,
        width=usual_width(rows),
        header=head.data[after.start : after.stop].strip(b" \r\n") if header else b"",
        spans_lines=options.format == "csv" or (multiline and b'"' in head.data[after.stop :]),
        three_decimals=sum(label.endswith(".000") for label in labels) > 0.9 * len(labels),
    )


def refuse_lost_headers(readers: Sequence[Reader]) -> None:
    """`split` leaves the header in the first piece, and the others would be read by position."""
    tables = [reader for reader in readers if isinstance(reader, LineReader) and reader.width]
    moved = {
        (table.syntax.delimiter, table.width): table
        for table in tables
        if table.header and table.syntax.first + table.syntax.second > 1
    }
    for table in tables:
        first = moved.get((table.syntax.delimiter, table.width))
        if first and not table.header and table.syntax.first + table.syntax.second == 1:
            raise InputError(
                f"{table.content.name} lacks the header of {first.content.name}; pass --columns"
                f" {first.syntax.first + 1},{first.syntax.second + 1} if its columns are the same"
            )


def _looks_odd(head: Head, reader: LineReader) -> bool:
    """Whether the head has more than plain numbers beyond the rows that were sampled."""
    return bool(re.search(rb"[^0-9\s,;|]|[0-9]{19}", head.data[reader.after.stop :]))
