import itertools
import signal
import subprocess
import sys
import threading
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmread

from fastcolor_ooc.base.budget import KERNEL_ENTRY_BYTES, KERNEL_VERTEX_BYTES
from fastcolor_ooc.kernel.proof import confirm
from fastcolor_ooc.kernel.search import Search
from fastcolor_ooc.kernel.work import TIME_SLICE
from tests.conftest import ROOT
from tests.kernel.forms import FORMS, as_bits, as_lists, large_random
from tests.kernel.solved import solved_graphs
from tests.oracles import clique_number, colorable, is_clique, is_proper, shuffled

SPARE = 24 << 20


@pytest.fixture(autouse=True)
def short_slices(monkeypatch):
    """A job that cannot succeed uses up its whole slice, and these graphs need little of one."""
    for module in "search", "best", "upper_bound":
        monkeypatch.setattr(f"fastcolor_ooc.kernel.{module}.TIME_SLICE", TIME_SLICE // 16)
    monkeypatch.setattr("fastcolor_ooc.kernel.search._DELAY", TIME_SLICE // 16)


def searched(graph, steps, enough=0, **options):
    defaults = {"lower": 0, "method": "best", "seed": 0, "threads": 1, "spare_bytes": SPARE}
    with Search(graph, **defaults | options) as search:
        search.enough = enough
        search.first_round()
        for _ in range(steps):
            search.step()
    return search


def no_work(*_, **__):
    yield from ()


def check(graph, search):
    assert search.colors.dtype == np.int32
    assert is_proper(graph, search.colors)
    assert set(search.colors.tolist()) == set(range(search.count))
    if witness := search.witness:
        assert witness.bound == search.lower
        assert witness.vertices.dtype == np.int64
        assert (np.diff(witness.vertices) > 0).all()
        if witness.kind == "clique":
            assert len(witness.vertices) == witness.bound
            assert is_clique(graph, witness.vertices)
        else:
            names = {v: i for i, v in enumerate(witness.vertices.tolist())}
            part = nx.relabel_nodes(graph.subgraph(names), names)
            assert colorable(part, witness.bound - 1) is None
            assert confirm(as_lists(part), witness.bound, expired=bool, spare_bytes=SPARE)


@pytest.mark.parametrize(("form", "threads"), [(as_lists, 1), (as_bits, 4)])
def test_best_proves_the_chromatic_number(form, threads):
    for graph, chi in solved_graphs(100):
        search = searched(form(graph), 30, threads=threads)
        check(graph, search)
        assert search.finished
        assert search.lower == search.count == chi


@pytest.mark.parametrize("form", FORMS)
def test_paper_brackets_the_chromatic_number(form):
    for graph, chi in solved_graphs(30):
        search = searched(form(graph), 1, method="paper")
        check(graph, search)
        assert search.lower == clique_number(graph)
        assert search.count == chi


def test_best_anneals_a_core_that_has_no_hard_spot(monkeypatch):
    monkeypatch.setattr("fastcolor_ooc.kernel.search.find_colorings", no_work)
    monkeypatch.setattr("fastcolor_ooc.kernel.search.find_proofs", no_work)
    graph = large_random(3000, 11_000, 0)
    assert searched(graph, 0).count > 4
    search = searched(graph, 30, lower=4)
    assert is_proper(graph, search.colors)
    assert search.count == 4


def test_best_finds_a_small_witness_far_from_the_deepest_core(monkeypatch):
    monkeypatch.setattr("fastcolor_ooc.kernel.search.find_proofs", no_work)
    graph = shuffled(nx.disjoint_union(nx.turan_graph(90, 3), nx.wheel_graph(8)), 0)
    search = searched(as_lists(graph), 30)
    check(graph, search)
    assert (search.lower, len(search.witness.vertices)) == (4, 8)


def test_best_recovers_a_planted_coloring_that_greedy_misses():
    graph = shuffled(nx.random_partition_graph([60] * 5, 0, 0.1, 0), 0)
    assert searched(as_lists(graph), 0).count > 6
    search = searched(as_lists(graph), 30)
    check(graph, search)
    assert search.count == 5


def test_many_hard_spots_are_solved_one_by_one(graphs):
    site = sparse.coo_array(mmread(graphs / "paper" / "ia-fb-messages.mtx"))
    random, n, graph = np.random.default_rng(0), site.shape[0], nx.Graph()
    for copy in range(40):
        present = random.random(n) > copy / 200
        kept = present[site.row] & present[site.col]
        far = np.where(random.random(site.nnz) < 0.001, random.integers(40, size=site.nnz), copy)
        ends = np.stack([site.row + n * copy, site.col + n * far], axis=1)
        graph.add_edges_from(ends[kept].tolist())
    graph = shuffled(nx.k_core(graph, 6), 0)
    search = searched(as_lists(graph), 300, lower=6, threads=4)
    check(graph, search)
    assert search.count == 6


def test_a_proof_is_sought_in_each_spot(monkeypatch):
    monkeypatch.setattr("fastcolor_ooc.kernel.lower_bound.refute", no_work)  # of the whole core
    monkeypatch.setattr("fastcolor_ooc.kernel.search.find_cliques", no_work)
    sites = [nx.turan_graph(60, 4)] * 20 + [nx.mycielski_graph(5)]
    graph = shuffled(nx.disjoint_union_all(sites), 0)
    search = searched(as_lists(graph), 30)
    check(graph, search)
    assert (search.lower, len(search.witness.vertices)) == (5, 23)


@pytest.mark.parametrize("method", ["best", "paper"])
def test_starts_from_the_bounds_given(method):
    graph = nx.mycielski_graph(5)
    known = searched(as_lists(graph), 30).colors
    search = searched(as_lists(graph), 0, method=method, lower=5, colors=known * 3 + 1)
    assert search.finished
    assert search.witness is None
    assert (search.colors == known).all()


def test_enough_stops_the_coloring_but_not_the_lower_bound():
    graph = as_lists(nx.gnp_random_graph(125, 0.5, 0))
    first = searched(graph, 0)
    search = searched(graph, 6, enough=first.count)
    assert search.count == first.count > searched(graph, 6).count
    assert search.lower > first.lower


@pytest.mark.parametrize(("method", "threads"), [("paper", 1), ("best", 1), ("best", 4)])
def test_a_seed_fixes_the_outcome(method, threads):
    graph = as_lists(nx.gnp_random_graph(125, 0.5, 0))
    one, same, other = (
        searched(graph, 16, method=method, threads=threads, seed=seed) for seed in (1, 1, 2)
    )
    assert (one.colors == same.colors).all()
    assert (one.witness.vertices == same.witness.vertices).all()
    assert (one.colors != other.colors).any()


@pytest.mark.parametrize("delay", [0.02, 0.2])
def test_a_signal_leaves_valid_bounds_and_no_threads(delay):
    graph = nx.gnp_random_graph(125, 0.5, 0)
    graph.add_edges_from(itertools.combinations(range(15), 2))  # a witness that is quick to check
    before = set(threading.enumerate())
    with Search(as_lists(graph), lower=0, method="best", seed=0, threads=2, spare_bytes=SPARE) as s:
        s.first_round()
        for _ in range(12):  # until every job has compiled its code and has its thread
            s.step()
        arguments = threading.main_thread().ident, signal.SIGINT
        alarm = threading.Timer(delay, signal.pthread_kill, arguments)
        try:
            with pytest.raises(KeyboardInterrupt):
                alarm.start()
                while True:
                    s.step()
        finally:
            alarm.cancel()
            alarm.join()
        check(graph, s)
    check(graph, s)
    assert not [t for t in set(threading.enumerate()) - before if t.name.startswith("search")]


def test_a_dense_kernel_is_proved_in_the_first_round():
    graph = nx.gnm_random_graph(700, 20_000, 0)
    graph.add_edges_from(itertools.combinations(range(500), 2))
    search = searched(as_bits(shuffled(graph, 0)), 0)
    assert search.lower == search.count == 500


@pytest.mark.parametrize(("method", "threads"), [("paper", 1), ("best", 8)])
def test_arrays_stay_within_the_stated_bytes(method, threads):
    searched(large_random(2000, 12_000, 0), 6, method=method, threads=threads)  # loads the code
    n = 50_000
    graph = large_random(n, 6 * n, 0)
    tracemalloc.start()
    try:
        search = searched(graph, 12, method=method, threads=threads, spare_bytes=4 << 20)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert is_proper(graph, search.colors)
    held = graph.indptr.nbytes + graph.indices.nbytes
    assert held + peak < KERNEL_ENTRY_BYTES * len(graph.indices) + KERNEL_VERTEX_BYTES * n


EASY = """
import sys, networkx as nx
from fastcolor_ooc.kernel import balls, local_search, max_clique, metropolis
from fastcolor_ooc.kernel.search import Search
from tests.kernel.forms import as_lists
graph = as_lists(nx.karate_club_graph())
with Search(graph, lower=0, method="best", seed=0, threads=1, spare_bytes=24 << 20) as search:
    search.first_round()
    search.step()
assert search.finished
heavy = local_search._move, max_clique._branch, metropolis._move, balls._next_suspect
print("pysat" in sys.modules, any(function.loaded for function in heavy))
"""


def test_an_easy_graph_loads_no_heavy_code():
    assert subprocess.check_output([sys.executable, "-c", EASY], cwd=ROOT) == b"False False\n"
