import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.kernel.cores import decompose
from fastcolor_ooc.kernel.graph import Adjacency, induced
from fastcolor_ooc.kernel.work import complete
from tests.kernel.forms import FORMS, as_lists, large_random
from tests.oracles import small_graphs


@pytest.mark.parametrize("form", FORMS)
def test_order_is_smallest_last_and_cores_are_prefixes(form):
    for graph in [*small_graphs(40), nx.barabasi_albert_graph(150, 4, 0)]:
        cores = complete(decompose(Adjacency.of(form(graph))))
        order = cores.order.tolist()
        for i, v in enumerate(order):
            degrees = dict(graph.subgraph(order[: i + 1]).degree)
            assert cores.earlier[i] == degrees[v] == min(degrees.values())
        for k in range(8):
            assert set(order[: cores.size(k)]) == set(nx.k_core(graph, k))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("size", [0, 10, 140])
def test_induced_renumbers_and_keeps_rows_sorted(form, size):
    graph = nx.gnp_random_graph(150, 0.3, 0)
    vertices = np.random.default_rng(0).permutation(150)[:size].tolist()
    part = complete(induced(Adjacency.of(form(graph)), np.array(vertices, np.int64)))
    expected = nx.relabel_nodes(graph.subgraph(vertices), {v: i for i, v in enumerate(vertices)})
    assert part.indptr.tolist() == as_lists(expected).indptr.tolist()
    assert all(part.neighbors(v).tolist() == sorted(expected[v]) for v in range(size))


def test_decomposition_carries_on_across_pauses():
    graph = large_random(50_000, 1_200_000, 0)
    assert len(list(decompose(Adjacency.of(graph)))) > 2
    cores = complete(decompose(Adjacency.of(graph)))
    owners = np.repeat(cores.rank, np.diff(graph.indptr))
    earlier = np.bincount(owners[cores.rank[graph.indices] < owners], minlength=50_000)
    assert (earlier == cores.earlier).all()
