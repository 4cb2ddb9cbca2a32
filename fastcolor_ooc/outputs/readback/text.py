"""Read colors from a text file: our CSV, TSV or DIMACS solution, or any two columns."""

import csv
import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import BinaryIO, NamedTuple, cast

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.columns import Nullable
from fastcolor_ooc.outputs.readback.fields import Fields, read_columns
from fastcolor_ooc.outputs.readback.layout import (
    NO_EXPORT,
    FileRows,
    TableColumns,
    check_two_columns,
)

_HEAD_BYTES = 2**16  # read to find the columns: room for comments, a header and two rows
# The first delimiter that fits is taken, since the later ones are likelier to occur in a label.
_DELIMITERS = "\t,;| "
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_EXPORT_HEADER = re.compile(
    rb'(?P<id>"?id"?[,\t])?"?vertex"?(?P<delimiter>[,\t])"?color"?'
    rb'(?P<side>(?P=delimiter)"?side"?)?(?P<clique>(?P=delimiter)"?clique"?)?\r?(\n|\Z)'
)
_SOLUTION_HEADER = re.compile(rb"s col \d+\r?\nb \d+\r?(\n|\Z)")
_COMMENTS = re.compile(rb"(?:(?:[#%][^\n]*|\r)?\n)*")  # and empty lines, before the first row


class TextColorFile(NamedTuple):
    """A text file of colors, with how to split its rows.

    Its methods raise `ValueError` if the file is not a valid table of colors.
    """

    file: Location
    layout: TableColumns
    skipped: int  # bytes before the first row
    delimiter: str
    width: int = 2  # fields in a row
    vertex_column: int = 0  # the color follows it, and then any side
    first_color: int = 0

    @classmethod
    def of_solution(cls, file: Location) -> "TextColorFile":
        if not (header := _SOLUTION_HEADER.match(_read_head(file))):
            raise ValueError("it does not start with the lines 's col' and 'b'")
        return cls(file, TableColumns(True), header.end(), " ", 3, vertex_column=1, first_color=1)

    @classmethod
    def of(cls, file: Location, exports_only: bool) -> "TextColorFile":
        head = _read_head(file)
        start = len(_BYTE_ORDER_MARK) if head.startswith(_BYTE_ORDER_MARK) else 0
        if header := _EXPORT_HEADER.match(head, start):
            has_id, has_side, has_clique = (bool(header[name]) for name in ("id", "side", "clique"))
            width, delimiter = 2 + has_id + has_side + has_clique, header["delimiter"].decode()
            return cls(
                file, TableColumns(True, has_side), header.end(), delimiter, width, int(has_id)
            )
        if exports_only:
            raise ValueError(NO_EXPORT)
        comments = _COMMENTS.match(head, start)
        assert comments  # the pattern matches an empty text too
        lines = head[comments.end() :].splitlines(keepends=True)
        delimiter, has_header = _find_delimiter(lines[:-1] if len(head) == _HEAD_BYTES else lines)
        skipped = comments.end() + (len(lines[0]) if has_header else 0)
        return cls(file, TableColumns(False), skipped, delimiter)

    def batches(self) -> Iterator[FileRows]:
        with _unpacked(self.file) as stream:
            stream.read(self.skipped)
            for columns in read_columns(stream, ord(self.delimiter), self.width):
                labels, colors, *others = columns[self.vertex_column :]
                values, missing = colors.colors()
                sides = _sides(others[0]) if self.layout.two_mode else None
                yield FileRows(labels, Nullable(values - self.first_color, missing), sides)


def _sides(fields: Fields) -> np.ndarray:
    sides, is_number = fields.integers()
    if not is_number.all():
        raise ValueError("a side is not a number")
    return sides


def _find_delimiter(lines: list[bytes]) -> tuple[str, bool]:
    """Return the delimiter that splits these lines into a vertex and a color, and whether the
    first line is a header."""
    texts = [line.decode(errors="replace") for line in lines]
    if not texts:
        raise ValueError("it has no rows")
    samples = {delimiter: _split(texts, delimiter) for delimiter in _DELIMITERS}
    for delimiter, rows in samples.items():
        # The first two rows decide. A fault further on is reported with its row when it is read.
        if rows and all(len(row) == 2 for row in rows) and _is_color(rows[-1][1]):
            has_header = not _is_color(rows[0][1])
            if has_header:
                check_two_columns(rows[0])
            return delimiter, has_header
    first_rows = (rows[0] for rows in samples.values() if rows and len(rows[0]) > 1)
    check_two_columns(next(first_rows, texts[:1]))
    raise ValueError("its first rows do not have a vertex and then a whole number")


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    """Return the fields of the first two rows that are not empty."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter == " "):
            if row:
                is_padded = delimiter == " " and row[2:] == [""]
                rows.append(row[:2] if is_padded else row)
            if len(rows) == 2:
                break
    return rows


def _is_color(field: str) -> bool:
    try:
        Fields.of(Text.of([field.encode()])).colors()
    except ValueError:
        return False
    return True


def _read_head(file: Location) -> bytes:
    with _unpacked(file) as stream:
        return stream.read(_HEAD_BYTES)


@contextmanager
def _unpacked(file: Location) -> Iterator[BinaryIO]:
    """Open the file, through gzip if its name ends in .gz."""
    is_packed = file.name.lower().endswith(".gz")
    with closing(file.open()) as stream:
        try:
            yield cast(BinaryIO, gzip.GzipFile(fileobj=stream)) if is_packed else stream
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"its compression is damaged: {error}") from None
