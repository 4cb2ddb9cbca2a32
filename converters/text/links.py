"""The reader for every format in which a line holds a vertex and a list of its links.

A tokenizer fills a `Lists` with *rows*, each a source vertex and its targets, from a block of text.
`_pair_up` then turns the rows into batches of edges.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastcolor_ooc.base.budget import LIST_READER_BYTES
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.isolated import validate_links
from fastcolor_ooc.converters.source.validate import (
    BATCH_EDGES,
    EMPTY,
    LONG,
    MALFORMED,
    MAX_LABEL_BYTES,
    Batch,
    Rules,
    mark,
    size,
)
from fastcolor_ooc.converters.source.warning import InputWarning
from fastcolor_ooc.converters.text import lists, records
from fastcolor_ooc.converters.text.blocks import Parser
from fastcolor_ooc.converters.text.fields import split_rows
from fastcolor_ooc.converters.text.lines import LineReader
from fastcolor_ooc.converters.text.records import Lists
from fastcolor_ooc.converters.text.scan import SLACK, copy, count_lines
from fastcolor_ooc.runtime.jit import U, jit, signed

# The styles, which say where the targets are: in one field of a delimited row; after the vertex in
# an adjacency list; in a JSON record; within one string of a JSON record; in Nutch's link dump.
IN_FIELD, ADJACENCY, JSON, IN_JSON_STRING, INLINKS = range(5)


@dataclass(kw_only=True)
class LinksReader(LineReader):
    """Reads a text file in which each line gives a vertex and any number of its links."""

    style: int = IN_FIELD
    items: lists.ListSyntax = lists.ListSyntax()  # noqa: RUF009
    paths: records.Paths = records.Paths(-1, -1, -1)  # noqa: RUF009
    listed: bool = True  # whether a row may have no targets; if not, such a row is a bad line
    memory: int = LIST_READER_BYTES

    def parser(self, rules: Rules, tally: Tally, lines_before: Callable[[], int]) -> Parser:
        return LinksParser(self, rules, tally, lines_before)

    def warnings(self, tally: Tally) -> list[InputWarning]:
        """Return a warning if the file opened a JSON array and never closed it.

        The file's entry in `tally.entries` is the number of arrays left open.
        """
        if tally.entries.get(self.content.name, 0) <= 0:
            return []
        text = (
            f"{self.content.name} opens a JSON array and never closes it, so it was cut short and"
            " may lack links; write it again, or if it is whole add the closing ]"
        )
        return [InputWarning("cut-file", text)]


class LinksParser(Parser):
    """Parses lines of a vertex and its links. A subclass overrides `split` for another syntax."""

    reader: LinksReader

    @cached_property
    def lists(self) -> Lists:
        """Return the arrays that the tokenizer fills, sized for the longest possible line.

        Memory pages that are never written cost nothing.
        """
        room, ends = len(self.buffers.data), np.zeros((2, BATCH_EDGES + 1), np.int64)
        return Lists(
            starts=np.empty(BATCH_EDGES, np.int64),
            faults=np.empty(BATCH_EDGES, np.uint8),
            source_ends=ends[0],
            sources=np.empty_like(self.buffers.text[0]),
            row_ends=ends[1],
            target_ends=np.zeros(room // 2 + 2, np.int32),
            targets=np.empty(room, np.uint8),
        )

    @cached_property
    def spare(self) -> tuple[np.ndarray, np.ndarray]:
        """Return scratch arrays for a tokenizer: one of bytes, and one of offsets."""
        return np.empty_like(self.buffers.data), np.zeros(BATCH_EDGES + 1, np.int64)

    def split(self, position: int, stop: int, final: bool) -> tuple[int, int]:
        """Tokenize the buffer from `position` up to at most `stop` into `self.lists`.

        Return the position reached and the number of rows.
        """
        reader, data, out, (text, numbers) = self.reader, self.buffers.data, self.lists, self.spare
        header = np.frombuffer(bytearray(reader.header), np.uint8)
        stack = np.empty(records.STACK_SHAPE, np.int64)
        found: tuple[int, int]
        if reader.style in (JSON, IN_JSON_STRING):
            found = self._split_records(position, stop, stack)
        elif reader.style == INLINKS:
            found = lists.split_inlinks(data, position, stop, text, numbers, out)
        elif reader.style == ADJACENCY:
            found = lists.split_adjacency(
                data, position, stop, reader.items, reader.syntax, header, out
            )
        else:
            fields = Text(out.source_ends, out.sources), Text(numbers, text)
            outputs = out.starts, out.faults, *fields
            found = split_rows(data, position, stop, final, reader.syntax, header, *outputs)[:2]
            if reader.items.objects:
                lists.split_object_fields(text, numbers, found[1], reader.paths, stack, out)
            else:
                lists.split_fields(text, numbers, found[1], reader.items, out)
        return found

    def _split_records(self, position: int, stop: int, stack: np.ndarray) -> tuple[int, int]:
        """Do the work of `split` for JSON records, and count unclosed arrays in the tally."""
        reader, data, entries = self.reader, self.buffers.data, self.tally.entries
        end, rows, opened = records.split_records(
            data, position, stop, reader.paths, stack, self.lists
        )
        if opened:
            entries[reader.content.name] = entries.get(reader.content.name, 0) + opened
        if reader.style == IN_JSON_STRING:
            self._split_strings(rows)
        return end, rows

    def _split_strings(self, rows: int) -> None:
        """Split each row's single target, a string that holds a list, into separate targets."""
        out, (text, ends) = self.lists, self.spare
        row_ends = out.row_ends[: rows + 1]
        mark(out.faults[:rows], np.diff(row_ends) > 1, MALFORMED)
        ends[: rows + 1] = out.target_ends[row_ends]
        text[: ends[rows]] = out.targets[: ends[rows]]
        lists.split_fields(text, ends, rows, self.reader.items, out)

    def parse(self, position: int, stop: int, final: bool) -> Generator[Batch, None, int]:
        end, rows = self.split(position, stop, final)
        out, buffers = self.lists, self.buffers
        offsets, owners, text = buffers.numbers[:2], buffers.numbers[2, :-1], buffers.text
        is_empty = np.diff(out.row_ends[: rows + 1]) == 0
        if not self.reader.listed:
            out.faults[:rows][is_empty & (out.faults[:rows] == 0)] = EMPTY
        offsets[:, 0] = row = item = 0
        while row < rows:
            outputs = owners, buffers.faults, offsets[0], text[0], offsets[1], text[1]
            row, item, count = _pair_up(out, rows, row, item, *outputs)
            ends = [Text(offsets[k, : count + 1], text[k, : offsets[k, count]]) for k in (0, 1)]
            batch = validate_links(
                ends[0],
                ends[1],
                is_empty[owners[:count]],
                buffers.faults[:count],
                self.rules,
                self.tally,
                lambda edge: self._where(position, int(out.starts[owners[edge]])),
            )
            self.tally.extra += count
            if size(batch[0]):
                yield batch
        self.tally.extra -= rows
        self._advance(count_lines(buffers.data[position:end]), rows)
        return end


@jit
def _pair_up(
    rows: Lists,
    row_count: int,
    row: int,
    item: int,
    owners: np.ndarray,
    faults: np.ndarray,
    source_ends: np.ndarray,
    sources: np.ndarray,
    target_ends: np.ndarray,
    targets: np.ndarray,
) -> tuple[int, int, int]:
    """Write an edge for each target in `rows`, starting at target `item`, which is in row `row`.

    A row that is faulty or has no targets gives one edge with an empty target. `owners` receives
    the row of each edge, and `faults` its error code or 0. Stop when an output is full. Return the
    row and the item at which to continue, and the number of edges written.
    """
    count, room = 0, len(sources) - MAX_LABEL_BYTES - SLACK
    while row < row_count and count < len(owners):
        if (source_ends[U(count)] > room) | (target_ends[U(count)] > room):
            break
        first, last = rows.source_ends[U(row)], rows.source_ends[U(row + 1)]
        fault, done, used = (
            signed(rows.faults[U(row)]),
            rows.row_ends[U(row + 1)],
            target_ends[U(count)],
        )
        if (fault != 0) | (item == done):
            item = done  # so the row gives one edge, without a target
        else:
            start, end = signed(rows.target_ends[U(item)]), signed(rows.target_ends[U(item + 1)])
            fault = EMPTY if end == start else LONG if end - start > MAX_LABEL_BYTES else 0
            item, used = item + 1, copy(rows.targets, start, start if fault else end, targets, used)
        source_ends[U(count + 1)] = copy(rows.sources, first, last, sources, source_ends[U(count)])
        target_ends[U(count + 1)], owners[U(count)], faults[U(count)] = used, row, fault
        count += 1
        row += item == done
    return row, item, count
