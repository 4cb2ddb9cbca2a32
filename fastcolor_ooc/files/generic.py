"""Access any other URL that fsspec supports, using only methods that all its file systems have."""

import asyncio
import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import fsspec

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files.location import PARTIAL, Denied, FileInfo
from fastcolor_ooc.files.remote import Remote
from fastcolor_ooc.files.requests import Transient, is_transient
from fastcolor_ooc.files.streams import Upload

Result = TypeVar("Result")
_VERSIONS = ("etag", "ETag", "generation", "mtime", "modify", "last_modified", "created")


class FsspecPath(Remote):
    async def use(self, action: Callable[[Any, str], Result]) -> Result:
        """Call `action(file_system, path)` for this location on a thread, and return its result."""

        def run() -> Result:
            system, path = fsspec.core.url_to_fs(self.address.whole, use_listings_cache=False)
            try:
                return action(system, path)
            except (ConnectionError, EOFError, TimeoutError):
                system.clear_instance_cache()  # the next try needs a new connection
                raise

        return await asyncio.to_thread(run)

    async def head(self) -> FileInfo:
        info = await self.use(lambda system, path: system.info(path))
        if info["type"] == "directory":
            raise self.absent()
        return FileInfo(
            info["size"], next((str(info[key]) for key in _VERSIONS if key in info), "")
        )

    async def get(self, start: int, stop: int | None, version: str | None = None) -> bytes:
        try:
            data = await self.use(lambda system, path: system.cat_file(path, start or None, stop))
        except FileNotFoundError:
            await self.head()  # some systems call any failed read an absent file
            raise Transient("the file is listed, but reading it failed") from None
        if version is not None and (await self.head()).version != version:
            raise self.changed()
        return bytes(data)

    async def listing(self, *, deep: bool = False, few: bool = False) -> list[str]:
        def names(system: Any, path: str) -> list[str]:
            # In object storage, a file's name may be a folder's too.
            if not system.async_impl and system.info(path)["type"] != "directory":
                return []
            found = system.find(path, detail=True).values() if deep else system.ls(path, True)
            prefix = f"{path.strip('/')}/"
            return [
                name.removeprefix(prefix) + "/" * (entry["type"] == "directory")
                for entry in found
                if (name := entry["name"].strip("/")).startswith(prefix)
            ]

        with suppress(FileNotFoundError, NotADirectoryError):
            return await self.use(names)
        return []

    async def put(self, data: bytes) -> None:
        await self.publish(lambda system, path: system.pipe_file(path, data))

    async def peek(self) -> tuple[bytes, str]:
        # In this order, a write in between can only make `swap` fail.
        info = await self.use(lambda system, path: system.info(path))
        return await self.get(0, None), str(info.get("generation") or info.get("etag", ""))

    async def swap(self, data: bytes, version: str | None) -> None:
        if swap := _SWAPS.get(self.address.scheme):
            await self.use(partial(swap, data, version))
        else:
            await self.put(data)

    async def publish(self, write: Callable[[Any, str], None]) -> None:
        """Create this file with `write(file_system, path)`, so that it appears whole or
        not at all.
        """

        def whole(system: Any, path: str) -> None:
            if system.async_impl:  # object storage, where a write is whole or absent
                return write(system, path)
            aside = f"{path}.{secrets.token_hex(4)}{PARTIAL}"
            system.makedirs(path.rpartition("/")[0], exist_ok=True)
            write(system, aside)
            system.mv(aside, path)

        await self.use(whole)

    async def delete(self, names: list[str]) -> None:
        def delete(system: Any, path: str) -> None:
            for name in names:
                with suppress(FileNotFoundError):
                    if name:
                        system.rm_file(f"{path}/{name}")
                    elif system.info(path)["type"] == "directory":
                        system.rm(path, recursive=True)
                    else:
                        system.rm_file(path)

        await self.use(delete)

    def upload(self, durable: bool) -> Upload:
        return _Spooled(self, durable)

    def explain(self, error: Exception) -> Exception:
        statuses = (getattr(error, name, None) for name in ("status", "status_code", "code"))
        status = next((number for number in statuses if isinstance(number, int)), 0)
        if isinstance(error, FileNotFoundError | NotADirectoryError):
            return self.absent()
        if isinstance(error, PermissionError) or status in (401, 403):
            return Denied(f"access to {self} is denied; check the credentials and their rights")
        if isinstance(error, OSError | EOFError) or is_transient(status) or status == 412:
            return Transient(self.reason(error))
        return InputError(f"{self}: {self.reason(error)}; check the URL and the credentials")


def _swap_on_google(data: bytes, version: str | None, system: Any, path: str) -> None:
    """Write `data` to Google Cloud Storage only if the object's generation is still `version`.

    gcsfs has no such conditional write, so this calls the JSON API directly.
    """
    bucket, _, name = path.partition("/")
    url = system.base.replace("/storage/v1/", "/upload/storage/v1/") + f"b/{bucket}/o"
    system.call(
        "POST", url, uploadType="media", name=name, ifGenerationMatch=version or "0", data=data
    )


def _swap_on_azure(data: bytes, version: str | None, system: Any, path: str) -> None:
    from azure.core import MatchConditions

    condition = {"etag": version, "match_condition": MatchConditions.IfNotModified}
    system.pipe_file(path, data, **(condition if version else {"overwrite": False}))


_SWAPS = {
    **dict.fromkeys(("gs", "gcs"), _swap_on_google),
    **dict.fromkeys(("abfs", "abfss", "az"), _swap_on_azure),
}


class _Spooled(Upload):
    """An upload that is first collected in a local temporary file, so that sending can
    be retried.
    """

    def __init__(self, file: FsspecPath, durable: bool) -> None:
        super().__init__(durable)
        self._file = file
        folder = os.environ.get("TMPDIR", "/var/tmp")  # /tmp is often memory
        self._spool = tempfile.NamedTemporaryFile(  # noqa: SIM115
            prefix="fastcolor-", dir=folder if os.access(folder, os.W_OK) else None
        )

    def append(self, data: memoryview) -> None:
        self._spool.write(data)

    def commit(self) -> None:
        def send(system: Any, path: str) -> None:
            system.put_file(self._spool.name, path)

        self._spool.flush()
        self._file.change(partial(self._file.publish, send), self.durable)
        self._spool.close()

    def discard(self) -> None:
        self._spool.close()
