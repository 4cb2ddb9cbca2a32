"""List and read the members (files) of zip and tar archives.

Reading all members in their stored order takes time linear in the size of the archive, even if the
archive as a whole is compressed, as a `.tar.gz` is.
"""

import io
import struct
import tarfile
import threading
import zipfile
from bisect import insort
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from typing import Any, Self

from fastcolor_ooc.base.budget import ARCHIVE_CURSOR_BYTES, SMALL_MEMBER_BYTES
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import Content, Entries
from fastcolor_ooc.converters.containers.streams import Stream, damaged, reading

WORKBOOK = "xl/workbook.xml"  # a zip file with this member is an Excel workbook
# A quick listing decompresses only this much of an archive, so that a preview is fast.
_START_BYTES = 4 << 20
_ZIP_HEADER = struct.Struct("<4s22xHH")  # the magic word, and the lengths of two fields after it


def list_members(archive: Content, most: int | None = None) -> Entries:
    """Return the members of `archive` in their stored order.

    With `most`, stop after that many members, or after the first few MiB of a compressed archive,
    and mark the result as incomplete.
    """
    entries, ranges = Entries(), _RangeReader(archive)
    with reading(archive.name), archive.open_seekable() as file:
        lister = _zip_members if archive.archive == "zip" else _tar_members
        for path, member in lister(file, ranges):
            if member is None:
                entries.pass_over(_name(archive, path), "a link or device")
                continue
            if older := entries.files.pop(path, None):
                entries.pass_over(older.name, "replaced by a later member")
            entries.files[path] = member
            is_far = not archive.plain and member.stop > _START_BYTES
            if most and (len(entries.files) >= most or is_far):
                entries.complete = False
                break
    return entries


def is_workbook(content: Content) -> bool:
    """Return whether `content` is an Excel `.xlsx` file, which is a kind of zip file."""
    return content.archive == "zip" and WORKBOOK in list_members(content).files


def _zip_members(file: Any, ranges: "_RangeReader") -> Iterator[tuple[str, "_Member | None"]]:
    try:
        entries = zipfile.ZipFile(file).infolist()
    except zipfile.BadZipFile:
        raise EOFError from None  # a zip file's directory is at its end, so the file was cut
    except (ValueError, NotImplementedError) as error:
        raise damaged(ranges.archive.name, error) from None
    return ((e.filename, _ZipMember(ranges, e)) for e in entries if not e.filename.endswith("/"))


def _tar_members(file: Any, ranges: "_RangeReader") -> Iterator[tuple[str, "_Member | None"]]:
    """Yield each entry's path and member, skipping folders. A link or device has None."""
    with tarfile.open(fileobj=file, mode="r:", tarinfo=_StrictHeader) as archive:
        for entry in archive:
            if entry.issparse():
                raise InputError(f"{ranges.archive.name} holds a sparse file; unpack it first")
            if not entry.isdir():
                yield entry.name, _TarMember(ranges, entry) if entry.isfile() else None
    # Reading to the very end also verifies the checksum of a compressed archive.
    while rest := file.read(1 << 16):
        if rest.strip(b"\0"):
            raise InputError(
                f"{ranges.archive.name} goes on after its end mark, as tar files that were joined"
                " do; unpack it with tar --ignore-zeros, and name the folder"
            )


class _StrictHeader(tarfile.TarInfo):
    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        """Read the next header, and raise `ReadError` if it is truncated or damaged.

        Left alone, `tarfile` would treat a bad header as the end of the archive.
        """
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if str(error) == "end of file header":
                raise
            raise tarfile.ReadError(error) from None


class _RangeReader:
    """Opens byte ranges of one archive, for all its members.

    A compressed archive can only be read forward. So a few streams per thread stay open, and a
    range is read from the nearest stream that has not yet passed its start.
    """

    def __init__(self, archive: Content) -> None:
        self.archive = archive
        self._most = max(2, ARCHIVE_CURSOR_BYTES // max(archive.memory, SMALL_MEMBER_BYTES))
        # Open streams that no thread is using, sorted by position.
        self._idle: list[Stream] = []
        self._lock = threading.RLock()  # the garbage collector may close a stream
        # By thread: the offset and bytes of the last small range, which is often read again.
        self._kept: dict[int, tuple[int, bytes]] = {}

    def __reduce__(self) -> tuple[type[Self], tuple[Content]]:
        return type(self), (self.archive,)

    def __del__(self) -> None:
        for stream in self._idle:
            stream.close()

    @property
    def memory(self) -> int:
        return 0 if self.archive.plain else self._most * self.archive.memory + SMALL_MEMBER_BYTES

    def open(self, offset: int, size: int, start: int = 0) -> Stream:
        """Return a stream of the `size` bytes at `offset`, less their first `start` bytes."""
        if self.archive.plain:
            whole = self.archive.open(offset + start)
            return whole.window(max(size - start, 0), whole.close)
        thread = threading.get_ident()
        kept_at, kept = self._kept.setdefault(thread, (-1, b""))
        if size > SMALL_MEMBER_BYTES:
            return self._window(offset + start, max(size - start, 0))
        if (kept_at, len(kept)) != (offset, size):
            with self._window(offset, size) as stream:
                kept = stream.read(size).tobytes()
            self._kept[thread] = offset, kept
        return Stream.of(self.archive.name, [memoryview(kept)[start:]])

    def _window(self, offset: int, size: int) -> Stream:
        """Return a stream of `size` bytes at `offset`, reusing an idle stream if possible."""
        with self._lock:
            behind = sum(stream.position <= offset for stream in self._idle)
            nearest = self._idle.pop(behind - 1) if behind else None
        whole = nearest or self.archive.open()
        whole.skip(offset - whole.position)

        @cache  # a stream may be closed twice
        def give_back() -> None:
            with self._lock:
                insort(self._idle, whole, key=lambda stream: stream.position)
                if len(self._idle) > self._most * len(self._kept):
                    self._idle.pop().close()

        return whole.window(size, give_back)


def _name(archive: Content, path: str) -> str:
    return f"{archive.name}:{path if path.isprintable() else ascii(path)}"


class _Member(Content):
    stop = 0  # how far a listing must read the archive to get past this member

    def __init__(self, ranges: _RangeReader, path: str, size: int) -> None:
        super().__init__(_name(ranges.archive, path), path.rpartition("/")[2], size)
        self._ranges = ranges

    @property
    def containers(self) -> list[str]:
        archive = self._ranges.archive
        return [*archive.containers, str(archive.archive), *super().containers]

    @property
    def memory(self) -> int:
        return super().memory + self._ranges.memory


class _TarMember(_Member):
    def __init__(self, ranges: _RangeReader, entry: tarfile.TarInfo) -> None:
        super().__init__(ranges, entry.name, entry.size)
        self.jumps = ranges.archive.plain
        self._offset, self.stop = entry.offset_data, entry.offset_data + entry.size

    def _stored(self, start: int) -> Stream:
        stream = self._ranges.open(self._offset, self.stop - self._offset, start)
        stream.name, stream.position = self.name, start
        return stream


class _ZipMember(_Member):
    """A file in a zip archive.

    It is opened from its local header, because `ZipFile` would parse the archive's whole directory
    again for every member.
    """

    def __init__(self, ranges: _RangeReader, entry: zipfile.ZipInfo) -> None:
        super().__init__(ranges, entry.filename, entry.file_size)
        self._entry = entry

    def _stored(self, start: int) -> Stream:
        entry = self._entry
        with reading(self.name), ExitStack() as stack:
            with self._ranges.open(entry.header_offset, _ZIP_HEADER.size) as header:
                magic, *lengths = _ZIP_HEADER.unpack(header.read(_ZIP_HEADER.size).data)
            if magic != b"PK\x03\x04":
                raise damaged(self.name, "its header is not where the directory says")
            offset = entry.header_offset + _ZIP_HEADER.size + sum(lengths)
            packed = stack.enter_context(self._ranges.open(offset, entry.compress_size))
            try:
                if entry.flag_bits & 1:
                    raise NotImplementedError
                file = zipfile.ZipExtFile(_Packed(packed), "r", entry)
            except NotImplementedError:
                raise InputError(
                    f"{self.name} is encrypted, or packed by an unusual method; unpack it first"
                ) from None
            stream = Stream(self.name, file.readinto, stack.pop_all().close)
        stream.skip(start)
        return stream


class _Packed(io.RawIOBase):
    """Adapts a `Stream` of compressed bytes to the file interface that `zipfile` needs."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    def readinto(self, buffer: Any) -> int:
        return self._stream.readinto(memoryview(buffer))
