"""gzip, bz2, xz and zstd, known by their first bytes and inflated in bounded memory.

The standard library's file classes drop a damaged later member as trailing garbage, and
zstandard's reader takes a cut frame for the end. Both would lose edges without a word.
"""

import bz2
import lzma
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from isal import igzip_lib

from fastcolor_ooc.converters.containers.streams import CHUNK_BYTES, Stream, damaged

_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
_ZSTD_FRAME = 0xFD2FB528
_MEMBER_HEAD_BYTES = 1 << 12


class Codec(NamedTuple):
    name: str
    memory: int

    def inflate(self, stream: Stream) -> Stream:
        if self.name == "zstd":
            return Stream.of(stream.name, self._frames(stream), under=stream)
        return Stream.of(stream.name, (chunk for _, chunk in self.members(stream)), under=stream)

    def _decompressor(self) -> Any:
        if self.name == "gzip":
            return igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)
        if self.name == "bz2":
            return bz2.BZ2Decompressor()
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
            decompressor, offset = self._decompressor(), stream.position - len(data)
            yield offset, b""
            while not decompressor.eof:
                try:
                    chunk = decompressor.decompress(data, CHUNK_BYTES)
                except OSError as error:
                    raise damaged(stream.name, error) from None
                yield offset, chunk
                data = b""
                if decompressor.needs_input and not decompressor.eof:
                    data = stream.read(CHUNK_BYTES // 2).tobytes()
                    if not data and not chunk:
                        raise EOFError
            data = decompressor.unused_data

    def _frames(self, stream: Stream) -> Iterator[bytes]:
        import zstandard

        context = zstandard.ZstdDecompressor(max_window_size=self.memory)
        try:
            while _find_frame(stream):
                frame = context.decompressobj()
                frame.decompress(_exactly(stream, zstandard.frame_header_size(stream.peek(18))))
                # One block inflates to at most 128 KiB, whatever its size.
                last = False
                while not last:
                    header = int.from_bytes(stream.peek(3), "little")
                    last, repeated = bool(header & 1), header >> 1 & 3 == 1
                    yield frame.decompress(_exactly(stream, 4 if repeated else 3 + (header >> 3)))
                if not frame.eof:
                    yield frame.decompress(_exactly(stream, 4))
        except zstandard.ZstdError as error:
            raise damaged(stream.name, error) from None


def _exactly(stream: Stream, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise EOFError
    return data.tobytes()


def _find_frame(stream: Stream) -> bool:
    """Pass over zstd's skippable frames. False at the end of the stream."""
    while magic := stream.peek(4):
        if int.from_bytes(magic, "little") == _ZSTD_FRAME:
            return True
        if not re.match(_MAGIC["zstd"], magic):
            raise damaged(stream.name, "other bytes follow a zstd frame")
        size = int.from_bytes(_exactly(stream, 8)[4:], "little")
        if sum(map(len, stream.chunks(size))) < size:
            raise EOFError
    return False


def _xz_memory(head: bytes) -> int:
    for bits in range(23, 31):
        limit = (1 << bits) + (1 << 20)
        try:
            lzma.LZMADecompressor(memlimit=limit).decompress(head, 1)
        except lzma.LZMAError:
            continue
        return limit
    return 9 << 20


def _zstd_memory(head: bytes) -> int:
    import zstandard

    start = max(head.find(_ZSTD_FRAME.to_bytes(4, "little")), 0)
    try:
        window = zstandard.get_frame_parameters(head[start:]).window_size
    except zstandard.ZstdError:
        window = 0
    return min(max(window, 8 << 20), 1 << 31)


def detect_codec(head: bytes) -> Codec | None:
    name = next((name for name, magic in _MAGIC.items() if re.match(magic, head)), None)
    if name == "xz":
        return Codec(name, _xz_memory(head))
    if name == "zstd":
        return Codec(name, _zstd_memory(head))
    return Codec(name, 4 << 20 if name == "bz2" else 1 << 20) if name else None
