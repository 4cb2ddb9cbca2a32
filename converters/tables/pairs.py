"""The pairs of a table's columns that could be the two ends of its edges."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.nulls import Markers, markers_among
from fastcolor_ooc.converters.tables import columns as names
from fastcolor_ooc.converters.tables.values import ALIKE, SampledColumn, likeness, share

_MAX_COLUMNS = 32  # that are paired, so that a wide table is weighed in a moment


@dataclass(frozen=True)
class Pair:
    first: SampledColumn
    second: SampledColumn
    evidence: tuple[str, ...] = field(default=(), compare=False)  # why it was chosen, for people

    @property
    def both(self) -> tuple[SampledColumn, SampledColumn]:
        return self.first, self.second

    @property
    def kind(self) -> str | None:
        return self.first.kind if self.first.kind == self.second.kind else None

    @cached_property
    def likeness(self) -> float:
        return likeness(*self.both)

    @cached_property
    def share(self) -> float:
        return share(*self.both)

    @cached_property
    def edges(self) -> set[tuple[str, str]]:
        rows = zip(self.first.cells, self.second.cells, strict=False)  # a damaged file's differ
        return {(u, v) for us, vs in rows for u in us for v in vs}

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
        return sum(u == v for u, v in self.edges) > len(self.edges) / 2

    @property
    def has_relative_links(self) -> bool:
        is_page = self.first.kind in ("url", "host")
        return is_page and self.second.kind != self.first.kind and self.second.holds_links

    @property
    def optional(self) -> bool:
        """Whether a row without the second end is a page without links, and no bad line."""
        if self.second.listed:
            return True
        if self.is_named or not self.second.name:
            return False
        most_lack_it = len(self.second.values) < len(self.first.values) / 2
        is_referrer = self.kind == "url" and names.is_called(self.second.name, names.REFERRER)
        return bool(self.second.values) and (most_lack_it or is_referrer)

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
        first, second = (excerpt(c.name) if c.name else c.field + 1 for c in self.both)
        return f"columns {first} and {second}" + (" (a list)" if self.second.listed else "")


def oriented(one: SampledColumn, other: SampledColumn) -> Pair:
    """With the source first, where a list, the names or relative links tell which that is."""
    pair, turned = Pair(one, other), Pair(other, one)
    if one.listed or other.listed:
        return turned if one.listed else pair
    if names.are_opposite(other.name, one.name) or (other.kind, one.kind) == ("url", "path"):
        return turned
    return pair


def is_measure(column: SampledColumn) -> bool:
    """By its name. An anchor text counts too."""
    pattern = names.MEASURE if column.numbers else names.ANCHOR
    return names.is_called(column.name.split(".")[-1], pattern)


@dataclass
class Candidates:
    """A sampled table, as the evidence about any one pair needs to see it."""

    columns: Sequence[SampledColumn]
    ordered: bool = True  # the keys of JSON are not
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
        """Where columns have no order, the only two that are usable."""
        if self.ordered and len(self.columns) > 1 and not any(c.path for c in self.columns[:2]):
            return self._pair_at(names.unnamed_columns([column.name for column in self.columns]))
        if len(self.usable) != 2:
            return None
        pair = oriented(*self.usable)
        has_one_url = [column.kind for column in pair.both].count("url") == 1
        return None if pair.first.listed or has_one_url else pair

    @cached_property
    def pairs(self) -> list[Pair]:
        """Each two columns once. A list is never the source."""
        others = [oriented(*two) for two in combinations(self.usable, 2)]
        found: dict[frozenset[SampledColumn], Pair] = {}
        for pair in (self.named, self.first_two, *others):
            if pair and not pair.first.listed:
                found.setdefault(frozenset(pair.both), pair)
        return list(found.values())

    @cached_property
    def alike(self) -> list[Pair]:
        """The pairs that look like the ends of edges, by their values."""
        usable = [pair for pair in self.pairs if set(pair.both) <= set(self.usable)]
        return [pair for pair in usable if pair.likeness >= ALIKE and not pair.is_copy]

    @cached_property
    def most_values(self) -> int:
        """How many distinct ones the first two columns, or any that are alike, have at most."""
        pairs = filter(None, [self.first_two, *self.alike])
        columns = {column for pair in pairs for column in pair.both}.intersection(self.usable)
        return max((len(column.distinct) for column in columns if not column.is_stamp), default=0)

    def beside(self, pair: Pair) -> list[SampledColumn]:
        return [column for column in self.usable if column not in pair.both]

    def rivals(self, pair: Pair) -> list[Pair]:
        return [other for other in self.alike if other != pair]

    def _pair_at(self, positions: tuple[int, int] | None) -> Pair | None:
        if not positions:
            return None
        one, other = (self.columns[at] for at in positions)
        return Pair(other, one) if one.listed else Pair(one, other)


def _unlikeliness(column: SampledColumn) -> tuple[bool, bool]:
    is_named = names.is_called(column.name, f"{names.PAGE}|{names.LINKS}")
    return not is_named, column.kind != "url"
