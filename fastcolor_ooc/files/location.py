"""What the rest of the code may ask of a file or folder."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import BinaryIO, NamedTuple, Self

import numpy as np

from fastcolor_ooc.base.errors import InputError

Bytes = bytes | bytearray | memoryview | np.ndarray
PARTIAL = (
    ".fastcolor-partial"  # ends the name under which `create` writes a file, until it is whole
)


class Denied(InputError):
    """The storage refuses these credentials this request. With others, the job can carry on."""


class FileInfo(NamedTuple):
    """What tells whether a file has changed."""

    size: int
    version: str


class Location(ABC):
    """A file or folder. It can be pickled for another machine, and `str` gives no secret away.

    What is absent raises `FileNotFoundError`, and nothing else does.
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
        """The same text for every way of spelling this location."""

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def is_folder(self) -> bool: ...

    @abstractmethod
    def file_info(self) -> FileInfo | None:
        """None for a pipe or a device, which can be read only once."""

    @abstractmethod
    def children(self) -> list[Self]:
        """What the folder holds, by name."""

    @abstractmethod
    def matches(self) -> list[Self]:
        """What this location matches as a glob pattern, by name."""

    @abstractmethod
    def open(self) -> BinaryIO:
        """The file's bytes, seekable unless it is a pipe."""

    @abstractmethod
    def read(self, start: int = 0, stop: int | None = None) -> bytes: ...

    @abstractmethod
    def create(self, *, durable: bool = False) -> AbstractContextManager[BinaryIO]:
        """Write a file that appears whole, or not at all, making folders as needed.

        A durable file survives a power cut once the context has ended.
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
        """Hold this file as a lock that dies with its owner, or raise `BusyError` about `what`."""

    @abstractmethod
    def free_bytes(self) -> int | None:
        """The space left here, where there is such a figure."""

    @abstractmethod
    def is_writable(self) -> bool:
        """Whether files can be made in this folder, or in the one that would hold it."""

    def holds(self, name: str, words: tuple[bytes, ...]) -> bool:
        """Whether this is a folder with the file `name`. A web server may answer a wrong name
        with some other page, so there the file must also have one of `words` near its start."""
        return self.is_folder() and (self / name).exists()

    def begin_read(self, start: int = 0, stop: int | None = None) -> Callable[[], bytes]:
        """`read` in two steps, so that slow requests can overlap. The call returned ends it."""
        return partial(self.read, start, stop)

    def begin_remove(self) -> Callable[[], None]:
        """`remove` in two steps, likewise."""
        return self.remove

    def write(self, *parts: Bytes, durable: bool = False) -> None:
        with self.create(durable=durable) as file:
            for part in parts:
                file.write(part.data if isinstance(part, np.ndarray) else part)
