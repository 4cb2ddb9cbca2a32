"""Delimited edge lists: SNAP, Network Repository, Graphalytics, Common Crawl, CSV and TSV."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.source import IdRange, ReadOptions
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.tables.columns import edge_columns, id_spaces
from fastcolor_ooc.converters.tables.layout import Table, find_layout
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.sample import (
    SAMPLE_ROWS,
    TWO_NUMBERS,
    Row,
    detect_delimiter,
    labels,
    share_of_numbers,
    split,
    split_lines,
    usual_width,
)
from fastcolor_ooc.converters.tables.values import kind_of
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES, Head, Line
from fastcolor_ooc.converters.text.lines import LineReader
from fastcolor_ooc.converters.text.links import IN_FIELD, LinksReader
from fastcolor_ooc.converters.text.lists import NO_GAP, ListSyntax
from fastcolor_ooc.converters.text.records import Paths
from fastcolor_ooc.converters.text.syntax import ANYWHERE, Syntax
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
    for row in tagged:
        bare = Row(row.line, [row.field(0)[1:], *row.fields[1:]])
        if bare.has_numbers() or edge_columns(bare.fields):
            continue
        if (
            (has_tags and " " not in row.field(0))
            or _TAG.match(row.field(1))
            or row.field(1) in seen
        ):
            start = min(start, row.line.number)
            break
    return replace(head, tagged=frozenset(r.line.number for r in tagged if r.line.number >= start))


def open_edge_list(head: Head, options: ReadOptions) -> LineReader:
    head, delimiter = find_delimiter(head, options)
    table, ends = find_layout(head, delimiter, options)
    columns = ends.first.field, ends.second.field
    positions = str(columns[0] + 1), str(columns[1] + 1)
    reader = table_reader(head, delimiter, table, columns, options, f"edge list, {ends.describe()}")
    reader.nulls, reader.evidence = ends.markers(options), ends.evidence
    if options.header is None and not table.header and table.rows:
        reader.possible_header = _possible_header(table.rows[0], columns)
    if table.rows:
        shape = delimiter, reader.width, table.header and tuple(table.header.fields)
        reader.choice = shape, positions
    if ends.kind == "url" and (delimiter == " " or reader.syntax.width > max(columns) + 1):
        when = "if what follows the two links is other text"
        reader.if_wide = (Guess(when, columns=positions),)
    if ends.optional:
        reader = _reader_of_lists(reader, table, ends)
    if not all(row.has_numbers(columns) for row in table.rows) or _looks_odd(head, reader):
        reader.find_text_label(head, vertices=False)
    if spaces := id_spaces(ends.first.name, ends.second.name):
        return _two_mode(reader, ends, spaces)
    return reader


def _reader_of_lists(reader: LineReader, table: Table, ends: Pair) -> LinksReader:
    """An end that rows may lack is a list of one link, or of none."""
    at = ends.second.field
    bare = not table.header or any(len(row.fields) <= at for row in table.rows[:-1])
    syntax = reader.syntax._replace(optional=bare, mixed=False, longest=MAX_LINE_BYTES)
    reader.syntax, reader.memory = syntax, LinksReader.memory
    return LinksReader(
        **vars(reader),
        style=IN_FIELD,
        items=table.lists.get(at, ListSyntax(NO_GAP)),
        paths=Paths.of(None, ends.second.path),
    )


def _two_mode(reader: LineReader, ends: Pair, spaces: tuple[str, str]) -> LineReader:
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
        id_spaces=spaces,
    )


def _possible_header(row: Row, columns: tuple[int, int]) -> tuple[bytes, bytes] | None:
    first, second = map(row.field, columns)
    is_possible = not {kind_of(first[:200]), kind_of(second[:200])} & {"whole", "url", "null"}
    return (first.encode(), second.encode()) if is_possible else None


def table_reader(
    head: Head,
    delimiter: str,
    table: Table,
    columns: tuple[int, int],
    options: ReadOptions,
    kind: str,
) -> LineReader:
    header, rows = table.header, table.rows
    numeric = (row.has_numbers(columns) or TWO_NUMBERS.fullmatch(row.line.text) for row in rows)
    numbers = 2 * sum(map(bool, numeric)) > len(rows)
    width = len(header.fields) if header else usual_width(rows)
    if numbers and delimiter == " ":
        # Prose among weighted edges has words where they have numbers.
        while width > 2 and share_of_numbers(rows, [width - 1]) >= 0.5:
            width -= 1
    multiline = delimiter not in " \t\x01" or options.format == "csv"
    multiline |= delimiter == "\t" and bool(_BREAK_IN_QUOTES.search(head.data))
    syntax = Syntax(
        ord(delimiter),
        *columns,
        width=_ANY_WIDTH if options.columns or delimiter < " " else max(width, max(columns) + 1),
        multiline=multiline,
        mixed=numbers and columns == (0, 1) and delimiter in " \t," and not options.delimiter,
        hashtags=not numbers and bool(rows or (header and delimiter != " ")),
        escapes=bool(rows) and not numbers,
        backslash=table.backslash,
    )
    after = header.line if header else head.top
    if rows and not header:
        above = head.lines[head.top.number : rows[0].line.number]
        escaped = (line for line in above if not numbers and _ESCAPE.match(line.text))
        after = head.line_before(next(escaped, rows[0].line))
    ends = [row.field(column) for row in rows for column in columns]
    parts = [kind]
    if any(len(row.fields) > 1 for row in rows):
        parts.append(f"separated by {_DELIMITER_NAMES.get(delimiter) or repr(delimiter)}")
    parts.append(f"header on line {header.line.number}" if header else "no header")
    if table.backslash:
        parts.append("backslash escapes")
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
        spans_lines=options.format == "csv"
        or table.backslash == ANYWHERE
        or (multiline and b'"' in head.data[after.stop :]),
        three_decimals=sum(label.endswith(".000") for label in ends) > 0.9 * len(ends),
    )


def refuse_disagreement(readers: Sequence[Reader]) -> None:
    """Pieces of one table must be read alike, though a small one may show too little of it.

    `split` leaves the header in the first piece, so a piece without one is compared with all.
    """
    first: dict[object, tuple[Reader, tuple[str, str]]] = {}
    chosen = [(reader, *reader.choice) for reader in readers if reader.choice]
    for reader, shape, columns in sorted(chosen, key=lambda item: -(item[0].content.size or 0)):
        first.setdefault(shape, (reader, columns))
    for shape, (reader, columns) in list(first.items()):
        if isinstance(shape, tuple) and shape[2:] and shape[2] and set(columns) != {"1", "2"}:
            first[*shape[:2], None] = reader, columns
    for reader, shape, columns in chosen:
        other, wanted = first[shape]
        if set(wanted) != set(columns):
            raise Refusal(
                f"{reader.content.name} seems to have its edges in other columns than"
                f" {other.content.name}",
                Guess("if they are pieces of one table", columns=wanted),
                by_hand="give the files the same columns",
            )


def _looks_odd(head: Head, reader: LineReader) -> bool:
    """Whether the head has more than plain numbers beyond the rows that were sampled."""
    return bool(re.search(rb"[^0-9\s,;|]|[0-9]{19}", head.data[reader.after.stop :]))
