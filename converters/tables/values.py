"""Describe a sample of one column: the kind of its values, and its likeness to another column.

The *kind* of a value is a class such as "whole" (number), "url" or "word": see `kind_of`. A *label*
identifies a vertex. A *null marker* is text such as `NULL` that stands for a missing value.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source.nulls import is_marker
from fastcolor_ooc.converters.source.numerals import is_numeral
from fastcolor_ooc.converters.text.lists import ListSyntax

# A sample keeps at most this many items of a list, and this many characters of a value, so that a
# few huge rows cannot make it large or slow.
MAX_ITEMS = 64
MAX_CHARACTERS = 2000
# The limits on the nesting and the number of keys within one field, so that sampling stays quick.
_MAX_DEPTH, _MAX_LEAVES = 32, 256
# Only this many characters of a value decide its kind, which bounds the time of the patterns.
_TELLING = 200
# From about this many rows or values on, a pattern is taken to be more than chance.
MANY = 10
# From this likeness on, two columns may hold the same set of ids. Two columns of the same kind,
# other than whole numbers and words, reach it even if they share no value.
ALIKE = 0.3
VERY_ALIKE = 2 * ALIKE
_KINDS = re.compile(
    r"(?P<url><?[a-z][a-z0-9+.-]*://.*)|(?P<path>\.{0,2}/.*)|(?P<fraction>-?\d+,\d\d?)"
    r"|(?P<time>(\d{4}[-/]\d\d[-/]\d\d|\d\d?[-/.]\d\d?[-/.](19|20)\d\d|\d\d?/\d\d?/\d\d"
    r"|(\w{3},? )?(\d\d?[-/ ][a-z]{3}|[a-z]{3} +\d\d?,?)[-/ ]\d{4})([ T:]\d.*)?|\d\d?:\d\d:\d\d.*)"
    r"|(?P<attribute>true|false|_self|_blank|_top|_parent|\{['\"].*['\"]:.*\}|\[[\[(].*\])"
    r"|(?P<host>[\w@-]+(\.[\w@-]+)+(:\d+)?(/\S*)?)",
    re.IGNORECASE | re.DOTALL,
)
# `/a`, `#top`, `?page=2`, `mailto:a`, `docs/a` or `a.html`, as well as a whole URL.
_LINK = re.compile(r"[./#?]|[a-z]+:\S|[^\s/]+/|\S+\.(html?|php|aspx?|jsp)\b", re.IGNORECASE)
_SCHEME = re.compile(r"<?[a-z][a-z0-9+-]*:", re.IGNORECASE)
_FILE_ENDING = re.compile(
    r"\.([sx]?html?|php\d?|aspx?|jspx?|cfm|cgi|xml|json|txt|rst|pdf|docx?|css|js|png|jpe?g|gif|svg)$",
    re.IGNORECASE,
)
_SERIAL = re.compile(r"(?=[a-f-]*\d)[0-9a-f-]{8,}|\d+")
# 20261101, perhaps with the time of day; or the seconds since 1970, perhaps in thousandths.
_TIMESTAMP = re.compile(r"20[0-3]\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}|1[2-9]\d{8}(\d{3}){0,3}")


def kind_of(value: str) -> str:
    """Return the kind of `value`.

    That is "whole", "fraction", "null", "url", "path", "host", "time", "attribute" or "word". For a
    serial name such as `P17`, it is the name's pattern, `P0`.
    """
    return _kind_of(value[:_TELLING])


@lru_cache(1 << 12)
def _kind_of(value: str) -> str:
    if value.isdecimal() and value.isascii():
        return "whole"
    if not value or is_marker(value):
        return "null"
    if is_numeral(value):
        return "whole" if float(value).is_integer() else "fraction"
    if match := _KINDS.fullmatch(value):
        return str(match.lastgroup)
    pattern, serials = _SERIAL.subn("0", value)
    return pattern if serials else "word"


@dataclass(eq=False)
class SampledColumn:
    """The values of one column in the sampled rows of a table."""

    name: str  # empty without a header
    cells: Sequence[Sequence[str]]  # the values of each row
    field: int = 0  # its position in the table
    path: tuple[str, ...] = ()  # the keys that lead to it within that field
    listed: bool = False  # whether it holds lists; if not, a row has one value at most
    key: str = ""  # the key of that field, if the rows are records
    packed: ListSyntax | None = None  # how its lists are written, if each is one string
    siblings: tuple["SampledColumn", ...] = ()  # the numbered columns that it joins into a list

    def describe(self) -> str:
        """Return the name in quotes, or else the position from 1."""
        return excerpt(self.name) if self.name else str(self.field + 1)

    @cached_property
    def values(self) -> list[str]:
        """Return the values of all rows, without empty strings and null markers."""
        return [value for cell in self.cells for value in cell if value and not is_marker(value)]

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.values)

    @cached_property
    def kinds(self) -> Counter[str]:
        return Counter(kind_of(value) for value in self.values)

    @cached_property
    def kind(self) -> str:
        """Return the kind of most values: "word" if no kind has a majority, "null" if empty.

        Numbers count as "fraction" if over a fifth of the values are fractions, because many
        weights are whole numbers.
        """
        count, fractions = len(self.values), self.kinds["fraction"]
        if 5 * fractions > count and 2 * (fractions + self.kinds["whole"]) > count:
            return "fraction"
        kind, most = self.kinds.most_common(1)[0] if count else ("null", 1)
        return kind if 2 * most > count else "word"

    @property
    def holds_labels(self) -> bool:
        """Return whether the values could be labels: they are not fractions, times or attributes.

        A column without values counts only if it holds lists.
        """
        if not self.values:
            return self.listed
        return self.kind not in ("fraction", "time", "attribute")

    @cached_property
    def holds_links(self) -> bool:
        """Return whether most values look like links, whether relative or absolute."""
        links = sum(bool(_LINK.match(value[:_TELLING])) for value in self.values)
        return self.holds_labels and links > len(self.values) / 2

    @cached_property
    def has_relative_links(self) -> bool:
        """Return whether some values can only be links relative to a page.

        One bare word is not enough, since a crawler may write `seed` where it has no page.
        """
        starts = (value[:_TELLING] for value in self.distinct)
        relative = [start for start in starts if " " not in start and not _is_absolute(start)]
        return len(relative) > 1 or any(map(_LINK.match, relative))

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.values)

    @property
    def is_nearly_unique(self) -> bool:
        """Return whether there are more than two distinct values for every three values."""
        return len(self.distinct) > len(self.values) * 2 / 3

    @property
    def mostly_repeats(self) -> bool:
        """Return whether over half of the values occur in several rows, as categories do."""
        single = sum(times == 1 for times in Counter(self.values).values())
        return 2 * single < len(self.values) and not self.is_nearly_unique

    @cached_property
    def is_grouped(self) -> bool:
        """Return whether equal values are always in consecutive rows."""
        return sum(a != b for a, b in pairwise(self.values)) < len(self.distinct)

    @cached_property
    def numbers(self) -> list[float]:
        """Return the whole numbers among the values if the kind is "whole", and otherwise []."""
        whole = self.values if self.kind == "whole" else ()
        return [float(value[:_TELLING]) for value in whole if kind_of(value) == "whole"]

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return min(self.numbers), max(self.numbers)

    @cached_property
    def span(self) -> float:
        """Return the size of the range of the numbers, or else the count of distinct values."""
        return self.bounds[1] - self.bounds[0] + 1 if self.numbers else len(self.distinct)

    @cached_property
    def counts_rows(self) -> bool:
        """Return whether the values look like row numbers.

        They must rise, mostly by one. They may fall only back to the first value, as in files that
        were concatenated.
        """
        steps = [b - a for a, b in pairwise(self.numbers) if b != self.numbers[0]]
        return min(steps, default=0) > 0 and 2 * steps.count(1) >= len(self.cells) - 1

    @cached_property
    def is_timestamp(self) -> bool:
        return self.kind == "whole" and all(map(_TIMESTAMP.fullmatch, self.distinct))


def _is_absolute(link: str) -> bool:
    """Return whether a link starts with a scheme or a host."""
    is_host = kind_of(link) == "host" and not is_file_name(link.partition("/")[0])
    return is_host or bool(_SCHEME.match(link))


def is_file_name(name: str) -> bool:
    """Return whether `name` ends as the files of a web site do, and as no host does."""
    return bool(_FILE_ENDING.search(name))


def share(one: SampledColumn, other: SampledColumn) -> float:
    """Return the number of distinct values in both columns, over that of the more varied column."""
    return len(one.distinct & other.distinct) / max(len(one.distinct), len(other.distinct), 1)


def likeness(one: SampledColumn, other: SampledColumn) -> float:
    """Return how much two columns seem to hold the same set of ids, from 0 to 1.

    A sample of a large graph shares few values, so overlapping ranges and equal kinds count too.
    """
    shared = share(one, other)
    if one.numbers and other.numbers:
        union = max(one.bounds + other.bounds) - min(one.bounds + other.bounds) + 1
        return max(shared, (one.span + other.span) / union - 1)
    if shared >= 0.1 or one.kind == other.kind not in ("word", "null"):
        return ALIKE + (1 - ALIKE) * shared
    return shared


def flatten(name: str, field: int, values: Sequence[Any]) -> list[SampledColumn]:
    """Return the sampled columns for one field of a table, given its `values` in each row.

    Nested lists and objects become flat columns: for example, `links.url` holds the `url` of each
    item in the list `links`. `field` is the field's position in the table.
    """
    columns: dict[tuple[str, ...], SampledColumn] = {}
    for row, value in enumerate(values):
        for path, listed, leaf in _leaves(value, (), False):
            if path not in columns and len(columns) < _MAX_LEAVES:
                cells: list[list[str]] = [[] for _ in values]
                columns[path] = SampledColumn(".".join((name, *path)), cells, field, path, key=name)
            if column := columns.get(path):
                column.listed |= listed
                cell: Any = column.cells[row]
                cell += [] if leaf is None else [as_text(leaf)]
    # A null or an empty list shows no keys.
    found = [column for column in columns.values() if column.path or any(column.cells)]
    empty = SampledColumn(name, [[] for _ in values], field, key=name)
    return found or [*columns.values()] or [empty]


def _leaves(
    value: Any, path: tuple[str, ...], listed: bool
) -> Iterator[tuple[tuple[str, ...], bool, Any]]:
    """Yield the path of keys, whether it is in a list, and the value of each scalar in `value`."""
    if isinstance(value, dict) and len(path) < _MAX_DEPTH:
        for key, item in value.items():
            yield from _leaves(item, (*path, str(key)), listed)
    elif isinstance(value, list):
        for item in value[:MAX_ITEMS] or [None]:
            # A list of lists may hold anything, so its items get a stand-in that is not a label.
            yield from _leaves("[[]]" if isinstance(item, list | tuple) else item, path, True)
    else:
        yield path, listed, value


def as_text(value: Any) -> str:
    return (
        value[:MAX_CHARACTERS].decode(errors="replace")
        if isinstance(value, bytes)
        else str(value)[:MAX_CHARACTERS]
    )
