import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.kernel.local_search import LocalSearch
from fastcolor_ooc.kernel.work import TIME_SLICE, complete, random_state
from tests.kernel.forms import FORMS, in_core_order
from tests.kernel.solved import solved_graphs
from tests.oracles import is_proper


def from_scratch(adjacency, size, k, patience):
    search = LocalSearch.uncolored(adjacency, size, k)
    is_done = complete(search.restart(np.arange(size, dtype="i4"), patience, random_state(0)))
    return search.colors if is_done else None


@pytest.mark.parametrize("form", FORMS)
def test_colors_the_core_with_the_chromatic_number(form):
    for original, chi in solved_graphs(60):
        graph, adjacency, cores = in_core_order(original, form)
        k = max(1, chi)
        for size in cores.size(k), len(graph):
            colors = from_scratch(adjacency, size, k, TIME_SLICE)
            assert is_proper(graph.subgraph(range(size)), colors)
            assert colors.max(initial=0) < k


@pytest.mark.parametrize("form", FORMS)
def test_gives_up_when_the_colors_are_too_few(form):
    graph, adjacency, _ = in_core_order(nx.mycielski_graph(4), form)
    assert from_scratch(adjacency, len(graph), 3, TIME_SLICE // 2) is None


@pytest.mark.parametrize("form", FORMS)
def test_a_repair_moves_only_the_vertices_that_it_is_given(form):
    _, adjacency, _ = in_core_order(nx.complete_graph(5), form)
    search = LocalSearch.uncolored(adjacency, 5, 4)
    search.colors[:2], search.weights[:2] = [3, 1], 10**6
    complete(search.repair(np.arange(2, 5, dtype="i4"), 10**4, random_state(0)))
    assert search.colors[:2].tolist() == [3, 1]
    assert sorted(search.colors[2:]) == [0, 2, 4]
