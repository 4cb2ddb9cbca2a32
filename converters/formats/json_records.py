"""JSON records as a table, for JSON Lines and for documents: their columns, and their two ends."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import are_few
from fastcolor_ooc.converters.tables.choice import choose_ends
from fastcolor_ooc.converters.tables.columns import PAGE, is_called
from fastcolor_ooc.converters.tables.lists import is_joined, refuse_packed_lists, split_list
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.values import SampledColumn, flatten
from fastcolor_ooc.converters.text.links import IN_JSON_STRING, JSON, LinksReader
from fastcolor_ooc.converters.text.lists import DOUBLE_AT, NO_GAP, ListSyntax
from fastcolor_ooc.converters.text.records import Paths

Record = dict[str, Any]
SAMPLE_RECORDS = 500
_MAX_KEYS = 512
# The page on which a crawler found the record's own. A seed has none.
_REFERRER = r"via|.*referr?er(url)?|parent(url|page|id)?|found(on|at)|requestsource"


class _JoinedColumn(SampledColumn):
    """Its lists are strings, joined by `@@`."""


def columns_of(records: Sequence[Record]) -> list[SampledColumn]:
    keys = [*dict.fromkeys(key for record in records for key in record)][:_MAX_KEYS]
    return [
        _as_meant(column)
        for at, key in enumerate(keys)
        for column in flatten(key, at, [record.get(key) for record in records])
    ]


def _as_meant(column: SampledColumn) -> SampledColumn:
    """Scrapy's item loaders put each value into a list, and advertools joins a list."""
    is_single = all(len(cell) == 1 for cell in column.cells)
    if column.listed and is_single and is_called(column.name, PAGE):
        return replace(column, listed=False)
    if not is_joined(column):
        return column
    cells = [split_list("".join(cell), ListSyntax(DOUBLE_AT)) for cell in column.cells]
    return _JoinedColumn(column.name, cells, column.field, column.path, listed=True)


def keys_of(column: SampledColumn) -> tuple[str, ...]:
    """Those that lead from a record to the column's value."""
    return column.name.removesuffix("".join(f".{key}" for key in column.path)), *column.path


def record_ends(
    file: str, columns: Sequence[SampledColumn], options: ReadOptions, ordered: bool = False
) -> Pair:
    named = {column.name: column for column in columns}
    if not options.columns and "url" in named and "hop_path" in named:  # Heritrix's log
        return Pair(named.get("via", SampledColumn("via", [])), named["url"])
    ends = choose_ends(file, columns, options, ordered)
    refuse_packed_lists(file, ends.both, options)
    return ends


def records_reader(probe: Probe, ends: Pair, kind: str) -> LinksReader:
    """For records that stand one to a line."""
    backward = False
    if not ends.second.listed:
        if is_called(ends.second.name, _REFERRER):
            ends = replace(ends, first=ends.second, second=ends.first)
        backward = is_called(ends.first.name, _REFERRER) or Pair(ends.second, ends.first).optional
    page, links = ends.both[::-1] if backward else ends.both
    reader = LinksReader(
        content=probe.content,
        summary=f"{kind}, {ends.describe()}",
        evidence=ends.evidence,
        choice=("JSON", (ends.first.name, ends.second.name)),
        file=probe.head.file,
        after=probe.head.top,
        style=JSON,
        paths=Paths.of(keys_of(page), keys_of(links))._replace(has_others=_has_others(ends)),
        listed=backward or ends.optional,
        backward=backward,
        nulls=ends.markers(probe.options),
    )
    if backward or isinstance(links, _JoinedColumn):
        reader.style, reader.items = IN_JSON_STRING, ListSyntax(NO_GAP if backward else DOUBLE_AT)
    return reader


def _has_others(ends: Pair) -> bool:
    """Whether records with neither end are too many to be flaws, as in a feed of two item types."""
    rows = list(zip(ends.first.cells, ends.second.cells, strict=False))
    return not are_few(sum(not sources and not targets for sources, targets in rows), len(rows))
