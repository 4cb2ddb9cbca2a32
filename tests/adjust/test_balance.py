from itertools import islice

import networkx as nx
import numpy as np
import pytest

import fastcolor_ooc
from fastcolor_ooc.adjust.balance import balance
from fastcolor_ooc.base.coloring import Coloring, color_type
from tests.oracles import (
    assert_saved_result_holds,
    is_proper,
    make_store,
    planted,
    read_result,
    small_graphs,
)

GRAPH = planted(600, 12, seed=0)
SOCIAL = "soc-brightkite.mtx soc-douban.graph soc-slashdot.mtx.gz socfb-OR.mtx.gz"


def saved_colors(store):
    return read_result(store)[1].tolist()


@pytest.mark.parametrize("hub", [False, True])
def test_classes_become_even_across_blocks(hub, scanner_of, tiny):
    tiny(entries=128, rows=32, part=2**20)
    graph = GRAPH.copy()
    graph.add_edges_from((600, v) for v in range(600) if hub)  # a giant row, alone in its class
    greedy = nx.greedy_color(graph)
    colors, total = [greedy[v] for v in range(len(graph))], max(greedy.values()) + 1
    even = balance(scanner_of(graph), Coloring(np.array(colors, color_type(total)), total))
    assert is_proper(graph, even.colors)
    assert sorted(np.bincount(even.colors)) == [1] * hub + [50] * 12


def test_any_graph_keeps_its_count_of_colors():
    for graph in islice(small_graphs(0), 8):
        plain, even = (fastcolor_ooc.color(graph, balance=flag) for flag in (False, True))
        assert even.colors == plain.colors
        assert is_proper(graph, even.to_dict())
        largest = [np.bincount(each.coloring, minlength=1).max() for each in (even, plain)]
        assert largest[0] <= largest[1]
    assert fastcolor_ooc.color(nx.cycle_graph(99), balance=True).coloring.sum() == 99


def test_a_star_ends_promptly(tmp_path):
    store = make_store(nx.star_graph(3000), tmp_path / "g.zarr")
    result = fastcolor_ooc.run(store, balance=True)
    assert sorted(result.class_sizes) == [1, 3000]
    assert result.passes <= 3


def test_a_balanced_coloring_replaces_a_tie_and_then_stays(tmp_path):
    store = make_store(GRAPH, tmp_path / "g.zarr")
    uneven = fastcolor_ooc.run(store).class_sizes
    assert uneven == np.bincount(saved_colors(store)).tolist()
    assert max(uneven) > 100
    assert fastcolor_ooc.run(store, balance=True).class_sizes == [50] * 12
    even = saved_colors(store)
    assert np.bincount(even).tolist() == [50] * 12
    first_night = {"output": tmp_path / "c.csv", "stable": True}
    for options in ({}, {"fresh": True}, {"fresh": True, "balance": True, "seed": 1}, first_night):
        assert fastcolor_ooc.run(store, **options).colors == 12
        assert saved_colors(store) == even
    assert assert_saved_result_holds(store, GRAPH) == (12, 12)


@pytest.mark.parametrize("name", ["web/cnr-2000.graph", *(f"paper/{n}" for n in SOCIAL.split())])
def test_public_graphs_become_even(name, graphs, tmp_path):
    fastcolor_ooc.convert(graphs / name, store := tmp_path / "g.zarr")
    options = {"time_limit": 0, "memory": "512MiB"}
    colors = fastcolor_ooc.run(store, **options).colors
    result = fastcolor_ooc.run(store, balance=True, **options)
    assert result.colors <= colors
    assert max(result.class_sizes) <= 1.02 * result.vertices / result.colors
