"""Read files on a web server, through the session of fsspec's HTTP file system.

fsspec's own reads do not notice when a server ignores a range and sends the whole file, so the
replies are checked here. One URL may be served by several mirrors. An argument `known` is the
version of the file that was seen before, which a new reply must match.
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
from fastcolor_ooc.files.location import Denied, FileInfo
from fastcolor_ooc.files.remote import Remote
from fastcolor_ooc.files.requests import Transient, is_transient
from fastcolor_ooc.files.streams import PieceReader, RangeReader
from fastcolor_ooc.files.web_version import FileVersion, first_byte

# If a server ignores ranges, seeking back means downloading the file again. That is done only up to
# this size, and a larger file is read once, like a pipe.
_SMALL_BYTES = 2**26
_MIRROR_TRIES = 64  # connections to try, to reach the mirror that gave the known version
_LISTING_TYPES = ("html", "json", "xml", "directory")
# The first version seen of each URL, so that a file has one version whichever mirror answers.
_known_versions: dict[str, FileVersion] = {}


class WebPath(Remote):
    def __truediv__(self, name: str) -> Self:
        return self._at(f"{self.address.path.rstrip('/')}/{name}")

    @property
    def name(self) -> str:
        return self.address.path.rstrip("/").rpartition("/")[2]

    @property
    def parent(self) -> Self:
        return self._at(self.address.path.rstrip("/").rpartition("/")[0] or self.address.path)

    async def request(self, start: int, stop: int | None, known: FileVersion | None) -> Any:
        """Request the bytes from `start` to below `stop`, and return the reply with its body
        unread.

        The server may have ignored the range. Raise `InputError` if the file is no longer `known`.
        """
        for _ in range(_MIRROR_TRIES):
            reply = await self._request(start, stop)
            if not known or reply.status == 416 or known.is_same(found := FileVersion.of(reply)):
                return reply
            reply.close()  # another connection may lead to another mirror
            if not known.has_size_of(found):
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
        if is_transient(reply.status):
            raise Transient(answer, reply.headers.get("Retry-After", ""))
        raise InputError(f"{self}: {answer}; check the URL")

    async def probe(self) -> tuple[FileVersion | None, bool]:
        """Return the file's version, and whether the server supports ranges.

        The version is None if the file cannot safely be read more than once.
        """
        known = _known_versions.get(self.identity)
        try:  # not HEAD, which a signed URL does not allow
            reply = await self.request(0, 1, known)
        except InputError:
            if not known:
                raise
            known, reply = None, await self.request(0, 1, None)
        async with reply:
            found, ranged = FileVersion.of(reply), reply.status == 206
        if found.size is None or not found.tag or (not ranged and found.size > _SMALL_BYTES):
            return None, False
        _known_versions[self.identity] = known = known or found
        return known, ranged

    async def head(self) -> FileInfo | None:
        known, _ = await self.probe()
        return known.file_info if known else None

    async def get(self, start: int, stop: int | None, version: str | None = None) -> bytes:
        known = _known_versions.get(self.identity) if version else None
        if known and known.tag != version:
            raise self.changed()
        pieces = []
        while True:  # a server may send less of a range than was asked for
            piece, found, whole = await self.retry(partial(self._piece, start, stop, known))
            pieces.append(piece)
            start, known = start + len(piece), known or found
            if whole or start in (stop, found.size):
                return b"".join(pieces)

    async def _piece(
        self, start: int, stop: int | None, known: FileVersion | None
    ) -> tuple[bytes, FileVersion, bool]:
        """Make one request.

        Return the bytes that it gave from `start` on, the file's version, and whether the server
        has no more to give.
        """
        async with await self.request(start, stop, known) as reply:
            piece, first = b"", first_byte(reply)
            if reply.status != 416 and first is not None and first <= start:
                await _skip(reply, start - first)
                piece = await _take(reply, None if stop is None else stop - start)
            if reply.status == 206 and not piece:
                raise Transient("the server sent another range than was asked for")
            return piece, FileVersion.of(reply), reply.status != 206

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
        """Return False, since a web server has no listings that would reveal a folder."""
        return False

    def holds(self, name: str, words: tuple[bytes, ...]) -> bool:
        """Return whether the file `name` exists below this URL, with one of `words` near its start.

        If this URL is clearly a file, nothing below it is requested, since some servers fail on an
        unknown name.
        """

        async def look() -> bytes:
            served = False
            with suppress(Exception):  # a folder's own URL may give any error
                async with await self._request(0, 1) as reply:
                    served, empty = True, FileVersion.of(reply).size == 0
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
        known, ranged = self.ask(self.probe)
        raw = RangeReader(self, known.file_info) if known and ranged else _Download(self, known)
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


class _Download(PieceReader):
    """Reads a whole file from one HTTP reply.

    After a failure, it requests the file again and skips the bytes that were already read.
    """

    def __init__(self, file: WebPath, known: FileVersion | None) -> None:
        super().__init__(known.size if known else None)
        self._file, self._known = file, known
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
        self._reply = await self._file.request(0, None, self._known)
        if (
            self._reply.status == 206
            and self._reply.content_length != FileVersion.of(self._reply).size
        ):
            raise Transient("the server sent a part in place of the whole file")
        checksum = await _skip(self._reply, position)
        if not self._known and checksum != self._checksum:
            raise self._file.changed()

    def _hang_up(self) -> None:
        if self._reply is not None:
            get_loop().call_soon_threadsafe(self._reply.close)
        self._reply = None

    def close(self) -> None:
        self._hang_up()
        super().close()


async def _take(reply: Any, size: int | None) -> bytes:
    """Return the next `size` bytes of the body of `reply`, or all that are left.

    Raise an error if the connection ends before the body does.
    """
    pieces = []
    body = reply.content
    # aiohttp logs a stack if a body that has ended is read again and again.
    while size != 0 and (body.exception() or not body.at_eof()):
        piece = await body.read(size or -1)
        pieces.append(piece)
        size = size and size - len(piece)
    return b"".join(pieces)


async def _skip(reply: Any, size: int) -> int:
    """Skip `size` bytes of the body of `reply`, and return their CRC-32."""
    checksum = 0
    while size and (piece := await reply.content.read(min(size, 2**18))):
        size, checksum = size - len(piece), zlib.crc32(piece, checksum)
    return checksum


def _is_encoded(url: str) -> bool:
    """Return whether `url` can be sent exactly as written.

    Other URLs are percent-encoded, but that would invalidate a signed URL.
    """
    return url.isascii() and " " not in url


class _Request(aiohttp.ClientRequest):
    """A request that applies the rule of `_is_encoded` to redirects too."""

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
