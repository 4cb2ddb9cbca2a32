"""A table somewhere in a JSON document: how its values become records, and its signs of links."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import combinations
from typing import Any

from fastcolor_ooc.converters.formats.json_document.events import Path
from fastcolor_ooc.converters.formats.json_records import Record, columns_of
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.values import SampledColumn, share

PAGE, LINKS = "page", "links"  # the columns of an object of pages
LINK_KINDS = {"url", "path"}
_NO_LABELS = ("null", "time", "fraction", "attribute")
_MAX_COLUMNS = 32  # that are compared in pairs

Member = tuple[Any, Any]  # a key or an index, and its value


class Shape(Enum):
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
class Layout:
    path: Path
    shape: Shape
    titles: tuple[str, ...] = ()  # of the items of a row
    has_header: bool = False  # the first row holds the titles

    @property
    def key(self) -> str:
        """The keys on the path, with dots between them."""
        return ".".join(step for step in self.path if isinstance(step, str))

    def record(self, key: str | int, value: Any) -> Any:
        """What does not fit the shape stays as it is, and so is a bad record."""
        match self.shape, value:
            case Shape.ROWS, list() if len(value) == len(self.titles):
                return dict(zip(self.titles, value, strict=True))
            case Shape.ADJACENCY, dict():
                return {PAGE: key, LINKS: list(value)}
            case Shape.PAGES, dict():
                return {**value, PAGE: key}
            case (Shape.PAGES | Shape.ADJACENCY, list() | None) | (Shape.SINGLE_LINKS, _):
                return {PAGE: key, LINKS: value}
        return value

    def table(self, members: Iterable[Member]) -> "Table":
        records = (self.record(*member) for member in members)
        return Table(self, [record for record in records if isinstance(record, dict)])


@dataclass
class Table:
    layout: Layout
    records: list[Record]  # a sample

    @cached_property
    def columns(self) -> list[SampledColumn]:
        return columns_of(self.records)

    @cached_property
    def pairs(self) -> list[Pair]:
        """With any list second."""
        columns = [column for column in self.columns if column.kind not in _NO_LABELS]
        columns.sort(key=lambda column: not names.is_called(column.name, names.USUAL))
        columns = sorted(columns[:_MAX_COLUMNS], key=lambda column: column.listed)
        return [Pair(*two) for two in combinations(columns, 2) if not two[0].listed]

    @cached_property
    def says_links(self) -> bool:
        """By its shape, or by the names of two columns."""
        if self.layout.shape not in (Shape.RECORDS, Shape.ROWS, Shape.COLUMNS):
            return True
        return any(map(are_named_ends, self.pairs))

    @property
    def holds_links(self) -> bool:
        return self.says_links or any(map(share_labels, self.pairs))

    def given(self, wanted: tuple[str, str]) -> tuple[str, str] | None:
        """The `--columns` as this table calls them, since they may start with its own keys."""
        first, second = (name.removeprefix(f"{self.layout.key}.") for name in wanted)
        found = [names.called(self.columns, name) for name in (first, second)]
        fits = all(found) and not all(side[0].listed for side in found)
        return (first, second) if fits else None


def are_alike(one: SampledColumn, other: SampledColumn) -> bool:
    if {one.kind, other.kind} <= LINK_KINDS:
        return True
    return one.kind == other.kind not in ("word", *_NO_LABELS) or share(one, other) > 0


def are_named_ends(pair: Pair) -> bool:
    if not pair.second.listed:
        return pair.is_named or Pair(pair.second, pair.first).is_named
    is_page = names.is_called(pair.first.name, names.PAGE) or are_alike(*pair.both)
    return is_page and names.is_called(pair.second.name, names.LINKS)


def share_labels(pair: Pair) -> bool:
    """Not as any two columns of counts share numbers, or as a copy shares all."""
    edges = [(u, v) for u, v in pair.edges if u != v]
    return pair.kind != "whole" and not {u for u, _ in edges}.isdisjoint(v for _, v in edges)


def is_container(value: Any) -> bool:
    return isinstance(value, list | dict)
