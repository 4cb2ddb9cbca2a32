"""Implement `Location` for remote storage, on top of the basic requests of an `Endpoint`.

A *lease* is the lock that a job holds on a remote folder; see `files.lease`.
"""

import errno
import io
import os
import re
from abc import abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from typing import Any, BinaryIO, Literal, Self

from fsspec.utils import glob_translate

from fastcolor_ooc.base.errors import FastColorError, InputError
from fastcolor_ooc.files import lease
from fastcolor_ooc.files.endpoint import Endpoint, Result
from fastcolor_ooc.files.location import Denied, FileInfo
from fastcolor_ooc.files.requests import begin, finish
from fastcolor_ooc.files.streams import RangeReader, Upload

_WILDCARD = re.compile(r"[*?[]")


class Remote(Endpoint):
    @abstractmethod
    def upload(self, durable: bool) -> Upload: ...

    def change(self, attempt: Callable[[], Awaitable[Result]], durable: bool = False) -> Result:
        """Run the writing request `attempt` with retries, and return its result.

        Raise `BusyError` instead if this job has lost a lease on an enclosing folder. With
        `durable`, the lease is always checked in the storage first.
        """
        return self.ask(partial(self._as_owner, attempt, durable))

    # A key may hold "//", which makes a folder with the empty name.
    def __truediv__(self, name: str) -> Self:
        return self._at(f"{self.address.path}/{name}")

    @property
    def name(self) -> str:
        return self.address.path.rpartition("/")[2]

    @property
    def parent(self) -> Self:
        return self._at(self.address.path.rpartition("/")[0] or self.address.path)

    @property
    def identity(self) -> str:
        return self.address.identity

    def exists(self) -> bool:
        return self._is_file() or self._holds_files()

    def is_folder(self) -> bool:
        if self.kind:
            return self.kind == "folder" and self._holds_files()
        try:
            file_info = self.ask(self.head)
        except FileNotFoundError:
            return self._holds_files()
        try:
            both = self._holds_files()
        except Denied:  # a file can be read without the right to list its bucket
            return False

        # Hadoop and others mark a folder with an empty file, so only a file with content conflicts.
        if both and file_info and file_info.size:
            raise InputError(
                f"{self} is both a file and a folder; end the URL in / for the folder, or rename "
                "the file"
            )
        return both

    def file_info(self) -> FileInfo | None:
        if self.kind != "folder":
            with suppress(FileNotFoundError):
                return self.ask(self.head)
        if not self._holds_files():
            raise self.absent()
        return None

    def children(self) -> list[Self]:
        return self._listed(self.ask(self.listing))

    def matches(self) -> list[Self]:
        if not (wildcard := _WILDCARD.search(self.address.path)):
            return [self] if self.exists() else []
        root = self.address.path[: wildcard.start()].rpartition("/")[0]
        if not root:
            raise InputError(f"{self} has a wildcard in its bucket or host; name that in full")
        folder, pattern = self._at(root), self.address.path[len(root) + 1 :]
        deep = "/" in pattern or "**" in pattern
        names = self.ask(partial(folder.listing, deep=deep))
        fits = re.compile(glob_translate(re.sub(r"(?<=[^/])\*\*|\*\*(?=[^/])", "*", pattern))).match
        hidden = re.compile(r"(^|/)\.").search  # as in a shell, wildcards skip hidden files
        found = folder._listed(
            name
            for name in names
            if fits(re.sub("/+", "/", name).strip("/"))  # as on a disk, "//" is "/"
            and (hidden(pattern) or not hidden(name))
            and not (deep and name.endswith("/"))
        )
        return found + ((folder / "" / pattern).matches() if "/" in names and not deep else [])

    def open(self) -> BinaryIO:
        if (file_info := self.file_info()) is None:
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(self))
        return io.BufferedReader(RangeReader(self, file_info))

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        return self.begin_read(start, stop)()

    def begin_read(self, start: int = 0, stop: int | None = None) -> Callable[[], bytes]:
        if stop is not None and stop <= start:
            return bytes
        return partial(finish, begin(self.retry(partial(self.get, start, stop))), str(self))

    @contextmanager
    def create(self, *, durable: bool = False) -> Iterator[BinaryIO]:
        upload: Any = self.upload(durable)
        try:
            yield upload
            upload.commit()
        except BaseException:
            with suppress(OSError, FastColorError):
                upload.discard()
            raise

    def sync(self) -> None:
        """Do nothing, since remote storage makes a write durable before it confirms it."""

    def remove(self) -> None:
        self.begin_remove()()

    def begin_remove(self) -> Callable[[], None]:
        async def remove() -> None:
            names = [] if self.kind == "folder" else [""]
            if self.kind != "file":
                names[:0] = await self.retry(partial(self.listing, deep=True))
            for start in range(0, len(names), 1000):  # the most that S3 takes at once
                delete = partial(self.delete, names[start : start + 1000])
                await self.retry(partial(self._as_owner, delete, False))

        return partial(finish, begin(remove()), str(self))

    def lock(self, what: str) -> AbstractContextManager[None]:
        return lease.hold(self, what)

    def free_bytes(self) -> None:
        return None

    def is_writable(self) -> bool:
        probe = self / ".fastcolor-probe"  # permissions show only when we try to write
        try:
            probe.write()
        except Denied:
            return False
        probe.ask(partial(probe.delete, [""]))
        return True

    async def _as_owner(self, attempt: Callable[[], Awaitable[Result]], afresh: bool) -> Result:
        await lease.confirm(self, afresh=afresh)
        return await attempt()

    def _at(self, path: str, kind: Literal["file", "folder"] | None = None) -> Self:
        return type(self)(self.address._replace(path=path), kind)

    def _listed(self, names: Iterable[str]) -> list[Self]:
        found = sorted((name.removesuffix("/"), name.endswith("/")) for name in names)
        return [
            self._at(f"{self.address.path}/{name}", "folder" if is_folder else "file")
            for name, is_folder in found
        ]

    def _is_file(self) -> bool:
        if self.kind != "folder":
            with suppress(FileNotFoundError):
                self.ask(self.head)
                return True
        return False

    def _holds_files(self) -> bool:
        return bool(self.ask(partial(self.listing, few=True)))
