"""Write arrays to scratch files, and read them back. Each array is compressed and checksummed.

A *group* is some arrays that were written together, and is the unit of reading. Every checksum in
scratch starts from the `checksum_seed` of its file's name. So a file counts as damaged if it was
written under another name or by another job.
"""

import os
import struct
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple, Self

import numpy as np
from isal.isal_zlib import crc32
from numcodecs import blosc

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.coloring import slices
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.files import Location

JOB_PREFIX = "job-"  # a job keeps its files in a folder with this name and its random id
_CHECK = struct.Struct("<I")  # of the header and the bytes that follow it
_HEADER = struct.Struct("<IIc")  # packed bytes, items, type
_READS_AHEAD = 24  # enough to hide remote latency, and fewer than the S3 client's connections


class DamagedScratch(CheckError):
    """A scratch file is missing or corrupt, which makes a resumed job start over.

    Scratch is never synced to disk, so a power cut can cause this.
    """

    def __init__(self, file: object) -> None:
        super().__init__(file)

    def __str__(self) -> str:
        return f"scratch file {self.args[0]} is missing or damaged; run the command again"


def checksum_seed(file: Location) -> int:
    """Return the CRC-32 of the file's path from the job's id on, which all processes agree on."""
    _, _, path = str(file).rpartition(f"/{JOB_PREFIX}")
    return int(crc32(os.fsencode(path)))


class Spill(NamedTuple):
    """A small reference to consecutive groups of arrays in a scratch file."""

    file: Location
    bounds: tuple[int, ...]  # the byte at which each group starts, and the end of the last

    @property
    def groups(self) -> int:
        return len(self.bounds) - 1

    def load(self, first: int = 0, stop: int = -1) -> list[np.ndarray]:
        """Return the arrays of the groups `first` to `stop - 1`, by default all, as writable
        copies.
        """
        return list(self.unpack(read_scratch(self.file, self.bounds[first], self.bounds[stop])))

    def unpack(self, content: bytes) -> Iterator[np.ndarray]:
        """Yield the arrays in `content`, which was read from this file, checking each checksum."""
        data, body = memoryview(content), _CHECK.size + _HEADER.size
        seed = checksum_seed(self.file)
        while len(data):
            if len(data) < body:
                raise DamagedScratch(self.file)
            size, items, kind = _HEADER.unpack_from(data, _CHECK.size)
            if _CHECK.unpack_from(data) != (crc32(data[_CHECK.size : body + size], seed),):
                raise DamagedScratch(self.file)
            array = np.empty(items, kind.decode())
            if items:
                blosc.decompress(data[body : body + size], array)
            data = data[body + size :]
            yield array


class SpillWriter:
    def __init__(self, output: BinaryIO, seed: int, quick: bool) -> None:
        self._output, self._seed, self._quick = output, seed, quick

    def append(self, *arrays: np.ndarray) -> int:
        """Write one-dimensional `arrays` as one group, and return the file offset at which it ends.

        Compressing an array briefly takes as much memory again as the array.
        """
        for array in arrays:
            packed = compress(array, self._quick) if len(array) else b""
            header = _HEADER.pack(len(packed), len(array), array.dtype.char.encode())
            checksum = crc32(packed, crc32(header, self._seed))
            self._output.write(_CHECK.pack(checksum) + header)
            self._output.write(packed)
        return self._output.tell()


@contextmanager
def spill_writer(file: Location, *, quick: bool = False) -> Iterator[SpillWriter]:
    """Provide a writer for the scratch `file`. `quick` is passed to `compress`."""
    with file.create() as output:
        yield SpillWriter(output, checksum_seed(file), quick)


def spill(file: Location, arrays: Iterable[np.ndarray]) -> Spill:
    """Write `arrays` to `file`, each as a group of its own, and return a reference to them."""
    with spill_writer(file) as output:
        return Spill(file, (0, *map(output.append, arrays)))


class SpilledArray(NamedTuple):
    """One long array, such as a color for each vertex, kept in scratch to leave memory free."""

    chunks: Spill
    chunk: int
    length: int
    dtype: str

    @classmethod
    def write(cls, file: Location, values: np.ndarray) -> Self:
        chunks = spill(file, (part for _, part in slices(values)))
        return cls(chunks, budget.BLOCK_ROWS, len(values), values.dtype.name)

    def load(self) -> np.ndarray:
        values = np.empty(self.length, self.dtype)
        for start, part in slices(values):
            part[:] = self.read(start, start + len(part))
        return values

    def read(self, start: int, stop: int) -> np.ndarray:
        first = start // self.chunk
        values = np.concatenate(self.chunks.load(first, (stop - 1) // self.chunk + 1))
        return values[start - first * self.chunk : stop - first * self.chunk]


def compress(array: np.ndarray, quick: bool = False) -> bytes:
    """Return `array` compressed with Blosc.

    `quick` takes half the time and compresses less, which suits data with little order.
    """
    level, shuffle = (1, blosc.NOSHUFFLE) if quick else (5, blosc.SHUFFLE)
    return bytes(blosc.compress(np.ascontiguousarray(array), b"lz4", level, shuffle))


def read_scratch(file: Location, start: int, stop: int) -> bytes:
    """Return the bytes `start` to `stop - 1` of `file`.

    Raise `DamagedScratch` if any is missing.
    """
    return _checked(file, stop - start, file.begin_read(start, stop))


def read_segments(segments: Iterable[tuple[Location, int, int]]) -> Iterator[bytes]:
    """Yield the bytes of each `(file, start, stop)` in turn, as `read_scratch` returns them.

    In remote storage, the next few are requested ahead of time.
    """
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
