"""Read the XML formats GraphML and GEXF. Graphs nested inside nodes are merged into one graph."""

from collections.abc import Iterator

from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.markup.elements import ARC, EDGE, NODE, Element, open_elements
from fastcolor_ooc.converters.formats.markup.xml_parser import (
    MAX_DEPTH,
    XmlHandlers,
    root_tag,
    xml_file,
)
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source.refusal import OTHER_FORMAT, Refusal
from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES

_NAMES = {"graphml": "GraphML", "gexf": "GEXF"}
_LABEL_KEYS = ("name", "label")  # GraphML attributes that name a node; "label" is preferred
_LISTS = ("graph", "nodes", "edges")  # the tags that hold nodes and edges


def detect(probe: Probe) -> bool:
    return root_tag(probe.head) in _NAMES


def open_edges(probe: Probe) -> Reader:
    root = root_tag(probe.head)
    format = probe.options.format or root
    if not format or format != root:
        raise Refusal(f"{probe.content.name} has no <{format}> at its top", OTHER_FORMAT)
    return open_elements(xml_file(probe.head), _parse, _NAMES[format])


def _parse(stream: Stream) -> Iterator[Element]:
    document = _Document(stream)
    for _ in document.parse():
        yield from document.elements
        document.elements.clear()


class _Node:
    """A node whose end tag, and perhaps its label, has not been parsed yet."""

    def __init__(self, line: int, id_: str, label: str) -> None:
        self.line, self.id, self.label = line, id_, label
        self.rank = 0  # the priority of the attribute that gave the label


class _Document(XmlHandlers):
    """Handles the XML parser's events, and appends the nodes and edges to `elements`."""

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self.elements: list[Element] = []
        self._path = [""]  # the tags that are open
        self._nodes: list[_Node] = []
        self._ranks: dict[str, int] = {}  # the priority of each key that holds labels
        self._label_depth = 0  # of the element whose text is a label, while that is open
        self._graphs = 0
        self._kind = EDGE

    def start(self, name: str, attributes: dict[str, str]) -> None:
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
        elif tag == "NodeLabel" and self._nodes:  # the editor yEd writes labels in this tag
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
        if len(self._path) > MAX_DEPTH:
            raise self.error("is nested too deeply; save the graph without nesting")

    def _begin_label(self, rank: int) -> None:
        node = self._nodes[-1]
        if rank > node.rank:
            node.label, node.rank, self._label_depth = "", rank, len(self._path)

    def text(self, text: str) -> None:
        if self._label_depth == len(self._path) and len(self._nodes[-1].label) <= MAX_LABEL_BYTES:
            self._nodes[-1].label += text

    def end(self, name: str) -> None:
        if self._label_depth == len(self._path):
            self._label_depth = 0
        if self._path.pop() == "node" and self._path[-1] in _LISTS:
            node = self._nodes.pop()
            label = node.label.strip().encode()
            self.elements.append(Element(NODE, node.line, node.id.encode(), label))
