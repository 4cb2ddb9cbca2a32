"""Rows as a Parquet file, one bounded row group at a time."""

import io
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.outputs.lines import Rows


def write_parquet(file: BinaryIO, batches: Iterable[Rows], *, text: bool, two_mode: bool) -> None:
    fields = [("vertex", pa.string() if text else pa.int64()), ("color", pa.int32())]
    fields += [("side", pa.int8())] * two_mode
    schema = pa.schema([pa.field(name, kind, nullable=False) for name, kind in fields])
    others = schema.names[1:]
    with pq.ParquetWriter(
        _Counted(file),
        schema,
        use_dictionary=others,
        column_encoding=None if text else {"vertex": "DELTA_BINARY_PACKED"},
        # Statistics stay in memory until the footer, and those of text can be long.
        write_statistics=others if text else True,
        write_page_checksum=True,
        memory_pool=pa.system_memory_pool(),
    ) as writer:
        group, size = [], 0
        for rows in batches:
            columns = zip(rows[: len(schema)], schema.types, strict=True)
            group.append(pa.RecordBatch.from_arrays([_wrap(*c) for c in columns], schema=schema))
            size += group[-1].get_total_buffer_size()
            if size >= budget.ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(group))
                group, size = [], 0
        if group:
            writer.write_table(pa.Table.from_batches(group))


def _wrap(values: Any, kind: pa.DataType) -> pa.Array:
    """Not `pa.array`, which imports pandas where that is installed."""
    if isinstance(values, Text):
        length, parts = len(values.offsets) - 1, [values.offsets.astype(np.int32), values.data]
    else:
        length, parts = len(values), [np.ascontiguousarray(values, str(kind))]
    return pa.Array.from_buffers(kind, length, [None, *map(pa.py_buffer, parts)])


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
