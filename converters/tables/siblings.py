"""Join numbered columns into one column of lists: `url,link1,link2` becomes `url,link*`.

Columns whose names differ only in their numbers are *siblings*.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.pairs import Pair, is_measure
from fastcolor_ooc.converters.tables.values import ALIKE, SampledColumn

_NUMBER = re.compile("[0-9]+")


def join_siblings(columns: Sequence[SampledColumn], options: ReadOptions) -> list[SampledColumn]:
    """Return `columns`, with one column of lists in place of each group of siblings with links.

    If `--columns` is given, a group is joined only if that option names it, as in `link*`.
    """
    groups = defaultdict(list)
    for column in columns:
        if name := _group_name(column):
            groups[name].append(column)
    result = list(columns)
    for name, siblings in groups.items():
        joined = _joined(name, siblings)
        others = [column for column in result if column not in siblings]
        if name in options.columns if options.columns else _is_list_of_links(joined, others):
            others.insert(result.index(siblings[0]), joined)
            result = others
    return result


def _group_name(column: SampledColumn) -> str | None:
    """Return the name that `column` shares with its siblings, or None if it can have none.

    A column of links may lack the number, as in `url,link,link2` or `url,link,link`. In records,
    such a column is found by its key, so the key must be its name.
    """
    if column.listed:
        return None
    if _NUMBER.search(column.name):
        return _NUMBER.sub("*", column.name)
    is_link = column.field > 0 and names.is_called(column.name, names.LINKS)
    return f"{column.name}*" if is_link and column.key in ("", column.name) else None


def _joined(name: str, siblings: Sequence[SampledColumn]) -> SampledColumn:
    rows = zip(*(column.cells for column in siblings), strict=False)
    cells = [[value for cell in row for value in cell if value] for row in rows]
    first = siblings[0]
    return SampledColumn(
        name, cells, first.field, first.path, True, key=first.key, siblings=tuple(siblings)
    )


def _is_list_of_links(joined: SampledColumn, others: Sequence[SampledColumn]) -> bool:
    """Return whether the `joined` siblings hold links, and one of `others` holds their page."""
    titles = [column.name for column in joined.siblings]
    if len(titles) < 2 or names.edge_columns(titles) or is_measure(joined):
        return False
    return any(_is_page_of(joined, column) for column in others if not column.listed)


def _is_page_of(joined: SampledColumn, page: SampledColumn) -> bool:
    """Return whether the column `page` seems to hold the pages whose links are in `joined`."""
    if page.counts_rows and all(len(cell) == 2 for cell in joined.cells):
        return False  # `id,friend1,friend2` may as well number its edges
    pair = Pair(page, joined)
    is_page, is_named = (
        names.is_called(page.name, names.PAGE),
        names.is_called(joined.name, names.LINKS),
    )
    if pair.likeness >= ALIKE or pair.has_relative_links:
        is_numbered = joined.name == "*"  # as by pandas
        return is_named or (is_page and (is_numbered or pair.kind == "url"))
    return is_page and is_named and pair.kind is not None
