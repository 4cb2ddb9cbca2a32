"""Define `Stream`, a stream of bytes that is read forward and reports failures as `InputError`."""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from isal import igzip_lib

from fastcolor_ooc.base.errors import InputError

CHUNK_BYTES = 1 << 18  # read at once: enough to hide the cost of a call, and little memory
LARGEST_CHUNK_BYTES = 1 << 20  # limits a decompressor's output, whatever the ratio
_DECODING_ERRORS: tuple[Any, ...] = (  # isal types its error as an instance
    igzip_lib.IsalError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)


class DamageError(InputError):
    """An input could be read, but its bytes are corrupt or truncated."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


def damaged(name: str, reason: object) -> DamageError:
    """Return the error that says that the file `name` is corrupt, for the given `reason`."""
    reason = " ".join(str(reason).split()).rstrip(".")
    return DamageError(f"{name} is damaged ({reason}); download or write it again", reason)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn I/O and decompression errors in the `with` block into `InputError`s about `name`."""
    try:
        yield
    except EOFError:
        raise DamageError(
            f"{name} is truncated: it was cut short; download or write it again", "it was cut short"
        ) from None
    except FileNotFoundError:
        raise InputError(f"{name} does not exist; check the path") from None
    except OSError as error:
        raise InputError(
            f"cannot read {name}: {error.strerror or error}; check the file and its permissions"
        ) from None
    except _DECODING_ERRORS as error:
        raise damaged(name, error) from None


class Stream:
    """A forward-only stream of bytes that can be peeked at, and that tracks its position.

    The bytes come from `fill`, a function that writes some into a view and returns how many it
    wrote, or 0 at the end.
    """

    def __init__(
        self,
        name: str,
        fill: Callable[[memoryview], int],
        close: Callable[[], object] = lambda: None,
        position: int = 0,
    ) -> None:
        self.name = name
        self.close = close
        self.position = position
        self._under: Stream | None = None
        self._fill = fill
        self._take: Callable[[int], memoryview] | None = None  # in place of `fill`, with no copy
        self._peeked = memoryview(b"")

    @classmethod
    def of(cls, name: str, chunks: Iterable[Any], under: "Stream | None" = None) -> Self:
        """Return a stream of the bytes in `chunks`, which must not be modified afterward.

        `under` is the stream that the chunks are decoded from, if any. It is closed with the
        result.
        """
        remaining = filter(len, chunks)
        chunk = memoryview(b"")

        def take(size: int) -> memoryview:
            nonlocal chunk
            chunk = chunk or memoryview(next(remaining, b""))
            taken, chunk = chunk[:size], chunk[size:]
            return taken

        def fill(view: memoryview) -> int:
            taken = take(len(view))
            np.frombuffer(view, np.uint8, len(taken))[:] = taken  # numpy lets go of the GIL
            return len(taken)

        stream = cls(name, fill)
        stream._take = take
        if under:
            stream.close, stream._under = under.close, under
        return stream

    @property
    def stored(self) -> "Stream":
        """The underlying stream of compressed bytes, or this stream if there is none.

        Its position measures progress. It is computed and not stored, because a reference cycle
        would keep a decompressor's memory alive.
        """
        return self._under.stored if self._under else self

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def readinto(self, view: memoryview) -> int:
        """Fill `view` and return the number of bytes written, which is less only at the end."""
        size = min(len(self._peeked), len(view))
        view[:size], self._peeked = self._peeked[:size], self._peeked[size:]
        with reading(self.name):
            while size < len(view) and (more := self._fill(view[size:])):
                size += more
        self.position += size
        return size

    def read(self, size: int) -> np.ndarray:
        data = np.empty(size, np.uint8)
        filled = self.readinto(data.data)
        return data if filled == size else data[:filled].copy()

    def peek(self, size: int) -> bytes:
        if len(self._peeked) < size:
            self._peeked = self.read(size).data
            self.position -= len(self._peeked)
        return bytes(self._peeked[:size])

    def chunks(self, size: int = 1 << 62) -> Iterator[np.ndarray]:
        """Yield the next `size` bytes, or all that are left, as arrays. Do not modify them."""
        while size > 0 and len(chunk := self._next_chunk(min(size, LARGEST_CHUNK_BYTES))):
            size -= len(chunk)
            yield chunk

    def _next_chunk(self, size: int) -> np.ndarray:
        if self._peeked or not self._take:
            return self.read(min(size, len(self._peeked) or CHUNK_BYTES))
        with reading(self.name):
            chunk = np.frombuffer(self._take(size), np.uint8)
        self.position += len(chunk)
        return chunk

    def pieces(self) -> Iterator[bytes]:
        """Yield the remaining bytes as soon as they arrive, so an error loses no earlier bytes."""
        view = np.empty(CHUNK_BYTES, np.uint8).data
        while self._peeked:
            yield self.read(len(self._peeked)).tobytes()
        with reading(self.name):
            while size := self._fill(view):
                self.position += size
                yield bytes(view[:size])

    def skip(self, size: int) -> None:
        for _ in self.chunks(size):
            pass

    def window(self, size: int, close: Callable[[], object]) -> "Stream":
        """Return a stream of the next `size` bytes, which calls `close` when it is closed.

        Reading it raises `DamageError` if this stream ends before that many bytes.
        """
        stop = self.position + size

        def fill(view: memoryview) -> int:
            view = view[: stop - self.position]
            if self.readinto(view) < len(view):
                raise EOFError
            return len(view)

        return Stream(self.name, fill, close)


class Rewinding(io.RawIOBase):
    """A seekable file built on forward-only streams: seeking back opens a new stream.

    `open_at` opens a stream at an offset, and `jumps` says that it is cheap at any offset.
    """

    def __init__(self, open_at: Callable[[int], Stream], size: int | None, jumps: bool) -> None:
        self._open_at, self._size, self._jumps = open_at, size, jumps
        self._stream: Stream | None = None
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            if self._size is None:
                with self._open_at(0) as stream:
                    self._size = sum(map(len, stream.chunks()))
            offset += self._size
        elif whence == io.SEEK_CUR:
            offset += self._position
        if offset < 0:
            raise OSError("an offset in it is negative")
        self._position = offset
        return offset

    def readinto(self, buffer: Any) -> int:
        gap = self._position - self._stream.position if self._stream else -1
        if self._stream and gap >= 0 and not (self._jumps and gap > CHUNK_BYTES):
            self._stream.skip(gap)
        else:
            self._release()
            self._stream = self._open_at(self._position)
        size = self._stream.readinto(memoryview(buffer).cast("B"))
        self._position += size
        return size

    def close(self) -> None:
        self._release()
        super().close()

    def _release(self) -> None:
        if self._stream:
            self._stream.close()
        self._stream = None
