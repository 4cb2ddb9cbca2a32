"""Read colors from a Parquet file: our export, one color's file of it, or any two columns."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fastcolor_ooc.base.arrow import null_mask, to_numpy, to_text
from fastcolor_ooc.base.text import Labels
from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.columns import Nullable
from fastcolor_ooc.outputs.hive import NULL_COLOR
from fastcolor_ooc.outputs.readback.fields import Fields
from fastcolor_ooc.outputs.readback.layout import (
    NO_EXPORT,
    FileRows,
    TableColumns,
    check_two_columns,
)

_BATCH_ROWS = 2**14  # few enough that their text fits offsets of 32 bits
_TEXT_TYPES = pa.string(), pa.large_string()
_PANDAS_INDEX = "__index_level_0__"  # the column in which pandas saves an index without a name


class ParquetColorFile(NamedTuple):
    """A Parquet file of colors, with the columns to read.

    Its methods raise `ValueError` if the file is not a valid table of colors.
    """

    file: Location
    layout: TableColumns
    vertex_column: str
    color: str | int  # the name of the column, or the color of a file that holds one class

    @classmethod
    def of(cls, file: Location, exports_only: bool, color: int | None = None) -> "ParquetColorFile":
        with _opened(file) as table:
            names = [name for name in table.schema_arrow.names if name != _PANDAS_INDEX]
        if "vertex" in names and (color is not None or "color" in names):
            layout = TableColumns(is_export=True, two_mode="side" in names)
            return cls(file, layout, "vertex", "color" if color is None else color)
        if exports_only or color is not None:
            raise ValueError(NO_EXPORT)
        check_two_columns(names)
        return cls(file, TableColumns(is_export=False), *names)

    def batches(self) -> Iterator[FileRows]:
        wanted = [self.vertex_column]
        wanted += [self.color] if isinstance(self.color, str) else []
        wanted += ["side"] if self.layout.two_mode else []
        with _opened(self.file) as table:
            for index in range(table.num_row_groups):
                # Our own row groups are bounded in bytes, so batches of them are.
                for batch in table.iter_batches(_BATCH_ROWS, [index], wanted, False):
                    if len(batch):
                        yield self._rows(batch)

    def _rows(self, batch: pa.RecordBatch) -> FileRows:
        if isinstance(self.color, str):
            colors = _colors(_decoded(batch, self.color), self.color)
        else:
            size = len(batch)
            colors = Nullable(np.full(size, self.color), np.full(size, self.color == NULL_COLOR))
        sides = _integers(_decoded(batch, "side"), "side") if self.layout.two_mode else None
        labels = _labels(_decoded(batch, self.vertex_column), self.vertex_column)
        return FileRows(labels, colors, sides)


@contextmanager
def _opened(file: Location) -> Iterator[pq.ParquetFile]:
    with closing(file.open()) as stream:
        try:
            yield pq.ParquetFile(
                stream, buffer_size=2**16, pre_buffer=False, page_checksum_verification=True
            )
        except MemoryError:
            raise
        except (pa.ArrowException, OSError) as error:
            raise ValueError(" ".join(str(error).split()).rstrip(".")) from None


def _decoded(batch: pa.RecordBatch, name: str) -> Any:
    """Return the column `name` as a plain array, decoding dictionaries and string views."""
    column = batch.column(name)
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column


def _labels(column: Any, name: str) -> Labels:
    if column.type in _TEXT_TYPES and not column.null_count:
        return to_text(column)
    return _integers(column, name)


def _integers(column: Any, name: str) -> np.ndarray:
    if column.null_count:
        raise ValueError(f"its column {name} has nulls")
    if not pa.types.is_integer(column.type):
        raise ValueError(f"its column {name} cannot be of the type {column.type}")
    return _as_int64(to_numpy(column), name)


def _colors(column: Any, name: str) -> Nullable:
    """Return the colors. pandas makes floats of integers with nulls, so whole floats are taken."""
    if column.type in _TEXT_TYPES:
        return Fields.of(to_text(column)).colors()
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        raise ValueError(f"its column {name} cannot be of the type {column.type}")
    values = to_numpy(column)
    missing = null_mask(column) if column.null_count else np.zeros(len(values), bool)
    if values.dtype.kind == "f":
        missing = missing | np.isnan(values)
        values = np.where(missing, 0, values)
    return Nullable(_as_int64(values, name), missing)


def _as_int64(values: np.ndarray, name: str) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.int64)
    if values.dtype.kind != "i" and not np.array_equal(whole, values):
        raise ValueError(f"its column {name} holds a number that is too large, or is not whole")
    return whole
