"""The requests that remote storage must answer. A subclass makes single tries at them."""

import errno
import os
from abc import abstractmethod
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from fastcolor_ooc.base.errors import FastColorError, InputError
from fastcolor_ooc.files.address import Address
from fastcolor_ooc.files.location import FileInfo, Location
from fastcolor_ooc.files.requests import Transient, begin, finish, retry

Result = TypeVar("Result")


@dataclass(frozen=True)
class Endpoint(Location):
    address: Address
    # In a bucket, a file and a folder can have one name. A listing or a final slash tells which.
    kind: Literal["file", "folder"] | None = field(default=None, compare=False)

    @abstractmethod
    async def head(self) -> FileInfo | None:
        """Return the size and version of the file with this name. A folder counts as absent."""

    @abstractmethod
    async def get(self, start: int, stop: int | None, version: str | None = None) -> bytes:
        """These bytes, or fewer at the end of the file, which must still have this version."""

    @abstractmethod
    async def listing(self, *, deep: bool = False, few: bool = False) -> list[str]:
        """Names within this folder: its children or, if `deep`, every file below it. Those of
        folders end in a slash. `few` may stop at the first."""

    @abstractmethod
    async def put(self, data: bytes) -> None: ...

    @abstractmethod
    async def delete(self, names: list[str]) -> None:
        """Delete files within this folder; the empty name is the location itself."""

    @abstractmethod
    def explain(self, error: Exception) -> Exception:
        """A library's error as `Transient`, `FileNotFoundError` or one of ours."""

    async def peek(self) -> tuple[bytes, str]:
        """A small file, and its version for `swap`."""
        return await self.get(0, None), ""

    async def swap(self, data: bytes, version: str | None) -> None:
        """Write, if the file has this version (None: is absent), as far as storage can tell."""
        await self.put(data)

    def retry(self, attempt: Callable[[], Awaitable[Result]]) -> Coroutine[Any, Any, Result]:
        def explain(error: Exception) -> Exception:
            ours = isinstance(error, FastColorError | Transient | MemoryError)
            return error if ours else self.explain(error)

        return retry(attempt, explain, str(self))

    def ask(self, attempt: Callable[[], Awaitable[Result]]) -> Result:
        return finish(begin(self.retry(attempt)), str(self))

    def absent(self) -> FileNotFoundError:
        return FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(self))

    def changed(self) -> InputError:
        return InputError(f"{self} changed while it was being read; run the command again")

    def reason(self, error: BaseException) -> str:
        return self.address.scrub(str(error)) or type(error).__name__

    def __str__(self) -> str:
        return repr(self.address)
