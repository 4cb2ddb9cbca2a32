"""Read delimited edge lists: SNAP, Network Repository, Graphalytics, Common Crawl, CSV and TSV.

This module builds a reader from the *head*, the first lines of a file. `tables/detect.py` chooses
the two columns that hold the *ends* of each edge, and returns its choice as a `Reading`.
"""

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
    """Return `head`, adjusted for reading, and the file's delimiter.

    The adjusted head starts below any `sep=` line of Excel, and marks the lines in which `#` starts
    a label instead of a comment.
    """
    delimiter = options.delimiter or ("\t" if options.format == "tsv" else None)
    if head.lines and (stated := _EXCEL_DELIMITER.fullmatch(head.lines[0].text)):
        head, delimiter = replace(head, top=head.lines[0]), delimiter or stated[1]
    delimiter = delimiter or detect_delimiter(head.rows or _tag_lines(head), vertices=False)
    return _with_hashtags(head, delimiter), delimiter


def _tag_lines(head: Head) -> list[Line]:
    """Return the lines that start like a hashtag, with `#` directly before a word."""
    return [line for line in head.lines[head.top.number :] if _TAG.match(line.text)]


def _with_hashtags(head: Head, delimiter: str) -> Head:
    """Return `head` with `tagged` set to the lines that start with `#` and yet are edges.

    This applies only among text labels, and to lines with the usual number of fields. Below the
    first edge, every such line is an edge. Above it, a line must pass `_is_edge`.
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
    """Return whether a `row` that starts with `#` is an edge, and not a comment or a header.

    `seen` holds the labels of the rows known to be edges, and `has_tags` says that the file seems
    to use hashtags as labels.
    """
    bare = Row(row.line, [row.field(0)[1:], *row.fields[1:]])
    if bare.has_numbers() or edge_columns(bare.fields):
        return False
    is_tag = has_tags and " " not in row.field(0)
    return is_tag or bool(_TAG.match(row.field(1))) or row.field(1) in seen


def open_edge_list(head: Head, options: ReadOptions) -> LineReader:
    """Return a reader of the delimited file that starts with `head`.

    The delimiter, the header and the columns are detected unless `options` gives them.
    """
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
    """Return `table` without a second header row, such as one of units above numbers.

    Such a row is dropped only under `--skip-bad-lines`; otherwise the file is refused.
    """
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
    """Return the `Choice` of `reading`, with its columns given by position instead of by name.

    Positions also apply to further files of the same table that have no header.
    """
    choice = reading.choice((delimiter, usual_width(table.rows)) if table.rows else None)
    first, second = (c.name if c.siblings else str(c.field + 1) for c in reading.ends.both)
    header = tuple(table.header.fields) if table.header else None
    return choice._replace(columns=(first, second), header=header)


def _needs_lists(reading: Reading) -> bool:
    """Return whether a row may have several links or none, and so needs the reader of lists.

    Plain pairs are read far faster. So an optional column of single links, such as `parent`, is
    assumed to have no empty cells if the sample has none, and it holds numbers or has a usual name.
    """
    links = reading.links
    is_full = not links.listed and all(map(any, links.cells))
    return reading.optional and not (is_full and (links.kind == "whole" or reading.ends.is_named))


def _reader_of_lists(reader: LineReader, table: TextTable, reading: Reading) -> LinksReader:
    """Return a `LinksReader` with the settings of `reader`, for rows with any number of links.

    A column of single links that may be empty is read as lists of one link or none.
    """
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
    """Return `reader` set up for two columns that are separate id spaces, such as users and items.

    The same id then means a different vertex in each column, so numbers in the second column are
    shifted. Text labels cannot be shifted: they are refused if the sampled columns share any.
    """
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
        # If nearly all ids end in `.000`, the point cannot be a thousands separator.
        three_decimals=sum(label.endswith(".000") for label in ends) > 0.9 * len(ends),
    )


def _syntax(
    head: Head, delimiter: str, table: TextTable, columns: tuple[int, int], options: ReadOptions
) -> Syntax:
    """Return the tokenizer's settings for reading two `columns` of the sampled `table`."""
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
    """Return the number of leading fields in which a row may have words.

    With `without_weights`, trailing columns of numbers do not count. A line of prose then stands
    out, since it has words where edges have weights.
    """
    width = len(table.header.fields) if table.header else usual_width(table.rows)
    while without_weights and width > 2 and share_of_numbers(table.rows, [width - 1]) >= 0.5:
        width -= 1
    return width


def _may_break_in_quotes(head: Head, delimiter: str) -> bool:
    """Return whether a quoted field of this file may contain a line break."""
    if delimiter == "\t":
        return bool(_BREAK_IN_QUOTES.search(head.data))
    return delimiter not in " \x01"


def _line_above_data(head: Head, table: TextTable, syntax: Syntax) -> Line:
    """Return the last line to skip before the data.

    Among text labels, a line that starts with a percent escape such as `%C3` is data, not a
    comment.
    """
    if table.header or not table.rows:
        return table.header.line if table.header else head.top
    above = head.lines[head.top.number : table.rows[0].line.number]
    escaped = (line for line in above if syntax.escapes and _ESCAPE.match(line.text))
    return head.line_before(next(escaped, table.rows[0].line))


def _traits(head: Head, table: TextTable, syntax: Syntax) -> Iterator[str]:
    """Yield phrases for the summary that describe the delimiter, the header and the escapes."""
    delimiter = chr(syntax.delimiter)
    if any(len(row.fields) > 1 for row in table.rows):
        yield f"separated by {_DELIMITER_NAMES.get(delimiter) or repr(delimiter)}"
    yield f"header on line {table.header.line.number}" if table.header else "no header"
    if table.backslash:
        yield "backslash escapes"
    if head.tagged and syntax.hashtags:
        yield "#word read as a label"


def _looks_odd(head: Head, reader: LineReader) -> bool:
    """Return whether the data in `head`, sampled or not, may hold more than plain numbers.

    A number of 19 digits or more counts too, since it may not fit in an int64.
    """
    return bool(re.search(rb"[^0-9\s,;|]|[0-9]{19}", head.data[reader.after.stop :]))
