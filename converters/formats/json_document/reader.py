"""Detect a JSON document, choose its table of links, and open a reader for that table.

The choice is made from a *sketch*: a copy of the document with long collections cut short.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.json_document.events import Document, Step
from fastcolor_ooc.converters.formats.json_document.graphs import GRAPH_SHAPES, open_graph
from fastcolor_ooc.converters.formats.json_document.search import TOP, TableSearch
from fastcolor_ooc.converters.formats.json_document.table import (
    JsonLayout,
    JsonShape,
    JsonTable,
    Member,
)
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.formats.records import NO_RECORD, open_records, wanted_keys
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.tables.detect import detect as detect_reading
from fastcolor_ooc.converters.tables.reading import Reading
from fastcolor_ooc.converters.tables.values import SampledColumn
from fastcolor_ooc.converters.text.decoding import TextFile

_START = re.compile(
    rb'[\s\x1e]*+(?:\[\s*)*+\{\s*(?:"[^"\n]*"\s*:|\})'  # an object
    rb'|\s*(?:\[\s*){2,}+(?:["\d\]-]|\Z)'  # rows
    rb"|\s*\[[ \t]*(?:[\r\n]|\]\s*\Z)"  # any indented array, or an empty one
)
# A table stored by columns is read with one stream for each. Every stream beyond the second needs
# this much more memory, for a decompressor and the events of one block.
_COLUMN_BYTES = 8 << 20
# The sketch of a pipe must come from this many bytes, which are held in memory, since a pipe cannot
# be read twice.
_PIPE_BYTES = 4 << 20


def detect(probe: Probe) -> bool:
    return bool(_START.match(probe.head.data, probe.head.top.stop))


def open_edges(probe: Probe) -> Reader:
    with _open_to_sketch(probe) as stream:
        sketch = Document(stream).sketch()
    name, options, tables = probe.content.name, probe.options, [_empty_table()]
    if sketch in ([[]], [{}]):
        options = ReadOptions()  # an empty file has any columns
    else:
        tables = TableSearch(name, options).tables(TOP, sketch)
    reading = detect_reading(name, tables, options)
    table = next(table for table in tables if table is reading.table)
    if probe.content.size is None and table.layout.shape in (*GRAPH_SHAPES, JsonShape.COLUMNS):
        probe.content.open_seekable()  # refuses a pipe
    if table.layout.shape in GRAPH_SHAPES:
        return open_graph(probe, table, reading)
    return _open_table(probe, table.layout, reading)


def _empty_table() -> JsonTable:
    columns = [SampledColumn(key, [], key=key) for key in ("source", "target")]
    return JsonTable(columns, layout=JsonLayout((*TOP, Step.ITEM), JsonShape.RECORDS))


def _open_to_sketch(probe: Probe) -> Stream:
    """Return a stream of the document for making the sketch, without consuming a pipe.

    For a pipe, the stream raises `InputError` if it is read beyond `_PIPE_BYTES`.
    """
    content, head = probe.content, probe.head
    if content.size is not None:
        return head.file.open()

    def start_of_pipe() -> Iterator[bytes]:
        yield head.file.peek(probe.stream, _PIPE_BYTES)
        if len(probe.stream.peek(_PIPE_BYTES)) == _PIPE_BYTES:
            content.open_seekable()  # refuses a pipe

    return Stream.of(content.name, start_of_pipe())


def _open_table(probe: Probe, layout: JsonLayout, reading: Reading) -> Reader:
    """Return a reader of the table at `layout`, for the columns that `reading` chose."""
    file = probe.head.file
    kind = f"JSON, {layout.shape.value}" + (f" under {excerpt(layout.key)}" if layout.key else "")
    inner = [key for column in reading.columns for key in column.path]
    keys = wanted_keys(reading, [*reading.keys, *inner])
    records = _DocumentRecords(file, layout, reading.keys, keys)
    memory = _COLUMN_BYTES * (len(reading.keys) - 2) if layout.shape is JsonShape.COLUMNS else 0
    reader = open_records(
        probe.content, reading, kind, records, max(memory, 0), encoding=file.encoding
    )
    reader.is_one_record = layout == JsonLayout(TOP, JsonShape.RECORDS)
    return reader


@dataclass(frozen=True)
class _DocumentRecords:
    """A callable that yields each row of a document's table as a dict."""

    file: TextFile
    layout: JsonLayout
    ends: tuple[str, ...]  # the keys of a record that lead to its ends, with the page's first
    keys: frozenset[str]  # all keys that are needed, at any depth

    def __call__(self, stream: Stream) -> Iterator[Any]:
        is_by_columns = self.layout.shape is JsonShape.COLUMNS
        return self._joined_columns() if is_by_columns else self._records(stream)

    def _records(self, stream: Stream) -> Iterator[Any]:
        document, layout = Document(stream), self.layout
        keys = () if layout.shape is JsonShape.ADJACENCY else self.keys
        for _, key, event in document.values_at([layout.path]):
            for value, is_whole in document.pieces(event, keys):
                record = layout.record(key, value)
                if not is_whole and self.ends[0] not in record:
                    raise document.too_large()
                yield NO_RECORD if key in range(layout.header_rows) else record

    def _joined_columns(self) -> Iterator[Any]:
        """Yield the rows of a table that is stored by columns, with one open stream per column."""
        for members in zip_longest(*map(self._column, self.ends), fillvalue=(None, None)):
            rows, values = zip(*members, strict=True)
            if len(set(rows)) > 1:
                raise InputError(
                    f"{self.file.content.name} has columns with different rows; write an array"
                    " with a record for each link"
                )
            yield dict(zip(self.ends, values, strict=True))

    def _column(self, key: str) -> Iterator[Member]:
        """Yield the row's index or key, and the value, for each cell of the column `key`."""
        path = (*self.layout.path, key)
        with self.file.open() as stream:
            document = Document(stream)
            for _, row, event in document.values_at([(*path, Step.ITEM), (*path, Step.MEMBER)]):
                yield row, document.value(event, self.keys)
