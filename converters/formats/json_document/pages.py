"""Find tables in JSON objects whose keys are pages, such as `{"a": ["b", "c"]}`.

The keys of such an object are vertex labels, whereas the keys of an ordinary record are column
names. A *member* is a key with its value.
"""

from fastcolor_ooc.converters.formats.json_document.events import Path, Step
from fastcolor_ooc.converters.formats.json_document.table import (
    LINK_KINDS,
    PAGE,
    JsonLayout,
    JsonShape,
    JsonTable,
    Member,
    is_container,
    table_at,
    table_of_pages,
)
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.candidate import Record
from fastcolor_ooc.converters.tables.ends import holds_links, shares_labels
from fastcolor_ooc.converters.tables.pairs import ColumnPairs, Pair
from fastcolor_ooc.converters.tables.values import SampledColumn, share

# The share of keys that must be distinct if they are labels. Records repeat their keys, so even two
# records reach only one half.
_LEAST_DISTINCT = 2 / 3
# Two columns that are both of one of these kinds need not hold the same sort of id.
_VAGUE_KINDS = ("word", "null", "time", "fraction", "attribute")


def find_pages(path: Path, objects: list[Record], options: ReadOptions) -> list[JsonTable] | None:
    """Return the table of links in the `objects` at `path`, if their keys are labels.

    The result is a list of that one table, [] if there are no links, or None if the keys are not
    labels.
    """
    members = [member for found in objects for member in found.items()]
    keys = SampledColumn(PAGE, [[key] for key, _ in members])
    values = [value for _, value in members if value is not None]
    are_distinct = len(keys.distinct) >= _LEAST_DISTINCT * len(members)
    if keys.kind not in LINK_KINDS and not (are_distinct and all(map(is_container, values))):
        return None
    if keys.kind not in LINK_KINDS and len(objects) == 1 and _wraps_rows(objects[0]):
        return None
    path = (*path, Step.MEMBER)
    records = [value for value in values if isinstance(value, dict)]
    if _are_alike(keys, _keys_column(records)):
        return _adjacency(path, keys, members, options)
    shape = JsonShape.PAGES if any(map(is_container, values)) else JsonShape.SINGLE_LINKS
    pages = table_of_pages(JsonLayout(path, shape), members, options)
    return _pages_or_records(
        pages, table_at(JsonLayout(path, JsonShape.RECORDS), records, options), keys
    )


def _wraps_rows(found: Record) -> bool:
    """Return whether `found` is several nested objects of one key each, around an array of rows.

    Those keys are not labels, even if they look alike, as `level1` and `level2` do.
    """
    value: object = found
    depth = 0
    while isinstance(value, dict) and len(value) == 1:
        [value] = value.values()
        depth += 1
    return depth > 1 and isinstance(value, list) and any(map(is_container, value))


def _pages_or_records(
    pages: JsonTable, records: JsonTable, keys: SampledColumn
) -> list[JsonTable] | None:
    """Choose between two interpretations of an object, and return a result as `find_pages` does.

    In `pages`, the object's `keys` are the pages. In `records`, they only number the records.
    """
    page = next((column for column in pages.columns if column.name == PAGE), keys)
    others = [column for column in pages.columns if column is not page]
    lists = [column for column in others if column.listed and _are_alike(page, column)]
    if _are_only_numbered(records, page, has_lists=bool(lists)):
        return [records]
    links = lists or [column for column in others if shares_labels(Pair(page, column))]
    if not links:
        return [] if keys.kind in LINK_KINDS else None
    pages.columns = [page, *links]
    return [pages]


def _are_only_numbered(records: JsonTable, keys: SampledColumn, has_lists: bool) -> bool:
    """Return whether `records` hold both ends of their links, so their `keys` can be ignored.

    `has_lists` says that the records have lists of labels that resemble the keys.
    """
    if keys.kind == "word" or records.rows < 2:
        return False
    pairs = ColumnPairs(records.columns).all if keys.kind not in LINK_KINDS else ()
    has_own_pages = any(_is_other_page(pair, keys) for pair in pairs)
    return has_own_pages or (not has_lists and holds_links(records.columns))


def _adjacency(
    path: Path, keys: SampledColumn, members: list[Member], options: ReadOptions
) -> list[JsonTable] | None:
    """Return the table of an object such as `{"a": {"b": 1}}`, with labels as keys at two levels.

    Return [] if more links lie deeper, and None if the only key just wraps the real object of
    pages.
    """
    records = [value for _, value in members if isinstance(value, dict)]
    inner = [value for record in records for value in record.values()]
    deeper = _keys_column([value for value in inner if isinstance(value, dict)])
    if len(members) == 1 and members[0][0] in records[0]:
        return None  # the key is the seed of the crawl below it
    if any(isinstance(value, list) and value for value in inner) or _are_alike(keys, deeper):
        return []
    return [table_of_pages(JsonLayout(path, JsonShape.ADJACENCY), members, options)]


def _is_other_page(pair: Pair, keys: SampledColumn) -> bool:
    """Return whether `pair` is a column of pages that differ from `keys`, and their link lists."""
    is_own = names.is_called(pair.first.name, names.PAGE) and pair.first.values != keys.values
    return is_own and pair.second.listed and _are_alike(*pair.both)


def _are_alike(one: SampledColumn, other: SampledColumn) -> bool:
    """Return whether two columns seem to hold the same sort of label."""
    if {one.kind, other.kind} <= LINK_KINDS:
        return True
    return one.kind == other.kind not in _VAGUE_KINDS or share(one, other) > 0


def _keys_column(objects: list[Record]) -> SampledColumn:
    """Return a column in which each cell lists the keys of one of `objects`."""
    return SampledColumn("", [list(found) for found in objects], listed=True)
