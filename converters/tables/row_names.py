"""Rows with a field more than their header: a row's name in front, or a weight behind?

R's `write.table` and pandas' `index_label=False` put no name above the names of the rows.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

from fastcolor_ooc.converters.source.numerals import is_numeral
from fastcolor_ooc.converters.tables.sample import Row, labels, shared, usual_width

_NO_CHANCE = 10  # so many sources do not count their rows by chance


def counts_rows(rows: Sequence[Row]) -> bool:
    """Whether the first column runs up from 0 or 1, perhaps anew where files were joined."""
    numbers = _row_numbers(rows)
    if not numbers or numbers[0] > 1:
        return False
    steps = [after - before for before, after in pairwise(numbers) if after != numbers[0]]
    return set(steps) <= {1} and 2 * len(steps) >= len(numbers) - 1


def has_row_names(header: Row, rows: Sequence[Row], columns: tuple[int, int]) -> bool | None:
    """None if the rows could be read either way."""
    width = len(header.fields)
    if usual_width(rows) != width + 1 or not labels(rows, width):
        return False
    if all(row.line.text.startswith('"') for row in (header, *rows)):
        return True
    first, second = columns
    if _kinds(rows, first + 1) != _kinds(rows, second + 1):
        return False
    counts, numbers = counts_rows(rows), _row_numbers(rows)
    if not counts and len(labels(rows, 0)) < len(rows):
        return False
    if _kinds(rows, first) != _kinds(rows, second):
        return True
    before, after = shared(rows, first, second), shared(rows, first + 1, second + 1)
    if not counts:
        rising = len(numbers) >= _NO_CHANCE and numbers == sorted(numbers)
        return None if after > before and (rising or not before) and len(rows) > 2 else False
    if labels(rows, second + 1) == {"1"}:
        return False
    # Each vertex of a path or a tree has one edge, so there the sources count the rows too.
    loops = any(row.field(first) == row.field(second) for row in rows)
    distinct = len(labels(rows, second + 1))
    if distinct > 1 and (not before or (loops and (after or len(rows) < _NO_CHANCE))):
        return True
    if len(rows) < _NO_CHANCE:
        return None if distinct > 1 and after else False
    is_path = not loops and before >= len(rows) - 1
    like_ids = 2 * distinct > len(labels(rows, first + 1))
    return True if like_ids and not is_path and (loops or 2 * after >= before) else None


def _row_numbers(rows: Sequence[Row]) -> list[int]:
    if not all(re.fullmatch(r"[0-9]{1,18}", row.field(0)) for row in rows):
        return []
    return [int(row.field(0)) for row in rows]


def _kinds(rows: Sequence[Row], column: int) -> set[str]:
    return {
        "name" if not is_numeral(label) else "whole" if float(label).is_integer() else "real"
        for label in labels(rows, column)
    }
