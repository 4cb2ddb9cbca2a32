"""Which two columns of a table hold the graph, by the names that people give them."""

import re
from collections.abc import Sequence

from fastcolor_ooc.base.errors import InputError, excerpt

_THING = (
    r"(node|vertex|user|page|host|domain|url|name|label|account|paper|index|ip|addr|address"
    r"|airport|station)*(id)?"
)
_ROLES = [
    (r"source|src|from|origin|orig|start", r"target|tgt|trg|dst|dest|destination|to|end|sink"),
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
_ROW_ID = r"(edge|row|link|record)?(id|index|idx|no|nr|num|number)|row"
_MEASURE = r".*(weight|time|date|year|count|score|value|rating|amount|type|since|cost|dist).*|w|ts?"
_ID = r"(node|vertex)?id|node|vertex|index|key"
_NAME = r"(node|vertex|user|page|host|domain|full|rev|reversed)*(name|label|host|domain|url|title)"


def _plain(name: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", name[:100].casefold())


def _position(names: Sequence[str], pattern: str) -> int | None:
    """Of several columns that match, such as `source` and `source_name`, the shortest name."""
    found = [(len(name), at) for at, name in enumerate(names) if re.fullmatch(pattern, name)]
    return min(found)[1] if found else None


def edge_columns(names: Sequence[str], *, sure: bool = False) -> tuple[int, int] | None:
    """The positions of a well-known pair of names. `sure` leaves out those such as `u` and `v`."""
    plain = [_plain(name) for name in names]
    # Beside another pair, a bare `start` and `end` are times.
    for known in ([name if name not in ("start", "end") else "" for name in plain], plain):
        for source, target in _SURE if sure else _SURE + _LIKELY:
            first, second = _position(known, source), _position(known, target)
            if first is not None and second is not None and first != second:
                return first, second
    return None


def column_doubt(names: Sequence[str]) -> str | None:
    """Why the first two columns may not be the edges, where no pair of names is well known."""
    if len(names) < 3 or edge_columns(names):
        return None
    plain = [_plain(name) for name in names]
    pairs = [
        (at, plain.index(target + name.removeprefix(source)))
        for source, target in (("src", "dst"), ("source", "target"), ("source", "destination"))
        for at, name in enumerate(plain[:100])
        if name.startswith(source) and target + name.removeprefix(source) in plain
    ]
    if pairs and set(pairs[0]) != set(unnamed_columns(names)):
        first, second = pairs[0]
        return f"may have its edges in later columns; pass --columns {first + 1},{second + 1}"
    is_target = re.fullmatch(rf"(friend|neighbou?r|parent|{_ROLES[0][1]}){_THING}", plain[1])
    if re.fullmatch(_ROW_ID, plain[0]) and not is_target and not re.fullmatch(_MEASURE, plain[2]):
        return "may number its rows in column 1; pass --columns 2,3 if so, or --columns 1,2"
    return None


def vertex_columns(names: Sequence[str]) -> tuple[int, int | None] | None:
    plain = [_plain(name) for name in names]
    id_, name = _position(plain, _ID), _position(plain, _NAME)
    if id_ is None:
        return None if name is None else (name, None)
    return id_, name


def unnamed_columns(names: Sequence[str]) -> tuple[int, int]:
    """The first two, after the row numbers that pandas and R write under an empty name."""
    return (1, 2) if len(names) > 2 and _plain(names[0]) in ("", "unnamed0") else (0, 1)


def is_position(column: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,9}", column))


def find_columns(wanted: Sequence[str], names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the columns that `--columns` gives, if both are there."""
    folded = [name.strip().casefold() for name in names]
    found = []
    for column in wanted:
        if is_position(column):
            found.append(int(column) - 1)
        elif column in names:
            found.append(names.index(column))
        elif column.casefold() in folded:
            found.append(folded.index(column.casefold()))
    return (found[0], found[1]) if len(set(found)) == 2 else None


def no_such_columns(file: str, wanted: Sequence[str], names: Sequence[str]) -> InputError:
    present = ", ".join(map(excerpt, names[:12])) or "none"
    return InputError(
        f"{file} has no two columns {' and '.join(map(excerpt, wanted))} (it has {present});"
        " give --columns two of its names, or positions from 1"
    )
