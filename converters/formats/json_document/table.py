"""Describe where a table lies in a JSON document, and turn its values into records.

A *record* is one row as a dict from column names to values.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

from fastcolor_ooc.converters.formats.json_document.events import Path
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.tables.candidate import Candidate, Record, table_of_records
from fastcolor_ooc.converters.tables.values import SampledColumn

PAGE, LINKS = "page", "links"  # the columns of an object of pages
LINK_KINDS = {"url", "path"}

Member = tuple[Any, Any]  # a key or an index, and its value


class JsonShape(Enum):
    """The ways in which JSON can hold links. Each value is the phrase for the summary."""

    RECORDS = "records"  # [{"from": "a", "to": "b"}]
    ROWS = "rows"  # [["a", "b"]]
    COLUMNS = "columns"  # {"from": ["a"], "to": ["b"]}
    PAGES = "an object of pages"  # {"a": ["b"]}, {"a": {"links": ["b"]}}
    SINGLE_LINKS = "an object of links"  # {"a": "b"}
    ADJACENCY = "an object of objects"  # {"a": {"b": 1}}
    NODE_LINK = "nodes and edges"  # {"nodes": [], "edges": []}
    ELEMENTS = "Cytoscape's elements"  # [{"data": {"id": "a"}}]
    TREE = "a tree"  # {"id": "a", "children": [{"id": "b", "children": []}]}


@dataclass(frozen=True)
class JsonLayout:
    """The position and the shape of one table in a document."""

    path: Path
    shape: JsonShape
    titles: tuple[str, ...] = ()  # for `ROWS`: the key that each item of a row gets
    header_rows: int = 0

    @property
    def key(self) -> str:
        """Return the keys on the path, with dots between them."""
        return ".".join(step for step in self.path if isinstance(step, str))

    def record(self, key: str | int, value: Any) -> Any:
        """Return the table's entry `value`, found under the key or index `key`, as a record.

        A value that does not fit the shape is returned unchanged. Unless it is a dict, it then
        counts as a bad record.
        """
        match self.shape, value:
            case JsonShape.ROWS, list() if len(value) == len(self.titles):
                return dict(zip(self.titles, value, strict=True))
            case JsonShape.ADJACENCY, dict():
                return {PAGE: key, LINKS: list(value)}
            case JsonShape.PAGES, dict():
                return {**value, PAGE: key}
            case (JsonShape.PAGES | JsonShape.ADJACENCY, list() | None) | (
                JsonShape.SINGLE_LINKS,
                _,
            ):
                return {PAGE: key, LINKS: value}
        return value


@dataclass(eq=False, kw_only=True)
class JsonTable(Candidate):
    """A candidate table of links, together with its place in the JSON document."""

    layout: JsonLayout


def table_at(layout: JsonLayout, records: Sequence[Record], options: ReadOptions) -> JsonTable:
    """Return the table of the `records` that were sampled at `layout`."""
    table = JsonTable(**vars(table_of_records(records, options, layout.key)), layout=layout)
    keys = [column.name for column in table.columns]
    if "url" in keys and "hop_path" in keys:  # Heritrix's log, which may show only seeds
        if "via" not in keys:
            table.columns.append(SampledColumn("via", [], key="via"))
        table.fixed_ends = [*keys, "via"].index("via"), keys.index("url")
    return table


def table_of_pages(
    layout: JsonLayout, members: Iterable[Member], options: ReadOptions
) -> JsonTable:
    """Return the table of an object whose keys are pages."""
    records = (layout.record(*member) for member in members)
    table = table_at(layout, [record for record in records if isinstance(record, dict)], options)
    table.is_graph = True
    return table


def is_container(value: Any) -> bool:
    return isinstance(value, list | dict)
