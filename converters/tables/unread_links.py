"""Warn if a file has links in a column or table other than the ones that are read.

This guards against a wrong choice of columns, and does not use the scores behind that choice. A
*reading* says which table and columns are read. A *referrer* is the page on which a crawler found
the row's own page.
"""

from collections.abc import Iterator, Sequence

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source.refusal import Guess
from fastcolor_ooc.converters.source.warning import InputWarning
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.candidate import Candidate
from fastcolor_ooc.converters.tables.ends import holds_links
from fastcolor_ooc.converters.tables.pairs import Pair, is_measure, is_referrer, resolve
from fastcolor_ooc.converters.tables.reading import Reading
from fastcolor_ooc.converters.tables.values import ALIKE, MAX_ITEMS, SampledColumn

# Up to this share of a column's links may be unread without a warning, since a few may differ only
# in spelling, or look like links by chance.
_STRAY_SHARE = 0.1


def unread_links(file: str, reading: Reading, tables: Sequence[Candidate]) -> list[InputWarning]:
    """Return a warning if another column, or another of `tables`, has edges that are not read."""
    found = next(_unread(reading, tables), None)
    if not found:
        return []
    stated = Guess(columns=reading.ends.option_in(reading.table.name))
    text = f"in {file}, {found}; if the right ones were read, {stated.spell()}"
    return [InputWarning("unread-links", text)]


def _unread(reading: Reading, tables: Sequence[Candidate]) -> Iterator[str]:
    """Yield a clause for the warning about each column or table that has unread links."""
    for column in reading.table.columns:
        pair = Pair(reading.page, column)
        if column in reading.ends.both or not _is_meant_as_links(pair, reading):
            continue
        if missing := _missing_links(pair, reading):
            instead = Guess("to read them instead", columns=pair.option_in(reading.table.name))
            yield (
                f"column {column.describe()} holds links that were not read, such as"
                f" {excerpt(missing[0])}; {instead.spell()}"
            )
    for column in reading.table.columns:
        if _is_page_between(column, reading):
            option = Pair(column, reading.ends.second).option_in(reading.table.name)
            yield (
                f"column {reading.ends.first.describe()} looks like the referrer of the pages in"
                f" {column.describe()}; {Guess('to read their links', columns=option).spell()}"
            )
    for table in tables:
        if table is not reading.table and _has_other_links(table, reading):
            yield f"{excerpt(table.name)} holds links that were not read"


def _is_page_between(column: SampledColumn, reading: Reading) -> bool:
    """Return whether the unread `column` holds the pages that have the links of `reading`.

    In `source,url,target`, the source may be the referrer of the URL. Then each URL has several
    rows but only one source, and a source has several URLs.
    """
    sources, targets = reading.ends.both
    if column in reading.ends.both or column.listed or not names.is_called(column.name, names.PAGE):
        return False
    found, links = Pair(sources, column), Pair(column, targets)
    if found.kind != "url" or not links.share or links.is_copy or column.is_nearly_unique:
        return False
    has_one_source = len(found.edges) <= len(column.distinct)
    return has_one_source and len(sources.distinct) < len(column.distinct) and not found.is_copy


def _has_other_links(table: Candidate, reading: Reading) -> bool:
    """Return whether `table`, which is not the table of `reading`, seems to hold links too.

    A table that refers to its pages by id has only one column of URLs. It counts if it is larger
    than the table that is read.
    """
    is_named = names.is_called(table.name, names.LINKS)
    if is_named and holds_links(table.columns):
        return True
    urls = (c for c in table.columns if c.kind == "url" and not is_referrer(c))
    has_links = any(is_named or names.is_named_for_links(column) for column in urls)
    return has_links and table.rows > reading.table.rows and not names.is_resource(table.name)


def _is_meant_as_links(pair: Pair, reading: Reading) -> bool:
    """Return whether the second column of `pair` seems to hold links of the first.

    A referrer column does not count, since the page that it names has the same link among its own.
    """
    column = pair.second
    if is_referrer(column) or is_measure(column) or not column.holds_labels:
        return False
    if names.is_resource(column.name) or names.is_version(column.name):
        return False
    if names.is_named_for_links(column):
        return pair.likeness >= ALIKE or pair.resolves_to_pages
    if column.listed and pair.share:
        # Where no list is read, a list that holds some of the pages is likelier to be their links.
        is_unsure = is_referrer(reading.links) or not reading.ends.is_named
        if is_unsure and not reading.links.listed:
            return True
        if pair.likeness >= ALIKE:
            return not reading.ends.is_named
    has_known_labels = pair.share or Pair(reading.links, column).share
    return pair.kind == "url" and not reading.ends.is_named and bool(has_known_labels)


def _missing_links(pair: Pair, reading: Reading) -> list[str]:
    """Return the sampled links of `pair` whose edges `reading` does not give.

    Return [] if they are only a small share, or are all the same value.
    """
    known = set(map(frozenset, reading.ends.resolved_edges))
    rows = zip(pair.first.cells, pair.second.cells, reading.links.cells, strict=False)
    edges = {
        (page, link): frozenset((resolve(page, page), resolve(page, link)))
        for pages, links, read in rows
        if len(read) < MAX_ITEMS  # the sample lacks the rest of a longer list
        for page in pages
        for link in _values(links, pair.second)
    }
    missing = [link for (_, link), edge in edges.items() if len(edge) == 2 and edge not in known]
    is_one_value = len(set(missing)) == 1 < len(missing)  # such as the seed of the crawl
    return missing if len(missing) > _STRAY_SHARE * len(edges) and not is_one_value else []


def _values(cell: Sequence[str], column: SampledColumn) -> list[str]:
    return [value for value in cell if value in column.distinct]
