"""The basic requests that each kind of remote storage implements, and helpers that retry them."""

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
    """A remote file or folder. A subclass implements each abstract request as a single attempt."""

    address: Address
    # In a bucket, a file and a folder can have one name. A listing or a final slash tells which.
    kind: Literal["file", "folder"] | None = field(default=None, compare=False)

    @abstractmethod
    async def head(self) -> FileInfo | None:
        """Return the size and version of the file with exactly this name.

        Raise `FileNotFoundError` if it is absent or is a folder. Return None if it can only be read
        once, from start to end.
        """

    @abstractmethod
    async def get(self, start: int, stop: int | None, version: str | None = None) -> bytes:
        """Return the bytes from `start` to below `stop`, or fewer if the file ends first.

        If `version` is given and the file has another version now, raise `InputError`.
        """

    @abstractmethod
    async def listing(self, *, deep: bool = False, few: bool = False) -> list[str]:
        """Return the names in this folder, relative to it. Names of folders end in a slash.

        With `deep`, list every file at any depth. With `few`, the listing may stop after one name.
        """

    @abstractmethod
    async def put(self, data: bytes) -> None: ...

    @abstractmethod
    async def delete(self, names: list[str]) -> None:
        """Delete the files with these `names` in this folder. The name "" means this location."""

    @abstractmethod
    def explain(self, error: Exception) -> Exception:
        """Return the exception to raise in place of a library's `error`.

        That is `Transient` if another attempt may work, `FileNotFoundError`, or a `FastColorError`.
        """

    async def peek(self) -> tuple[bytes, str]:
        """Return the whole content of a small file, and its version for use with `swap`."""
        return await self.get(0, None), ""

    async def swap(self, data: bytes, version: str | None) -> None:
        """Write `data` only if the file still has this `version`, or is absent if that is None.

        Storage without conditional writes uses this default, which always writes.
        """
        await self.put(data)

    def retry(self, attempt: Callable[[], Awaitable[Result]]) -> Coroutine[Any, Any, Result]:
        """Return a coroutine that repeats `attempt` after transient errors, and gives
        its result.
        """

        def explain(error: Exception) -> Exception:
            ours = isinstance(error, FastColorError | Transient | MemoryError)
            return error if ours else self.explain(error)

        return retry(attempt, explain, str(self))

    def ask(self, attempt: Callable[[], Awaitable[Result]]) -> Result:
        """Run the request `attempt` with retries, wait for it, and return its result."""
        return finish(begin(self.retry(attempt)), str(self))

    def absent(self) -> FileNotFoundError:
        return FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(self))

    def changed(self) -> InputError:
        """Return the error to raise if the file changes while it is being read."""
        return InputError(f"{self} changed while it was being read; run the command again")

    def reason(self, error: BaseException) -> str:
        """Return the message of `error`, with secrets removed so that it can be shown."""
        return self.address.scrub(str(error)) or type(error).__name__

    def __str__(self) -> str:
        return repr(self.address)
