"""Arrays in a scratch file: each compressed, with its own header, and checked when it is read."""

import struct
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO, NamedTuple

import numpy as np
from isal.isal_zlib import crc32
from numcodecs import blosc

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.files import Location

_CHECK = struct.Struct("<I")  # of the header and the bytes that follow it
_HEADER = struct.Struct("<IIc")  # packed bytes, items, type
_READS_AHEAD = 24


class DamagedScratch(CheckError):
    """Scratch is never synced, so a power cut can leave it torn. A resumed job starts over."""

    def __init__(self, file: object) -> None:
        super().__init__(file)

    def __str__(self) -> str:
        return f"scratch file {self.args[0]} is missing or damaged; run the command again"


class Spill(NamedTuple):
    """A small handle on a stretch of a file, in groups of arrays that can be read apart."""

    file: Location
    bounds: tuple[int, ...]  # the byte at which each group starts, and the end of the last

    @property
    def groups(self) -> int:
        return len(self.bounds) - 1

    def load(self, first: int = 0, stop: int = -1) -> list[np.ndarray]:
        """Groups `first` to `stop - 1`, in one read. The arrays are the caller's to change."""
        return list(self.unpack(read_scratch(self.file, self.bounds[first], self.bounds[stop])))

    def unpack(self, content: bytes) -> Iterator[np.ndarray]:
        data, body = memoryview(content), _CHECK.size + _HEADER.size
        while len(data):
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


def write_arrays(output: BinaryIO, *arrays: np.ndarray) -> int:
    """Append a group of flat arrays, and return its end. Each briefly takes its size again."""
    for array in arrays:
        packed = compress(array) if len(array) else b""
        header = _HEADER.pack(len(packed), len(array), array.dtype.char.encode())
        output.write(_CHECK.pack(crc32(packed, crc32(header))) + header)
        output.write(packed)
    return output.tell()


def spill(file: Location, arrays: Iterable[np.ndarray]) -> Spill:
    """Write a file with one array to a group."""
    with file.create() as output:
        return Spill(file, (0, *(write_arrays(output, array) for array in arrays)))


def compress(array: np.ndarray) -> bytes:
    return bytes(blosc.compress(np.ascontiguousarray(array), b"lz4", 5, blosc.SHUFFLE))


def read_scratch(file: Location, start: int, stop: int) -> bytes:
    return _checked(file, stop - start, file.begin_read(start, stop))


def read_segments(segments: Iterable[tuple[Location, int, int]]) -> Iterator[bytes]:
    """`read_scratch` of each in turn. In remote storage, the next few are already on their way."""
    begun: deque[tuple[Location, int, Callable[[], bytes]]] = deque()
    for file, start, stop in segments:
        while len(begun) >= _READS_AHEAD or (
            begun and stop - start + sum(size for _, size, _ in begun) > 2 * budget.RANGE_BYTES
        ):
            yield _checked(*begun.popleft())
        begun.append((file, stop - start, file.begin_read(start, stop)))
    while begun:
        yield _checked(*begun.popleft())


def _checked(file: Location, size: int, read: Callable[[], bytes]) -> bytes:
    try:
        data = read() if size else b""
    except FileNotFoundError:
        raise DamagedScratch(file) from None
    if len(data) != size:
        raise DamagedScratch(file)
    return data
