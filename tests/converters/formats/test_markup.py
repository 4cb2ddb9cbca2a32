import csv
import gzip
from itertools import pairwise

import networkx as nx
import pytest

import fastcolor_ooc
from tests.converters.reading import read, refusal, save

WRITERS = [nx.write_graphml_xml, nx.write_gexf, nx.write_gml, nx.write_pajek]
NAMES = ["http://a/?x=1&copy=2", "Ann Lee", "é <b> ]", "007", "7", "NA", "# no", "alone"]


def named(graph):
    names = {id_: name or id_ for id_, name in graph.vertices}
    return set(names.values()), {frozenset(map(names.get, edge)) for edge in graph.edges}


@pytest.fixture(autouse=True)
def small_reads(monkeypatch):
    for module in ("xml_parser", "gml", "pajek"):
        monkeypatch.setattr(f"fastcolor_ooc.converters.formats.markup.{module}._READ_BYTES", 13)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_what_networkx_writes(tmp_path, write, kind):
    graph = kind()
    graph.add_nodes_from(NAMES, size="3")
    graph.add_edges_from(pairwise(NAMES[:7]), weight=0.5, label="x")
    write(graph, path := tmp_path / "g")
    found = read(save(tmp_path, gzip.compress(path.read_bytes())))
    assert named(found) == (set(NAMES), set(map(frozenset, graph.edges())))
    assert found.source.directed == graph.is_directed()


@pytest.mark.parametrize(
    "text",
    [
        """<?xml version="1.0" encoding="ISO-8859-1"?><!-- made by hand -->
        <!DOCTYPE graphml SYSTEM "graphml.dtd"><g:graphml xmlns:g="urn:g">
        <g:key id="k" for="node" attr.name="name"/><g:graph><g:edge source="n0" target="n1"/>
        <g:node id="n0"><g:data key="k">é</g:data><g:graph><g:node id="n1"><g:data key="y">
        <g:NodeLabel>b<g:Model> </g:Model></g:NodeLabel></g:data></g:node></g:graph></g:node>
        <g:node id="3"/></g:graph></g:graphml>""".encode("latin-1"),
        """<gexf><graph><nodes><node id="0" label="é"/><node id="0.0" label="b"/><node id="3"/>
        </nodes><edges><edge id="9" source="0" target="0.0"/></edges></graph></gexf>""".encode(
            "utf-16"
        ),
        """Creator "igraph [1]"\nVersion 1\ngraph\n[ # a comment [\n node [ graphics [ id 9 ] id 1
        name "&#233;" ] node [ id 2 label "b" name "c"]node[id 3] edge[source 1 target 2] ]""",
        '*Network x\n*Vertices 3\r\n2 b\r\n1 "é" 0.5\r\n*Arcs\r\n*Edges :1 "r"\r\n1 2 7\r\n',
        '% note\n*vertices 3\n1 é\n2 "b"\n*Edgeslist\n2 1 1\n3\n*Partition p\n*Vertices 3\n1\n2\n1',
        "*Vertices 3\n1 é\n2 b\n*Matrix\n0 1.5 0.0\n0 0 0\n0 0 0\n",
        "*Vertices 3 1\n1 é\n2 b\n*Matrix\n1 0\n",
    ],
)
def test_dialects(tmp_path, text):
    vertices, edges = named(read(save(tmp_path, text)))
    assert (set(map(str, vertices)), edges) == ({"é", "b", "3"}, {frozenset("éb")})


def graphml(body, top=""):
    return f"{top}<graphml><graph>{body}</graph></graphml>"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (graphml('<node id="&a;"/>', '<!DOCTYPE graphml [<!ENTITY a "b">]>'), "never expanded"),
        (graphml("&a;", '<!DOCTYPE graphml [<!ENTITY a SYSTEM "graph">]>'), "never expanded"),
        (graphml('<node id="x&a;"/>', '<!DOCTYPE graphml SYSTEM "g.dtd">'), "never expanded"),
        (graphml("<hyperedge/>"), "<hyperedge>"),
        (graphml("</graph><graph>"), "second graph"),
        (graphml('<node id="a"/>\n<edge source="a"/>'), "line 2: 'a', '' has an empty label"),
        (graphml('<node id="a"/>')[:-9], "truncated"),
        ("graph [ node [ id 1 ] edge [ source 1 target", "truncated"),
        ("graph [ node [ id 1 ]\n", "truncated"),
        ("graph [ ]\ngraph [ ]", "line 2, starts a second graph"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: '1', '3' has id 3, outside"),
        ("*Vertices 2\n3 c\n", "line 2"),
        ("*Vertices 2\n*Matrix\n0 1\n", "too few"),
        ("*Vertices 2\n*Edges\n*Vertices 2\n", "second network"),
    ],
)
def test_refusals(tmp_path, text, words):
    assert words in refusal(save(tmp_path, text))


def test_ids_that_only_differ_as_text_late_in_a_file(tmp_path):
    nodes = "".join(f'<node id="{id_}"/>' for id_ in [*range(1100), "07"])
    graph = read(save(tmp_path, graphml(nodes + '<edge source="7" target="07"/>')))
    assert (len(graph.labels), graph.arcs) == (1101, [("7", "07")])


def test_vertices_are_exported_under_their_labels(tmp_path):
    nx.write_gml(nx.Graph({"a": "bc", "b": "c", "d": ""}), path := tmp_path / "g.gml")
    result = fastcolor_ooc.run(path, tmp_path / "colors.csv")
    assert (result.vertices, result.edges, result.colors) == (4, 3, 3)
    with (tmp_path / "colors.csv").open() as file:
        assert sorted(row["vertex"] for row in csv.DictReader(file)) == list("abcd")
