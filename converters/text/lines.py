"""The reader for every format that has one edge, or one vertex, per line.

A file is divided into *parts*, which are parsed in parallel. An uncompressed UTF-8 file is cut at
any offset, and a part takes the lines that start in its range. Other files are read from the front
and handed out as chunks of text. If quoted fields may span lines, no cut is safe without parsing,
so one thread parses the file in order.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.converters.containers.reader import PartSizer
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.source import Part, Tally
from fastcolor_ooc.converters.source.validate import Batch, Rules, find_text_label
from fastcolor_ooc.converters.text.blocks import LINE_END, LineLayout, Parser
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES, Head, LineCounter


class LineReader(LineLayout):
    """Reads a text file with one edge or vertex per line, as a whole or in parts."""

    def open(self) -> Stream:
        return self.file.open(self.after.stop)

    def parser(self, rules: Rules, tally: Tally, lines_before: Callable[[], int]) -> Parser:
        return Parser(self, rules, tally, lines_before)

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        self.count_preamble(tally)
        yield from self.parser(rules, tally, lambda: self.after.number).read(stream.readinto)

    def count_preamble(self, tally: Tally) -> None:
        """Add the lines above the data, such as comments and a header, to `tally` as skipped."""
        tally.lines += self.after.number
        tally.skipped += self.after.number

    def find_text_label(self, head: Head, vertices: bool) -> None:
        """Set `self.text_label` to the first label in the file's `head` that is no whole number.

        The head is parsed just as the whole file will be. `vertices` says that the file lists
        vertices.
        """
        stream = Stream.of(self.content.name, [head.data[self.after.stop :]])
        rules = Rules(skip=True, vertices=vertices)
        self.text_label = find_text_label(self.scan(stream, rules, Tally()))

    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Batch]]:
        stored = self.content.size
        if self.spans_lines or (whole_files and stored is not None and not self.file.plain):
            yield from super().parts(part_bytes, whole_files, rules)
        elif self.file.plain and stored is not None:
            starts = range(self.after.stop, max(stored, self.after.stop + 1), part_bytes)
            for start in starts:
                stop = min(start + part_bytes, stored)
                yield _Range(stop - (0 if start == starts[0] else start), self, rules, start, stop)
        else:
            yield from self._cut_stream(part_bytes, rules)

    def _cut_stream(self, part_bytes: int, rules: Rules) -> Iterator[Part[Batch]]:
        """Read the file from the front, and yield parts of whole lines of about `part_bytes`."""
        progress, counter = PartSizer(self.content), LineCounter()
        piped, last = self.content.size is None, False
        with self.open() as stream:
            while not last:
                start = stream.position
                line = self.after.number + counter.lines if piped else None
                chunks = [*stream.chunks(part_bytes - 1), stream.read(_rest_of_line(stream))]
                for chunk in chunks if piped else ():
                    counter.add(chunk)
                last = not stream.peek(1)
                yield _Chunks(progress.advance(stream, last), self, rules, start, line, chunks)


def _rest_of_line(stream: Stream) -> int:
    """Return the number of bytes from the position of `stream` to the start of the next line.

    The search stops a little past `MAX_LINE_BYTES`, which is enough for the parser to refuse the
    line.
    """
    ahead = 1 << 10  # enough for most lines; it grows for longer ones
    while True:
        data = stream.peek(ahead)
        end = LINE_END.search(data)
        if end and end.end() < ahead:
            return end.end()
        if len(data) < ahead or ahead > MAX_LINE_BYTES:
            return len(data)
        ahead = min(8 * ahead, MAX_LINE_BYTES + 8)


@dataclass
class _Range:
    """A part of an uncompressed file: the lines that start from offset `start` up to `stop`."""

    size: int
    reader: LineReader
    rules: Rules
    start: int
    stop: int

    def batches(self, tally: Tally) -> Iterator[Batch]:
        file, first = self.reader.file, self.start == self.reader.after.stop
        with file.open(self.start if first else self.start - 1) as stream:
            if first:
                self.reader.count_preamble(tally)
            else:
                stream.skip(_rest_of_line(stream))
            start, stop, extended = stream.position, self.stop - 1, False

            def fill(view: memoryview) -> int:
                nonlocal stop, extended
                if stream.position == stop and not extended:
                    stop, extended = stop + _rest_of_line(stream), True
                return stream.readinto(view[: stop - stream.position])

            if start < self.stop:
                parser = self.reader.parser(self.rules, tally, lambda: file.lines_before(start))
                yield from parser.read(Stream(stream.name, fill).readinto)


@dataclass
class _Chunks:
    """A part whose text, in whole lines, has already been read into `chunks`."""

    size: int
    reader: LineReader
    rules: Rules
    start: int
    line: int | None  # the number of lines before the part; set only for a pipe
    chunks: list[np.ndarray]

    def batches(self, tally: Tally) -> Iterator[Batch]:
        if self.start == self.reader.after.stop:
            self.reader.count_preamble(tally)
        stream = Stream.of(self.reader.content.name, self.chunks)
        return self.reader.parser(self.rules, tally, self._lines_before).read(stream.readinto)

    def _lines_before(self) -> int:
        return self.reader.file.lines_before(self.start) if self.line is None else self.line
