"""Text in any encoding as UTF-8, its line ends, and the first lines that detection looks at."""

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

MAX_LINE_BYTES = 4 << 20
_HEAD_BYTES = 1 << 16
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
    number: int
    text: str  # without padding
    start: int  # offsets in the UTF-8 stream
    stop: int

    @property
    def is_comment(self) -> bool:
        return self.text.startswith(("#", "%")) and not self.text[:8].upper().startswith(
            CELL_ERRORS
        )


@dataclass(frozen=True)
class TextFile:
    content: Content
    encoding: str

    @property
    def plain(self) -> bool:
        return self.content.plain and self.encoding == "utf-8"

    def open(self, start: int = 0) -> Stream:
        """The text from offset `start` on, as UTF-8."""
        if self.encoding == "utf-8":
            return self.content.open(start)
        raw = self.content.open()
        stream = Stream.of(raw.name, self._transcode(raw), under=raw)
        stream.skip(start)
        return stream

    def peek(self, stream: Stream, size: int) -> bytes:
        """The first `size` bytes of the content's `stream`, as UTF-8."""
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
        """Count by reading again, which only an error is worth."""
        counter = LineCounter()
        with self.open() as stream:
            for chunk in stream.chunks(offset):
                counter.add(chunk)
        return counter.lines

    def where(self, number: int, text: str | bytes) -> str:
        return f"{self.content.name}, line {number}: {excerpt(text)}"

    def error(self, line: Line, problem: str, *guesses: Guess, **details: Any) -> Refusal:
        """Return a refusal that names `line`. `details` are the keywords of `Refusal`."""
        return Refusal(f"{self.where(line.number, line.text)} {problem}", *guesses, **details)

    def _transcode(self, raw: Stream) -> Iterator[bytes]:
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
    """The start of a text file."""

    file: TextFile
    data: bytes  # whole lines, as UTF-8
    lines: list[Line]  # the first of them
    complete: bool  # whether `lines` is the whole file
    top: Line  # ends where the text starts: as a rule line 0, which holds any byte-order mark
    tagged: frozenset[int] = frozenset()  # the numbers of lines whose `#` opens a label

    @cached_property
    def rows(self) -> list[Line]:
        """The lines that are neither blank nor comments."""
        return [
            line
            for line in self.lines[self.top.number :]
            if line.text and (not line.is_comment or line.number in self.tagged)
        ]

    def line_before(self, line: Line) -> Line:
        return self.lines[line.number - 2] if line.number > 1 else self.top


class LineCounter:
    """Counts LF, CRLF and CR alike."""

    def __init__(self) -> None:
        self.lines = 0
        self._after_cr = False

    def add(self, data: np.ndarray) -> None:
        if len(data):
            self.lines += count_lines(data) - bool(self._after_cr and data[0] == 10)
            self._after_cr = data[-1] == 13


def read_head(content: Content, stream: Stream, encoding: str | None) -> Head:
    """Peek at `stream` until some lines of data have shown, however long the comments are."""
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
    rows = _DATA_LINE.finditer(data)
    return all(next(rows, None) for _ in range(3))


def _detect_encoding(head: bytes, given: str | None) -> str:
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    if given:
        name = codecs.lookup(given).name
        return {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(name, name)
    if re.match(rb"([\t-~]\0){3}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[\t-~]){3}", head) else "utf-8"
