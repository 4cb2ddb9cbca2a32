"""File objects that read and write remote files, each within `budget.TRANSFER_BYTES` of memory."""

import io
from abc import abstractmethod
from collections import deque
from concurrent.futures import Future
from functools import partial
from typing import Any

from fastcolor_ooc.base import budget
from fastcolor_ooc.files.endpoint import Endpoint
from fastcolor_ooc.files.location import FileInfo
from fastcolor_ooc.files.requests import begin, finish

_FIRST_RANGE = 2**16  # a look at a header, or a footer, costs no more than this
_RANGES_AHEAD = 2  # fetched early to hide the latency; the budget has room for three in all


class PieceReader(io.RawIOBase):
    """A raw stream that serves reads from the piece of the file that `fetch` last returned.

    If `size` is None, the stream cannot seek.
    """

    def __init__(self, size: int | None) -> None:
        self._size = size
        self._position = self._start = 0
        self._piece = memoryview(b"")

    @abstractmethod
    def fetch(self, position: int) -> bytes:
        """Return some bytes of the file from `position` on, or no bytes at its end."""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._size is not None

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if self._size is None:
            raise io.UnsupportedOperation("seek")
        self._position = max(0, (0, self._position, self._size)[whence] + offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        if not 0 <= self._position - self._start < len(self._piece):
            self._piece = memoryview(b"")
            self._piece, self._start = memoryview(self.fetch(self._position)), self._position
        taken = self._piece[self._position - self._start :][: len(buffer)]
        buffer[: len(taken)] = taken
        self._position += len(taken)
        return len(taken)


class RangeReader(PieceReader):
    """Reads a remote file with range requests, each of which is retried on its own.

    As long as the reading is sequential, the ranges grow, and the next ones are fetched early.
    """

    def __init__(self, file: Endpoint, file_info: FileInfo) -> None:
        super().__init__(file_info.size)
        self._file, self._file_info = file, file_info
        self._ahead: deque[tuple[int, Future[bytes]]] = deque()  # with their lengths
        self._next = -1  # where the last piece ended
        self._length = _FIRST_RANGE

    def fetch(self, position: int) -> bytes:
        straight = position == self._next
        if not straight:
            self._drop()
        end = position + sum(length for length, _ in self._ahead)
        while len(self._ahead) <= straight * _RANGES_AHEAD and end < self._file_info.size:
            length = min(self._length, budget.RANGE_BYTES, self._file_info.size - end)
            attempt = partial(self._file.get, end, end + length, self._file_info.version)
            self._ahead.append((length, begin(self._file.retry(attempt))))
            end, self._length = end + length, 4 * length
        if not self._ahead:
            return b""
        length, future = self._ahead.popleft()
        self._next = -1  # if this fails, what is ahead does not follow on
        if len(data := finish(future, str(self._file))) != length:
            raise self._file.changed()
        self._next = position + length
        return data

    def close(self) -> None:
        self._drop()
        super().close()

    def _drop(self) -> None:
        self._length = _FIRST_RANGE
        while self._ahead:
            self._ahead.pop()[1].cancel()


class Upload(io.BufferedIOBase):
    """A remote file that is being written. It appears only on `commit`, and not on `close`."""

    def __init__(self, durable: bool) -> None:
        self.durable = durable
        self._written = 0

    @abstractmethod
    def append(self, data: memoryview) -> None: ...

    @abstractmethod
    def commit(self) -> None: ...

    @abstractmethod
    def discard(self) -> None: ...

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._written

    def write(self, data: Any) -> int:
        view = memoryview(data)
        if view.nbytes:
            self.append(view.cast("B"))
        self._written += view.nbytes
        return view.nbytes
