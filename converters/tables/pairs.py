"""The pairs of a table's columns that could be the two ends of its edges."""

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

_KNOWN_SHARE = 0.1  # of links that lead to sampled pages; words do not by chance
_MAX_COLUMNS = 32  # that are paired, so that a wide table is weighed in a moment


@dataclass(frozen=True)
class Pair:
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
        return self.first.kind if self.first.kind == self.second.kind else None

    @cached_property
    def likeness(self) -> float:
        """Return from 0 to 1. Lists may lead far beyond the sampled pages, and include them."""
        pages, links = self.first.distinct, self.second.distinct
        is_wider = self.second.listed and len(links) > len(pages) > MANY
        return max(likeness(*self.both), len(pages & links) / len(pages) if is_wider else 0)

    @cached_property
    def share(self) -> float:
        return share(*self.both)

    @cached_property
    def edges(self) -> set[tuple[str, str]]:
        rows = zip(self.first.cells, self.second.cells, strict=False)  # a damaged file's differ
        return {(u, v) for us, vs in rows for u in us for v in vs}

    @cached_property
    def resolved_edges(self) -> set[tuple[str, str]]:
        """Return the edges, with each link made whole and without its fragment."""
        return {(resolve(u, u), resolve(u, v)) for u, v in self.edges}

    @cached_property
    def resolves_to_pages(self) -> bool:
        """Return whether links, taken as relative to their URLs, often lead to other such URLs."""
        if self.first.kind != "url":
            return False
        targets = {v for u, v in self.resolved_edges if u != v}
        return len(targets & self.first.distinct) > _KNOWN_SHARE * len(targets)

    @cached_property
    def is_named(self) -> bool:
        """Whether the names are a source's and a target's."""
        one, other = self.first.name, self.second.name
        return bool(names.edge_columns([one, other])) or names.are_opposite(one, other)

    @cached_property
    def is_copy(self) -> bool:
        """Whether one column only restates the other, as a canonical URL or a picture does."""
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
        """Return whether the first column has only whole URLs, and the second relative links."""
        if self.first.kind not in ("url", "host") or self.first.has_relative_links:
            return False
        is_web = self.first.kind == "url" or self.second.holds_links
        return is_web and self.second.has_relative_links

    @property
    def may_lack_second(self) -> bool:
        """Return whether a row without the second end is a page without links, and no bad line."""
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
        """The last row does not count, since it may be cut short."""
        rows = zip(self.first.cells[:-1], self.second.cells, strict=False)
        return any(any(page) and not any(link) for page, link in rows)

    def markers(self, options: ReadOptions) -> tuple[Markers, Markers]:
        """Where there is nothing else, as in `NA,null`, the markers are names."""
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
        """Return the same with the name of its `table` in front, if that has one."""
        first, second = (f"{table}.{name}" if table else name for name in self.option)
        return first, second


def _is_typable(name: str) -> bool:
    """Return whether `--columns` takes `name` for a name."""
    return bool(name) and "," not in name and not names.is_position(name)


def resolve(page: str, link: str) -> str:
    """Return about the URL that `link` stands for on `page`. Other labels stay as they are."""
    if kind_of(page) != "url":
        return link
    try:
        return (link if "://" in link else urljoin(page, link)).partition("#")[0]
    except ValueError:
        return link


def oriented(one: SampledColumn, other: SampledColumn) -> Pair:
    """Return the pair with its source first, where a list, names or relative links tell it."""
    pair = Pair(one, other)
    if one.listed or other.listed:
        return pair.turned if one.listed else pair
    is_backward = names.are_opposite(other.name, one.name) or (
        other.kind == "url" and pair.turned.has_relative_links
    )
    return pair.turned if is_backward else pair


def is_referrer(column: SampledColumn) -> bool:
    return not column.listed and names.is_called(column.name, names.REFERRER)


def is_measure(column: SampledColumn) -> bool:
    """By its name. An anchor text counts too."""
    pattern = names.MEASURE if column.numbers else names.ANCHOR
    return names.is_called(column.name.split(".")[-1], pattern)


@dataclass
class ColumnPairs:
    """All pairs of a table's columns, against which the evidence weighs any one pair."""

    columns: Sequence[SampledColumn]
    resolves_links: bool = False  # by `--urls`

    @cached_property
    def usable(self) -> list[SampledColumn]:
        """The columns that could hold labels. In a wide table, the likeliest of them."""
        columns = self.columns
        if names.unnamed_columns([column.name for column in columns])[0] and columns[0].numbers:
            columns = columns[1:]  # pandas' row numbers
        found = [c for c in columns if c.holds_labels and not is_measure(c)]
        likeliest = sorted(found, key=_unlikeliness)[:_MAX_COLUMNS]
        return [column for column in found if column in likeliest]

    @cached_property
    def named(self) -> Pair | None:
        return self._pair_at(names.edge_columns([column.name for column in self.columns]))

    @cached_property
    def first_two(self) -> Pair | None:
        """Return the first two columns, or in their place the only two that can hold labels."""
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
        """Each two columns once. A list is never the source."""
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
        """The pairs that look like the ends of edges, by their values."""
        return [pair for pair in self.usable_pairs if pair.likeness >= ALIKE and not pair.is_copy]

    @cached_property
    def most_values(self) -> int:
        """How many distinct ones the first two columns, or any that are alike, have at most."""
        pairs = filter(None, [self.first_two, *self.alike])
        columns = {column for pair in pairs for column in pair.both}.intersection(self.usable)
        return max(
            (len(column.distinct) for column in columns if not column.is_timestamp), default=0
        )

    def beside(self, pair: Pair) -> list[SampledColumn]:
        return [column for column in self.usable if column not in pair.both]

    def rivals(self, pair: Pair) -> list[Pair]:
        return [other for other in self.alike if other != pair]

    def _pair_at(self, positions: tuple[int, int] | None) -> Pair | None:
        if not positions:
            return None
        one, other = (self.columns[at] for at in positions)
        return oriented(one, other)


def _unlikeliness(column: SampledColumn) -> tuple[bool, bool]:
    is_named = names.is_called(column.name, f"{names.PAGE}|{names.LINKS}")
    return not is_named, column.kind != "url"
