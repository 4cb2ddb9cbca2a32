"""Decode a text file of any encoding to UTF-8, count its lines, and read its head.

The *head* is the first lines of a file, from which its format and columns are detected. Offsets
refer to the text as UTF-8.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.source.nulls import CELL_ERRORS
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.text.scan import count_lines

# A line must fit in a parser's buffer, so this limit bounds the memory of every text reader.
MAX_LINE_BYTES = 4 << 20
# Read first for a head; a larger size would slow down opening many small files.
_HEAD_BYTES = 1 << 16
# Lines of data in a head. Detection runs in Python, so more would slow it, and far fewer would make
# its proportions unreliable. Comments and blank lines may make a head 100 times as long.
_HEAD_LINES = 500
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LINE = re.compile(rb"([^\r\n]*)(\r\n?|\n|\Z)")
_DATA_LINE = re.compile(rb"[\r\n][ \t]*(?!c\s)[^\s#%][^\r\n]*(?=[\r\n])")


class Line(NamedTuple):
    """One line of a file's head."""

    number: int  # from 1
    text: str  # without the spaces around it
    start: int  # offsets in the UTF-8 stream
    stop: int

    @property
    def is_comment(self) -> bool:
        """Return whether the line starts with `#` or `%`, and is no cell error such as `#N/A`."""
        return self.text.startswith(("#", "%")) and not self.text[:8].upper().startswith(
            CELL_ERRORS
        )


@dataclass(frozen=True)
class TextFile:
    """A file together with its encoding, which can be read as UTF-8."""

    content: Content
    encoding: str

    @property
    def plain(self) -> bool:
        """Return whether the stored bytes are the UTF-8 text, so a read may start at any offset."""
        return self.content.plain and self.encoding == "utf-8"

    def open(self, start: int = 0) -> Stream:
        """Return a stream of the text as UTF-8, from the offset `start` on."""
        if self.encoding == "utf-8":
            return self.content.open(start)
        raw = self.content.open()
        stream = Stream.of(raw.name, self._transcode(raw), under=raw)
        stream.skip(start)
        return stream

    def peek(self, stream: Stream, size: int) -> bytes:
        """Return the next `size` bytes of this file's raw `stream` as UTF-8, consuming nothing."""
        data = stream.peek(size)
        if self.encoding == "utf-8":
            return data
        try:
            return data.decode(self.encoding, "replace").encode(errors="replace")
        except UnicodeError:
            raise InputError(
                f"{self.content.name} is not {self.encoding} text; save it as UTF-8"
            ) from None

    def lines_before(self, offset: int) -> int:
        """Return the number of lines before `offset`.

        This reads the file again from its start, so use it only for an error message.
        """
        counter = LineCounter()
        with self.open() as stream:
            for chunk in stream.chunks(offset):
                counter.add(chunk)
        return counter.lines

    def where(self, number: int, text: str | bytes) -> str:
        """Return the file's name, the line `number` and an excerpt of `text`, for a message."""
        return f"{self.content.name}, line {number}: {excerpt(text)}"

    def error(self, line: Line, problem: str, *guesses: Guess, **details: Any) -> Refusal:
        """Return a refusal that names `line`. `details` are the keywords of `Refusal`."""
        return Refusal(f"{self.where(line.number, line.text)} {problem}", *guesses, **details)

    def _transcode(self, raw: Stream) -> Iterator[bytes]:
        """Yield the text of `raw` as chunks of UTF-8. Raise `InputError` if decoding fails."""
        decoder = codecs.getincrementaldecoder(self.encoding)()
        counter = LineCounter()
        chunk = b""
        try:
            while chunk := raw.read(_HEAD_BYTES).tobytes():
                text = decoder.decode(chunk).encode()
                counter.add(np.frombuffer(text, np.uint8))
                yield text
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            before = chunk[: getattr(error, "start", 0)].decode(self.encoding, "ignore")
            line = counter.lines + len(re.findall(r"\r\n?|\n", before)) + 1
            raise InputError(
                f"{raw.name}, line {line}: the text is not {self.encoding}; save it as UTF-8"
            ) from None


@dataclass(frozen=True)
class Head:
    """The first lines of a text file, from which its format is detected."""

    file: TextFile
    data: bytes  # whole lines, as UTF-8
    lines: list[Line]  # the first lines in `data`
    complete: bool  # whether `lines` is the whole file
    # The text starts where this line stops. It is usually a line 0 that holds only the byte-order
    # mark, if there is one.
    top: Line
    tagged: frozenset[int] = frozenset()  # numbers of the lines whose `#` starts a label

    @cached_property
    def rows(self) -> list[Line]:
        """Return the lines that are neither blank nor comments."""
        return [
            line
            for line in self.lines[self.top.number :]
            if line.text and (not line.is_comment or line.number in self.tagged)
        ]

    def line_before(self, line: Line) -> Line:
        return self.lines[line.number - 2] if line.number > 1 else self.top


class LineCounter:
    """Counts the lines of a text that arrives in chunks. LF, CRLF and CR each end a line."""

    def __init__(self) -> None:
        self.lines = 0
        self._after_cr = False

    def add(self, data: np.ndarray) -> None:
        if len(data):
            self.lines += count_lines(data) - bool(self._after_cr and data[0] == 10)
            self._after_cr = data[-1] == 13


def read_head(content: Content, stream: Stream, encoding: str | None) -> Head:
    """Return the head of the file `content`, by peeking at its `stream`.

    If the file starts with long comments, more is read until lines of data appear, up to about
    `MAX_LINE_BYTES`. `encoding` is the one that the user gave, if any.
    """
    file = TextFile(content, _detect_encoding(stream.peek(256), encoding))
    size = _HEAD_BYTES
    while True:
        data, complete = file.peek(stream, size), len(stream.peek(size)) < size
        if complete or size > MAX_LINE_BYTES or _has_rows(data):
            break
        size = min(4 * size, MAX_LINE_BYTES + _HEAD_BYTES)
    if not complete and _has_rows(data):
        data = data[: max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1]
    lines: list[Line] = []
    counted = 0
    top = Line(0, "", 0, 3 if data.startswith(codecs.BOM_UTF8) else 0)
    for match in _LINE.finditer(data, top.stop):
        if not match[0]:
            break
        if counted == _HEAD_LINES or len(lines) == 100 * _HEAD_LINES:
            complete = False
            break
        text = match[1][:_HEAD_BYTES].decode(errors="replace").strip(" \xa0")
        lines.append(Line(len(lines) + 1, text if text.strip() else "", *match.span()))
        counted += bool(text) and not text.startswith(("#", "%", "c "))
    return Head(file, data, lines, complete, top)


def _has_rows(data: bytes) -> bool:
    """Return whether `data` has three complete lines of data after its first line."""
    rows = _DATA_LINE.finditer(data)
    return all(next(rows, None) for _ in range(3))


def _detect_encoding(head: bytes, given: str | None) -> str:
    """Return the encoding of a file that starts with the bytes `head`.

    A byte-order mark decides first, and then the encoding `given` by the user. Otherwise, ASCII
    characters that alternate with zero bytes mean UTF-16, and anything else means UTF-8.
    """
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    if given:
        name = codecs.lookup(given).name
        return {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(name, name)
    if re.match(rb"([\t-~]\0){3}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[\t-~]){3}", head) else "utf-8"
