"""Pajek networks: `*Vertices n` above labels, then sections of edges, lists or a matrix."""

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
_READ_BYTES = 1 << 16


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
    """Those that have a line, then those that only the count declares."""
    listed = bytearray(vertices + 1)
    for element in _parse(vertices, first_side, stream):
        if element.kind != NODE:
            break
        listed[int(element.first)] = 1
        yield element
    number = 0
    while (number := listed.find(0, number + 1)) > 0:
        yield Element(NODE, 0, b"%d" % number, b"")


def _parse(vertices: int, first_side: int, stream: Stream) -> Iterator[Element]:
    """A two-mode network has its `first_side` of the vertices first, and numbers on from there."""
    section, networks, cells = b"", 0, 0
    width = vertices - first_side  # of a matrix

    def error(problem: str) -> InputError:
        return InputError(f"{stream.name}, line {line}: {excerpt(text)} {problem}")

    for line, text in _lines(stream):
        words = text.split()
        if text.startswith(b"*"):
            word = words[0].lower().partition(b":")[0]
            if section == b"*matrix" and cells != width * (first_side or vertices):
                raise error("ends a matrix that has too few or too many values; mend it")
            if word == b"*vertices" and section in _OTHER_DATA:
                continue
            if (networks := networks + (word == b"*vertices")) > 1:
                raise error("starts a second network; save each to a file of its own")
            if word not in (b"*network", b"*vertices", b"*end", *_KINDS, *_OTHER_DATA):
                raise error("starts a section that is not read; save the network with *Edges")
            section, cells = word, 0
        elif section == b"*vertices":
            vertex = _VERTEX.match(text)
            if not (
                vertex and re.fullmatch(rb"[0-9]{1,10}", words[0]) and 0 < int(words[0]) <= vertices
            ):
                raise error(f"is no vertex from 1 to {vertices}; mend it")
            label = (vertex[2] or vertex[3] or b"").replace(b'\\"', b'"').replace(b"&#34;", b'"')
            yield Element(NODE, line, vertex[1], label)
        elif section == b"*matrix":
            for cell, word in enumerate(words, cells):
                if not re.fullmatch(rb"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", word) or not width:
                    raise error("is no row of the matrix; mend it")
                if word.lower().partition(b"e")[0].strip(b"+-0."):
                    row, column = divmod(cell, width)
                    yield Element(ARC, line, b"%d" % (row + 1), b"%d" % (first_side + column + 1))
            cells += len(words)
        elif section in _KINDS:
            # A relation's number may lead the line, and a list marks some vertices with a minus.
            source, *targets = words[words[0].endswith(b":") and len(words) > 1 :]
            is_list = section.endswith(b"list")
            for target in targets if is_list else targets[:1] or [b""]:
                yield Element(_KINDS[section], line, source, target.removeprefix(b"-" * is_list))
        elif section not in _OTHER_DATA:
            raise error("is in no section; mend it")


def _lines(stream: Stream) -> Iterator[tuple[int, bytes]]:
    """Those that are neither blank nor comments, with their numbers, and last an end mark."""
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
