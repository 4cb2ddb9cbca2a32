"""Read data frames, queries and datasets a batch at a time. Importing this imports pyarrow.

Their columns are chosen and validated like those of an Arrow file. Each input is read only once,
since some cannot be read again and others would rerun their query. The *head* is the first rows,
from which the columns are chosen. A *leaf* is a column, or a field nested within a column.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import pyarrow as pa

from fastcolor_ooc.base.budget import ARROW_LIBRARY
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import InMemory
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.objects import offers
from fastcolor_ooc.converters.formats.objects.pandas_frame import PandasFrame
from fastcolor_ooc.converters.source import ReadOptions, Tally, TextLabel
from fastcolor_ooc.converters.source.arrow_labels import POOL, holds_text
from fastcolor_ooc.converters.source.arrow_lists import Leaf
from fastcolor_ooc.converters.source.validate import Batch, Rules
from fastcolor_ooc.converters.tables.arrow_columns import SAMPLE_ROWS, Selection, choose_columns

# A file gives `SAMPLE_ROWS` rows from each of several places. A frame is sampled only at its start,
# so it gives more rows there.
_HEAD_ROWS = 4 * SAMPLE_ROWS
_SCAN_ROWS = 1 << 14  # per batch of a dataset; rows may be wide, so large batches cost memory
# A buffered scan reads a page at a time, but in pyarrow 18 it fails on valid files.
_BUFFERS_WORK = int(pa.__version__.partition(".")[0]) > 18


class _Frame(Protocol):
    """A table whose head can be inspected before all its rows are read."""

    schema: Any
    head: list[Any]  # record batches with the first rows

    def read(self, leaves: Sequence[Leaf]) -> Iterator[list[Any]]:
        """Yield the columns that contain `leaves`, for each batch from the first row on."""


def open_frame(content: InMemory, options: ReadOptions) -> Reader:
    """Return a reader of the data frame, query or dataset in `content`."""
    name = content.name
    with _producing(name):
        frame = _frame(content)
    shape = frame.array_shape if isinstance(frame, PandasFrame) else None

    def sample(leaf: Leaf) -> list[Any]:
        return [batch.column(leaf.field) for batch in frame.head]

    selection = choose_columns(name, frame.schema, options, False, sample, shape)
    reader = _FrameReader(
        content=content,
        summary=selection.summary("Arrow"),
        memory=ARROW_LIBRARY,
        choice=selection.choice,
        selection=selection,
        frame=frame,
    )
    # A record batch reader of two columns is treated like pairs of arrays, as in earlier
    # releases: its first rows decide whether the labels are text.
    is_arrays = isinstance(content.value, pa.RecordBatchReader) and len(frame.schema) == 2
    if any(holds_text(leaf.kind) for leaf in selection.leaves) and not is_arrays:
        # A word may appear in any later row, so strings are text even if the first are numbers.
        reader.text_label = TextLabel(f"{name}, which has strings")
    elif frame.head:
        first = [sample(leaf)[0] for leaf in selection.leaves]
        reader.text_label = selection.find_text_label(name, first, vertices=False)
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
    """Turn errors of pyarrow and of I/O within the `with` block into `InputError`.

    A query that fails reports its error through the Arrow stream as one of these.
    """
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} cannot be read: {error}") from error


def _frame(content: InMemory) -> _Frame:
    """Return the object in `content`, wrapped in the `_Frame` that suits its library."""
    value = content.value
    if offers(value, "iloc"):
        return PandasFrame(value, _HEAD_ROWS)
    if offers(value, "scanner"):
        return _Dataset(value)
    if offers(value, "collect_batches"):  # Polars' LazyFrame
        value = value.collect_batches()
    elif offers(value, "to_reader"):  # a dataset's scanner
        value = value.to_reader()
    # An unfinished stream would keep DuckDB's connection from running another query.
    return _Streamed(content.cleanup.enter_context(pa.RecordBatchReader.from_stream(value)))


class _Streamed:
    """A `_Frame` over an Arrow stream.

    The batches that were taken for the head are kept until `read` yields them.
    """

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
    """A `_Frame` over a pyarrow dataset, which scans only the wanted columns and never reads ahead.

    By default, a scanner would read all columns, and prefetch whole Parquet files.
    """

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
            options = ds.ParquetFragmentScanOptions(
                pre_buffer=False, use_buffered_stream=_BUFFERS_WORK
            )
        return self._dataset.scanner(
            columns=columns,
            batch_size=rows,
            batch_readahead=0,
            fragment_readahead=0,
            fragment_scan_options=options,
            use_threads=False,
            memory_pool=POOL,
        )
