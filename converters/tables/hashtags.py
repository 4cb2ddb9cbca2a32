"""Which lines that open with `#` are edges between text labels, and not comments."""

import re
from dataclasses import replace

from fastcolor_ooc.converters.tables.columns import edge_columns
from fastcolor_ooc.converters.tables.sample import (
    SAMPLE_ROWS,
    Row,
    labels,
    share_of_numbers,
    split,
    split_lines,
    usual_width,
)
from fastcolor_ooc.converters.text.decoding import Head, Line

_TAG = re.compile(r"#[^\s#]")


def tag_lines(head: Head) -> list[Line]:
    return [line for line in head.lines[head.top.number :] if _TAG.match(line.text)]


def with_hashtags(head: Head, delimiter: str) -> Head:
    """Below the first edge they all are. Above it, a line must show that it is one."""
    plain = split_lines(head.rows, delimiter)
    if share_of_numbers(plain) > 0.5 or (plain and edge_columns(plain[0].fields, sure=True)):
        return head
    tagged = [Row(line, split(line.text, delimiter)) for line in tag_lines(head)[:SAMPLE_ROWS]]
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
