"""Which two columns of a table hold the graph, by the names that people give them."""

import re
from collections.abc import Sequence

from converters.decoding import excerpt
from fastcolor_ooc.errors import InputError

_THING = r"(node|vertex|user|page|host|domain|url|name|label|account|paper|index)*(id)?"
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
    for source, target in _SURE if sure else _SURE + _LIKELY:
        first, second = _position(plain, source), _position(plain, target)
        if first is not None and second is not None and first != second:
            return first, second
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
