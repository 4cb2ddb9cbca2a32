"""Parse lines of text into batches of edges, one block at a time.

A *block* is the text that is in the read buffer at one time. Lines of two plain numbers take the
fast path in `pairs.py`; all others go to the general tokenizer in `fields.py`. A *row* is a line of
data, as opposed to a comment or a blank line. A *part* is the share of a file that one thread or
worker parses.
"""

import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.containers.reader import SequentialReader, intersect
from fastcolor_ooc.converters.source import Edges, IdRange, Tally
from fastcolor_ooc.converters.source.nulls import Markers
from fastcolor_ooc.converters.source.refusal import Guess
from fastcolor_ooc.converters.source.validate import (
    BATCH_EDGES,
    Batch,
    Rules,
    is_within,
    size,
    validate,
)
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES, Line, TextFile
from fastcolor_ooc.converters.text.fields import split_rows
from fastcolor_ooc.converters.text.pairs import plain_pairs
from fastcolor_ooc.converters.text.scan import LF, SLACK, count_lines
from fastcolor_ooc.converters.text.syntax import Syntax

# Bytes read at a time. A block is large, since each batch costs some hundred calls in Python.
_BLOCK_BYTES = 1 << 21
_TEXT_BYTES = 1 << 21  # room for the labels of one column of a batch: as much as a block holds
LINE_END = re.compile(rb"\r\n?|\n")


@dataclass(kw_only=True)
class LineLayout(SequentialReader):
    """The settings with which `Parser` reads one text file."""

    file: TextFile
    after: Line  # the last line before the data
    syntax: Syntax = field(default_factory=Syntax)
    header: bytes = b""  # the header line, which is skipped wherever it occurs again
    ranges: tuple[IdRange | None, IdRange | None] = (None, None)  # the ids allowed in each column
    has_second: bool = True  # false for a vertex file without names
    # A row may depend on more than one line, so the file cannot be cut without parsing it.
    spans_lines: bool = False
    three_decimals: bool = False  # `1.000` means one, not one thousand
    # For each column, the strings that mean a missing value and so make a bad line.
    nulls: tuple[Markers, Markers] = ((), ())
    if_wide: tuple[Guess, ...] = ()  # options to suggest if a row has too many columns
    # Each row's links lead to its vertex, not from it. Only `LinksReader` uses this.
    backward: bool = False


class _Buffers:
    """The arrays that one parser works in.

    Memory pages that are never written cost nothing, so the room for a very long line is free.
    """

    def __init__(self) -> None:
        self.data = np.empty(MAX_LINE_BYTES + _BLOCK_BYTES + SLACK, np.uint8)
        self.numbers = np.empty((3, BATCH_EDGES + 1), np.int64)
        self.faults = np.empty(BATCH_EDGES, np.uint8)
        self.text = np.empty((2, _TEXT_BYTES), np.uint8)


_idle_buffers: list[_Buffers] = []


@contextmanager
def _borrow_buffers() -> Iterator[_Buffers]:
    """Lend a set of buffers for the `with` block, and keep it for reuse afterward.

    Touching fresh memory for each part would take as long as parsing the part.
    """
    try:
        buffers = _idle_buffers.pop()
    except IndexError:
        buffers = _Buffers()
    yield buffers
    _idle_buffers.append(buffers)


class Parser:
    """Parses consecutive lines of a file into validated batches, and counts them in `tally`.

    `lines_before` returns the number of lines in the file before these. It is called only to name a
    line in an error message.
    """

    def __init__(
        self, reader: LineLayout, rules: Rules, tally: Tally, lines_before: Callable[[], int]
    ) -> None:
        first, second = map(intersect, reader.ranges, rules.ranges)
        self.rules = replace(
            rules,
            ranges=(first, second),
            names_allowed=rules.names_allowed and not reader.numbered,
            three_decimals=reader.three_decimals,
            nulls=reader.nulls,
            if_wide=reader.if_wide,
            backward=reader.backward,
        )
        self.reader, self.tally, self.lines_before = reader, tally, lines_before
        self.lines = 0

    @cached_property
    def is_plain(self) -> bool:
        """Return whether the columns and rules allow the fast path for pairs of numbers."""
        syntax, rules = self.reader.syntax, self.rules
        columns = {syntax.first, syntax.second} in ({0, 1}, {1, 2})
        return columns and not (rules.text or rules.vertices or rules.missing is not None)

    def read(self, readinto: Callable[[memoryview], int]) -> Iterator[Batch]:
        """Yield the batches in all the text that `readinto` supplies.

        `readinto` fills a buffer and returns the number of bytes, which is short only at the end.
        """
        with _borrow_buffers() as self.buffers:
            data, filled, last = self.buffers.data, 0, False
            while not last:
                more = readinto(data.data[filled : filled + _BLOCK_BYTES])
                filled, last = filled + more, more < _BLOCK_BYTES
                if last and filled and data[filled - 1] != LF:
                    data[filled] = LF
                    filled += 1
                stop = filled if last else _end_of_lines(data[:filled])
                if filled > MAX_LINE_BYTES and not LINE_END.search(data.data[:MAX_LINE_BYTES]):
                    raise InputError(
                        f"{self._where(0, 0)} is longer than the limit of"
                        f" {MAX_LINE_BYTES >> 20} MiB; write one edge to a line"
                    )
                position = 0
                while position < stop:
                    # A quote that is still open after the longest line never closes.
                    final = last or filled - position > MAX_LINE_BYTES
                    end = yield from self.parse(position, stop, final)
                    if end == position:
                        break
                    position = end
                filled -= position
                data[:filled] = data[position : position + filled]
                if filled > MAX_LINE_BYTES:
                    raise InputError(f"{self._where(0, 0)} is too long; check its line ends")

    def parse(self, position: int, stop: int, final: bool) -> Generator[Batch, None, int]:
        """Yield the edges of one or more lines from `position` on, and return where parsing ended.

        `position` and `stop` are offsets in the buffer. Unless `final` is set, a row whose quote is
        still open at `stop` is left for the next block.
        """
        end, batch = self._pairs(position, stop) or self._rows(position, stop, final)
        if size(batch[0]):
            yield self._keep_sides_apart(batch)
        return end

    def _keep_sides_apart(self, batch: Batch) -> Batch:
        """Return `batch` with its targets shifted if the two columns are separate id spaces."""
        if self.reader.side_offset is not None and isinstance(targets := batch[1], np.ndarray):
            targets += self.reader.side_offset
        return batch

    def _advance(self, lines: int, rows: int) -> None:
        """Count `lines` more lines as read, of which `rows` held data."""
        self.lines += lines
        self.tally.lines += lines
        self.tally.skipped += lines - rows
        if self.reader.count:
            name = self.reader.count.where
            self.tally.entries[name] = self.tally.entries.get(name, 0) + rows

    def _pairs(self, position: int, stop: int) -> tuple[int, Batch] | None:
        """Parse with the fast path, and return the position reached and the edges.

        Return None if a line or an id needs the general tokenizer.
        """
        if not self.is_plain:
            return None
        syntax, data = self.reader.syntax, self.buffers.data
        first, second = self.buffers.numbers[0, :-1], self.buffers.numbers[1, :-1]
        indexed = min(syntax.first, syntax.second) == 1
        comments = not (syntax.hashtags or syntax.escapes)
        end, count, skipped = plain_pairs(
            data, position, stop, syntax.delimiter, syntax.tag, indexed, comments, first, second
        )
        if end < stop and count < BATCH_EDGES:
            return None
        columns = (first[:count], second[:count])[:: 1 if syntax.first < syntax.second else -1]
        if not all(map(is_within, columns, self.rules.ranges)):
            return None
        self._advance(count + skipped, count)
        return end, Edges(*columns)

    def _rows(self, position: int, stop: int, final: bool) -> tuple[int, Batch]:
        """Parse with the general tokenizer, and return the position reached and the valid rows."""
        buffers, reader = self.buffers, self.reader
        starts, offsets, text = buffers.numbers[2, :-1], buffers.numbers[:2], buffers.text
        offsets[:, 0] = 0
        header = np.frombuffer(bytearray(reader.header), np.uint8)
        outputs = starts, buffers.faults, Text(offsets[0], text[0]), Text(offsets[1], text[1])
        end, count, lines = split_rows(
            buffers.data, position, stop, final, reader.syntax, header, *outputs
        )
        fields = [Text(offsets[k, : count + 1], text[k, : offsets[k, count]]) for k in (0, 1)]
        first, second = self.labels(position, starts[:count], fields)
        batch = validate(
            first,
            second if reader.has_second else None,
            buffers.faults[:count],
            self.rules,
            self.tally,
            lambda row: self._where(position, int(starts[row])),
        )
        self._advance(lines, count)
        return end, batch

    def labels(self, position: int, starts: np.ndarray, fields: list[Text]) -> Sequence[Labels]:
        """Return the two columns of labels for some rows: by default, their `fields` unchanged.

        A subclass may derive labels from the rows' offsets in the buffer, `starts`. Parsing of
        these rows began at the offset `position`.
        """
        return fields

    def _where(self, counted: int, start: int) -> str:
        """Return the file name, number and text of the line at the offset `start`, for a message.

        `self.lines` already includes the lines before the offset `counted`.
        """
        data = self.buffers.data
        number = self.lines_before() + self.lines + count_lines(data[counted:start]) + 1
        # A message quotes only the start of a line, so a long line is not copied whole.
        text = LINE_END.split(data[start : start + 400].tobytes())[0]
        return self.reader.file.where(number, text)


def _end_of_lines(data: np.ndarray) -> int:
    """Return the offset after the last complete line in `data`, or 0 if there is none.

    A CR in the last byte does not count, since it may be the first half of a CRLF.
    """
    # Most lines are short, so searching the tail first saves copying the whole block.
    for start in (max(len(data) - 1024, 0), 0):
        tail = data[start:].tobytes()
        if end := max(tail.rfind(b"\n"), tail.rfind(b"\r", 0, -1)) + 1:
            return start + end
    return 0
