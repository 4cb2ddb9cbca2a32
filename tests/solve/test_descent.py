"""Graphs whose core does not fit."""

import re

import networkx as nx
import numpy as np
import pytest

import fastcolor_ooc
from fastcolor_ooc.cli.commands import summarize
from fastcolor_ooc.solve import descent
from fastcolor_ooc.solve.attempt import Attempt
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.stream.scanner import TimeUp
from tests.kernel.forms import linked_spots
from tests.oracles import assert_saved_result_holds, make_store, read_result, shuffled


def mesh(side):
    """Planar, without a clique of four, and with odd wheels."""
    graph, random = nx.grid_2d_graph(side, side), np.random.default_rng(0)
    for x, y in np.ndindex(side - 1, side - 1):
        flip = int(random.integers(2))
        graph.add_edge((x + flip, y), (x + 1 - flip, y + 1))
    return shuffled(graph, 0)


@pytest.fixture(autouse=True)
def small_blocks(tiny):
    tiny(entries=4096, rows=1024, part=2**20)


@pytest.mark.parametrize(
    ("graph", "colors", "threads"), [(mesh(40), 4, 1), (linked_spots(10, 60, 500), 6, 3)]
)
def test_a_fifth_of_the_graph_at_a_time_proves_the_optimum(graph, colors, threads, tmp_path):
    store, fifth = make_store(graph, tmp_path / "g.zarr"), 8 * graph.number_of_edges() // 5
    assert fastcolor_ooc.run(store, kernel_memory=fifth, time_limit=0).colors > colors
    result = fastcolor_ooc.run(store, kernel_memory=fifth, threads=threads, fresh=True)
    assert assert_saved_result_holds(store, graph) == (colors, colors)
    assert result.advice is None


def test_a_run_that_ends_by_proof_repeats_even_if_it_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(descent, "RECORD_SECONDS", 0)
    graph, options = mesh(30), {"kernel_memory": 6000, "threads": 1, "memory": "1GiB"}
    stores = [make_store(graph, tmp_path / f"{i}.zarr") for i in range(2)]
    recolor, calls, stop = Regions.recolor, [], []

    def counted(*arguments):
        calls.append(None)
        if [len(calls)] == stop:
            raise KeyboardInterrupt
        return recolor(*arguments)

    monkeypatch.setattr(Regions, "recolor", counted)
    assert fastcolor_ooc.run(stores[0], **options).optimal
    stop.append(2 * (whole := len(calls)))
    with pytest.raises(KeyboardInterrupt):
        fastcolor_ooc.run(stores[1], **options)
    assert fastcolor_ooc.run(stores[1], **options).optimal
    searched_again = len(calls) - 2 * whole
    assert searched_again < whole / 2  # the run went on from its checkpoint
    assert read_result(stores[0])[1].tolist() == read_result(stores[1])[1].tolist()


def test_a_gap_comes_with_advice_that_lets_the_core_be_loaded(tmp_path):
    store = make_store(nx.gnm_random_graph(400, 6400, seed=0), tmp_path / "g.zarr")
    assert fastcolor_ooc.run(store, kernel_memory=0, time_limit=0).advice.startswith("more time")
    tight = fastcolor_ooc.run(store, kernel_memory=0, time_limit=0.01)
    assert tight.advice in summarize("run", tight)
    size = re.fullmatch(r"more memory.* --kernel-memory (\S+).*", tight.advice)[1]
    roomy = fastcolor_ooc.run(store, kernel_memory=size, time_limit=0.01)
    assert roomy.kernel_vertices == 400 and roomy.advice.startswith("more time")


def test_memory_is_not_advised_for_spots_that_resist_though_they_fit(tmp_path, monkeypatch):
    graph = nx.disjoint_union_all([nx.mycielski_graph(6)] * 12)
    store, recolor, calls = make_store(graph, tmp_path / "g.zarr"), Regions.recolor, []

    def a_few_times(regions, partial, *arguments):
        calls.append(partial.limit)
        if calls.count(5) > 4:
            raise TimeUp
        return recolor(regions, partial, *arguments)

    monkeypatch.setattr(Regions, "recolor", a_few_times)
    monkeypatch.setattr(Regions, "find_witness", lambda *_: None)
    result = fastcolor_ooc.run(store, kernel_memory=8000, threads=1)
    assert result.colors == 6 and result.kernel_vertices < len(graph)
    assert result.advice.startswith("more time")


def test_an_attempt_that_stalls_starts_over_and_is_given_longer(tmp_path, monkeypatch):
    store, rounds = make_store(nx.wheel_graph(12), tmp_path / "g.zarr"), []  # of each attempt

    def stall(attempt, *_):
        if not attempt.stalled:
            rounds.append(0)
        rounds[-1] += 1
        attempt.stalled += 1
        if len(rounds) > 3 or sum(rounds) > 10_000:
            raise TimeUp

    monkeypatch.setattr(Attempt, "advance", stall)
    monkeypatch.setattr(Regions, "find_witness", lambda *_: None)
    fastcolor_ooc.run(store, kernel_memory=0)
    first, second, third, _ = rounds
    assert 1 < first < second < third
