"""Records that hold lists and objects, as flat columns: `links.url` is the `url` of each link."""

from collections.abc import Iterator, Sequence
from typing import Any

from fastcolor_ooc.converters.tables.values import SampledColumn

MAX_ITEMS = 64  # of one list, in a sample
_MAX_DEPTH, _MAX_LEAVES = 6, 256


def flatten(name: str, field: int, values: Sequence[Any]) -> list[SampledColumn]:
    """The columns in one field of a table, from its value in each row."""
    columns: dict[tuple[str, ...], SampledColumn] = {}
    for row, value in enumerate(values):
        for path, listed, leaf in _leaves(value, (), False):
            if path not in columns and len(columns) < _MAX_LEAVES:
                columns[path] = SampledColumn(
                    ".".join((name, *path)), [[] for _ in values], field, path
                )
            if column := columns.get(path):
                column.listed |= listed
                cell: Any = column.cells[row]
                cell += [] if leaf is None else [as_text(leaf)]
    # A null or an empty list shows no keys.
    found = [column for column in columns.values() if column.path or any(column.cells)]
    return found or [*columns.values()] or [SampledColumn(name, [[] for _ in values], field)]


def _leaves(
    value: Any, path: tuple[str, ...], listed: bool
) -> Iterator[tuple[tuple[str, ...], bool, Any]]:
    if isinstance(value, dict) and len(path) < _MAX_DEPTH:
        for key, item in value.items():
            yield from _leaves(item, (*path, str(key)), listed)
    elif isinstance(value, list):
        for item in value[:MAX_ITEMS] or [None]:
            # A list of lists may hold pairs of all kinds, and is no list of links.
            yield from _leaves("[[]]" if isinstance(item, list | tuple) else item, path, True)
    else:
        yield path, listed, value


def as_text(value: Any) -> str:
    return value[:2000].decode(errors="replace") if isinstance(value, bytes) else str(value)[:2000]
