"""Recognize gzip, bz2, xz and zstd by their first bytes, and decompress them in bounded memory.

A compressed file is a series of independent *members*, which zstd calls frames. The standard
library's file classes ignore a damaged later member as trailing garbage, which would silently lose
edges. So this module decompresses the members one by one.

The *window* is the recent output that a decompressor must keep in memory.
"""

import bz2
import lzma
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from isal import igzip_lib

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.sizes import format_size
from fastcolor_ooc.converters.containers.streams import (
    CHUNK_BYTES,
    LARGEST_CHUNK_BYTES,
    Stream,
    damaged,
)

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
MEMBER_MAGIC = {"gzip": b"\x1f\x8b\x08", "zstd": b"\x28\xb5\x2f\xfd"}
_ZSTD_FRAME = MEMBER_MAGIC["zstd"]
# A `.warc.zst` may start with a skippable frame of this type, which holds a dictionary.
_DICTIONARY_FRAME = b"\x5d\x2a\x4d\x18"
_DICTIONARY_MAGIC = b"\x37\xa4\x30\xec"
_SKIPPABLE_HEADER_BYTES = 8  # the type and the size
_DICTIONARY_BYTES = 8 << 20  # the most that the WARC proposal requires of a reader
# 8 MiB covers xz's default preset and zstd up to level 19. 2 GiB is zstd's largest window.
_USUAL_WINDOW_BITS, _LARGEST_WINDOW_BITS = 23, 31
_READ_BYTES = CHUNK_BYTES // 2
# A member's first input is small, since a decompressor copies all input past the member's end.
_FIRST_INPUT_BYTES = 6 << 10
# Below the 128 KiB from which glibc maps fresh memory, which would slow down small members.
_FIRST_OUTPUT_BYTES = 96 << 10
# The chunk size grows by 1/16 of the output, so reading just the start of a file stays cheap.
_GROWTH = 16


class Codec(NamedTuple):
    """One layer of compression: its format, and the memory that decompressing it takes."""

    name: str
    window: int  # the memory of a decompressor
    dictionary_room: int = 0  # the memory for the dictionary, in a file that starts with one
    dictionary: Any = None  # once `with_dictionary` has read it

    @property
    def memory(self) -> int:
        return self.window + self.dictionary_room

    def inflate(self, stream: Stream) -> Stream:
        """Return the decompressed content of `stream`, which must be at the start of its file."""

        def chunks() -> Iterator[bytes]:
            for _, chunk in self.with_dictionary(stream).members(stream):
                yield chunk

        return Stream.of(stream.name, chunks(), under=stream)

    def with_dictionary(self, stream: Stream) -> "Codec":
        """Read the zstd dictionary at the start of `stream`, and return a codec that uses it.

        If the file has no dictionary, read nothing and return this codec.
        """
        if not self.dictionary_room:
            return self
        size = int.from_bytes(
            stream.read(_SKIPPABLE_HEADER_BYTES)[len(_DICTIONARY_FRAME) :].data, "little"
        )
        frame = stream.window(size, lambda: None)
        if frame.peek(len(_ZSTD_FRAME)) == _ZSTD_FRAME:
            frame = Codec(self.name, self.window).inflate(frame)
        content = frame.read(_DICTIONARY_BYTES + 1)
        if len(content) > _DICTIONARY_BYTES:
            raise InputError(
                f"{stream.name} has a dictionary of over {format_size(_DICTIONARY_BYTES)};"
                " unpack the file first"
            )
        try:
            return self._replace(dictionary=zstd.ZstdDict(content.data))
        except ValueError:
            raise damaged(stream.name, "its first frame holds no dictionary") from None

    def decompressor(self) -> Any:
        if self.name == "gzip":
            return igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)
        if self.name == "bz2":
            return bz2.BZ2Decompressor()
        if self.name == "zstd":
            limit: int = zstd.DecompressionParameter.window_log_max
            return zstd.ZstdDecompressor(self.dictionary, {limit: self.window.bit_length() - 1})
        return lzma.LZMADecompressor(memlimit=self.window)

    def members(self, stream: Stream) -> Iterator[tuple[int, bytes]]:
        """Yield decompressed chunks, each paired with the file offset at which its member starts.

        The first chunk of every member is empty, to mark the member's start.
        """
        packed = _Input(stream)
        while data := packed.start_member():
            offset = packed.position - len(data)
            yield offset, b""
            most = _FIRST_OUTPUT_BYTES
            try:
                decompressor = self.decompressor()
                while not decompressor.eof:
                    chunk = decompressor.decompress(data, most)
                    yield offset, chunk
                    data, most = b"", min(most + len(chunk) // _GROWTH, LARGEST_CHUNK_BYTES)
                    if decompressor.needs_input and not decompressor.eof:
                        data = packed.take_more()
                        if not data and not chunk:
                            raise EOFError
            except (OSError, zstd.ZstdError) as error:
                raise damaged(stream.name, error) from None
            packed.give_back(decompressor.unused_data)


class _Input:
    """Reads compressed bytes from a stream in blocks, and hands them to decompressors."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._block, self._used = b"", 0

    @property
    def position(self) -> int:
        return self._stream.position - len(self._block) + self._used

    def start_member(self) -> bytes:
        """Return the first bytes of the next member, or empty bytes at the end of the stream."""
        while True:
            if len(self._block) - self._used < _FIRST_INPUT_BYTES:
                self._block, self._used = self._block[self._used :] + self._read(), 0
            data = self._block[self._used : self._used + _FIRST_INPUT_BYTES]
            if not data or data[0]:
                self._used += len(data)
                return data
            self._used += len(data) - len(data.lstrip(b"\0"))  # tapes and xz pad with zeros

    def take_more(self) -> bytes:
        """Return the rest of the block, or else the next block."""
        self._block = self._block[self._used :] or self._read()
        self._used = len(self._block)
        return self._block

    def give_back(self, unused: bytes) -> None:
        """Put back `unused`, the end of the bytes handed out, so that it is handed out again."""
        if len(unused) <= self._used:
            self._used -= len(unused)
        else:  # some are of an earlier block
            self._block, self._used = unused + self._block[self._used :], 0

    def _read(self) -> bytes:
        return self._stream.read(_READ_BYTES).tobytes()


def _with_window(name: str, head: bytes, extra: int) -> Codec:
    """Return a codec with the smallest window that can decompress `head`, the start of a file.

    `extra` bytes are added to the window for the decompressor's own state.
    """
    windows = range(_USUAL_WINDOW_BITS, _LARGEST_WINDOW_BITS + 1)
    codecs = [Codec(name, (1 << bits) + extra) for bits in windows]
    for codec in codecs:
        with suppress(lzma.LZMAError, zstd.ZstdError):
            codec.decompressor().decompress(head, 1)
            return codec
    return codecs[0]  # reading will report the damage


def detect_codec(head: bytes) -> Codec | None:
    """Return the codec of a file that starts with `head`, or None if it is not compressed."""
    name = next((name for name, magic in _MAGIC.items() if re.match(magic, head)), None)
    if name == "xz":
        return _with_window(name, head, extra=1 << 20)
    if head.startswith(_DICTIONARY_FRAME) and head.startswith(
        (_DICTIONARY_MAGIC, _ZSTD_FRAME), _SKIPPABLE_HEADER_BYTES
    ):  # the dictionary is held twice: as it was read, and by the decompressor
        return Codec("zstd", 1 << _USUAL_WINDOW_BITS, 2 * _DICTIONARY_BYTES)
    if name == "zstd":  # frames to skip may come first
        return _with_window(name, head[max(head.find(_ZSTD_FRAME), 0) :], extra=0)
    # bz2 needs about 3.7 MB for its largest blocks, and gzip needs well under 1 MiB.
    return Codec(name, 4 << 20 if name == "bz2" else 1 << 20) if name else None
