import networkx as nx
import pytest

from fastcolor_ooc.kernel.local_search import color_core
from fastcolor_ooc.kernel.work import TURN, complete, random_state
from tests.kernel.forms import FORMS, in_core_order
from tests.kernel.solved import solved_graphs
from tests.oracles import is_proper


@pytest.mark.parametrize("form", FORMS)
def test_colors_the_core_with_the_chromatic_number(form):
    for original, chi in solved_graphs(60):
        graph, adjacency, cores = in_core_order(original, form)
        k = max(1, chi)
        for size in cores.size(k), len(graph):
            colors = complete(color_core(adjacency, size, k, TURN, random_state(0)))
            assert is_proper(graph.subgraph(range(size)), colors)
            assert colors.max(initial=0) < k


@pytest.mark.parametrize("form", FORMS)
def test_gives_up_when_the_colors_are_too_few(form):
    graph, adjacency, _ = in_core_order(nx.mycielski_graph(4), form)
    assert complete(color_core(adjacency, len(graph), 3, TURN // 2, random_state(0))) is None
