"""Sample a delimited text file as a table: find its header, its columns and any lists in them.

The *head* of a file is its first lines. A *candidate* is a sampled table from which `detect`
chooses the two columns that are the *ends* (source and target) of the edges.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.candidate import Candidate
from fastcolor_ooc.converters.tables.header import find_header, has_row_names, rows_below
from fastcolor_ooc.converters.tables.lists import unpack_lists
from fastcolor_ooc.converters.tables.refusals import Start, other_layout
from fastcolor_ooc.converters.tables.sample import (
    SAMPLE_ROWS,
    Row,
    column,
    find_escapes,
    lines_throughout,
    split,
    split_lines,
    usual_width,
    without_escapes,
)
from fastcolor_ooc.converters.tables.siblings import join_siblings
from fastcolor_ooc.converters.tables.values import SampledColumn
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.syntax import NOWHERE

_FIXED = ("snap", "konect", "graphalytics")  # formats whose first two columns are the ends
# The most columns without names that are sampled, so that a wide table stays quick.
_MAX_WIDTH = 64
# The most columns that are sampled for a position in `--columns`, so that a huge position cannot
# exhaust memory.
_MAX_POSITION = 1 << 12


class TextTable(NamedTuple):
    """A sample of a delimited text file."""

    header: Row | None
    rows: list[Row]  # the first of those below the header
    columns: Sequence[SampledColumn] = ()
    backslash: int = NOWHERE  # where a backslash escapes the next character


def sample_table(head: Head, delimiter: str, options: ReadOptions) -> TextTable:
    """Return the header, the first rows, and a sample of each column from all over the file."""
    backslash = find_escapes(head.rows, delimiter)
    rows = split_lines(without_escapes(head.rows, delimiter, backslash), delimiter)
    at = find_header(rows, options, lambda line: head.file.where(line.number, line.text))
    header, rows = (None, rows) if at is None else (rows[at], rows_below(rows, at))
    positions = [int(at) for at in options.columns or () if names.is_position(at)]
    if header and len(positions) < 2 and _is_shifted(head, header, rows, options):
        header = Row(header.line, ["", *header.fields])
    if 1 < max((len(row.fields) for row in rows), default=0) < max(positions, default=0):
        problem = f"has no column {max(positions)}, which --columns asks for"
        raise head.file.error(rows[0].line, problem, code="no-such-columns")
    table = TextTable(header, rows, backslash=backslash)
    columns = _columns(head, delimiter, table, options, min(max([2, *positions]), _MAX_POSITION))
    if options.format not in ("edgelist", *_FIXED):
        columns = join_siblings(unpack_lists(columns, delimiter, options), options)
    return table._replace(columns=columns)


def as_candidate(head: Head, delimiter: str, table: TextTable, options: ReadOptions) -> Candidate:
    """Return the sampled `table` as a candidate for `detect`."""
    columns = list(table.columns)
    candidate = Candidate(columns, lacks_header=not table.header and options.header is None)
    is_named = names.edge_columns([column.name for column in columns])
    if (options.format in _FIXED and not is_named) or not (table.rows or table.header):
        candidate.fixed_ends = 0, 1
    elif table.rows and not options.columns and options.format in (None, "csv", "tsv"):
        candidate.objection = _objection(head, delimiter, table, options)
    return candidate


def _objection(
    head: Head, delimiter: str, table: TextTable, options: ReadOptions
) -> Refusal | None:
    """Return a refusal if the lines have a layout that is not a table of edges, or else None."""
    if any(column.siblings for column in table.columns):
        return None
    has_lists = any(column.packed for column in table.columns)
    return other_layout(Start(head, table.header, table.rows, delimiter, options, has_lists))


def _columns(
    head: Head, delimiter: str, table: TextTable, options: ReadOptions, least: int
) -> list[SampledColumn]:
    """Return a sample of each column of `table`, with empty columns added to reach `least`."""
    header, width = table.header, usual_width(table.rows)
    titles = header.fields if header else _commented_header(head, table.rows, delimiter, options)
    if header and delimiter == " " and len(titles) > width > 1:
        titles = titles[:width]
    rows = table.rows + _later_rows(head, delimiter, table)
    count = max(min(width, _MAX_WIDTH), len(titles), least)
    return [column(rows, at, "".join(titles[at : at + 1])) for at in range(count)]


def _later_rows(head: Head, delimiter: str, table: TextTable) -> list[Row]:
    """Return further sample rows from all over the file.

    Return [] if the first rows are the whole file, or if they have just two full columns, which
    leave nothing to choose.
    """
    width = usual_width(table.rows)
    is_plain = width <= 2 and all(row.field(1) for row in table.rows)
    if is_plain or len(head.rows) <= SAMPLE_ROWS:
        return []
    lines = [*head.rows[SAMPLE_ROWS:], *lines_throughout(head)]
    lines = [line for line in lines if not table.header or line.text != table.header.line.text]
    rows = split_lines(without_escapes(lines, delimiter, table.backslash), delimiter, len(lines))
    return [row for row in rows if len(row.fields) == width]


def _is_shifted(head: Head, header: Row, rows: Sequence[Row], options: ReadOptions) -> bool:
    """Return whether the `rows` start with a row name that `header` lacks; refuse if unclear."""
    wanted = [at for at, name in enumerate(header.fields) if name in (options.columns or ())]
    first, second = wanted if len(wanted) == 2 else names.edge_columns(header.fields) or (0, 1)
    if (shifted := has_row_names(header, rows, (first, second))) is None:
        raise head.file.error(
            rows[0].line,
            "has a field more than the header",
            Guess(
                "if the first names the row", header=True, columns=(str(first + 2), str(second + 2))
            ),
            Guess("if it does not", header=True, columns=(str(first + 1), str(second + 1))),
            code="unclear-header",
            by_hand="name every column",
        )
    return shifted


def _commented_header(
    head: Head, rows: Sequence[Row], delimiter: str, options: ReadOptions
) -> list[str]:
    """Return the column names in a comment just above `rows`, or [] if there are none.

    `numpy.savetxt` writes its header that way.
    """
    if not rows or options.header is False:
        return []
    line = head.line_before(rows[0].line)
    fields = split(line.text.lstrip("#% \t"), delimiter) if line.is_comment else []
    is_meant = options.columns or names.edge_columns(fields, sure=True)
    return fields if is_meant and len(fields) == usual_width(rows) else []
