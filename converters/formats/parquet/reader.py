"""Read edges or vertices from Parquet, one page at a time however large the row groups are.

A *leaf* is one stored column, and a `Probe` is an input file that has been opened for detection.
Importing this module imports pyarrow.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any, NamedTuple

import pyarrow as pa

from fastcolor_ooc.base.budget import ARROW_LIBRARY
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import damaged
from fastcolor_ooc.converters.formats.parquet import pages
from fastcolor_ooc.converters.formats.parquet.footer import (
    READ_BYTES,
    Footer,
    open_file,
    read_metadata,
)
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import Part, ReadOptions, Tally
from fastcolor_ooc.converters.source.arrow_lists import Leaf, find_leaves
from fastcolor_ooc.converters.source.validate import BATCH_EDGES, Batch, Rules
from fastcolor_ooc.converters.tables.arrow_columns import (
    HEAD_ROWS,
    Selection,
    choose_columns,
    decoding,
    sample_columns,
)
from fastcolor_ooc.converters.tables.values import SampledColumn

_TEXT_ROWS = 1 << 14  # values in a batch of strings or lists, which take more memory than numbers
_LARGE_BYTES = 16 << 20  # if pyarrow would need more for a string column, `pages` decodes it


@contextmanager
def _footer(content: Content) -> Iterator[Footer]:
    with decoding(content.name), content.open_seekable() as file:
        yield Footer(content, file)


def open_edges(probe: Probe) -> Reader:
    return _open(probe.content, probe.options, vertices=False)


def open_vertices(probe: Probe) -> Reader:
    return _open(probe.content, probe.options, vertices=True)


def _open(content: Content, options: ReadOptions, vertices: bool) -> Reader:
    with _footer(content) as footer:
        selection = choose_columns(content.name, footer.schema, options, vertices, footer.sample)
        reader = _reader(footer, selection)
        are_numbers = all(pa.types.is_signed_integer(leaf.kind) for leaf in selection.leaves)
        filled = [group for group, rows in enumerate(reader.groups) if rows]
        if filled and (vertices or not are_numbers):
            footer.require(reader.memory - footer.memory)
            with reader.open() as file:
                for arrays in islice(file.arrays(filled[0], min(HEAD_ROWS, reader.batch_rows)), 1):
                    reader.text_label = selection.find_text_label(content.name, arrays, vertices)
    return reader


def open_column(probe: Probe, column: SampledColumn) -> Reader:
    """Return a reader of just `column`, one of those that `sample` returned."""
    with _footer(probe.content) as footer:
        return _reader(footer, Selection.of_column(probe.content.name, footer.schema, column.name))


def sample(probe: Probe) -> list[SampledColumn]:
    """Return the file's columns, each with a sample of its values."""
    with _footer(probe.content) as footer:
        return sample_columns(find_leaves(footer.schema), ReadOptions(), footer.sample)


def layout(probe: Probe) -> str:
    """Return the names and types of the columns as text, to compare the schemas of files."""
    with _footer(probe.content) as footer:
        return repr(footer.metadata.schema).partition("\n")[2]


def _reader(footer: Footer, selection: Selection) -> "_ParquetReader":
    """Return a reader of the columns in `selection`, with its memory and batch size worked out."""
    leaves, groups = selection.leaves, footer.groups
    needs = [footer.needs(leaf.number) for leaf in leaves]
    paged = [
        need.by_pyarrow > _LARGE_BYTES and _is_simple_text(footer, leaf)
        for leaf, need in zip(leaves, needs, strict=True)
    ]
    held = sum(n.by_pages if ours else n.by_pyarrow for n, ours in zip(needs, paged, strict=True))
    is_flat = not any(leaf.path or leaf.listed for leaf in leaves)
    batch_rows = BATCH_EDGES
    if not (is_flat and all(pa.types.is_primitive(leaf.kind) for leaf in leaves)):
        row_bytes = [g.total_byte_size // max(g.num_rows, 1) for g in groups]
        items = [g.column(leaves[-1].number).num_values // max(g.num_rows, 1) for g in groups]
        widest = max(1, *row_bytes, *(need.entry_bytes for need in needs))
        batch_rows = max(min(4 * READ_BYTES // widest, _TEXT_ROWS // max([1, *items])), 1)
    return _ParquetReader(
        content=footer.content,
        summary=selection.summary("Parquet"),
        choice=selection.choice,
        memory=footer.memory + held,
        library=ARROW_LIBRARY,
        selection=selection,
        paged=paged,
        groups=[group.num_rows for group in groups],
        batch_rows=batch_rows,
    )


def _is_optional(metadata: Any, leaf: Leaf) -> bool:
    return bool(metadata.schema.column(leaf.number).max_definition_level)


def _is_simple_text(footer: Footer, leaf: Leaf) -> bool:
    optional = _is_optional(footer.metadata, leaf)
    is_text = str(leaf.kind) in ("string", "binary") and not (leaf.path or leaf.listed)
    chunks = (group.column(leaf.number) for group in footer.groups if group.num_rows)
    return is_text and all(pages.is_simple(chunk, optional) for chunk in chunks)


@dataclass(kw_only=True)
class _ParquetReader(Reader):
    selection: Selection
    paged: list[bool]  # for each column, whether `pages` decodes its strings
    groups: list[int]  # the number of rows in each row group
    batch_rows: int

    def for_shard(self, content: Content) -> Reader:
        with _footer(content) as footer:
            reader = _reader(footer, self.selection)
        reader.summary = self.summary
        return reader

    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Batch]]:
        size, total = self.content.size or 0, sum(self.groups)
        ends, start, stop = [], 0, 0
        for group, rows in enumerate(self.groups[:-1] if self.content.plain else (), 1):
            stop += rows
            if 16 * (stop - start) >= part_bytes:
                ends.append((group, stop, size * stop // max(total, 1)))
                start = stop
        cuts = [(0, 0, 0), *ends, (len(self.groups), total, size)]
        for (first, row, done), (last, _, until) in pairwise(cuts):
            yield _RowGroups(until - done, self, rules, range(first, last), row)

    @contextmanager
    def open(self) -> Iterator["_OpenFile"]:
        with ExitStack() as stack:
            files = [stack.enter_context(self.content.open_seekable()) for _ in self.paged]
            yield _OpenFile(self, read_metadata(files[0]), files)


class _OpenFile(NamedTuple):
    reader: _ParquetReader
    metadata: Any
    files: list[Any]  # one for each column, so that each is read forward

    def arrays(self, group: int, rows: int) -> Iterator[list[Any]]:
        """Yield the chosen columns of the row group numbered `group`, `rows` rows at a time."""
        if not self.reader.groups[group]:  # its chunks have no pages, and may point anywhere
            return
        columns = []
        for file, leaf, paged in zip(
            self.files, self.reader.selection.leaves, self.reader.paged, strict=True
        ):
            decode = self._by_pages if paged else self._by_pyarrow
            columns.append(decode(file, leaf, group, rows))
        for arrays in zip(*columns, strict=False):
            if len(set(map(len, arrays))) > 1:
                return
            yield list(arrays)

    def _by_pages(self, file: Any, leaf: Leaf, group: int, rows: int) -> Iterator[Any]:
        chunk = self.metadata.row_group(group).column(leaf.number)
        return pages.strings(file, chunk, _is_optional(self.metadata, leaf), rows)

    def _by_pyarrow(self, file: Any, leaf: Leaf, group: int, rows: int) -> Iterator[Any]:
        parquet = open_file(file, self.metadata)
        for batch in parquet.iter_batches(rows, [group], [leaf.number], use_threads=False):
            yield batch.column(0)


@dataclass
class _RowGroups:
    """Consecutive row groups of one file, which one task reads."""

    size: int
    reader: _ParquetReader
    rules: Rules
    groups: range
    first_row: int

    def batches(self, tally: Tally) -> Iterator[Batch]:
        reader, rules, done = self.reader, self.rules, self.first_row
        name = reader.content.name

        def where(row: int) -> str:
            return f"{name}, row {done + row + 1}"

        with decoding(name), reader.open() as file:
            for group in self.groups:
                stop = done + reader.groups[group]
                for columns in file.arrays(group, reader.batch_rows):
                    yield from reader.selection.screen(columns, rules, tally, where)
                    done += len(columns[0])
                if done != stop:
                    raise damaged(name, f"row group {group} does not have the rows it declares")
