"""Detect the header of a table: a row with well-known column names, or unlike the rows below.

A *title* is any text above the header. The *kind* of a value is a class such as "whole" (number),
"url" or "word": see `kind_of`. The *ends* of an edge are its source and its target.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import SKIP, Guess, Refusal
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.sample import (
    TITLE_ROWS,
    Row,
    column,
    labels,
    share_of_numbers,
    usual_width,
)
from fastcolor_ooc.converters.tables.values import MANY, SampledColumn, kind_of
from fastcolor_ooc.converters.text.decoding import Line

# A value of one of these kinds is not a column name.
_NO_NAMES = ("whole", "fraction", "time", "url", "path", "attribute")
# The most columns that are compared with a possible header, so that wide tables stay quick.
_MAX_WIDTH = 64

Where = Callable[[Line], str]  # names a row in a message


def find_header(rows: Sequence[Row], options: ReadOptions, where: Where) -> int | None:
    """Return the index of the header in `rows`, or None if there is none.

    Any rows above the header are a title. Raise `Refusal` if it is unclear where the data start.
    """
    if options.header is False or not rows:
        return None
    top = rows[:TITLE_ROWS]
    top = top[: next((at + 1 for at, row in enumerate(top) if row.has_numbers()), None)]
    wanted = {name.casefold() for name in options.columns or () if not names.is_position(name)}
    if wanted:
        has_wanted = (wanted & set(map(str.casefold, row.fields)) for row in top)
        return next((at for at, found in enumerate(has_wanted) if found), None)
    for at in _possible_headers(rows, len(top)):
        if _is_title(rows[:at], rows[at]) or _is_header_below_edges(rows, at, options, where):
            return at
    return _header_below_title(rows, options, where)


def _possible_headers(rows: Sequence[Row], count: int) -> Iterator[int]:
    """Yield the indexes of possible headers among the first `count` rows, likeliest first.

    Rows with well-known names come first, and then rows that are unlike those below them.
    """
    yield from (at for at in range(count) if _has_known_names(rows[at], rows_below(rows, at)))
    for at in range(count):
        below = rows_below(rows, at)
        if is_unlike(rows[at], below) and not labels(rows[:at], 0, 1) & labels(below, 0, 1):
            yield at


def _is_header_below_edges(
    rows: Sequence[Row], at: int, options: ReadOptions, where: Where
) -> bool:
    """Return whether row `at` is the header, although the rows above it look like edges.

    Raise `Refusal` if that is unclear.
    """
    above, row, below = rows[:at], rows[at], rows_below(rows, at)
    if labels([row], 0, 1) & labels([*above, *below], 0, 1):
        return False
    if options.header:
        return True
    sure, numbers = names.edge_columns(row.fields, sure=True), share_of_numbers(below)
    if _has_known_names(row, below) and (numbers > 0.5 or (sure and options.columns)):
        return True
    if sure and at == 1 and not labels(above, *sure) & labels(below, *sure):
        return True
    are_numbers = len(below) > 2 and numbers == 1
    if not sure and (not are_numbers or options.labels == "text"):
        return False
    raise Refusal(
        f"{where(row.line)} looks like a header, but the lines above it look like edges",
        Guess("to skip them", header=True),
        *([] if are_numbers else [Guess("to read all as edges", header=False)]),
        code="unclear-header",
        by_hand="put the header first",
    )


def _header_below_title(rows: Sequence[Row], options: ReadOptions, where: Where) -> int | None:
    """Return the index of the header when no row was recognized as one, or None.

    With `--header`, it is the first row after any title. Without that option there is no header,
    and a title raises `Refusal` unless it can be read or skipped as data.
    """
    at = _title_rows(rows)
    if options.header:
        return at
    if not at or rows[0].field(1) or options.skip_bad_lines:
        return None
    # A first line with a number is seldom followed by a header, and `--header` would lose an edge.
    is_edge = rows[0].has_numbers([0]) or labels([rows[at]], 0, 1) & labels(rows[at + 1 :], 0, 1)
    header = Guess(f"if line {rows[at].line.number} names the columns", header=True)
    guesses = [SKIP] if is_edge or kind_of(rows[at].field(0)) in _NO_NAMES else [header, SKIP]
    problem = f"{where(rows[0].line)} looks like a title"
    raise Refusal(problem, *guesses, code="unclear-header", by_hand="remove it")


def rows_below(rows: Sequence[Row], at: int) -> list[Row]:
    """Return the `rows` after row `at`, without copies of that row.

    Files that were concatenated repeat their header.
    """
    return [row for row in rows[at + 1 :] if row.line.text.lstrip("\ufeff") != rows[at].line.text]


def _has_known_names(row: Row, below: Sequence[Row]) -> bool:
    """Return whether `row` has well-known names of ends that are not just the labels of an edge."""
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
    """Return `label` with its serial numbers and letters made equal, so `v1` and `v2` give `v0`."""
    return re.sub(r"^[^\W\d]$|(?<=.)[A-Z]$|(?<=_)[a-z]$", "a", re.sub("[0-9]+", "0", label))


def is_unlike(row: Row, below: Sequence[Row]) -> bool:
    """Return whether `row` differs from the rows `below` in the way that a header would.

    For example, it has words where they have numbers, URLs or serial names such as `P17`.
    """
    width, numbering = len(row.fields), list(map(str, range(len(row.fields))))
    if _is_numbered(row.fields):
        return True
    is_usual = _has_usual_names(row, below) or _is_spelled_apart(row, below)
    if width < 2 or not below:
        return is_usual
    if not is_usual and [*map(kind_of, row.fields)] == [*map(kind_of, below[0].fields)]:
        return False
    columns = [column(below, at) for at in range(min(width, _MAX_WIDTH))]
    if row.fields == numbering:
        words = sum(not c.kinds["whole"] and c.kind != "fraction" for c in columns)
        return len(below) > 2 and words > 1
    if any(row.field(at) in labels(below, 0, 1, at) for at in range(2)):
        return False
    return _has_other_kinds(row, below, columns, is_usual)


def _is_numbered(fields: Sequence[str]) -> bool:
    """Return whether `fields` are a header such as `,0,1` or `url,0,1`.

    pandas writes such a header for an index, and columns that have no names.
    """
    if len(fields) < 3 or (fields[0] and not names.is_called(fields[0], names.PAGE)):
        return False
    return list(fields[1:]) == [str(number) for number in range(len(fields) - 1)]


def _has_usual_names(row: Row, below: Sequence[Row]) -> bool:
    """Return whether at least two and half of the fields are usual column names, not seen below."""
    usual = [at for at, field in enumerate(row.fields) if names.is_called(field, names.USUAL)]
    recurs = any(row.fields[at] in labels(below, at) for at in usual)
    return len(usual) >= max(2, len(row.fields) / 2) and not recurs


def _is_spelled_apart(row: Row, below: Sequence[Row]) -> bool:
    """Return whether `row` is in lower case, while the many labels `below` are all capitalized."""
    words = labels(below, 0, 1)
    are_capitals = len(words) > MANY and all(word[0].isupper() for word in words)
    return are_capitals and len(row.fields) > 1 and all(map(str.islower, row.fields))


def _has_other_kinds(
    row: Row, below: Sequence[Row], columns: Sequence[SampledColumn], is_usual: bool
) -> bool:
    """Return whether enough fields of `row` are of another kind than their columns."""
    typed = [c for c in columns if c.kind not in ("word", "null")]
    like = [c for c in typed if kind_of(row.field(c.field)) in (c.kind, *_NO_NAMES)]
    unlike = [c for c in typed if c not in like and _stands_out(row, below[0], c)]
    sure = [c for c in unlike if c.kind in _NO_NAMES]
    if like and not (sure and names.edge_columns(row.fields)):
        return [c.field for c in sure if c.numbers][:2] == [0, 1]
    return is_usual or _are_enough(row, unlike, sure)


def _stands_out(row: Row, next_row: Row, column: SampledColumn) -> bool:
    """Return whether `row` has a value that `column` lacks, while `next_row` has a typical one."""
    field, following = row.field(column.field), next_row.field(column.field)
    is_regular = kind_of(following) in (column.kind, "null", *_NO_NAMES)
    return is_regular and kind_of(field) != "null" and field not in column.distinct


def _are_enough(row: Row, unlike: Sequence[SampledColumn], sure: Sequence[SampledColumn]) -> bool:
    """Return whether the columns in which `row` stands out are enough to make it a header.

    `unlike` are all those columns. `sure` are the ones among them whose kind of value cannot be a
    column name, such as numbers.
    """
    if len(sure) > 1 or any(names.is_called(row.field(c.field), names.USUAL) for c in sure):
        return True
    pure = [c for c in unlike if len(c.kinds) == 1 or c.kind == "fraction"]
    return any(len(c.cells) >= (3 if c in sure or pure[1:] else MANY) for c in pure)


def _is_title(above: Sequence[Row], header: Row) -> bool:
    """Return whether the rows `above` the possible `header` are a title and not edges.

    It is true if there are no such rows.
    """
    if not above or header.line.number > above[-1].line.number + 1:
        return not any(row.has_numbers() or "://" in row.field(1)[:9] for row in above)
    ends = names.edge_columns(header.fields) or names.unnamed_columns(header.fields)
    return not any(len(r.fields) == len(header.fields) and all(map(r.field, ends)) for r in above)


def _title_rows(rows: Sequence[Row]) -> int:
    """Return how many of the first `rows` are a title, or 0.

    A title's rows have one field, or differ from the table in width and are followed by a gap. A
    full row of words must come next.
    """
    width = usual_width(rows[len(rows) // 2 :])
    for at, (row, after) in enumerate(pairwise(rows[:TITLE_ROWS])):
        alone = row.field(0) and not any(row.fields[1:])
        is_prose = row.line.text.split() == row.fields and len(row.fields) != width
        apart = after.line.number > row.line.number + 1 and (is_prose or len(row.fields) < width)
        is_page = kind_of(row.field(0)) == kind_of(after.field(0)) == "url"  # one without links
        if is_page or not (alone or apart):
            break
        if len(after.fields) == width and after.has_words(names.unnamed_columns(after.fields)):
            return at + 1
    return 0


def has_row_names(header: Row, rows: Sequence[Row], ends: Sequence[int]) -> bool | None:
    """Return whether each row starts with a row name that `header` has no field for, as in R.

    Return None if the rows have an extra field, but it is unclear whether that is the first or the
    last. `ends` are the indexes of the two ends in the header.
    """
    if usual_width(rows) != len(header.fields) + 1 or not labels(rows, len(header.fields)):
        return False
    if all(row.line.text.startswith('"') for row in (header, *rows)):
        return True
    key, u, v, next_u, next_v = (column(rows, at) for at in (0, *ends, ends[0] + 1, ends[1] + 1))
    as_named, shifted = Pair(u, v), Pair(next_u, next_v)
    counts = key.counts_rows and key.numbers[0] <= 1
    if not shifted.kind or not (counts or len(key.distinct) == len(rows)):
        return False
    if not as_named.kind:
        return True
    return (
        _is_counter_in_front(as_named, shifted)
        if counts
        else _is_key_in_front(key, as_named, shifted)
    )


def _is_key_in_front(key: SampledColumn, as_named: Pair, shifted: Pair) -> bool | None:
    """Return None if the first column, `key`, may hold row names, and False if it does not.

    Distinct values alone never prove it. `as_named` are the ends at the header's positions, and
    `shifted` are the columns one to the right.
    """
    rising = len(key.numbers) >= MANY and key.numbers == sorted(key.numbers)
    is_better = shifted.share > as_named.share and (rising or not as_named.share)
    return None if is_better and len(key.cells) > 2 else False


def _is_counter_in_front(as_named: Pair, shifted: Pair) -> bool | None:
    """Return whether a first column that counts up is a row number, or None if that is unclear.

    It may instead be the sources of a path or a tree, where each vertex has one row. `as_named` are
    the ends at the header's positions, and `shifted` are the columns one to the right.
    """
    rows, (sources, targets) = len(as_named.first.cells), shifted.both
    if not as_named.share and len(targets.distinct) > 1:
        return True
    loops = any(u == v for u, v in as_named.edges)
    if targets.distinct == {"1"} or (rows < MANY and not (shifted.share or loops)):
        return False
    like_ids = shifted.likeness > 0.5 or 2 * len(targets.distinct) > len(sources.distinct)
    is_path = as_named.share >= 1 - 1 / rows or rows < MANY
    return True if like_ids and (loops or not is_path) else None
