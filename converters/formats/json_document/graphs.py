"""Read JSON documents that list nodes: node-link JSON, Cytoscape's elements, and trees.

Node-link JSON has one collection of nodes and one array of edges. Cytoscape's *elements* are nodes
and edges in a single array. In a tree, each node contains its children. An edge's *ends* are its
source and target. `objects` are the JSON objects that were sampled at one path of the document.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import count
from typing import Any

from fastcolor_ooc.base.budget import LIST_READER_BYTES
from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.json_document.events import (
    ARRAY,
    MAX_RECORD_BYTES,
    OBJECT,
    VALUE_BYTES,
    Document,
    Event,
    Path,
    Step,
)
from fastcolor_ooc.converters.formats.json_document.table import (
    LINK_KINDS,
    JsonLayout,
    JsonShape,
    JsonTable,
    is_container,
)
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
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.tables.candidate import Record, columns_of
from fastcolor_ooc.converters.tables.columns import LINKS, edge_columns, is_called, is_resource
from fastcolor_ooc.converters.tables.ends import holds_links
from fastcolor_ooc.converters.tables.reading import Reading
from fastcolor_ooc.converters.tables.values import SampledColumn, share

GRAPH_SHAPES = (JsonShape.NODE_LINK, JsonShape.ELEMENTS, JsonShape.TREE)
_EDGE_KEYS = ("links", "edges", "arcs", "connections", "relationships")
_NODE_KEYS = ("nodes", "vertices", "pages")
_ID_KEYS = ("id", "key")
_NAME_KEYS = ("url", "label", "name")
_ATTRIBUTE_KEYS = ("data", "attributes")  # Cytoscape's and Graphology's
_TREE_KEYS = ("url", "id", "href", "link")


@dataclass(frozen=True)
class _NodeLink:
    """Where a document keeps its nodes and edges, and which of their keys to read."""

    nodes: Path
    edges: Path  # equal to `nodes` if one array has both
    ends: tuple[str, str]  # the keys of an edge's source and target
    kind: int  # `ARC` if the edges are directed, or else `EDGE`
    id_key: str | None = None  # None if nodes are known by their position
    name_key: str | None = None

    def parse(self, stream: Stream) -> Iterator[Element]:
        """Yield an `Element` for each node and each edge in the document `stream`."""
        document = Document(stream)
        keys = {*self.ends, *_ID_KEYS, *_NAME_KEYS, *_ATTRIBUTE_KEYS, self.id_key or ""}
        paths = list(dict.fromkeys([self.nodes, self.edges]))
        for number, (path, key, event) in enumerate(document.values_at(paths), 1):
            value = document.value(event, keys)
            if path != self.nodes or (path == self.edges and self.ends[0] in _fields(value)):
                fields = _edge_fields(value)
                source, target = fields.get(self.ends[0]), fields.get(self.ends[1])
                yield Element(self.kind, number, self._end(source), self._end(target))
            else:
                fields = _node_fields(key, value)
                id_ = fields.get(self.id_key) if self.id_key else key
                yield Element(NODE, number, _label(id_), _label(fields.get(self.name_key or "")))

    def _end(self, value: Any) -> bytes:
        """Return the label of an edge's end, which is an id or, as D3 writes it, a whole node."""
        return _label(value.get(self.id_key) if isinstance(value, dict) else value)


def _node_link_keys(objects: Sequence[Record]) -> tuple[str, str] | None:
    """Return the keys of the nodes and the edges if `objects[0]` is a node-link graph, or None."""
    found = objects[0]
    nodes = next((key for key in _NODE_KEYS if is_container(found.get(key))), None)
    arrays = [key for key in _EDGE_KEYS if isinstance(found.get(key), list)]
    edges = max(arrays, key=lambda key: len(found[key]), default=None)
    if not nodes or not edges or not all(map(is_container, found[edges])):
        return None
    # `pages` is also a usual key of one record, and of records with links of their own.
    is_doubtful = nodes == "pages" and (len(objects) > 1 or not found[edges])
    return None if is_doubtful else (nodes, edges)


def find_graph(
    file: str, path: Path, objects: Sequence[Record], options: ReadOptions
) -> JsonTable | None:
    """Return the table of edges if the `objects` at `path` are a graph, elements or a tree.

    Otherwise return None.
    """
    if keys := _node_link_keys(objects):
        shape, columns = JsonShape.NODE_LINK, _edge_columns(map(_edge_fields, objects[0][keys[1]]))
    elif path[-1] is Step.ITEM and _are_elements(objects):
        shape = JsonShape.ELEMENTS  # a sample of them may show only the nodes
        columns = _edge_columns([dict.fromkeys(options.columns or ("source", "target"))])
    elif branches := _branch_keys(objects):
        return _tree_table(file, JsonLayout(path, JsonShape.TREE), objects, branches[0], options)
    else:
        return None
    layout, ends = JsonLayout(path, shape), edge_columns([column.name for column in columns])
    return JsonTable(columns, layout.key, objects, is_graph=True, fixed_ends=ends, layout=layout)


def _edge_columns(edges: Iterable[Record]) -> list[SampledColumn]:
    """Return a sampled column for each key of `edges`.

    Values that are arrays or objects, such as D3's whole nodes, are left empty.
    """
    flat = [{key: None if is_container(edge[key]) else edge[key] for key in edge} for edge in edges]
    return columns_of(flat or [{"source": None, "target": None}])


def _tree_table(
    file: str, layout: JsonLayout, objects: Sequence[Record], branch: str, options: ReadOptions
) -> JsonTable:
    """Return the table for a tree whose nodes have their children under the key `branch`.

    A node's `name` need not be unique, so it serves as the id only if `--columns` says so.
    """
    columns = _edge_columns(objects) + [column for column in columns_of(objects) if column.path]
    table = JsonTable(columns, layout.key, objects, is_graph=True, layout=layout)
    keys = [column.name for column in columns]
    id_key = next((key for key in _TREE_KEYS if _label(objects[0].get(key))), None)
    if id_key and {id_key, branch} <= set(keys):
        table.fixed_ends = keys.index(id_key), keys.index(branch)
    elif not options.columns:
        guess = Guess("if no two nodes have one name", columns=("name", branch))
        problem = f"{file} is a tree without ids"
        table.objection = Refusal(problem, guess, code="no-ends", by_hand="give each node an id")
    return table


def _are_elements(objects: Sequence[Record]) -> bool:
    """Return whether `objects` are nodes and edges in one array, as Cytoscape writes them."""
    if not all(isinstance(found.get("data"), dict) for found in objects):
        return False
    data = [found["data"] for found in objects]
    nodes = [fields for fields in data if not {"source", "target"} <= fields.keys()]
    are_nodes = bool(nodes) and all("id" in fields for fields in nodes)
    return are_nodes and not holds_links(columns_of(nodes))


def _branch_keys(objects: Sequence[Record]) -> list[str]:
    """Return the keys under which `objects` have arrays of children: records like themselves."""
    keys = (
        key
        for parent in objects
        for key, children in parent.items()
        if isinstance(children, list) and any(_is_child(parent, key, item) for item in children)
    )
    return list(dict.fromkeys(keys))


def _is_child(parent: Record, key: str, item: Any) -> bool:
    """Return whether `item` has an array under `key` too, and an id or name key like `parent`."""
    if not isinstance(item, dict) or not isinstance(item.get(key), list):
        return False
    return any(name in parent and name in item for name in (*_TREE_KEYS, "name"))


def open_graph(probe: Probe, table: JsonTable, reading: Reading) -> Reader:
    """Return a reader of the graph or tree that `find_graph` found, with the ends in `reading`."""
    path, shape = table.layout.path, table.layout.shape
    summary, ends = f"JSON, {shape.value}", (reading.ends.first.key, reading.ends.second.key)
    if shape is JsonShape.TREE:
        return _reader(probe, summary, _tree(table, ends, probe.options).parse)
    if shape is JsonShape.ELEMENTS:
        graph = _NodeLink(path, path, ends, ARC, "id")
        nodes = [fields for fields in map(_fields, table.records) if ends[0] not in fields]
    else:
        graph, nodes = _node_link(probe, table, ends)
    columns = {column.name: column for column in columns_of(nodes) if column.values}
    ids = columns.get(graph.id_key or "", SampledColumn("", []))
    names = None if ids.kind in LINK_KINDS else _name_column(columns)
    edges = _reader(probe, summary, replace(graph, name_key=names.name if names else None).parse)
    if graph.id_key is None:
        edges.summary += ", with the ends as positions among the nodes"
        edges.lone_nodes = False
        edges.vertices = replace(edges, labeled=bool(names))
    elif names and names.cells != ids.cells:
        name_vertices(edges, f"{probe.content.name}: {excerpt(names.values[0])}")
    return edges


def _name_column(columns: dict[str, SampledColumn]) -> SampledColumn | None:
    """Return the column of the nodes' names, or None.

    A column whose values mostly repeat holds categories, not names.
    """
    usual = (columns[key] for key in (*_NAME_KEYS, *_ID_KEYS) if key in columns)
    return next((column for column in usual if not column.mostly_repeats), None)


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


def _node_link(
    probe: Probe, table: JsonTable, end_keys: tuple[str, str]
) -> tuple[_NodeLink, list[Record]]:
    """Return how to parse a graph of nodes and edges, and its sampled nodes."""
    name, path, (found, *others) = probe.content.name, table.layout.path, table.records
    keys = _node_link_keys(table.records)
    if others or not keys:
        raise InputError(f"{name} has several graphs; save each graph to a file of its own")
    nodes_key, edges_key = keys
    is_object = isinstance(found[nodes_key], dict)
    members = found[nodes_key].items() if is_object else enumerate(found[nodes_key])
    nodes = [_node_fields(*member) for member in members]
    edges = [_edge_fields(value) for value in found[edges_key]]
    graph = _NodeLink(
        nodes=(*path, nodes_key, Step.MEMBER if is_object else Step.ITEM),
        edges=(*path, edges_key, Step.ITEM),
        ends=end_keys,
        kind=EDGE if found.get("directed") is False else ARC,
    )
    ends = [_label(edge.get(key)).decode() for edge in edges for key in graph.ends]
    used = SampledColumn("", [[end] for end in ends])
    ids = _id_column(nodes, used)
    graph = replace(graph, id_key=ids.name if ids else "id")
    if nodes and used.kind == "whole" and not is_object and _are_positions(probe, graph, used):
        return replace(graph, id_key=None), nodes
    if nodes and (not ids or (used.kind == "url") != (ids.kind == "url")) and used.values:
        raise InputError(f"{name} has edges that use no ids of its nodes; give the nodes those ids")
    return graph, nodes


def _id_column(nodes: list[Record], used: SampledColumn) -> SampledColumn | None:
    """Return the column of `nodes` that holds the ids which the edges use, or None.

    `used` holds the sampled ends of the edges. Numbers may match any column by chance, so for
    numbers only the usual keys of ids and names are considered.
    """
    columns = [c for c in columns_of(nodes) if c.values and not c.path and not c.listed]
    usual = [column for key in (*_ID_KEYS, *_NAME_KEYS) for column in columns if column.name == key]
    alike = [column for column in usual if column.kind == used.kind]
    if used.kind == "whole":
        return next(iter(alike + usual), None)
    shared = [column for column in columns if share(column, used)]
    return max(alike + usual + shared, key=lambda column: share(column, used), default=None)


def _are_positions(probe: Probe, graph: _NodeLink, used: SampledColumn) -> bool:
    """Return whether the numbers `used` as ends are positions in the array of nodes, and not ids.

    D3 and old versions of NetworkX write positions. The numbers are ids if each is the id of a
    node. Otherwise they are positions if none is an id, or if all are valid positions.
    """
    unknown, nodes = {end.encode() for end in used.distinct}, 0
    with probe.head.file.open() as stream:
        for element in graph.parse(stream):
            if element.kind == NODE:
                unknown.discard(element.first)
                nodes += 1
                if not unknown:
                    return False
            elif nodes:
                break
    least, most = used.bounds
    return len(unknown) == len(used.distinct) or (least >= 0 and most < nodes)


def _fields(value: Any) -> Record:
    """Return the object `value` merged with its `data` or `attributes`, or {} for a non-object."""
    if not isinstance(value, dict):
        return {}
    for key in _ATTRIBUTE_KEYS:
        if isinstance(value.get(key), dict):
            value = value[key] | value
    return value


def _edge_fields(value: Any) -> Record:
    """Return the fields of an edge. The items of an array get the keys "1", "2" and so on."""
    if isinstance(value, list):
        return {str(position): item for position, item in enumerate(value, 1)}
    return _fields(value)


def _node_fields(key: str | int, value: Any) -> Record:
    """Return the fields of the node `value`, which has the key or index `key` in its collection.

    If the id is that key, the first item of a pair, or the value itself, it is added as `id`.
    """
    if isinstance(key, str):
        return _fields(value) | {"id": key}
    if isinstance(value, list) and value:
        return _fields(value[-1]) | {"id": value[0]}
    return _fields(value) if isinstance(value, dict) else {"id": value}


def _label(value: Any) -> bytes:
    """Return a JSON value as a label, or b"" for null, a boolean, an array or an object.

    The numbers `7` and `7.0` give the same label.
    """
    if isinstance(value, Decimal):
        return str(value).removesuffix(".0").encode()
    if value is None or isinstance(value, bool | list | dict):
        return b""
    return str(value).encode()


@dataclass(frozen=True)
class _Tree:
    """Where a document keeps its trees, and which keys hold a node's id and its children."""

    path: Path
    id_key: str
    link_keys: frozenset[str]  # of arrays of children, or of further links

    def parse(self, stream: Stream) -> Iterator[Element]:
        document, numbers = Document(stream), count(1)
        for _, _, event in document.values_at([self.path]):
            number = next(numbers)
            root = yield from self._visit(document, event, number, numbers)
            yield Element(NODE, number, root, b"")

    def _visit(
        self, document: Document, first: Event, number: int, numbers: Iterator[int]
    ) -> Generator[Element, None, bytes]:
        """Yield the edges below the node that starts with the event `first`, and return its id.

        `number` is the node's record number, and `numbers` supplies those of its descendants.
        """
        if first[0] != OBJECT:
            document.skip(first[0])
            return _label(first[1])
        node, waiting, held = b"", [], 0
        for key, (name, value) in document.members(OBJECT):
            if key not in self.link_keys or name != ARRAY:
                document.skip(name)
                node = _label(value) if key == self.id_key else node
                continue
            for _, event in document.members(ARRAY):
                child = yield from self._visit(document, event, next(numbers), numbers)
                if node:
                    yield Element(ARC, number, node, child)
                elif (held := held + len(child) + VALUE_BYTES) > MAX_RECORD_BYTES:
                    raise document.too_large()
                else:
                    waiting.append(child)
        yield from (Element(ARC, number, node, child) for child in waiting)
        return node


def _tree(table: JsonTable, ends: tuple[str, str], options: ReadOptions) -> _Tree:
    """Return the settings for parsing a tree. Without `--columns`, all lists of links are read."""
    keys = [ends[1]]
    if not options.columns:
        keys += _branch_keys(table.records)
        keys += [key for key in table.records[0] if is_called(key, LINKS) and not is_resource(key)]
    return _Tree(table.layout.path, ends[0], frozenset(keys))
