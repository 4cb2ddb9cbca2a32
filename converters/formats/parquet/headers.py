"""The headers of Parquet's pages, and the memory that they call for.

pyarrow does not tell how large a page or a dictionary is before it holds it, and one may take
hundreds of MiB. Field numbers are those of parquet.thrift.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

DATA, DICTIONARY, DATA_V2 = 0, 2, 3
KIND, SIZE, STORED_SIZE, CRC = 1, 2, 3, 4
DETAILS = {DATA: 5, DICTIONARY: 7, DATA_V2: 8}
_HEADER_BYTES = 1 << 14
_SMALL_BYTES = 1 << 21  # a chunk cannot decode to more than its size times its values


def varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for shift in range(0, 70, 7):
        value |= (data[at] & 127) << shift
        at += 1
        if data[at - 1] < 128:
            break
    return value, at


def _struct(data: bytes, at: int, depth: int = 0) -> tuple[dict[int, Any], int]:
    """A struct in Thrift's compact protocol, with the kinds of field that page headers have."""
    fields: dict[int, Any] = {}
    number = 0
    while byte := data[at]:
        number, kind, at = number + (byte >> 4), byte & 15, at + 1
        if byte < 16 or kind not in (1, 2, 4, 5, 6, 8, 12) or depth > 4:
            raise OSError("a page header is not readable")
        if kind == 12:
            fields[number], at = _struct(data, at, depth + 1)
        elif kind <= 2:
            fields[number] = kind == 1
        else:
            value, at = varint(data, at)
            fields[number] = (value >> 1) ^ -(value & 1)
            at += value if kind == 8 else 0
    return fields, at + 1


def page_headers(file: Any, chunk: Any) -> Iterator[dict[int, Any]]:
    """The header of each page of a column chunk, with `file` at the page's content."""
    start = chunk.data_page_offset
    if chunk.has_dictionary_page and 0 < chunk.dictionary_page_offset < start:
        start = chunk.dictionary_page_offset
    stop = start + chunk.total_compressed_size
    while start < stop:
        file.seek(start)
        try:
            header, size = _struct(file.read(_HEADER_BYTES), 0)
            fits = 0 <= header[STORED_SIZE] <= stop - start - size
            fits &= 0 <= header[SIZE] <= chunk.total_uncompressed_size
        except (LookupError, TypeError):
            fits = False
        if not fits:
            raise OSError("a page does not fit its column")
        file.seek(start + size)
        yield header
        start += size + header[STORED_SIZE]


class Needs(NamedTuple):
    """What a dictionary and one page of a column take."""

    by_pages: int = 0  # when they are decoded by `pages`
    by_pyarrow: int = 0
    entry_bytes: int = 0  # the mean in the dictionary


def column_needs(file: Any, chunks: list[Any]) -> Needs:
    """By the largest of a column's chunks, and by the one with the largest dictionary."""
    sizes = (
        lambda chunk: chunk.total_uncompressed_size,
        lambda chunk: chunk.data_page_offset - (chunk.dictionary_page_offset or 1 << 62),
    )
    largest = {id(chunk := max(chunks, key=size)): chunk for size in sizes if chunks}
    needs = [_needs(file, chunk) for chunk in largest.values()]
    return Needs(*map(max, zip(*needs, strict=True)))


def _needs(file: Any, chunk: Any) -> Needs:
    pages = dictionary = entries = 0
    if chunk.total_uncompressed_size * chunk.num_values <= _SMALL_BYTES:
        return Needs()
    # pyarrow knows more kinds of header, and reports true damage.
    with suppress(OSError, LookupError, TypeError):
        for header in islice(page_headers(file, chunk), 2):
            pages += header[SIZE] + header[STORED_SIZE]
            if header[KIND] == DICTIONARY:
                dictionary = header[SIZE]
                entries = min(header[DETAILS[DICTIONARY]][1], dictionary // 4)
    return Needs(
        pages + 16 * entries, pages + dictionary + 24 * entries, dictionary // max(entries, 1)
    )
