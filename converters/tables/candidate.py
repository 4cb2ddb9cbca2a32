"""Build candidates: samples of the tables in a file, from which `detect` chooses the edges.

A reader offers every table that its file has: the rows of a CSV file, each sheet of a workbook,
each array of a JSON document. It chooses neither among the tables nor among their columns. A
*record* is a row in the form of a dict. *Siblings* are numbered columns, such as `link1` and
`link2`, that together hold one list.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Refusal
from fastcolor_ooc.converters.tables.columns import PAGE, is_called, table_prefix
from fastcolor_ooc.converters.tables.header import find_header
from fastcolor_ooc.converters.tables.lists import unpack_strings
from fastcolor_ooc.converters.tables.sample import SAMPLE_ROWS, Row
from fastcolor_ooc.converters.tables.siblings import join_siblings
from fastcolor_ooc.converters.tables.values import SampledColumn, as_text, flatten
from fastcolor_ooc.converters.text.decoding import Line

Record = dict[str, Any]

# The most keys or columns that are sampled. An object with more has data, not names, as its keys.
_MAX_KEYS = 512


@dataclass(eq=False)
class Candidate:
    """A sample of one table that may hold the edges."""

    columns: list[SampledColumn]
    name: str = ""  # of the sheet, the table or the key, where a file may have several
    records: Sequence[Record] = ()  # those that were sampled, if Python code reads the table
    keys: tuple[str, ...] = ()  # for rows that are sequences: the key of each item in a record
    header_rows: int = 0  # for such rows: how many stand above the data
    lacks_header: bool = False  # none was found, so the first row might still be one
    array_shape: tuple[int, int] | None = None  # rows and columns, if it may be a plain array
    is_graph: bool = False  # its structure shows that it holds links, as in node-link JSON
    fixed_ends: tuple[int, int] | None = None  # positions in `columns`, if the format sets them
    objection: Refusal | None = None  # the reader's refusal, raised only if this table is chosen

    @property
    def rows(self) -> int:
        """Return how many rows were sampled."""
        return max((len(column.cells) for column in self.columns), default=0)


def options_within(table_name: str, options: ReadOptions) -> ReadOptions:
    """Return `options` with the prefix `table_name.` removed from both names in `--columns`."""
    if not options.columns or not table_name:
        return options
    first, second = (name.removeprefix(table_prefix(table_name)) for name in options.columns)
    return replace(options, columns=(first, second))


def table_of_records(records: Sequence[Record], options: ReadOptions, name: str = "") -> Candidate:
    """Return a candidate for the sampled `records`, whose values may be lists or other records."""
    columns = with_lists(columns_of(records), options_within(name, options))
    return Candidate(columns, name, records)


def table_of_rows(
    file: str, rows: Sequence[Sequence[Any]], options: ReadOptions, name: str = ""
) -> Candidate:
    """Return a candidate for the table whose first rows are `rows`.

    Those may include a title and a header. If the header is unclear, the refusal is kept in
    `objection` and not raised.
    """
    options = options_within(name, options)
    table = Candidate([], name)
    try:
        table.header_rows = _count_header_rows(file, rows, options)
    except Refusal as refusal:
        table.objection = refusal
    header = _fields(rows[table.header_rows - 1]) if table.header_rows else []
    width = min(max(map(len, rows), default=0), _MAX_KEYS)
    titles = (header + [""] * width)[:width]
    table.keys = tuple(
        title if title and titles.count(title) == 1 else str(at + 1)
        for at, title in enumerate(titles)
    )
    data = (row for row in rows[table.header_rows :] if not is_blank(row))
    table.records = [dict(zip(table.keys, row, strict=False)) for row in data]
    columns = [
        column if column.path else replace(column, name=titles[at])
        for at, key in enumerate(table.keys)
        for column in flatten(key, at, [record.get(key) for record in table.records])
    ]
    table.columns = with_lists(columns, options)
    table.lacks_header = not header and options.header is None
    return table


def is_blank(row: Sequence[Any]) -> bool:
    return all(value in (None, "") for value in row)


def columns_of(records: Sequence[Record]) -> list[SampledColumn]:
    """Return a sampled column for each key of `records`, with nested keys as separate columns."""
    keys = [*dict.fromkeys(key for record in records for key in record)][:_MAX_KEYS]
    return [
        _unwrapped(column)
        for at, key in enumerate(keys)
        for column in flatten(key, at, [record.get(key) for record in records])
    ]


def _unwrapped(column: SampledColumn) -> SampledColumn:
    """Return `column` as a plain column if it is named for a page and each list has one item.

    Scrapy's item loaders wrap single values in lists like that. Other columns are returned
    unchanged.
    """
    is_single = column.listed and all(len(cell) == 1 for cell in column.cells)
    return replace(column, listed=False) if is_single and is_called(column.name, PAGE) else column


def with_lists(columns: Sequence[SampledColumn], options: ReadOptions) -> list[SampledColumn]:
    """Return `columns` with lists in place of strings that hold lists, and in place of siblings.

    This is for formats whose values have types, such as JSON and Parquet.
    """
    return join_siblings(unpack_strings(columns, options), options)


def _count_header_rows(file: str, rows: Sequence[Sequence[Any]], options: ReadOptions) -> int:
    """Return how many of `rows` come before the data: the header and any title above it."""
    has_lists = rows and any(isinstance(value, list | dict) for value in rows[0])
    if has_lists and not options.header:
        return 0
    filled = [
        Row(Line(number, "\t".join(fields), 0, 0), fields)
        for number, fields in enumerate(map(_fields, rows[:SAMPLE_ROWS]), 1)
        if any(fields)
    ]
    at = find_header(
        filled, options, lambda line: f"{file}, row {line.number}: {excerpt(line.text)}"
    )
    return 0 if at is None else filled[at].line.number


def _fields(row: Sequence[Any]) -> list[str]:
    return ["" if value is None else as_text(value).strip() for value in row[:_MAX_KEYS]]
