"""Detect a table that is really a matrix, whose first two columns would be misread as edges."""

from collections.abc import Sequence

from fastcolor_ooc.converters.source.numerals import is_numeral
from fastcolor_ooc.converters.tables.candidate import Candidate
from fastcolor_ooc.converters.tables.columns import edge_columns

# From this many columns on, a matrix need not be square, since a sample may show only a corner.
_WIDE = 32


def is_matrix(table: Candidate) -> bool:
    """Return whether `table` is an adjacency matrix, or has a row of sources and one of targets."""
    if edge_columns([column.name for column in table.columns], sure=True):
        return False
    columns = [column for column in table.columns[: _WIDE + 1] if not column.listed]
    rows = [*zip(*(["".join(cell) for cell in column.cells] for column in columns), strict=False)]
    # The vertices' labels may stand above the matrix, to the left of it, or both.
    corners = ([row[left:] for row in rows[top:]] for top in (0, 1) for left in (0, 1))
    return any(map(_is_adjacency, corners)) or _has_matrix_shape(table)


def _is_adjacency(cells: Sequence[Sequence[str]]) -> bool:
    """Return whether `cells` look like an adjacency matrix: only 0 and 1, or a zero diagonal.

    A small table can have one of these traits by chance, so it needs both.
    """
    size = len(cells[0]) if len(cells) > 2 else 0
    if size < 3 or (size != len(cells) and size < _WIDE):
        return False
    if not all(is_numeral(cell) for row in cells for cell in row):
        return False
    binary = {float(cell) for row in cells for cell in row} == {0, 1}
    hollow = not any(float(row[at]) for at, row in enumerate(cells[:size]))
    return (binary and (hollow or size > 3)) or (hollow and size > 4)


def _has_matrix_shape(table: Candidate) -> bool:
    """Return whether `table` is a plain array that is square, or too wide for a list of edges.

    An array is excused if the kinds of value set its first two columns apart from the others.
    """
    if not table.array_shape or len(table.columns) <= 2:
        return False
    rows, width = table.array_shape
    if rows > 2 and rows != width and width <= 2 * min(rows, _WIDE):
        return False
    first, second, *others = (column.kind for column in table.columns)
    are_numbers = {first, second, *others} == {"whole", "fraction"}
    return first in others if first == second else are_numbers
