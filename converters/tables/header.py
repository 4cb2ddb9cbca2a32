"""Which row of a delimited file is its header: one with known names, or unlike those below it."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import SKIP, Guess
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.sample import (
    TITLE_ROWS,
    Row,
    column,
    labels,
    share_of_numbers,
    usual_width,
)
from fastcolor_ooc.converters.tables.values import MANY, kind_of, likeness, share
from fastcolor_ooc.converters.text.decoding import Head

_NO_NAMES = ("whole", "fraction", "time", "url", "path", "attribute")  # no column is called so


def find_header(head: Head, rows: Sequence[Row], options: ReadOptions) -> int | None:
    """Its position among `rows`. Those above it are a title."""
    if options.header is False or not rows:
        return None
    top = rows[:TITLE_ROWS]
    top = top[: next((at + 1 for at, row in enumerate(top) if row.has_numbers()), None)]
    if options.columns and not all(map(names.is_position, options.columns)):
        called = {name.casefold() for name in options.columns if not names.is_position(name)}
        folded = ({field.casefold() for field in row.fields} for row in top)
        return next((at for at, fields in enumerate(folded) if called & fields), None)
    for is_header in (_has_known_names, is_unlike):
        for at, row in enumerate(top):
            if not is_header(row, below := rows_below(rows, at)):
                continue
            if is_header is is_unlike and labels(rows[:at], 0, 1) & labels(below, 0, 1):
                continue
            if options.header or _is_title(rows[:at], row):
                return at
            if labels([row], 0, 1) & labels([*rows[:at], *below], 0, 1):
                continue
            sure, known = names.edge_columns(row.fields, sure=True), is_header is _has_known_names
            if known and (share_of_numbers(below) > 0.5 or (sure and options.columns)):
                return at
            if sure and at == 1 and not labels(rows[:at], *sure) & labels(below, *sure):
                return at
            numbers = len(below) > 2 and share_of_numbers(below) == 1
            if sure or (numbers and options.labels != "text"):
                raise head.file.error(
                    row.line,
                    "looks like a header, but the lines above it look like edges",
                    Guess("to skip them", header=True),
                    *([] if numbers else [Guess("to read all as edges", header=False)]),
                    by_hand="put the header first",
                )
    at = _title_rows(rows)
    if at and not rows[0].field(1) and not options.header and not options.skip_bad_lines:
        raise head.file.error(
            rows[0].line,
            "looks like a title",
            Guess(f"if line {rows[at].line.number} names the columns", header=True),
            SKIP,
            by_hand="remove it",
        )
    return at if options.header else None


def rows_below(rows: Sequence[Row], at: int) -> list[Row]:
    """Files that were joined repeat the header."""
    return [row for row in rows[at + 1 :] if row.line.text.lstrip("\ufeff") != rows[at].line.text]


def _has_known_names(row: Row, below: Sequence[Row]) -> bool:
    ends = names.edge_columns(row.fields)
    if not ends or (1 < usual_width(below) <= max(ends) and " " in row.line.text):
        return False  # words such as `from` and `to` occur in titles too
    if len(below) > 1 and labels(below, *ends) == labels([row], *ends):
        return False  # as in `From: a To: b`
    if names.edge_columns(row.fields, sure=True) or is_unlike(row, below):
        return True
    # `v1 v2` above `v2 v3`, or `u v` above `x y`, is an edge.
    return not {*map(_shape, labels([row], *ends))} & {*map(_shape, labels(below, *ends))}


def _shape(label: str) -> str:
    return re.sub(r"^[^\W\d]$|(?<=.)[A-Z]$|(?<=_)[a-z]$", "a", re.sub("[0-9]+", "0", label))


def is_unlike(row: Row, below: Sequence[Row]) -> bool:
    """Whether this row has words where those below have numbers, URLs or names of one pattern."""
    width, numbering = len(row.fields), list(map(str, range(len(row.fields))))
    if width > 2 and row.fields == ["", *numbering[:-1]]:
        return True  # pandas numbers the columns that have no names
    cells = [kind_of(field[:200]) for field in row.fields]
    called = [at for at, field in enumerate(row.fields) if names.is_called(field, names.USUAL)]
    usual = len(called) >= max(2, width / 2) and not any(
        row.fields[at] in labels(below, at) for at in called
    )
    if width < 2 or not below:
        return usual
    if not usual and cells == [*map(kind_of, below[0].fields)]:
        return False
    columns = [column(below, at) for at in range(min(width, 64))]
    if row.fields == numbering:
        return (
            len(below) > 2
            and sum(not c.kinds["whole"] and c.kind != "fraction" for c in columns) > 1
        )
    if any(row.field(at) in labels(below, 0, 1, at) for at in range(2)):
        return False
    typed = [(c, cells[c.field]) for c in columns if c.kind not in ("word", "null")]
    like = [c for c, cell in typed if cell == c.kind or cell in _NO_NAMES]
    unlike = [
        c
        for c, cell in typed
        if cell != "null" and c not in like and row.field(c.field) not in c.distinct
        if kind_of(below[0].field(c.field)[:200]) in (c.kind, "null", *_NO_NAMES)
    ]
    sure = [c for c in unlike if c.kind in _NO_NAMES]
    if like and not (sure and names.edge_columns(row.fields)):
        return [c.field for c in sure if c.numbers][:2] == [0, 1]
    if len(sure) > 1 or usual:
        return True
    pure = [c for c in unlike if len(c.kinds) == 1 or c.kind == "fraction"]
    if any(names.is_called(row.field(c.field), names.USUAL) for c in sure):
        return True
    return any(len(below) >= (3 if c in sure or pure[1:] else MANY) for c in pure)


def _is_title(above: Sequence[Row], header: Row) -> bool:
    if not above or header.line.number > above[-1].line.number + 1:
        return not any(row.has_numbers() or "://" in row.field(1)[:9] for row in above)
    ends = names.edge_columns(header.fields) or names.unnamed_columns(header.fields)
    return not any(len(r.fields) == len(header.fields) and all(map(r.field, ends)) for r in above)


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


def has_row_names(header: Row, rows: Sequence[Row], ends: Sequence[int]) -> bool | None:
    """Whether a field more than the header has is in front, as R writes it. None if unclear."""
    if usual_width(rows) != len(header.fields) + 1 or not labels(rows, len(header.fields)):
        return False
    if all(row.line.text.startswith('"') for row in (header, *rows)):
        return True
    key, u, v, next_u, next_v = (column(rows, at) for at in (0, *ends, ends[0] + 1, ends[1] + 1))
    counts = key.counts_rows and key.numbers[0] <= 1
    if next_u.kind != next_v.kind or not (counts or len(key.distinct) == len(rows)):
        return False
    before, after = share(u, v), share(next_u, next_v)
    if u.kind != v.kind or (counts and not before and len(next_v.distinct) > 1):
        return True
    if not counts:
        rising = len(key.numbers) >= MANY and key.numbers == sorted(key.numbers)
        return None if after > before and (rising or not before) and len(rows) > 2 else False
    # Each vertex of a path or a tree has one edge, so there the sources count the rows too.
    loops = any(a == b for a, b in zip(u.cells, v.cells, strict=True))
    if next_v.distinct == {"1"} or (len(rows) < MANY and not (after or loops)):
        return False
    like_ids = likeness(next_u, next_v) > 0.5 or 2 * len(next_v.distinct) > len(next_u.distinct)
    is_path = before >= 1 - 1 / len(rows) or len(rows) < MANY
    return True if like_ids and (loops or not is_path) else None
