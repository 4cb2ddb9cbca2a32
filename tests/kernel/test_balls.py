import networkx as nx
import pytest

from fastcolor_ooc.kernel.balls import scan_balls
from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.work import complete, random_state
from tests.kernel.forms import FORMS
from tests.oracles import colorable, shuffled


def suspects(graph, form, k):
    found = []

    def examine(vertices, ball):
        for i, v in enumerate(vertices.tolist()):
            assert set(vertices[ball.neighbors(i)]) == set(graph[v]) & set(vertices)
        found.append(vertices.tolist())
        yield 0

    complete(scan_balls(Adjacency.of(form(graph)), len(graph), k, random_state(0), examine))
    return found


@pytest.mark.parametrize("form", FORMS)
def test_only_the_balls_around_a_flaw_in_a_mesh_resist(form):
    mesh = nx.triangular_lattice_graph(14, 28)
    assert not suspects(nx.convert_node_labels_to_integers(mesh), form, 3)
    flawed = nx.contracted_nodes(mesh, (7, 7), (8, 7), self_loops=False)
    graph = shuffled(flawed, 0)
    found = suspects(graph, form, 3)
    assert 0 < len(found) < len(graph) // 4
    assert all(colorable(graph.subgraph(ball), 3) is None for ball in found)


@pytest.mark.parametrize("form", FORMS)
def test_a_ball_ends_with_its_component(form):
    graph = nx.disjoint_union_all([nx.cycle_graph(40), nx.empty_graph(2), nx.wheel_graph(6)])
    assert [sorted(ball) for ball in suspects(graph, form, 3)] == [list(range(42, 48))] * 6
