"""Decode the body of an HTTP reply: undo chunked transfer, gzip, deflate, Brotli and zstd.

HTTP calls each of these a *coding*. A body is handled in *pieces* of bounded size. If decoding
fails, the `Capture` (the result for this record) is marked as broken, and keeps what was decoded.
"""

import re
import zlib
from collections.abc import Callable, Generator, Iterator
from http.client import HTTPException, HTTPResponse
from io import BufferedReader
from itertools import chain
from types import SimpleNamespace
from typing import Any, NamedTuple

import brotli

from fastcolor_ooc.base.sizes import MIB
from fastcolor_ooc.converters.containers.compression import Codec
from fastcolor_ooc.converters.containers.streams import DamageError, Rewinding, Stream
from fastcolor_ooc.converters.formats.warc.capture import PIECE_BYTES, Capture

_ZSTD_WINDOW = 8 * MIB  # the most that HTTP allows
_SIGNATURE_BYTES = 64  # enough for a magic number, a chunk's size, or the start of markup
_GZIP_MAGIC = b"\x1f\x8b"
_MARKUP = rb"(\xef\xbb\xbf)?\s*(<[!?a-zA-Z][\s -~]{3}|\Z)"
_WILL_NOT_UNPACK = (DamageError, EOFError, HTTPException, brotli.error, zlib.error)


def unpacked(pieces: Iterator[bytes], declared: list[str], capture: Capture) -> Iterator[bytes]:
    """Return an iterator over the decoded body, given its raw `pieces` and the `declared` codings.

    Some crawlers decode a body but keep its header. So a coding is undone only if the body's first
    bytes fit that coding.
    """
    if not declared:
        return pieces
    body = Stream.of("a page", pieces)
    names = re.findall(r"[\w-]+", ",".join(declared).lower().replace("x-gzip", "gzip"))
    for name in dict.fromkeys(reversed(names)):  # each once, which bounds their windows
        start = body.peek(_SIGNATURE_BYTES)
        if name in _CODINGS and re.match(_CODINGS[name].signature, start):
            body = Stream.of(body.name, _until_fault(_CODINGS[name].undo(body), capture))
        elif name not in ("chunked", "identity") and not re.match(_MARKUP, start):
            capture.is_broken = True
    return iter(lambda: body.read(PIECE_BYTES).tobytes(), b"")


def _until_fault(pieces: Iterator[bytes], capture: Capture) -> Iterator[bytes]:
    try:
        yield from pieces
    except _WILL_NOT_UNPACK:
        capture.is_broken = True


def _dechunk(body: Stream) -> Iterator[bytes]:
    """Yield `body` without its chunked coding, by having `http.client` parse it as a reply."""
    head = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
    reply = Stream.of(body.name, chain([head], body.pieces()))
    file = BufferedReader(Rewinding(lambda _: reply, None, jumps=False), PIECE_BYTES)
    socket: Any = SimpleNamespace(makefile=lambda _: file)
    with HTTPResponse(socket) as response:
        response.begin()
        while piece := response.read1(PIECE_BYTES):
            yield piece


def _inflate(body: Stream) -> Iterator[bytes]:
    """Yield the decompressed `body`, which may be gzip, zlib or raw deflate.

    Servers send both of the last two under the name `deflate`.
    """
    start = body.peek(2)
    has_header = start == _GZIP_MAGIC or (start[0] & 0xF == 8 and int.from_bytes(start) % 31 == 0)
    window_bits = 32 + zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS
    pieces = body.pieces()
    rest = yield from _inflate_member(b"", pieces, window_bits)
    while start == _GZIP_MAGIC:
        while len(rest) < len(_GZIP_MAGIC) and (more := next(pieces, b"")):
            rest += more
        if not rest.startswith(_GZIP_MAGIC):  # browsers ignore other bytes after the last member
            return
        rest = yield from _inflate_member(rest, pieces, window_bits)


def _inflate_member(
    data: bytes, pieces: Iterator[bytes], window_bits: int
) -> Generator[bytes, None, bytes]:
    """Yield the content of one compressed member, read from `data` and then from `pieces`.

    Return the bytes that were read past the member's end.
    """
    inflater = zlib.decompressobj(window_bits)
    while not inflater.eof:
        data, before = data or next(pieces, b""), inflater.copy()
        try:
            piece = inflater.decompress(data, PIECE_BYTES)
        except zlib.error:  # zlib drops what it had made of the bytes before the fault
            yield from (before.decompress(bytes([byte])) for byte in data)
            raise
        if not (data or piece):
            raise EOFError
        yield piece
        data = inflater.unconsumed_tail
    return inflater.unused_data


def _unbrotli(body: Stream) -> Iterator[bytes]:
    decoder = brotli.Decompressor()
    for data in body.pieces():
        yield decoder.process(data, output_buffer_limit=PIECE_BYTES)
        while piece := decoder.process(b"", output_buffer_limit=PIECE_BYTES):
            yield piece
    if not decoder.is_finished():
        raise EOFError


def _unzstd(body: Stream) -> Iterator[bytes]:
    return Codec("zstd", _ZSTD_WINDOW).inflate(body).pieces()


class _Coding(NamedTuple):
    signature: bytes
    undo: Callable[[Stream], Iterator[bytes]]


_NO_MARKUP = b"(?!%s)" % _MARKUP
_CODINGS = {
    "chunked": _Coding(rb"[0-9a-fA-F]+[ \t]*[;\r\n]", _dechunk),
    "gzip": _Coding(rb"\x1f\x8b", _inflate),
    "deflate": _Coding(_NO_MARKUP, _inflate),
    "br": _Coding(_NO_MARKUP, _unbrotli),
    "zstd": _Coding(rb"\x28\xb5\x2f\xfd", _unzstd),
}
