"""Which row of a delimited file is its header, if any, and which columns hold the edges."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.row_names import counts_rows, has_row_names
from fastcolor_ooc.converters.tables.sample import (
    TITLE_ROWS,
    Row,
    labels,
    share_of_numbers,
    split,
    split_lines,
    usual_width,
)
from fastcolor_ooc.converters.text.decoding import Head


class Layout(NamedTuple):
    columns: tuple[int, int]
    header: Row | None
    rows: list[Row]  # those below the header


def find_layout(head: Head, delimiter: str, options: ReadOptions) -> Layout:
    layout = _skip_units(head, _find_header(head, delimiter, options), options)
    (first, second), header, rows = layout
    width = max((len(row.fields) for row in rows), default=0)
    if options.columns and 1 < width <= max(first, second):
        raise head.file.error(
            rows[0].line, f"has no column {max(first, second) + 1}; check --columns and --delimiter"
        )
    by_position = options.columns and all(map(names.is_position, options.columns))
    if header and not by_position and has_row_names(header, rows, layout.columns) is None:
        raise head.file.error(
            rows[0].line,
            f"has a field more than the header; pass --header with --columns {first + 2},"
            f"{second + 2} if the first names the row, or else with --columns {first + 1},"
            f"{second + 1}",
        )
    return layout


def _find_header(head: Head, delimiter: str, options: ReadOptions) -> Layout:
    rows = split_lines(head.rows, delimiter)
    wanted = options.columns
    by_name = wanted is not None and not all(map(names.is_position, wanted))
    given = names.find_columns(wanted, ()) if wanted and not by_name else None
    for at, row in enumerate(rows[: 0 if options.header is False else TITLE_ROWS]):
        if row.has_numbers(given or (0, 1)):
            break
        found = names.find_columns(wanted, row.fields) if wanted and by_name else None
        if not by_name and _is_known_header(row, rows[at + 1 :], options):
            found = names.edge_columns(row.fields)
        if found and (wanted or options.header or _may_skip_title(head, rows, at, found)):
            return _below(row, rows[at + 1 :], given or found, shift=not given)
    commented = _commented_header(head, rows, delimiter) if options.header is not False else []
    if wanted and by_name:
        if found := names.find_columns(wanted, commented):
            return Layout(found, None, rows)
        shown = rows[0].fields if rows and options.header is not False else []
        if rows:
            raise names.no_such_columns(head.file.content.name, wanted, shown)
    if options.header is not False and (layout := _words_above_numbers(head, rows, given, options)):
        return layout
    at = _title_rows(rows)
    if options.header and rows:
        columns = given or names.unnamed_columns(rows[at].fields)
        return _below(rows[at], rows[at + 1 :], columns, shift=not given)
    if options.header is None and len(rows) > 2 and rows[0].has_words((0, 1)):
        below = [row for row in rows if row.line.text != rows[0].line.text]
        if counts_rows(below) and has_row_names(rows[0], below, (0, 1)):
            return _below(rows[0], below, given or (0, 1), shift=not given)
    if at and not rows[0].field(1) and options.header is None and not options.skip_bad_lines:
        raise head.file.error(
            rows[0].line,
            f"looks like a title; pass --header if line {rows[at].line.number} names the columns,"
            " or else --skip-bad-lines",
        )
    found = names.edge_columns(commented, sure=True) and names.edge_columns(commented)
    return Layout(given or found or (0, 1), None, rows)


def _title_rows(rows: Sequence[Row]) -> int:
    """How many rows stand above a row of words and are too unlike the table to be its header."""
    width = usual_width(rows[len(rows) // 2 :])
    for at, (row, after) in enumerate(pairwise(rows[:TITLE_ROWS])):
        alone = row.field(0) and not any(row.fields[1:])
        is_prose = row.line.text.split() == row.fields and len(row.fields) != width
        apart = after.line.number > row.line.number + 1 and (is_prose or len(row.fields) < width)
        if not alone and not apart:
            break
        if len(after.fields) == width and after.has_words(names.unnamed_columns(after.fields)):
            return at + 1
    return 0


def _below(header: Row, rows: list[Row], columns: tuple[int, int], shift: bool) -> Layout:
    """Files that were joined repeat the header."""
    rows = [row for row in rows if row.line.text.lstrip("\ufeff") != header.line.text]
    if shift and has_row_names(header, rows, columns):
        return Layout(
            (columns[0] + 1, columns[1] + 1), Row(header.line, ["", *header.fields]), rows
        )
    return Layout(columns, header, rows)


def _is_known_header(row: Row, below: Sequence[Row], options: ReadOptions) -> bool:
    columns = names.edge_columns(row.fields)
    if not columns or (1 < usual_width(below) <= max(columns) and " " in row.line.text):
        return False  # words such as `from` and `to` occur in titles too
    if options.header or names.edge_columns(row.fields, sure=True):
        return True
    # `v1 v2` above `v2 v3`, or `u v` above `x y`, is an edge.
    shapes = {_shape(row.field(column)) for column in columns}
    return not any(_shape(other.field(column)) in shapes for other in below for column in columns)


def _shape(label: str) -> str:
    if len(label) == 1 and label.isalpha():
        return "a"
    return re.sub(r"[0-9]+|(?<=.)[A-Z]$|(?<=_)[a-z]$", "0", label)


def _looks_like_title(above: Sequence[Row], header: Row, columns: Sequence[int]) -> bool:
    if not above or header.line.number > above[-1].line.number + 1:
        return True
    return not any(
        len(row.fields) == len(header.fields) and all(map(row.field, columns)) for row in above
    )


def _may_skip_title(head: Head, rows: Sequence[Row], at: int, columns: Sequence[int]) -> bool:
    """Whether the rows above the well-known names in row `at` are a title."""
    above, header, below = rows[:at], rows[at], rows[at + 1 :]
    if _looks_like_title(above, header, columns):
        return True
    others = [*above, *(row for row in below if row.fields != header.fields)]
    if labels([header], *columns) & labels(others, *columns):
        return False
    if share_of_numbers(below, columns) > 0.5:
        return True
    if not names.edge_columns(header.fields, sure=True):
        return False
    if at == 1 and not labels(above, *columns) & labels(below, *columns):
        return True
    raise _header_in_doubt(head, header)


def _header_in_doubt(head: Head, header: Row) -> InputError:
    return head.file.error(
        header.line,
        "looks like a header, but the lines above it look like edges; pass --header to skip"
        " them, or --no-header to read all as edges",
    )


def _commented_header(head: Head, rows: Sequence[Row], delimiter: str) -> list[str]:
    """The names in a comment just above the data, as `numpy.savetxt` writes them."""
    if not rows or not (line := head.line_before(rows[0].line)).is_comment:
        return []
    fields = split(line.text.lstrip("#% \t"), delimiter)
    return fields if len(fields) == usual_width(rows) else []


def _words_above_numbers(
    head: Head, rows: list[Row], given: tuple[int, int] | None, options: ReadOptions
) -> Layout | None:
    for at, row in enumerate(rows[:TITLE_ROWS]):
        columns = given or names.unnamed_columns(row.fields)
        if row.has_numbers(given or (0, 1)):
            return None
        layout = _below(row, rows[at + 1 :], columns, shift=not given)
        below, columns = layout.rows, layout.columns
        if not below or not below[0].has_numbers(columns):
            continue
        assert layout.header
        is_index = columns == (1, 2) and not given
        words = {layout.header.field(column) for column in columns}
        if (
            (layout.header.has_words(columns) or is_index)
            and (len(row.fields) <= usual_width(below) or at == 0)
            and share_of_numbers(below, columns) > 0.5
            and not any(other.field(column) in words for other in below for column in columns)
        ):
            if options.header or _looks_like_title(rows[:at], row, columns):
                return layout
            if (
                len(below) > 2
                and share_of_numbers(below, columns) == 1
                and options.labels != "text"
            ):
                raise _header_in_doubt(head, row)
    return None


def _skip_units(head: Head, layout: Layout, options: ReadOptions) -> Layout:
    columns, header, rows = layout
    if not header or len(rows) < 3 or options.labels == "text":
        return layout
    if not rows[0].has_words(columns) or share_of_numbers(rows[1:], columns) < 1:
        return layout
    if options.skip_bad_lines:
        return Layout(columns, Row(rows[0].line, header.fields), rows[1:])
    raise head.file.error(
        rows[0].line,
        "looks like a second header row; pass --skip-bad-lines, or --labels text if it is an edge",
    )
