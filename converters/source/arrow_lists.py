"""Flatten Arrow's lists and structs to arrays of labels. Importing this imports pyarrow.

A *leaf* is a column of plain values, or a plain field nested in a column's structs and lists. For
example, a column `links` with lists of `{url, text}` has the leaves `links.url` and `links.text`.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastcolor_ooc.base.arrow import to_arrow, to_numpy
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.arrow_labels import is_uuid, screen_arrays
from fastcolor_ooc.converters.source.validate import Batch, Rules

# The rows that are flattened at a time. It is far below the size of a batch of edges, because each
# row may hold a long list.
_ROWS = 1 << 12


class Leaf(NamedTuple):
    """The position, name and type of one leaf in a schema."""

    number: int  # among all leaves, as Parquet counts its columns
    field: int  # the position of its column
    name: str
    path: tuple[str, ...]  # the names of the struct fields that lead to it
    kind: Any  # its Arrow type
    listed: bool  # whether it lies inside a list


def find_leaves(schema: Any) -> list[Leaf]:
    """Return all leaves of the Arrow `schema`, in order."""
    leaves: list[Leaf] = []

    def visit(field: int, kind: Any, path: tuple[str, ...], lists: int) -> None:
        if not is_uuid(kind):
            kind = getattr(kind, "storage_type", kind)
        if pa.types.is_struct(kind):
            for child in kind:
                visit(field, child.type, (*path, child.name), lists)
        elif _is_list(kind):
            visit(field, kind.field(0).type, path, lists + 1)
        else:
            name = ".".join((schema.names[field], *path))
            # A list of lists may hold anything, so it gets a type that is not read as labels.
            kind = pa.list_(kind) if lists > 1 else kind
            leaves.append(Leaf(len(leaves), field, name, path, kind, lists > 0))

    for field, kind in enumerate(schema.types):
        visit(field, kind, (), 0)
    return leaves


def _is_list(kind: Any) -> bool:
    return "List" in type(kind).__name__ or pa.types.is_map(kind)


def descend(array: Any, leaf: Leaf) -> tuple[Any, np.ndarray | None]:
    """Return the values of `leaf` from `array`, which holds the leaf's column, and their rows.

    The second result gives the row of each value if the leaf is inside a list, and is otherwise
    None.
    """
    keys, rows = iter(leaf.path), None
    while True:
        array = getattr(array, "storage", array)
        if pa.types.is_map(array.type):
            array = array.cast(pa.list_(array.type.field(0).type))
        elif pa.types.is_struct(array.type):
            array = array.flatten()[[child.name for child in array.type].index(next(keys))]
        elif _is_list(array.type):
            rows = np.repeat(np.arange(len(array)), to_numpy(array.value_lengths()))
            array = array.flatten()
        elif is_uuid(leaf.kind):
            return pa.ExtensionArray.from_storage(leaf.kind, array), rows
        else:
            return array, rows


def screen_lists(
    arrays: Sequence[Any],
    leaves: Sequence[Leaf],
    rules: Rules,
    tally: Tally,
    where: Callable[[int], str],
) -> Iterator[Batch]:
    """Yield validated batches from an array of sources and an array with lists of their targets.

    Each item of a list gives an edge, and an empty list gives an isolated vertex. `leaves` says
    where in each of the two `arrays` the labels are.
    """
    for start in range(0, len(arrays[0]), _ROWS):
        sources = descend(arrays[0].slice(start, _ROWS), leaves[0])[0]
        targets, rows = descend(arrays[1].slice(start, _ROWS), leaves[1])
        assert rows is not None
        lone = np.flatnonzero(np.bincount(rows, minlength=len(sources)) == 0)
        for owners in rows, lone:

            def name(item: int, owners: np.ndarray = owners, start: int = start) -> str:
                return where(start + int(owners[item]))

            pages = _repeated(sources, owners)
            yield from screen_arrays(
                [pages] if owners is lone else [pages, targets], rules, tally, name
            )
        extra = len(rows) + len(lone) - len(sources)
        tally.lines, tally.extra = tally.lines - extra, tally.extra + extra


def _repeated(values: Any, rows: np.ndarray) -> Any:
    """Return the elements `rows` of `values` as a dictionary array.

    That avoids copying a long label once for each of its links, until a small batch is decoded.
    """
    if pa.types.is_dictionary(values.type):
        return values.take(to_arrow(rows))
    if "view" in str(values.type):
        values = values.cast(pa.large_binary())
    return pa.DictionaryArray.from_arrays(to_arrow(rows), values)
