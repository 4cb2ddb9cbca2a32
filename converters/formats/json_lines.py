"""JSON Lines: an object to a line, for one link or for a page with a list of links."""

import json
import re
from typing import Any

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source.nulls import markers_among
from fastcolor_ooc.converters.tables.choice import choose_ends
from fastcolor_ooc.converters.tables.lists import refuse_packed_lists
from fastcolor_ooc.converters.tables.sample import lines_throughout
from fastcolor_ooc.converters.tables.values import SampledColumn, flatten
from fastcolor_ooc.converters.text.links import JSON, LinksReader
from fastcolor_ooc.converters.text.records import Paths

_START = re.compile(rb'\s*\[?\s*\{\s*("[^"\n]*"\s*:|\})')
_SAMPLE_ROWS, _MAX_KEYS = 500, 256


def detect(probe: Probe) -> bool:
    """Also under a stray line, which is then a bad one."""
    head = probe.head
    starts = [head.top.stop, *(line.start for line in head.rows[1:3])]
    opens = [bool(_START.match(head.data, start)) for start in starts]
    return opens[0] or sum(opens) == 2


def sample(probe: Probe) -> list[SampledColumn]:
    """From `head.data`, since a page with its text may be longer than the lines of `head`."""
    head = probe.head
    lines = head.data[head.top.stop :].splitlines()[:_SAMPLE_ROWS]
    texts = [line.decode(errors="replace") for line in lines]
    records = [_record(text) for text in (*texts, *(line.text for line in lines_throughout(head)))]
    filled = [record for record, text in zip(records, texts, strict=False) if text.strip("[], \t")]
    if 2 * filled.count(None) > len(filled) or any(map(_is_document, filled[:1])):
        raise InputError(
            f"{head.file.content.name} is JSON, but not one link or page to a line; write it as"
            " JSON Lines, as jq -c '.[]' does for a list of them"
        )
    rows = [record for record in records if record]
    keys = [*dict.fromkeys(key for row in rows for key in row)][:_MAX_KEYS]
    return [
        column
        for at, key in enumerate(keys)
        for column in flatten(key, at, [row.get(key) for row in rows])
    ]


def _record(text: str) -> dict[str, Any] | None:
    try:
        record = json.loads(text.lstrip("\ufeff[, \t").rstrip("], \t"), parse_int=str)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _is_document(record: dict[str, Any] | None) -> bool:
    """A whole graph in one object, as NetworkX, D3 and Cytoscape write it."""
    return bool(record and ("elements" in record or isinstance(record.get("nodes"), list)))


def open_edges(probe: Probe) -> LinksReader:
    content, head, options = probe.content, probe.head, probe.options
    columns = sample(probe)
    reader = LinksReader(
        content=content, summary="JSON Lines", file=head.file, after=head.top, style=JSON
    )
    if not columns:
        return reader
    ends = choose_ends(content.name, columns, options, ordered=False)
    refuse_packed_lists(content.name, ends.both, options)
    source, target = map(_keys, ends.both)
    reader.paths, reader.listed = Paths.of(source, target), ends.optional
    reader.nulls, reader.evidence = ends.markers(options), ends.evidence
    reader.summary += f", {ends.describe()}"
    reader.choice = "JSON", (ends.first.name, ends.second.name)
    reader.find_name(head, vertices=False)
    return reader


def open_vertices(probe: Probe) -> LinksReader:
    raise InputError(f"{probe.content.name} is JSON; save the vertices as CSV or Parquet")


def open_column(probe: Probe, column: SampledColumn) -> LinksReader:
    return LinksReader(
        content=probe.content,
        summary="",
        file=probe.head.file,
        after=probe.head.top,
        style=JSON,
        paths=Paths.of(_keys(column), ("\n",)),  # no record has that key
        nulls=(markers_among(column.kind, probe.options.labels), ()),
        has_second=False,
    )


def _keys(column: SampledColumn) -> tuple[str, ...]:
    """Those that lead from a record to the column's value."""
    return column.name.removesuffix("".join(f".{key}" for key in column.path)), *column.path
