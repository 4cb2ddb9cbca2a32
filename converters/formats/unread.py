"""Recognize unsupported formats by their first bytes, and refuse them with advice.

Most of them would otherwise be misread as an edge list.
"""

import re

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import bare_name
from fastcolor_ooc.converters.formats.webgraph.reader import lacks_properties
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.text.decoding import Head

_EDGE_LIST = "save the graph as an edge list"
_TABLE = "export the table as CSV, JSON Lines or Parquet"
_LINK_DATABASE = "give the text that 'nutch readlinkdb -dump' writes"
_UNREAD = [
    (
        rb">>(di)?graph6<<|>>sparse6<<|(?=\S*[?@^`{}~])([:&]?[?-~]++\s*)\Z",
        "graph6 or sparse6",
        _EDGE_LIST,
    ),
    (rb"(?i)dl[\s,]+n[mrc]?\s*=", "UCINET DL", _EDGE_LIST),
    (rb"(#[^\n]*\n)*LEDA\.GRAPH", "a LEDA graph", _EDGE_LIST),
    (rb"\(tlp\s", "a Tulip graph", _EDGE_LIST),
    (rb"(?i)nodedef>", "GUESS GDF", _EDGE_LIST),
    (rb"(?i)\*(node|tie) data\s", "NetDraw VNA", _EDGE_LIST),
    (rb"(Weighted)?AdjacencyGraph\s", "Ligra's adjacency format", _EDGE_LIST),
    (rb"(\d+( [^\d\n][^\n]*)?\r?\n)++#\r?\n\d+ \d+\s", "Trivial Graph Format", _EDGE_LIST),
    (rb"@(prefix|base)\s++\S*\s*+<", "RDF Turtle", _EDGE_LIST),
    (rb"\[\s*[\[{]\s*'|\{\s*'[^'\n]*'\s*:", "a Python literal", "write it with json.dump"),
    (
        rb"-- (MySQL|MariaDB) dump|--\s+-- PostgreSQL|(CREATE TABLE|INSERT INTO) |PRAGMA \w+=",
        "an SQL dump",
        _TABLE,
    ),
    (rb"\xd0\xcf\x11\xe0", "an .xls file, or an encrypted workbook", "save it as plain .xlsx"),
    (rb"Obj\x01[\0-\x1f]", "Avro", _TABLE),
    (rb"ORC[\0-\x08\n\x11]", "ORC", _TABLE),
    (rb"\+-[-+]+\r?\n\||\|[^\n]*\|\r?\n\|[-:| ]+\r?\n", "a table drawn for reading", _TABLE),
    (rb"WARC/\d|filedesc://", "a web archive from before WARC 1.0", "rewrite it as that"),
    (rb"SEQ[\x04-\x06]", "a Hadoop sequence file", f"{_TABLE}, or {_LINK_DATABASE}"),
    (rb"Recno:: \d|\S+\tVersion: \d+\r?\nStatus:", "a dump of Nutch's pages", _LINK_DATABASE),
]
_PATTERNS = [(re.compile(start), name, remedy) for start, name, remedy in _UNREAD]
_CONTROL = re.compile(rb"[\0\x04-\x08\x0e-\x19\x1c-\x1f]")
# Files that start like this are not delimited text, although another reader may support their
# format.
_NO_TABLES = {
    "XML or HTML, perhaps an error page": rb"(?i)<(\?xml|!doctype|html|graphml|gexf)[\s>]",
    "a Git LFS pointer": rb"version https://git-lfs",
    "GML": rb"(Creator\s[^\n]*+\s*+)?(Version\s[^\n]*+\s*+)?graph\s*\[",
    "JSON": rb'\[\s*[\[{]|\{\s*"',
    "a Pajek network": rb"(?i)\*(vertices|network)\s",
}


def is_binary(head: Head) -> bool:
    """Return whether the file's first 4 KiB have too many control characters for text.

    The limit is about 2%. Random bytes have about 9%, and text has at most a few stray ones.
    """
    start = head.data[head.top.stop : 4096]
    return len(_CONTROL.findall(start)) > 1 + len(start) // 50


def refuse_unread(head: Head, options: ReadOptions) -> None:
    """Raise `InputError` if the file that starts with `head` is recognizably no delimited text."""
    content, start = head.file.content, head.data[head.top.stop : 1 << 14]
    for pattern, name, remedy in _PATTERNS:
        if pattern.match(start.lstrip()):
            raise InputError(f"{content.name} is {name}, which is not read; {remedy}")
    if is_binary(head) and not options.delimiter:
        if bare_name(content.file_name).endswith(".graph"):
            raise lacks_properties(content)
        # Text that ends in a run of zero bytes is refused later, with the number of the line.
        if not re.match(rb"[\t -~]{3,}[\r\n]", start):
            raise InputError(
                f"{content.name} is binary data of no known format; save the edges as text or"
                " Parquet"
            )
    for name, signature in _NO_TABLES.items():
        if re.match(signature, start.lstrip()):
            raise InputError(f"{content.name} is {name}; give an edge list")
