"""Read Pajek networks: a line `*Vertices n`, vertex labels, then edges, lists or a matrix.

Vertices are numbered from 1. A two-mode network gives a second count, `first_side`: that many
vertices form the first side, and the rest the second. Otherwise `first_side` is 0.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.reader import Reader, declared_ids
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.markup.elements import ARC, EDGE, NODE, Element, ElementReader
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES

_SIZE = re.compile(rb"(?i)\*vertices\s+([0-9]{1,30})(?:\s+([0-9]{1,30}))?")
_VERTEX = re.compile(rb'(\S+)\s*(?:"(.*?)"(?!\S)|(\S*))')
_KINDS = {b"*edges": EDGE, b"*arcs": ARC, b"*edgeslist": EDGE, b"*arcslist": ARC, b"*matrix": ARC}
_OTHER_DATA = (b"*partition", b"*vector", b"*permutation", b"*cluster", b"*hierarchy")
_READ_BYTES = 1 << 16  # enough to hide the cost of a read; doubled while a line does not fit


def detect(probe: Probe) -> bool:
    rows = probe.head.rows
    return bool(rows and re.match(r"(?i)\*(vertices\s+[0-9]|network\b)", rows[0].text))


def open_edges(probe: Probe) -> Reader:
    head = probe.head
    file, lines = head.file, head.rows[:2]
    found = [(line, size) for line in lines if (size := _SIZE.match(line.text.encode().strip()))]
    if not found:
        raise InputError(f"{file.content.name} has no `*Vertices n` at its top; add that line")
    line, size = found[0]
    ids = declared_ids(1, int(size[1]), file.where(line.number, line.text))
    first_side = int(size[2] or 0)
    reader = ElementReader(
        content=file.content,
        summary="Pajek",
        numbered=True,
        ids=ids,
        file=file,
        parse=partial(_parse, ids.size, first_side),
    )
    elements = reader.head()
    reader.directed = not first_side and any(element.kind == ARC for element in elements)
    if any(element.kind == NODE and element.second for element in elements):
        reader.summary += ", vertices named by their labels"
        parse = partial(_all_vertices, ids.size, first_side)
        reader.vertices = replace(reader, labeled=True, parse=parse, memory=ids.size)
    return reader


def _all_vertices(vertices: int, first_side: int, stream: Stream) -> Iterator[Element]:
    """Yield the vertices that the file lists, then the others of 1 to `vertices`, unlabeled."""
    listed = bytearray(vertices + 1)
    for element in _parse(vertices, first_side, stream):
        if element.kind != NODE:
            break
        listed[int(element.first)] = 1
        yield element
    number = 0
    while (number := listed.find(0, number + 1)) > 0:
        yield Element(NODE, 0, b"%d" % number, b"")


class _LineError(Exception):
    """Says what is wrong with one line. `_parse` adds the file's name and the line."""


def _parse(vertices: int, first_side: int, stream: Stream) -> Iterator[Element]:
    """Yield the nodes and edges of a network that declares this many `vertices`."""
    section, networks, cells = b"", 0, 0
    width = vertices - first_side  # of a matrix
    for line, text in _lines(stream):
        words = text.split()
        try:
            if text.startswith(b"*"):
                word = words[0].lower().partition(b":")[0]
                if section == b"*matrix" and cells != width * (first_side or vertices):
                    raise _LineError("ends a matrix that has too few or too many values; mend it")
                if word == b"*vertices" and section in _OTHER_DATA:
                    continue
                networks += word == b"*vertices"
                _check_section(word, networks)
                section, cells = word, 0
            elif section == b"*vertices":
                yield _vertex(line, text, vertices)
            elif section == b"*matrix":
                yield from _matrix_arcs(line, words, cells, width, first_side)
                cells += len(words)
            elif section in _KINDS:
                yield from _edges(line, words, section)
            elif section not in _OTHER_DATA:
                raise _LineError("is in no section; mend it")
        except _LineError as problem:
            raise InputError(f"{stream.name}, line {line}: {excerpt(text)} {problem}") from None


def _check_section(word: bytes, networks: int) -> None:
    """Refuse the section heading `word` if it is unknown, or brings `networks` above one."""
    if networks > 1:
        raise _LineError("starts a second network; save each to a file of its own")
    if word not in (b"*network", b"*vertices", b"*end", *_KINDS, *_OTHER_DATA):
        raise _LineError("starts a section that is not read; save the network with *Edges")


def _vertex(line: int, text: bytes, vertices: int) -> Element:
    """Return the node that `text`, a line of the `*Vertices` section, describes."""
    vertex = _VERTEX.match(text)
    if not (vertex and re.fullmatch(rb"[0-9]{1,10}", vertex[1]) and 0 < int(vertex[1]) <= vertices):
        raise _LineError(f"is no vertex from 1 to {vertices}; mend it")
    label = (vertex[2] or vertex[3] or b"").replace(b'\\"', b'"').replace(b"&#34;", b'"')
    return Element(NODE, line, vertex[1], label)


def _matrix_arcs(
    line: int, words: list[bytes], first_cell: int, width: int, first_side: int
) -> Iterator[Element]:
    """Yield an arc for each nonzero value in `words`, the matrix's cells from `first_cell` on."""
    for cell, word in enumerate(words, first_cell):
        if not re.fullmatch(rb"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", word) or not width:
            raise _LineError("is no row of the matrix; mend it")
        if word.lower().partition(b"e")[0].strip(b"+-0."):
            row, column = divmod(cell, width)
            yield Element(ARC, line, b"%d" % (row + 1), b"%d" % (first_side + column + 1))


def _edges(line: int, words: list[bytes], section: bytes) -> Iterator[Element]:
    """Yield the edges of one line, split into `words`, in a `section` of edges or of lists."""
    # A relation's number may lead the line, and a list marks some vertices with a minus.
    source, *targets = words[words[0].endswith(b":") and len(words) > 1 :]
    is_list = section.endswith(b"list")
    for target in targets if is_list else targets[:1] or [b""]:
        yield Element(_KINDS[section], line, source, target.removeprefix(b"-" * is_list))


def _lines(stream: Stream) -> Iterator[tuple[int, bytes]]:
    """Yield the number and text of each line that is not blank or a comment, then `*end`."""
    number, rest, more = 0, b"", True
    while more:
        data = stream.read(max(_READ_BYTES, len(rest))).tobytes()
        lines, more = (rest + data).splitlines(keepends=True), bool(data)
        rest = lines.pop() if more else b""
        for line in lines:
            number += 1
            text = line.removeprefix(b"\xef\xbb\xbf").strip()
            if text and not text.startswith((b"%", b"#")):
                yield number, text
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{stream.name}, line {number + 1}, is longer than the limit of"
                f" {MAX_LINE_BYTES >> 20} MiB; save the network with *Edges"
            )
    yield number, b"*end"
