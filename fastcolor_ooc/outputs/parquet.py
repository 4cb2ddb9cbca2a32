"""Write rows to a Parquet file, holding only one row group of bounded size in memory."""

import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.arrow import to_arrow
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.outputs.columns import Column, ColumnBatch, Nullable, Values
from fastcolor_ooc.outputs.rows import TableRows, is_uncolored

_TABLE_ROWS = 2**14  # in a batch, whose text must fit offsets of 32 bits


def _schema(columns: Sequence[Column]) -> pa.Schema:
    return pa.schema([pa.field(*column) for column in columns])


def _record_batch(batch: ColumnBatch, schema: pa.Schema) -> pa.RecordBatch:
    columns = [_wrap(batch[field.name], field.type) for field in schema]
    return pa.RecordBatch.from_arrays(columns, schema=schema)


def to_table(rows: TableRows) -> pa.Table:
    """Return the labels and colors as an Arrow table, with the columns of an export."""
    assert rows.colors is not None
    vertex = Column("vertex", "string" if isinstance(rows.labels, Text) else "int64")
    schema = _schema([vertex, Column("color", "int32", bool(is_uncolored(rows.colors).any()))])
    starts = range(0, rows.size, _TABLE_ROWS)
    pieces = (rows.cut(start, min(start + _TABLE_ROWS, rows.size)) for start in starts)
    batches = [_record_batch(piece.by_name(), schema) for piece in pieces]
    return pa.Table.from_batches(batches, schema)


def write_parquet(
    file: BinaryIO,
    columns: Sequence[Column],
    batches: Iterable[ColumnBatch],
    *,
    by_color: bool = False,
    mark: bytes | None = None,
) -> None:
    """Write the `batches` to `file` as Parquet, with `mark` as a key in the file's metadata.

    With `by_color`, each batch must be of one color, and a row group ends where the color changes.
    """
    schema = _schema(columns)

    def names_of(*types: str) -> list[str]:
        return [column.name for column in columns if column.type in types]

    with pq.ParquetWriter(
        _Counted(file),
        schema.with_metadata({mark: ""}) if mark else schema,
        use_dictionary=names_of("int8", "int32"),
        column_encoding=dict.fromkeys(names_of("int64"), "DELTA_BINARY_PACKED") or None,
        # Statistics stay in memory until the footer, and those of text can be long.
        write_statistics=names_of("int8", "int32", "int64"),
        write_page_checksum=True,
        sorting_columns=[pq.SortingColumn(schema.names.index("color"))] if by_color else None,
        memory_pool=pa.system_memory_pool(),
    ) as writer:
        for _, together in groupby(batches, _color_group) if by_color else [(0, batches)]:
            for group in _row_groups(together, schema):
                writer.write_table(pa.Table.from_batches(group))


def _color_group(batch: ColumnBatch) -> int:
    """Return the batch's color. All colors from `CLASS_ROW_GROUPS` up count as one."""
    colors = batch["color"]
    assert isinstance(colors, Nullable)
    return min(int(colors.values[0]), budget.CLASS_ROW_GROUPS)


def _row_groups(
    batches: Iterable[ColumnBatch], schema: pa.Schema
) -> Iterator[list[pa.RecordBatch]]:
    group, size = [], 0
    for batch in batches:
        group.append(_record_batch(batch, schema))
        if (size := size + group[-1].get_total_buffer_size()) >= budget.ROW_GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


def _wrap(values: Values, kind: pa.DataType) -> pa.Array:
    if isinstance(values, Text):
        return to_arrow(Text(values.offsets.astype(np.int32), values.data))
    if isinstance(values, Nullable):
        missing = values.missing if values.missing.any() else None
        return to_arrow(values.values.astype(str(kind)), missing)
    return to_arrow(np.asarray(values, str(kind)))


class _Counted(io.RawIOBase):
    """Wraps a file and counts the bytes written to it. pyarrow needs `tell()`, which a pipe or an
    upload does not have.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._position = 0

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._file.write(data)
        self._position += len(data)
        return len(data)

    def tell(self) -> int:
        return self._position
