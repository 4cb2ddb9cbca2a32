import pytest

from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.metropolis import anneal
from fastcolor_ooc.kernel.work import complete, random_state
from tests.kernel.forms import FORMS, in_core_order, large_random
from tests.kernel.solved import solved_graphs
from tests.oracles import is_proper


@pytest.mark.parametrize("form", FORMS)
def test_colors_the_core_with_the_chromatic_number_and_no_fewer(form):
    for original, chi in solved_graphs(30):
        graph, adjacency, cores = in_core_order(original, form)
        k = max(1, chi)
        for size in cores.size(k), len(graph):
            colors = complete(anneal(adjacency, size, k, 10_000, random_state(0)))
            assert is_proper(graph.subgraph(range(size)), colors)
            assert colors.max(initial=0) < k
        if k > 1:
            assert complete(anneal(adjacency, len(graph), k - 1, 10, random_state(0))) is None


@pytest.mark.parametrize(("k", "degree"), [(4, 7.8), (10, 33)])
def test_finds_the_temperature_for_a_random_graph_near_its_threshold(k, degree):
    n = 3000
    graph = large_random(n, int(degree * n / 2), 0)
    colors = complete(anneal(Adjacency.of(graph), n, k, 1000, random_state(0)))
    assert is_proper(graph, colors)
    assert colors.max() < k
