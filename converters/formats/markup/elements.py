"""What these formats share. A parser yields a file's nodes and edges one by one, and the file is
read twice: for its vertices, then for its edges."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.source import Tally, TextLabelError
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
HEAD_ELEMENTS = 1 << 10
_BATCH_ELEMENTS = 1 << 13
_BATCH_BYTES = 1 << 20
_PLAIN_NUMBER = re.compile(rb"0|-?[1-9][0-9]{0,17}")


class Element(NamedTuple):
    kind: int
    line: int
    first: bytes  # a node's id, or an edge's source
    second: bytes  # a node's label, or an edge's target; empty if it has none


Parser = Callable[[Stream], Iterator[Element]]


def open_elements(file: TextFile, parse: Parser, summary: str) -> Reader:
    """The first elements tell whether ids are numbers, and whether nodes have labels."""
    content = file.content
    edges = ElementReader(content=content, summary=summary, file=file, parse=parse)
    head = edges.head()
    nodes = [element for element in head if element.kind == NODE]
    labeled = any(node.second for node in nodes)
    edges.directed = any(element.kind == ARC for element in head)
    edges.summary += ", vertices named by their labels" * labeled
    edges.vertices = replace(edges, first_name=_first_name(content, nodes), labeled=labeled)
    return edges


@dataclass(kw_only=True)
class ElementReader(SequentialReader):
    file: TextFile
    parse: Parser
    labeled: bool = False

    def open(self) -> Stream:
        return self.file.open()

    def head(self) -> list[Element]:
        if self.content.size is None:
            self.content.open_seekable()  # refuses a pipe
        with self.open() as stream:
            return next(_groups(islice(self.parse(stream), HEAD_ELEMENTS)), [])

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Batch]:
        for group in _groups(self.parse(stream)):
            wanted = [element for element in group if (element.kind == NODE) == rules.vertices]
            tally.lines += len(wanted)
            yield self._batch(wanted, rules, tally)

    def _batch(self, elements: list[Element], rules: Rules, tally: Tally) -> Batch:
        def where(row: int) -> str:
            _, line, first, second = elements[row]
            return f"{self.content.name}, line {line}: {excerpt(first)}, {excerpt(second)}"

        # Ids are strings here, so `07` and `7` are two vertices.
        may_be_text = rules.vertices and rules.names_allowed and not rules.text
        if may_be_text and (name := _first_name(self.content, elements)):
            raise TextLabelError(f"{name} has an id that is no plain number; pass --labels text")
        faults = np.zeros(len(elements), np.uint8)
        first, second = _column([element.first for element in elements], faults), None
        if not rules.vertices:
            second = _column([element.second for element in elements], faults)
        elif self.labeled:
            second = _column([element.second or element.first for element in elements], faults)
        return validate(first, second, faults, rules, tally, where)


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


def _column(labels: Sequence[bytes], faults: np.ndarray) -> Text:
    lengths = np.fromiter(map(len, labels), np.int64, len(labels))
    mark(faults, lengths == 0, EMPTY)
    mark(faults, lengths > MAX_LABEL_BYTES, LONG)
    data = np.frombuffer(bytearray().join(labels), np.uint8)
    return Text(np.concatenate([[0], np.cumsum(lengths)]), data)


def _first_name(content: Content, nodes: Sequence[Element]) -> str | None:
    for node in nodes:
        if node.first and not _PLAIN_NUMBER.fullmatch(node.first):
            return f"{content.name}, line {node.line}: {excerpt(node.first)}"
    return None
