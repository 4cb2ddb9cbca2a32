"""Which fields of a table hold a list: `['a', 'b']`, `{a,b}`, or just `a,b`."""

import ast
import json
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Refusal
from fastcolor_ooc.converters.tables.columns import LINKS, is_called
from fastcolor_ooc.converters.tables.values import MAX_ITEMS, SampledColumn, flatten, share
from fastcolor_ooc.converters.text.lists import DOUBLE_AT, ListSyntax

GAPS = "\x02,;| "
_WRAPPED = re.compile(r"(?:c|list|set|array|\w*Array\w*)?[\[({](.*)[\])}]", re.DOTALL)
_QUOTED = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)\"""")
_OBJECTS = re.compile(r"""\[?\s*\{\s*['"][^'"]*['"]\s*:.*[\]}]$""")
_URL_START = re.compile(r"://|^[\[{'\" ]*/")
_BARE_LINK = re.compile(r"[|,; ](\.\.?/|[#?]\w)|\|[\w/-]+\.html?\b")  # `|#top`, `|about.html`
_JOINED_LINKS = re.compile(r"@@(\w+:/)?/")
_NO_LIST = ("fraction", "time", "attribute", "null")


def split_list(text: str, syntax: ListSyntax) -> list[str]:
    """The items, nearly as `text/lists.py` takes them."""
    if syntax.gap == DOUBLE_AT:
        return [item for item in re.split("@@(?=(?:@@)*+(?!@))", text) if item]
    if syntax.brackets and (wrapped := _WRAPPED.fullmatch(text)):
        text = wrapped[1].strip()
        if not _QUOTED.sub("", text).strip(", \n."):
            return [one or other for one, other in _QUOTED.findall(text)]
    gap = r"\s" if syntax.gap == ord(" ") else re.escape(chr(syntax.gap))
    ahead = r"(?=\s*(?:[A-Za-z]+:|/|\"|$))" if syntax.urls else ""
    items = re.split(gap + ahead, text)
    return [item.strip(' "') for item in items if item.strip()]


def are_urls(texts: Sequence[str]) -> bool:
    """Whether these lists hold links that start with a scheme or a slash, which shows the gaps."""
    most = sum(bool(_URL_START.search(text[:24])) for text in texts) > len(texts) / 2
    return most and not any(map(_BARE_LINK.search, texts))


def unpack_lists(
    columns: Sequence[SampledColumn], delimiter: str, options: ReadOptions
) -> tuple[list[SampledColumn], dict[int, ListSyntax]]:
    """The columns with their lists taken apart, and the syntax of each field that had one."""
    unpacked, found = [], {}
    for column in columns:
        others = [other for other in columns[:64] if other is not column]
        is_meant = options.format == "adjacency" and (options.columns or ("", ""))[1] in (
            column.name or None,
            str(column.field + 1),
        )
        if inner := _lists_in_objects(column):
            unpacked += inner
            found[column.field] = ListSyntax(objects=True)
        elif syntax := find_list(column, others, delimiter, is_meant):
            unpacked.append(_unpack(column, syntax))
            found[column.field] = syntax
        else:
            unpacked.append(column)
    return unpacked, found


def refuse_packed_lists(file: str, ends: Sequence[SampledColumn], options: ReadOptions) -> None:
    """A format that has lists of its own is not searched for lists in its strings."""
    for column, other in (ends, ends[::-1]) if options.labels != "text" else ():
        if find_list(column, [other]) or any(map(_OBJECTS.match, column.values)):
            raise Refusal(
                f"{file} has a list packed into the strings of {excerpt(column.name)}",
                by_hand="save that column as a list",
            )


def find_list(
    column: SampledColumn,
    others: Sequence[SampledColumn],
    delimiter: str = "",
    is_meant: bool = False,
) -> ListSyntax | None:
    """A field holds a list if its items are more like another column than it is as a whole."""
    if is_joined(column):
        return ListSyntax(DOUBLE_AT)
    values = column.values
    text = "\n".join(value.replace("\n", " ") for value in values)  # a line end is a blank too
    if not re.search(r"[\x02,;| \[({]", text):
        return None
    may_be_list = column.kind == "fraction" and (is_meant or text.count(",") > len(values))
    if column.listed or (column.kind in _NO_LIST and not may_be_list):
        return None
    wrapped = [match[1] for value in values if (match := _WRAPPED.fullmatch(value))]
    brackets = 3 * len(wrapped) > len(values) and delimiter != " "
    gaps = [gap for gap in GAPS if gap in text and (gap != delimiter or gap != " ")]
    urls = are_urls(values)
    if urls:
        gaps = [gap for gap in gaps if re.search(rf"{re.escape(gap)}\s*['\"]?(\w+:/)?/", text)]
    if brackets:
        # NetworkX calls the vertices of a grid `(0, 1)`.
        if any(share(column, other) or _is_wrapped(other) for other in others[:1]):
            return None
        blanks = "," not in gaps and (urls or not re.search(r"[^-0-9\s.\[\]]", text))
        gap = " " if blanks else ","
        return ListSyntax(ord(gap), brackets=True, urls=urls)
    for gap in gaps:
        syntax = ListSyntax(ord(gap), urls=urls)
        if is_meant or gap == "\x02" or _holds_lists(column, _unpack(column, syntax), others, gap):
            return syntax
    return None


def is_joined(column: SampledColumn) -> bool:
    """Whether it has links joined by `@@`, as advertools writes them."""
    return not column.listed and any(map(_JOINED_LINKS.search, column.values))


def _is_wrapped(column: SampledColumn) -> bool:
    return 2 * sum(bool(_WRAPPED.fullmatch(value)) for value in column.values) > len(column.values)


def _holds_lists(
    column: SampledColumn, items: SampledColumn, others: Sequence[SampledColumn], gap: str
) -> bool:
    lengths = {len(cell) for cell in items.cells if cell}
    long = [("".join(one), cell) for one, cell in zip(column.cells, items.cells, strict=True)]
    long = [(whole, cell) for whole, cell in long if len(cell) > 1]
    known = set().union(*(other.distinct for other in others))
    if not long or 10 * sum(whole in known for whole, _ in long) > len(long):
        return False
    parts = SampledColumn("", [cell for _, cell in long])
    are_known = 2 * len(parts.distinct & known) > len(parts.distinct)
    if parts.kind == "url" or (parts.holds_links and "url" in {other.kind for other in others}):
        return 10 * len(long) >= len(column.values) or are_known
    if parts.kind == "whole" and gap == ",":  # not `2,5` for 2.5, or `1,000`
        grouped = all(re.fullmatch(r"\d{1,3}(,\d{3})+", whole) for whole, _ in long)
        return max(lengths) > (3 if grouped else 2) or (not grouped and parts.span > 1000)
    typed = (
        parts.kind != "word" and len(parts.kinds) == 1 and parts.kind in {o.kind for o in others}
    )
    if typed and 10 * len(long) >= len(column.values):
        return True
    is_named = column.name.endswith("s") and is_called(column.name, LINKS)
    if is_named and (gap != " " or max(lengths) > 3 or typed or are_known):
        return True
    if gap != " " and max(lengths) > 3 and not re.search(f"[{gap}]", "".join(known)):
        return not any(f"{gap} " in whole for whole, _ in long) or are_known  # no prose
    return len(lengths) > (2 if gap == " " else 1) and are_known


def _unpack(column: SampledColumn, syntax: ListSyntax) -> SampledColumn:
    cells = [split_list("".join(cell), syntax)[:MAX_ITEMS] for cell in column.cells]
    return replace(column, cells=cells, listed=True)


def _lists_in_objects(column: SampledColumn) -> list[SampledColumn]:
    if not any(_OBJECTS.match(value) for value in column.values if "[" in value):
        return []
    records = [literal("".join(cell)) for cell in column.cells]
    inner = flatten(column.name or str(column.field + 1), column.field, records)
    return [found for found in inner if found.listed and found.path]


def literal(text: str) -> Any:
    """As JSON or Python writes it."""
    for parse in (json.loads, ast.literal_eval):
        with (
            suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError),
            warnings.catch_warnings(action="ignore"),
        ):
            return parse(text)
    return None
