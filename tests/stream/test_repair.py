import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.stream.bipartite import two_color
from fastcolor_ooc.stream.repair import Repair
from tests.oracles import chromatic_number, shuffled, small_graph


@pytest.mark.parametrize("seed", range(30))
def test_repair_keeps_the_coloring_proper_and_never_beats_the_optimum(seed, scanner_of, tiny):
    tiny(entries=[3, 16, 200][seed % 3], rows=4, part=2**20)
    graph = small_graph(seed)
    limit = max(1, chromatic_number(graph) - seed % 2)
    colors = np.arange(len(graph), dtype=np.uint8)
    done = Repair(scanner_of(graph), seed).within(colors, limit, passes=20)
    assert all(colors[u] != colors[v] or colors[u] == 255 for u, v in graph.edges)
    assert done == (colors.max() < limit)


def test_a_giant_row_does_not_hold_on_to_a_top_color(scanner_of, tiny):
    tiny(entries=8, part=2**20)
    colors = np.array([5] + [0, 1, 2] * 20, np.uint8)
    assert Repair(scanner_of(nx.star_graph(60)), 0).within(colors, 2, passes=5)
    assert set(colors[1:].tolist()) == {1 - int(colors[0])}


@pytest.mark.parametrize("seed", range(20))
def test_two_colors_are_found_exactly_when_there_is_no_odd_cycle(seed, scanner_of, tiny):
    tiny(entries=7, part=2**20)
    graph = shuffled(nx.bipartite.gnmk_random_graph(20, 25, 30 + 2 * seed, seed=seed), seed)
    if seed % 2:
        graph.add_edge(seed, seed + 1)
    found = two_color(scanner_of(graph))
    assert (found is not None) == nx.is_bipartite(graph)
    assert found is None or all(found.colors[u] != found.colors[v] for u, v in graph.edges)
