"""Where a JSON document keeps its links, judged on a sketch of it.

Any array or object may be a table, whatever keys it lies under. The one that shows the signs of
links is read. If several do, the user must choose, unless just one is called `links` or `edges`.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import combinations
from typing import Any

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.formats.json_document.events import Path, Step
from fastcolor_ooc.converters.formats.json_records import Record, columns_of
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.values import SampledColumn, share

NODE_KEYS = ("nodes", "vertices")
EDGE_KEYS = ("links", "edges", "arcs")
PAGE, LINKS = "page", "links"  # the columns of an object from pages to their links
_MAX_STEPS = 7
_MAX_COLUMNS = 32  # that are compared in pairs
_MAX_ROW_WIDTH = 64
_NO_LABELS = ("null", "time", "fraction", "attribute")
_LINK_KINDS = {"url", "path"}

Member = tuple[Any, Any]  # a key or an index, and its value


class Shape(Enum):
    RECORDS = "records"
    ROWS = "rows"  # arrays, as in `[["a", "b"]]`
    PAGES = "an object of pages"  # each with a list, or with a record
    ADJACENCY = "an object of objects"  # whose keys are the links
    NODE_LINK = "nodes and edges"
    ELEMENTS = "Cytoscape's elements"
    TREE = "a tree"


@dataclass(frozen=True)
class Layout:
    """How the values at a path become records."""

    path: Path
    shape: Shape
    titles: tuple[str, ...] = ()  # of rows
    has_header: bool = False  # the first of the rows is none

    @property
    def key(self) -> str:
        """The keys on the path, with dots between them."""
        return ".".join(step for step in self.path if isinstance(step, str))

    def record(self, key: str | int, value: Any) -> Any:
        """What fits no record is left as it is, to be a bad one."""
        if self.shape is Shape.ROWS:
            fits = isinstance(value, list) and len(value) == len(self.titles)
            return dict(zip(self.titles, value, strict=True)) if fits else value
        if self.shape is Shape.ADJACENCY:
            return {PAGE: key, LINKS: list(value) if isinstance(value, dict) else value}
        if self.shape is Shape.PAGES:
            return {**value, PAGE: key} if isinstance(value, dict) else {PAGE: key, LINKS: value}
        return value


@dataclass
class Table:
    layout: Layout
    records: list[Record]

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
    def is_named_for_links(self) -> bool:
        """By its shape, or by the names of two columns."""
        if self.layout.shape not in (Shape.RECORDS, Shape.ROWS):
            return True
        return any(_is_named(pair) for pair in self.pairs)

    @property
    def holds_links(self) -> bool:
        return self.is_named_for_links or any(map(_share_labels, self.pairs))

    def given(self, wanted: tuple[str, str]) -> tuple[str, str] | None:
        """The `--columns` as this table calls them, since they may start with its own keys."""
        first, second = (name.removeprefix(f"{self.layout.key}.") for name in wanted)
        found = [names.called(self.columns, name) for name in (first, second)]
        fits = all(found) and not all(side[0].listed for side in found)
        return (first, second) if fits else None


def find_table(file: str, sketch: list[Any], wanted: tuple[str, str] | None) -> Table:
    tables = _tables((Step.ITEM,), sketch, wanted)
    if wanted:
        tables = [table for table in tables if table.given(wanted)] or tables
    if not tables:
        raise Refusal(
            f"{file} is JSON of a layout that is not read",
            by_hand="write an array with a record for each link, as pandas does with"
            " orient='records'",
        )
    best = max(map(_standing, tables))
    tables = [table for table in tables if _standing(table) == best]
    named = [table for table in tables if table.layout.key.rpartition(".")[2] in EDGE_KEYS]
    if len(tables) == 1 or len(named) == 1:
        return (named or tables)[0]
    keys = " and ".join(excerpt(table.layout.key) for table in tables[:4])
    raise Refusal(f"{file} may have its links under each of {keys}", *_guesses(tables[:4]))


def are_plain_records(objects: list[Record]) -> bool:
    """Whether the objects that stand on a line each are rows of a table, and nothing more."""
    if len(objects) == 1:
        values = objects[0].values()
        inner = [item for value in values if isinstance(value, list) for item in value]
        if any(isinstance(value, dict) for value in values) or any(map(_is_container, inner)):
            return False
        if values and all(map(_is_container, values)):
            return False
    return not _is_node_link(objects[0]) and _pages((), objects) is None


def _standing(table: Table) -> tuple[bool, bool]:
    """A single record is more often the settings of a crawl than its result."""
    return table.holds_links, table.layout.shape is not Shape.RECORDS or len(table.records) > 1


def _guesses(tables: Sequence[Table]) -> Iterator[Guess]:
    for table in tables:
        key = table.layout.key
        for pair in [pair for pair in table.pairs if _is_named(pair) or _share_labels(pair)][:1]:
            yield Guess(f"for {excerpt(key)}", columns=tuple(f"{key}.{c.name}" for c in pair.both))


def _tables(path: Path, values: Sequence[Any], wanted: tuple[str, str] | None) -> list[Table]:
    """Those at `path` and below. `values` are the sketch's at that path."""
    arrays = [value for value in values if isinstance(value, list)]
    objects = [value for value in values if isinstance(value, dict)]
    if len(path) > _MAX_STEPS or not (arrays or objects):
        return []
    if len(arrays) <= len(objects):
        return _object_tables(path, objects, wanted)
    items = [item for array in arrays for item in array]
    if all(_is_container(array[0]) for array in arrays if array):
        return _tables((*path, Step.ITEM), items, wanted)
    return _rows(path, arrays) if path[-1] is Step.ITEM else []


def _object_tables(
    path: Path, objects: list[Record], wanted: tuple[str, str] | None
) -> list[Table]:
    if _is_node_link(objects[0]):
        return [Table(Layout(path, Shape.NODE_LINK), objects)]
    if _are_elements(path, objects):
        return [Table(Layout(path, Shape.ELEMENTS), objects)]
    if (pages := _pages(path, objects)) is not None:
        return pages
    own = Table(Layout(path, Shape.RECORDS), objects)
    keys = dict.fromkeys(key for found in objects for key in found if _is_container(found[key]))
    inner = {
        key: _tables((*path, key), [found[key] for found in objects if key in found], wanted)
        for key in keys
    }
    nested = [key for key in keys if any(table.is_named_for_links for table in inner[key])]
    branches = [key for key in keys if _is_branch(objects, key)]
    rest = [{k: v for k, v in found.items() if k not in nested + branches} for found in objects]
    has_own_links = Table(own.layout, rest).is_named_for_links
    if branches and not has_own_links:
        return [Table(Layout(path, Shape.TREE, titles=(branches[0],)), objects)]
    if len(objects) == 1:
        is_record = len(path) == 1 and not all(map(_is_container, objects[0].values()))
        below = [table for tables in inner.values() for table in tables]
        return [own, *below] if is_record or own.is_named_for_links else below
    if has_own_links or not nested or (wanted and own.given(wanted)):
        return [own]
    return [table for key in nested for table in inner[key]]


def _rows(path: Path, arrays: list[list[Any]]) -> list[Table]:
    """Not lists of neighbors, a matrix, or sources and targets as two long rows."""
    first, width = arrays[0], len(arrays[0])
    is_even = 10 * sum(len(array) == width for array in arrays) > 9 * len(arrays)
    titles = tuple(str(position + 1) for position in range(width))
    table = _table(Layout(path, Shape.ROWS, titles), enumerate(arrays))
    if not is_even or not 1 < width <= _MAX_ROW_WIDTH:
        return []
    if all(isinstance(title, str) for title in first) and len(set(first)) == width:
        below = _table(table.layout, enumerate(arrays[1:])).columns
        is_typed = SampledColumn("", [first]).kind == "word" and any(
            column.kind in ("url", "whole") for column in below
        )
        if is_typed or names.edge_columns(first, sure=True):
            return [_table(Layout(path, Shape.ROWS, tuple(first), True), enumerate(arrays[1:]))]
    is_one_kind = len({column.kind for column in table.columns}) == 1
    is_matrix = len(arrays) <= width or len(set().union(*(c.distinct for c in table.columns))) <= 2
    return [] if width > 2 and is_one_kind and is_matrix else [table]


def _pages(path: Path, objects: list[Record]) -> list[Table] | None:
    """The table of objects whose keys are labels, if it has links. None if the keys are names."""
    members = [member for found in objects for member in found.items()]
    keys = SampledColumn(PAGE, [[key] for key, _ in members])
    are_urls = keys.kind in _LINK_KINDS
    has_scalars = any(value is not None and not _is_container(value) for _, value in members)
    repeat = 3 * len(keys.distinct) < 2 * len(members)
    if not are_urls and (repeat or has_scalars):
        return None
    path = (*path, Step.MEMBER)
    records = [value for _, value in members if isinstance(value, dict)]
    if _are_alike(keys, _keys_column(records)):
        return _adjacency(path, keys, members)
    table = _table(Layout(path, Shape.PAGES), members)
    page = next((column for column in table.columns if column.name == PAGE), keys)
    others = [column for column in table.columns if column is not page]
    lists = [column for column in others if column.listed and _are_alike(page, column)]
    plain = Table(Layout(path, Shape.RECORDS), records)
    if keys.kind != "word" and len(records) > 1:  # the keys may only number the records
        has_ids = any(_is_page_of(pair) and not _restates(pair.first, page) for pair in plain.pairs)
        if (has_ids and not are_urls) or (not lists and plain.holds_links):
            return [plain]
    links = lists or [column for column in others if _share_labels(Pair(page, column))]
    if not links:
        return [] if are_urls else None
    table.columns = [page, *links]
    return [table]


def _adjacency(path: Path, keys: SampledColumn, members: list[Member]) -> list[Table] | None:
    """Of objects within objects, which all have labels for keys. None deeper may have links."""
    records = [value for _, value in members if isinstance(value, dict)]
    inner = [value for record in records for value in record.values()]
    deeper = _keys_column([value for value in inner if isinstance(value, dict)])
    if len(members) == 1 and members[0][0] in records[0]:
        return None  # the key is the seed of the crawl below it
    if any(isinstance(value, list) and value for value in inner) or _are_alike(keys, deeper):
        return []
    return [_table(Layout(path, Shape.ADJACENCY), members)]


def _table(layout: Layout, members: Iterable[Member]) -> Table:
    records = (layout.record(*member) for member in members)
    return Table(layout, [record for record in records if isinstance(record, dict)])


def _is_page_of(pair: Pair) -> bool:
    is_page = names.is_called(pair.first.name, names.PAGE)
    return is_page and pair.second.listed and _are_alike(*pair.both)


def _restates(column: SampledColumn, other: SampledColumn) -> bool:
    return column.values == other.values


def _keys_column(objects: list[Record]) -> SampledColumn:
    return SampledColumn("", [list(found) for found in objects], listed=True)


def _are_alike(one: SampledColumn, other: SampledColumn) -> bool:
    if {one.kind, other.kind} <= _LINK_KINDS:
        return True
    return one.kind == other.kind not in ("word", *_NO_LABELS) or share(one, other) > 0


def _is_named(pair: Pair) -> bool:
    if not pair.second.listed:
        return pair.is_named or Pair(pair.second, pair.first).is_named
    is_page = names.is_called(pair.first.name, names.PAGE) or _are_alike(*pair.both)
    return is_page and names.is_called(pair.second.name, names.LINKS)


def _share_labels(pair: Pair) -> bool:
    """Any two columns of counts share some numbers, and a copy shares all."""
    edges = [(u, v) for u, v in pair.edges if u != v]
    return pair.kind != "whole" and not {u for u, _ in edges}.isdisjoint(v for _, v in edges)


def _is_container(value: Any) -> bool:
    return isinstance(value, list | dict)


def _is_node_link(found: Record) -> bool:
    has_nodes = any(_is_container(found.get(key)) for key in NODE_KEYS)
    return has_nodes and any(isinstance(found.get(key), list) for key in EDGE_KEYS)


def _are_elements(path: Path, objects: list[Record]) -> bool:
    """Nodes and edges in one array, of which the sketch may show only the nodes."""
    data = [found.get("data") for found in objects]
    return path[-1] is Step.ITEM and all(
        isinstance(fields, dict) and ("id" in fields or "source" in fields) for fields in data
    )


def _is_branch(objects: list[Record], key: str) -> bool:
    """Whether the array under `key` has records that have such an array in turn."""
    arrays = [found[key] for found in objects if isinstance(found.get(key), list)]
    children = [child for array in arrays for child in array if isinstance(child, dict)]
    return any(isinstance(child.get(key), list) and child[key] for child in children)
