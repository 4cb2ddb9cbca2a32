"""Layouts that would be read as an edge list without an error, but not as they were meant."""

import re
from collections.abc import Sequence

from fastcolor_ooc.converters.containers.files import bare_name
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.numerals import is_numeral
from fastcolor_ooc.converters.tables.columns import column_doubt, edge_columns, unnamed_columns
from fastcolor_ooc.converters.tables.header import Layout
from fastcolor_ooc.converters.tables.row_names import counts_rows
from fastcolor_ooc.converters.tables.sample import (
    SAMPLE_ROWS,
    Row,
    labels,
    merit,
    share_of_numbers,
    shared,
    split_lines,
)
from fastcolor_ooc.converters.text.decoding import Head

_OR_COLUMNS = "or pass --columns 1,2 to read one edge from each line"
_TRIPLE = re.compile(r"(<\S+>|_:\S+)\s+<\S+>\s+\S.*\.")
_INTERACTIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}  # of Cytoscape's SIF


def refuse_lookalikes(head: Head, layout: Layout, delimiter: str, options: ReadOptions) -> None:
    rows, header = layout.rows, layout.header
    if options.columns or not rows:
        return
    if header and (doubt := column_doubt(header.fields)):
        raise head.file.error(header.line, doubt)
    if options.format or (header and edge_columns(header.fields)):
        return
    problem = _matrix(head, rows) or _neighbors(rows, options)
    if not problem and not (header and unnamed_columns(header.fields) != (0, 1)):
        problem = _other_columns(head, rows)
    if not problem and not options.delimiter:
        problem = _split_labels(rows, delimiter) or _other_delimiter(layout, delimiter)
    if problem:
        raise head.file.error(rows[0].line, problem)


def _matrix(head: Head, rows: Sequence[Row]) -> str | None:
    cut = not head.complete or len(head.rows) > SAMPLE_ROWS
    for top, left in ((0, 0), (0, 1), (1, 0), (1, 1)):
        cells = [row.fields[left:] for row in rows[top:]]
        size = len(cells[0]) if cells else 0
        if size < 3 or not (size == len(cells) or (cut and size > len(cells))):
            continue
        if not all(len(row) == size and all(map(is_numeral, row)) for row in cells):
            continue
        binary = {float(cell) for row in cells for cell in row} == {0, 1}
        hollow = not any(float(row[at]) for at, row in enumerate(cells))
        if (binary and hollow) or (binary and size > 3) or (hollow and size > 4):
            return (
                "looks like a row of an adjacency matrix; save it as an edge list or a sparse"
                f" Matrix Market file, {_OR_COLUMNS}"
            )
    return None


def _neighbors(rows: Sequence[Row], options: ReadOptions) -> str | None:
    lists = [[field for field in row.fields if field] for row in rows]
    widths = set(map(len, lists))
    once_each = len(labels(rows, 0)) == len(rows)
    extra = {field for fields in lists for field in fields[2:]}
    digits = all(field.isdigit() for fields in lists for field in fields)
    # Weights repeat labels, or are none.
    are_labels = all(len(set(fields)) == len(fields) for fields in lists) and (
        len(extra & labels(rows, 0, 1)) > len(extra) / (2 if len(widths) < 5 else 10)
    )
    ragged = len(widths - {1} if options.skip_bad_lines else widths) > 2
    colons = all(re.match(r"[^\s:,]+ ?:(\s|$)", row.line.text) for row in rows)
    if (colons and not options.delimiter) or (once_each and ragged and are_labels):
        metis = ""
    elif len(widths) > 3 and digits:
        metis = "" if once_each else " pass --format metis if it is that,"
    else:
        return None
    return f"looks like a list of neighbors;{metis} save it with one edge to a line, {_OR_COLUMNS}"


def _other_columns(head: Head, rows: Sequence[Row]) -> str | None:
    if all(re.fullmatch(r"<?[-=]+>|--", row.field(1)) and row.field(2) for row in rows):
        return "has an arrow in column 2; pass --columns 1,3"
    if all(row.field(0) == "e" and row.has_numbers((1, 2)) for row in rows):
        return "looks like DIMACS without its `p edge` line; add it, or pass --columns 2,3"
    if not labels(rows, 2):
        return None
    words = all(row.has_words((1, 2)) for row in rows)
    apart = not shared(rows, 0, 1)
    if (
        bare_name(head.file.content.file_name).endswith(".sif")
        or all(_TRIPLE.fullmatch(row.line.text) for row in rows)
        or (apart and labels(rows, 1) <= _INTERACTIONS)
        or (apart and words and shared(rows, 0, 2) and 2 * len(labels(rows, 1)) <= len(rows))
    ):
        return "seems to name a relation in column 2; pass --columns 1,3 if so, or --columns 1,2"
    if words and shared(rows, 1, 2):
        if counts_rows(rows):
            return "may number its rows in column 1; pass --columns 2,3 if so, or --columns 1,2"
        if counts_rows(rows[1:]):
            return "may head a column of row numbers; pass --header --columns 2,3 if so"
    return None


def _split_labels(rows: Sequence[Row], delimiter: str) -> str | None:
    if all(
        re.fullmatch(r"[(\[][^)\]]*", row.field(0)) and re.search(r"[)\]]", row.line.text)
        for row in rows
    ):
        return f"looks like a tuple; save the edges without brackets, {_OR_COLUMNS}"
    if delimiter != " " or share_of_numbers(rows) or shared(rows, 0, 1):
        return None
    cells = [re.split(r"\s{2,}", row.line.text)[:2] for row in rows]
    if all(len(pair) == 2 and pair[1][:1].isalpha() for pair in cells) and any(
        " " in cell for pair in cells for cell in pair
    ):
        return (
            "seems to have blanks both in and between labels; save it with tabs or commas, or pass"
            " --delimiter space if the first two words are the edge"
        )
    return None


def _other_delimiter(layout: Layout, delimiter: str) -> str | None:
    if layout.header or delimiter not in ",;|" or share_of_numbers(layout.rows):
        return None
    lines, best = [row.line for row in layout.rows], merit(layout.rows, delimiter)
    for other in ",;|".replace(delimiter, ""):
        if best[0] and merit(split_lines(lines, other), other) == best:
            return f"could be split at {delimiter!r} or at {other!r}; pass --delimiter"
    return None
