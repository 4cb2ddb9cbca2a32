import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.kernel.work import random_state
from fastcolor_ooc.stream.partial import Partial, evict, sweep
from fastcolor_ooc.stream.region import clique_around, grow, load_region
from tests.oracles import is_clique, planted, shuffled


def swept(scanner, limit, slots=1024):
    partial = Partial.of(np.full(scanner.size.vertices, 255, "u1"), limit, np.zeros(slots, "u1"))
    sweep(scanner, scanner.blocks, partial, random_state(0), anneal=False)
    return partial


def is_proper(graph, colors):
    return all(colors[u] != colors[v] or colors[u] == 255 for u, v in graph.edges)


def test_annealing_keeps_the_colors_proper_and_leaves_ever_fewer_uncolored(scanner_of, tiny):
    tiny(entries=1024, rows=256, part=2**20)
    scanner = scanner_of(graph := nx.gnm_random_graph(500, 2500, seed=0))
    partial, random = swept(scanner, 6), random_state(1)
    counts = [partial.count_uncolored()]
    for _ in range(12):
        sweep(scanner, scanner.blocks, partial, random, anneal=True)
        counts.append(partial.count_uncolored())
    assert is_proper(graph, partial.colors)
    assert counts == sorted(counts, reverse=True) and counts[-1] < counts[0] / 3


@pytest.mark.parametrize(("slots", "lists"), [(4, True), (1024, False)])
def test_a_region_is_the_induced_subgraph_and_knows_the_colors_outside(
    slots, lists, scanner_of, tiny
):
    tiny(entries=64, rows=16, part=2**20)
    graph = nx.gnm_random_graph(80, 400, seed=1)
    graph.add_edges_from((7, v) for v in range(8, 80))
    scanner, random = scanner_of(graph), np.random.default_rng(0)
    partial = swept(scanner, 4, slots)
    extent = grow(scanner, partial, np.array([7, 3]), 3, lambda size: size.entries <= 150, random)
    members = extent.vertices.tolist()
    assert {3, 7} < set(members)
    assert 100 < extent.size.entries == 2 * graph.subgraph(members).number_of_edges() <= 150
    region = load_region(scanner, partial, extent, 0, lists=lists)
    for i, v in enumerate(members):
        assert set(extent.vertices[region.graph.neighbors(i)]) == set(graph[v]) & set(members)
        around = {partial.colors[u] for u in graph[v] if u not in members} - {255}
        assert set(np.flatnonzero(region.outside[i])) == around


def test_a_region_fills_a_dense_spot_before_it_leaves_it(scanner_of):
    spots = nx.disjoint_union_all([nx.gnp_random_graph(40, 0.5, seed=i) for i in range(5)])
    spots.add_edges_from((v, (v + 40) % 200) for v in range(0, 200, 3))
    order = np.random.default_rng(0).permutation(200)
    scanner, random = scanner_of(shuffled(spots, 0)), np.random.default_rng(0)
    extent = grow(scanner, swept(scanner, 5), order[1:2], 3, lambda s: s.vertices <= 40, random)
    assert len(set(extent.vertices) & set(order[:40])) >= 38


def test_the_neighbors_of_a_giant_row_are_evicted(scanner_of, tiny):
    tiny(entries=8, part=2**20)
    scanner = scanner_of(graph := nx.star_graph(60))
    partial = swept(scanner, 2)
    partial.colors[0] = 0
    evict(scanner, partial, np.array([0]))
    assert partial.colors.tolist() == [0] + [1] * (len(graph) - 1)


def test_a_clique_is_found_without_loading_it(scanner_of):
    graph = planted(300, 20, seed=2)
    member = max(nx.find_cliques(graph), key=len)[:1]
    clique = clique_around(scanner_of(graph), np.array(member), 5)
    assert len(clique) == 20 and is_clique(graph, clique)
