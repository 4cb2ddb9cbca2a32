"""A document's records are written out as JSON Lines, with just their ends, and read as such."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.json_document.events import Document, Step
from fastcolor_ooc.converters.formats.json_document.graphs import open_graph
from fastcolor_ooc.converters.formats.json_document.search import find_table
from fastcolor_ooc.converters.formats.json_document.table import Layout, Member, Shape, Table
from fastcolor_ooc.converters.formats.json_records import keys_of, record_ends, records_reader
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.validate import Batch, Rules, find_text_label
from fastcolor_ooc.converters.text.decoding import Line, TextFile
from fastcolor_ooc.converters.text.links import JSON, LinksReader

_START = re.compile(
    rb'\s*(?:\[\s*)*+\{\s*(?:"[^"\n]*"\s*:|\})'  # an object
    rb'|\s*(?:\[\s*){2,}+(?:["\d\]-]|\Z)'  # rows
    rb"|\s*\[[ \t]*(?:[\r\n]|\]\s*\Z)"  # any indented array, or an empty one
)
_PIPE_BYTES = 4 << 20  # of a pipe, in which its layout must show
_LINES_BYTES = 1 << 16
_NO_LINE = Line(0, "", 0, 0)
_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False, default=str).encode


def detect(probe: Probe) -> bool:
    return bool(_START.match(probe.head.data, probe.head.top.stop))


def open_edges(probe: Probe) -> Reader:
    with _open_to_sketch(probe) as stream:
        sketch = Document(stream).sketch()
    if sketch in ([[]], [{}]):
        layout = Layout((Step.ITEM, Step.ITEM), Shape.RECORDS)
        lines = LinksReader(
            content=probe.content, summary="JSON", file=probe.head.file, after=_NO_LINE, style=JSON
        )
        return DocumentReader.of(lines, layout, (), ())
    table = find_table(probe.content.name, sketch, probe.options.columns)
    is_graph = table.layout.shape in (Shape.NODE_LINK, Shape.ELEMENTS, Shape.TREE)
    if probe.content.size is None and (is_graph or table.layout.shape is Shape.COLUMNS):
        probe.content.open_seekable()  # refuses a pipe
    return open_graph(probe, table) if is_graph else _open_table(probe, table)


def _open_to_sketch(probe: Probe) -> Stream:
    content, head = probe.content, probe.head
    if content.size is not None:
        return head.file.open()

    def start_of_pipe() -> Iterator[bytes]:
        yield head.file.peek(probe.stream, _PIPE_BYTES)
        if len(probe.stream.peek(_PIPE_BYTES)) == _PIPE_BYTES:
            content.open_seekable()  # refuses a pipe

    return Stream.of(content.name, start_of_pipe())


def _open_table(probe: Probe, table: Table) -> Reader:
    layout, options = table.layout, probe.options
    if options.columns:
        options = replace(options, columns=table.given(options.columns) or options.columns)
    ends = record_ends(probe.content.name, table.columns, options, layout.shape is Shape.ROWS)
    kind = f"JSON, {layout.shape.value}" + (f" under {excerpt(layout.key)}" if layout.key else "")
    lines = records_reader(probe, ends, kind)
    page, links = map(keys_of, ends.both[::-1] if lines.backward else ends.both)
    reader = DocumentReader.of(lines, layout, page, links)
    text = "".join(map(reader.line_of, table.records)).encode()
    reader.text_label = find_text_label(
        reader.lines.scan(Stream.of(probe.content.name, [text]), Rules(skip=True), Tally())
    )
    return reader


class _Records(TextFile):
    """The lines that are made from a document. Each is a record of it."""

    def where(self, number: int, text: str | bytes) -> str:
        return f"{self.content.name}, record {number}: {excerpt(text)}"


@dataclass(kw_only=True)
class DocumentReader(SequentialReader):
    lines: LinksReader
    layout: Layout
    page: tuple[str, ...]  # the keys that lead to each end
    links: tuple[str, ...]

    @classmethod
    def of(
        cls, lines: LinksReader, layout: Layout, page: tuple[str, ...], links: tuple[str, ...]
    ) -> "DocumentReader":
        file = _Records(lines.content, lines.file.encoding)
        return cls(
            content=lines.content,
            summary=lines.summary,
            evidence=lines.evidence,
            memory=lines.memory,
            lines=replace(lines, file=file, after=_NO_LINE),
            layout=layout,
            page=page,
            links=links,
        )

    def for_shard(self, content: Content) -> Reader | None:
        """Some crawlers write a file for each page, which may show no links."""
        if self.layout != Layout((Step.ITEM,), Shape.RECORDS):
            return None
        lines = replace(self.lines, content=content, file=replace(self.lines.file, content=content))
        return replace(self, content=content, lines=lines)

    def open(self) -> Stream:
        return self.lines.file.open()

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        return self.lines.scan(Stream.of(stream.name, self._text(stream)), rules, tally)

    def line_of(self, record: object) -> str:
        if not isinstance(record, dict):
            return f"({_encode(record)})\n"  # which is a bad line, whatever it holds
        ends = {key: record[key] for key in (self.page[0], self.links[0]) if key in record}
        return _encode(ends) + "\n"

    def _text(self, stream: Stream) -> Iterator[bytes]:
        by_columns = self.layout.shape is Shape.COLUMNS
        text = bytearray()
        for record in self._joined_columns(stream) if by_columns else self._records(stream):
            text += self.line_of(record).encode()
            if len(text) > _LINES_BYTES:
                yield bytes(text)
                text.clear()
        yield bytes(text)

    def _records(self, stream: Stream) -> Iterator[object]:
        document, layout = Document(stream), self.layout
        keys = () if layout.shape is Shape.ADJACENCY else {*self.page, *self.links}
        for _, key, event in document.values_at([layout.path]):
            for value, is_whole in document.pieces(event, keys):
                record = layout.record(key, value)
                if not is_whole and self.page[0] not in record:
                    raise document.too_large()
                if not (layout.has_header and key == 0):
                    yield record

    def _joined_columns(self, stream: Stream) -> Iterator[object]:
        """The file is read at two places side by side."""
        with self.open() as again:
            pages, links = self._column(stream, self.page), self._column(again, self.links)
            for (row, page), (same, link) in zip_longest(pages, links, fillvalue=(None, None)):
                if row != same:
                    raise InputError(
                        f"{stream.name} has columns with different rows; write an array with a"
                        " record for each link"
                    )
                yield {self.page[0]: page, self.links[0]: link}

    def _column(self, stream: Stream, keys: tuple[str, ...]) -> Iterator[Member]:
        document, path = Document(stream), (*self.layout.path, keys[0])
        for _, row, event in document.values_at([(*path, Step.ITEM), (*path, Step.MEMBER)]):
            yield row, document.value(event, keys)
