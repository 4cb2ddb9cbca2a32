"""Delimited edge lists: SNAP, Network Repository, Graphalytics, Common Crawl, CSV and TSV."""

import re
from collections.abc import Iterator
from dataclasses import replace

from fastcolor_ooc.converters.source import Choice, IdRange, ReadOptions
from fastcolor_ooc.converters.source.refusal import SKIP, Guess, Refusal
from fastcolor_ooc.converters.tables.columns import edge_columns, id_spaces
from fastcolor_ooc.converters.tables.delimiter import detect_delimiter
from fastcolor_ooc.converters.tables.detect import detect
from fastcolor_ooc.converters.tables.layout import TextTable, as_candidate, sample_table
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.reading import Reading
from fastcolor_ooc.converters.tables.sample import (
    SAMPLE_ROWS,
    TWO_NUMBERS,
    Row,
    labels,
    share_of_numbers,
    split,
    split_lines,
    usual_width,
)
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES, Head, Line
from fastcolor_ooc.converters.text.lines import LineReader
from fastcolor_ooc.converters.text.links import IN_FIELD, LinksReader
from fastcolor_ooc.converters.text.lists import NO_GAP, ListSyntax
from fastcolor_ooc.converters.text.records import Paths
from fastcolor_ooc.converters.text.syntax import ANYWHERE, SIBLING_GAP, Syntax
from fastcolor_ooc.store.labels import WIDE_SIDE_OFFSET

_DELIMITER_NAMES = {" ": "blanks", "\t": "tabs", ",": "commas", ";": "semicolons", "\x01": "Ctrl-A"}
_ANY_WIDTH = Syntax().width
_TAG = re.compile(r"#[^\s#]")
_ESCAPE = re.compile(r"%[0-9A-F]{2}")
_EXCEL_DELIMITER = re.compile(r'"?sep=([,;|\t])"?')
# A stray quote is common between tabs, so there a field spans lines only if the head shows one.
_BREAK_IN_QUOTES = re.compile(rb'[\t\n]"(?:[^"\t\r\n]|"")*+[\r\n](?:[^"\t]|"")*+"[\t\r\n]')


def find_delimiter(head: Head, options: ReadOptions) -> tuple[Head, str]:
    """Also the head as it is read with that delimiter."""
    delimiter = options.delimiter or ("\t" if options.format == "tsv" else None)
    if head.lines and (stated := _EXCEL_DELIMITER.fullmatch(head.lines[0].text)):
        head, delimiter = replace(head, top=head.lines[0]), delimiter or stated[1]
    delimiter = delimiter or detect_delimiter(head.rows or _tag_lines(head), vertices=False)
    return _with_hashtags(head, delimiter), delimiter


def _tag_lines(head: Head) -> list[Line]:
    return [line for line in head.lines[head.top.number :] if _TAG.match(line.text)]


def _with_hashtags(head: Head, delimiter: str) -> Head:
    """Mark the lines that open with `#` and are edges between text labels, not comments.

    Below the first edge they all are. Above it, a line must show that it is one.
    """
    plain = split_lines(head.rows, delimiter)
    if share_of_numbers(plain) > 0.5 or (plain and edge_columns(plain[0].fields, sure=True)):
        return head
    tagged = [Row(line, split(line.text, delimiter)) for line in _tag_lines(head)[:SAMPLE_ROWS]]
    width = usual_width(plain or tagged)
    tagged = [row for row in tagged if len(row.fields) == width > 1]
    start = plain[0].line.number if plain else len(head.lines) + 1
    seen = labels([*plain, *(row for row in tagged if row.line.number > start)], 0, 1)
    has_tags = any(map(_TAG.match, seen)) or (not plain and delimiter != " ")
    start = min([start, *(row.line.number for row in tagged if _is_edge(row, seen, has_tags))])
    return replace(head, tagged=frozenset(r.line.number for r in tagged if r.line.number >= start))


def _is_edge(row: Row, seen: set[str], has_tags: bool) -> bool:
    """Return whether a row that opens with `#` is an edge, given the labels `seen` below it."""
    bare = Row(row.line, [row.field(0)[1:], *row.fields[1:]])
    if bare.has_numbers() or edge_columns(bare.fields):
        return False
    is_tag = has_tags and " " not in row.field(0)
    return is_tag or bool(_TAG.match(row.field(1))) or row.field(1) in seen


def open_edge_list(head: Head, options: ReadOptions) -> LineReader:
    head, delimiter = find_delimiter(head, options)
    table = sample_table(head, delimiter, options)
    if not (table.rows or table.header):  # an empty file has any columns
        options = replace(options, columns=None)
    candidate = as_candidate(head, delimiter, table, options)
    reading = detect(head.file.content.name, [candidate], options)
    ends, columns = reading.ends, (reading.page.field, reading.links.field)
    table = _without_units(head, table, columns, options)
    reader = table_reader(head, delimiter, table, columns, options, f"edge list, {ends.describe()}")
    reader.nulls, reader.choice = reading.nulls, _choice(reading, table, delimiter)
    if ends.kind == "url" and (delimiter == " " or reader.syntax.width > max(columns) + 1):
        when = "if what follows the two links is other text"
        reader.if_wide = (Guess(when, columns=reader.choice.columns),)
    if _needs_lists(reading):
        reader = _reader_of_lists(reader, table, reading)
    if not all(row.has_numbers(columns) for row in table.rows) or _looks_odd(head, reader):
        reader.find_text_label(head, vertices=False)
    return _two_mode(reader, ends) if id_spaces(ends.first.name, ends.second.name) else reader


def _without_units(
    head: Head, table: TextTable, columns: tuple[int, int], options: ReadOptions
) -> TextTable:
    """Refuse a second row of words above numbers, or skip it under `--skip-bad-lines`."""
    header, rows = table.header, table.rows
    if not header or len(rows) <= 2 or options.labels == "text":
        return table
    if not rows[0].has_words(columns) or share_of_numbers(rows[1:], columns) < 1:
        return table
    if options.skip_bad_lines:
        return table._replace(header=Row(rows[0].line, header.fields), rows=rows[1:])
    problem = "looks like a second header row"
    raise head.file.error(rows[0].line, problem, SKIP, code="unclear-header", by_hand="remove it")


def _choice(reading: Reading, table: TextTable, delimiter: str) -> Choice:
    """Return the choice with its columns by position, which pieces without a header have too."""
    choice = reading.choice((delimiter, usual_width(table.rows)) if table.rows else None)
    first, second = (c.name if c.siblings else str(c.field + 1) for c in reading.ends.both)
    header = tuple(table.header.fields) if table.header else None
    return choice._replace(columns=(first, second), header=header)


def _needs_lists(reading: Reading) -> bool:
    """Return whether rows may have several links, or none.

    Plain pairs are read far faster, so a full column of `parent` numbers is taken to stay full.
    """
    links = reading.links
    is_full = not links.listed and all(map(any, links.cells))
    return reading.optional and not (is_full and (links.kind == "whole" or reading.ends.is_named))


def _reader_of_lists(reader: LineReader, table: TextTable, reading: Reading) -> LinksReader:
    """Return `reader` for lists. An end that rows may lack is a list of one link, or of none."""
    links = reading.links
    bare = not table.header or any(len(row.fields) <= links.field for row in table.rows[:-1])
    syntax = reader.syntax._replace(optional=bare, mixed=False, longest=MAX_LINE_BYTES)
    reader.syntax = reading.syntax(syntax, reader.content.name)
    reader.memory, reader.backward = LinksReader.memory, reading.backward
    items = links.packed or ListSyntax(SIBLING_GAP if links.siblings else NO_GAP)
    return LinksReader(
        **vars(reader), style=IN_FIELD, items=items, paths=Paths.of(None, links.path)
    )


def _two_mode(reader: LineReader, ends: Pair) -> LineReader:
    """The same id may be one vertex in each space. Only numbers can be told apart by their side."""
    if reader.text_label and ends.share:
        raise Refusal(
            f"{reader.content.name} has the same names in two id spaces",
            by_hand="make the ids whole numbers, or distinct",
        )
    if reader.text_label:
        return reader
    side = IdRange(0, WIDE_SIDE_OFFSET)
    return replace(
        reader,
        summary=f"two-mode {reader.summary}",
        numbered=True,
        ranges=(side, side),
        side_offset=WIDE_SIDE_OFFSET,
    )


def table_reader(
    head: Head,
    delimiter: str,
    table: TextTable,
    columns: tuple[int, int],
    options: ReadOptions,
    kind: str,
) -> LineReader:
    """Return a reader of two `columns` of a delimited file. `kind` opens its summary."""
    syntax = _syntax(head, delimiter, table, columns, options)
    after = _line_above_data(head, table, syntax)
    is_quoted = syntax.multiline and b'"' in head.data[after.stop :]
    ends = [row.field(column) for row in table.rows for column in columns]
    return LineReader(
        content=head.file.content,
        summary=", ".join([kind, *_traits(head, table, syntax)]),
        file=head.file,
        after=after,
        syntax=syntax,
        header=head.data[after.start : after.stop].strip(b" \r\n") if table.header else b"",
        spans_lines=options.format == "csv" or table.backslash == ANYWHERE or is_quoted,
        three_decimals=sum(label.endswith(".000") for label in ends) > 0.9 * len(ends),
    )


def _syntax(
    head: Head, delimiter: str, table: TextTable, columns: tuple[int, int], options: ReadOptions
) -> Syntax:
    rows = table.rows
    numeric = (row.has_numbers(columns) or TWO_NUMBERS.fullmatch(row.line.text) for row in rows)
    numbers = 2 * sum(map(bool, numeric)) > len(rows)
    width = max(_width(table, numbers and delimiter == " "), max(columns) + 1)
    return Syntax(
        ord(delimiter),
        *columns,
        width=_ANY_WIDTH if options.columns or delimiter < " " else width,
        multiline=options.format == "csv" or _may_break_in_quotes(head, delimiter),
        mixed=numbers and columns == (0, 1) and delimiter in " \t," and not options.delimiter,
        hashtags=not numbers and bool(rows or (table.header and delimiter != " ")),
        escapes=bool(rows) and not numbers,
        backslash=table.backslash,
    )


def _width(table: TextTable, without_weights: bool) -> int:
    """Return how many fields of a row may be words. Prose has words where edges have weights."""
    width = len(table.header.fields) if table.header else usual_width(table.rows)
    while without_weights and width > 2 and share_of_numbers(table.rows, [width - 1]) >= 0.5:
        width -= 1
    return width


def _may_break_in_quotes(head: Head, delimiter: str) -> bool:
    if delimiter == "\t":
        return bool(_BREAK_IN_QUOTES.search(head.data))
    return delimiter not in " \x01"


def _line_above_data(head: Head, table: TextTable, syntax: Syntax) -> Line:
    """Return the last line to skip. Among text labels, one that opens with `%C3` is no comment."""
    if table.header or not table.rows:
        return table.header.line if table.header else head.top
    above = head.lines[head.top.number : table.rows[0].line.number]
    escaped = (line for line in above if syntax.escapes and _ESCAPE.match(line.text))
    return head.line_before(next(escaped, table.rows[0].line))


def _traits(head: Head, table: TextTable, syntax: Syntax) -> Iterator[str]:
    """Yield what was detected, as phrases for people."""
    delimiter = chr(syntax.delimiter)
    if any(len(row.fields) > 1 for row in table.rows):
        yield f"separated by {_DELIMITER_NAMES.get(delimiter) or repr(delimiter)}"
    yield f"header on line {table.header.line.number}" if table.header else "no header"
    if table.backslash:
        yield "backslash escapes"
    if head.tagged and syntax.hashtags:
        yield "#word read as a label"


def _looks_odd(head: Head, reader: LineReader) -> bool:
    """Whether the head has more than plain numbers beyond the rows that were sampled."""
    return bool(re.search(rb"[^0-9\s,;|]|[0-9]{19}", head.data[reader.after.stop :]))
