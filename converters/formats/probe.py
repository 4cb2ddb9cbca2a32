"""The `Probe`: a look at the start of one file, to detect its format and open its reader."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.archives import is_workbook
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats import EXCEL, FORMATS, Format
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.text.decoding import Head, read_head


@dataclass
class Probe:
    """An open file whose first bytes and lines can be inspected without consuming them."""

    content: Content
    stream: Stream  # decompressed; only to peek at, since a pipe cannot be opened again
    options: ReadOptions
    properties: Content | None = None  # the `.properties` file of the same name

    @cached_property
    def head(self) -> Head:
        """Return the first lines of the file, decoded as text."""
        return read_head(self.content, self.stream, self.options.encoding)

    @property
    def encoding(self) -> str | None:
        """Return the file's encoding, or None if `head` has not been read."""
        return self.head.file.encoding if "head" in vars(self) else None

    def has_magic(self, format: Format) -> bool:
        return any(self.stream.peek(len(magic)).startswith(magic) for magic in format.magic)

    def detect(self, among: Sequence[Format] = FORMATS) -> Format:
        """Return the first format in `among` that recognizes the file."""
        return next(format for format in among if self._is(format))

    def _is(self, format: Format) -> bool:
        if format is EXCEL:  # it starts as any zip file does, and its module needs an extra
            return is_workbook(self.content)
        return self.has_magic(format) if format.magic else format.load().detect(self)


@contextmanager
def open_probe(
    content: Content, options: ReadOptions, properties: Content | None = None
) -> Iterator[Probe]:
    with content.probe() as stream:
        yield Probe(content, stream, options, properties)


def empty_file(content: Content) -> InputError:
    """Return the error for an empty file of a format whose files are never empty."""
    return InputError(
        f"{content.name} is empty, which no file of its kind is; download or write it again"
    )
