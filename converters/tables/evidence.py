"""Weigh what speaks for or against a pair of columns as the *ends* (source and target) of edges.

The ends come from one set of ids, so their columns look *alike*: they share values, or have the
same range or kind of value. A *rival* of a pair is another pair of the table that is alike. A
column is *usable* if it could hold labels. A *referrer* is the page on which a crawler found the
row's own page.

Each entry of `EVIDENCE` has a function that returns how far it applies to a pair, from 0 to 1, and
the points that it gives when it applies in full. The points were set on generated tables, so that:
- Well-known names outweigh all that values can say for another pair.
- Two columns of URLs outweigh any two that are merely alike.
- The first two columns are nearly as good as two that are wholly alike. So they are read if they
  are at all alike themselves, or if no others are very alike. Otherwise neither pair wins.
"""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.columns import is_called
from fastcolor_ooc.converters.tables.pairs import ColumnPairs, Pair, is_measure, is_referrer
from fastcolor_ooc.converters.tables.values import ALIKE, MANY, VERY_ALIKE, SampledColumn

_BY_CHANCE = ALIKE / 2  # the likeness that unrelated columns may have
_SHARED_IDS = 0.2  # the share of common values from which fractions are ids, as arXiv's are
_MORE_ALIKE = 1.25  # the ratio of two likenesses that sampling does not explain
_MORE_EDGES = 1.5  # times as many, which a second spelling of the same links does not give
# Fewer rows than this do not show what a column holds.
_FEWEST_ROWS = 3


class Evidence(NamedTuple):
    """One rule: its full points, a function for how far it applies, and its text for the user."""

    points: int
    degree: Callable[[Pair, ColumnPairs], float]
    reason: str


def _well_known_names(pair: Pair, table: ColumnPairs) -> bool:
    return pair == table.named


def _opposite_names(pair: Pair, table: ColumnPairs) -> bool:
    return pair.is_named and pair != table.named


def _named_for_page(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether the first column has a name such as `url`, and the second could be its links.

    A second column that merely holds numbers is not enough.
    """
    is_like = pair.kind not in (None, "whole") or pair.has_relative_links
    has_partner = is_like or pair.second.listed or _named_for_links(pair, table)
    return has_partner and is_called(pair.first.name, names.PAGE)


def _named_for_links(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether the second column has a name such as `links`, and values that fit the name."""
    if pair.is_named or not is_called(pair.second.name, names.LINKS):
        return False
    if pair.second.listed or pair.kind == "url" or pair.has_relative_links:
        return True
    is_count = pair.second.name.endswith("s")  # such as `followers`
    return bool(pair.kind) and is_called(pair.first.name, names.PAGE) and not is_count


def _first_two(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether `pair` is the table's first two columns, as `ColumnPairs.first_two` has them.

    A list gets no points for its position if another list is named for links.
    """
    if pair.second.listed and any(map(_is_named_list, table.beside(pair))):
        return False
    return table.first_two is not None and set(pair.both) == set(table.first_two.both)


def _is_named_list(column: SampledColumn) -> bool:
    return column.listed and names.is_named_for_links(column)


def _side_by_side(pair: Pair, table: ColumnPairs) -> bool:
    return abs(pair.first.field - pair.second.field) == 1


def _named_for_measure(pair: Pair, table: ColumnPairs) -> bool:
    is_title = pair.first.kind == "url" and is_called(pair.second.name, "title")
    return any(map(is_measure, pair.both)) or (is_title and pair.kind != "url")


def _named_for_resource(pair: Pair, table: ColumnPairs) -> bool:
    return bool(table.rivals(pair)) and any(names.is_resource(c.name) for c in pair.both)


def _urls(pair: Pair, table: ColumnPairs) -> bool:
    return pair.kind == "url"


def _resolved_links(pair: Pair, table: ColumnPairs) -> bool:
    return table.resolves_links and pair.has_relative_links


def _unresolved_links(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether `pair` is URLs and relative links, which without `--urls` stay unresolved.

    Paths that stand before the URLs may instead be the files that contain them. They count as links
    only if they resolve to those URLs.
    """
    if {column.kind for column in pair.both} != {"url", "path"}:
        return False
    is_relative = pair.first.field < pair.second.field or pair.resolves_to_pages
    return is_relative and not pair.share and not table.resolves_links


def _list_of_links(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether each row has a page, mostly a different one, and a list of its links."""
    if not (pair.second.listed and pair.first.is_nearly_unique):
        return False
    is_named = _named_for_page(pair, table) or _named_for_links(pair, table)
    is_only_choice = bool(pair.kind) and is_named and not table.rivals(pair)
    return pair.likeness >= ALIKE or is_only_choice or _resolved_links(pair, table)


def _other_list(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether the second column is a list of something other than links, such as tags."""
    if not pair.second.listed or pair.likeness >= ALIKE or not table.beside(pair):
        return False
    follows_its_source = bool(pair.kind) and pair.second.field == pair.first.field + 1
    return not (follows_its_source or _named_for_links(pair, table) or _list_of_links(pair, table))


def _some_names_shared(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether two columns of many words share some, though too few to be alike.

    A sample of a large graph shares few labels, whereas two different kinds of name share none.
    """
    are_many = all(len(column.distinct) > MANY for column in pair.both)
    return pair.kind == "word" and are_many and 0 < pair.likeness < _BY_CHANCE


def _alike(pair: Pair, table: ColumnPairs) -> float:
    """Return how alike the two columns are, from 0 to 1.

    The square root makes a little likeness count for much, since a sample may show no more.
    """
    if pair.likeness < _BY_CHANCE or _counter_in_place_of_id(pair, table):
        return 0
    if _list_of_links(pair, table) and _named_for_links(pair, table):
        return 1  # external links share no values with the pages, but must tie with internal ones
    return sqrt(pair.likeness)


def _counter_in_place_of_id(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether a column of `pair` counts the rows, while a rival is clearly more alike.

    Row numbers can have the range of the ids by chance. The rival is required because the sources
    of a tree also count up.
    """
    if not any(column.counts_rows for column in pair.both):
        return False
    others = (r for r in table.rivals(pair) if not any(c.counts_rows for c in r.both))
    return any(r.likeness >= max(VERY_ALIKE, _MORE_ALIKE * pair.likeness) for r in others)


def _star(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether the first two columns form a star: a constant, and values that never repeat.

    It does not count if two other columns are alike.
    """
    hub, leaves = sorted(pair.both, key=lambda column: len(column.distinct))
    if not (_first_two(pair, table) and pair.kind and len(hub.distinct) == 1 and leaves.is_unique):
        return False
    return all(leaves in rival.both or hub in rival.both for rival in table.alike)


def _pairs_never_repeat(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether no two rows have the same two values, although chance would repeat some.

    By the birthday bound, repeats are expected once the square of the rows far exceeds the possible
    combinations.
    """
    few, many = sorted(pair.both, key=lambda column: len(column.distinct))
    rows = len(few.cells)
    if many.is_unique or pair.second.listed or rows**2 <= MANY * len(few.distinct) * many.span:
        return False
    return len(pair.edges) == rows


def _flags(pair: Pair, table: ColumnPairs) -> bool:
    return not pair.kind and any(column.kind == "attribute" for column in pair.both)


def _fractions_or_times(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether a column holds fractions, times or attributes, which are seldom labels.

    They are excused if they are fractions that both columns share, or if nothing else could be the
    ends.
    """
    odd = [column for column in pair.both if column.values and not column.holds_labels]
    if not odd or (odd[0].kind == "fraction" and pair.share >= _SHARED_IDS):
        return False
    if pair.kind or pair == table.named:
        return bool(table.rivals(pair))
    return len(pair.first.cells) >= _FEWEST_ROWS or bool(table.beside(pair))


def _timestamps(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether `pair` has numbers that look like timestamps, and other columns fit better.

    Ids can look like timestamps too, so the look alone is not enough.
    """
    plain = [column for column in pair.both if not column.is_timestamp]
    others = (r for r in table.rivals(pair) if not any(c.is_timestamp for c in r.both))
    if len(plain) == 1:
        twins = (c for c in table.beside(pair) if c.kind == plain[0].kind and not c.is_timestamp)
        return any(twins) or any(rival.kind != "whole" for rival in others)
    return not plain and not pair.share and any(r.likeness >= VERY_ALIKE for r in others)


def _empty(pair: Pair, table: ColumnPairs) -> bool:
    is_empty = any(not column.values and not column.listed for column in pair.both)
    return is_empty and bool(table.rivals(pair) if pair == table.named else table.beside(pair))


def _mostly_empty(pair: Pair, table: ColumnPairs) -> bool:
    sparse = (len(c.values) < len(c.cells) / 2 and not c.listed for c in pair.both)
    return any(sparse) and bool(table.rivals(pair))


def _few_values(pair: Pair, table: ColumnPairs) -> float:
    """Return the share of the two columns that have few distinct values, as categories do.

    This applies only if a likely end in the table has many values. The sources of a sorted file and
    the hub of a star are excused.
    """
    most = table.most_values
    if most <= MANY or not table.beside(pair) or _star(pair, table):
        return 0
    few = [c for c in pair.both if len(c.distinct) <= min(MANY, most / 2) and not c.listed]
    is_sorted = few == [pair.first] and bool(pair.kind) and pair.first.is_grouped
    is_hub = len(few) == 1 and table.alike == [pair]
    return 0 if is_sorted or is_hub else len(few) / 2


def _constant(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether one column is a constant, and a third column could take its place.

    A star is excused: its hub is constant too, but its other column hardly repeats.
    """
    constant, partner = sorted(pair.both, key=lambda column: len(column.distinct))
    if len(constant.distinct) != 1 or len(constant.values) < MANY or partner.is_nearly_unique:
        return False
    return any(len(other.distinct) > len(partner.distinct) / 2 for other in table.beside(pair))


def _row_key(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether a column of `pair` is a unique key of the rows, with a name such as `id`.

    In a table such as `id,parent`, the key is an end. So it is excused beside a column that is
    named for links, unless a third column is named for the page.
    """
    others = table.beside(pair)
    has_page = any(is_called(column.name, names.PAGE) for column in others)
    if not others or pair.second.listed or (_named_for_links(pair, table) and not has_page):
        return False
    return any(column.is_unique and is_called(column.name, names.ROW_ID) for column in pair.both)


def _row_numbers(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether one column counts the rows and is unlike the other, and a rival exists."""
    is_counter = any(column.counts_rows for column in pair.both) and not _star(pair, table)
    return is_counter and pair.likeness < _BY_CHANCE and bool(table.rivals(pair))


def _odd_one_out(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether `pair` joins a row number or category to one of two columns of many names.

    The two columns of names are the likelier ends, even if their samples share no value.
    """

    def has_twin(column: SampledColumn) -> bool:
        if column.kind == "whole" or len(column.distinct) <= MANY:
            return False
        return any(c.kind == column.kind and len(c.distinct) > MANY for c in table.beside(pair))

    if pair.share or _named_for_links(pair, table):
        return False
    return any(
        (column.counts_rows or len(column.distinct) <= MANY) and has_twin(partner)
        for column, partner in (pair.both, pair.both[::-1])
    )


def _unlike_numbers(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether `pair` is two unlike columns of numbers, and a rival has many text labels.

    An example is a row number and a size, before two columns of hosts.
    """
    if pair.kind != "whole" or pair.likeness >= ALIKE or pair.is_named:
        return False
    rivals = (rival for rival in table.rivals(pair) if rival.kind not in (None, "whole"))
    return any(min(len(column.distinct) for column in rival.both) > MANY for rival in rivals)


def _unlike_names(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether the two columns are unlike, while one of them is like a third column.

    Rivals of whole numbers do not count, since any two columns of numbers may be alike by chance.
    """
    if pair.likeness >= _BY_CHANCE or _resolved_links(pair, table):
        return False
    rivals = (r for r in table.rivals(pair) if r.kind != "whole" and set(r.both) & set(pair.both))
    return any(rival.share or len(rival.edges) > MANY for rival in rivals)


def _url_beside_other(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether only one column of `pair` holds URLs, while both columns of a rival do."""
    kinds = [column.kind for column in pair.both]
    if kinds.count("url") != 1 or pair.share or _resolved_links(pair, table):
        return False
    rivals = (rival for rival in table.rivals(pair) if rival.kind == "url")
    return any(min(len(column.distinct) for column in rival.both) > 1 for rival in rivals)


def _copy(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether one column only restates the other, in a pair that might otherwise win.

    The first two columns are excused if they have no rival, or if they are whole numbers, as on the
    diagonal of a matrix.
    """
    if _first_two(pair, table) and (pair.kind == "whole" or not table.rivals(pair)):
        return False
    is_contender = pair.likeness >= ALIKE or pair.has_relative_links or _first_two(pair, table)
    return is_contender and pair.is_copy


def _part_of_another_list(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether the second column is a list whose values are mostly in a larger list too."""
    own = pair.second.distinct
    longer = (c for c in table.beside(pair) if c.listed and len(c.distinct) > len(own))
    return pair.second.listed and any(len(own & c.distinct) > len(own) / 2 for c in longer)


def _referrer_beside_links(pair: Pair, table: ColumnPairs) -> bool:
    """Return whether `pair` includes a referrer, although another pair has the pages' own links.

    A referrer gives only the link by which a page was found, whereas the pages' own links give all
    edges.
    """
    if not any(map(is_referrer, pair.both)):
        return False
    others = (other for other in table.all if not any(map(is_referrer, other.both)))
    return any(_gives_all_links(other, len(pair.edges)) for other in others)


def _gives_all_links(pair: Pair, referrers: int) -> bool:
    """Return whether `pair` looks like pages with all their links.

    `referrers` is the number of edges that the table's referrer column gives, for comparison.
    """
    links = pair.second
    is_alike = pair.likeness >= ALIKE or pair.has_relative_links
    if names.is_resource(links.name) or names.is_version(links.name) or not links.values:
        return False
    if _is_named_list(links):
        return is_alike or pair.kind is not None
    if links.listed:
        return is_alike and len(pair.edges) >= referrers
    # `link_id` may be the key of the rows, but not if its values repeat.
    is_named = names.is_named_for_links(links) or (
        is_called(links.name, "linkid") and not links.is_unique
    )
    return is_alike and is_named and len(pair.edges) > _MORE_EDGES * referrers


EVIDENCE = [
    Evidence(200, _well_known_names, "well-known names"),
    Evidence(85, _resolved_links, "URLs, and links relative to them"),
    Evidence(60, _opposite_names, "named as a source and a target"),
    Evidence(60, _urls, "both hold URLs"),
    Evidence(60, _list_of_links, "a list of links for each page"),
    Evidence(40, _alike, "alike in values, range or kind"),
    Evidence(36, _named_for_links, "the second is named for links"),
    Evidence(36, _first_two, "the first two columns"),
    Evidence(18, _some_names_shared, "they share a few names"),
    Evidence(10, _named_for_page, "the first is named for a page"),
    Evidence(10, _star, "a star: one value, and others that never repeat"),
    Evidence(10, _pairs_never_repeat, "no pair repeats, though by chance some would"),
    Evidence(4, _side_by_side, "side by side"),
    Evidence(-280, _fractions_or_times, "fractions or times"),
    Evidence(-250, _flags, "flags or HTML attributes"),
    Evidence(-250, _empty, "one is empty"),
    Evidence(-120, _named_for_measure, "one is named for a measure, a title or an anchor text"),
    Evidence(-160, _referrer_beside_links, "one is the referrer, though the links are there"),
    Evidence(-120, _copy, "one restates the other"),
    Evidence(-120, _url_beside_other, "only one holds URLs, though two columns do"),
    Evidence(-90, _unresolved_links, "URLs beside relative links"),
    Evidence(-60, _named_for_resource, "one is named for images, scripts or other versions"),
    Evidence(-60, _part_of_another_list, "the list is part of another"),
    Evidence(-50, _mostly_empty, "most rows lack one, and two other columns are alike"),
    Evidence(-40, _constant, "one is a constant"),
    Evidence(-40, _row_key, "one is the key of the rows"),
    Evidence(-40, _odd_one_out, "a row number or category, beside two columns of names"),
    Evidence(-40, _unlike_numbers, "unlike numbers, beside two columns of names"),
    Evidence(-38, _timestamps, "numbers that look like times"),
    Evidence(-36, _other_list, "a list of something else"),
    Evidence(-30, _few_values, "a few categories"),
    Evidence(-16, _unlike_names, "unlike, though one is like a third column"),
    Evidence(-6, _row_numbers, "one counts the rows"),
]
