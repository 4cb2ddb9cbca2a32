"""GraphML and GEXF, through expat. No entity that a file declares is expanded, and nothing that it
points to is fetched. Nested graphs are flattened."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.markup.elements import ARC, EDGE, NODE, Element, open_elements
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source.refusal import OTHER_FORMAT, Refusal
from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES, Head, TextFile

_NAMES = {"graphml": "GraphML", "gexf": "GEXF"}
_ROOT = re.compile(
    rb"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>)*+<(?:\w+:)?(graphml|gexf)[\s>/]",
    re.DOTALL,
)
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")
_OWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]{0,60};")
_LABEL_KEYS = ("name", "label")  # of GraphML's attributes; the later one wins
_LISTS = ("graph", "nodes", "edges")  # the tags that hold nodes and edges
_READ_BYTES = 1 << 16
_MAX_DEPTH = 200


def _root(head: Head) -> str | None:
    root = _ROOT.match(head.data, head.top.stop)
    return root[1].decode() if root else None


def detect(probe: Probe) -> bool:
    return _root(probe.head) is not None


def open_edges(probe: Probe) -> Reader:
    head = probe.head
    format = probe.options.format or _root(head)
    if not format or format != _root(head):
        raise Refusal(f"{head.file.content.name} has no <{format}> at its top", OTHER_FORMAT)
    file, declared = head.file, _DECLARED_ENCODING.match(head.data)
    if declared and file.encoding == "utf-8" and not declared[1].lower().startswith(b"utf"):
        try:
            b"a".decode(encoding := declared[1].decode(), "replace")
        except (LookupError, ValueError):
            raise InputError(
                f"{file.content.name} names no known encoding; save it as UTF-8"
            ) from None
        file = TextFile(file.content, encoding)
    return open_elements(file, _parse, _NAMES[format])


def _parse(stream: Stream) -> Iterator[Element]:
    document, tail = _Document(stream.name), b""
    while True:
        data = stream.read(_READ_BYTES).tobytes()
        try:
            document.parser.Parse(data, not data)
        except expat.ExpatError as error:
            fault = f"broken XML ({expat.ErrorString(error.code)})" if data else "truncated"
            raise document.error(f"is {fault}; download or write it again") from None
        # Where a file names a DTD, expat drops an unknown entity without a word.
        if document.has_dtd and _OWN_ENTITY.search(tail + data):
            raise document.entity_error()
        if stream.position - document.parser.CurrentByteIndex > MAX_LINE_BYTES:
            raise document.error(f"has a tag past the limit of {MAX_LINE_BYTES >> 20} MiB; cut it")
        yield from document.elements
        document.elements.clear()
        if not (tail := data[-64:]):
            return


class _Node:
    """One whose end tag, and perhaps its label, is still to come."""

    def __init__(self, line: int, id_: str, label: str) -> None:
        self.line, self.id, self.label = line, id_, label
        self.rank = 0  # of the attribute that gave the label


class _Document:
    """expat's handlers, which append to `elements`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.elements: list[Element] = []
        self.has_dtd = False
        self._path = [""]  # the tags that are open
        self._nodes: list[_Node] = []
        self._ranks: dict[str, int] = {}  # of the keys that hold labels
        self._label_depth = 0  # of the element whose text is a label, while that is open
        self._graphs = 0
        self._kind = EDGE
        parser = self.parser = expat.ParserCreate("utf-8", intern=None)
        parser.buffer_text = parser.specified_attributes = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._entity
        parser.StartDoctypeDeclHandler = self._doctype

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}, line {self.parser.CurrentLineNumber}, {problem}")

    def entity_error(self) -> InputError:
        return self.error("has an XML entity of its own, which is never expanded; spell it out")

    def _entity(self, *_: object) -> None:
        raise self.entity_error()

    def _doctype(self, *_: object) -> None:
        self.has_dtd = True

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, parent, get = name.rpartition(":")[2], self._path[-1], attributes.get
        self._path.append(tag)
        line, in_graph = self.parser.CurrentLineNumber, parent in _LISTS
        if tag == "edge" and in_graph:
            ends = get("source", "").encode(), get("target", "").encode()
            self.elements.append(Element(self._kind, line, *ends))
        elif tag == "node" and in_graph:
            self._nodes.append(_Node(line, get("id", ""), get("label", "")))
        elif tag == "data" and parent == "node" and self._nodes:
            self._begin_label(self._ranks.get(get("key", ""), 0))
        elif tag == "NodeLabel" and self._nodes:  # yEd's
            self._begin_label(1)
        elif tag == "key" and get("for", "all") in ("node", "all"):
            if (meaning := get("attr.name", "").lower()) in _LABEL_KEYS:
                self._ranks[get("id", "")] = 1 + _LABEL_KEYS.index(meaning)
        elif tag == "graph" and len(self._path) == 3:
            self._graphs += 1
            if self._graphs > 1:
                raise self.error("starts a second graph; save each graph to a file of its own")
            self._kind = ARC if get("edgedefault", get("defaultedgetype")) == "directed" else EDGE
        elif tag in ("hyperedge", "locator") and parent in ("graph", "node"):
            raise self.error(f"has a <{tag}>, which is not read; save the graph with plain edges")
        if len(self._path) > _MAX_DEPTH:
            raise self.error("is nested too deeply; save the graph without nesting")

    def _begin_label(self, rank: int) -> None:
        node = self._nodes[-1]
        if rank > node.rank:
            node.label, node.rank, self._label_depth = "", rank, len(self._path)

    def _text(self, text: str) -> None:
        if self._label_depth == len(self._path) and len(self._nodes[-1].label) <= MAX_LABEL_BYTES:
            self._nodes[-1].label += text

    def _end(self, name: str) -> None:
        if self._label_depth == len(self._path):
            self._label_depth = 0
        if self._path.pop() == "node" and self._path[-1] in _LISTS:
            node = self._nodes.pop()
            label = node.label.strip().encode()
            self.elements.append(Element(NODE, node.line, node.id.encode(), label))
