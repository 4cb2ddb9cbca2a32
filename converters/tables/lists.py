"""Detect columns whose strings each hold a list, such as `['a', 'b']`, `{a,b}` or just `a,b`.

Such a list is *packed*, and to *unpack* a column is to split its strings into items. The *gap* is
the character between the items. A list is *wrapped* if it has brackets around it.
"""

import ast
import json
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Refusal
from fastcolor_ooc.converters.tables.columns import LINKS, is_called
from fastcolor_ooc.converters.tables.values import MAX_ITEMS, SampledColumn, flatten, share
from fastcolor_ooc.converters.text.lists import DOUBLE_AT, ListSyntax

GAPS = "\x02,;| "
_WRAPPED = re.compile(r"(?:c|list|set|array|\w{0,20}Array\w{0,20})?[\[({](.*)[\])}]", re.DOTALL)
_QUOTED = re.compile(r"""'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)\"""")
_ALL_QUOTED = re.compile(rf"(?:[, \n.]|{_QUOTED.pattern})*+")
_OBJECTS = re.compile(r"""\[?\s*+\{\s*+['"][^'"]*+['"]\s*+:.*[\]}]$""")
_URL_START = re.compile(r"://|^[\[{'\" ]*/")
_RELATIVE = r"\.\.?/|(?<=\|)[\w/-]++\.html?\b"  # after a gap: `../a`, or `|about.html`
_BARE_LINK = re.compile(rf"[|,; ](?:{_RELATIVE}|[#?]\w)")
_JOINED_LINKS = re.compile(r"@@(\w++:/)?/")
# The share of a column's values that must look like lists. It is low because in a sparse graph few
# lists have two items.
_USUAL_SHARE = 0.1
# The most columns that each column is compared with, so that a wide table stays quick.
_MOST_COMPARED = 64
# A column with one of these kinds of value is never split.
_NO_LIST = ("time", "attribute", "null")


def split_list(text: str, syntax: ListSyntax) -> list[str]:
    """Return the items of the list in `text`.

    This is for samples, and only approximates the real parser in `text/lists.py`.
    """
    if syntax.gap == DOUBLE_AT:
        return [item for item in re.split("(?:@@)++(?!@)", text) if item]
    if syntax.brackets and (wrapped := _WRAPPED.fullmatch(text)):
        text = wrapped[1].strip()
        if _ALL_QUOTED.fullmatch(text):
            return [one or other for one, other in _QUOTED.findall(text)]
    gap = r"(?<!\s)\s++" if syntax.gap == ord(" ") else re.escape(chr(syntax.gap))
    ahead = r"(?=\s*+(?:[A-Za-z]++:|/|\"|$))" if syntax.urls else ""
    items = re.split(gap + ahead, text)
    return [item.strip(' "') for item in items if item.strip()]


def are_urls(texts: Sequence[str]) -> bool:
    """Return whether the items of the lists in `texts` seem to start with a scheme or a slash.

    If so, a gap character separates items only where such a start follows it.
    """
    return _start_with_urls(texts) and not any(map(_BARE_LINK.search, texts))


def unpack_lists(
    columns: Sequence[SampledColumn], delimiter: str, options: ReadOptions
) -> list[SampledColumn]:
    """Return `columns`, with each column of packed lists unpacked.

    A column with lists of objects becomes one column for each key. `delimiter` is the table's own.
    """
    unpacked = []
    for column in columns:
        others = [other for other in columns[:_MOST_COMPARED] if other is not column]
        wanted = options.columns[1] if options.columns and options.format == "adjacency" else None
        is_meant = wanted in (column.name, str(column.field + 1))
        if inner := _lists_in_objects(column):
            unpacked += inner
        else:
            syntax = _find_list(column, others, delimiter, is_meant)
            unpacked.append(_unpack(column, syntax) if syntax else column)
    return unpacked


def unpack_strings(columns: Sequence[SampledColumn], options: ReadOptions) -> list[SampledColumn]:
    """Return `columns` with packed lists unpacked, for a format that also has real lists.

    With `--labels text`, strings are kept whole, except for links that are joined by `@@`.
    """
    if options.labels != "text":
        return unpack_lists(columns, "", options)
    return [_unpack(c, ListSyntax(DOUBLE_AT)) if _is_joined(c) else c for c in columns]


def refuse_packed(file: str, column: SampledColumn) -> Refusal:
    """Return the refusal for a `column` of packed lists that the file's reader cannot split."""
    problem = f"{file} has a list packed into the strings of {column.describe()}"
    return Refusal(problem, by_hand="save that column as a list")


def _is_usual(count: int, column: SampledColumn) -> bool:
    """Return whether `count` values are enough to be typical of `column`, and not exceptions."""
    total = len(column.values)
    return count > total / 2 or (count > 1 and count >= _USUAL_SHARE * total)


def _start_with_urls(texts: Sequence[str]) -> bool:
    return sum(bool(_URL_START.search(text[:24])) for text in texts) > len(texts) / 2


def _is_joined(column: SampledColumn) -> bool:
    """Return whether `column` has links joined by `@@`, as advertools writes them."""
    count = sum("@@" in value and bool(_JOINED_LINKS.search(value)) for value in column.values)
    return not column.listed and _is_usual(count, column)


def _find_list(
    column: SampledColumn, others: Sequence[SampledColumn], delimiter: str, is_meant: bool
) -> ListSyntax | None:
    """Return the syntax of the lists in `column`, or None if each value is one label.

    `others` are the table's other columns. `is_meant` says that the user named this column as a
    list.
    """
    if _is_joined(column):
        return ListSyntax(DOUBLE_AT)
    text = "\n".join(re.sub(r"\s+", " ", value) for value in column.values)
    if column.listed or not _may_hold_lists(column, text, is_meant):
        return None
    gaps, urls = _possible_gaps(column, text, delimiter), are_urls(column.values)
    if delimiter != " " and 3 * _count_wrapped(column) > len(column.values):
        blanks = "," not in gaps and (urls or not re.search(r"[^-0-9\s.\[\]]", text))
        syntax = ListSyntax(ord(" " if blanks else ","), brackets=True, urls=urls)
        return None if _are_tuple_labels(column, others) else syntax
    for gap in gaps:
        syntax = ListSyntax(ord(gap), urls=urls)
        if is_meant or gap == "\x02" or _Split(column, syntax, others).gives_lists():
            return syntax
    return None


def _may_hold_lists(column: SampledColumn, text: str, is_meant: bool) -> bool:
    if not re.search(r"[\x02,;| \[({]", text):
        return False
    if column.kind == "fraction":  # `1,2` may be two ids, if other rows have more
        return is_meant or text.count(",") > len(column.values)
    return column.kind not in _NO_LIST


def _possible_gaps(column: SampledColumn, text: str, delimiter: str) -> list[str]:
    """Return the characters in `text` that may be gaps. Among URLs, a link must follow a gap."""
    gaps = [gap for gap in GAPS if gap in text and not gap == delimiter == " "]
    if not _start_with_urls(column.values):
        return gaps
    link = rf"\s?['\"]?(?:(?:\w++:/)?/|{_RELATIVE}|\?\w)"
    return [gap for gap in gaps if re.search(re.escape(gap) + link, text)]


def _count_wrapped(column: SampledColumn) -> int:
    return sum(bool(_WRAPPED.fullmatch(value)) for value in column.values)


def _are_tuple_labels(column: SampledColumn, others: Sequence[SampledColumn]) -> bool:
    """Return whether the brackets are part of the labels, as in a NetworkX grid's `(0, 1)`."""
    tuples = {value for value in column.distinct if re.match(r"\([^)]", value)}
    if any(tuples & other.distinct for other in others):
        return True
    return any(share(column, c) or 2 * _count_wrapped(c) > len(c.values) for c in others[:1])


class _Split:
    """The result of splitting a column at one possible gap, for judging whether it holds lists.

    The items, and the unsplit values (`wholes`), are compared with the `known` values of the
    table's other columns.
    """

    def __init__(
        self, column: SampledColumn, syntax: ListSyntax, others: Sequence[SampledColumn]
    ) -> None:
        self.column, self.gap = column, chr(syntax.gap)
        cells = _unpack(column, syntax).cells
        self.lengths = {len(cell) for cell in cells if cell}
        rows = zip(column.cells, cells, strict=True)
        self.wholes = ["".join(whole) for whole, cell in rows if len(cell) > 1]  # that were split
        self.items = SampledColumn("", [cell for cell in cells if len(cell) > 1])
        self.known = set[str]().union(*(other.distinct for other in others))
        self.known_kinds = {other.kind for other in others}
        self.are_known = 2 * len(self.items.distinct & self.known) > len(self.items.distinct)

    def gives_lists(self) -> bool:
        """Return whether the items are more like the other columns than the whole values are."""
        known_wholes = sum(whole in self.known for whole in self.wholes)
        if not self.wholes or known_wholes > _USUAL_SHARE * len(self.wholes):
            return False
        are_links = self.items.holds_links and "url" in self.known_kinds
        if are_links or "url" in (self.items.kind, self.column.kind):
            is_shown = _is_usual(len(self.wholes), self.column) or self._is_named()
            return self.are_known or (is_shown and (are_links or self.items.kind == "url"))
        if self.items.kind == "whole" and self.gap == ",":
            return self._are_numbers()
        return self._are_names()

    def _is_named(self) -> bool:
        return self.column.name.endswith("s") and is_called(self.column.name, LINKS)

    def _are_numbers(self) -> bool:
        """Return whether commas separate ids, and are not those of `2,5` for 2.5, or of `1,000`."""
        if all(re.fullmatch(r"\d{1,3}(,\d{3})+", whole) for whole in self.wholes):
            return max(self.lengths) > 3
        # Two items may be a decimal fraction, unless they vary more than three decimals could.
        return max(self.lengths) > 2 or self.items.span > 1000

    def _are_names(self) -> bool:
        """Return whether the text was split into labels, and not into the words of some prose.

        A space as the gap needs stronger signs than other characters do.
        """
        is_usual, is_long = _is_usual(len(self.wholes), self.column), max(self.lengths) > 3
        is_typed = self.items.kind != "word" and {*self.items.kinds} <= self.known_kinds
        is_typed = is_typed and len(self.items.kinds) == 1
        if is_typed and is_usual:
            return True
        if self._is_named() and any((self.gap != " ", is_long, is_typed, self.are_known)):
            return True
        if self.gap != " " and is_long and is_usual and self._is_gap_special():
            return True
        return len(self.lengths) > (2 if self.gap == " " else 1) and self.are_known

    def _is_gap_special(self) -> bool:
        """Return whether the gap occurs in no other column, and is not punctuation in prose."""
        is_prose = any(f"{self.gap} " in whole for whole in self.wholes) and not self.are_known
        return not is_prose and not any(self.gap in label for label in self.known)


def _unpack(column: SampledColumn, syntax: ListSyntax) -> SampledColumn:
    cells = [split_list("".join(cell), syntax)[:MAX_ITEMS] for cell in column.cells]
    return replace(column, cells=cells, listed=True, packed=syntax)


def _lists_in_objects(column: SampledColumn) -> list[SampledColumn]:
    """Return a column for each key within strings such as `[{"href": "a"}]`."""
    count = sum("[" in value and bool(_OBJECTS.match(value)) for value in column.values)
    is_wrapped = 2 * _count_wrapped(column) > len(column.values) if count else False
    if column.listed or not is_wrapped:
        return []
    records = [literal("".join(cell)) for cell in column.cells]
    inner = flatten(column.name or str(column.field + 1), column.field, records)
    packed = ListSyntax(objects=True)
    return [replace(found, packed=packed) for found in inner if found.listed and found.path]


def literal(text: str) -> Any:
    """Return the value that `text` spells in JSON or Python, or None if it is not valid."""
    for parse in (json.loads, ast.literal_eval):
        with (
            suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError),
            warnings.catch_warnings(action="ignore"),
        ):
            return parse(text)
    return None
