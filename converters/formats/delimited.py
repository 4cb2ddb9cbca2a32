"""The format of delimited text, which is assumed for a file that no other format recognizes.

`formats/__init__.py` describes the functions that every format has.
"""

from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.formats.edge_list import find_delimiter, open_edge_list, table_reader
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.formats.unread import is_binary, refuse_unread
from fastcolor_ooc.converters.formats.vertex_list import NO_COLUMN, open_vertex_list
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.nulls import markers_among
from fastcolor_ooc.converters.tables.layout import sample_table
from fastcolor_ooc.converters.tables.values import SampledColumn


def detect(probe: Probe) -> bool:
    return True


def open_edges(probe: Probe) -> Reader:
    if not probe.options.format:
        refuse_unread(probe.head, probe.options)
    return open_edge_list(probe.head, probe.options)


def open_vertices(probe: Probe) -> Reader:
    refuse_unread(probe.head, probe.options)
    return open_vertex_list(probe.head, beside_numbers=probe.options.labels == "auto")


def sample(probe: Probe) -> list[SampledColumn]:
    """Return the columns of the file's first rows, without those that are empty."""
    if not probe.head.rows or is_binary(probe.head):
        return []
    head, delimiter = find_delimiter(probe.head, probe.options)
    table = sample_table(head, delimiter, ReadOptions(header=probe.options.header))
    return [column for column in table.columns if column.values or column.listed]


def open_column(probe: Probe, column: SampledColumn) -> Reader:
    """Return a reader of just `column`, for a partition whose folder names the other end."""
    options = probe.options
    head, delimiter = find_delimiter(probe.head, options)
    table = sample_table(head, delimiter, ReadOptions(header=bool(options.header)))
    reader = table_reader(head, delimiter, table, (column.field,) * 2, options, "")
    reader.syntax = reader.syntax._replace(second=NO_COLUMN, optional=True, mixed=False)
    reader.nulls, reader.has_second = (markers_among(column.kind, options.labels), ()), False
    return reader
