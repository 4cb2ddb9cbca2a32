"""Find offsets at which a compressed web archive can be split for parallel reading.

A *cut* is the offset of a member (a gzip member or zstd frame) that starts with a WARC record. Cuts
are found by searching for a member's first bytes, without decompressing what lies before.

Those bytes may also occur inside a member: a crawl may have downloaded a `.warc.gz`, which does not
compress and is stored as it is. But gzip interrupts stored bytes with a header after at most 64
KiB, and zstd after 128 KiB. So members that follow each other without an error for longer than that
belong to the file itself.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from fastcolor_ooc.base.sizes import KIB, MIB
from fastcolor_ooc.converters.containers.compression import MEMBER_MAGIC, Codec
from fastcolor_ooc.converters.containers.files import WARC_MAGIC, Content, File
from fastcolor_ooc.converters.containers.streams import DamageError, Stream, reading
from fastcolor_ooc.converters.formats.warc.cursor import has_members, member_codec
from fastcolor_ooc.files import LocalPath

# The bytes searched for each cut. Where records are larger than this, the cut is skipped.
WINDOW_BYTES = MIB
PROOF_BYTES = 129 * KIB  # just over zstd's 128 KiB; see above
_MOST_TRIES = 4  # for each cut, so that a file full of false matches stays fast


def find_cuts(content: Content, step: int) -> Iterator[int]:
    """Yield ascending cuts of `content`, about `step` bytes apart.

    Yield nothing unless it is a gzip or zstd file on a local disk.
    """
    is_local = isinstance(content, File) and isinstance(content.location, LocalPath)
    step = max(step, WINDOW_BYTES)
    starts = range(step, (content.size or 0) - step // 2, step)
    if not (starts and is_local and has_members(content)):
        return
    with suppress(DamageError):  # a corrupt dictionary is reported later, by the reader
        codec = member_codec(content)
        for start in starts:
            with content.open_stored(start) as stream:
                window = stream.read(WINDOW_BYTES).tobytes()
            for at in islice(_occurrences(window, MEMBER_MAGIC[codec.name]), _MOST_TRIES):
                if _starts_records(codec, Stream.of(content.name, [memoryview(window)[at:]])):
                    yield start + at
                    break


def _occurrences(data: bytes, magic: bytes) -> Iterator[int]:
    at = -1
    while (at := data.find(magic, at + 1)) >= 0:
        yield at


def _starts_records(codec: Codec, stream: Stream) -> bool:
    """Return whether `stream` starts with a record and has `PROOF_BYTES` of intact members."""
    with suppress(DamageError), reading(stream.name):
        chunks = ((offset, chunk) for offset, chunk in codec.members(stream) if chunk)
        offset, first = next(chunks, (0, b""))
        if offset == 0 and first.startswith(WARC_MAGIC):
            return any(offset > PROOF_BYTES for offset, _ in chunks)
    return False
