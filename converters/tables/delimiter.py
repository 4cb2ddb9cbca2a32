"""Which character separates the fields of a text table. A space stands for any run of blanks.

The rules are tried from the surest down, and each returns a delimiter or None.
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
_NEARLY_ALL = 0.9  # of the rows; the rest may be bad lines
_TWO_URLS = re.compile(r"\w++://\S++(?<![,;|]) ++\w++://")
_NETWORKX = re.compile(r"\S++ \S++ \{.*\}$")
# Signs that labels hold the true delimiter, from the surest down.
_SWALLOWED = (r"[,;|]\w+://", r"[,;|]\S", r"[,;|]")

Splits = dict[str, list[Row]]  # the same lines, as each delimiter splits them


def detect_delimiter(lines: Sequence[Line], vertices: bool) -> str:
    """Return the delimiter of the `lines` of edges, or of `vertices`."""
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
    """Return how well `delimiter` splits rows of text labels. The larger the better."""
    width = usual_width(rows)
    even = sum(len(row.fields) == width > 1 for row in rows) / max(len(rows), 1)
    if delimiter == " " or _share_split(rows) < _NEARLY_ALL:
        return False, even
    ends = [f"{row.field(0)} {row.field(1)}" for row in rows]
    swallowed = [sum(bool(re.search(mark, text)) for text in ends) for mark in _SWALLOWED]
    return True, even, -swallowed[0], -swallowed[1], shared(rows, 0, 1), -swallowed[2]


def _share_split(rows: Sequence[Row]) -> float:
    return sum(len(row.fields) > 1 for row in rows) / max(len(rows), 1)


def _by_vertex_header(splits: Splits) -> str | None:
    """Go by a first row that names both the ids and the names."""
    for delimiter, rows in splits.items():
        found = vertex_columns(rows[0].fields) if rows and delimiter != " " else None
        if found and found[1] is not None:
            return delimiter
    return None


def _between_two_numbers(splits: Splits) -> str | None:
    rows = splits[" "]
    if all(len(row.fields) == 2 and row.has_numbers() for row in rows):
        tabbed = splits.get("\t") if rows else None
        return "\t" if tabbed and all(len(row.fields) == 2 for row in tabbed) else " "
    if all(TWO_NUMBERS.fullmatch(row.line.text) for row in rows):
        return max(splits, key=lambda delimiter: share_of_numbers(splits[delimiter]))
    return None


def _by_header(splits: Splits) -> str | None:
    """Go by a row with well-known names. Blanks count only where there is no other mark."""
    for delimiter, rows in splits.items():
        if delimiter == " " and len(splits) > 1:
            continue
        for at, row in enumerate(rows[: 1 if delimiter == " " else TITLE_ROWS]):
            if (at == 0 or usual_width(rows[at:]) > 1) and edge_columns(row.fields, sure=True):
                return delimiter
    return None


def _by_values(splits: Splits) -> str | None:
    """Go by tabs in nearly all rows, by numbers, or by what stands around the blanks."""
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
    best = max(splits, key=lambda delimiter: merit(splits[delimiter], delimiter))
    if not vertices or best != " ":
        return best if _share_split(splits[best]) else " "
    rows = splits[" "]  # a vertex's name may hold blanks, unless an id stands beside it
    has_id = share_of_numbers(rows, [0]) >= 0.5 or share_of_numbers(rows, [1]) == 1
    return " " if has_id and _share_split(rows) else "\t"
