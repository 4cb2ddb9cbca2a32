"""Parquet's integer columns, decoded page by page straight into the caller's array.

pyarrow takes longer over them than our tokenizer takes over text. This covers what writers
produce by default, plain and dictionary pages without nulls; `is_simple` leaves the rest to it.
Field numbers are those of parquet.thrift.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from fastcolor_ooc.converters.source.arrow_labels import POOL
from fastcolor_ooc.runtime.jit import jit, load_word

_CODECS = {"UNCOMPRESSED": None, "SNAPPY": "snappy", "ZSTD": "zstd", "GZIP": "gzip"}
_TYPES = {"INT32": "<i4", "INT64": "<i8"}
_ENCODINGS = {"PLAIN", "RLE", "PLAIN_DICTIONARY", "RLE_DICTIONARY"}
_DATA, _DICTIONARY, _DATA_V2 = 0, 2, 3
_KIND, _SIZE, _STORED_SIZE, _CRC = 1, 2, 3, 4
_DETAILS = {_DATA: 5, _DICTIONARY: 7, _DATA_V2: 8}
_PLAIN, _RLE = 0, 3
_INDEXED = (2, 8)
_HEADER_BYTES = 1 << 14
_LEVELS = np.arange(2, dtype=np.int64)
U = np.uint64


def is_simple(chunk: Any, optional: bool) -> bool:
    """Whether `integers` reads this column chunk of signed integers."""
    statistics = chunk.statistics
    whole = not optional or (statistics and statistics.has_null_count and not statistics.null_count)
    known = chunk.compression in _CODECS and _ENCODINGS.issuperset(chunk.encodings)
    return bool(whole and known and chunk.physical_type in _TYPES)


def _varint(data: bytes, at: int) -> tuple[int, int]:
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
            value, at = _varint(data, at)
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
            fits = 0 <= header[_STORED_SIZE] <= stop - start - size
            fits &= 0 <= header[_SIZE] <= chunk.total_uncompressed_size
        except (LookupError, TypeError):
            fits = False
        if not fits:
            raise OSError("a page does not fit its column")
        file.seek(start + size)
        yield header
        start += size + header[_STORED_SIZE]


def page_bytes(header: dict[int, Any]) -> int:
    return int(header[_SIZE] + header[_STORED_SIZE])


def integers(file: Any, chunk: Any, optional: bool, out: np.ndarray) -> Iterator[np.ndarray]:
    """The values of a column chunk, as `out` filled again and again."""
    filled = 0
    for count, page in _pages(file, chunk, optional):
        done = 0
        while done < count:
            step = min(count - done, len(out) - filled)
            if isinstance(page, _Runs):
                page.read(out[filled : filled + step])
            else:
                out[filled : filled + step] = page[done : done + step]
            done, filled = done + step, filled + step
            if filled == len(out):
                yield out
                filled = 0
    if filled:
        yield out[:filled]


def _pages(file: Any, chunk: Any, optional: bool) -> Iterator[tuple[int, "np.ndarray | _Runs"]]:
    kind, codec = np.dtype(_TYPES[chunk.physical_type]), _CODECS[chunk.compression]
    dictionary, left = _LEVELS[:0], chunk.num_values
    for header in page_headers(file, chunk):
        try:
            details = header[_DETAILS[header[_KIND]]]
            count, encoding = details[1], details[4 if header[_KIND] == _DATA_V2 else 2]
            data = _content(file, header, details, codec, optional)
            if header[_KIND] == _DICTIONARY:
                dictionary = np.frombuffer(data, kind, count).astype(np.int64)
                continue
            left -= count
            if count < 0 or left < 0 or encoding not in (_PLAIN, *_INDEXED):
                raise ValueError
            plain = encoding == _PLAIN or not count
            page = (
                np.frombuffer(data, kind, count) if plain else _Runs(data[1:], data[0], dictionary)
            )
        except (LookupError, TypeError, ValueError):
            raise OSError("a page does not fit its header") from None
        yield count, page


def _content(
    file: Any, header: dict[int, Any], details: dict[int, Any], codec: str | None, optional: bool
) -> memoryview:
    """The bytes of a page's values."""
    data, size = memoryview(file.read(header[_STORED_SIZE])), header[_SIZE]
    if _CRC in header and zlib.crc32(data) != header[_CRC] % 2**32:
        raise OSError("a page fails its checksum")
    if header[_KIND] == _DATA_V2:
        if details[2]:
            raise OSError("a page has nulls that the footer denies")
        levels = details[5] + details[6]
        data, size, codec = data[levels:], size - levels, codec if details.get(7, True) else None
    if codec and size:
        data = memoryview(pa.decompress(data, size, codec, memory_pool=POOL)).cast("B")
    if header[_KIND] != _DATA or not optional:
        return data
    start = 4 + int.from_bytes(data[:4], "little")
    if details[3] != _RLE or not _Runs(data[4:start], 1, _LEVELS).are_ones(details[1]):
        raise OSError("a page has nulls that the footer denies")
    return data[start:]


class _Runs:
    """Indices into `values`, as runs of one index and runs of packed bits."""

    def __init__(self, data: memoryview, width: int, values: np.ndarray) -> None:
        self._data = np.zeros(len(data) + 16, np.uint8)
        self._data[: len(data)] = data
        self._width, self._values, self._state = width, values, np.zeros(3, np.int64)

    def read(self, out: np.ndarray) -> None:
        sound = self._width <= 32 and len(self._values)
        if not (sound and _unpack(self._data, self._width, self._values, self._state, out)):
            raise OSError("a page's runs do not fit its dictionary")

    def are_ones(self, count: int) -> bool:
        header, at = _varint(self._data[:11].tobytes(), 0)
        if header == 2 * count:
            return bool(self._data[at] == 1)
        for start in range(0, count, _HEADER_BYTES):
            self.read(levels := np.empty(min(_HEADER_BYTES, count - start), np.int64))
            if not levels.all():
                return False
        return True


@jit
def _unpack(
    data: np.ndarray, width: int, values: np.ndarray, state: np.ndarray, out: np.ndarray
) -> bool:
    """Fill `out`. `state` is a bit, what is left of its run, and the run's index or -1."""
    bit, left, index = state[0], state[1], state[2]
    end, mask, last = 8 * (len(data) - 16), (1 << width) - 1, len(values) - 1
    done, wrong = 0, 0
    while done < len(out):
        if left == 0:
            if bit >= end:
                return False
            header = np.int64(0)
            for shift in range(0, 35, 7):
                byte = np.int64(data[U(bit >> 3)])
                header |= (byte & 127) << shift
                bit += 8
                if byte < 128:
                    break
            left, index = header >> 1, -1
            if header & 1:
                left *= 8
            else:
                index = np.int64(load_word(data, bit >> 3)) & mask
                bit += (width + 7) & ~7
        step = min(left, len(out) - done)
        if (index > last) | (bit + (step * width if index < 0 else 0) > end):
            return False
        if index >= 0:
            value = values[U(index)]
            for at in range(done, done + step):
                out[U(at)] = value
        else:
            for at in range(done, done + step):
                packed = np.int64(load_word(data, bit >> 3) >> U(bit & 7)) & mask
                wrong += 1 if packed > last else 0
                out[U(at)] = values[U(packed if packed <= last else 0)]
                bit += width
        done += step
        left -= step
    state[0], state[1], state[2] = bit, left, index
    return wrong == 0
