"""The format of one file, from its content."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.shards import find_shards, open_shards
from fastcolor_ooc.converters.containers.files import Content, bare_name
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.containers.zarr_groups import ZarrGroup
from fastcolor_ooc.converters.formats import ARROW_MAGIC, PARQUET_MAGIC
from fastcolor_ooc.converters.formats.adjacency import (
    is_link_database,
    open_adjacency,
    open_link_database,
)
from fastcolor_ooc.converters.formats.dimacs import is_dimacs, open_dimacs
from fastcolor_ooc.converters.formats.edge_list import find_delimiter, open_edge_list
from fastcolor_ooc.converters.formats.json_lines import is_json, open_json_lines, sample_records
from fastcolor_ooc.converters.formats.konect import is_konect, open_konect
from fastcolor_ooc.converters.formats.markup.detect import is_markup, open_markup
from fastcolor_ooc.converters.formats.matrices.npy import NPY_MAGIC, open_npy
from fastcolor_ooc.converters.formats.matrices.npz import open_npz
from fastcolor_ooc.converters.formats.matrix_market import is_matrix_market, open_matrix_market
from fastcolor_ooc.converters.formats.metis import is_metis, open_metis
from fastcolor_ooc.converters.formats.unread import refuse_unread
from fastcolor_ooc.converters.formats.vertex_list import NamesByLine, open_vertex_list
from fastcolor_ooc.converters.formats.webgraph.reader import open_webgraph, read_properties
from fastcolor_ooc.converters.source import FOUND_TEXT, ReadOptions
from fastcolor_ooc.converters.tables.layout import sample_table
from fastcolor_ooc.converters.tables.values import SampledColumn
from fastcolor_ooc.converters.text.decoding import Head, read_head

_NEVER_EMPTY = re.compile(
    r"\.(gz|gzip|bgz|bz2|xz|zstd?|zip|tar|tgz|tbz2?|txz|parquet|pq|arrow|feather|ipc|mtx|metis"
    r"|npy|npz|graphml|gexf|gml|graph|col|col\.b|gr)$"
)
_CONTROL = re.compile(rb"[\0\x04-\x08\x0e-\x19\x1c-\x1f]")
_OTHER_FORMATS = {
    "XML or HTML, perhaps an error page": rb"(?i)<(\?xml|!doctype|html|graphml|gexf)[\s>]",
    "a Git LFS pointer": rb"version https://git-lfs",
    "GML": rb"(Creator\s[^\n]*\s*)?(Version\s[^\n]*\s*)?graph\s*\[",
    "a Pajek network": rb"(?i)\*(vertices|network)\s",
}


def open_reader(
    content: Content, properties: Content | None, options: ReadOptions, vertices: bool
) -> Reader:
    if isinstance(content, ZarrGroup) and not vertices:
        from fastcolor_ooc.converters.formats.matrices.zarr_group import open_zarr_group

        return open_zarr_group(content)
    with content.probe() as stream:
        if content.archive == "zip" and not vertices:
            return open_npz(content, options)
        if content.archive:
            raise InputError(f"{content.name} is an archive among other files; name it by itself")
        reader = _open(content, stream, read_properties(properties), options, vertices)
    if content.containers:
        reader.summary += f" ({', '.join(content.containers)})"
    return reader


def open_vertex_files(
    contents: Sequence[Content], edges: Sequence[Reader], options: ReadOptions
) -> list[Reader]:
    """What a file of just names means depends on the labels of the `edges`."""
    if options.labels == "auto" and any(reader.first_name for reader in edges):
        options = replace(options, labels=FOUND_TEXT)
    elif any(reader.numbered for reader in edges):
        options = replace(options, labels="auto")
    readers = open_shards(
        find_shards(contents), contents, lambda content: open_reader(content, None, options, True)
    )
    if len(readers) > 1 and any(isinstance(reader, NamesByLine) for reader in readers):
        raise InputError(
            f"{contents[0].name} and the other vertex files give names by line, without ids; join"
            " them into one file, in their order"
        )
    return readers


def sample_columns(content: Content, options: ReadOptions) -> list[SampledColumn] | None:
    """For `holds_edges`. None if the file is empty, or of a format that is always a graph."""
    with content.probe() as stream:
        magic = stream.peek(8)
        if content.archive or magic.startswith(NPY_MAGIC):
            return None
        if magic.startswith(PARQUET_MAGIC):
            from fastcolor_ooc.converters.formats.parquet.reader import sample_parquet

            return sample_parquet(content)
        if magic.startswith(ARROW_MAGIC):
            from fastcolor_ooc.converters.formats.arrow.reader import sample_ipc

            return sample_ipc(content, stream)
        head = read_head(content, stream, options.encoding)
    declared = (is_dimacs, is_konect, is_matrix_market, is_metis, is_link_database, is_markup)
    if not head.rows or _is_binary(head) or any(test(head) for test in declared):
        return None
    if is_json(head):
        return sample_records(head)
    table = sample_table(*find_delimiter(head, options), ReadOptions(header=options.header))
    return [column for column in table.columns if column.values or column.listed] or None


def _open(
    content: Content,
    stream: Stream,
    properties: dict[str, str],
    options: ReadOptions,
    vertices: bool,
) -> Reader:
    given, magic = None if vertices else options.format, stream.peek(8)
    name = bare_name(content.file_name) if content.codecs else content.file_name.lower()
    if not magic and not properties and (given == "mtx" or _NEVER_EMPTY.search(name)):
        raise InputError(
            f"{content.name} is empty, which no file of its kind is; download or write it again"
        )
    if given == "webgraph" or (properties and not given and not _is_text(stream.peek(64))):
        return open_webgraph(content, properties)
    if given == "parquet" or (not given and magic.startswith(PARQUET_MAGIC)):
        from fastcolor_ooc.converters.formats.parquet.reader import open_parquet

        return open_parquet(content, options, vertices)
    if given == "arrow" or (not given and magic.startswith(ARROW_MAGIC)):
        from fastcolor_ooc.converters.formats.arrow.reader import open_ipc

        return open_ipc(content, stream, options, vertices)
    if given in ("npy", "npz") or (not given and not vertices and magic.startswith(NPY_MAGIC)):
        return open_npy(content, stream, options)
    head = read_head(content, stream, options.encoding)
    if not vertices and (markup := open_markup(head, given)):
        return markup
    if given == "dimacs" or (not given and not vertices and is_dimacs(head)):
        return open_dimacs(head)
    if not given:
        _refuse_other_formats(head, options)
    if vertices and is_json(head):
        raise InputError(f"{content.name} is JSON; save the vertices as CSV or Parquet")
    reader = (
        open_vertex_list(head, options.labels == "auto") if vertices else _open_text(head, options)
    )
    if head.file.encoding != "utf-8":
        reader.summary += f", in {head.file.encoding}"
    return reader


def _open_text(head: Head, options: ReadOptions) -> Reader:
    given = options.format
    if given == "jsonl" or (not given and is_json(head)):
        return open_json_lines(head, options)
    if given in (None, "adjacency") and is_link_database(head):
        return open_link_database(head)
    if given == "adjacency":
        return open_adjacency(head, options)
    if not given and is_konect(head):
        given = "konect"
    elif not given and is_matrix_market(head):
        given = "mtx"
    elif not (given or options.columns or options.delimiter or options.header) and is_metis(head):
        given = "metis"
    if given == "metis":
        return open_metis(head)
    if given == "konect":
        return open_konect(head, options)
    return (given == "mtx" and open_matrix_market(head)) or open_edge_list(head, options)


def _is_text(data: bytes) -> bool:
    return bool(re.fullmatch(rb"[\t\n\r -~]*\n[\t\n\r -~]*|[%#][\t -~]{8,}", data))


def _is_binary(head: Head) -> bool:
    start = head.data[head.top.stop : 4096]
    return len(_CONTROL.findall(start)) > 1 + len(start) // 50


def _refuse_other_formats(head: Head, options: ReadOptions) -> None:
    content, start = head.file.content, head.data[head.top.stop : 4096]
    refuse_unread(head)
    if _is_binary(head) and not options.delimiter:
        if bare_name(content.file_name).endswith(".graph"):
            open_webgraph(content, {})
        # Text that ends in a run of zeros is refused by its line.
        if not re.match(rb"[\t -~]{3,}[\r\n]", start):
            raise InputError(
                f"{content.name} is binary data of no known format; save the edges as text or"
                " Parquet, or give its --encoding"
            )
    for name, pattern in _OTHER_FORMATS.items():
        if re.match(pattern, start.lstrip()):
            raise InputError(f"{content.name} is {name}; give an edge list")
