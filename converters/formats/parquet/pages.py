"""Decode Parquet string columns that have a large dictionary, one page at a time. pyarrow holds
such a dictionary in memory more than twice, and pandas writes one for each categorical column.

With a million URLs in each of two columns, `convert` peaks at 435 MiB this way and at 579 MiB
through pyarrow.

This module covers what writers produce by default: plain and dictionary pages without nulls. A
*chunk* is one column of one row group, and an *optional* column is one that may hold nulls.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from fastcolor_ooc.base.arrow import to_arrow
from fastcolor_ooc.converters.formats.parquet.headers import (
    CRC,
    DATA,
    DATA_V2,
    DETAILS,
    DICTIONARY,
    KIND,
    SIZE,
    STORED_SIZE,
    page_headers,
)
from fastcolor_ooc.converters.formats.parquet.runs import Runs
from fastcolor_ooc.converters.source.arrow_labels import POOL
from fastcolor_ooc.runtime.jit import U, jit

_CODECS = {"UNCOMPRESSED": None, "SNAPPY": "snappy", "ZSTD": "zstd", "GZIP": "gzip"}
_ENCODINGS = {"PLAIN", "RLE", "PLAIN_DICTIONARY", "RLE_DICTIONARY"}
_PLAIN, _RLE = 0, 3
_INDEXED = (2, 8)


def is_simple(chunk: Any, optional: bool) -> bool:
    """Return whether this module can decode `chunk`, a chunk of strings. If not, pyarrow must."""
    statistics = chunk.statistics
    whole = not optional or (statistics and statistics.has_null_count and not statistics.null_count)
    known = chunk.compression in _CODECS and _ENCODINGS.issuperset(chunk.encodings)
    return bool(whole and known)


def strings(file: Any, chunk: Any, optional: bool, rows: int) -> Iterator[Any]:
    """Yield the strings of `chunk` in Arrow arrays of `rows` values; the last may be shorter."""
    pieces, filled = [], 0
    for count, page, dictionary in _pages(file, chunk, optional):
        done = 0
        while done < count:
            step = min(count - done, rows - filled)
            if isinstance(page, Runs):
                pieces.append(dictionary.take(to_arrow(page.read(step))))
            else:
                pieces.append(page[done : done + step])
            done, filled = done + step, filled + step
            if filled == rows:
                yield pa.concat_arrays(pieces, POOL)
                pieces, filled = [], 0
    if filled:
        yield pa.concat_arrays(pieces, POOL)


def _pages(file: Any, chunk: Any, optional: bool) -> Iterator[tuple[int, Any, Any]]:
    """Yield for each data page its number of values, its values, and the chunk's dictionary.

    The values are an array of strings, or `Runs` of indexes into the dictionary.
    """
    dictionary: Any = ()
    left = chunk.num_values
    for header in page_headers(file, chunk):
        try:
            details = header[DETAILS[header[KIND]]]
            count, encoding = details[1], details[4 if header[KIND] == DATA_V2 else 2]
            data = _content(file, header, details, _CODECS[chunk.compression], optional)
            if header[KIND] == DICTIONARY:
                dictionary = _plain(data, count)
                continue
            left -= count
            if count < 0 or left < 0 or encoding not in (_PLAIN, *_INDEXED):
                raise ValueError
            if encoding == _PLAIN or not count:
                page = _plain(data, count)
            else:
                page = Runs(data[1:], data[0], len(dictionary))
        except (LookupError, TypeError, ValueError):
            raise OSError("a page does not fit its header") from None
        yield count, page, dictionary


def _plain(data: memoryview, count: int) -> Any:
    """Return the `count` length-prefixed strings in `data` as an Arrow array."""
    text = np.require(np.frombuffer(data, np.uint8), requirements="W")
    if not 0 <= 4 * count <= len(text):
        raise ValueError
    offsets = np.zeros(count + 1, np.int64)
    if not _close_up(text, offsets):
        raise ValueError
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_binary(), count, buffers)


@jit
def _close_up(text: np.ndarray, offsets: np.ndarray) -> bool:
    """Remove the 4-byte length before each string in `text`, in place, and fill `offsets`.

    Return False if a string runs past the end of `text`.
    """
    at = out = np.int64(0)
    for index in range(1, len(offsets)):
        if at + 4 > len(text):
            return False
        length = np.int64(0)
        for place in range(4):
            length |= np.int64(text[U(at + place)]) << 8 * place
        at += 4
        if at + length > len(text):
            return False
        for place in range(length):
            text[U(out + place)] = text[U(at + place)]
        at, out = at + length, out + length
        offsets[index] = out
    return True


def _content(
    file: Any, header: dict[int, Any], details: dict[int, Any], codec: str | None, optional: bool
) -> memoryview:
    """Read a page from `file`, and return its encoded values, decompressed and without levels.

    Raise `OSError` if the page fails its checksum or has nulls.
    """
    data, size = memoryview(file.read(header[STORED_SIZE])), header[SIZE]
    if CRC in header and zlib.crc32(data) != header[CRC] % 2**32:
        raise OSError("a page fails its checksum")
    if header[KIND] == DATA_V2:
        if details[2]:
            raise OSError("a page has nulls that the footer denies")
        levels = details[5] + details[6]
        data, size, codec = data[levels:], size - levels, codec if details.get(7, True) else None
    if codec and size:
        data = memoryview(pa.decompress(data, size, codec, memory_pool=POOL)).cast("B")
    if header[KIND] != DATA or not optional:
        return data
    start = 4 + int.from_bytes(data[:4], "little")
    if details[3] != _RLE or not Runs(data[4:start], 1, 2).are_ones(details[1]):
        raise OSError("a page has nulls that the footer denies")
    return data[start:]
