"""Parquet, and Arrow's IPC files and streams. Importing this imports pyarrow."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from converters.arrow_labels import holds_labels, screen_arrays
from converters.contents import Content
from converters.decoding import excerpt
from converters.formats import columns as known
from converters.formats.reader import Reader, SequentialReader
from converters.screening import BATCH_EDGES, Batch, Rules, first_name
from converters.source import Part, ReadOptions, Tally
from converters.streams import Rewinding, Stream, damaged, reading
from fastcolor_ooc.errors import InputError

_LIBRARY_BYTES = 48 << 20
_PAGE_BYTES = 1 << 20
_TEXT_ROWS = 1 << 13
_HEAD_ROWS = 1 << 10
_FILE_MAGIC = b"ARROW1\0\0"


@contextmanager
def _decoding(name: str) -> Iterator[None]:
    with reading(name):
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise damaged(name, f"it may be truncated: {str(error)[:200]!r}") from None


def _choose(name: str, schema: Any, options: ReadOptions, vertices: bool) -> list[int]:
    names = schema.names
    found: Sequence[int | None] | None
    if vertices:
        numbers = [pa.types.is_integer(kind) for kind in schema.types[:2]]
        found = known.vertex_columns(names) or ((1, 0) if numbers == [False, True] else (0, 1))
        found = found[: len(names)]
    elif options.columns:
        found = known.find_columns(options.columns, names)
    else:
        found = known.edge_columns(names) or known.unnamed_columns(names)
    columns = [column for column in found or () if column is not None]
    if not columns or max(columns) >= len(names):
        raise known.no_such_columns(name, options.columns or ("1", "2"), names)
    for column in columns:
        if not holds_labels(schema.types[column]) or names.count(names[column]) > 1:
            raise InputError(
                f"{name}: column {excerpt(names[column])}, of type {schema.types[column]}, cannot"
                " be read as labels; pick two columns of numbers or strings with --columns"
            )
    return columns


def _summary(kind: str, schema: Any, columns: list[int]) -> str:
    return f"{kind}, columns " + " and ".join(excerpt(schema.names[at]) for at in columns)


def _first_name(name: str, arrays: Sequence[Any], vertices: bool) -> str | None:
    head = [array[:_HEAD_ROWS] for array in arrays]
    rules = Rules(skip=True, vertices=vertices)
    return first_name(screen_arrays(head, rules, Tally(), lambda row: f"{name}, row {row + 1}"))


def open_parquet(content: Content, options: ReadOptions, vertices: bool) -> Reader:
    with _decoding(content.name), content.open_seekable() as file:
        parquet = pq.ParquetFile(file)
        schema, metadata = parquet.schema_arrow, parquet.metadata
        columns = _choose(content.name, schema, options, vertices)
        reader = _ParquetReader(
            content=content,
            summary=_summary("Parquet", schema, columns),
            memory=_LIBRARY_BYTES + 16 * metadata.serialized_size,
            names=[schema.names[column] for column in columns],
            groups=[metadata.row_group(at).num_rows for at in range(metadata.num_row_groups)],
            numbers=all(pa.types.is_primitive(schema.types[column]) for column in columns),
        )
        if not all(pa.types.is_signed_integer(schema.types[column]) for column in columns):
            for arrays in reader.arrays(range(len(reader.groups)), _HEAD_ROWS):
                reader.first_name = _first_name(content.name, arrays, vertices)
                break
    return reader


@dataclass(kw_only=True)
class _ParquetReader(Reader):
    names: list[str]
    groups: list[int]  # the rows of each
    numbers: bool

    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Batch]]:
        size, total = self.content.size or 0, max(sum(self.groups), 1)
        first = start = stop = 0
        for group, rows in enumerate(self.groups, 1):
            stop += rows
            if group == len(self.groups) or (
                self.content.plain and 16 * (stop - start) >= part_bytes
            ):
                share = size * stop // total - size * start // total
                yield _RowGroups(share, self, rules, range(first, group), start)
                first, start = group, stop

    def arrays(self, groups: range, rows: int) -> Iterator[list[Any]]:
        """Each column has a file of its own, so that each is read forward, a page at a time."""
        with _decoding(self.content.name), ExitStack() as stack:
            columns, metadata = [], None
            for name in self.names:
                file = stack.enter_context(self.content.open_seekable())
                parquet = pq.ParquetFile(
                    file,
                    metadata=metadata,
                    buffer_size=_PAGE_BYTES,
                    pre_buffer=False,
                    page_checksum_verification=True,
                )
                metadata = parquet.metadata
                columns.append((parquet, name))
            for group in groups:
                read = 0
                batches = [
                    parquet.iter_batches(rows, [group], [name], use_threads=False)
                    for parquet, name in columns
                ]
                for pair in zip(*batches, strict=False):
                    if len({len(batch) for batch in pair}) > 1:
                        break
                    read += len(pair[0])
                    yield [batch.column(name) for batch, name in zip(pair, self.names, strict=True)]
                if read != self.groups[group]:
                    raise damaged(self.content.name, f"row group {group} lacks rows")


@dataclass
class _RowGroups:
    size: int
    reader: _ParquetReader
    rules: Rules
    groups: range
    first_row: int

    def batches(self, tally: Tally) -> Iterator[Batch]:
        name, done = self.reader.content.name, self.first_row

        def where(row: int) -> str:
            return f"{name}, row {done + row + 1}"

        rows = BATCH_EDGES if self.reader.numbers else _TEXT_ROWS
        with _decoding(name):
            for arrays in self.reader.arrays(self.groups, rows):
                yield from screen_arrays(arrays, self.rules, tally, where)
                done += len(arrays[0])


def open_ipc(content: Content, stream: Stream, options: ReadOptions, vertices: bool) -> Reader:
    """A file in Arrow's file format is a stream between a magic word and a footer."""
    start = len(_FILE_MAGIC) if stream.peek(len(_FILE_MAGIC)) == _FILE_MAGIC else 0
    with _decoding(content.name):
        head = stream.peek(_PAGE_BYTES)[start:]
        schema = pa.ipc.open_stream(head).schema
        columns = _choose(content.name, schema, options, vertices)
        reader = _IpcReader(
            content=content,
            summary=_summary("Arrow", schema, columns),
            memory=_LIBRARY_BYTES,
            columns=columns,
            start=start,
        )
        if content.size is None:
            # A pipe cannot be read again, so its strings are text whatever they spell.
            if not all(pa.types.is_primitive(schema.types[column]) for column in columns):
                reader.first_name = f"{content.name}, which has strings"
            return reader
        with reader.open() as whole:
            for arrays in reader.arrays(whole):
                reader.first_name = _first_name(content.name, arrays, vertices)
                reader.memory += 2 * whole.position + sum(array.nbytes for array in arrays)
                break
    return reader


@dataclass(kw_only=True)
class _IpcReader(SequentialReader):
    columns: list[int]
    start: int

    def open(self) -> Stream:
        return self.content.open(self.start)

    def arrays(self, stream: Stream) -> Iterator[list[Any]]:
        file = Rewinding(lambda _: Stream(stream.name, stream.readinto), None, jumps=False)
        with _decoding(stream.name):
            for batch in pa.ipc.open_stream(file):
                arrays = [batch.column(column) for column in self.columns]
                for array in arrays:
                    array.validate(full=True)
                yield arrays

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        done = 0

        def where(row: int) -> str:
            return f"{stream.name}, row {done + row + 1}"

        with _decoding(stream.name):
            for arrays in self.arrays(stream):
                yield from screen_arrays(arrays, rules, tally, where)
                done += len(arrays[0])
        if self.start and not stream.peek(1):
            raise damaged(stream.name, "it is truncated before its footer")
