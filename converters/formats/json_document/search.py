"""Where a JSON document keeps its links, judged on a sketch of it.

Any array or object may be a table, whatever keys it lies under. The one that shows the signs of
links is read. If several do, the user must choose, unless just one is called `links` or the like.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.formats.json_document.events import Path, Step
from fastcolor_ooc.converters.formats.json_document.graphs import (
    EDGE_KEYS,
    are_elements,
    branch_keys,
    node_link_keys,
)
from fastcolor_ooc.converters.formats.json_document.pages import find_pages
from fastcolor_ooc.converters.formats.json_document.table import (
    Layout,
    Shape,
    Table,
    are_named_ends,
    is_container,
    share_labels,
)
from fastcolor_ooc.converters.formats.json_records import Record
from fastcolor_ooc.converters.source.refusal import Guess, Refusal, are_few
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.values import SampledColumn

_MAX_STEPS = 7
_MAX_ROW_WIDTH = 64
_MOST_SHOWN = 4

Wanted = tuple[str, str] | None  # the `--columns`


def find_table(file: str, sketch: list[Any], wanted: Wanted) -> Table:
    tables = _tables((Step.ITEM,), sketch, wanted)
    if wanted:
        tables = [table for table in tables if table.given(wanted)] or tables
    best = max(map(_standing, tables), default=None)
    tables = [table for table in tables if _standing(table) == best]
    named = [table for table in tables if table.layout.key.rpartition(".")[2] in EDGE_KEYS]
    if len(tables) == 1 or len(named) == 1:
        return (named or tables)[0]
    if not any(table.holds_links for table in tables):
        raise Refusal(
            f"{file} is JSON of a layout that is not read",
            by_hand="write an array with a record for each link",
        )
    tables = tables[:_MOST_SHOWN]
    keys = " and ".join(excerpt(table.layout.key) for table in tables)
    raise Refusal(f"{file} may have its links under each of {keys}", *_guesses(tables))


def are_plain_records(objects: list[Record], wanted: Wanted) -> bool:
    """Whether objects that stand on a line each are the rows of a table, and nothing more."""
    if len(objects) == 1 and _may_hold_table(objects[0]):
        return False
    path = (Step.ITEM,)
    is_meant = wanted and Table(Layout(path, Shape.RECORDS), objects).given(wanted)
    return bool(is_meant) or _special_tables(path, objects) is None


def _may_hold_table(found: Record) -> bool:
    items = [item for value in found.values() if isinstance(value, list) for item in value]
    has_objects = any(isinstance(value, dict) for value in found.values())
    return has_objects or any(map(is_container, items)) or all(map(is_container, found.values()))


def _standing(table: Table) -> tuple[bool, bool]:
    """A single record is more often the settings of a crawl than its result."""
    return table.holds_links, table.layout.shape is not Shape.RECORDS or len(table.records) > 1


def _guesses(tables: Sequence[Table]) -> Iterator[Guess]:
    for table in tables:
        key = table.layout.key
        pairs = (pair for pair in table.pairs if are_named_ends(pair) or share_labels(pair))
        if pair := next(pairs, None):
            columns = tuple(f"{key}.{column.name}".removeprefix(".") for column in pair.both)
            yield Guess(f"for {excerpt(key)}", columns=columns)


def _tables(path: Path, values: Sequence[Any], wanted: Wanted) -> list[Table]:
    """Those at `path` and below. `values` are the sketch's at that path."""
    arrays = [value for value in values if isinstance(value, list)]
    objects = [value for value in values if isinstance(value, dict)]
    if len(path) > _MAX_STEPS or not (arrays or objects):
        return []
    if len(arrays) <= len(objects):
        special = _special_tables(path, objects)
        return _record_tables(path, objects, wanted) if special is None else special
    if all(is_container(array[0]) for array in arrays if array):
        return _tables((*path, Step.ITEM), [item for array in arrays for item in array], wanted)
    return _row_tables(path, arrays) if path[-1] is Step.ITEM else []


def _special_tables(path: Path, objects: list[Record]) -> list[Table] | None:
    """None if the objects are just records."""
    if node_link_keys(objects):
        return [Table(Layout(path, Shape.NODE_LINK), objects)]
    if path[-1] is Step.ITEM and are_elements(path, objects):
        return [Table(Layout(path, Shape.ELEMENTS), objects)]
    if branch_keys(objects):
        return [Table(Layout(path, Shape.TREE), objects)]
    if len(objects) == 1 and (table := _column_table(path, objects[0])):
        return [table]
    return find_pages(path, objects)


def _record_tables(path: Path, objects: list[Record], wanted: Wanted) -> list[Table]:
    """The records themselves, or the tables within them, as in a list of batches."""
    own = Table(Layout(path, Shape.RECORDS), objects)
    keys = dict.fromkeys(key for found in objects for key in found if is_container(found[key]))
    inner = {
        key: _tables((*path, key), [found[key] for found in objects if key in found], wanted)
        for key in keys
    }
    if len(objects) == 1:
        below = [table for tables in inner.values() for table in tables]
        is_record = len(path) == 1 and len(keys) < len(objects[0])
        return [own, *below] if is_record or own.says_links else below
    nested = [key for key in keys if any(table.says_links for table in inner[key])]
    rest = [{key: found[key] for key in found if key not in nested} for found in objects]
    if not nested or Table(own.layout, rest).says_links or (wanted and own.given(wanted)):
        return [own]
    return [table for key in nested for table in inner[key]]


def _row_tables(path: Path, rows: list[list[Any]]) -> list[Table]:
    """Not lists of neighbors, a matrix, or sources and targets as two long rows."""
    first, width = rows[0], len(rows[0])
    is_even = are_few(sum(len(row) != width for row in rows), len(rows))
    if not is_even or not 1 < width <= _MAX_ROW_WIDTH:
        return []
    if all(isinstance(title, str) for title in first) and len(set(first)) == width:
        below = Layout(path, Shape.ROWS, tuple(first), has_header=True).table(enumerate(rows[1:]))
        are_words = SampledColumn("", [first]).kind == "word"
        is_typed = any(column.kind in ("url", "whole") for column in below.columns)
        if (are_words and is_typed) or names.edge_columns(first, sure=True):
            return [below]
    positions = tuple(str(position + 1) for position in range(width))
    table = Layout(path, Shape.ROWS, positions).table(enumerate(rows))
    is_one_kind = len({column.kind for column in table.columns}) == 1
    are_flags = all(column.distinct <= {"0", "1"} for column in table.columns)
    return [] if width > 2 and is_one_kind and (len(rows) <= width or are_flags) else [table]


def _column_table(path: Path, found: Record) -> Table | None:
    """Arrays of well-known names, or objects with the same row numbers, as pandas writes them."""
    values = list(found.values())
    if all(isinstance(value, list) and value for value in values):
        rows = zip(*values, strict=False)
        fits = bool(names.edge_columns(list(found), sure=True))
    elif all(isinstance(value, dict) and value for value in values):
        rows = zip(*(value.values() for value in values), strict=False)
        indexes = zip(*values, strict=False)
        fits = len(values) > 1 and all(len({*same}) == 1 and same[0].isdigit() for same in indexes)
    else:
        return None
    records = [dict(zip(found, row, strict=True)) for row in rows]
    return Table(Layout(path, Shape.COLUMNS), records) if fits else None
