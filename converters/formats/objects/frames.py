"""Data frames, queries and datasets, read a batch at a time. Importing this imports pyarrow.

Their columns are chosen and screened as those of an Arrow file are. Each is read only once, since
some cannot be read again and others would run their query again.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from fastcolor_ooc.base.budget import ARROW_LIBRARY
from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.files import InMemory
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.objects import offers
from fastcolor_ooc.converters.formats.objects.arrays import infer_array
from fastcolor_ooc.converters.source import ReadOptions, Tally
from fastcolor_ooc.converters.source.arrow_labels import POOL, holds_labels, holds_text
from fastcolor_ooc.converters.source.arrow_lists import Leaf, find_leaves
from fastcolor_ooc.converters.source.validate import BATCH_EDGES, Batch, Rules
from fastcolor_ooc.converters.tables.arrow_columns import SAMPLE_ROWS, Selection, choose_columns

_HEAD_ROWS = 4 * SAMPLE_ROWS
_SLICE_BYTES = 1 << 21  # of a pandas frame, converted at once
_SCAN_ROWS = 1 << 14  # of a dataset, in one batch


class _Frame(Protocol):
    schema: Any
    head: list[Any]  # record batches with the first rows

    def read(self, leaves: Sequence[Leaf]) -> Iterator[list[Any]]:
        """The columns that hold the leaves, for each batch from the first row on."""


def open_frame(content: InMemory, options: ReadOptions) -> Reader:
    name = content.name
    with _producing(name):
        frame = _frame(content)
    if isinstance(frame, _Pandas) and not options.columns:
        _refuse_matrix(name, content.value)

    def sample(leaf: Leaf) -> list[Any]:
        return [batch.column(leaf.field) for batch in frame.head]

    selection = choose_columns(name, frame.schema, options, vertices=False, sample=sample)
    reader = _FrameReader(
        content=content,
        summary=selection.summary("Arrow"),
        memory=ARROW_LIBRARY,
        evidence=selection.evidence,
        selection=selection,
        frame=frame,
    )
    # These are pairs of arrays too, and have always been read as such: by their first rows.
    is_arrays = isinstance(content.value, pa.RecordBatchReader) and len(frame.schema) == 2
    if any(holds_text(leaf.kind) for leaf in selection.leaves) and not is_arrays:
        # A name may come late, so strings are text whatever the first ones spell.
        reader.first_name = f"{name}, which has strings"
    elif frame.head:
        first = [sample(leaf)[0] for leaf in selection.leaves]
        reader.first_name = selection.find_name(name, first, vertices=False)
    return reader


@dataclass(kw_only=True)
class _FrameReader(SequentialReader):
    selection: Selection
    frame: _Frame

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        with _producing(self.content.name):
            batches = self.frame.read(self.selection.leaves)
            yield from self.selection.screen_all(self.content.name, batches, rules, tally)


@contextmanager
def _producing(name: str) -> Iterator[None]:
    """The error of a query comes through the stream as one of pyarrow's."""
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} cannot be read: {error}") from error


def _frame(content: InMemory) -> _Frame:
    value = content.value
    if offers(value, "iloc"):
        return _Pandas(value)
    if offers(value, "scanner"):
        return _Dataset(value)
    if offers(value, "collect_batches"):  # Polars' LazyFrame
        value = value.collect_batches()
    elif offers(value, "to_reader"):  # a dataset's scanner
        value = value.to_reader()
    # An unfinished stream would keep DuckDB's connection from running another query.
    return _Streamed(content.cleanup.enter_context(pa.RecordBatchReader.from_stream(value)))


def _refuse_matrix(name: str, frame: Any) -> None:
    """A pandas frame may hold a matrix, whose first columns would pass for the ends."""
    rows, width = frame.shape
    is_transposed = rows == 2 and list(frame.columns) == list(range(width))
    if width > 2 and (is_transposed or frame.index.equals(frame.columns)):
        raise InputError(
            f"{name} looks like a matrix; transpose rows of sources and targets, pass an adjacency"
            " matrix through scipy.sparse.csr_array, or name the ends with columns"
        )


class _Streamed:
    """The batches that the head was cut from are kept until they are read."""

    def __init__(self, stream: Any) -> None:
        self._batches = (batch for batch in stream if len(batch))
        self._taken: deque[Any] = deque()
        self.schema, self.head = stream.schema, list[Any]()
        wanted = _HEAD_ROWS
        while wanted > 0 and (batch := next(self._batches, None)) is not None:
            self._taken.append(batch)
            self.head.append(batch.slice(0, wanted))
            wanted -= len(batch)

    def read(self, leaves: Sequence[Leaf]) -> Iterator[list[Any]]:
        fields = [leaf.field for leaf in leaves]
        self.head.clear()  # a slice holds on to its whole batch
        while self._taken:
            yield self._taken.popleft().select(fields).columns
        for batch in self._batches:
            yield batch.select(fields).columns


class _Dataset:
    """Left to itself, its scanner would read all columns, and whole Parquet files ahead."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.schema = dataset, dataset.schema
        self.head = self._scanner(None, _HEAD_ROWS).head(_HEAD_ROWS).to_batches()

    def read(self, leaves: Sequence[Leaf]) -> Iterator[list[Any]]:
        names = [self.schema.names[leaf.field] for leaf in leaves]
        return (batch.columns for batch in self._scanner(names, _SCAN_ROWS).to_batches())

    def _scanner(self, columns: list[str] | None, rows: int) -> Any:
        import pyarrow.dataset as ds  # the dataset's maker has imported it

        options = None
        if isinstance(getattr(self._dataset, "format", None), ds.ParquetFileFormat):
            options = ds.ParquetFragmentScanOptions(pre_buffer=False, use_buffered_stream=True)
        return self._dataset.scanner(
            columns=columns,
            batch_size=rows,
            batch_readahead=0,
            fragment_readahead=0,
            fragment_scan_options=options,
            use_threads=False,
            memory_pool=POOL,
        )


class _Pandas:
    """Its own stream would copy the whole frame, and fail on any column that Arrow cannot hold.

    The named levels of its index are its last columns, since `groupby` leaves its keys there.
    """

    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self._levels = [name for name in frame.index.names if name not in (None, *frame.columns)]
        names = [str(name) for name in (*frame.columns, *self._levels)]
        columns = [self._convert(field, slice(_HEAD_ROWS)) for field in range(len(names))]
        self.head = [pa.RecordBatch.from_arrays(columns, names)]
        self.schema = self.head[0].schema

    def read(self, leaves: Sequence[Leaf]) -> Iterator[list[Any]]:
        start, step = 0, _HEAD_ROWS
        while start < len(self._frame):
            arrays = [self._slice(leaf, slice(start, start + step)) for leaf in leaves]
            yield arrays
            start += step
            row_bytes = 1 + sum(array.nbytes for array in arrays) // step
            step = max(1, min(_SLICE_BYTES // row_bytes, 2 * step, BATCH_EDGES))

    def _slice(self, leaf: Leaf, rows: slice) -> Any:
        array = self._convert(leaf.field, rows)
        if pa.types.is_null(array.type):
            return pa.nulls(len(array), self.schema.types[leaf.field])
        if not _has_leaf(array.type, leaf):
            raise InputError(
                f"column {excerpt(leaf.name)} has values of another kind in rows {rows.start + 1:,}"
                f" to {rows.start + len(array):,} than in the first; give it labels of one kind"
            )
        return array

    def _convert(self, field: int, rows: slice) -> Any:
        """Values that Arrow cannot hold come as flags, which are no labels either."""
        frame, width = self._frame, len(self._frame.columns)
        if field < width:
            values = frame.iloc[rows, field]
        else:
            values = frame.index[rows].get_level_values(self._levels[field - width])
        if offers(values.dtype, "categories"):  # all of them would be converted for each slice
            values = np.asarray(values)
        array = infer_array(values)
        return pa.nulls(len(values), pa.bool_()) if array is None else array


def _has_leaf(kind: Any, leaf: Leaf) -> bool:
    """The type of a column of objects is inferred from each slice."""
    return any(
        (found.path, found.listed) == (leaf.path, leaf.listed) and holds_labels(found.kind)
        for found in find_leaves(pa.schema([("", kind)]))
    )
