"""Read the rows of a workbook's sheets one at a time, through openpyxl.

openpyxl finds the sheets and decodes the cells. Its `load_workbook` is not used: even in read-only
mode it keeps data for every row and every hyperlink, and it trusts a sheet's declared size, which
some writers leave at one cell. Here only the table of shared strings stays in memory. Styles are
not read, so a date comes out as the number that Excel stores for it.
"""

import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse
from zipfile import BadZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.worksheet._reader import DATA_TAG, ROW_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.streams import reading

_LIBRARY_BYTES = 24 << 20  # openpyxl, and the elements of the longest row
_STRING_BYTES = 170  # what a shared string takes besides its text, with its parsed element
_INDEX_PARTS = ("[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels")
_INDEX_GROWTH = 30  # bytes of objects for each byte of those parts, which are parsed whole
_MAX_ROW_BYTES = 1 << 20  # of XML; Excel allows a cell 32,767 characters
_MAX_ROWS = 1 << 24  # 16 times Excel's limit, so a larger row number means a damaged file
_READ_BYTES = 1 << 16
# What openpyxl may raise on a damaged file. It has no error class of its own for that.
_PARSE_ERRORS = (
    *(BadZipFile, zlib.error, SyntaxError, RuntimeError),
    *(LookupError, ValueError, TypeError, AttributeError, OverflowError),
)


@contextmanager
def open_workbook(content: Content) -> Iterator["Workbook"]:
    """Open a workbook if it fits the budget, and turn the library's errors into `InputError`."""
    with reading(content.name), content.open_seekable() as file, _decoding(content.name):
        yield Workbook(content, ExcelReader(file, read_only=True, keep_links=False))


@contextmanager
def _decoding(name: str) -> Iterator[None]:
    """Turn parsing errors within the `with` block into an `InputError` about the file `name`."""
    try:
        yield
    except _PARSE_ERRORS as error:
        raise InputError(
            f"{name} is damaged, or no ordinary Excel workbook ({excerpt(str(error))}); save it"
            " again as .xlsx, or save the links as CSV"
        ) from None


class Workbook:
    """An open workbook.

    `sheets` has its worksheets' names, and `memory` the bytes that it needs.
    """

    def __init__(self, content: Content, package: Any) -> None:
        self._package = package
        index = (part for part in package.archive.infolist() if part.filename in _INDEX_PARTS)
        self.memory = _LIBRARY_BYTES + _INDEX_GROWTH * sum(part.file_size for part in index)
        # A small need is checked only below, so that a refusal names the full amount.
        if self.memory > 2 * _LIBRARY_BYTES:
            content.require_memory(self.memory)
        package.read_manifest()
        if strings := package.package.find(SHARED_STRINGS):
            self.memory += _strings_bytes(package.archive.open(strings.PartName[1:]))
        content.require_memory(self.memory)
        package.read_strings()
        package.read_workbook()
        self.sheets: dict[str, str] = {  # the path of each in the archive, by its name
            sheet.name: link.target
            for sheet, link in package.parser.find_sheets()
            if link.Type.endswith("/worksheet")
        }

    def rows(self, sheet: str) -> Iterator[list[Any]]:
        """Yield the cell values of each row of `sheet`. A formula gives its saved result."""
        parser, done = WorkSheetParser(None, self._package.shared_strings, data_only=True), 0
        for element in self._row_elements(sheet):
            number, cells = parser.parse_row(element)
            parser.row_dimensions.clear()
            if number > _MAX_ROWS:
                raise ValueError(f"row {number}")
            yield from repeat([], number - done - 1)
            values = {cell["column"]: cell["value"] for cell in cells if cell["value"] is not None}
            yield [values.get(column + 1) for column in range(max(values, default=0))]
            done = number

    def _row_elements(self, sheet: str) -> Iterator[Element]:
        """Yield each `<row>` element of `sheet`.

        Later elements, such as hyperlinks, are not parsed.
        """
        with self._package.archive.open(self.sheets[sheet]) as file:
            source, rows = _RowLimit(file), Element(DATA_TAG)
            for event, element in iterparse(source, ("start", "end")):
                if element.tag == ROW_TAG and event == "end":
                    yield element
                    rows.clear()
                    source.size = 0
                elif element.tag == DATA_TAG and event == "start":
                    rows = element
                elif element.tag == DATA_TAG:
                    break
            deque(_chunks(file), 0)  # read to the end, so that the checksum is verified


class _RowLimit:
    """Wraps a sheet's file, and raises `ValueError` if one row exceeds `_MAX_ROW_BYTES`.

    The caller resets `size` to 0 after each row.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.size = file, 0

    def read(self, most: int = -1) -> bytes:
        data = self._file.read(most)
        self.size += len(data)
        if self.size > _MAX_ROW_BYTES:
            raise ValueError(f"a row is past the limit of {_MAX_ROW_BYTES >> 20} MiB")
        return data


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, _READ_BYTES), b"")


def _strings_bytes(file: IO[bytes]) -> int:
    """Estimate the memory that the shared strings in the XML `file` will take, without parsing."""
    size = 0
    with file:
        for chunk in _chunks(file):
            # One wide character makes Python keep all of a string's characters that wide.
            width = 1 if chunk.isascii() else 4 if b"\xf0" in chunk else 2
            size += width * len(chunk) + _STRING_BYTES * (chunk.count(b"si>") + 1) // 2
    return size
