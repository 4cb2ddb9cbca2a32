"""Parquet, a page at a time however large its row groups are. Importing this imports pyarrow."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from converters.arrow_labels import screen_arrays
from converters.contents import Content
from converters.formats.arrow_columns import (
    HEAD_ROWS,
    LIBRARY_BYTES,
    choose_columns,
    decoding,
    find_name,
    summary,
)
from converters.formats.reader import Reader
from converters.screening import BATCH_EDGES, Batch, Rules
from converters.source import Part, ReadOptions, Tally
from converters.streams import damaged

_PAGE_BYTES = 1 << 20
_TEXT_ROWS = 1 << 13


def open_parquet(content: Content, options: ReadOptions, vertices: bool) -> Reader:
    with decoding(content.name), content.open_seekable() as file:
        parquet = pq.ParquetFile(file)
        schema, metadata = parquet.schema_arrow, parquet.metadata
        columns = choose_columns(content.name, schema, options, vertices)
        numbers = all(pa.types.is_primitive(schema.types[column]) for column in columns)
        reader = _ParquetReader(
            content=content,
            summary=summary("Parquet", schema, columns),
            memory=LIBRARY_BYTES + 16 * metadata.serialized_size,
            names=[schema.names[column] for column in columns],
            groups=[metadata.row_group(at).num_rows for at in range(metadata.num_row_groups)],
            batch_rows=BATCH_EDGES if numbers else _text_rows(metadata),
        )
        if not all(pa.types.is_signed_integer(schema.types[column]) for column in columns):
            for arrays in reader.arrays(
                range(len(reader.groups)), min(HEAD_ROWS, reader.batch_rows)
            ):
                reader.first_name = find_name(content.name, arrays, vertices)
                break
    return reader


def _text_rows(metadata: Any) -> int:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    widest = max((group.total_byte_size // max(group.num_rows, 1) for group in groups), default=0)
    return max(min(_TEXT_ROWS, 4 * _PAGE_BYTES // max(widest, 1)), 1)


@dataclass(kw_only=True)
class _ParquetReader(Reader):
    names: list[str]
    groups: list[int]  # the rows of each
    batch_rows: int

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

    def arrays(self, groups: range, rows: int) -> Iterator[list[Any]]:
        """Each column has a file of its own, so that each is read forward, a page at a time."""
        with decoding(self.content.name), ExitStack() as stack:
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

        with decoding(name):
            for arrays in self.reader.arrays(self.groups, self.reader.batch_rows):
                yield from screen_arrays(arrays, self.rules, tally, where)
                done += len(arrays[0])
