"""Vertex files: `id` (Graphalytics), `id name` (Common Crawl), `name id` (Web Data Commons)."""

from fastcolor_ooc.converters.containers.files import bare_name
from fastcolor_ooc.converters.formats.edge_list import table_reader
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.tables.columns import vertex_columns
from fastcolor_ooc.converters.tables.header import Layout
from fastcolor_ooc.converters.tables.sample import (
    detect_delimiter,
    share_of_numbers,
    split_lines,
    usual_width,
)
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.lines import LineReader

_NO_COLUMN = 1 << 30


def open_vertex_list(head: Head) -> LineReader:
    delimiter = detect_delimiter(head.rows, vertices=True)
    rows = split_lines(head.rows, delimiter)
    known = vertex_columns(rows[0].fields) if rows else None
    if known and any(rows[0].has_numbers([column]) for column in range(len(rows[0].fields))):
        known = None
    below = rows[1:] or rows
    if known:
        ids, names = known
    elif usual_width(rows) < 2 or bare_name(head.file.content.file_name).endswith(".v"):
        ids, names = 0, None
    elif share_of_numbers(below, [0]) <= 0.5 < share_of_numbers(below, [1]):
        ids, names = 1, 0
    else:
        ids, names = 0, 1
    above_numbers = rows and share_of_numbers(below, [ids]) > 0.5 and rows[0].has_words([ids])
    header = rows[0] if known or above_numbers else None
    layout = Layout((ids, ids), header, rows[1:] if header else rows)
    kind = f"vertex list, ids in column {ids + 1}"
    kind += "" if names is None else f", names in column {names + 1}"
    reader = table_reader(head, delimiter, layout, ReadOptions(), kind)
    reader.syntax = reader.syntax._replace(
        second=_NO_COLUMN if names is None else names,
        optional=True,
        hashtags=reader.syntax.hashtags or ids == 1,
        escapes=reader.syntax.escapes or ids == 1,
    )
    if delimiter == " " and not header:  # a name with a blank in it must not lose its end
        reader.syntax = reader.syntax._replace(width=2)
    if ids == 1 and not header:
        reader.after = head.top
    reader.has_second = names is not None
    reader.find_name(head, vertices=True)
    return reader
