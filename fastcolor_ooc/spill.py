"""Arrays set down in a scratch file: compressed, and checked when they are read back."""

import struct
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from isal.isal_zlib import crc32
from numcodecs import blosc

from fastcolor_ooc import budget
from fastcolor_ooc.errors import CheckError
from fastcolor_ooc.files import Location

_FRAME = struct.Struct("<QQIc")  # end in the file, items, checksum, type
_READS_AHEAD = 24


class DamagedScratch(CheckError):
    """Scratch is never synced, so a power cut can leave it torn. A resumed job starts over."""

    def __init__(self, file: object) -> None:
        super().__init__(file)

    def __str__(self) -> str:
        return f"scratch file {self.args[0]} is missing or damaged; run the command again"


class Spill(NamedTuple):
    """A small handle on the arrays of one file."""

    file: Location
    frames: bytes

    @property
    def arrays(self) -> int:
        return len(self.frames) // _FRAME.size

    @property
    def size(self) -> int:
        return self._start(self.arrays)

    def load(self, first: int = 0, stop: int | None = None) -> list[np.ndarray]:
        """Arrays `first` to `stop - 1`, in one read. They are the caller's to change."""
        stop = self.arrays if stop is None else stop
        base = self._start(first)
        data = memoryview(read_scratch(self.file, base, self._start(stop)))
        arrays, start = [], 0
        for frame in range(first, stop):
            end, items, checksum, kind = _FRAME.unpack_from(self.frames, frame * _FRAME.size)
            packed, start = data[start : end - base], end - base
            if crc32(packed) != checksum:
                raise DamagedScratch(self.file)
            arrays.append(np.empty(items, kind.decode()))
            if items:
                blosc.decompress(packed, arrays[-1])
        return arrays

    def _start(self, frame: int) -> int:
        return _FRAME.unpack_from(self.frames, (frame - 1) * _FRAME.size)[0] if frame else 0


def spill(file: Location, arrays: Iterable[np.ndarray]) -> Spill:
    """Write flat arrays, one at a time. Each briefly takes its size again."""
    frames, end = bytearray(), 0
    with file.create() as output:
        for array in arrays:
            packed = compress(array) if len(array) else b""
            output.write(packed)
            end += len(packed)
            frames += _FRAME.pack(end, len(array), crc32(packed), array.dtype.char.encode())
    return Spill(file, bytes(frames))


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
