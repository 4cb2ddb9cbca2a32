"""Sample the first rows of each table in a workbook, database or XML file, in bounded memory."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from fastcolor_ooc.converters.tables.values import MAX_CHARACTERS

MOST_ROWS = 500  # of a table; as many as the lines that a text file shows
SAMPLE_BYTES = 12 << 20  # for all tables of a file; less than a reader's buffers, which come later
VALUE_BYTES = 250  # what a value takes in its row, its record and its column, besides its text
LEAST_ROWS = 16  # however many tables there are: a title, a header and some data


def first_rows(rows: Iterable[Sequence[Any]], tables: int) -> Iterator[list[Any]]:
    """Yield the first of one table's `rows`, with long strings truncated.

    `tables` is the number of tables in the file, which share `SAMPLE_BYTES` equally.
    """
    room = SAMPLE_BYTES // tables
    for number, row in enumerate(islice(rows, MOST_ROWS), 1):
        cut = [value[:MAX_CHARACTERS] if isinstance(value, str) else value for value in row]
        yield cut
        room -= VALUE_BYTES * len(cut) + sum(len(value) for value in cut if isinstance(value, str))
        if room < 0 and number >= LEAST_ROWS:
            return
