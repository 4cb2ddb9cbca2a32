from contextlib import ExitStack

import igraph
import networkit
import networkx as nx
import numpy as np
import pytest
import rustworkx
from scipy import sparse

from fastcolor_ooc import InputError, color, convert
from fastcolor_ooc.converters.build.inputs import object_source
from fastcolor_ooc.converters.source import ReadOptions
from tests.converters.reading import drain


def read(graph, **options):
    return drain(object_source(graph, ReadOptions(**options), ExitStack()))


def rustworkx_with_a_gap():
    graph = rustworkx.generators.path_graph(4)
    graph.remove_node(1)
    return graph


def networkit_with_a_gap():
    graph = networkit.Graph(4)
    graph.addEdge(2, 3)
    graph.removeNode(1)
    return graph


def named(*names):
    return igraph.Graph(len(names), [(1, 2)], vertex_attrs={"name": names})


@pytest.mark.parametrize(
    ("make", "labels"),
    [
        (lambda: igraph.Graph(3, [(1, 2)]), [0, 1, 2]),
        (lambda: named("z", "7", "007"), ["z", "7", "007"]),
        (rustworkx_with_a_gap, [0, 2, 3]),
        (networkit_with_a_gap, [0, 2, 3]),
        (lambda: nx.Graph({9: [], -4: [10**12]}), [9, -4, 10**12]),
    ],
)
def test_an_isolated_vertex_stays(make, labels, tmp_path):
    graph = read(make())
    assert (graph.labels, graph.edges) == (set(labels), {frozenset(labels[1:])})
    result = convert(make(), tmp_path / "g.zarr")
    assert (result.vertices, result.edges, result.self_loops, result.duplicates) == (3, 1, 0, 0)
    colored = color(make()).to_dict()
    assert list(colored) == labels
    assert colored[labels[1]] != colored[labels[2]]


def test_other_nodes_are_stored_as_their_text():
    assert read(nx.Graph([((0, 1), 2**70)])).arcs == [("(0, 1)", str(2**70))]
    assert read(nx.Graph([(1, 2)]), labels="text").arcs == [("1", "2")]


def test_a_rectangular_matrix_has_two_sides():
    graph = read(sparse.csc_array(np.array([[0, 0, 1], [1, 0, 0]])))
    assert (graph.source.side_offset, sorted(graph.arcs)) == (2, [(1, 5), (2, 3)])


@pytest.mark.parametrize("graph", [nx.Graph(), igraph.Graph(), rustworkx.PyGraph()])
def test_no_vertices(graph):
    assert color(graph).to_dict() == {}


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (named("a", "b", "a"), "named 'a'.*del graph.vs"),
        (named("a", None, "c"), "has no name"),
        (nx.Graph([(7, "7")]), "both written '7'"),
        (nx.Graph([("\udc80", "a")]), "not Unicode"),
        (nx.Graph([("", "a")]), "empty label"),
        (sparse.coo_array(np.ones(3)), "shape"),
    ],
)
def test_vertices_that_a_store_cannot_tell_apart_are_refused(graph, words):
    with pytest.raises(InputError, match=words):
        read(graph)
