"""The interface to a file or folder, whether it is on a disk or in remote storage."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import BinaryIO, NamedTuple, Self

import numpy as np

from fastcolor_ooc.base.errors import InputError

Bytes = bytes | bytearray | memoryview | np.ndarray
PARTIAL = ".fastcolor-partial"  # ends the temporary name under which `create` writes a file


class Denied(InputError):
    """The storage denied access. With other credentials, the job can be resumed."""


class FileInfo(NamedTuple):
    """A file's size and version (such as its ETag or time), which show whether it has changed."""

    size: int
    version: str


class Location(ABC):
    """A file or folder. It can be pickled for another machine, and its `str` shows no secrets.

    Methods raise `FileNotFoundError` only if the file is really absent, never for a failed request.
    """

    @abstractmethod
    def __truediv__(self, name: str) -> Self: ...

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def parent(self) -> Self: ...

    @property
    @abstractmethod
    def identity(self) -> str:
        """Return an absolute path or URL that is the same for every way to name this location."""

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def is_folder(self) -> bool: ...

    @abstractmethod
    def file_info(self) -> FileInfo | None:
        """Return the file's size and version, or None if it is no regular file, such as a pipe."""

    @abstractmethod
    def children(self) -> list[Self]:
        """Return the files and folders directly in this folder, sorted by name."""

    @abstractmethod
    def matches(self) -> list[Self]:
        """Treat this location as a glob pattern, and return its matches, sorted by name."""

    @abstractmethod
    def open(self) -> BinaryIO:
        """Open the file for reading bytes. The stream is seekable, unless it is like a pipe."""

    @abstractmethod
    def read(self, start: int = 0, stop: int | None = None) -> bytes: ...

    @abstractmethod
    def create(self, *, durable: bool = False) -> AbstractContextManager[BinaryIO]:
        """Return a context manager for writing this file, which appears whole or not at all.

        Missing folders are made. With `durable`, the file survives a power cut once the `with`
        block has ended.
        """

    def begin_sync(self) -> None:  # noqa: B027 (only a disk has anything to do)
        """Start writing this file to its disk, so that a later `sync` has less to wait for."""

    @abstractmethod
    def sync(self) -> None:
        """Make this folder, and all that is in it, survive a power cut."""

    @abstractmethod
    def remove(self) -> None:
        """Delete the file, or the folder and all in it, if it exists."""

    @abstractmethod
    def lock(self, what: str) -> AbstractContextManager[None]:
        """Return a context manager that holds this file as a lock, which ends if the process dies.

        If another job has the lock, raise a `BusyError` that says `what` is in use.
        """

    @abstractmethod
    def free_bytes(self) -> int | None:
        """Return the free space on this location's disk, or None for remote storage."""

    @abstractmethod
    def is_writable(self) -> bool:
        """Return whether files can be created in this folder, which need not exist yet."""

    def holds(self, name: str, words: tuple[bytes, ...]) -> bool:
        """Return whether this is a folder that contains the file `name`.

        A web server may answer any URL with some page. So on the web, the file must also have one
        of `words` near its start.
        """
        return self.is_folder() and (self / name).exists()

    def begin_read(self, start: int = 0, stop: int | None = None) -> Callable[[], bytes]:
        """Start a `read`, and return a function that waits for it and returns the bytes.

        This lets several slow requests overlap.
        """
        return partial(self.read, start, stop)

    def begin_remove(self) -> Callable[[], None]:
        """Start a `remove`, and return a function that must be called to complete it."""
        return self.remove

    def write(self, *parts: Bytes, durable: bool = False) -> None:
        """Create or replace this file with the bytes of all `parts`, as `create` does."""
        with self.create(durable=durable) as file:
            for part in parts:
                file.write(part.data if isinstance(part, np.ndarray) else part)
