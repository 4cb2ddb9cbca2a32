"""Rows to a Parquet file and back, one bounded row group at a time."""

import io
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, BinaryIO, Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.arrow import to_arrow, to_numpy, to_text
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.outputs.folder import CLASS_MARK
from fastcolor_ooc.outputs.order import color_of
from fastcolor_ooc.outputs.rows import TableRows

Layout = Literal["plain", "by-color", "class"]  # the last two come in batches of one color
_TABLE_ROWS = 2**14  # in a batch, whose text must fit offsets of 32 bits


def _schema(text: bool, two_mode: bool = False) -> pa.Schema:
    fields = {"vertex": pa.string() if text else pa.int64(), "color": pa.int32()}
    fields |= {"side": pa.int8()} if two_mode else {}
    return pa.schema([pa.field(name, kind, nullable=False) for name, kind in fields.items()])


def _record_batch(rows: TableRows, schema: pa.Schema) -> pa.RecordBatch:
    named = dict(zip(("vertex", "color", "side"), rows, strict=True))
    columns = [_wrap(named[field.name], field.type) for field in schema]
    return pa.RecordBatch.from_arrays(columns, schema=schema)


def to_table(rows: TableRows) -> pa.Table:
    """With the columns of an export."""
    schema = _schema(isinstance(rows.labels, Text), rows.sides is not None)
    starts = range(0, rows.size, _TABLE_ROWS)
    pieces = (rows.cut(start, min(start + _TABLE_ROWS, rows.size)) for start in starts)
    return pa.Table.from_batches([_record_batch(piece, schema) for piece in pieces], schema)


def write_parquet(
    file: BinaryIO,
    batches: Iterable[TableRows],
    *,
    text: bool,
    two_mode: bool,
    layout: Layout = "plain",
) -> None:
    schema = _schema(text, two_mode)
    if layout == "class":  # pyarrow refuses a column that a folder's name gives too
        schema = schema.remove(schema.get_field_index("color"))
    others = schema.names[1:]
    with pq.ParquetWriter(
        _Counted(file),
        schema.with_metadata({CLASS_MARK: ""}) if layout == "class" else schema,
        use_dictionary=others,
        column_encoding=None if text else {"vertex": "DELTA_BINARY_PACKED"},
        # Statistics stay in memory until the footer, and those of text can be long.
        write_statistics=others if text else True,
        write_page_checksum=True,
        sorting_columns=[pq.SortingColumn(1)] if layout == "by-color" else None,
        memory_pool=pa.system_memory_pool(),
    ) as writer:
        for group in _row_groups(batches, schema, layout == "by-color"):
            writer.write_table(pa.Table.from_batches(group))


def _row_groups(
    batches: Iterable[TableRows], schema: pa.Schema, by_color: bool
) -> Iterator[list[pa.RecordBatch]]:
    def apart(rows: TableRows) -> int:
        return min(color_of(rows), budget.CLASS_ROW_GROUPS) if by_color else 0

    for _, together in groupby(batches, apart):
        group, size = [], 0
        for rows in together:
            group.append(_record_batch(rows, schema))
            if (size := size + group[-1].get_total_buffer_size()) >= budget.ROW_GROUP_BYTES:
                yield group
                group, size = [], 0
        if group:
            yield group


def read_parquet(file: BinaryIO, color: int | None = None) -> Iterator[TableRows]:
    """`color` is that of a file of one class. `ValueError` if it is no table of colors."""
    try:
        table = pq.ParquetFile(
            file, buffer_size=2**16, pre_buffer=False, page_checksum_verification=True
        )
        wanted = ["vertex", "color"] if color is None else ["vertex"]
        if not set(wanted) <= set(table.schema_arrow.names):
            raise ValueError(f"it needs the columns {' and '.join(wanted)}")
        if "side" in table.schema_arrow.names:
            wanted.append("side")
        for index in range(table.num_row_groups):
            # Our own row groups are bounded in bytes, so batches of them are.
            for batch in table.iter_batches(_TABLE_ROWS, [index], wanted, False):
                named = {name: _unwrap(batch.column(name), name) for name in wanted}
                colors = named["color"] if color is None else np.full(len(batch), color)
                yield TableRows(named["vertex"], colors, named.get("side"))
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise ValueError(" ".join(str(error).split()).rstrip(".")) from None


def _unwrap(column: pa.Array, name: str) -> Any:
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    is_text = name == "vertex" and column.type in (pa.string(), pa.large_string())
    if column.null_count or not (is_text or pa.types.is_integer(column.type)):
        raise ValueError(f"its column {name} has nulls, or cannot be of the type {column.type}")
    return to_text(column) if is_text else to_numpy(column).astype(np.int64)


def _wrap(values: Any, kind: pa.DataType) -> pa.Array:
    if isinstance(values, Text):
        return to_arrow(Text(values.offsets.astype(np.int32), values.data))
    return to_arrow(np.asarray(values, str(kind)))


class _Counted(io.RawIOBase):
    """pyarrow asks for its position, which a pipe or an upload cannot tell."""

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
