"""The members of zip and tar files. Reading them all in order costs time linear in the archive."""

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
_START_BYTES = 4 << 20  # of a compressed archive, inflated for a quick listing
_ZIP_HEADER = struct.Struct("<4s22xHH")  # the magic word, and the lengths of two fields after it


def list_members(archive: Content, most: int | None = None) -> Entries:
    """The files in the order stored. With `most`, only so many, and only those near the start."""
    entries, cursor = Entries(), _Cursor(archive)
    with reading(archive.name), archive.open_seekable() as file:
        lister = _zip_members if archive.archive == "zip" else _tar_members
        for path, member in lister(file, cursor):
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
    return content.archive == "zip" and WORKBOOK in list_members(content).files


def _zip_members(file: Any, cursor: "_Cursor") -> Iterator[tuple[str, "_Member | None"]]:
    try:
        entries = zipfile.ZipFile(file).infolist()
    except zipfile.BadZipFile:
        raise EOFError from None  # its directory is at the end
    except (ValueError, NotImplementedError) as error:
        raise damaged(cursor.archive.name, error) from None
    return ((e.filename, _ZipMember(cursor, e)) for e in entries if not e.filename.endswith("/"))


def _tar_members(file: Any, cursor: "_Cursor") -> Iterator[tuple[str, "_Member | None"]]:
    with tarfile.open(fileobj=file, mode="r:", tarinfo=_StrictHeader) as archive:
        for entry in archive:
            if entry.issparse():
                raise InputError(f"{cursor.archive.name} holds a sparse file; unpack it first")
            if not entry.isdir():
                yield entry.name, _TarMember(cursor, entry) if entry.isfile() else None
    # Reading on also brings the checksum of a compressed archive.
    while rest := file.read(1 << 16):
        if rest.strip(b"\0"):
            raise InputError(
                f"{cursor.archive.name} goes on after its end mark, as tar files that were joined"
                " do; unpack it with tar --ignore-zeros, and name the folder"
            )


class _StrictHeader(tarfile.TarInfo):
    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        """Fail on a cut or damaged header, which `tarfile` takes for the end of the archive."""
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if str(error) == "end of file header":
                raise
            raise tarfile.ReadError(error) from None


class _Cursor:
    """Reads stretches of an archive. A compressed one can only be read forward, so a few streams
    for each thread stay open between members, for readers that step back within one."""

    def __init__(self, archive: Content) -> None:
        self.archive = archive
        self._most = max(2, ARCHIVE_CURSOR_BYTES // max(archive.memory, SMALL_MEMBER_BYTES))
        self._idle: list[Stream] = []  # by position; threads may take turns to read on
        self._lock = threading.RLock()  # the garbage collector may close a stream
        self._kept: dict[int, tuple[int, bytes]] = {}  # each thread's last small stretch, by offset

    def __reduce__(self) -> tuple[type[Self], tuple[Content]]:
        return type(self), (self.archive,)

    def __del__(self) -> None:
        for stream in self._idle:
            stream.close()

    @property
    def memory(self) -> int:
        return 0 if self.archive.plain else self._most * self.archive.memory + SMALL_MEMBER_BYTES

    def open(self, offset: int, size: int, start: int = 0) -> Stream:
        """The `size` bytes at `offset`, but for the first `start` of them."""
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

    def __init__(self, cursor: _Cursor, path: str, size: int) -> None:
        super().__init__(_name(cursor.archive, path), path.rpartition("/")[2], size)
        self._cursor = cursor

    @property
    def containers(self) -> list[str]:
        archive = self._cursor.archive
        return [*archive.containers, str(archive.archive), *super().containers]

    @property
    def memory(self) -> int:
        return super().memory + self._cursor.memory


class _TarMember(_Member):
    def __init__(self, cursor: _Cursor, entry: tarfile.TarInfo) -> None:
        super().__init__(cursor, entry.name, entry.size)
        self.jumps = cursor.archive.plain
        self._offset, self.stop = entry.offset_data, entry.offset_data + entry.size

    def _stored(self, start: int) -> Stream:
        stream = self._cursor.open(self._offset, self.stop - self._offset, start)
        stream.name, stream.position = self.name, start
        return stream


class _ZipMember(_Member):
    """Opened from its own header, since `ZipFile` would read the whole directory each time."""

    def __init__(self, cursor: _Cursor, entry: zipfile.ZipInfo) -> None:
        super().__init__(cursor, entry.filename, entry.file_size)
        self._entry = entry

    def _stored(self, start: int) -> Stream:
        entry = self._entry
        with reading(self.name), ExitStack() as stack:
            with self._cursor.open(entry.header_offset, _ZIP_HEADER.size) as header:
                magic, *lengths = _ZIP_HEADER.unpack(header.read(_ZIP_HEADER.size).data)
            if magic != b"PK\x03\x04":
                raise damaged(self.name, "its header is not where the directory says")
            offset = entry.header_offset + _ZIP_HEADER.size + sum(lengths)
            packed = stack.enter_context(self._cursor.open(offset, entry.compress_size))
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
    """A stream as the file that `zipfile` reads from."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    def readinto(self, buffer: Any) -> int:
        return self._stream.readinto(memoryview(buffer))
