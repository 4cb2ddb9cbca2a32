"""Describe the pairs of a table's columns that could be the *ends* (source and target) of edges.

All judgments rest on a sample of the rows. The *kind* of a column is the class of most of its
values, such as "whole" (number) or "url". Two columns are *alike* if their values seem to come from
the same set of ids. A *referrer* is the page on which a crawler found the row's own page.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from urllib.parse import urljoin

from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.nulls import Markers, markers_among
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.values import (
    ALIKE,
    MANY,
    SampledColumn,
    kind_of,
    likeness,
    share,
)

# Values count as relative links if more than this share of them resolve to sampled pages. Ordinary
# words do not do that by chance.
_KNOWN_SHARE = 0.1
# The most columns that are paired. The number of pairs grows with its square.
_MAX_COLUMNS = 32


@dataclass(frozen=True)
class Pair:
    """Two sampled columns, considered as the sources and the targets of edges."""

    first: SampledColumn
    second: SampledColumn

    @property
    def both(self) -> tuple[SampledColumn, SampledColumn]:
        return self.first, self.second

    @property
    def turned(self) -> "Pair":
        return Pair(self.second, self.first)

    @property
    def kind(self) -> str | None:
        """Return the kind of value that both columns hold, or None if their kinds differ."""
        return self.first.kind if self.first.kind == self.second.kind else None

    @cached_property
    def likeness(self) -> float:
        """Return how alike the two columns are, from 0 to 1.

        Lists of links may reach far beyond the sampled pages. So for them, the share of the pages
        that occur among the links counts too.
        """
        pages, links = self.first.distinct, self.second.distinct
        is_wider = self.second.listed and len(links) > len(pages) > MANY
        return max(likeness(*self.both), len(pages & links) / len(pages) if is_wider else 0)

    @cached_property
    def share(self) -> float:
        """Return the share of distinct values that the two columns have in common."""
        return share(*self.both)

    @cached_property
    def edges(self) -> set[tuple[str, str]]:
        rows = zip(self.first.cells, self.second.cells, strict=False)  # unequal if damaged
        return {(u, v) for us, vs in rows for u in us for v in vs}

    @cached_property
    def resolved_edges(self) -> set[tuple[str, str]]:
        """Return the edges, with each link resolved to an absolute URL without its fragment."""
        return {(resolve(u, u), resolve(u, v)) for u, v in self.edges}

    @cached_property
    def resolves_to_pages(self) -> bool:
        """Return whether the second column's values, as links, often lead to sampled pages."""
        if self.first.kind != "url":
            return False
        targets = {v for u, v in self.resolved_edges if u != v}
        return len(targets & self.first.distinct) > _KNOWN_SHARE * len(targets)

    @cached_property
    def is_named(self) -> bool:
        """Return whether the columns are named as a source and a target."""
        one, other = self.first.name, self.second.name
        return bool(names.edge_columns([one, other])) or names.are_opposite(one, other)

    @cached_property
    def is_copy(self) -> bool:
        """Return whether one column only restates the other, as a page's canonical URL does.

        A column with one fixed value for each page, such as its picture, counts too.
        """
        one_to_one = len(self.edges) == len(self.first.distinct) == len(self.second.distinct)
        if one_to_one and not self.share and len(self.edges) < len(self.second.values):
            return True
        if self.has_relative_links:  # the same link as it was written
            return sum(u.endswith(v.lstrip("./") or v) for u, v in self.edges) > len(self.edges) / 2
        return sum(u == v for u, v in self.edges) > len(self.edges) / 2

    @cached_property
    def has_relative_links(self) -> bool:
        """Return whether the first column holds pages, and the second mostly relative links."""
        if self.first.kind not in ("url", "host") or self.second.kind == self.first.kind:
            return False
        is_named = names.is_named_for_links(self.second)
        return self.second.holds_links or (is_named and self.resolves_to_pages)

    @property
    def only_second_is_relative(self) -> bool:
        """Return whether the first column has only absolute URLs, and the second relative links."""
        if self.first.kind not in ("url", "host") or self.first.has_relative_links:
            return False
        is_web = self.first.kind == "url" or self.second.holds_links
        return is_web and self.second.has_relative_links

    @property
    def may_lack_second(self) -> bool:
        """Return whether an empty second column means a page without links, and not a bad line."""
        if self.second.listed or is_referrer(self.second):
            return True
        if not self.second.values:
            return False
        if self.first.kind == "url" and not self.first.listed:
            return self._is_lacked_in_sample
        most_lack_it = len(self.second.values) < len(self.first.values) / 2
        return most_lack_it and bool(self.second.name) and not self.is_named

    @property
    def _is_lacked_in_sample(self) -> bool:
        """Return whether some sampled row has a page but no link.

        The last row does not count, since it may be cut short.
        """
        rows = zip(self.first.cells[:-1], self.second.cells, strict=False)
        return any(any(page) and not any(link) for page, link in rows)

    def markers(self, options: ReadOptions) -> tuple[Markers, Markers]:
        """Return, for each column, the strings such as `NULL` that stand for a missing value.

        If both columns hold nothing but such strings, as in `NA,null`, they are taken as names.
        """
        kinds = [column.kind for column in self.both]
        if options.folds_urls:
            kinds = ["url", "url"]
        elif self.kind == "null" and self.first.cells:
            kinds = ["word", "word"]
        first, second = (markers_among(kind, options.labels) for kind in kinds)
        return first, second

    def describe(self) -> str:
        first, second = (column.describe() for column in self.both)
        return f"columns {first} and {second}" + (" (a list)" if self.second.listed else "")

    @property
    def option(self) -> tuple[str, str]:
        """Return the value of `--columns` that names this pair."""
        first, second = (c.name if _is_typable(c.name) else str(c.field + 1) for c in self.both)
        return first, second

    def option_in(self, table: str) -> tuple[str, str]:
        """Return `option` with the prefix for `table` on both columns."""
        first, second = (names.table_prefix(table) + name for name in self.option)
        return first, second


def _is_typable(name: str) -> bool:
    """Return whether `name` can be given in `--columns`: it has no comma and is not a number."""
    return bool(name) and "," not in name and not names.is_position(name)


def resolve(page: str, link: str) -> str:
    """Return the absolute URL, without fragment, that `link` stands for on `page`.

    This only approximates what a conversion does. If `page` is not a URL, `link` is returned
    unchanged.
    """
    if kind_of(page) != "url":
        return link
    try:
        return (link if "://" in link else urljoin(page, link)).partition("#")[0]
    except ValueError:
        return link


def oriented(one: SampledColumn, other: SampledColumn) -> Pair:
    """Return the two columns as a pair with the source first.

    They keep their order unless a list, their names or relative links show that `other` is the
    source.
    """
    pair = Pair(one, other)
    if one.listed or other.listed:
        return pair.turned if one.listed else pair
    is_backward = names.are_opposite(other.name, one.name) or (
        other.kind == "url" and pair.turned.has_relative_links and one.has_relative_links
    )
    return pair.turned if is_backward else pair


def is_referrer(column: SampledColumn) -> bool:
    return not column.listed and names.is_called(column.name, names.REFERRER)


def is_measure(column: SampledColumn) -> bool:
    """Return whether `column` is named for a quantity, such as a weight, or for anchor text."""
    pattern = names.MEASURE if column.numbers else names.ANCHOR
    return names.is_called(column.name.split(".")[-1], pattern)


@dataclass
class ColumnPairs:
    """The columns of one table and their possible pairs, for comparing a pair with the others."""

    columns: Sequence[SampledColumn]
    resolves_links: bool = False  # whether `--urls` has relative links resolved

    @cached_property
    def usable(self) -> list[SampledColumn]:
        """Return the columns that could hold labels; of a wide table, only the likeliest."""
        columns = self.columns
        if names.unnamed_columns([column.name for column in columns])[0] and columns[0].numbers:
            columns = columns[1:]  # pandas' row numbers
        found = [c for c in columns if c.holds_labels and not is_measure(c)]
        likeliest = sorted(found, key=_unlikeliness)[:_MAX_COLUMNS]
        return [column for column in found if column in likeliest]

    @cached_property
    def named(self) -> Pair | None:
        """Return the pair with well-known names for source and target, or None."""
        return self._pair_at(names.edge_columns([column.name for column in self.columns]))

    @cached_property
    def first_two(self) -> Pair | None:
        """Return the pair that position suggests, which is normally the first two columns.

        If only two columns are usable, they are returned instead, unless they are whole numbers or
        differ in kind. Return None if there is no such pair.
        """
        titles = [column.name for column in self.columns]
        is_flat = len(titles) > 1 and not any(column.path for column in self.columns[:2])
        first = self._pair_at(names.unnamed_columns(titles)) if is_flat else None
        if len(self.usable) != 2:
            return first
        only = oriented(*self.usable)
        if first and only.kind in (None, "whole"):  # any two columns of numbers are alike
            return first
        return only

    @cached_property
    def all(self) -> list[Pair]:
        """Return every pair worth scoring, each in one order only. A list is never the source."""
        others = [oriented(*two) for two in combinations(self.usable, 2)]
        found: dict[frozenset[SampledColumn], Pair] = {}
        for pair in (self.named, self.first_two, *others):
            if pair and not pair.first.listed:
                found.setdefault(frozenset(pair.both), pair)
        return list(found.values())

    @cached_property
    def usable_pairs(self) -> list[Pair]:
        return [pair for pair in self.all if set(pair.both) <= set(self.usable)]

    @cached_property
    def alike(self) -> list[Pair]:
        """Return the usable pairs that are alike, except where one column copies the other."""
        return [pair for pair in self.usable_pairs if pair.likeness >= ALIKE and not pair.is_copy]

    @cached_property
    def most_values(self) -> int:
        """Return the largest number of distinct values in a column that is likely to be an end.

        These are the usable columns in `first_two` or in an alike pair, other than timestamps.
        """
        pairs = filter(None, [self.first_two, *self.alike])
        columns = {column for pair in pairs for column in pair.both}.intersection(self.usable)
        return max(
            (len(column.distinct) for column in columns if not column.is_timestamp), default=0
        )

    def beside(self, pair: Pair) -> list[SampledColumn]:
        """Return the usable columns that are not in `pair`."""
        return [column for column in self.usable if column not in pair.both]

    def rivals(self, pair: Pair) -> list[Pair]:
        """Return the alike pairs other than `pair`."""
        return [other for other in self.alike if other != pair]

    def _pair_at(self, positions: tuple[int, int] | None) -> Pair | None:
        if not positions:
            return None
        one, other = (self.columns[at] for at in positions)
        return oriented(one, other)


def _unlikeliness(column: SampledColumn) -> tuple[bool, bool]:
    is_named = names.is_called(column.name, f"{names.PAGE}|{names.LINKS}")
    return not is_named, column.kind != "url"
