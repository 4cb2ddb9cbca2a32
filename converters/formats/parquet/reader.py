"""Parquet, a page at a time however large its row groups are. Importing this imports pyarrow."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fastcolor_ooc.base.budget import ARROW_LIBRARY
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import damaged
from fastcolor_ooc.converters.formats.parquet import pages
from fastcolor_ooc.converters.source import Part, ReadOptions, Tally
from fastcolor_ooc.converters.source.arrow_labels import POOL, screen_arrays
from fastcolor_ooc.converters.source.validate import BATCH_EDGES, Batch, Rules, validate
from fastcolor_ooc.converters.tables.arrow_columns import (
    HEAD_ROWS,
    choose_columns,
    decoding,
    find_name,
    summary,
)

_READ_BYTES = 1 << 20
_TEXT_ROWS = 1 << 13


def open_parquet(content: Content, options: ReadOptions, vertices: bool) -> Reader:
    with decoding(content.name), content.open_seekable() as file:
        parquet = pq.ParquetFile(file)
        schema, metadata = parquet.schema_arrow, parquet.metadata
        columns = choose_columns(content.name, schema, options, vertices)
        names, kinds = [schema.names[at] for at in columns], [schema.types[at] for at in columns]
        paths = [metadata.schema.column(at).path for at in range(metadata.num_columns)]
        if not set(names) <= set(paths):
            raise damaged(content.name, "its two schemas differ")
        leaves = [paths.index(name) for name in names]
        groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
        pages = sum(_page_bytes(file, group.column(at)) for group in groups[:1] for at in leaves)
        widest = max((g.total_byte_size // max(g.num_rows, 1) for g in groups), default=0)
        text_rows = max(min(_TEXT_ROWS, 4 * _READ_BYTES // max(widest, 1)), 1)
        reader = _ParquetReader(
            content=content,
            summary=summary("Parquet", schema, columns),
            memory=ARROW_LIBRARY + 16 * metadata.serialized_size + pages,
            leaves=leaves,
            groups=[group.num_rows for group in groups],
            batch_rows=BATCH_EDGES if all(map(pa.types.is_primitive, kinds)) else text_rows,
            integers=not vertices and all(map(pa.types.is_signed_integer, kinds)),
        )
        if not reader.integers and groups:
            with reader.open() as files:
                rows = min(HEAD_ROWS, reader.batch_rows)
                for arrays in islice(reader.arrays(files, 0, rows), 1):
                    reader.first_name = find_name(content.name, arrays, vertices)
    return reader


def _page_bytes(file: Any, chunk: Any) -> int:
    """What a dictionary and one page of this column take."""
    with suppress(OSError):  # pyarrow knows more kinds of header, and reports true damage
        return sum(map(pages.page_bytes, islice(pages.page_headers(file, chunk), 2)))
    return 0


@dataclass(kw_only=True)
class _ParquetReader(Reader):
    leaves: list[int]  # the positions among Parquet's columns, which are never nested
    groups: list[int]  # the rows of each
    batch_rows: int
    integers: bool

    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Batch]]:
        size, total = self.content.size or 0, sum(self.groups)
        ends, start, stop = [], 0, 0
        for group, rows in enumerate(self.groups[:-1] if self.content.plain else (), 1):
            stop += rows
            if 16 * (stop - start) >= part_bytes:
                ends.append((group, stop, size * stop // max(total, 1)))
                start = stop
        cuts = [(0, 0, 0), *ends, (len(self.groups), total, size)]
        for (first, row, done), (last, _, until) in pairwise(cuts):
            yield _RowGroups(until - done, self, rules, range(first, last), row)

    @contextmanager
    def open(self) -> Iterator[list[tuple[Any, Any]]]:
        """A file and its reader for each column, so that each is read forward."""
        with ExitStack() as stack:
            files: list[tuple[Any, Any]] = []
            for _ in self.leaves:
                file = stack.enter_context(self.content.open_seekable())
                parquet = pq.ParquetReader(POOL)
                parquet.open(
                    file,
                    metadata=files[0][1].metadata if files else None,
                    buffer_size=_READ_BYTES,
                    pre_buffer=False,
                    page_checksum_verification=True,
                )
                files.append((file, parquet))
            yield files

    def arrays(self, files: list[tuple[Any, Any]], group: int, rows: int) -> Iterator[list[Any]]:
        batches = [
            parquet.iter_batches(rows, [group], [leaf], use_threads=False)
            for (_, parquet), leaf in zip(files, self.leaves, strict=True)
        ]
        for pair in zip(*batches, strict=False):
            if len({len(batch) for batch in pair}) > 1:
                return
            yield [batch.column(0) for batch in pair]

    def numbers(
        self, files: list[tuple[Any, Any]], group: int, buffers: np.ndarray
    ) -> Iterator[tuple[np.ndarray, ...]] | None:
        """Like `arrays`, but faster. None unless the group holds simple integers."""
        metadata, columns = files[0][1].metadata, []
        for (file, _), leaf, out in zip(files, self.leaves, buffers, strict=True):
            chunk = metadata.row_group(group).column(leaf)
            optional = metadata.schema.column(leaf).max_definition_level > 0
            if not pages.is_simple(chunk, optional):
                return None
            columns.append(pages.integers(file, chunk, optional, out))
        return (pair for pair in zip(*columns, strict=False) if len(pair[0]) == len(pair[1]))


@dataclass
class _RowGroups:
    size: int
    reader: _ParquetReader
    rules: Rules
    groups: range
    first_row: int

    def batches(self, tally: Tally) -> Iterator[Batch]:
        reader, rules, name, done = (
            self.reader,
            self.rules,
            self.reader.content.name,
            self.first_row,
        )
        buffers = np.empty((2, BATCH_EDGES), np.int64)

        def where(row: int) -> str:
            return f"{name}, row {done + row + 1}"

        with decoding(name), reader.open() as files:
            for group in self.groups:
                stop = done + reader.groups[group]
                fast = reader.integers and not rules.text and reader.numbers(files, group, buffers)
                for columns in fast or reader.arrays(files, group, reader.batch_rows):
                    if fast:
                        tally.lines += len(columns[0])
                        yield validate(columns[0], columns[1], None, rules, tally, where)
                    else:
                        yield from screen_arrays(columns, rules, tally, where)
                    done += len(columns[0])
                if done != stop:
                    raise damaged(name, f"row group {group} has not the rows it declares")
