"""Parse the headers of Parquet pages, to learn how much memory decoding a column takes.

A column *chunk* is one column of one row group. It consists of pages, of which the first may be a
dictionary. pyarrow does not reveal the size of a page before loading it, and a page can take
hundreds of MiB. Field numbers are those of parquet.thrift.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

DATA, DICTIONARY, DATA_V2 = 0, 2, 3
KIND, SIZE, STORED_SIZE, CRC = 1, 2, 3, 4
DETAILS = {DATA: 5, DICTIONARY: 7, DATA_V2: 8}
_HEADER_BYTES = 1 << 14  # read for one header, whose statistics may include long strings
# A chunk decodes to at most its size times its number of values. Up to this product, it fits the
# buffers that every reader has, and its headers are not read.
_SMALL_BYTES = 1 << 21


def varint(data: bytes, at: int) -> tuple[int, int]:
    """Return the variable-length integer at offset `at` of `data`, and the offset after it."""
    value = 0
    for shift in range(0, 70, 7):
        value |= (data[at] & 127) << shift
        at += 1
        if data[at - 1] < 128:
            break
    return value, at


def _struct(data: bytes, at: int, depth: int = 0) -> tuple[dict[int, Any], int]:
    """Parse the Thrift compact struct at offset `at`; return its fields and the offset after it.

    Fields are keyed by number. Only the types that occur in page headers are supported.
    """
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
    """Yield the header of each page of `chunk`, leaving `file` at the start of that page's data."""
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
    """The bytes of memory needed to hold a column's dictionary and one of its pages."""

    by_pages: int = 0  # if our module `pages` decodes them
    by_pyarrow: int = 0
    entry_bytes: int = 0  # the mean size of an entry in the dictionary


def column_needs(file: Any, chunks: list[Any]) -> Needs:
    """Return the memory needed to decode a column, given all its `chunks`.

    Only the largest chunk and the chunk with the largest dictionary are examined.
    """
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
    # Ignore errors: pyarrow knows more kinds of header, and will report real corruption.
    with suppress(OSError, LookupError, TypeError):
        for header in islice(page_headers(file, chunk), 2):
            pages += header[SIZE] + header[STORED_SIZE]
            if header[KIND] == DICTIONARY:
                dictionary = header[SIZE]
                entries = min(header[DETAILS[DICTIONARY]][1], dictionary // 4)
    return Needs(
        pages + 16 * entries, pages + dictionary + 24 * entries, dictionary // max(entries, 1)
    )
