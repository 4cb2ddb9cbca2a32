"""What speaks for or against a pair of columns as the ends of a table's edges.

The ends come from one id space, so their columns look alike and share values. Each row of
`EVIDENCE` has a function that says how far it holds of a pair, from 0 to 1, and the points that it
gives when it holds in full. The points were set on generated tables, and compare so:

- Well-known names outweigh all that values can say for another pair.
- Two columns of URLs outweigh any two that are merely alike.
- The first two columns are nearly as good as two that are wholly alike. So they are read if they
  are at all alike themselves, or if no others are very alike; and otherwise neither pair leads.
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
_FEWEST_ROWS = 3  # that show what a column holds


class Evidence(NamedTuple):
    points: int
    degree: Callable[[Pair, ColumnPairs], float]
    reason: str


def _well_known_names(pair: Pair, table: ColumnPairs) -> bool:
    return pair == table.named


def _opposite_names(pair: Pair, table: ColumnPairs) -> bool:
    return pair.is_named and pair != table.named


def _named_for_page(pair: Pair, table: ColumnPairs) -> bool:
    """That says nothing for just any column of numbers beside it."""
    is_like = pair.kind not in (None, "whole") or pair.has_relative_links
    has_partner = is_like or pair.second.listed or _named_for_links(pair, table)
    return has_partner and is_called(pair.first.name, names.PAGE)


def _named_for_links(pair: Pair, table: ColumnPairs) -> bool:
    if pair.is_named or not is_called(pair.second.name, names.LINKS):
        return False
    if pair.second.listed or pair.kind == "url" or pair.has_relative_links:
        return True
    is_count = pair.second.name.endswith("s")  # such as `followers`
    return bool(pair.kind) and is_called(pair.first.name, names.PAGE) and not is_count


def _first_two(pair: Pair, table: ColumnPairs) -> bool:
    """Position does not decide between two lists of links."""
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
    """Paths before URLs may also be the files that hold them, unless they lead to those URLs."""
    if {column.kind for column in pair.both} != {"url", "path"}:
        return False
    is_relative = pair.first.field < pair.second.field or pair.resolves_to_pages
    return is_relative and not pair.share and not table.resolves_links


def _list_of_links(pair: Pair, table: ColumnPairs) -> bool:
    if not (pair.second.listed and pair.first.is_nearly_unique):
        return False
    is_named = _named_for_page(pair, table) or _named_for_links(pair, table)
    is_only_choice = bool(pair.kind) and is_named and not table.rivals(pair)
    return pair.likeness >= ALIKE or is_only_choice or _resolved_links(pair, table)


def _other_list(pair: Pair, table: ColumnPairs) -> bool:
    """Such as tags, or a page's features."""
    if not pair.second.listed or pair.likeness >= ALIKE or not table.beside(pair):
        return False
    follows_its_source = bool(pair.kind) and pair.second.field == pair.first.field + 1
    return not (follows_its_source or _named_for_links(pair, table) or _list_of_links(pair, table))


def _some_names_shared(pair: Pair, table: ColumnPairs) -> bool:
    """A sample of a large graph shares too few to be alike, but two kinds of name share none."""
    are_many = all(len(column.distinct) > MANY for column in pair.both)
    return pair.kind == "word" and are_many and 0 < pair.likeness < _BY_CHANCE


def _alike(pair: Pair, table: ColumnPairs) -> float:
    """The root lets a little likeness count for much: a sample may show no more."""
    if pair.likeness < _BY_CHANCE or _counter_in_place_of_id(pair, table):
        return 0
    if _list_of_links(pair, table) and _named_for_links(pair, table):
        return 1  # outer links share no values, yet are as good as inner ones: neither list leads
    return sqrt(pair.likeness)


def _counter_in_place_of_id(pair: Pair, table: ColumnPairs) -> bool:
    """The range of row numbers is like that of ids by chance. But a tree's sources count too."""
    if not any(column.counts_rows for column in pair.both):
        return False
    others = (r for r in table.rivals(pair) if not any(c.counts_rows for c in r.both))
    return any(r.likeness >= max(VERY_ALIKE, _MORE_ALIKE * pair.likeness) for r in others)


def _star(pair: Pair, table: ColumnPairs) -> bool:
    hub, leaves = sorted(pair.both, key=lambda column: len(column.distinct))
    if not (_first_two(pair, table) and pair.kind and len(hub.distinct) == 1 and leaves.is_unique):
        return False
    return all(leaves in rival.both or hub in rival.both for rival in table.alike)


def _pairs_never_repeat(pair: Pair, table: ColumnPairs) -> bool:
    """The birthday bound: chance repeats a pair once the rows squared pass the possible pairs."""
    few, many = sorted(pair.both, key=lambda column: len(column.distinct))
    rows = len(few.cells)
    if many.is_unique or pair.second.listed or rows**2 <= MANY * len(few.distinct) * many.span:
        return False
    return len(pair.edges) == rows


def _flags(pair: Pair, table: ColumnPairs) -> bool:
    return not pair.kind and any(column.kind == "attribute" for column in pair.both)


def _fractions_or_times(pair: Pair, table: ColumnPairs) -> bool:
    """Two such columns may be the ends, if they share ids or nothing else will do."""
    odd = [column for column in pair.both if column.values and not column.holds_labels]
    if not odd or (odd[0].kind == "fraction" and pair.share >= _SHARED_IDS):
        return False
    if pair.kind or pair == table.named:
        return bool(table.rivals(pair))
    return len(pair.first.cells) >= _FEWEST_ROWS or bool(table.beside(pair))


def _timestamps(pair: Pair, table: ColumnPairs) -> bool:
    """Ids may look like them too, so other columns must be there to take their place."""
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
    """Beside a candidate of many. A sorted file's sources may be few too, as is a star's hub."""
    most = table.most_values
    if most <= MANY or not table.beside(pair) or _star(pair, table):
        return 0
    few = [c for c in pair.both if len(c.distinct) <= min(MANY, most / 2) and not c.listed]
    is_sorted = few == [pair.first] and bool(pair.kind) and pair.first.is_grouped
    is_hub = len(few) == 1 and table.alike == [pair]
    return 0 if is_sorted or is_hub else len(few) / 2


def _constant(pair: Pair, table: ColumnPairs) -> bool:
    """A star has a constant column too, but its leaves do not repeat."""
    constant, partner = sorted(pair.both, key=lambda column: len(column.distinct))
    if len(constant.distinct) != 1 or len(constant.values) < MANY or partner.is_nearly_unique:
        return False
    return any(len(other.distinct) > len(partner.distinct) / 2 for other in table.beside(pair))


def _row_key(pair: Pair, table: ColumnPairs) -> bool:
    """The key of a table of pages is an end, as in `id,parent`, unless a column names the page."""
    others = table.beside(pair)
    has_page = any(is_called(column.name, names.PAGE) for column in others)
    if not others or pair.second.listed or (_named_for_links(pair, table) and not has_page):
        return False
    return any(column.is_unique and is_called(column.name, names.ROW_ID) for column in pair.both)


def _row_numbers(pair: Pair, table: ColumnPairs) -> bool:
    is_counter = any(column.counts_rows for column in pair.both) and not _star(pair, table)
    return is_counter and pair.likeness < _BY_CHANCE and bool(table.rivals(pair))


def _odd_one_out(pair: Pair, table: ColumnPairs) -> bool:
    """Two columns of many names need not share any in a sample, and are still the likelier."""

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
    """Such as a row number and a size, before two columns of hosts."""
    if pair.kind != "whole" or pair.likeness >= ALIKE or pair.is_named:
        return False
    rivals = (rival for rival in table.rivals(pair) if rival.kind not in (None, "whole"))
    return any(min(len(column.distinct) for column in rival.both) > MANY for rival in rivals)


def _unlike_names(pair: Pair, table: ColumnPairs) -> bool:
    """Numbers are left out, since any two columns of them may be alike by chance."""
    if pair.likeness >= _BY_CHANCE or _resolved_links(pair, table):
        return False
    rivals = (r for r in table.rivals(pair) if r.kind != "whole" and set(r.both) & set(pair.both))
    return any(rival.share or len(rival.edges) > MANY for rival in rivals)


def _url_beside_other(pair: Pair, table: ColumnPairs) -> bool:
    kinds = [column.kind for column in pair.both]
    if kinds.count("url") != 1 or pair.share or _resolved_links(pair, table):
        return False
    rivals = (rival for rival in table.rivals(pair) if rival.kind == "url")
    return any(min(len(column.distinct) for column in rival.both) > 1 for rival in rivals)


def _copy(pair: Pair, table: ColumnPairs) -> bool:
    """The first two stand if they are numbers, as on a matrix's diagonal, or all there is."""
    if _first_two(pair, table) and (pair.kind == "whole" or not table.rivals(pair)):
        return False
    is_contender = pair.likeness >= ALIKE or pair.has_relative_links or _first_two(pair, table)
    return is_contender and pair.is_copy


def _part_of_another_list(pair: Pair, table: ColumnPairs) -> bool:
    own = pair.second.distinct
    longer = (c for c in table.beside(pair) if c.listed and len(c.distinct) > len(own))
    return pair.second.listed and any(len(own & c.distinct) > len(own) / 2 for c in longer)


def _referrer_beside_links(pair: Pair, table: ColumnPairs) -> bool:
    """A referrer gives only the link by which a page was found, and its own links give all."""
    if not any(map(is_referrer, pair.both)):
        return False
    others = (other for other in table.all if not any(map(is_referrer, other.both)))
    return any(_gives_all_links(other, len(pair.edges)) for other in others)


def _gives_all_links(pair: Pair, referrers: int) -> bool:
    """Return whether `pair` is a page and its links, in a table with so many referrers' edges."""
    links = pair.second
    is_alike = pair.likeness >= ALIKE or pair.has_relative_links
    if names.is_resource(links.name) or names.is_version(links.name) or not links.values:
        return False
    if _is_named_list(links):
        return is_alike or pair.kind is not None
    if links.listed:
        return is_alike and len(pair.edges) >= referrers
    return (
        is_alike and names.is_named_for_links(links) and len(pair.edges) > _MORE_EDGES * referrers
    )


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
