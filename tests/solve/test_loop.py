"""The whole method against brute force, for any block size, kernel budget and thread count."""

import csv

import networkx as nx
import numpy as np
import pytest

import fastcolor_ooc
from tests.oracles import (
    assert_saved_result_holds,
    chromatic_number,
    make_store,
    planted,
    read_result,
    shuffled,
    small_graph,
)


@pytest.mark.parametrize("seed", range(80))
def test_the_bounds_enclose_the_chromatic_number(seed, tmp_path, tiny):
    random, graph = np.random.default_rng(seed), small_graph(seed)
    tiny(entries=int(random.choice([1, 3, 7, 32, 500])), rows=int(random.choice([1, 4, 64])))
    store = make_store(graph, tmp_path / "g.zarr")
    result = fastcolor_ooc.run(
        store,
        kernel_memory=[0, 40, 100, None][seed % 4],
        threads=int(random.integers(1, 4)),
        method="paper" if seed % 5 == 0 else "best",
        time_limit=float(random.choice([0, 0.1])),
        seed=seed,
    )
    assert result.lower_bound <= chromatic_number(graph) <= result.colors
    assert result.optimal == (result.colors == result.lower_bound)
    assert assert_saved_result_holds(store, graph) == (result.colors, result.lower_bound)
    assert fastcolor_ooc.verify(store).lower_bound_confirmed


@pytest.mark.parametrize("kernel_memory", [0, None])
@pytest.mark.parametrize(
    ("graph", "colors"),
    [
        (nx.empty_graph(0), 0),
        (nx.empty_graph(50), 1),
        (nx.complete_graph(70), 70),
        (nx.complete_graph(300), 300),
        (nx.star_graph(3000), 2),
    ],
    ids=["empty", "edgeless", "complete", "past-one-byte", "star"],
)
def test_extreme_graphs_are_proved(graph, colors, kernel_memory, tmp_path, tiny):
    tiny(entries=1024, rows=256, part=2**20)
    store = make_store(graph, tmp_path / "g.zarr")
    result = fastcolor_ooc.run(store, kernel_memory=kernel_memory)
    assert (result.colors, result.lower_bound) == (colors, colors)
    assert assert_saved_result_holds(store, graph) == (colors, colors)


def test_a_dense_kernel_is_loaded_as_a_bit_matrix(tmp_path, tiny):
    tiny(entries=2048, rows=256, part=2**20)
    store = make_store(planted(2000, 200, seed=1), tmp_path / "g.zarr")
    result = fastcolor_ooc.run(store, kernel_memory="16KiB", method="paper")  # lists take 160 KB
    assert (result.colors, result.optimal) == (200, True)
    assert result.kernel_edges >= 19900


def test_a_shuffled_grid_takes_two_colors(tmp_path, tiny):
    tiny(entries=512, rows=256, part=2**20)
    graph = shuffled(nx.grid_2d_graph(40, 40), 0)
    store = make_store(graph, tmp_path / "g.zarr")
    assert fastcolor_ooc.run(store, kernel_memory=1000, time_limit=0).colors > 2
    assert fastcolor_ooc.run(store, kernel_memory=1000).colors == 2
    assert assert_saved_result_holds(store, graph) == (2, 2)


def test_a_clique_that_was_peeled_away_is_found(tmp_path, tiny):
    tiny(entries=256, rows=256, part=2**20)
    graph = nx.disjoint_union(nx.complete_bipartite_graph(40, 40), nx.complete_graph(12))
    graph = shuffled(nx.disjoint_union(graph, nx.cycle_graph(3000)), 0)
    store = make_store(graph, tmp_path / "g.zarr")
    assert fastcolor_ooc.run(store, kernel_memory=1300, time_limit=0).lower_bound < 12
    assert fastcolor_ooc.run(store, kernel_memory=1300).lower_bound == 12


@pytest.mark.parametrize("kernel_memory", [3000, None])
def test_a_run_repeats_whatever_the_thread_count(kernel_memory, tmp_path, tiny):
    tiny(entries=512, rows=64, part=2**20)
    graph, bounds, colorings = nx.gnm_random_graph(500, 5000, seed=3), set(), []
    for index, threads in enumerate([1, 1, 2, 5]):
        store = make_store(graph, tmp_path / f"{index}.zarr", threads=threads)
        result = fastcolor_ooc.run(
            store, kernel_memory=kernel_memory, threads=threads, time_limit=0, memory="1GiB"
        )
        bounds.add((result.colors, result.lower_bound))
        colorings.append(read_result(store)[1].tolist())
    assert len(bounds) == 1
    assert colorings[0] == colorings[1]


def test_the_store_keeps_the_best_and_a_fresh_run_reports_its_own(tmp_path, tiny):
    tiny(entries=512, rows=256, part=2**20)
    graph = shuffled(nx.grid_2d_graph(30, 30), 0)
    store, table = make_store(graph, tmp_path / "g.zarr"), tmp_path / "own.csv"
    assert fastcolor_ooc.run(store).colors == 2
    own = fastcolor_ooc.run(store, table, fresh=True, kernel_memory=0, time_limit=0)
    with table.open() as file:
        assert len({row["color"] for row in csv.DictReader(file)}) == own.colors > 2
    assert assert_saved_result_holds(store, graph) == (2, 2)
    again = fastcolor_ooc.run(store, kernel_memory=0, time_limit=0)
    assert (again.colors, again.optimal, again.passes) == (2, True, 1)


@pytest.mark.parametrize(
    ("name", "colors"), [("cnr-2000.tsv.gz", 84), ("web-NotreDame.txt.gz", 155)]
)
def test_web_crawls_are_proved_out_of_core(name, colors, graphs, tmp_path):
    store = tmp_path / "g.zarr"
    fastcolor_ooc.convert(graphs / "web" / name, store)
    for options in ({}, {"fresh": True, "kernel_memory": "2MiB"}):
        result = fastcolor_ooc.run(store, **options)
        assert (result.colors, result.optimal) == (colors, True)
