"""Files on a web server, read-only, through the session of fsspec's HTTP file system.

fsspec's own reads take a whole file for the range that they asked for, so answers are checked here.
"""

import io
import os
import zlib
from contextlib import suppress
from functools import cache, partial
from typing import Any, BinaryIO, NoReturn, Self

import aiohttp
import yarl
from fsspec.asyn import get_loop
from fsspec.implementations.http import HTTPFileSystem

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import requests
from fastcolor_ooc.files.edition import Edition, first_byte
from fastcolor_ooc.files.location import Denied, FileInfo
from fastcolor_ooc.files.remote import Remote
from fastcolor_ooc.files.requests import Transient, is_passing
from fastcolor_ooc.files.streams import RangeReader, Reader

_SMALL_BYTES = 2**26  # without ranges, such a file is fetched again in order to go back in it
_MIRROR_TRIES = 64  # to meet again the mirror that gave an edition
_LISTING_TYPES = ("html", "json", "xml", "directory")
_editions: dict[str, Edition] = {}  # by identity, so that a file keeps its version on any mirror


class WebPath(Remote):
    def __truediv__(self, name: str) -> Self:
        return self._at(f"{self.address.path.rstrip('/')}/{name}")

    @property
    def name(self) -> str:
        return self.address.path.rstrip("/").rpartition("/")[2]

    @property
    def parent(self) -> Self:
        return self._at(self.address.path.rstrip("/").rpartition("/")[0] or self.address.path)

    async def request(self, start: int, stop: int | None, edition: Edition | None) -> Any:
        """The answer, with its body unread. The server may have ignored the range."""
        for _ in range(_MIRROR_TRIES):
            reply = await self._request(start, stop)
            if not edition or reply.status == 416 or edition.is_same(found := Edition.of(reply)):
                return reply
            reply.close()  # another connection may lead to another mirror
            if not edition.has_size_of(found):
                break
        raise self.changed()

    async def _request(self, start: int, stop: int | None) -> Any:
        client = _client(os.getpid())
        headers = client.kwargs.get("headers", {}) | {"Accept-Encoding": "identity"}
        if start or stop:
            headers["Range"] = f"bytes={start}-{'' if stop is None else stop - 1}"
        url = yarl.URL(self.address.whole, encoded=_is_encoded(self.address.whole))
        reply = await (await client.set_session()).get(url, headers=headers)
        if reply.status in (200, 206, 416):
            return reply
        reply.release()
        answer = f"the server answered {reply.status}"
        if reply.status in (404, 410):
            raise self.absent()
        if reply.status in (401, 403):
            raise Denied(f"access to {self} is denied ({answer}); check its login or signature")
        if is_passing(reply.status):
            raise Transient(answer, reply.headers.get("Retry-After", ""))
        raise InputError(f"{self}: {answer}; check the URL")

    async def probe(self) -> tuple[Edition | None, bool]:
        """The edition, if the file can be read again and again, and whether ranges work."""
        edition = _editions.get(self.identity)
        try:  # not HEAD, which a signed URL does not allow
            reply = await self.request(0, 1, edition)
        except InputError:
            if not edition:
                raise
            edition, reply = None, await self.request(0, 1, None)
        async with reply:
            found, ranged = Edition.of(reply), reply.status == 206
        if found.size is None or not found.tag or (not ranged and found.size > _SMALL_BYTES):
            return None, False
        _editions[self.identity] = edition = edition or found
        return edition, ranged

    async def head(self) -> FileInfo | None:
        edition, _ = await self.probe()
        return edition.file_info if edition else None

    async def get(self, start: int, stop: int | None, version: str | None = None) -> bytes:
        edition = _editions.get(self.identity) if version else None
        if edition and edition.tag != version:
            raise self.changed()
        pieces = []
        while True:  # a server may send less of a range than was asked for
            piece, found, whole = await self.retry(partial(self._piece, start, stop, edition))
            pieces.append(piece)
            start, edition = start + len(piece), edition or found
            if whole or start in (stop, found.size):
                return b"".join(pieces)

    async def _piece(
        self, start: int, stop: int | None, edition: Edition | None
    ) -> tuple[bytes, Edition, bool]:
        """Bytes from `start` on, their edition, and whether the server has no more to give."""
        async with await self.request(start, stop, edition) as reply:
            piece, first = b"", first_byte(reply)
            if reply.status != 416 and first is not None and first <= start:
                await _skip(reply, start - first)
                piece = await _take(reply, None if stop is None else stop - start)
            if reply.status == 206 and not piece:
                raise Transient("the server sent another range than was asked for")
            return piece, Edition.of(reply), reply.status != 206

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

    def holds(self, name: str, words: tuple[bytes, ...]) -> bool:
        """Some servers fail on an unknown name, so none is tried below what is plainly a file."""

        async def look() -> bytes:
            served = False
            with suppress(Exception):  # a folder's own URL may give any error
                async with await self._request(0, 1) as reply:
                    served, empty = True, Edition.of(reply).size == 0
                    if not empty and not reply.content_type.endswith(_LISTING_TYPES):
                        return b""
            with suppress(Exception if served else InputError):
                return (await (self / name)._piece(0, 2**16, None))[0]
            return b""

        with suppress(FileNotFoundError, InputError):
            return any(map(self.ask(look).__contains__, words))
        return False

    def file_info(self) -> FileInfo | None:
        return self.ask(self.head)

    def matches(self) -> list[Self]:
        return [self] if self.exists() else []

    def open(self) -> BinaryIO:
        edition, ranged = self.ask(self.probe)
        raw = (
            RangeReader(self, edition.file_info) if edition and ranged else _Download(self, edition)
        )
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

    def __init__(self, file: WebPath, edition: Edition | None) -> None:
        super().__init__(edition.size if edition else None)
        self._file, self._edition = file, edition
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
        self._reply = await self._file.request(0, None, self._edition)
        if self._reply.status == 206 and self._reply.content_length != Edition.of(self._reply).size:
            raise Transient("the server sent a part in place of the whole file")
        checksum = await _skip(self._reply, position)
        if not self._edition and checksum != self._checksum:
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
    body = reply.content
    # aiohttp logs a stack if a body that has ended is read again and again.
    while size != 0 and (body.exception() or not body.at_eof()):
        piece = await body.read(size or -1)
        pieces.append(piece)
        size = size and size - len(piece)
    return b"".join(pieces)


async def _skip(reply: Any, size: int) -> int:
    """Pass over bytes of the body, and return their checksum."""
    checksum = 0
    while size and (piece := await reply.content.read(min(size, 2**18))):
        size, checksum = size - len(piece), zlib.crc32(piece, checksum)
    return checksum


def _is_encoded(url: str) -> bool:
    """A signature covers a URL as it is spelled, so only one that cannot be sent so is quoted."""
    return url.isascii() and " " not in url


class _Request(aiohttp.ClientRequest):
    """Treats the URL of a redirect like the user's."""

    def __init__(self, method: str, url: yarl.URL, *arguments: Any, **options: Any) -> None:
        sendable = url if _is_encoded(str(url)) else yarl.URL(str(url))
        super().__init__(method, sendable, *arguments, **options)


@cache
def _client(_process: int) -> Any:
    silence = requests.SILENCE_SECONDS
    timeout = aiohttp.ClientTimeout(sock_connect=silence, sock_read=silence)
    options = {"timeout": timeout, "trust_env": True, "auto_decompress": False}
    options |= {"requote_redirect_url": False, "request_class": _Request}
    return HTTPFileSystem(client_kwargs=options, skip_instance_cache=True)
