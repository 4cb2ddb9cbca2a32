"""Files on a web server, read-only, through the session of fsspec's HTTP file system.

fsspec's own reads take a whole file for the range that they asked for, so answers are checked here.
"""

import io
import os
import re
import zlib
from functools import cache, partial
from typing import Any, BinaryIO, NoReturn, Self

import aiohttp
import yarl
from fsspec.asyn import get_loop
from fsspec.implementations.http import HTTPFileSystem

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import requests
from fastcolor_ooc.files.location import Stamp
from fastcolor_ooc.files.remote import Remote
from fastcolor_ooc.files.requests import Denied, Transient, is_passing
from fastcolor_ooc.files.streams import RangeReader, Reader

_SMALL_BYTES = 2**26  # without ranges, such a file is fetched again in order to go back in it


class WebPath(Remote):
    async def request(self, start: int = 0, stop: int | None = None) -> Any:
        """The answer, with its body unread. The server may have ignored the range."""
        client = _client(os.getpid())
        headers = client.kwargs.get("headers", {}) | {"Accept-Encoding": "identity"}
        if start or stop:
            headers["Range"] = f"bytes={start}-{'' if stop is None else stop - 1}"
        url = self.address.whole
        # A signature covers the URL as it is spelled.
        exact = yarl.URL(url, encoded=url.isascii() and " " not in url)
        reply = await (await client.set_session()).get(exact, headers=headers)
        if reply.status in (200, 206, 416):
            return reply
        reply.release()
        answer = f"the server answered {reply.status}"
        if reply.status in (404, 410):
            raise self.absent()
        if reply.status in (401, 403):
            raise Denied(f"access to {self} is denied ({answer}); check its login or signature")
        if is_passing(reply.status):
            raise Transient(answer)
        raise InputError(f"{self}: {answer}; check the URL")

    async def probe(self) -> tuple[Stamp | None, bool]:
        """The stamp, if the file can be read again and again, and whether ranges work."""
        # Not HEAD, which a signed URL does not allow.
        async with await self.request(0, 1) as reply:
            ranged = reply.status == 206
            total = re.search(r"/(\d+)$", reply.headers.get("Content-Range", ""))
            size = reply.content_length if reply.status == 200 else total and int(total[1])
            if size is None or not _version(reply) or (not ranged and size > _SMALL_BYTES):
                return None, False
            return Stamp(size, _version(reply)), ranged

    async def head(self) -> Stamp | None:
        return (await self.probe())[0]

    async def get(self, start: int, stop: int | None, version: str | None = None) -> bytes:
        async with await self.request(start, stop) as reply:
            if reply.status == 416:
                return b""
            if version not in (None, _version(reply)):
                raise self.changed()
            if reply.status == 200:
                await _skip(reply, start)
            return await _take(reply, None if stop is None else stop - start)

    def explain(self, error: Exception) -> Exception:
        if isinstance(error, FileNotFoundError):
            return self.absent()
        if isinstance(error, aiohttp.ClientSSLError):
            return InputError(f"{self}: {self.reason(error)}; check the URL, or set SSL_CERT_FILE")
        if isinstance(error, ValueError | aiohttp.TooManyRedirects):
            return InputError(f"{self} leads to no file ({type(error).__name__}); check the URL")
        if isinstance(error, aiohttp.ClientError | OSError):
            return Transient(self.reason(error))
        return error

    def exists(self) -> bool:
        return self._is_file()

    def is_folder(self) -> bool:
        """Without listings, no folder shows itself."""
        return False

    def stamp(self) -> Stamp | None:
        return self.ask(self.head)

    def matches(self) -> list[Self]:
        return [self] if self.exists() else []

    def open(self) -> BinaryIO:
        stamp, ranged = self.ask(self.probe)
        raw = RangeReader(self, stamp) if stamp and ranged else _Download(self, stamp)
        return io.BufferedReader(raw)

    def is_writable(self) -> bool:
        return False

    async def listing(self, *, deep: bool = False, few: bool = False) -> NoReturn:
        raise InputError(f"{self} is on a web server, which lists no folders; name each file")

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise Denied(
            f"{self.parent} is on the web, which is read-only; write to a disk or a bucket"
        )

    put = delete = upload = lock = begin_remove = _refuse


class _Download(Reader):
    """One long answer. After a fault it is asked for again, and what was read is passed over."""

    def __init__(self, file: WebPath, stamp: Stamp | None) -> None:
        super().__init__(stamp.size if stamp else None)
        self._file, self._stamp = file, stamp
        self._reply: Any = None
        self._offset = self._checksum = 0  # of what has been taken from the answer

    def fetch(self, position: int) -> bytes:
        return self._file.ask(partial(self._fetch, position))

    async def _fetch(self, position: int) -> bytes:
        try:
            if self._reply is None or position != self._offset:
                await self._move(position)
            data = await _take(self._reply, budget.RANGE_BYTES // 8)
        except BaseException:
            self._hang_up()
            raise
        self._offset, self._checksum = position + len(data), zlib.crc32(data, self._checksum)
        return data

    async def _move(self, position: int) -> None:
        self._hang_up()
        self._reply = await self._file.request()
        checksum = await _skip(self._reply, position)
        stamp = self._stamp
        if _version(self._reply) != stamp.version if stamp else checksum != self._checksum:
            raise self._file.changed()

    def _hang_up(self) -> None:
        if self._reply is not None:
            get_loop().call_soon_threadsafe(self._reply.close)
        self._reply = None

    def close(self) -> None:
        self._hang_up()
        super().close()


async def _take(reply: Any, size: int | None) -> bytes:
    """So many bytes of the body, or what is left. A body that is cut short raises."""
    pieces = []
    while size != 0 and (piece := await reply.content.read(size or -1)):
        pieces.append(piece)
        size = size and size - len(piece)
    return b"".join(pieces)


async def _skip(reply: Any, size: int) -> int:
    """Pass over bytes of the body, and return their checksum."""
    checksum = 0
    while size and (piece := await reply.content.read(min(size, 2**18))):
        size, checksum = size - len(piece), zlib.crc32(piece, checksum)
    return checksum


def _version(reply: Any) -> str:
    return str(reply.headers.get("ETag") or reply.headers.get("Last-Modified", "")).strip('"')


@cache
def _client(_process: int) -> Any:
    silence = requests.SILENCE_SECONDS
    timeout = aiohttp.ClientTimeout(sock_connect=silence, sock_read=silence)
    options = {"timeout": timeout, "trust_env": True, "auto_decompress": False}
    return HTTPFileSystem(client_kwargs=options, skip_instance_cache=True)
