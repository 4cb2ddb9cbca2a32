"""Convert a pandas frame to Arrow arrays, a slice of rows at a time. This imports pyarrow.

The frame's own Arrow stream would copy all of it, and fail on any column that Arrow cannot hold.
Each slice is measured before it is converted, since wide rows may occur anywhere in the frame. A
*leaf* is a column, or a field nested within a column, that may hold labels.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import length_hint
from typing import Any

import numpy as np
import pyarrow as pa

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.formats.objects import offers
from fastcolor_ooc.converters.formats.objects.arrays import infer_array
from fastcolor_ooc.converters.source.arrow_labels import holds_labels
from fastcolor_ooc.converters.source.arrow_lists import Leaf, find_leaves
from fastcolor_ooc.converters.source.validate import BATCH_EDGES
from fastcolor_ooc.converters.tables.values import MAX_CHARACTERS, MAX_ITEMS

_SLICE_BYTES = 1 << 21  # the target size of a slice, as for a batch of text; twice this is allowed
_TOO_MANY_VALUES = 2 * _SLICE_BYTES // 8  # for a slice, at 8 bytes each
_MAX_DEPTH = 8  # of nested lists and dicts that are measured; a list may even hold itself
_SEQUENCES = (list, tuple, set, np.ndarray)


class PandasFrame:
    """Reads a pandas frame in slices. `head` holds its first `head_rows` rows as Arrow data.

    Named levels of the index count as further columns, since `groupby` leaves its keys there.
    """

    def __init__(self, frame: Any, head_rows: int) -> None:
        self._frame = frame
        self._levels = [name for name in frame.index.names if name not in (None, *frame.columns)]
        names = [str(name) for name in (*frame.columns, *self._levels)]
        columns = [_sample(self._values(field, slice(head_rows))) for field in range(len(names))]
        self.head = [pa.RecordBatch.from_arrays(columns, names)]
        self.schema = self.head[0].schema
        self._head_rows = head_rows

    @property
    def array_shape(self) -> tuple[int, int] | None:
        """Return the frame's shape if it may be a plain array or a matrix, or else None.

        It may be if its columns are just numbered from 0, or have the same names as its rows.
        """
        frame = self._frame
        is_numbered = len(frame) > 1 and list(frame.columns) == list(range(len(frame.columns)))
        return frame.shape if is_numbered or frame.index.equals(frame.columns) else None

    def read(self, leaves: Sequence[Leaf]) -> Iterator[list[Any]]:
        """Yield the columns that contain `leaves`, for each slice from the first row on."""
        start, step = 0, self._head_rows
        while start < len(self._frame):
            columns = [self._values(leaf.field, slice(start, start + step)) for leaf in leaves]
            rows, size = len(columns[0]), sum(map(_copied_bytes, columns))
            if rows > 1 and size > 2 * _SLICE_BYTES:
                step = rows // 2
                continue
            yield [self._convert(*pair, start) for pair in zip(columns, leaves, strict=True)]
            start += rows
            step = max(1, min(rows * _SLICE_BYTES // (size + 1), 2 * rows, BATCH_EDGES))

    def _values(self, field: int, rows: slice) -> Any:
        """Return some rows of a column or of an index level, without copying their text."""
        frame, width = self._frame, len(self._frame.columns)
        if field < width:
            values = frame.iloc[rows, field]
        else:
            values = frame.index[rows].get_level_values(self._levels[field - width])
        if offers(values.dtype, "categories"):  # or all would be converted for each slice
            return values.array.remove_unused_categories()
        return values

    def _convert(self, values: Any, leaf: Leaf, start: int) -> Any:
        """Return the slice `values`, which begins at row `start`, as an Arrow array.

        Raise `InputError` if its type has no labels at `leaf`, unlike the frame's first rows.
        """
        array = _to_arrow(values)
        if pa.types.is_null(array.type):
            return pa.nulls(len(array), self.schema.types[leaf.field])
        if not _has_leaf(array.type, leaf):
            raise InputError(
                f"column {excerpt(leaf.name)} has values of another kind in rows {start + 1:,}"
                f" to {start + len(array):,} than in the first; give it labels of one kind"
            )
        return array


def _to_arrow(values: Any) -> Any:
    """Return the slice `values` as an Arrow array.

    If Arrow cannot hold them, return nulls of boolean type, a type that is never taken for labels.
    """
    array = infer_array(values)
    if array is None:
        return pa.nulls(len(values), pa.bool_())
    if pa.types.is_dictionary(array.type) and not holds_labels(array.type):
        return array.dictionary_decode()  # categories may be tuples of links
    return array


def _has_leaf(kind: Any, leaf: Leaf) -> bool:
    """Return whether the Arrow type `kind` holds labels at `leaf`.

    The type of a column of Python objects is inferred anew for each slice, so it may change.
    """
    return any(
        (found.path, found.listed) == (leaf.path, leaf.listed) and holds_labels(found.kind)
        for found in find_leaves(pa.schema([("", kind)]))
    )


def _sample(values: Any) -> Any:
    """Return the first rows of a column, `values`, as an Arrow array for choosing the columns.

    If they are large, long strings and lists are truncated to what that choice looks at.
    """
    if _copied_bytes(values) <= _SLICE_BYTES:
        return _to_arrow(values)
    cells = zip(values, values.isna(), strict=True)
    return _to_arrow([None if is_null else _clipped(cell) for cell, is_null in cells])


def _clipped(cell: Any, depth: int = 0) -> Any:
    """Return `cell` with its strings, lists and depth of nesting cut to the limits of a sample."""
    if isinstance(cell, str | bytes):
        return cell[:MAX_CHARACTERS]
    if depth == _MAX_DEPTH:
        return None
    if isinstance(cell, dict):
        return {key: _clipped(item, depth + 1) for key, item in cell.items()}
    if isinstance(cell, _SEQUENCES):
        return [_clipped(item, depth + 1) for item in islice(_items(cell), MAX_ITEMS)]
    return cell


def _copied_bytes(values: Any) -> int:
    """Estimate the bytes that converting the slice `values` to Arrow allocates."""
    if offers(values, "categories"):
        values = values.categories
    if getattr(values.dtype, "storage", "").startswith("pyarrow"):
        chunks = values.array.__arrow_array__()
        return int(chunks.nbytes) if chunks.num_chunks > 1 else 0
    if values.dtype.kind == "O":
        return _object_bytes(np.asarray(values).tolist())
    return int(values.nbytes)


def _object_bytes(cells: list[Any]) -> int:
    """Estimate the bytes of `cells` in Arrow, at 8 for each value and 1 for each character.

    Counting stops early once the total is too large for a slice.
    """
    size = 0
    for _ in range(_MAX_DEPTH):
        size += 8 * len(cells) + sum(map(length_hint, cells))
        is_flat = not any(issubclass(kind, (dict, *_SEQUENCES)) for kind in set(map(type, cells)))
        if is_flat or size > 2 * _SLICE_BYTES:
            break
        cells = list(islice(chain.from_iterable(map(_items, cells)), _TOO_MANY_VALUES))
    return size


def _items(cell: Any) -> Any:
    """Return the values of a dict, the items of a sequence, or () for any other `cell`."""
    if isinstance(cell, dict):
        return cell.values()
    return cell if isinstance(cell, _SEQUENCES) and length_hint(cell) else ()
