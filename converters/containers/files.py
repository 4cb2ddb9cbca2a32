"""Give one interface, `Content`, to the bytes of a file, a pipe or a member of an archive.

The *stored* bytes of an input are its bytes before decompression. To *probe* an input is to read
its first bytes, to learn whether it is compressed or is an archive.
"""

import re
import sys
from abc import ABC, abstractmethod
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from fastcolor_ooc.base.budget import LIST_READER_BYTES, READER_BYTES, Budget
from fastcolor_ooc.base.budget.sort import require_reader
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.compression import Codec, detect_codec
from fastcolor_ooc.converters.containers.roles import Partition, partition_values
from fastcolor_ooc.converters.containers.streams import Rewinding, Stream, reading
from fastcolor_ooc.files import FileInfo, Location, locate

WARC_MAGIC = b"WARC/1."
_MAGIC_BYTES = 512  # one tar header; the other formats show in fewer bytes
_MAX_CODECS = 3  # layers of compression; each takes memory, so their number needs a limit
_START_BYTES = 1 << 16  # kept of a pipe: enough lines for advice, and little memory
_CODEC_SUFFIX = re.compile(r"(\.(gz|gzip|bgz|bz2|xz|zst|zstd)){1,8}$")

# The start of each pipe. Advice after an error looks at it, and a pipe cannot be read again.
_pipe_starts: dict[str, bytes] = {}


def bare_name(name: str) -> str:
    """Return `name` in lower case, without compression suffixes such as `.gz`."""
    return _CODEC_SUFFIX.sub("", name.lower())


def pipe_start(path: str) -> bytes | None:
    """Return the first whole lines read from the pipe `path`, or None if none were kept."""
    return _pipe_starts.get(path if path == "-" else locate(path).identity)


class Content(ABC):
    """One input that can be opened as a stream of bytes.

    An instance can be pickled for a worker. It holds no file open, unless it is a pipe.
    """

    jumps = False  # whether the stored bytes can be opened at any offset at no cost
    # Set for `require_memory`, since some formats need much memory just to show their first rows.
    budget: Budget | None = None
    table: str | None = None  # the Delta table whose log lists this file
    logged: Partition | None = None  # its partition, as that log has it

    def __init__(self, name: str, file_name: str, size: int | None) -> None:
        self.name = name  # for messages
        self.file_name = file_name
        self.size = size  # as stored; None for a pipe
        self.codecs: tuple[Codec, ...] = ()  # from the outside in
        self.archive: str | None = None

    @abstractmethod
    def _stored(self, start: int) -> Stream: ...

    def probe(self) -> Stream:
        """Set `codecs` and `archive` from the first bytes, and return the decompressed stream.

        Call this before the other methods, which rely on those two attributes.
        """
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
    def partition(self) -> Partition:
        """The column values that come from `key=value` folder names or from a Delta log."""
        return partition_values(self.name) | (self.logged or {})

    @property
    def plain(self) -> bool:
        """Whether `open` is cheap at any offset."""
        return self.jumps and not self.codecs

    @property
    def memory(self) -> int:
        """The bytes of memory that decompressing this input takes."""
        return sum(codec.memory for codec in self.codecs)

    @property
    def containers(self) -> list[str]:
        """The names of the compression and archive formats around the data, outermost first."""
        return [codec.name for codec in self.codecs]

    def require_memory(self, held: int) -> None:
        """Raise an error unless the budget allows a reader to keep `held` bytes in memory.

        The error names a budget that is large enough.
        """
        if self.budget:
            require_reader(self.budget, READER_BYTES + LIST_READER_BYTES + self.memory + held)

    def open_stored(self, start: int = 0) -> Stream:
        """Return a stream of the stored bytes from offset `start`. A pipe does not support this."""
        return self._stored(start)

    def open(self, start: int = 0) -> Stream:
        """Return a stream of the decompressed bytes from offset `start`."""
        if not self.codecs:
            return self._stored(start)
        stream = self._stored(0)
        for codec in self.codecs:
            stream = codec.inflate(stream)
        stream.skip(start)
        return stream

    def open_seekable(self) -> Any:
        """Return a seekable file object of the decompressed bytes. Seeking back may be slow."""
        return Rewinding(self.open, None if self.codecs else self.size, self.plain)


@dataclass
class Entries:
    """The files found in a folder or an archive, and the entries that were skipped."""

    files: dict[str, Content] = field(default_factory=dict)  # by their path in it
    passed_over: dict[str, str] = field(default_factory=dict)  # each skipped name, with why
    complete: bool = True  # false if only the start was listed

    def pass_over(self, name: str, reason: str) -> None:
        """Record that the entry `name` is skipped for `reason`.

        The reason is added to the key, so the key cannot clash with a file of the same name.
        """
        self.passed_over[f"{name} ({reason})"] = reason


class File(Content):
    """A regular file, on a local disk or remote."""

    jumps = True

    def __init__(self, location: Location, file_info: FileInfo) -> None:
        super().__init__(str(location), location.name, file_info.size)
        self.location, self.file_info = location, file_info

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
    """A named pipe, or standard input if `location` is None.

    Every `open` returns the same stream.
    """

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
        self._identity = location.identity if location else "-"

    def __getstate__(self) -> dict[str, Any]:
        # A worker is sent data that was already read, and needs only the pipe's name.
        return {key: value for key, value in vars(self).items() if key != "_stream"}

    def _stored(self, start: int) -> Stream:
        return self._stream

    def probe(self) -> Stream:
        if not self.codecs:
            self._stream = super().probe()
            # Do not read ahead in a web archive: its reader must handle any damage itself.
            if self._stream.peek(len(WARC_MAGIC)) != WARC_MAGIC:
                self._keep_start()
        return self._stream

    def _keep_start(self) -> None:
        start = self._stream.peek(_START_BYTES)
        end = start.rfind(b"\n") + 1 if len(start) == _START_BYTES else None
        _pipe_starts[self._identity] = start[:end]

    def open(self, start: int = 0) -> Stream:
        self._stream.skip(start - self._stream.position)
        return self._stream

    def open_seekable(self) -> Any:
        raise InputError(
            f"{self.name} is a pipe, and a file of its kind cannot be read in one pass;"
            " save it as a file first"
        )


class InMemory(Content):
    """A Python object given as input, such as a data frame.

    Its stream of bytes is empty. The object is read only once, like a pipe.
    """

    def __init__(self, value: Any, cleanup: ExitStack) -> None:
        super().__init__(f"the {type(value).__name__}", "", None)
        self.value = value
        self.cleanup = cleanup  # closes what is opened on it, however the conversion ends

    def _stored(self, start: int) -> Stream:
        return Stream.of(self.name, [])
