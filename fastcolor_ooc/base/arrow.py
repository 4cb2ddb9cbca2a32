"""Convert columns between NumPy and Arrow, without copying where possible. This imports pyarrow.

Where pandas is installed, pyarrow imports it on the first `pa.array`, `pa.scalar` or `to_numpy`,
and on any call that takes a Python or NumPy value in place of an Arrow one. That costs time and
memory that no budget has planned for, so these functions work on the raw buffers.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from fastcolor_ooc.base.text import Text


def to_arrow(values: np.ndarray | Text, missing: np.ndarray | None = None) -> Any:
    """Return numbers or text as an Arrow array, with a null wherever `missing` is true.

    The width of the numbers, or of the text's offsets, stays the same.
    """
    valid = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    if isinstance(values, Text):
        buffers = [valid, pa.py_buffer(values.offsets), pa.py_buffer(values.data)]
        kind = pa.string() if values.offsets.dtype == np.int32 else pa.large_string()
        return pa.Array.from_buffers(kind, len(values.offsets) - 1, buffers)
    values = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [valid, pa.py_buffer(values)])


def from_column(column: Any) -> Any:
    """Return `column` as an Arrow array, as `pa.array` would.

    Plain numbers and strings are converted without calling `pa.array`.
    """
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return column
    if type(column) in (np.ndarray, np.memmap) and column.ndim == 1 and column.dtype.kind in "iuf":
        return to_arrow(column, missing=np.isnan(column))
    if isinstance(column, list | tuple | np.ndarray):
        kinds = set(map(type, column))
        if kinds == {int}:
            return to_arrow(np.array(column, np.int64))
        if kinds <= {str, np.str_}:
            return to_arrow(Text.of(list(map(str.encode, column))))
    return pa.array(column, from_pandas=True)


def to_numpy(array: Any) -> np.ndarray:
    """Return an Arrow array of integers or floats as a NumPy array, with 0 for each null."""
    kind = array.type  # before pyarrow 26, its `to_pandas_dtype` imports pandas
    letter = "f" if pa.types.is_floating(kind) else "i" if pa.types.is_signed_integer(kind) else "u"
    dtype = np.dtype(f"{letter}{kind.byte_width}")
    values = np.frombuffer(array.buffers()[1] or b"", dtype, array.offset + len(array))
    values = values[array.offset :]
    return np.where(null_mask(array), 0, values) if array.null_count else values


def to_text(array: Any) -> Text:
    """Return an Arrow array of strings or bytes as `Text`, with an empty string for each null.

    The array must have offsets, so view types will not do. The result may share its memory.
    """
    if array.null_count:
        empty = to_arrow(Text.of([b""])).cast(array.type)
        array = array.fill_null(empty[0])
    _, offsets, data = array.buffers()
    width = np.int64 if str(array.type).startswith("large") else np.int32
    offsets = np.frombuffer(offsets, width, array.offset + len(array) + 1)[array.offset :]
    data = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    return Text(
        np.subtract(offsets, offsets[0], dtype=np.int64), np.require(data, requirements="W")
    )


def null_mask(array: Any) -> np.ndarray:
    nulls = array.is_null()
    bits = np.unpackbits(np.frombuffer(nulls.buffers()[1], np.uint8), bitorder="little")
    return bits[nulls.offset : nulls.offset + len(nulls)].view(bool)
