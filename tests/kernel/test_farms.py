"""Farms in memory: both bounds against exact solvers, and each step on its own."""

import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.kernel.farms.batches import stream_of
from fastcolor_ooc.kernel.farms.combine import combine
from fastcolor_ooc.kernel.farms.complement import load_complements
from fastcolor_ooc.kernel.farms.find import find_farms
from fastcolor_ooc.kernel.farms.matching import maximum_matching
from fastcolor_ooc.kernel.farms.recolor import recolor_farms
from fastcolor_ooc.kernel.farms.solve import Farm, solve_complement
from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.region import Region
from fastcolor_ooc.kernel.search import Search
from tests.farms import fewest_cliques, linked_farms, odd_farm, sparse_complement
from tests.kernel.forms import FORMS, as_lists
from tests.oracles import is_proper, shuffled

ROOM = 16 << 20


def rows_of(graph):
    return stream_of(Adjacency.of(as_lists(graph)), np.arange(len(graph)))


def solved(complement, room=ROOM):
    """The coloring and the witness, once each class is seen to be a clique of the complement."""
    coloring, witness = solve_complement(as_lists(complement), 0, room)
    pairs = sum(coloring.colors[u] == coloring.colors[v] for u, v in complement.edges)
    assert pairs == sum(size * (size - 1) // 2 for size in np.bincount(coloring.colors))
    return coloring, witness


def test_both_bounds_equal_those_of_an_exact_solver():
    kinds = set()
    for seed in range(300):
        complement = sparse_complement(seed)
        coloring, witness = solved(complement)
        assert coloring.total == witness.bound == fewest_cliques(complement), seed
        inside = complement.subgraph(witness.vertices.tolist())
        assert fewest_cliques(inside) == witness.bound, seed
        assert (witness.kind == "clique") == (inside.number_of_edges() == 0)
        kinds.add((witness.kind, any(nx.triangles(inside).values())))
    assert kinds == {("clique", False), ("subgraph", False), ("subgraph", True)}


def test_the_bounds_hold_where_the_solver_has_no_room():
    gaps = 0
    for seed in range(150):
        complement = sparse_complement(seed)
        coloring, witness = solved(complement, room=0)
        inside = complement.subgraph(witness.vertices.tolist())
        assert witness.bound <= fewest_cliques(inside) <= coloring.total, seed
        gaps += witness.bound < coloring.total
    assert gaps


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_a_matching_is_maximum_and_its_barrier_proves_that(degree):
    for seed in range(25):
        graph = nx.gnm_random_graph(60, 30 * degree, seed=seed)
        live = np.random.default_rng(seed).random(60) < 0.9
        mates, barrier = maximum_matching(as_lists(graph), live)
        graph.remove_nodes_from(np.flatnonzero(~live))
        matched = np.flatnonzero(mates >= 0)
        assert all(graph.has_edge(v, mates[v]) and mates[mates[v]] == v for v in matched)
        parts = nx.connected_components(graph.subgraph(np.flatnonzero(~barrier)))
        assert len(matched) // 2 == barrier.sum() + sum(len(part) // 2 for part in parts)


def test_a_large_complement_without_triangles_is_solved_by_matching():
    complement = nx.random_regular_graph(3, 400, seed=1)
    complement.remove_nodes_from([v for v, count in nx.triangles(complement).items() if count])
    complement = nx.convert_node_labels_to_integers(complement)
    coloring, witness = solved(complement)
    pairs = len(nx.max_weight_matching(complement))
    assert coloring.total == witness.bound == len(complement) - pairs


def test_hubs_that_stop_every_reduction_are_set_aside():
    random, complement = np.random.default_rng(0), nx.gnm_random_graph(800, 400, seed=0)
    alone = solved(complement)[1].bound
    for hub in range(800, 830):
        complement.add_edges_from((hub, v) for v in range(800) if random.random() < 0.2)
    coloring, witness = solved(complement)
    assert coloring.total == witness.bound == alone


def test_farms_are_found_without_their_strays_and_with_a_shared_hub():
    graph = nx.disjoint_union_all(map(nx.complete_graph, [60, 50, 40]))
    graph.add_edges_from((150, v) for v in range(150))
    graph.add_edges_from((151, v) for v in range(0, 150, 2))
    graph.add_edges_from((v, v + 70) for v in range(80))
    degrees = np.array([degree for _, degree in graph.degree])
    found = [farm.tolist() for farm in find_farms(rows_of(graph), degrees, 41)]
    assert found == [[*range(60), 150], [*range(60, 110), 150]]


def test_complements_that_do_not_fit_together_are_loaded_in_turns():
    complement = shuffled(nx.cycle_graph(20), 0)
    graph = nx.disjoint_union_all([nx.complement(complement)] * 3)
    farms, rows, passes = np.split(np.arange(60, dtype=np.uint32), 3), rows_of(graph), []

    def read(wanted):
        passes.append(len(wanted))
        return rows.read(wanted)

    loaded = list(load_complements(rows._replace(read=read), farms, 8 * 80))
    assert 1 < len(passes) <= 1 + len(farms)  # one pass to count, and at most one for each farm
    for farm, (vertices, found) in zip(farms, loaded, strict=True):
        expected = nx.relabel_nodes(graph.subgraph(farm), {v: i for i, v in enumerate(farm)})
        assert vertices.tolist() == farm.tolist()
        assert found.indices.tolist() == as_lists(nx.complement(expected)).indices.tolist()
    assert [len(vertices) for vertices, _ in load_complements(rows, farms, 8 * 30)] == [15] * 3


def test_a_hub_that_would_see_every_color_chooses_first():
    graph = nx.disjoint_union_all([nx.complete_graph(20)] * 2)
    graph.add_edges_from((40, v) for v in [*range(14), *range(26, 40)])
    farms = [Farm(np.arange(20) + first, np.arange(20, dtype=np.int32)) for first in (0, 20)]
    coloring = combine(rows_of(graph), farms, 20, ROOM)
    assert coloring.total == 20
    assert is_proper(graph, coloring.colors)
    assert combine(rows_of(graph), farms, 20, 4 * 55) is None  # there are 56 outer entries


def test_hubs_that_together_touch_a_whole_farm_get_colors_of_their_own():
    graph = nx.disjoint_union_all([nx.complete_graph(20)] * 2)
    for hub, (first, second) in {40: (0, 25), 41: (1, 26), 42: (2, 27)}.items():
        graph.add_edges_from((hub, v) for v in range(40) if v not in (first, second))
    farms = [Farm(np.arange(20) + first, np.arange(20, dtype=np.int32)) for first in (0, 20)]
    coloring = combine(rows_of(graph), farms, 20, ROOM)
    assert coloring.total == 20
    assert is_proper(graph, coloring.colors)


@pytest.mark.parametrize("form", FORMS)
def test_the_first_round_proves_farms_with_hubs_and_strays(form):
    graph, colors = linked_farms([150, 150, 90], seed=1)
    options = {"method": "best", "seed": 0, "threads": 1, "spare_bytes": ROOM}
    with Search(form(graph), lower=0, **options) as search:
        search.first_round()
    assert (search.lower, search.count, search.witness.kind) == (colors, colors, "subgraph")
    assert is_proper(graph, search.colors)


@pytest.mark.parametrize("form", FORMS)
def test_a_farm_in_a_region_keeps_clear_of_the_colors_around_it(form):
    graph, k = odd_farm(100)
    graph.add_edges_from((100, v) for v in range(50))
    outside = (np.random.default_rng(0).random((101, k)) < 0.02).astype(np.uint16)
    colors = np.array([k] * 100 + [7], np.uint32)
    weights, cut = np.ones(101, np.uint8), np.zeros(101, np.uint32)
    region = Region(Adjacency.of(form(graph)), colors, weights, outside, cut)

    blocked = region._replace(outside=outside | (np.arange(k) == 0))
    recolor_farms(blocked, ROOM)
    assert colors.tolist() == [k] * 100 + [7]

    recolor_farms(region, ROOM)
    assert colors.max() < k
    assert colors[100] == 7
    assert is_proper(graph, colors)
    assert not outside[np.arange(100), colors[:100]].any()
