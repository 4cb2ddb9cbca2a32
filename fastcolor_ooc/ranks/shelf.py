"""Scratch files of many small arrays, each of which describes itself.

A `Spill` keeps its table of contents in memory. Here the tables would grow with the input, so
they go into the file too, and only an `Extent` is remembered.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np
from isal.isal_zlib import crc32
from numcodecs import blosc

from fastcolor_ooc.files import Location
from fastcolor_ooc.spill import DamagedScratch, compress, read_scratch

_CHECK = struct.Struct("<I")  # of the header and the bytes that follow it
_HEADER = struct.Struct("<IIc")  # packed bytes, items, type


class Extent(NamedTuple):
    """Some arrays that follow each other in a file."""

    file: Location
    start: int
    stop: int

    def load(self) -> Iterator[np.ndarray]:
        return self.unpack(read_scratch(*self))

    def unpack(self, content: bytes) -> Iterator[np.ndarray]:
        data = memoryview(content)
        while len(data):
            body = _CHECK.size + _HEADER.size
            if len(data) < body:
                raise DamagedScratch(self.file)
            size, items, kind = _HEADER.unpack_from(data, _CHECK.size)
            if _CHECK.unpack_from(data) != (crc32(data[_CHECK.size : body + size]),):
                raise DamagedScratch(self.file)
            array = np.empty(items, kind.decode())
            if items:
                blosc.decompress(data[body : body + size], array)
            data = data[body + size :]
            yield array


class Shelf:
    """Writes arrays to an open file."""

    def __init__(self, file: Location, output: BinaryIO) -> None:
        self._file = file
        self._output = output
        self.size = 0

    def put(self, *arrays: np.ndarray) -> Extent:
        start = self.size
        for array in arrays:
            packed = compress(array) if len(array) else b""
            header = _HEADER.pack(len(packed), len(array), array.dtype.char.encode())
            self._output.write(_CHECK.pack(crc32(packed, crc32(header))) + header)
            self._output.write(packed)
            self.size += _CHECK.size + len(header) + len(packed)
        return Extent(self._file, start, self.size)
