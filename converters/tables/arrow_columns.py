"""Choose and read the columns of a Parquet or Arrow table, and translate pyarrow's errors.

A *leaf* is a column of plain values, or a plain field nested in a column's structs and lists. The
*ends* of an edge are its source and its target. *Siblings* are numbered columns, such as `link1`
and `link2`, that together hold one list. To *screen* arrays is to convert their rows to batches of
labels and validate them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import pyarrow as pa

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.streams import damaged, reading
from fastcolor_ooc.converters.source import Choice, ReadOptions, Tally, TextLabel
from fastcolor_ooc.converters.source.arrow_labels import holds_labels, screen_arrays, spelled_out
from fastcolor_ooc.converters.source.arrow_lists import Leaf, descend, find_leaves, screen_lists
from fastcolor_ooc.converters.source.nulls import Markers
from fastcolor_ooc.converters.source.validate import Batch, Rules, find_text_label
from fastcolor_ooc.converters.tables import columns as known
from fastcolor_ooc.converters.tables.candidate import Candidate, with_lists
from fastcolor_ooc.converters.tables.detect import detect
from fastcolor_ooc.converters.tables.lists import refuse_packed
from fastcolor_ooc.converters.tables.reading import Reading
from fastcolor_ooc.converters.tables.values import (
    ALIKE,
    MAX_ITEMS,
    SampledColumn,
    as_text,
    likeness,
)

# The first rows, which are read to see whether the labels are numbers or text. Text that first
# appears later only makes the conversion start again.
HEAD_ROWS = 1 << 10
# The rows that are sampled at each of several places in a file. They become Python strings, so many
# more would make detection slow.
SAMPLE_ROWS = 1 << 7
# The most leaves that are sampled without being named as ends, since each costs a read.
_MAX_LEAVES = 64
# A function that returns arrays with sample rows of a leaf's column. The rows are the same for
# every leaf.
Sampler = Callable[[Leaf], Sequence[Any]]


@contextmanager
def decoding(name: str) -> Iterator[None]:
    """Turn pyarrow's errors in the `with` block into an `InputError` about the file `name`."""
    with reading(name):
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise damaged(name, f"it may be truncated: {str(error)[:200]!r}") from None


@dataclass(frozen=True)
class Selection:
    """The leaves to read from a table, and how to interpret them.

    For edges, the first leaf is a page and the others hold its links. For a vertex file, the leaves
    are the ids and perhaps the names.
    """

    leaves: list[Leaf]
    nulls: tuple[Markers, Markers] = ((), ())
    backward: bool = False  # see `Reading` for this field and the next
    optional: bool = False
    choice: Choice | None = None
    ends: str = ""  # a description for the user

    @classmethod
    def of_column(cls, file: str, schema: Any, name: str) -> "Selection":
        """Return a selection of only the column `name`, read like the ids of a vertex file."""
        leaves = [leaf for leaf in find_leaves(schema) if leaf.name == name]
        if len(leaves) != 1 or leaves[0].listed or not holds_labels(leaves[0].kind):
            raise InputError(
                f"{file} has no column {excerpt(name)} with one label to a row; write the table"
                " again with both ends as columns"
            )
        return cls(leaves)

    def summary(self, kind: str) -> str:
        """Return a description for the user: the format `kind`, and the columns that are read."""
        shown = " and ".join(excerpt(leaf.name) for leaf in self.leaves)
        return f"{kind}, {self.ends or 'columns ' + shown}"

    def screen(
        self, arrays: Sequence[Any], rules: Rules, tally: Tally, where: Callable[[int], str]
    ) -> Iterator[Batch]:
        """Yield validated batches from `arrays`, which has the top-level column of each leaf."""
        rules = replace(rules, nulls=self.nulls, backward=self.backward)
        if self.leaves[-1].listed:
            yield from screen_lists(arrays, self.leaves, rules, tally, where)
            return
        pages, *links = (descend(*pair)[0] for pair in zip(arrays, self.leaves, strict=True))
        yield from screen_arrays([pages, *links[:1]], rules, tally, where, self.optional)
        for sibling in links[1:]:
            yield from screen_arrays([pages, sibling], rules, tally, where, optional=True)
            tally.lines, tally.extra = tally.lines - len(pages), tally.extra + len(pages)

    def screen_all(
        self, name: str, batches: Iterable[Sequence[Any]], rules: Rules, tally: Tally
    ) -> Iterator[Batch]:
        """Yield validated batches from all record `batches` of the table in the file `name`."""
        done = 0

        def where(row: int) -> str:
            return f"{name}, row {done + row + 1}"

        for arrays in batches:
            yield from self.screen(arrays, rules, tally, where)
            done += len(arrays[0])

    def find_text_label(self, name: str, arrays: Sequence[Any], vertices: bool) -> TextLabel | None:
        """Return the first label in the first rows that is not a whole number, or None."""
        head, rules = [array[:HEAD_ROWS] for array in arrays], Rules(skip=True, vertices=vertices)
        return find_text_label(
            self.screen(head, rules, Tally(), lambda row: f"{name}, row {row + 1}")
        )


def choose_columns(
    name: str,
    schema: Any,
    options: ReadOptions,
    vertices: bool,
    sample: Sampler,
    array_shape: tuple[int, int] | None = None,
) -> Selection:
    """Return the columns to read from the table in the file `name`, or raise `InputError`.

    `vertices` says that the table is a vertex file. `array_shape` is the table's rows and columns
    if it may be a plain two-dimensional array.
    """
    leaves = find_leaves(schema)
    if vertices:
        selection = _vertex_columns(name, leaves)
    else:
        columns = with_lists(sample_columns(leaves, options, sample), options)
        reading = detect(name, [Candidate(columns, array_shape=array_shape)], options)
        selection = _edge_columns(name, schema, leaves, reading)
    for leaf in selection.leaves:
        is_twice = schema.names.count(schema.names[leaf.field]) > 1
        if not holds_labels(leaf.kind) or is_twice or (vertices and leaf.listed):
            raise InputError(
                f"{name}: column {excerpt(leaf.name)}, of type {schema.types[leaf.field]}, cannot"
                " be read as labels; write the ends as numbers or strings"
            )
    return selection


def _vertex_columns(name: str, leaves: Sequence[Leaf]) -> Selection:
    if not leaves:
        raise known.no_such_columns(name, ("1", "2"), [])
    numbers = [pa.types.is_integer(leaf.kind) for leaf in leaves[:2]]
    found = known.vertex_columns([leaf.name for leaf in leaves])
    found = found or ((1, 0) if numbers == [False, True] else (0, 1))
    return Selection([leaves[at] for at in found if at is not None and at < len(leaves)])


def _edge_columns(name: str, schema: Any, leaves: Sequence[Leaf], reading: Reading) -> Selection:
    if reading.links.packed:
        raise refuse_packed(name, reading.links)
    by_place = {(leaf.field, leaf.path): leaf for leaf in leaves}
    return Selection(
        [by_place[column.field, column.path] for column in reading.columns],
        reading.nulls,
        reading.backward,
        reading.optional,
        reading.choice(tuple(schema.names) if reading.table.rows else None),
        reading.ends.describe(),
    )


def _telling_columns(columns: list[SampledColumn], options: ReadOptions) -> list[SampledColumn]:
    """Return the columns that `--columns` or well-known names give as the two ends, or []."""
    if options.columns:
        sides = [known.called(columns, name) for name in options.columns]
        return [*sides[0], *sides[1]] if all(sides) else []
    return [
        columns[at]
        for at in known.edge_columns([column.name for column in columns], sure=True) or ()
    ]


def sample_columns(
    leaves: Sequence[Leaf], options: ReadOptions, sample: Sampler
) -> list[SampledColumn]:
    """Return a sampled column for each of `leaves`.

    Reading a column can be slow. So if two columns are clearly the ends, the others are left empty.
    Without `--columns`, those that are named for links are sampled all the same.
    """
    columns = [SampledColumn(leaf.name, [], leaf.field, leaf.path, leaf.listed) for leaf in leaves]
    telling = _telling_columns(columns, options)
    for column in telling:
        column.cells = _cells(leaves[columns.index(column)], sample)
    is_clear = telling and (options.columns or likeness(*telling) >= ALIKE)
    for column, leaf in zip(columns[:_MAX_LEAVES], leaves, strict=False):
        if not is_clear or (not options.columns and known.is_called(column.name, known.LINKS)):
            column.cells = column.cells or _cells(leaf, sample)
    rows = max((len(column.cells) for column in columns), default=0)
    for column in columns:
        column.cells = column.cells or [()] * rows
    return columns


def _cells(leaf: Leaf, sample: Sampler) -> list[list[str]]:
    """Return the values of `leaf` as strings, in one list for each sampled row."""
    cells: list[list[str]] = []
    for array in sample(leaf) if holds_labels(leaf.kind) else ():
        values, rows = descend(array, leaf)
        starts = range(len(array) + 1) if rows is None else rows.searchsorted(range(len(array) + 1))
        for start, stop in pairwise(starts):
            items = spelled_out(values[start : min(stop, start + MAX_ITEMS)])
            cells.append(list(map(_item, items)))
    return cells


def _item(scalar: Any) -> str:
    try:
        value = scalar.as_py()
    except UnicodeDecodeError:
        return "?"
    return "" if value is None else as_text(value)
