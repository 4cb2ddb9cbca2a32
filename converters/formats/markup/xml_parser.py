"""Shared code for XML formats: find the root tag and the encoding, and parse in bounded memory.

The parser is expat. Entities that a file declares are never expanded, and external resources are
never fetched. A `Head` holds the first bytes of a text file.
"""

import re
from collections.abc import Iterator
from xml.parsers import expat

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES, Head, TextFile

MAX_DEPTH = 200  # far more than graph files need; every open element takes memory
_ROOT = re.compile(
    rb"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>)*+"
    rb"<(?:[\w.-]++:)?([A-Za-z_\x80-\xff][\w.\x80-\xff-]*+)[\s>/]",
    re.DOTALL,
)
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")
_OWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]{0,60};")
_READ_BYTES = 1 << 16  # small, since all elements of one chunk are held as Python objects


def root_tag(head: Head) -> str | None:
    """Return the name of the root element without its prefix, or None if `head` is not XML."""
    root = _ROOT.match(head.data, head.top.stop)
    return root[1].decode(errors="replace") if root else None


def xml_file(head: Head) -> TextFile:
    """Return the file of `head`, set to the encoding that its XML declaration names.

    An encoding other than UTF-8 from the user or from a byte order mark takes precedence.
    """
    file, declared = head.file, _DECLARED_ENCODING.match(head.data)
    if not declared or file.encoding != "utf-8" or declared[1].lower().startswith(b"utf"):
        return file
    try:
        b"a".decode(encoding := declared[1].decode(), "replace")
    except (LookupError, ValueError):
        raise InputError(f"{file.content.name} names no known encoding; save it as UTF-8") from None
    return TextFile(file.content, encoding)


class XmlHandlers:
    """Parses one XML stream, calling the `start`, `text` and `end` methods of a subclass."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._has_dtd = stream, False
        parser = self.parser = expat.ParserCreate("utf-8", intern=None)
        parser.buffer_text = parser.specified_attributes = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.text
        parser.EntityDeclHandler = self._refuse_entity
        parser.StartDoctypeDeclHandler = self._doctype

    def start(self, name: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def text(self, text: str) -> None:
        raise NotImplementedError

    def end(self, name: str) -> None:
        raise NotImplementedError

    def parse(self) -> Iterator[None]:
        """Parse the stream, yielding after each chunk so that the caller can collect results."""
        stream, tail = self._stream, b""
        while True:
            data = stream.read(_READ_BYTES).tobytes()
            try:
                self.parser.Parse(data, not data)
            except expat.ExpatError as error:
                fault = f"broken XML ({expat.ErrorString(error.code)})" if data else "truncated"
                raise self.error(f"is {fault}; download or write it again") from None
            # Where a file names a DTD, expat drops an unknown entity silently.
            if self._has_dtd and _OWN_ENTITY.search(tail + data):
                self._refuse_entity()
            if stream.position - self.parser.CurrentByteIndex > MAX_LINE_BYTES:
                raise self.error(f"has a tag past the limit of {MAX_LINE_BYTES >> 20} MiB; cut it")
            yield
            if not (tail := data[-64:]):
                return

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._stream.name}, line {self.parser.CurrentLineNumber}, {problem}")

    def _refuse_entity(self, *_: object) -> None:
        raise self.error("has an XML entity of its own, which is never expanded; spell it out")

    def _doctype(self, *_: object) -> None:
        self._has_dtd = True
