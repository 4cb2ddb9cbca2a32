"""The reader for tables that are parsed by Python code, such as JSON documents and workbooks.

A *record* is one row as a dict. Each record is reduced to the keys that hold the ends of its edges,
written as a line of JSON, and passed to the reader of JSON Lines. A `Reading` says which table and
columns were chosen.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import SequentialReader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.refusal import are_few
from fastcolor_ooc.converters.source.validate import Batch, Rules, find_text_label
from fastcolor_ooc.converters.tables.candidate import is_blank
from fastcolor_ooc.converters.tables.lists import refuse_packed
from fastcolor_ooc.converters.tables.reading import Reading
from fastcolor_ooc.converters.text.decoding import Line, TextFile
from fastcolor_ooc.converters.text.links import IN_JSON_STRING, JSON, LinksReader
from fastcolor_ooc.converters.text.lists import NO_GAP, ListSyntax
from fastcolor_ooc.converters.text.records import Paths, without_digits

# Yields a dict for each record of the file's stream. It must be picklable, to reach a cluster.
Records = Callable[[Stream], Iterable[Any]]
NO_RECORD = ()  # in place of a header or an empty row, which is counted and skipped

_LINES_BYTES = 1 << 16  # lines are passed on in chunks of this size, to spare a call for each
_NO_LINE = Line(0, "", 0, 0)


def _as_string(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False, default=_as_string).encode


def json_lines_reader(file: TextFile, after: Line, reading: Reading, kind: str) -> LinksReader:
    """Return a reader of the JSON records, one per line, that follow the line `after` in `file`.

    `kind` names the format in the reader's summary.
    """
    page, links = reading.page, reading.links
    if links.packed and links.packed.objects:
        raise refuse_packed(file.content.name, links)
    paths = Paths.of((page.key, *page.path), (links.key, *links.path), bool(links.siblings))
    reader = LinksReader(
        content=file.content,
        summary=f"{kind}, {reading.ends.describe()}",
        choice=reading.choice(layout="records"),
        file=file,
        after=after,
        style=JSON,
        paths=paths._replace(has_others=_has_other_records(reading)),
        listed=reading.optional,
        backward=reading.backward,
        nulls=reading.nulls,
    )
    if links.packed or (reading.optional and not links.listed):
        reader.style, reader.items = IN_JSON_STRING, links.packed or ListSyntax(NO_GAP)
    return reader


def _has_other_records(reading: Reading) -> bool:
    """Return whether so many sampled records lack both ends that they must be of another type.

    A crawler's feed may mix two types of item. A few such records are just bad lines.
    """
    rows = list(zip(reading.page.cells, reading.links.cells, strict=False))
    return not are_few(sum(not page and not links for page, links in rows), len(rows))


def open_records(
    content: Content,
    reading: Reading,
    kind: str,
    records: Records,
    memory: int = 0,
    unit: str = "record",
    encoding: str = "utf-8",
) -> "RecordsReader":
    """Return a reader of the `records` of the table that `reading` chose.

    In messages, `kind` names the format and `unit` is the word for a record. `memory` is the number
    of bytes that `records` needs while it runs.
    """
    lines = json_lines_reader(_RecordLines(content, encoding, unit), _NO_LINE, reading, kind)
    reader = RecordsReader(
        content=content,
        summary=lines.summary,
        choice=lines.choice,
        memory=lines.memory + memory,
        lines=lines,
        records=records,
        keys=wanted_keys(reading, reading.keys),
    )
    sample = "".join(map(reader.line_of, reading.table.records)).encode(errors="surrogatepass")
    batches = lines.scan(Stream.of(content.name, [sample]), Rules(skip=True), Tally())
    reader.text_label = find_text_label(batches)
    return reader


def rows_as_records(
    rows: Iterable[Sequence[Any]], keys: Sequence[str], header_rows: int
) -> Iterator[Any]:
    """Yield each of `rows` as a dict with the given `keys`.

    The first `header_rows` rows, and blank rows, yield `NO_RECORD`.
    """
    rest = iter(rows)
    yield from (NO_RECORD for _ in islice(rest, header_rows))
    for row in rest:
        yield NO_RECORD if is_blank(row) else dict(zip(keys, row, strict=False))


def wanted_keys(reading: Reading, keys: Iterable[str]) -> frozenset[str]:
    """Return the set of `keys` to keep in each record.

    If the links are in numbered columns (`link1`, `link2`), the set also matches keys with other
    numbers, which the sample may lack.
    """
    return _NumberedKeys(map(without_digits, keys)) if reading.links.siblings else frozenset(keys)


class _NumberedKeys(frozenset[str]):
    """A set of keys without digits, whose `in` test ignores the digits of a key."""

    def __contains__(self, key: object) -> bool:
        return super().__contains__(without_digits(str(key)))


@dataclass(frozen=True)
class _RecordLines(TextFile):
    """A file whose records are read as lines. Its messages name a record instead of a line."""

    unit: str

    def where(self, number: int, text: str | bytes) -> str:
        return f"{self.content.name}, {self.unit} {number}: {excerpt(text)}"


@dataclass(kw_only=True)
class RecordsReader(SequentialReader):
    """Reads the dicts that `records` yields by passing them, as JSON, to the reader `lines`."""

    lines: LinksReader
    records: Records
    keys: frozenset[str]  # the keys of a record that lead to its source and targets
    # The file is a single record. Other such files may be too small for detection, so they reuse
    # this reader's settings.
    is_one_record: bool = False

    def for_shard(self, content: Content) -> "RecordsReader | None":
        if not self.is_one_record:
            return None
        lines = replace(self.lines, content=content, file=replace(self.lines.file, content=content))
        return replace(self, content=content, lines=lines)

    def open(self) -> Stream:
        return self.lines.file.open()

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        return self.lines.scan(Stream.of(stream.name, self._text(stream)), rules, tally)

    def line_of(self, record: Any) -> str:
        """Return `record` as a line of JSON with only the wanted keys.

        `NO_RECORD` gives a blank line, and any other value that is no dict gives a bad line.
        """
        if isinstance(record, dict):
            return _encode({key: value for key, value in record.items() if key in self.keys}) + "\n"
        return "\n" if record == NO_RECORD else f"({_encode(record)})\n"  # which is a bad line

    def _text(self, stream: Stream) -> Iterator[bytes]:
        text = bytearray()
        for record in self.records(stream):
            text += self.line_of(record).encode(errors="surrogatepass")
            if len(text) > _LINES_BYTES:
                yield bytes(text)
                text.clear()
        yield bytes(text)
