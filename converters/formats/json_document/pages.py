"""Objects whose keys are labels, where those of a record are the names of columns."""

from fastcolor_ooc.converters.formats.json_document.events import Path, Step
from fastcolor_ooc.converters.formats.json_document.table import (
    LINK_KINDS,
    PAGE,
    Layout,
    Member,
    Shape,
    Table,
    are_alike,
    is_container,
    share_labels,
)
from fastcolor_ooc.converters.formats.json_records import Record
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.values import SampledColumn

_LEAST_DISTINCT = 2 / 3  # of keys that are labels; two records have each of theirs twice


def find_pages(path: Path, objects: list[Record]) -> list[Table] | None:
    """None if the keys are no labels. Otherwise their table, unless it has no links."""
    members = [member for found in objects for member in found.items()]
    keys = SampledColumn(PAGE, [[key] for key, _ in members])
    are_urls = keys.kind in LINK_KINDS
    values = [value for _, value in members if value is not None]
    are_distinct = len(keys.distinct) >= _LEAST_DISTINCT * len(members)
    if not are_urls and not (are_distinct and all(map(is_container, values))):
        return None
    path = (*path, Step.MEMBER)
    records = Table(Layout(path, Shape.RECORDS), [v for v in values if isinstance(v, dict)])
    if are_alike(keys, _keys_column(records.records)):
        return _adjacency(path, keys, members)
    shape = Shape.PAGES if any(map(is_container, values)) else Shape.SINGLE_LINKS
    table = Layout(path, shape).table(members)
    page = next((column for column in table.columns if column.name == PAGE), keys)
    others = [column for column in table.columns if column is not page]
    lists = [column for column in others if column.listed and are_alike(page, column)]
    if keys.kind != "word" and len(records.records) > 1:  # the keys may just number the records
        has_own_pages = not are_urls and any(_is_page(pair, page) for pair in records.pairs)
        if has_own_pages or (not lists and records.holds_links):
            return [records]
    links = lists or [column for column in others if share_labels(Pair(page, column))]
    if not links:
        return [] if are_urls else None
    table.columns = [page, *links]
    return [table]


def _adjacency(path: Path, keys: SampledColumn, members: list[Member]) -> list[Table] | None:
    """For objects of objects, with labels for keys at both levels. No links may lie deeper."""
    records = [value for _, value in members if isinstance(value, dict)]
    inner = [value for record in records for value in record.values()]
    deeper = _keys_column([value for value in inner if isinstance(value, dict)])
    if len(members) == 1 and members[0][0] in records[0]:
        return None  # the key is the seed of the crawl below it
    if any(isinstance(value, list) and value for value in inner) or are_alike(keys, deeper):
        return []
    return [Layout(path, Shape.ADJACENCY).table(members)]


def _is_page(pair: Pair, keys: SampledColumn) -> bool:
    """Whether this is a page and its list, and the page is another than the record's key."""
    is_own = names.is_called(pair.first.name, names.PAGE) and pair.first.values != keys.values
    return is_own and pair.second.listed and are_alike(*pair.both)


def _keys_column(objects: list[Record]) -> SampledColumn:
    return SampledColumn("", [list(found) for found in objects], listed=True)
