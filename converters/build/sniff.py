"""The format of one file, from its content."""

import re

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import Content, bare_name
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.dimacs import is_dimacs, open_dimacs
from fastcolor_ooc.converters.formats.edge_list import open_edge_list
from fastcolor_ooc.converters.formats.konect import is_konect, open_konect
from fastcolor_ooc.converters.formats.matrix_market import is_matrix_market, open_matrix_market
from fastcolor_ooc.converters.formats.metis import is_metis, open_metis
from fastcolor_ooc.converters.formats.vertex_list import open_vertex_list
from fastcolor_ooc.converters.formats.webgraph.reader import open_webgraph, read_properties
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.text.decoding import Head, read_head

_PARQUET = b"PAR1\x15"
_ARROW = (b"ARROW1\0\0", b"\xff\xff\xff\xff")
_NEVER_EMPTY = re.compile(
    r"\.(gz|gzip|bgz|bz2|xz|zstd?|zip|tar|tgz|tbz2?|txz|parquet|pq|arrow|feather|ipc|mtx|metis"
    r"|graph|col|col\.b|gr)$"
)
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")
_OTHER_FORMATS = {
    "XML or HTML, perhaps an error page": rb"(?i)<(\?xml|!doctype|html|graphml|gexf)[\s>]",
    "a Git LFS pointer": rb"version https://git-lfs",
    "JSON": rb'\[?\s*\{\s*"[^"]*"\s*:|\[\s*\[',
    "GML": rb"(Creator\s[^\n]*\s*)?(Version\s[^\n]*\s*)?graph\s*\[",
    "Graphviz": rb"(strict\s+)?(di)?graph\b[^\n{]*\{\s*\n",
    "a Pajek network": rb"(?i)\*(vertices|network)\s",
}


def open_reader(
    content: Content, properties: Content | None, options: ReadOptions, vertices: bool
) -> Reader:
    with content.probe() as stream:
        if content.archive:
            raise InputError(f"{content.name} is an archive among other files; name it by itself")
        reader = _open(content, stream, read_properties(properties), options, vertices)
    if content.containers:
        reader.summary += f" ({', '.join(content.containers)})"
    return reader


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
    if given == "parquet" or (not given and magic.startswith(_PARQUET)):
        from fastcolor_ooc.converters.formats.parquet.reader import open_parquet

        return open_parquet(content, options, vertices)
    if given == "arrow" or (not given and magic.startswith(_ARROW)):
        from fastcolor_ooc.converters.formats.arrow import open_ipc

        return open_ipc(content, stream, options, vertices)
    head = read_head(content, stream, options.encoding)
    if given == "dimacs" or (not given and not vertices and is_dimacs(head)):
        return open_dimacs(head)
    if not given:
        _refuse_other_formats(head, options)
    reader = open_vertex_list(head) if vertices else _open_text(head, options)
    if head.file.encoding != "utf-8":
        reader.summary += f", in {head.file.encoding}"
    return reader


def _open_text(head: Head, options: ReadOptions) -> Reader:
    given = options.format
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


def _refuse_other_formats(head: Head, options: ReadOptions) -> None:
    content, start = head.file.content, head.data[head.top.stop : 4096]
    if len(_CONTROL.findall(start)) > 1 + len(start) // 50 and not options.delimiter:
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
            raise InputError(f"{content.name} is {name}; give an edge list, or pass --format")
