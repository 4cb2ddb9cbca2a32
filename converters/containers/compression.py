"""gzip, bz2, xz and zstd, known by their first bytes and inflated in bounded memory.

The standard library's file classes drop a damaged later member as trailing garbage, which would
lose edges without a word. So the members, which zstd calls frames, are taken one by one here.
"""

import bz2
import lzma
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from isal import igzip_lib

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
_ZSTD_FRAME = b"\x28\xb5\x2f\xfd"
_USUAL_WINDOW_BITS, _LARGEST_WINDOW_BITS = 23, 31
_MEMBER_HEAD_BYTES = 1 << 12
_GROWTH = 16  # chunks grow by one byte in so many, so a look at a file's start stays cheap


class Codec(NamedTuple):
    name: str
    memory: int

    def inflate(self, stream: Stream) -> Stream:
        return Stream.of(stream.name, (chunk for _, chunk in self.members(stream)), under=stream)

    def decompressor(self) -> Any:
        if self.name == "gzip":
            return igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)
        if self.name == "bz2":
            return bz2.BZ2Decompressor()
        if self.name == "zstd":
            window_bits = self.memory.bit_length() - 1
            return zstd.ZstdDecompressor(
                options={zstd.DecompressionParameter.window_log_max: window_bits}
            )
        return lzma.LZMADecompressor(memlimit=self.memory)

    def members(self, stream: Stream) -> Iterator[tuple[int, bytes]]:
        """Inflated chunks, each with the offset of its member. A member's first one is empty."""
        data = b""
        while True:
            if len(data) < _MEMBER_HEAD_BYTES:
                data += stream.read(CHUNK_BYTES // 2).tobytes()
            if not data:
                return
            if data[0] == 0:  # tapes and xz pad members with zeros
                data = data.lstrip(b"\0")
                continue
            decompressor, offset = self.decompressor(), stream.position - len(data)
            yield offset, b""
            most = CHUNK_BYTES
            while not decompressor.eof:
                try:
                    chunk = decompressor.decompress(data, most)
                except (OSError, zstd.ZstdError) as error:
                    raise damaged(stream.name, error) from None
                yield offset, chunk
                data, most = b"", min(most + len(chunk) // _GROWTH, LARGEST_CHUNK_BYTES)
                if decompressor.needs_input and not decompressor.eof:
                    data = stream.read(CHUNK_BYTES // 2).tobytes()
                    if not data and not chunk:
                        raise EOFError
            data = decompressor.unused_data


def _with_window(name: str, head: bytes, extra: int) -> Codec:
    """With the least window that takes the start of the file, and `extra` bytes beside it."""
    windows = range(_USUAL_WINDOW_BITS, _LARGEST_WINDOW_BITS + 1)
    codecs = [Codec(name, (1 << bits) + extra) for bits in windows]
    for codec in codecs:
        with suppress(lzma.LZMAError, zstd.ZstdError):
            codec.decompressor().decompress(head, 1)
            return codec
    return codecs[0]  # reading will report the damage


def detect_codec(head: bytes) -> Codec | None:
    name = next((name for name, magic in _MAGIC.items() if re.match(magic, head)), None)
    if name == "xz":
        return _with_window(name, head, extra=1 << 20)
    if name == "zstd":  # frames to skip may come first
        return _with_window(name, head[max(head.find(_ZSTD_FRAME), 0) :], extra=0)
    return Codec(name, 4 << 20 if name == "bz2" else 1 << 20) if name else None
