"""Detect the character that separates the fields of a text table.

A space as the delimiter stands for any run of spaces and tabs. The first lines are split with each
possible delimiter, which gives the `splits`. Rules are then tried on those, from the most reliable
down, until one returns a delimiter.
"""

import re
from collections.abc import Sequence

from fastcolor_ooc.converters.tables.columns import edge_columns, vertex_columns
from fastcolor_ooc.converters.tables.sample import (
    SAMPLE_ROWS,
    TITLE_ROWS,
    TWO_NUMBERS,
    Row,
    share_of_numbers,
    shared,
    split_lines,
    usual_width,
)
from fastcolor_ooc.converters.text.decoding import Line

_DELIMITERS = "\x01\t;,| "
# A delimiter must split this share of the rows. The rest may be bad lines.
_NEARLY_ALL = 0.9
_TWO_URLS = re.compile(r"\w++://\S++(?<![,;|]) ++\w++://")
_NETWORKX = re.compile(r"\S++ \S++ \{.*\}$")
# Signs that a label contains the true delimiter, so that the line was split at a wrong one. The
# most reliable sign comes first.
_SWALLOWED = (r"[,;|]\w+://", r"[,;|]\S", r"[,;|]")

Splits = dict[str, list[Row]]  # the same lines, as each delimiter splits them


def detect_delimiter(lines: Sequence[Line], vertices: bool) -> str:
    """Return the delimiter of `lines`. `vertices` says that they are from a vertex file."""
    splits = {
        delimiter: split_lines(lines, delimiter)
        for delimiter in _DELIMITERS
        if delimiter == " " or any(delimiter in line.text for line in lines[:SAMPLE_ROWS])
    }
    if vertices and (named := _by_vertex_header(splits)):
        return named
    if usual_width(splits.get("\x01", ())) > 1:
        return "\x01"
    # Titles may stand above, so only later rows show what the data are like.
    later = {mark: rows[min(len(rows) // 3, TITLE_ROWS) :] for mark, rows in splits.items()}
    sure = _between_two_numbers(splits) or _by_header(splits) or _by_values(later)
    return sure or _by_merit(later, vertices)


def merit(rows: Sequence[Row], delimiter: str) -> tuple[float, ...]:
    """Return a sort key for how well `delimiter` has split `rows` of text labels; larger is better.

    The key's first element says whether the delimiter is not a space and splits nearly all rows.
    """
    width = usual_width(rows)
    even = sum(len(row.fields) == width > 1 for row in rows) / max(len(rows), 1)
    if delimiter == " " or _share_split(rows) < _NEARLY_ALL:
        return False, even
    ends = [f"{row.field(0)} {row.field(1)}" for row in rows]
    swallowed = [sum(bool(re.search(mark, text)) for text in ends) for mark in _SWALLOWED]
    return True, even, -swallowed[0], -swallowed[1], shared(rows, 0, 1), -swallowed[2]


def _share_split(rows: Sequence[Row]) -> float:
    """Return the share of `rows` that have more than one field."""
    return sum(len(row.fields) > 1 for row in rows) / max(len(rows), 1)


def _by_vertex_header(splits: Splits) -> str | None:
    """Return the delimiter with which the first row names an id and a name column, or None."""
    for delimiter, rows in splits.items():
        found = vertex_columns(rows[0].fields) if rows and delimiter != " " else None
        if found and found[1] is not None:
            return delimiter
    return None


def _between_two_numbers(splits: Splits) -> str | None:
    """Return the delimiter if every line is just two numbers, and otherwise None."""
    rows = splits[" "]
    if all(len(row.fields) == 2 and row.has_numbers() for row in rows):
        tabbed = splits.get("\t") if rows else None
        return "\t" if tabbed and all(len(row.fields) == 2 for row in tabbed) else " "
    if all(TWO_NUMBERS.fullmatch(row.line.text) for row in rows):
        return max(splits, key=lambda delimiter: share_of_numbers(splits[delimiter]))
    return None


def _by_header(splits: Splits) -> str | None:
    """Return the delimiter with which an early row has well-known names of ends, or None.

    A space is considered only if no other delimiter occurs.
    """
    for delimiter, rows in splits.items():
        if delimiter == " " and len(splits) > 1:
            continue
        for at, row in enumerate(rows[: 1 if delimiter == " " else TITLE_ROWS]):
            if (at == 0 or usual_width(rows[at:]) > 1) and edge_columns(row.fields, sure=True):
                return delimiter
    return None


def _by_values(splits: Splits) -> str | None:
    """Return the delimiter that the data clearly show, or None.

    The signs are a tab in nearly all rows, two numbers at the start of at least half, or a space
    between two URLs or before NetworkX attributes.
    """
    if _share_split(splits.get("\t", ())) >= _NEARLY_ALL:
        only_blanks_do = share_of_numbers(splits[" "]) == 1 and not share_of_numbers(splits["\t"])
        return " " if only_blanks_do else "\t"
    numbers = max(splits, key=lambda delimiter: share_of_numbers(splits[delimiter]))
    if share_of_numbers(splits[numbers]) >= 0.5:
        return numbers
    spaced = [row.line.text for row in splits[" "] if " " in row.line.text]
    are_edges = all(_TWO_URLS.match(text) or _NETWORKX.match(text) for text in spaced)
    return " " if are_edges and 2 * len(spaced) > len(splits[" "]) else None


def _by_merit(splits: Splits, vertices: bool) -> str:
    """Return the delimiter with the highest `merit`, as the last resort.

    In a vertex file without numeric ids, spaces are taken as part of the names, and a tab is
    returned.
    """
    best = max(splits, key=lambda delimiter: merit(splits[delimiter], delimiter))
    if not vertices or best != " ":
        return best if _share_split(splits[best]) else " "
    rows = splits[" "]  # a vertex's name may hold blanks, unless an id stands beside it
    has_id = share_of_numbers(rows, [0]) >= 0.5 or share_of_numbers(rows, [1]) == 1
    return " " if has_id and _share_split(rows) else "\t"
