"""A pandas frame as Arrow arrays, a slice at a time. Importing this imports pyarrow.

The frame's own Arrow stream would copy all of it, and fail on any column that Arrow cannot hold.
Each slice is measured before it is converted, since rows may be wide anywhere in the frame.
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

_SLICE_BYTES = 1 << 21  # the aim for one slice, like a batch of text; it may have twice as much
_TOO_MANY_VALUES = 2 * _SLICE_BYTES // 8  # for a slice, at 8 bytes each
_MAX_DEPTH = 8  # of nested lists and dicts that are measured; a list may even hold itself
_SEQUENCES = (list, tuple, set, np.ndarray)


class PandasFrame:
    """The named levels of the index are the last columns, since `groupby` leaves its keys there."""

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
        """Return the frame's shape if its columns are only numbered, or named as its rows are."""
        frame = self._frame
        is_numbered = len(frame) > 1 and list(frame.columns) == list(range(len(frame.columns)))
        return frame.shape if is_numbered or frame.index.equals(frame.columns) else None

    def read(self, leaves: Sequence[Leaf]) -> Iterator[list[Any]]:
        """Yield the columns that hold the leaves, for each slice from the first row on."""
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
        """Return the slice from row `start` on as an Arrow array that has `leaf` in it."""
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
    """Convert a slice. Values that Arrow cannot hold become booleans, which are no labels."""
    array = infer_array(values)
    if array is None:
        return pa.nulls(len(values), pa.bool_())
    if pa.types.is_dictionary(array.type) and not holds_labels(array.type):
        return array.dictionary_decode()  # categories may be tuples of links
    return array


def _has_leaf(kind: Any, leaf: Leaf) -> bool:
    """Return whether a type holds labels at `leaf`. Each slice of objects has its own type."""
    return any(
        (found.path, found.listed) == (leaf.path, leaf.listed) and holds_labels(found.kind)
        for found in find_leaves(pa.schema([("", kind)]))
    )


def _sample(values: Any) -> Any:
    """Convert the first rows of a column, leaving out what the choice of columns never sees."""
    if _copied_bytes(values) <= _SLICE_BYTES:
        return _to_arrow(values)
    cells = zip(values, values.isna(), strict=True)
    return _to_arrow([None if is_null else _clipped(cell) for cell, is_null in cells])


def _clipped(cell: Any, depth: int = 0) -> Any:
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
    """Estimate the memory that converting a slice to Arrow takes."""
    if offers(values, "categories"):
        values = values.categories
    if getattr(values.dtype, "storage", "").startswith("pyarrow"):
        chunks = values.array.__arrow_array__()
        return int(chunks.nbytes) if chunks.num_chunks > 1 else 0
    if values.dtype.kind == "O":
        return _object_bytes(np.asarray(values).tolist())
    return int(values.nbytes)


def _object_bytes(cells: list[Any]) -> int:
    """Count 8 bytes a value and one a character, and stop once that is too much for a slice."""
    size = 0
    for _ in range(_MAX_DEPTH):
        size += 8 * len(cells) + sum(map(length_hint, cells))
        is_flat = not any(issubclass(kind, (dict, *_SEQUENCES)) for kind in set(map(type, cells)))
        if is_flat or size > 2 * _SLICE_BYTES:
            break
        cells = list(islice(chain.from_iterable(map(_items, cells)), _TOO_MANY_VALUES))
    return size


def _items(cell: Any) -> Any:
    if isinstance(cell, dict):
        return cell.values()
    return cell if isinstance(cell, _SEQUENCES) and length_hint(cell) else ()
