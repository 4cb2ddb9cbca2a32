"""Documents whose records are nodes: node-link JSON, Cytoscape's elements, and trees."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fastcolor_ooc.base.budget import LIST_READER_BYTES
from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.json_document.events import (
    ARRAY,
    MAX_RECORD_BYTES,
    OBJECT,
    Document,
    Event,
    Path,
    Step,
)
from fastcolor_ooc.converters.formats.json_document.layout import EDGE_KEYS, NODE_KEYS, Shape, Table
from fastcolor_ooc.converters.formats.json_records import Record, columns_of, record_ends
from fastcolor_ooc.converters.formats.markup.elements import (
    ARC,
    EDGE,
    NODE,
    Element,
    ElementReader,
    Parser,
    name_vertices,
)
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.tables.columns import edge_columns
from fastcolor_ooc.converters.tables.values import SampledColumn, share

_ID_KEYS = ("id", "key")
_NAME_KEYS = ("url", "label", "name")
_ATTRIBUTE_KEYS = ("data", "attributes")  # Cytoscape's and Graphology's
_TREE_KEYS = ("id", "url", "href", "link")


@dataclass(frozen=True)
class _NodeLink:
    nodes: Path
    edges: Path  # the same, where one array has both
    ends: tuple[str, str]
    kind: int
    id_key: str | None = None  # None if nodes are known by their position
    name_key: str | None = None

    def parse(self, stream: Stream) -> Iterator[Element]:
        document = Document(stream)
        keys = {*self.ends, *_ID_KEYS, *_NAME_KEYS, *_ATTRIBUTE_KEYS, self.id_key or ""}
        paths = list(dict.fromkeys([self.nodes, self.edges]))
        for number, (path, key, event) in enumerate(document.values_at(paths), 1):
            value, is_whole = next(document.pieces(event, keys))
            if not is_whole:
                raise document.too_large()
            if path != self.nodes or (path == self.edges and self.ends[0] in _fields(value)):
                fields = _edge_fields(value)
                source, target = fields.get(self.ends[0]), fields.get(self.ends[1])
                yield Element(self.kind, number, self._end(source), self._end(target))
            else:
                fields = _node_fields(key, value)
                id_ = fields.get(self.id_key) if self.id_key else key
                yield Element(NODE, number, _label(id_), _label(fields.get(self.name_key or "")))

    def _end(self, value: Any) -> bytes:
        """D3 replaces each end with its node."""
        return _label(value.get(self.id_key) if isinstance(value, dict) else value)


def open_graph(probe: Probe, table: Table) -> Reader:
    shape = table.layout.shape
    reader = partial(_reader, probe, f"JSON, {shape.value}")
    if shape is Shape.TREE:
        return reader(partial(_parse_tree, table.layout.path, *_tree_keys(probe, table)))
    if shape is Shape.ELEMENTS:
        path, ends = table.layout.path, probe.options.columns or ("source", "target")
        graph = _NodeLink(path, path, ends, ARC, "id")
        nodes = [fields for fields in map(_fields, table.records) if ends[0] not in fields]
    else:
        graph, nodes = _node_link(probe, table)
    columns = {column.name: column for column in columns_of(nodes) if column.values}
    has_urls = graph.id_key in columns and columns[graph.id_key].kind in ("url", "path")
    name_keys = [key for key in (*_NAME_KEYS, *_ID_KEYS) if key in columns and not has_urls]
    graph = replace(graph, name_key=next(iter(name_keys), None))
    edges = reader(graph.parse)
    if graph.id_key is None:
        edges.summary += ", with the ends as positions among the nodes"
        edges.lone_nodes, edges.vertices = False, replace(edges, lone_nodes=False)
        edges.vertices.labeled = bool(graph.name_key)
    elif graph.name_key and columns[graph.name_key].cells != columns[graph.id_key].cells:
        name_vertices(edges, f"{probe.content.name}: {excerpt(columns[graph.name_key].values[0])}")
    return edges


def _reader(probe: Probe, summary: str, parse: Parser) -> ElementReader:
    reader = ElementReader(
        content=probe.content,
        summary=summary,
        memory=LIST_READER_BYTES,
        file=probe.head.file,
        parse=parse,
        lone_nodes=True,
        unit="record",
    )
    reader.look_at_head()
    return reader


def _node_link(probe: Probe, table: Table) -> tuple[_NodeLink, list[Record]]:
    """Also the sampled nodes."""
    name, path, (found, *others) = probe.content.name, table.layout.path, table.records
    if others:
        raise InputError(f"{name} has several graphs; save each graph to a file of its own")
    nodes_key = next(key for key in NODE_KEYS if isinstance(found.get(key), list | dict))
    edge_keys = [key for key in EDGE_KEYS if isinstance(found.get(key), list)]
    edges_key = max(edge_keys, key=lambda key: len(found[key]))
    is_object = isinstance(found[nodes_key], dict)
    members = found[nodes_key].items() if is_object else enumerate(found[nodes_key])
    nodes = [_node_fields(*member) for member in members]
    edges = [_edge_fields(value) for value in found[edges_key]]
    graph = _NodeLink(
        nodes=(*path, nodes_key, Step.MEMBER if is_object else Step.ITEM),
        edges=(*path, edges_key, Step.ITEM),
        ends=_end_keys(probe, edges),
        kind=EDGE if found.get("directed") is False else ARC,
    )
    ends = [edge.get(key) for edge in edges for key in graph.ends]
    graph = replace(graph, id_key=_id_key(nodes, ends))
    if ends and all(type(end) is int for end in ends) and _are_positions(probe, graph, ends):
        graph = replace(graph, id_key=None)
    elif graph.id_key is None and nodes:
        raise InputError(f"{name} has nodes without ids; give each node an id that its edges use")
    return graph if nodes else replace(graph, id_key="id"), nodes


def _end_keys(probe: Probe, edges: list[Record]) -> tuple[str, str]:
    keys = list(dict.fromkeys(key for edge in edges for key in edge)) or ["source", "target"]
    if not probe.options.columns and (named := edge_columns(keys)):
        return keys[named[0]], keys[named[1]]
    columns = [column for column in columns_of(edges) if not column.path and not column.listed]
    ends = record_ends(probe.content.name, columns, probe.options, ordered=keys[0] == "1")
    return ends.first.name, ends.second.name


def _id_key(nodes: list[Record], ends: Sequence[Any]) -> str | None:
    """That of the values which the edges use. Numbers may agree with any column by chance."""
    used = SampledColumn("", [[end] for end in ends if isinstance(end, str)])
    columns = [column for column in columns_of(nodes) if not column.path and not column.listed]
    usual = [column for key in (*_ID_KEYS, *_NAME_KEYS) for column in columns if column.name == key]
    alike = [column for column in usual if column.kind == used.kind]
    shared = [column for column in columns if share(column, used)]
    best = max(alike + usual + shared, key=lambda column: share(column, used), default=None)
    return best.name if best else None


def _are_positions(probe: Probe, graph: _NodeLink, ends: Sequence[Any]) -> bool:
    """D3 and old NetworkX write positions. Numbers are ids if some nodes have all of these."""
    if graph.nodes[-1] is Step.MEMBER:
        return False
    unknown, count = {b"%d" % end for end in ends}, 0
    with probe.head.file.open() as stream:
        for element in graph.parse(stream) if graph.id_key else ():
            if element.kind == NODE:
                unknown.discard(element.first)
                count += 1
                if not unknown:
                    return False
            elif count:
                break
    has_ids = len(unknown) < len(set(ends))
    return not has_ids or 0 <= min(ends) <= max(ends) < count


def _fields(value: Any) -> Record:
    """With those of any inner object of attributes."""
    if not isinstance(value, dict):
        return {}
    for key in _ATTRIBUTE_KEYS:
        if isinstance(value.get(key), dict):
            value = value[key] | value
    return value


def _edge_fields(value: Any) -> Record:
    if isinstance(value, list):
        return {str(position): item for position, item in enumerate(value, 1)}
    return _fields(value)


def _node_fields(key: str | int, value: Any) -> Record:
    """A node may be just its id, a pair of its id and its fields, or stand under its id."""
    if isinstance(key, str):
        return _fields(value) | {"id": key}
    if isinstance(value, list) and value:
        return _fields(value[-1]) | {"id": value[0]}
    return _fields(value) if isinstance(value, dict) else {"id": value}


def _label(value: Any) -> bytes:
    """Empty for what is no label."""
    if value is None or isinstance(value, bool | list | dict):
        return b""
    return str(value).encode()


def _tree_keys(probe: Probe, table: Table) -> tuple[str, str]:
    """Those of a node's id and of its children. A name need not be unique, so it is no id."""
    (children,) = table.layout.titles
    keys = [key for key in _TREE_KEYS if _label(table.records[0].get(key))]
    if probe.options.columns:
        return probe.options.columns
    if not keys:
        raise InputError(f"{probe.content.name} is a tree without ids; give each node an id")
    return "url" if "url" in keys else keys[0], children


def _parse_tree(path: Path, id_key: str, children_key: str, stream: Stream) -> Iterator[Element]:
    document, number = Document(stream), 0

    def visit(first: Event) -> Generator[Element, None, bytes]:
        """Yield the edges below a node, and return its id."""
        nonlocal number
        number += 1
        if first[0] != OBJECT:
            document.skip(first[0])
            return _label(first[1])
        own, node, children, held = number, b"", [], 0
        for key, (name, value) in document.members(OBJECT):
            if key != children_key or name != ARRAY:
                document.skip(name)
                node = _label(value) if key == id_key else node
                continue
            for _, event in document.members(ARRAY):
                child = yield from visit(event)
                if node:
                    yield Element(ARC, own, node, child)
                elif (held := held + len(child) + 1) > MAX_RECORD_BYTES:
                    raise document.too_large()
                else:
                    children.append(child)
        yield from (Element(ARC, own, node, child) for child in children)
        return node

    for _, _, event in document.values_at([path]):
        root = yield from visit(event)
        yield Element(NODE, number, root, b"")
