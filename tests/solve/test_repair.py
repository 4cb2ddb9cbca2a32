import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.solve.repair import Repair
from tests.oracles import chromatic_number, small_graph


@pytest.mark.parametrize("seed", range(30))
def test_repair_keeps_the_coloring_proper_and_never_beats_the_optimum(seed, scanner_of, tiny):
    tiny(entries=[3, 16, 200][seed % 3], rows=4, part=2**20)
    graph = small_graph(seed)
    limit = max(1, chromatic_number(graph) - seed % 2)
    colors = np.arange(len(graph), dtype=np.uint8)
    done = Repair(scanner_of(graph), seed).within(colors, limit, passes=20)
    assert all(colors[u] != colors[v] or colors[u] == 255 for u, v in graph.edges)
    assert done == (colors.max() < limit)
    if seed % 3 == 2:  # no row is a giant, so every vertex can move
        assert done == (limit == chromatic_number(graph))


@pytest.mark.parametrize("seed", range(6))
def test_repair_brings_a_wasteful_coloring_down_to_the_greedy_bound(seed, scanner_of, tiny):
    tiny(entries=[16, 200][seed % 2], rows=4, part=2**20)
    graph = nx.gnm_random_graph(80, 200, seed=seed)
    limit, colors = max(nx.core_number(graph).values()) + 1, np.arange(80, dtype=np.uint8)
    assert Repair(scanner_of(graph), seed).within(colors, limit, passes=20)
    assert colors.max() < limit
    assert all(colors[u] != colors[v] for u, v in graph.edges)


def test_a_giant_row_does_not_hold_on_to_a_top_color(scanner_of, tiny):
    tiny(entries=8, part=2**20)
    colors = np.array([5] + [0, 1, 2] * 20, np.uint8)
    assert Repair(scanner_of(nx.star_graph(60)), 0).within(colors, 2, passes=5)
    assert set(colors[1:].tolist()) == {1 - int(colors[0])}
