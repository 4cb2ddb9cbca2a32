import networkx as nx
import numpy as np
import pytest

from fastcolor_ooc.kernel.cores import decompose
from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.region import (
    Region,
    bundle_partial_spots,
    deal,
    merge,
    repair,
    repair_or_restart,
    search_spots,
)
from fastcolor_ooc.kernel.work import complete, in_parallel
from tests.kernel.forms import as_lists
from tests.oracles import chromatic_number, small_graph


def uncolored(graph, k):
    n = len(graph)
    colors, weights, outside = np.full(n, k, "u4"), np.ones(n, "u1"), np.zeros((n, k), "u2")
    return Region(Adjacency.of(as_lists(graph)), colors, weights, outside, np.zeros(n, "u4"))


def one_round(region, spots=None, threads=1, method=repair_or_restart):
    spots = spots or [complete(decompose(region.graph)).order]
    tasks = deal([np.asarray(spot, "i4") for spot in spots], threads, np.random.default_rng(0))
    outcomes = complete(in_parallel([search_spots(region, t, method, 10**6) for t in tasks]))
    complete(merge(region, tasks, outcomes))
    return region.colors


def is_proper(graph, colors, k):
    return all(colors[u] != colors[v] or colors[u] == k for u, v in graph.edges)


@pytest.mark.parametrize("seed", range(30))
def test_colors_stay_proper_and_are_complete_exactly_where_that_is_possible(seed):
    graph = small_graph(seed)
    k = max(1, chromatic_number(graph) - seed % 2)
    method = repair if seed % 4 < 2 else repair_or_restart
    colors = one_round(uncolored(graph, k), threads=1 + seed % 3, method=method)
    assert is_proper(graph, colors, k)
    assert (colors.max() < k) == (k == chromatic_number(graph))


def test_colors_that_are_held_outside_are_avoided():
    region = uncolored(nx.path_graph(9), 2)
    region.outside[8, 0] = 1000
    assert one_round(region).tolist() == [1, 0, 1, 0, 1, 0, 1, 0, 1]


@pytest.mark.parametrize("threads", [1, 2])
def test_neighboring_spots_never_keep_a_conflict(threads):
    graph = nx.complete_graph(6)
    colors = one_round(uncolored(graph, 3), [range(3), range(3, 6)], threads)
    assert is_proper(graph, colors, 3)
    assert 0 < np.count_nonzero(colors < 3) <= 3


def test_a_spot_that_fails_leaves_the_others_solved():
    graph = nx.disjoint_union_all([nx.cycle_graph(6), nx.complete_graph(3), nx.path_graph(4)])
    graph.add_edges_from([(0, 6), (7, 9)])
    region = uncolored(graph, 2)
    region.colors[:6] = [0, 1] * 3
    colors = one_round(region, [range(6, 9), range(9, 13)])
    assert colors[:6].tolist() == [0, 1] * 3
    assert is_proper(graph, colors, 2)
    assert np.flatnonzero(colors == 2).tolist() in ([6], [7], [8])


def test_a_repair_never_leaves_more_vertices_uncolored():
    graph = nx.gnp_random_graph(200, 0.3, seed=0)
    region, counts = uncolored(graph, 8), []
    for _ in range(12):
        counts.append(np.count_nonzero(one_round(region, method=repair) == 8))
    assert counts == sorted(counts, reverse=True) and counts[-1] < len(graph)


@pytest.mark.parametrize(("count", "threads"), [(7, 3), (3, 3), (2, 5), (4, 1)])
def test_every_spot_is_dealt_and_every_thread_has_its_own_work(count, threads):
    tasks = deal(list(range(count)), threads, np.random.default_rng(0))
    dealt, loads = [spot for task in tasks for spot in task.spots], [len(t.spots) for t in tasks]
    assert set(dealt) == set(range(count))
    assert len(dealt) == max(count, threads)  # a spot repeats only for a thread that would be idle
    assert min(loads) >= max(1, max(loads) - 1)
    assert len({task.seed for task in tasks}) == len(tasks) == threads


def test_only_spots_that_cannot_be_restarted_are_bundled():
    region = uncolored(nx.cycle_graph(20_000), 3)
    spots = np.split(np.arange(20_000), 200)
    region.cut[300:] = 1
    bundled = bundle_partial_spots(region, spots)
    assert {tuple(spot) for spot in spots[:3]} <= {tuple(spot) for spot in bundled}
    assert 3 + 1 < len(bundled) < len(spots) // 10  # few bundles, but work for several threads
    assert sorted(np.concatenate(bundled)) == list(range(20_000))
