"""Recognize columns by their names, and find the columns that `--columns` asks for.

The *ends* of an edge are its source and its target. Most patterns here match a *plain* name: one in
lower case, without punctuation, spaces or text in parentheses. So `Source_ID` is `sourceid`.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source.refusal import Refusal
from fastcolor_ooc.converters.tables.values import SampledColumn

# Only this many characters of a name are matched, so that no pattern here takes long.
_LONGEST_NAME = 100
# Words that may stand before or after a role, as in `source_node_id`.
_THING = (
    r"(node|vertex|user|page|host|domain|url|name|label|account|paper|index|ip|addr|address"
    r"|airport|station)*(id)?"
)
# Pairs of words for the source and the target.
_ROLES = [
    (
        r"source|src|from|origin|orig|start|referring",
        r"target|tgt|trg|dst|dest|destination|to|end|sink",
    ),
    ("head", "tail"),
    ("parent", "child"),
    ("sender", "receiver|recipient"),
    ("citing", "cited"),
    ("follower", "followee|followed|following"),
    ("caller", "callee"),
    ("subject", "object"),
]
_STEMS = r"(node|vertex|v|id|numericid|nodeid|user|userid|name|person|character|protein|gene|item)"
# Pairs of names that can only be a header.
_SURE = [tuple(rf"{_THING}({role}){_THING}" for role in roles) for roles in _ROLES]
# Pairs of names that are common in headers, but could also be the labels of a first edge.
_LIKELY = [
    (rf"{_STEMS}1(id|name)?", rf"{_STEMS}2(id|name)?"),
    (rf"{_STEMS}a", rf"{_STEMS}b"),
    ("u", "v"),
    ("i", "j"),
    ("row", "col|column"),
]
_ANY_ROLE = re.compile("|".join(role for roles in _SURE + _LIKELY for role in roles))
ROW_ID = r"(edge|row|link|record)?(id|key|index|idx|no|nr|num|number)|row"
PAGE = rf"{_THING}|(source|src|from){_THING}|ur[il]"
LINKS = (
    rf".*(link|href|neighbou?r|friend|parent|adj|edge|follow|refer).*|({_ROLES[0][1]}){_THING}s?"
)
MEASURE = (
    r".*(weight|(?<!ac)count|score|rating|amount|quantity|price|cost|distance|depth|status(code)?"
    r"|bytes|size|length|hits|namespace|time(stamp)?|since)|qty|dist|date|w|ts"
)
# The page on which a crawler found the row's own page. A start page of the crawl has none.
REFERRER = rf"(.*referr?er|parent|via){_THING}|found(on|at)|requestsource"
EDGE_TABLE = r"(all)?(in|out|hyper)?(link|edge|arc|connection|relationship)s?"
ANCHOR = r"(anchor|link)text|anchor"
_RESOURCE = re.compile(
    r"(?<![a-z])(im(g|age)|picture|photo|thumbnail|avatar|icon|logo|video|script|css|stylesheet"
    r"|asset|canonical|alt|alternate|hreflang|og)s?(?![a-z])"
)
_VERSION = re.compile(
    "redirect|final|resolved|effective|normali[sz]ed|original|location|base|seed|starturl"
)
# Words that open a table far more often as its header than as its first edge.
USUAL = rf"{PAGE}|{LINKS}|{MEASURE}|anchor|title|type|(c|col|column|f|field|stringfield)[0-9]"
_ID_SPACE = re.compile(r":(?:START|END)_ID(?:\((.*)\))?$", re.IGNORECASE)
_ID_MARK = re.compile(r":ID(\(.*\))?$")
_ID = r"(node|vertex)?id|node|vertex|index|key"
_NAME = r"(node|vertex|user|page|host|domain|full|rev|reversed)*(name|label|host|domain|url|title)"


@lru_cache(1 << 10)
def _plain(name: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", name[:_LONGEST_NAME].casefold())


@lru_cache(1 << 10)
def _is_role(name: str) -> bool:
    return bool(_ANY_ROLE.fullmatch(name))


def _position(names: Sequence[str], pattern: str) -> int | None:
    """Return the index of the name that matches `pattern`, or None if none does.

    If several match, such as `source` and `sourcename`, the shortest wins.
    """
    found = [(len(name), at) for at, name in enumerate(names) if re.fullmatch(pattern, name)]
    return min(found)[1] if found else None


def edge_columns(names: Sequence[str], *, sure: bool = False) -> tuple[int, int] | None:
    """Return the indexes of a well-known pair of `names` for source and target, or None.

    With `sure`, pairs that could also be labels, such as `u` and `v`, do not count.
    """
    plain = [_plain(name) for name in names]
    if sum(map(_is_role, plain)) < 2:
        return None
    # Try without a bare `start` and `end` first: beside another pair of names, they are times.
    for known in ([name if name not in ("start", "end") else "" for name in plain], plain):
        for source, target in _SURE if sure else _SURE + _LIKELY:
            first, second = _position(known, source), _position(known, target)
            if first is not None and second is not None and first != second:
                return first, second
    return None


@lru_cache(1 << 10)
def are_opposite(first: str, second: str) -> bool:
    """Return whether `first` and `second` differ only in a word for source and one for target.

    An example is `src_cell` and `dst_cell`, in that order.
    """
    one, other = (
        re.sub(role, "*", _plain(name), count=1)
        for role, name in zip(_ROLES[0], (first, second), strict=True)
    )
    return "*" in one and one == other


@lru_cache(1 << 10)
def is_called(name: str, pattern: str) -> bool:
    """Return whether the plain form of `name` matches all of `pattern`."""
    return bool(_plain(name) and re.fullmatch(pattern, _plain(name)))


@lru_cache(1 << 10)
def is_resource(name: str) -> bool:
    """Return whether `name` suggests URLs that are not links to pages, as `img_src` does."""
    return bool(
        _RESOURCE.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:_LONGEST_NAME]).casefold())
    )


def is_version(name: str) -> bool:
    """Return whether `name` suggests another address of the same page, as `final_url` does."""
    return bool(_VERSION.search(_plain(name)))


def is_named_for_links(column: SampledColumn) -> bool:
    """Return whether the name of `column` suggests that it holds links.

    A plural name such as `followers` over single whole numbers is taken for a count instead.
    """
    is_count = column.name.endswith("s") and column.kind == "whole" and not column.listed
    return is_called(column.name, LINKS) and not is_called(column.name, ROW_ID) and not is_count


def id_spaces(first: str, second: str) -> tuple[str, str] | None:
    """Return the two id spaces in column names such as `:START_ID(User)` and `:END_ID(Page)`.

    Graph databases write such names. Return None if the names have another form or the same id
    space.
    """
    one, other = (_ID_SPACE.search(name[-_LONGEST_NAME:]) for name in (first, second))
    if not (one and other) or one[1] == other[1]:
        return None
    return one[1] or "", other[1] or ""


def vertex_columns(names: Sequence[str]) -> tuple[int, int | None] | None:
    """Return the indexes of the id column and the name column in a vertex file's header `names`.

    If only one of the two is recognized, it serves as the id, and the second index is None. Return
    None if neither is.
    """
    plain = [_plain(name) for name in names]
    id_, name = _position(plain, _ID), _position(plain, _NAME)
    # Graph databases mark the column, as in `pageId:ID`.
    id_ = next((at for at, text in enumerate(names) if _ID_MARK.search(text[-_LONGEST_NAME:])), id_)
    if name is None and {"id", "vertex"} <= set(plain):  # as in our own exports
        return plain.index("id"), plain.index("vertex")
    if id_ is None:
        return None if name is None else (name, None)
    return id_, name


def unnamed_columns(names: Sequence[str]) -> tuple[int, int]:
    """Return the indexes of the two columns that are the ends by default: the first two.

    A first column of row numbers, which pandas and R write under an empty name, is skipped.
    """
    is_index = len(names) > 2 and bool(names[1]) and _plain(names[0]) in ("", "unnamed0")
    return (1, 2) if is_index else (0, 1)


def is_position(column: str) -> bool:
    """Return whether `column`, one half of `--columns`, is a position and not a name."""
    return bool(re.fullmatch(r"[0-9]{1,9}", column))


def table_prefix(table: str) -> str:
    """Return what stands before a column of `table` in `--columns`, or "" if it has no name.

    Commas are left out, since a comma separates the two columns of that option.
    """
    return f"{table.replace(',', '')}." if table else ""


def called(columns: Sequence[SampledColumn], wanted: str) -> list[SampledColumn]:
    """Return the `columns` that `wanted`, a name or a position from 1, refers to.

    That is one column, or all columns nested in a field, or none.
    """
    if is_position(wanted):
        return [column for column in columns if column.field == int(wanted) - 1]
    same = [column for column in columns if column.name == wanted]
    same = same or [column for column in columns if column.name.casefold() == wanted.casefold()]
    return same[:1] or [column for column in columns if column.name.startswith(f"{wanted}.")]


def no_such_columns(file: str, wanted: Sequence[str], columns: Sequence[SampledColumn]) -> Refusal:
    """Return the refusal for a `--columns` value, `wanted`, that names columns the file lacks.

    The message lists the `columns` that it has. One without a name is shown by its first value.
    """
    titles = (column.name or "".join(column.values[:1]) for column in columns[:12])
    present = ", ".join(map(excerpt, titles)) or "none"
    return Refusal(
        f"{file} has no two columns {' and '.join(map(excerpt, wanted))} (it has {present})",
        code="no-such-columns",
        by_hand="give --columns two of its names, or positions from 1",
    )
