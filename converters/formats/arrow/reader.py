"""Read edges or vertices from Arrow IPC streams and files. pyarrow loads a record batch whole, and
one batch may be the whole table.

So each batch's header is read here first, and a large uncompressed batch is read in *slices* of
rows.

A `Probe` is an input file that has been opened for detection. Importing this module imports
pyarrow.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa

from fastcolor_ooc.base.budget import ARROW_LIBRARY, READER_BYTES
from fastcolor_ooc.base.budget.sort import require_reader
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader
from fastcolor_ooc.converters.containers.streams import Stream, damaged
from fastcolor_ooc.converters.formats.arrow import slices
from fastcolor_ooc.converters.formats.arrow.messages import (
    CONTINUATION,
    DICTIONARY,
    FILE_MAGIC,
    HEADER_BYTES,
    MESSAGE_BYTES,
    RECORD_BATCH,
    ArrowFooter,
    MessageHeader,
    next_message,
    pass_over,
    read_footer,
)
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import ReadOptions, Tally, TextLabel
from fastcolor_ooc.converters.source.arrow_labels import POOL
from fastcolor_ooc.converters.source.arrow_lists import Leaf, find_leaves
from fastcolor_ooc.converters.source.validate import Batch, Rules
from fastcolor_ooc.converters.tables.arrow_columns import (
    SAMPLE_ROWS,
    Selection,
    choose_columns,
    decoding,
    sample_columns,
)
from fastcolor_ooc.converters.tables.values import SampledColumn


class _IpcInput(NamedTuple):
    """An Arrow input with its schema, read from the start of a stream or the footer of a file."""

    content: Content
    footer: ArrowFooter | None
    start: int  # of the first message, where there is no footer to go by
    head: bytes  # from the first message on
    schema: Any

    @classmethod
    def of(cls, probe: Probe) -> "_IpcInput":
        content, head = probe.content, probe.stream.peek(HEADER_BYTES)
        start = len(FILE_MAGIC) if head.startswith(FILE_MAGIC) else 0
        as_stream = not start or (content.size is None and head.startswith(CONTINUATION, start))
        footer = None if as_stream else read_footer(content)
        head = footer.schema if footer else head[start:]
        return cls(content, footer, start, head, pa.ipc.open_stream(head).schema)

    def reader(self, selection: Selection) -> "_IpcReader":
        columns = [leaf.field for leaf in selection.leaves]
        reader = _IpcReader(
            content=self.content,
            summary=selection.summary("Arrow"),
            choice=selection.choice,
            selection=selection,
            footer=self.footer,
            start=self.start,
            sliceable=self.content.plain and slices.can_slice(self.schema, columns),
        )
        reader.measure(self.peek(reader))
        if self.content.budget:
            require_reader(self.content.budget, READER_BYTES + self.content.memory + reader.memory)
        return reader

    def peek(self, reader: "_IpcReader") -> Stream:
        """Return a stream to inspect the input with.

        For a pipe it holds only the first bytes, so that the pipe is not consumed.
        """
        return (
            Stream.of(self.content.name, [self.head])
            if self.content.size is None
            else reader.open()
        )

    def sample(self, leaf: Leaf) -> list[Any]:
        reader, rows = self.reader(Selection([leaf])), 4 * SAMPLE_ROWS
        found: list[Any] = []
        with self.peek(reader) as stream, suppress(InputError):  # the head of a pipe ends anywhere
            for (array,) in reader.arrays(stream):
                found.append(array[:rows])
                if (rows := rows - len(array)) <= 0:
                    break
        return found


def open_edges(probe: Probe) -> Reader:
    return _open(probe, vertices=False)


def open_vertices(probe: Probe) -> Reader:
    return _open(probe, vertices=True)


def _open(probe: Probe, vertices: bool) -> Reader:
    content, options = probe.content, probe.options
    with decoding(content.name):
        table = _IpcInput.of(probe)
        selection = choose_columns(content.name, table.schema, options, vertices, table.sample)
    reader, kinds = table.reader(selection), [leaf.kind for leaf in selection.leaves]
    if content.size is None:
        # A pipe cannot be read again, so its strings are text whatever they spell.
        if not all(map(pa.types.is_primitive, kinds)):
            reader.text_label = TextLabel(f"{content.name}, which has strings")
    elif not all(map(pa.types.is_signed_integer, kinds)):
        with reader.open() as whole, decoding(content.name):
            for arrays in islice(reader.arrays(whole), 1):
                reader.text_label = selection.find_text_label(content.name, arrays, vertices)
    return reader


def open_column(probe: Probe, column: SampledColumn) -> Reader:
    """Return a reader of just `column`, one of those that `sample` returned."""
    with decoding(probe.content.name):
        table = _IpcInput.of(probe)
    return table.reader(Selection.of_column(probe.content.name, table.schema, column.name))


def sample(probe: Probe) -> list[SampledColumn]:
    """Return the file's columns, each with a sample of its values."""
    with decoding(probe.content.name):
        table = _IpcInput.of(probe)
        return sample_columns(find_leaves(table.schema), ReadOptions(), table.sample)


def layout(probe: Probe) -> bytes:
    """Return the first bytes of the file, as a cheap way to compare the schemas of files."""
    return probe.stream.peek(64)


@dataclass(kw_only=True)
class _IpcReader(SequentialReader):
    selection: Selection
    footer: ArrowFooter | None
    start: int
    sliceable: bool
    limit: int = MESSAGE_BYTES  # of a message that is held whole
    # pyarrow reads dictionaries only along with a whole batch. So if only unused columns have
    # dictionaries, every batch is read in slices, and the dictionaries are skipped.
    slices_all: bool = False

    def open(self) -> Stream:
        return self.footer.open(self.content) if self.footer else self.content.open(self.start)

    def measure(self, stream: Stream) -> None:
        """Set `limit` and `memory` from the dictionaries and the first record batch in `stream`.

        A file's footer gives the size of its largest batch. For a stream, batches are assumed to be
        at most twice the size of the first.
        """
        dictionaries, first, inflated = 0, None, 0
        with stream, decoding(stream.name):
            while not first and (message := next_message(stream)):
                if self.content.plain and message.body_bytes > (self.content.size or 0):
                    raise damaged(stream.name, "it is truncated: a batch is larger than the file")
                first = message if message.kind == RECORD_BATCH else None
                if first and not first.compressed:
                    break
                inflated = pass_over(stream, message)
                if message.kind == DICTIONARY:
                    dictionaries += message.body_bytes + inflated
                    self.limit = max(self.limit, 2 * message.body_bytes)
        self.slices_all = bool(self.sliceable and dictionaries and first and not first.compressed)
        held = 0 if self.slices_all else dictionaries
        self.library = ARROW_LIBRARY
        self.memory = self.library + held * (1 if self.footer else 2)
        if first and not self._is_sliced(first):
            self._allow_whole_batches(first, inflated)

    def _allow_whole_batches(self, first: MessageHeader, inflated: int) -> None:
        """Raise `limit` and `memory` for batches like `first`, whose decompressed size is
        `inflated`.
        """
        sizes = [block.body_bytes for block in self.footer.batches] if self.footer else []
        largest = max(sizes, default=2 * first.body_bytes)
        if not self.sliceable or first.compressed:
            self.limit = max(self.limit, largest)
            # The last batch is still held while the next one is read.
            each = largest + inflated * first.compressed * largest // max(first.body_bytes, 1)
            self.memory += (1 if len(sizes) == 1 else 2) * max(each, MESSAGE_BYTES * (not sizes))

    def _is_sliced(self, message: MessageHeader) -> bool:
        if self.slices_all:
            return not message.compressed
        return self.sliceable and slices.is_large(message)

    def arrays(self, stream: Stream) -> Iterator[list[Any]]:
        """Yield the chosen columns of each record batch or slice in `stream`, as Arrow arrays."""
        columns, checked = [leaf.field for leaf in self.selection.leaves], set[int]()
        blocks = iter(self.footer.batches if self.footer else ())
        with decoding(stream.name):
            batches = pa.ipc.open_stream(_Messages(stream, self.limit), memory_pool=POOL)
            while message := next_message(stream):
                if self.slices_all and message.kind == DICTIONARY:
                    pass_over(stream, message)
                    continue
                block = next(blocks, None)
                if self._is_sliced(message):
                    body = (block.offset if block else stream.position) + message.header_bytes
                    with self.content.open_seekable() as file:
                        for arrays in slices.read_slices(
                            file, body, message, batches.schema, columns
                        ):
                            yield _validated(arrays, checked)
                    pass_over(stream, message)
                elif (batch := next(batches, None)) is not None:
                    yield _validated([batch.column(column) for column in columns], checked)
                    checked = checked if self.footer else set()  # a stream may replace them
                else:
                    break
            if self.start and not self.footer and not stream.peek(1):
                raise EOFError

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        with decoding(stream.name):
            yield from self.selection.screen_all(stream.name, self.arrays(stream), rules, tally)


def _validated(arrays: list[Any], checked: set[int]) -> list[Any]:
    """Check that `arrays` are well formed, and return them.

    `checked` holds the positions of the columns that were fully checked before. Their dictionaries
    are shared by all batches, and are not checked again.
    """
    for at, array in enumerate(arrays):
        if at in checked and pa.types.is_dictionary(array.type):
            array.indices.validate(full=True)
            pa.DictionaryArray.from_arrays(array.indices, array.dictionary)  # checks the bounds
        else:
            array.validate(full=True)
            checked.add(at)
    return arrays


class _Messages:
    """A file object through which pyarrow reads `stream`. It refuses reads over `limit` bytes."""

    closed = False

    def __init__(self, stream: Stream, limit: int) -> None:
        self._stream, self._limit = stream, limit

    def read(self, size: int) -> Any:
        if not 0 <= size <= min(self._limit, 1 << 33):
            raise InputError(
                f"{self._stream.name} has a record batch of {size:,} bytes, too many to hold;"
                " write it again in batches of even size, or as Parquet"
            )
        return self._stream.read(size).data
