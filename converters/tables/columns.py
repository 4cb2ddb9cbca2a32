"""The names that people give to the columns of a graph, and `--columns`."""

import re
from collections.abc import Sequence
from functools import lru_cache

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source.refusal import Refusal
from fastcolor_ooc.converters.tables.values import SampledColumn

_LONGEST_NAME = 100  # characters that are looked at, so that no pattern here takes long
_THING = (
    r"(node|vertex|user|page|host|domain|url|name|label|account|paper|index|ip|addr|address"
    r"|airport|station)*(id)?"
)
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
_SURE = [tuple(rf"{_THING}({role}){_THING}" for role in roles) for roles in _ROLES]
# These could as well be the labels of a first edge.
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
# The page on which a crawler found a row's own page. A seed has none.
REFERRER = rf"(.*referr?er|parent|via){_THING}|found(on|at)|requestsource"
EDGE_TABLE = r"(all)?(in|out|hyper)?(link|edge|arc|connection|relationship)s?"
ANCHOR = r"(anchor|link)text|anchor"
_RESOURCE = re.compile(
    r"(?<![a-z])(im(g|age)|picture|photo|thumbnail|avatar|icon|logo|video|script|css|stylesheet"
    r"|asset|canonical|alt|alternate|hreflang|og)s?(?![a-z])"
)
_VERSION = re.compile("redirect|final|resolved|effective|normali[sz]ed|original|location|base|seed")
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
    """Of several columns that match, such as `source` and `source_name`, the shortest name."""
    found = [(len(name), at) for at, name in enumerate(names) if re.fullmatch(pattern, name)]
    return min(found)[1] if found else None


def edge_columns(names: Sequence[str], *, sure: bool = False) -> tuple[int, int] | None:
    """The positions of a well-known pair of names. `sure` leaves out those such as `u` and `v`."""
    plain = [_plain(name) for name in names]
    if sum(map(_is_role, plain)) < 2:
        return None
    # Beside another pair, a bare `start` and `end` are times.
    for known in ([name if name not in ("start", "end") else "" for name in plain], plain):
        for source, target in _SURE if sure else _SURE + _LIKELY:
            first, second = _position(known, source), _position(known, target)
            if first is not None and second is not None and first != second:
                return first, second
    return None


@lru_cache(1 << 10)
def are_opposite(first: str, second: str) -> bool:
    """Whether two names differ just as `src_cell` and `dst_cell` do."""
    one, other = (
        re.sub(role, "*", _plain(name), count=1)
        for role, name in zip(_ROLES[0], (first, second), strict=True)
    )
    return "*" in one and one == other


@lru_cache(1 << 10)
def is_called(name: str, pattern: str) -> bool:
    return bool(_plain(name) and re.fullmatch(pattern, _plain(name)))


@lru_cache(1 << 10)
def is_resource(name: str) -> bool:
    """Whether a column of this name has URLs that are no links, as `img_src` does."""
    return bool(
        _RESOURCE.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:_LONGEST_NAME]).casefold())
    )


def is_version(name: str) -> bool:
    """Return whether a column of this name holds another address of a page, as `final_url` does."""
    return bool(_VERSION.search(_plain(name)))


def is_named_for_links(column: SampledColumn) -> bool:
    """Return whether `column` is named for links, and not for their count, as `followers` is."""
    is_count = column.name.endswith("s") and column.kind == "whole" and not column.listed
    return is_called(column.name, LINKS) and not is_called(column.name, ROW_ID) and not is_count


def id_spaces(first: str, second: str) -> tuple[str, str] | None:
    """Those of a graph database's `:START_ID(User)` and `:END_ID(Page)`, if they differ."""
    one, other = (_ID_SPACE.search(name[-_LONGEST_NAME:]) for name in (first, second))
    if not (one and other) or one[1] == other[1]:
        return None
    return one[1] or "", other[1] or ""


def vertex_columns(names: Sequence[str]) -> tuple[int, int | None] | None:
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
    """The first two, after the row numbers that pandas and R write under an empty name."""
    is_index = len(names) > 2 and bool(names[1]) and _plain(names[0]) in ("", "unnamed0")
    return (1, 2) if is_index else (0, 1)


def is_position(column: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,9}", column))


def called(columns: Sequence[SampledColumn], wanted: str) -> list[SampledColumn]:
    """What one half of `--columns` means: a column, or all that lie within it."""
    if is_position(wanted):
        return [column for column in columns if column.field == int(wanted) - 1]
    same = [column for column in columns if column.name == wanted]
    same = same or [column for column in columns if column.name.casefold() == wanted.casefold()]
    return same[:1] or [column for column in columns if column.name.startswith(f"{wanted}.")]


def no_such_columns(file: str, wanted: Sequence[str], columns: Sequence[SampledColumn]) -> Refusal:
    """Return the refusal of `--columns`. A column without a name is shown by its first value."""
    titles = (column.name or "".join(column.values[:1]) for column in columns[:12])
    present = ", ".join(map(excerpt, titles)) or "none"
    return Refusal(
        f"{file} has no two columns {' and '.join(map(excerpt, wanted))} (it has {present})",
        code="no-such-columns",
        by_hand="give --columns two of its names, or positions from 1",
    )
