"""A `response` record: an HTTP reply as it came, or as the crawler has already unpacked it."""

import re
import zlib
from collections.abc import Callable, Iterator
from http.client import HTTPException, HTTPResponse
from io import BufferedReader, BytesIO
from itertools import chain, islice
from types import SimpleNamespace
from typing import Any, NamedTuple
from urllib.parse import quote

import brotli
from fastwarc.warc import HeaderMap, WarcRecord

from fastcolor_ooc.base.sizes import MIB
from fastcolor_ooc.converters.containers.compression import Codec
from fastcolor_ooc.converters.containers.streams import DamageError, Rewinding, Stream
from fastcolor_ooc.converters.formats.warc.capture import (
    PAGE,
    PIECE_BYTES,
    REDIRECT,
    Capture,
    reply_kind,
)
from fastcolor_ooc.converters.formats.warc.html import read_html
from fastcolor_ooc.converters.formats.warc.records import MAX_HEADER_BYTES, payload

_ZSTD_WINDOW = 8 * MIB  # the most that HTTP allows
_STATUS = re.compile(r"HTTP/\S+\s+(\d{3})\b")
_MAX_HEADER_LINES = 200
_SIGNATURE_BYTES = 64
_MARKUP = rb"(\xef\xbb\xbf)?\s*(<[!?a-zA-Z][\s -~]{3}|\Z)"
_WILL_NOT_UNPACK = (DamageError, EOFError, HTTPException, brotli.error, zlib.error)


def read_response(record: WarcRecord, capture: Capture) -> None:
    if not record.is_http:  # by its own Content-Type, which some writers get wrong
        record.is_http = True
    try:
        record.parse_http("none", MAX_HEADER_BYTES, quirks_mode=True)
        headers = record.http_headers
        while (status := _status(headers)).startswith("1"):  # such as `100 Continue`
            headers = _next_headers(record)
    except OSError:
        return
    content_type = headers.get("Content-Type") or ""
    location = escaped(headers.get_bytes(b"Location") or b"")
    capture.kind = reply_kind(status, content_type, location)
    if capture.kind == REDIRECT:
        capture.link_only_to(location)
    elif capture.kind == PAGE:
        read_html(_unpacked(payload(record), headers, capture), content_type, capture)


def escaped(url: bytes) -> str:
    """A header has no charset, so a browser escapes its bytes as they are."""
    return url.decode() if url.isascii() else quote(url, safe=bytes(range(128)))


def _next_headers(record: WarcRecord) -> HeaderMap:
    """`HeaderMap.parse` would read past their end."""
    lines = islice(iter(record.reader.readline, b"\r\n"), _MAX_HEADER_LINES)
    headers = HeaderMap("latin1")
    headers.parse(BytesIO(b"".join(lines)))
    return headers


def _status(headers: HeaderMap) -> str:
    """Empty if this is not HTTP, as in a record of a DNS lookup."""
    found = _STATUS.match(headers.status_line or "")
    return found[1] if found else ""


def _unpacked(pieces: Iterator[bytes], headers: HeaderMap, capture: Capture) -> Iterator[bytes]:
    """Some crawlers undo a coding and keep its header, so the body must show it too."""
    declared = headers.get_multiple("Content-Encoding") + headers.get_multiple("Transfer-Encoding")
    if not declared:
        return pieces
    body = Stream.of(capture.url, pieces)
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
    """By the standard library, since FastWARC drops the bytes before a fault."""
    head = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
    reply = Stream.of(body.name, chain([head], body.pieces()))
    file = BufferedReader(Rewinding(lambda _: reply, None, jumps=False), PIECE_BYTES)
    socket: Any = SimpleNamespace(makefile=lambda _: file)
    with HTTPResponse(socket) as response:
        response.begin()
        while piece := response.read1(PIECE_BYTES):
            yield piece


def _inflate(body: Stream) -> Iterator[bytes]:
    """gzip, or either of the things that servers call deflate: with zlib's header, or bare."""
    start = body.peek(2)
    has_header = start == b"\x1f\x8b" or (start[0] & 0xF == 8 and int.from_bytes(start) % 31 == 0)
    inflater = zlib.decompressobj(32 + zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)
    pieces = body.pieces()
    while not inflater.eof:
        data, before = inflater.unconsumed_tail or next(pieces, b""), inflater.copy()
        try:
            piece = inflater.decompress(data, PIECE_BYTES)
        except zlib.error:  # zlib drops what it had made of the bytes before the fault
            yield from (before.decompress(bytes([byte])) for byte in data)
            raise
        if not (data or piece):
            raise EOFError
        yield piece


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
