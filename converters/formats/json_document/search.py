"""Find the tables in a JSON document that may hold its links.

The search runs on a *sketch*: a copy of the document with long collections cut short. Any array or
object may be a table, at any *path* of keys. `tables/detect.py` chooses among the tables found.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from fastcolor_ooc.converters.formats.json_document.events import Path, Step
from fastcolor_ooc.converters.formats.json_document.graphs import find_graph
from fastcolor_ooc.converters.formats.json_document.pages import find_pages
from fastcolor_ooc.converters.formats.json_document.table import (
    JsonLayout,
    JsonShape,
    JsonTable,
    is_container,
    table_at,
)
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import are_few
from fastcolor_ooc.converters.tables.candidate import Record, table_of_rows
from fastcolor_ooc.converters.tables.columns import edge_columns
from fastcolor_ooc.converters.tables.detect import has_columns
from fastcolor_ooc.converters.tables.ends import has_names_of_ends
from fastcolor_ooc.converters.tables.pairs import ColumnPairs

TOP: Path = (Step.ITEM,)  # a file is taken for an array of the values at its top
_MANY_ROWS = 32  # the sketch may cut columns longer than this at different rows


@dataclass(frozen=True)
class TableSearch:
    """Searches the sketch of the document named `file` for tables."""

    file: str
    options: ReadOptions

    def tables(self, path: Path, values: Sequence[Any]) -> list[JsonTable]:
        """Return the tables at `path` and below it, given the sketch's `values` at that path."""
        arrays = [value for value in values if isinstance(value, list)]
        objects = [value for value in values if isinstance(value, dict)]
        if len(arrays) > len(objects):
            return self._array_tables(path, arrays)
        special = self._special_tables(path, objects) if objects else []
        return self._record_tables(path, objects) if special is None else special

    def are_plain_records(self, objects: list[Record]) -> bool:
        """Return whether `objects`, one from each line of a file, are simply the rows of a table.

        If not, they have a structure that needs the reader of whole documents, such as a graph.
        """
        if len(objects) == 1 and _may_hold_table(objects[0]):
            return False
        if self.options.columns and has_columns(self.records(TOP, objects), self.options):
            return True
        return self._special_tables(TOP, objects) is None

    def records(self, path: Path, objects: list[Record]) -> JsonTable:
        """Return the table that has the `objects` at `path` as its rows."""
        return table_at(JsonLayout(path, JsonShape.RECORDS), objects, self.options)

    def _special_tables(self, path: Path, objects: list[Record]) -> list[JsonTable] | None:
        """Return the tables if `objects` are a graph, a table by columns or an object of pages.

        Return None if they are ordinary records.
        """
        table = find_graph(self.file, path, objects, self.options)
        if not table and len(objects) == 1:
            table = self._column_table(path, objects[0])
        return [table] if table else find_pages(path, objects, self.options)

    def _record_tables(self, path: Path, objects: list[Record]) -> list[JsonTable]:
        """Return the table whose rows are `objects`, the tables nested within them, or both.

        Nested tables are the ones wanted where, for example, each object is a batch of links.
        """
        own, inner = self.records(path, objects), self._inner_tables(path, objects)
        if len(objects) == 1:
            below = list(chain(*inner.values()))
            is_record = path == TOP and len(inner) < len(objects[0])
            return [own, *below] if is_record or _is_named_for_links(own) else below
        nested = {
            key: found for key, found in inner.items() if any(map(_is_named_for_links, found))
        }
        if not nested or has_columns(own, self.options):
            return [own]
        rest = [{key: found[key] for key in found.keys() - nested} for found in objects]
        return (
            [own]
            if _is_named_for_links(self.records(path, rest))
            else list(chain(*nested.values()))
        )

    def _inner_tables(self, path: Path, objects: list[Record]) -> dict[str, list[JsonTable]]:
        """Return the tables under each key that holds an array or an object."""
        keys = (key for found in objects for key in found if is_container(found[key]))
        inner = {}
        for key in dict.fromkeys(keys):
            inner[key] = self.tables((*path, key), [found.get(key) for found in objects])
        return inner

    def _array_tables(self, path: Path, arrays: list[list[Any]]) -> list[JsonTable]:
        """Return the tables nested in `arrays`, or the one table that has `arrays` as its rows.

        To be rows, nearly all of the arrays must have the same length, of two or more.
        """
        if all(is_container(array[0]) for array in arrays if array):
            return self.tables((*path, Step.ITEM), [item for array in arrays for item in array])
        width = len(arrays[0])
        rows = [row for row in arrays if len(row) == width]
        if (
            path[-1] is not Step.ITEM
            or width < 2
            or not are_few(len(arrays) - len(rows), len(arrays))
        ):
            return []
        layout = JsonLayout(path, JsonShape.ROWS)
        table = table_of_rows(self.file, rows, self.options, layout.key)
        table.array_shape = None if table.header_rows else (len(rows), width)
        layout = replace(layout, titles=table.keys, header_rows=table.header_rows)
        return [JsonTable(**vars(table), layout=layout)]

    def _column_table(self, path: Path, found: Record) -> JsonTable | None:
        """Return the table that has the values of the object `found` as its columns, or None."""
        values = list(found.values())
        if _are_named_arrays(found):
            rows, shape = zip(*values, strict=False), None
        elif index := _common_index(found):
            rows = zip(*(value.values() for value in values), strict=False)
            shape = (len(index), len(found)) if index == [*found][: len(index)] else None
        else:
            return None
        records = [dict(zip(found, row, strict=True)) for row in rows]
        table = table_at(JsonLayout(path, JsonShape.COLUMNS), records, self.options)
        table.array_shape = shape
        return table


def _are_named_arrays(found: Record) -> bool:
    """Return whether the object `found` holds arrays under usual column names, such as `source`.

    Return False if those keys seem to be vertices with their lists of neighbors.
    """
    if not all(isinstance(value, list) and value for value in found.values()):
        return False
    items = {str(item) for value in found.values() for item in value}
    are_vertices = 2 * len(items & found.keys()) >= len(found)
    are_even = len(set(map(len, found.values()))) == 1
    is_ambiguous = are_even and not found.keys() <= items
    return bool(edge_columns(list(found), sure=True)) and (is_ambiguous or not are_vertices)


def _common_index(found: Record) -> list[str]:
    """Return the row keys that all values of the object `found` share, or [] if there are none.

    The keys must be numbers, as pandas writes its columns, or the keys of `found`, as in a matrix.
    """
    if len(found) < 2 or not all(isinstance(value, dict) for value in found.values()):
        return []
    index, *others = sorted(map(list, found.values()), key=len)
    compared = len(index) if len(index) >= _MANY_ROWS else None
    if any(keys[:compared] != index for keys in others):
        return []
    has_scalars = not any(map(is_container, next(iter(found.values())).values()))
    is_matrix = len(index) > 2 and index == [*found][: len(index)] and has_scalars
    return index if is_matrix or all(map(str.isdigit, index)) else []


def _may_hold_table(found: Record) -> bool:
    """Return whether the object `found` is nested enough to contain a table, not just be a row."""
    items = [item for value in found.values() if isinstance(value, list) for item in value]
    has_objects = any(isinstance(value, dict) for value in found.values())
    return has_objects or any(map(is_container, items)) or all(map(is_container, found.values()))


def _is_named_for_links(table: JsonTable) -> bool:
    """Return whether the structure of `table`, or two of its column names, show it has links."""
    return table.is_graph or any(map(has_names_of_ends, ColumnPairs(table.columns).usable_pairs))
