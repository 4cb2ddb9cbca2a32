"""All that must be known to read a delimited file: its header, its two ends, and their syntax."""

from collections.abc import Sequence
from typing import NamedTuple

from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import SKIP, Guess
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.choice import choose_ends
from fastcolor_ooc.converters.tables.header import find_header, has_row_names, rows_below
from fastcolor_ooc.converters.tables.lists import unpack_lists
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.refusals import Start, refuse_other_layouts
from fastcolor_ooc.converters.tables.sample import (
    SAMPLE_ROWS,
    Row,
    column,
    find_escapes,
    lines_throughout,
    share_of_numbers,
    split,
    split_lines,
    usual_width,
    without_escapes,
)
from fastcolor_ooc.converters.tables.values import SampledColumn
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.lists import ListSyntax

_FIXED = ("snap", "konect", "graphalytics")  # formats whose first two columns are the ends
_MAX_WIDTH = 64


class Table(NamedTuple):
    header: Row | None
    rows: list[Row]  # the first of those below the header
    columns: list[SampledColumn]
    lists: dict[int, ListSyntax]  # by position, the fields that hold lists
    backslash: int = 0


def sample_table(head: Head, delimiter: str, options: ReadOptions) -> Table:
    backslash = find_escapes(head.rows, delimiter)
    lines = without_escapes(head.rows, delimiter, backslash)
    rows = split_lines(lines, delimiter)
    at = find_header(head, rows, options)
    header, rows = (None, rows) if at is None else (rows[at], rows_below(rows, at))
    width, sample = usual_width(rows), rows
    titles = header.fields if header else _commented_header(head, rows, delimiter, options)
    if header and delimiter == " " and len(titles) > width > 1:
        titles = titles[:width]
    positions = [int(at) for at in options.columns or () if names.is_position(at)]
    if header and len(positions) < 2 and _is_shifted(head, header, rows, options):
        header = Row(header.line, titles := ["", *titles])
    is_plain = width <= 2 and all(row.field(1) for row in rows)
    if not is_plain and len(lines) > SAMPLE_ROWS:
        more = [
            *lines[SAMPLE_ROWS:],
            *without_escapes([*lines_throughout(head)], delimiter, backslash),
        ]
        more = [line for line in more if not header or line.text != header.line.text]
        sample = rows + [
            r for r in split_lines(more, delimiter, len(more)) if len(r.fields) == width
        ]
    widest = max((len(row.fields) for row in rows), default=0)
    if 1 < widest < max(positions, default=0):
        problem = f"has no column {max(positions)}, which --columns asks for"
        raise head.file.error(rows[0].line, problem)
    count = max(min(width, _MAX_WIDTH), len(titles), 2, *(min(at, 1 << 12) for at in positions))
    columns = [column(sample, at, "".join(titles[at : at + 1])) for at in range(count)]
    if options.format in ("edgelist", *_FIXED):
        return Table(header, rows, columns, {}, backslash)
    return Table(header, rows, *unpack_lists(columns, delimiter, options), backslash)


def find_layout(head: Head, delimiter: str, options: ReadOptions) -> tuple[Table, Pair]:
    table = sample_table(head, delimiter, options)
    header, rows, columns = table[:3]
    named = names.edge_columns([column.name for column in columns])
    if rows and not options.columns and options.format in (None, "csv", "tsv"):
        refuse_other_layouts(Start(head, header, rows, delimiter, options, bool(table.lists)))
    by_position = all(map(names.is_position, options.columns or ()))
    if rows and not header and not columns[0].name and not by_position:
        shown = rows[0].fields if options.header is not False else []
        raise names.no_such_columns(head.file.content.name, options.columns or (), shown)
    if (not options.columns and not named and options.format in _FIXED) or (
        not rows and not by_position and not header
    ):
        ends = Pair(columns[0], columns[1])
    else:
        ends = choose_ends(head.file.content.name, columns, options)
    at = ends.first.field, ends.second.field
    has_units = len(rows) > 2 and rows[0].has_words(at) and share_of_numbers(rows[1:], at) == 1
    if not header or not has_units or options.labels == "text":
        return table, ends
    if options.skip_bad_lines:
        return table._replace(header=Row(rows[0].line, header.fields), rows=rows[1:]), ends
    raise head.file.error(rows[0].line, "looks like a second header row", SKIP, by_hand="remove it")


def _is_shifted(head: Head, header: Row, rows: Sequence[Row], options: ReadOptions) -> bool:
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
            by_hand="name every column",
        )
    return shifted


def _commented_header(
    head: Head, rows: Sequence[Row], delimiter: str, options: ReadOptions
) -> list[str]:
    """The names in a comment just above the data, as `numpy.savetxt` writes them."""
    if not rows or options.header is False:
        return []
    line = head.line_before(rows[0].line)
    fields = split(line.text.lstrip("#% \t"), delimiter) if line.is_comment else []
    is_meant = options.columns or names.edge_columns(fields, sure=True)
    return fields if is_meant and len(fields) == usual_width(rows) else []
