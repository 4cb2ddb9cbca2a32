import itertools

import networkx as nx
import pytest

from fastcolor_ooc.kernel.clique import find_clq, quick_clique
from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.max_clique import max_clique
from fastcolor_ooc.kernel.work import complete, random_state
from tests.kernel.forms import FORMS, as_lists, in_core_order
from tests.oracles import clique_number, is_clique, shuffled, small_graphs


def largest(adjacency, cores, room=1 << 20):
    found = [()]
    complete(max_clique(adjacency, cores.earlier, lambda: len(found[-1]), found.append, room))
    return found[1:]


@pytest.mark.parametrize("form", FORMS)
def test_greedy_cliques_are_cliques_above_the_floor(form):
    for graph in small_graphs(60):
        adjacency, omega = Adjacency.of(form(graph)), clique_number(graph)
        for floor in range(omega + 1):
            sampled = [
                complete(find_clq(adjacency, floor, t, random_state(floor))) for t in (1, 64)
            ]
            for clique in quick_clique(form(graph), floor), *sampled:
                assert is_clique(graph, clique)
                assert len(clique) > floor or (len(clique) == 0 and floor >= min(omega, 2))


@pytest.mark.parametrize("form", FORMS)
def test_quick_clique_sees_past_a_denser_bipartite_core(form):
    graph = nx.disjoint_union(nx.complete_bipartite_graph(60, 60), nx.gnm_random_graph(400, 900, 0))
    graph.add_edges_from(itertools.combinations(range(200, 230), 2))
    assert len(quick_clique(form(shuffled(graph, 0)), 2)) == 30


def test_exact_search_ends_at_the_clique_number():
    wide = [nx.gnp_random_graph(190, 0.45, 0), nx.complete_graph(65), nx.complete_graph(66)]
    for original in [*small_graphs(100), *wide]:
        omega = clique_number(original)
        for form in FORMS:
            graph, adjacency, cores = in_core_order(original, form)
            cliques = largest(adjacency, cores)
            assert all(is_clique(graph, clique) for clique in cliques)
            assert max(map(len, cliques), default=0) == omega


def test_exact_search_passes_over_neighborhoods_that_outgrow_its_room():
    graph, adjacency, cores = in_core_order(nx.complete_graph(100), as_lists)
    clique = largest(adjacency, cores, room=3 * 40 * 40 // 8)[-1]
    assert len(clique) == 41
    assert is_clique(graph, clique)
