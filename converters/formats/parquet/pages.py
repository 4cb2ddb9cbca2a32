"""Parquet's columns of integers and of strings, decoded page by page.

pyarrow takes longer over integers than our tokenizer takes over text, and holds a dictionary of
strings more than twice. This covers what writers produce by default, plain and dictionary pages
without nulls; `is_simple` leaves the rest to it.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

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
from fastcolor_ooc.runtime.jit import jit

_CODECS = {"UNCOMPRESSED": None, "SNAPPY": "snappy", "ZSTD": "zstd", "GZIP": "gzip"}
_TYPES = {"INT32": "<i4", "INT64": "<i8", "BYTE_ARRAY": None}
_ENCODINGS = {"PLAIN", "RLE", "PLAIN_DICTIONARY", "RLE_DICTIONARY"}
_PLAIN, _RLE = 0, 3
_INDEXED = (2, 8)
_LEVELS = np.arange(2, dtype=np.int64)
U = np.uint64


def is_simple(chunk: Any, optional: bool) -> bool:
    """Whether this column chunk, of signed integers or of strings, can be read here."""
    statistics = chunk.statistics
    whole = not optional or (statistics and statistics.has_null_count and not statistics.null_count)
    known = chunk.compression in _CODECS and _ENCODINGS.issuperset(chunk.encodings)
    return bool(whole and known and chunk.physical_type in _TYPES)


def integers(file: Any, chunk: Any, optional: bool, out: np.ndarray) -> Iterator[np.ndarray]:
    """The values of a column chunk, as `out` filled again and again."""
    filled = 0
    for count, page, _ in _pages(file, chunk, optional):
        done = 0
        while done < count:
            step = min(count - done, len(out) - filled)
            if isinstance(page, Runs):
                page.read(out[filled : filled + step])
            else:
                out[filled : filled + step] = page[done : done + step]
            done, filled = done + step, filled + step
            if filled == len(out):
                yield out
                filled = 0
    if filled:
        yield out[:filled]


def strings(file: Any, chunk: Any, optional: bool, rows: int) -> Iterator[Any]:
    """The values of a column chunk, as Arrow arrays of so many `rows`, but for the last."""
    pieces, filled = [], 0
    for count, page, values in _pages(file, chunk, optional):
        done = 0
        while done < count:
            step = min(count - done, rows - filled)
            if isinstance(page, Runs):
                page.read(indices := np.empty(step, np.int64))
                pieces.append(
                    values.take(
                        pa.Array.from_buffers(pa.int64(), step, [None, pa.py_buffer(indices)])
                    )
                )
            else:
                pieces.append(page[done : done + step])
            done, filled = done + step, filled + step
            if filled == rows:
                yield pa.concat_arrays(pieces, POOL)
                pieces, filled = [], 0
    if filled:
        yield pa.concat_arrays(pieces, POOL)


def _pages(file: Any, chunk: Any, optional: bool) -> Iterator[tuple[int, Any, Any]]:
    """Each page's count, its values, and the dictionary. Runs of strings give places in that."""
    kind, codec = _TYPES[chunk.physical_type], _CODECS[chunk.compression]
    dictionary = entries = _LEVELS[:0]
    left = chunk.num_values
    for header in page_headers(file, chunk):
        try:
            details = header[DETAILS[header[KIND]]]
            count, encoding = details[1], details[4 if header[KIND] == DATA_V2 else 2]
            data = _content(file, header, details, codec, optional)
            if header[KIND] == DICTIONARY:
                dictionary = _plain(data, kind, count)
                entries = dictionary.astype(np.int64) if kind else np.arange(count)
                continue
            left -= count
            if count < 0 or left < 0 or encoding not in (_PLAIN, *_INDEXED):
                raise ValueError
            plain = encoding == _PLAIN or not count
            page = _plain(data, kind, count) if plain else Runs(data[1:], data[0], entries)
        except (LookupError, TypeError, ValueError):
            raise OSError("a page does not fit its header") from None
        yield count, page, dictionary


def _plain(data: memoryview, kind: str | None, count: int) -> Any:
    if kind:
        return np.frombuffer(data, kind, count)
    text = np.require(np.frombuffer(data, np.uint8), requirements="W")
    if not 0 <= 4 * count <= len(text) or not _close_up(
        text, offsets := np.zeros(count + 1, np.int64)
    ):
        raise ValueError
    return pa.Array.from_buffers(
        pa.large_binary(), count, [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    )


@jit
def _close_up(text: np.ndarray, offsets: np.ndarray) -> bool:
    """Drop the four bytes of length before each string, in place. False if they do not fit."""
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
    """The bytes of a page's values."""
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
    if details[3] != _RLE or not Runs(data[4:start], 1, _LEVELS).are_ones(details[1]):
        raise OSError("a page has nulls that the footer denies")
    return data[start:]
