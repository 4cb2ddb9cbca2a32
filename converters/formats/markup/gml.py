"""Read GML: nested lists of keys and values, as in `graph [ node [ id 1 ] edge [ ... ] ]`."""

import re
from collections.abc import Iterator

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.markup.elements import (
    ARC,
    EDGE,
    NODE,
    Element,
    open_elements,
    unescape,
)
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES

_GAP = rb"(?:\s|\xef\xbb\xbf|#[^\n]*+)*+"
_STRING = rb'"(?:[^"\\]|\\"(?![ \t]*[\r\n\]])|\\)*+"'  # only some writers escape quotes
_VALUE = rb'%s|[^\s\[\]"]++' % _STRING
_TOP = re.compile(rb"%s(?:[A-Za-z]\w*[ \t]+(?:%s)%s){0,9}?graph\s*\[" % (_GAP, _VALUE, _GAP))
_PAIR = re.compile(rb"%s(?:\]|([A-Za-z_][\w.-]*+)%s(\[|%s))" % (_GAP, _GAP, _VALUE))
_BLANK = re.compile(_GAP)
_FIELDS = (b"id", b"label", b"name", b"source", b"target")
_READ_BYTES = 1 << 16  # enough to hide the cost of a read; doubled while a value does not fit


def detect(probe: Probe) -> bool:
    return bool(_TOP.match(probe.head.data))


def open_edges(probe: Probe) -> Reader:
    return open_elements(probe.head.file, _parse, "GML")


def _parse(stream: Stream) -> Iterator[Element]:
    """Yield the nodes and edges of the file's graph."""
    depth, graphs, kind = 0, 0, EDGE
    top, item, start = b"", b"", 0  # the keys of the lists at depths 1 and 2, and the latter's line
    fields: dict[bytes, bytes] = {}
    for line, key, value in _pairs(stream):
        if value == b"[":
            depth += 1
            if depth == 1:
                top, graphs = key, graphs + (key == b"graph")
                if graphs > 1:
                    raise _error(stream, line, "starts a second graph; save each to its own file")
            elif depth == 2:
                item, start, fields = key if top == b"graph" else b"", line, {}
        elif not key:
            depth -= 1
            if depth < 0:
                raise _error(stream, line, "closes a list that is not open; mend it")
            if depth == 1 and item in (b"node", b"edge"):
                yield _element(NODE if item == b"node" else kind, start, fields)
        elif depth == 2 and key in _FIELDS:
            fields.setdefault(key, _unquote(value))
        elif depth == 1 and key == b"directed":
            kind = ARC if value == b"1" else EDGE
    if depth or not graphs:
        raise InputError(
            f"{stream.name} is truncated, or is not GML: it has no whole `graph [ ... ]`; download"
            " or write it again"
        )


def _element(kind: int, line: int, fields: dict[bytes, bytes]) -> Element:
    """Return the node or edge that a list with these `fields` describes."""
    if kind == NODE:
        label = fields.get(b"label") or fields.get(b"name", b"")
        return Element(NODE, line, fields.get(b"id", b""), label)
    return Element(kind, line, fields.get(b"source", b""), fields.get(b"target", b""))


def _pairs(stream: Stream) -> Iterator[tuple[int, bytes, bytes]]:
    """Yield the line number, key and value of each pair in the file.

    The start of a list has the value `[`. The end of a list has an empty key and value.
    """
    data, line, more = b"", 1, True
    while more:
        data += (chunk := stream.read(max(_READ_BYTES, len(data))).tobytes())
        position, more = 0, bool(chunk)
        # A match that ends near the end of the data may continue in the next chunk.
        while (pair := _PAIR.match(data, position)) and not (more and pair.end() > len(data) - 2):
            line += data.count(b"\n", position, pair.end())
            position = pair.end()
            yield line, pair[1] or b"", pair[2] or b""
        data = data[position:]
        if len(data) > MAX_LINE_BYTES or not (more or _BLANK.fullmatch(data)):
            rest = data.lstrip()
            line += data.count(b"\n", 0, len(data) - len(rest))
            problem = "is not a key with a value, or the file is truncated; mend it"
            raise _error(
                stream, line, f"at {excerpt(rest.splitlines()[0] if rest else rest)}, {problem}"
            )


def _unquote(value: bytes) -> bytes:
    if not value.startswith(b'"'):
        return value
    return unescape(value[1:-1].replace(b'\\"', b'"'))


def _error(stream: Stream, line: int, problem: str) -> InputError:
    return InputError(f"{stream.name}, line {line}, {problem}")
