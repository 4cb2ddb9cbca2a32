import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.kernel.graph import Adjacency, Graph
from fastcolor_ooc.kernel.region import Region, settle, split
from fastcolor_ooc.kernel.work import complete, random_state
from tests.oracles import chromatic_number, small_graph


def uncolored(graph, k):
    matrix, n = nx.to_scipy_sparse_array(graph, range(len(graph))), len(graph)
    matrix.sort_indices()
    adjacency = Adjacency.of(Graph(matrix.indptr, matrix.indices))
    return Region(adjacency, np.full(n, k, "u4"), np.ones(n, "u4"), np.zeros((n, k), "u2"))


def settled(region, parts):
    colors = region.colors.copy()
    for part in split(region, parts):
        colors[part] = complete(settle(region, part, 10**6, random_state(0))).colors
    return colors


@pytest.mark.parametrize("seed", range(30))
def test_colors_stay_proper_and_are_complete_exactly_where_that_is_possible(seed):
    graph = small_graph(seed)
    k = max(1, chromatic_number(graph) - seed % 2)
    colors = settled(uncolored(graph, k), parts=1 + seed % 3)
    assert all(colors[u] != colors[v] or colors[u] == k for u, v in graph.edges)
    assert (colors.max() < k) == (k == chromatic_number(graph))


def test_colors_that_are_held_outside_are_avoided():
    region = uncolored(nx.path_graph(9), 2)
    region.outside[8, 0] = 1000
    assert settled(region, 1).tolist() == [1, 0, 1, 0, 1, 0, 1, 0, 1]


def test_parts_are_whole_components_in_which_a_vertex_waits():
    region = uncolored(nx.disjoint_union_all([nx.path_graph(2)] * 3), 2)
    region.colors[:] = [0, 2, 0, 1, 2, 2]
    assert [sorted(part) for part in split(region, 5)] == [[0, 1], [4, 5]]
