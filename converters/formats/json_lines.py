"""Read JSON Lines: one object per line, for one link or for a page with a list of links.

The *head* is the first lines of the file, from which the format is detected.
"""

import json
import re

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.formats.json_document.search import TOP, TableSearch
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.formats.records import json_lines_reader
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.nulls import markers_among
from fastcolor_ooc.converters.tables.candidate import Candidate, Record
from fastcolor_ooc.converters.tables.detect import detect as detect_reading
from fastcolor_ooc.converters.tables.sample import lines_throughout
from fastcolor_ooc.converters.tables.values import SampledColumn
from fastcolor_ooc.converters.text.links import JSON, LinksReader
from fastcolor_ooc.converters.text.records import Paths

_START = re.compile(rb'[\s\x1e]*+\[?\s*+\{\s*("[^"\n]*"\s*:|\})')
_SAMPLE_RECORDS = 500  # as many as the lines in the head of any text file
_SAMPLE_BYTES = 1 << 20  # more than a head, which one record with a page's text may fill


def detect(probe: Probe) -> bool:
    """Return whether the file has one JSON record per line.

    One stray line above the records is allowed here, and is later read as a bad line. Other JSON is
    left to the reader in `json_document/`.
    """
    head = probe.head
    if not _START.match(head.data, head.top.stop):
        below = [line for line in head.rows[1:3] if _START.match(head.data, line.start)]
        return len(below) == 2 and not head.rows[0].text.startswith(("{", "["))
    lines = _lines(head.data[head.top.stop :])
    if len(lines) == 1 and len(lines[0]) > _SAMPLE_BYTES:
        return False  # too large to be parsed whole
    records = [_record(line) for line in lines]
    is_array = head.rows[0].text.lstrip().startswith("[")
    for line, record in zip(lines if is_array else lines[:1], records, strict=False):
        if record is None and line.endswith(("[", "{", ",")):  # it goes on in the next line
            return False
    found = [record for record in records if record is not None]
    if 2 * len(found) < len(records):
        return False
    return TableSearch(probe.content.name, probe.options).are_plain_records(found)


def sample(probe: Probe) -> list[SampledColumn]:
    return _table(probe, ReadOptions()).columns


def _table(probe: Probe, options: ReadOptions) -> Candidate:
    """Return the candidate table of the records sampled at the file's start and further on."""
    head = probe.head
    data = head.file.peek(probe.stream, max(_SAMPLE_BYTES, len(head.data)))
    lines = _lines(data[head.top.stop :]) + [line.text for line in lines_throughout(head)]
    records = [record for record in map(_record, lines) if record]
    return TableSearch(probe.content.name, options).records(TOP, records)


def _lines(data: bytes) -> list[str]:
    """Return the first lines of `data`, without those that hold only brackets and commas.

    `Head.rows` cannot serve here, since it truncates long lines.
    """
    lines = (line.decode(errors="replace").strip() for line in data.splitlines()[:_SAMPLE_RECORDS])
    return [line for line in lines if line.strip("[], \t")]


def _record(text: str) -> Record | None:
    """Return the JSON object in the line `text`, or None.

    An enclosing array's marks are ignored.
    """
    try:
        record = json.loads(text.lstrip("\ufeff\x1e[, \t").rstrip("], \t"), parse_int=str)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def open_edges(probe: Probe) -> LinksReader:
    table = _table(probe, probe.options)
    if not table.columns:
        return _reader(probe, summary="JSON Lines")
    reading = detect_reading(probe.content.name, [table], probe.options)
    reader = json_lines_reader(probe.head.file, probe.head.top, reading, "JSON Lines")
    reader.find_text_label(probe.head, vertices=False)
    return reader


def open_vertices(probe: Probe) -> LinksReader:
    raise InputError(f"{probe.content.name} is JSON; save the vertices as CSV or Parquet")


def open_column(probe: Probe, column: SampledColumn) -> LinksReader:
    """Return a reader of just `column`, for a partition whose folder names the other end."""
    reader = _reader(probe, summary="")
    reader.paths = Paths.of((column.key, *column.path), ("\n",))  # no record has that key
    reader.nulls, reader.has_second = (markers_among(column.kind, probe.options.labels), ()), False
    return reader


def _reader(probe: Probe, summary: str) -> LinksReader:
    head = probe.head
    return LinksReader(
        content=probe.content, summary=summary, file=head.file, after=head.top, style=JSON
    )
