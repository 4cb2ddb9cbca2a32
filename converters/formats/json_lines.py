"""JSON Lines: an object to a line, for one link or for a page with a list of links."""

import json
import re
from typing import Any

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.tables.choice import choose_ends
from fastcolor_ooc.converters.tables.lists import refuse_packed_lists
from fastcolor_ooc.converters.tables.sample import lines_throughout
from fastcolor_ooc.converters.tables.values import SampledColumn, flatten
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.links import JSON, LinksReader
from fastcolor_ooc.converters.text.records import Paths

_START = re.compile(rb'\s*\[?\s*\{\s*("[^"\n]*"\s*:|\})')
_SAMPLE_ROWS, _MAX_KEYS = 500, 256


def is_json(head: Head) -> bool:
    """Also under a stray line, which is then a bad one."""
    starts = [head.top.stop, *(line.start for line in head.rows[1:3])]
    opens = [bool(_START.match(head.data, start)) for start in starts]
    return opens[0] or sum(opens) == 2


def sample_records(head: Head) -> list[SampledColumn]:
    """From `head.data`, since a page with its text may be longer than the lines of `head`."""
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


def open_json_lines(head: Head, options: ReadOptions) -> LinksReader:
    content, columns = head.file.content, sample_records(head)
    reader = LinksReader(
        content=content, summary="JSON Lines", file=head.file, after=head.top, style=JSON
    )
    if not columns:
        return reader
    ends = choose_ends(content.name, columns, options, ordered=False)
    refuse_packed_lists(content.name, ends.both, options)
    source, target = (
        (c.name.removesuffix("".join(f".{key}" for key in c.path)), *c.path) for c in ends.both
    )
    reader.paths, reader.listed = Paths.of(source, target), ends.second.listed
    reader.nulls = ends.markers(options)
    reader.summary += f", {ends.describe()}"
    reader.choice = "JSON", (ends.first.name, ends.second.name)
    reader.find_name(head, vertices=False)
    return reader
