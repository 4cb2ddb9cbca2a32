"""Offsets at which an archive can be cut into parts, found without unpacking what lies before them.

A cut is a member that starts with a record. The bytes that begin a member may also stand within
one: a crawl may hold a `.warc.gz` that it downloaded, which does not compress and is stored as it
is. But gzip interrupts stored bytes with a header after at most 64 KiB, and zstd after 128 KiB. So
members that follow each other without a fault for longer than that belong to the file itself.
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

WINDOW_BYTES = MIB  # are searched for each cut; among records that are larger, a cut is left out
PROOF_BYTES = 129 * KIB
_MOST_TRIES = 4  # in a window, which bounds the time that a file of look-alikes takes


def find_cuts(content: Content, step: int) -> Iterator[int]:
    """Yield rising offsets, about `step` bytes apart. Only a file on a local disk is searched."""
    is_local = isinstance(content, File) and isinstance(content.location, LocalPath)
    step = max(step, WINDOW_BYTES)
    starts = range(step, (content.size or 0) - step // 2, step)
    if not (starts and is_local and has_members(content)):
        return
    with suppress(DamageError):  # of the dictionary, which reading will report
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
    """Return whether `stream` starts with a record, in sound members of over `PROOF_BYTES`."""
    with suppress(DamageError), reading(stream.name):
        chunks = ((offset, chunk) for offset, chunk in codec.members(stream) if chunk)
        offset, first = next(chunks, (0, b""))
        if offset == 0 and first.startswith(WARC_MAGIC):
            return any(offset > PROOF_BYTES for offset, _ in chunks)
    return False
