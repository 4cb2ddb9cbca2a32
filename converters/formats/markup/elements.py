"""The reader that GraphML, GEXF, GML, Pajek and DOT share.

Each format has a parser that yields the file's *elements* (nodes and edges) one by one. A file is
normally read twice: first for its vertices, then for its edges. A node's *id* is what edges refer
to, and its *label* becomes the vertex's name. The *head* is the first elements of a file.
"""

import html
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.source import Tally, TextLabel, TextLabelError
from fastcolor_ooc.converters.source.isolated import validate_links
from fastcolor_ooc.converters.source.validate import (
    EMPTY,
    LONG,
    MAX_LABEL_BYTES,
    Batch,
    Rules,
    mark,
    validate,
)
from fastcolor_ooc.converters.text.decoding import TextFile

NODE, EDGE, ARC = range(3)  # an arc is a directed edge
HEAD_ELEMENTS = 1 << 10  # enough to show what the ids look like, and quick to parse
# A batch is a list of Python objects. These limits keep it to a few MiB.
_BATCH_ELEMENTS = 1 << 13
_BATCH_BYTES = 1 << 20
_PLAIN_NUMBER = re.compile(rb"0|-?[1-9][0-9]{0,17}")
_ENTITY = re.compile(rb"&#?\w{1,32};")


class Element(NamedTuple):
    """One node or edge of a file, with the line where it was found."""

    kind: int
    line: int
    first: bytes  # a node's id, or an edge's source
    second: bytes  # a node's label, or an edge's target; empty if it has none

    @property
    def target(self) -> bytes:
        """An edge's target, or empty bytes for a node."""
        return b"" if self.kind == NODE else self.second


Parser = Callable[[Stream], Iterator[Element]]


def open_elements(file: TextFile, parse: Parser, summary: str) -> Reader:
    """Return a reader of the edges that `parse` finds in `file`, with a reader of its vertices.

    The first elements show whether ids are numbers and whether nodes have labels.
    """
    content = file.content
    edges = ElementReader(content=content, summary=summary, file=file, parse=parse)
    head = edges.head()
    nodes = [element for element in head if element.kind == NODE]
    labeled = any(node.second for node in nodes)
    edges.directed = any(element.kind == ARC for element in head)
    edges.summary += ", vertices named by their labels" * labeled
    edges.vertices = replace(edges, text_label=edges.find_text_label(nodes), labeled=labeled)
    return edges


@dataclass(kw_only=True)
class ElementReader(SequentialReader):
    """Reads the edges or the vertices of a file, from the elements that `parse` yields."""

    file: TextFile
    parse: Parser
    labeled: bool = False  # whether vertices take their labels as names
    lone_nodes: bool = False  # nodes are read along with the edges, not in a pass of their own
    unit: str = "line"  # what `Element.line` counts

    def open(self) -> Stream:
        return self.file.open()

    def head(self) -> list[Element]:
        """Return the first elements of the file. Raise `InputError` if the file is a pipe."""
        if self.content.size is None:
            self.content.open_seekable()  # refuses a pipe
        with self.open() as stream:
            return next(_groups(islice(self.parse(stream), HEAD_ELEMENTS)), [])

    def look_at_head(self) -> None:
        """Set `directed` and `text_label` from the first elements, if `lone_nodes` is set."""
        head = self.head()
        self.directed = all(element.kind != EDGE for element in head)
        self.text_label = self.find_text_label(head)

    def find_text_label(self, elements: Sequence[Element]) -> TextLabel | None:
        """Return the first id in `elements` that is not a plain integer, or None."""
        for element in elements:
            for id_ in element.first, element.target:
                if id_ and not _PLAIN_NUMBER.fullmatch(id_):
                    where = f"{self.content.name}, {self.unit} {element.line}: {excerpt(id_)}"
                    return TextLabel(where, id_)
        return None

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        for group in _groups(self.parse(stream)):
            if not self.lone_nodes:
                group = [element for element in group if (element.kind == NODE) == rules.vertices]
            tally.lines += len(group)
            yield self._batch(group, rules, tally)

    def _batch(self, elements: list[Element], rules: Rules, tally: Tally) -> Batch:
        def where(row: int) -> str:
            _, line, first, second = elements[row]
            return f"{self.content.name}, {self.unit} {line}: {excerpt(first)}, {excerpt(second)}"

        # Ids are strings here, so `07` and `7` are two vertices.
        may_be_text = rules.names_allowed and not rules.text
        if may_be_text and (name := self.find_text_label(elements)):
            message = f"{name.where} has an id that is no plain number; pass --labels text"
            raise TextLabelError(message, name)
        faults = np.zeros(len(elements), np.uint8)
        first = _column([element.first for element in elements], faults)
        if rules.vertices:
            names = [element.second or element.first for element in elements]
            second = _column(names, faults) if self.labeled else None
            return validate(first, second, faults, rules, tally, where)
        are_nodes = np.array([element.kind == NODE for element in elements], bool)
        targets = _column([element.target for element in elements], faults, ~are_nodes)
        return validate_links(first, targets, are_nodes, faults, rules, tally, where)


def name_vertices(edges: ElementReader, first_label: str) -> None:
    """Give the reader `edges` a reader of vertex names, for a format that need not declare nodes.

    Each end of an edge is listed as a vertex named by its id, and a node's label replaces that
    name. `first_label` says where the file's first label is, for messages.
    """
    edges.summary += ", vertices named by their labels"
    edges.lone_nodes = False
    parse = partial(_mentions, edges.parse)
    edges.vertices = replace(edges, parse=parse, labeled=True, text_label=TextLabel(first_label))


def unescape(text: bytes) -> bytes:
    """Replace HTML's entities, such as `&amp;` and `&#233;`, by their characters."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0].decode()).encode(), text)


def _mentions(parse: Parser, stream: Stream) -> Iterator[Element]:
    """Yield each node that `parse` finds, and an unlabeled node for each end of each edge."""
    for element in parse(stream):
        if element.kind == NODE:
            yield element
        else:
            yield Element(NODE, element.line, element.first, b"")
            yield Element(NODE, element.line, element.second, b"")


def _groups(elements: Iterator[Element]) -> Iterator[list[Element]]:
    group: list[Element] = []
    size = 0
    for element in elements:
        group.append(element)
        size += len(element.first) + len(element.second)
        if len(group) == _BATCH_ELEMENTS or size > _BATCH_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


def _column(labels: Sequence[bytes], faults: np.ndarray, needed: np.ndarray | bool = True) -> Text:
    """Return `labels` as a column, and mark in `faults` each that is too long, or empty if
    `needed`.
    """
    lengths = np.fromiter(map(len, labels), np.int64, len(labels))
    mark(faults, (lengths == 0) & needed, EMPTY)
    mark(faults, lengths > MAX_LABEL_BYTES, LONG)
    data = np.frombuffer(bytearray().join(labels), np.uint8)
    return Text(np.concatenate([[0], np.cumsum(lengths)]), data)
