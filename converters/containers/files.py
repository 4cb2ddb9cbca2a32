"""The bytes of one input, wherever they lie: a file, a pipe, or a member of a zip or tar file."""

import re
import sys
import tarfile
import zipfile
from abc import ABC, abstractmethod
from contextlib import ExitStack
from typing import Any, Self

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.compression import Codec, detect_codec
from fastcolor_ooc.converters.containers.streams import Rewinding, Stream, damaged, reading
from fastcolor_ooc.files import Location

_MAGIC_BYTES = 512
_MAX_CODECS = 3
_CODEC_SUFFIX = re.compile(r"(\.(gz|gzip|bgz|bz2|xz|zst|zstd))+$")


def bare_name(name: str) -> str:
    """A file's name in small letters, without the suffixes of compression."""
    return _CODEC_SUFFIX.sub("", name.lower())


class Content(ABC):
    """It can be pickled, and holds no file open unless it is a pipe."""

    jumps = False  # whether the stored bytes can be opened at any offset at no cost

    def __init__(self, name: str, file_name: str, size: int | None) -> None:
        self.name = name  # for messages
        self.file_name = file_name
        self.size = size  # as stored; None for a pipe
        self.codecs: tuple[Codec, ...] = ()  # from the outside in
        self.archive: str | None = None

    @abstractmethod
    def _stored(self, start: int) -> Stream: ...

    def probe(self) -> Stream:
        """Learn `codecs` and `archive`, which all else needs, and open the stream to peek at."""
        stream, self.codecs = self._stored(0), ()
        try:
            while len(self.codecs) < _MAX_CODECS and (
                codec := detect_codec(stream.peek(_MAGIC_BYTES))
            ):
                self.codecs += (codec,)
                stream = codec.inflate(stream)
            head = stream.peek(_MAGIC_BYTES)
        except BaseException:
            stream.close()
            raise
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            self.archive = "zip"
        elif head[257:263] in (b"ustar\0", b"ustar "):
            self.archive = "tar"
        return stream

    @property
    def plain(self) -> bool:
        """Whether `open` is cheap at any offset."""
        return self.jumps and not self.codecs

    @property
    def memory(self) -> int:
        return sum(codec.memory for codec in self.codecs)

    @property
    def containers(self) -> list[str]:
        return [codec.name for codec in self.codecs]

    def open(self, start: int = 0) -> Stream:
        """The bytes from `start` on, decompressed."""
        if not self.codecs:
            return self._stored(start)
        stream = self._stored(0)
        for codec in self.codecs:
            stream = codec.inflate(stream)
        stream.skip(start)
        return stream

    def open_seekable(self) -> Any:
        return Rewinding(self.open, None if self.codecs else self.size, self.plain)

    def members(self) -> dict[str, "Content"]:
        """The files of an archive, by their path in it, in the order stored."""
        with reading(self.name), self.open_seekable() as file:
            return self._zip_members(file) if self.archive == "zip" else self._tar_members(file)

    def _zip_members(self, file: Any) -> dict[str, "Content"]:
        try:
            entries = zipfile.ZipFile(file).infolist()
        except zipfile.BadZipFile:
            raise EOFError from None  # its directory is at the end
        except (ValueError, NotImplementedError) as error:
            raise damaged(self.name, error) from None
        return {entry.filename: _ZipMember(self, entry) for entry in entries if not entry.is_dir()}

    def _tar_members(self, file: Any) -> dict[str, "Content"]:
        members: dict[str, Content] = {}
        cursor = _Cursor(self)
        with tarfile.open(fileobj=file, mode="r:", tarinfo=_StrictHeader) as archive:
            for entry in archive:
                if entry.issparse():
                    raise InputError(f"{self.name} holds a sparse file; unpack it first")
                if entry.isfile():
                    member = members[entry.name] = _TarMember(cursor, entry)
                    # KONECT ships one graph an archive, and bz2 is too slow to read twice.
                    if member.file_name.startswith("out.") and self.containers == ["bz2"]:
                        return members
        while file.read(1 << 16):  # the checksum comes last
            pass
        return members


class File(Content):
    jumps = True

    def __init__(self, location: Location, size: int) -> None:
        super().__init__(str(location), location.name, size)
        self.location = location

    def _stored(self, start: int) -> Stream:
        with reading(self.name):
            file: Any = self.location.open()
            file.seek(start)
        return Stream(self.name, file.readinto, file.close, start)

    def open_seekable(self) -> Any:
        if self.codecs:
            return super().open_seekable()
        with reading(self.name):
            return self.location.open()


class Pipe(Content):
    """A named pipe, or standard input. Every `open` gives the same stream."""

    def __init__(self, location: Location | None) -> None:
        name = str(location) if location else "standard input"
        super().__init__(name, location.name if location else "", None)
        if not location and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("nothing is piped into standard input; pipe edges in, or name a file")
        with reading(name):
            file: Any = location.open() if location else sys.stdin.buffer

        def fill(view: memoryview) -> int:
            size = 0 if file.closed else file.readinto(view)
            if location and not size:
                file.close()
            return size

        self._stream = Stream(name, fill)

    def __getstate__(self) -> dict[str, Any]:
        # Parts carry what was read, and need only the name.
        return {key: value for key, value in vars(self).items() if key != "_stream"}

    def _stored(self, start: int) -> Stream:
        return self._stream

    def probe(self) -> Stream:
        if not self.codecs:
            self._stream = super().probe()
        return self._stream

    def open(self, start: int = 0) -> Stream:
        self._stream.skip(start - self._stream.position)
        return self._stream

    def open_seekable(self) -> Any:
        raise InputError(
            f"{self.name} is a pipe, and zip, tar, Parquet and Arrow files cannot be read from"
            " one; save it as a file first"
        )


class _Member(Content):
    def __init__(self, holder: Content, path: str, size: int) -> None:
        shown = path if path.isprintable() else ascii(path)
        super().__init__(f"{holder.name}:{shown}", path.rpartition("/")[2], size)
        self.holder = holder

    @property
    def containers(self) -> list[str]:
        return [*self.holder.containers, str(self.holder.archive), *super().containers]


class _ZipMember(_Member):
    def __init__(self, holder: Content, entry: zipfile.ZipInfo) -> None:
        super().__init__(holder, entry.filename, entry.file_size)
        self.entry = entry

    @property
    def memory(self) -> int:
        return super().memory + self.holder.memory

    def _stored(self, start: int) -> Stream:
        with reading(self.name), ExitStack() as stack:
            archive = zipfile.ZipFile(stack.enter_context(self.holder.open_seekable()))
            try:
                file: Any = archive.open(self.entry)
            except (RuntimeError, ValueError):
                raise InputError(
                    f"{self.name} is encrypted, or packed by an unusual method; unpack it first"
                ) from None
            stream = Stream(self.name, file.readinto, stack.pop_all().close)
        stream.skip(start)
        return stream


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
    """Keeps a compressed archive open between members, so that a pass inflates it once."""

    def __init__(self, content: Content) -> None:
        self.content = content
        self._idle: dict[str, Stream] = {}  # its `pop` and `setdefault` are atomic

    def __reduce__(self) -> tuple[type[Self], tuple[Content]]:
        return type(self), (self.content,)

    def __del__(self) -> None:
        for stream in self._idle.values():
            stream.close()

    def take(self, start: int) -> Stream:
        stream = self._idle.pop("stream", None)
        if stream and stream.position <= start:
            stream.skip(start - stream.position)
            return stream
        if stream:
            stream.close()
        return self.content.open(start)

    def give_back(self, stream: Stream) -> None:
        if self.content.plain or self._idle.setdefault("stream", stream) is not stream:
            stream.close()


class _TarMember(_Member):
    def __init__(self, cursor: _Cursor, entry: tarfile.TarInfo) -> None:
        super().__init__(cursor.content, entry.name, entry.size)
        self.jumps = cursor.content.plain
        self._cursor, self._offset, self._size = cursor, entry.offset_data, entry.size

    @property
    def memory(self) -> int:
        return super().memory + 2 * self.holder.memory

    def _stored(self, start: int) -> Stream:
        whole = self._cursor.take(self._offset + start)
        stream = whole.window(max(self._size - start, 0), lambda: self._cursor.give_back(whole))
        stream.name, stream.position = self.name, start
        return stream
