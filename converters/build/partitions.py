"""Open tables that are partitioned by one end (source or target) of their edges.

Hive and Spark write a *partition column* into the names of folders, as in `src=7/part-0.csv`, and
leave it out of the files. If that column is an end of the edges, each file holds only the other
end.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.build.shards import find_shards, open_shards
from fastcolor_ooc.converters.build.sniff import may_be_tables, sample
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.roles import HIVE_NULL, family
from fastcolor_ooc.converters.formats import DELIMITED, TABLES
from fastcolor_ooc.converters.formats.edge_list import find_delimiter
from fastcolor_ooc.converters.formats.partitioned import PartitionReader
from fastcolor_ooc.converters.formats.probe import open_probe
from fastcolor_ooc.converters.source import ReadOptions, TextLabel
from fastcolor_ooc.converters.source.numerals import is_numeral
from fastcolor_ooc.converters.tables.columns import USUAL, edge_columns, is_called
from fastcolor_ooc.converters.tables.partitions import (
    PartitionEnd,
    find_partition_end,
    given_partition_end,
)
from fastcolor_ooc.converters.tables.sample import split_lines
from fastcolor_ooc.converters.tables.values import SampledColumn, kind_of
from fastcolor_ooc.converters.text.decoding import Head

# A partition's files may be tiny, and each has only one value of the partition column. So the
# sample takes a few rows from each of many files. More files would make detection slow.
_SAMPLE_FILES, _SAMPLE_ROWS = 24, 32


def open_partitions(contents: Sequence[Content], options: ReadOptions) -> dict[Content, Reader]:
    """Return a reader for each of `contents` that has one end of its edges in its folder's name."""
    tables: defaultdict[str, list[Content]] = defaultdict(list)
    for content in contents if may_be_tables(options) else ():
        if content.size is not None and content.partition:
            tables[content.table or family(content.name.rpartition("/")[0] + "/")].append(content)
    readers: dict[Content, Reader] = {}
    for files in tables.values():
        if found := _find_end(files, options):
            readers |= zip(files, _open_table(files, *found), strict=True)
    return readers


def _find_end(
    files: list[Content], options: ReadOptions
) -> tuple[PartitionEnd, ReadOptions] | None:
    """Return which partition column is an end of the edges in `files`, or None if none is.

    The end is returned with a copy of `options` that has the delimiter and header of the files, if
    they are text.
    """
    largest = max(files, key=lambda content: content.size or 0)
    named = [column.name for column in sample(largest, options)]
    if not named or (edge_columns(named) and not options.columns):
        return None
    spread = list(dict.fromkeys([*files[:: -(-len(files) // _SAMPLE_FILES)], largest]))
    heads = [head for content in spread if (head := _text_head(content, options)) and head.rows]
    if heads:
        options = _with_layout(heads, options)
    samples = {file: columns for file in spread if (columns := sample(file, options))}
    if largest not in samples:
        return None
    keys, own = _pool(samples, samples[largest])
    if options.columns:
        end = given_partition_end(largest.name, keys, own, options.columns)
    else:
        end = find_partition_end(largest.name, keys, own)
    if end and end.column.listed:
        raise InputError(
            f"{largest.name} has lists of links, and their source in its folder's name; write the"
            " table again with the source as a column"
        )
    return end and (end, options)


def _text_head(content: Content, options: ReadOptions) -> Head | None:
    """Return the first lines of `content` if it is delimited text, and otherwise None."""
    with open_probe(content, options) as probe:
        return probe.head if probe.detect(TABLES) is DELIMITED else None


def _with_layout(heads: list[Head], options: ReadOptions) -> ReadOptions:
    """Return `options` with the delimiter and header that `heads`, the starts of the files, show.

    The first line is a header if all files start with it, it looks like column names, and it does
    not occur further down.
    """
    lines = [line for head in heads for line in head.rows[:4]]
    delimiter = find_delimiter(
        replace(heads[0], lines=lines, top=heads[0].top._replace(number=0)), options
    )[1]
    rows = split_lines(lines, delimiter)
    if not options.delimiter and 10 * sum(len(row.fields) > 1 for row in rows) < 9 * len(rows):
        delimiter = "\t"  # one column, whose labels may hold any other delimiter
    if options.header is not None or not rows:
        return replace(options, delimiter=delimiter)
    first, below = rows[0], [line.text for head in heads for line in head.rows[1:]]
    kinds = {kind_of(field) for field in first.fields}
    is_shared = all(head.rows[0].text == first.line.text for head in heads)
    is_unlike = not kinds & {"whole", "url"} and any(
        is_called(field, USUAL) or kind_of(field) != kind_of(other)
        for row in rows[1:2]
        for field, other in zip(first.fields, row.fields, strict=False)
    )
    header = is_shared and is_unlike and first.line.text not in below
    return replace(options, delimiter=delimiter, header=header)


def _pool(
    samples: dict[Content, list[SampledColumn]], model: list[SampledColumn]
) -> tuple[list[SampledColumn], list[SampledColumn]]:
    """Combine the first rows of the files' `samples` into one sample of the whole table.

    Return the partition columns, and the columns inside the files in the order of `model`.
    """
    keys: defaultdict[str, list[list[str]]] = defaultdict(list)
    own: list[list[list[str]]] = [[] for _ in model]
    for content, columns in samples.items():
        rows = min(len(columns[0].cells), _SAMPLE_ROWS)
        found = {column.name or column.field: column.cells[:rows] for column in columns}
        for key, value in content.partition.items():
            keys[key] += [[value] * (value != HIVE_NULL)] * rows
        for cells, column in zip(own, model, strict=True):
            cells += map(list, found.get(column.name or column.field, [()] * rows))
    pooled = [replace(column, cells=cells) for column, cells in zip(model, own, strict=True)]
    return [SampledColumn(key, cells) for key, cells in keys.items()], pooled


def _open_table(files: list[Content], end: PartitionEnd, options: ReadOptions) -> list[Reader]:
    """Return a reader for each of `files`, which pairs its partition value with `end.column`."""
    column = end.column
    shown = excerpt(column.name) if column.name else column.field + 1
    summary = (
        f"partitions, with the ends in the folders {excerpt(end.key + '=')} and column {shown}"
    )
    readers: list[Reader] = []
    for inner in open_shards(
        find_shards(files, options), files, lambda f: _open_column(f, column, options)
    ):
        value = inner.content.partition[end.key]
        label = value if value not in ("", HIVE_NULL) and not is_numeral(value) else None
        reader = PartitionReader(
            content=inner.content,
            summary=summary,
            text_label=TextLabel(f"the partition {excerpt(label)}") if label else None,
            memory=inner.memory,
            inner=inner,
            value=value,
            is_source=end.is_source,
        )
        readers.append(reader)
    return readers


def _open_column(content: Content, column: SampledColumn, options: ReadOptions) -> Reader:
    with open_probe(content, options) as probe:
        return probe.detect(TABLES).load().open_column(probe, column)
